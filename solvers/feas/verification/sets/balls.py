"""Balls, boxes, the simplex and the cone: sets whose support function is known."""

import numpy as np

from feas.constraints.ball import Ball, RootNorm
from feas.constraints.box import Box
from feas.constraints.cone import SecondOrderCone
from feas.constraints.polytopes import L1Ball, Simplex
from feas.spec.fields import spread
from feas.verification.functions import norm, power
from feas.verification.intervals import Interval, maximum, minimum
from feas.verification.rules import CutQuery, ValidCut, own_values, valid_cut


def ball_cut(query: CutQuery, center: np.ndarray, radius: Interval | float) -> ValidCut:
    normal = query.at.like(query.normal)
    return ValidCut(normal, (normal * center).sum() + norm(normal) * radius)


def l1_ball_cut(query: CutQuery, center: np.ndarray, radius: float) -> ValidCut:
    normal = query.at.like(query.normal)
    return ValidCut(normal, (normal * center).sum() + abs(normal).max() * radius)


@own_values.register
def _ball_value(ball: Ball, y: Interval) -> Interval:
    return norm(y - ball.center) - ball.radius


@valid_cut.register
def _ball_cut(ball: Ball, query: CutQuery) -> ValidCut:
    return ball_cut(query, ball.center, ball.radius)


@own_values.register
def _root_norm_value(root: RootNorm, y: Interval) -> Interval:
    return power(norm(y - root.center), root.power) - root.level


@valid_cut.register
def _root_norm_cut(root: RootNorm, query: CutQuery) -> ValidCut:
    return ball_cut(query, root.center, power(root.level, 1 / query.at.like(root.power)))


@own_values.register
def _l1_ball_value(ball: L1Ball, y: Interval) -> Interval:
    return abs(y - ball.center).sum() - ball.radius


@valid_cut.register
def _l1_ball_cut(ball: L1Ball, query: CutQuery) -> ValidCut:
    return l1_ball_cut(query, ball.center, ball.radius)


@own_values.register
def _box_value(box: Box, y: Interval) -> Interval:
    return norm(maximum(maximum(y - box.upper, box.lower - y), 0.0))


@valid_cut.register
def _box_cut(box: Box, query: CutQuery) -> ValidCut:
    normal = query.at.like(query.normal)
    corner = np.where(query.normal > 0, box.upper, np.where(query.normal < 0, box.lower, 0.0))
    return ValidCut(normal, (normal * Interval.reported(corner)).sum())


@own_values.register
def _simplex_value(simplex: Simplex, y: Interval) -> Interval:
    """The nearest point is max(y - τ, 0), for the largest τ that any k top entries call for."""
    threshold = ((y.sorted()[::-1].cumsum() - simplex.total) / np.arange(1, len(y) + 1)).max()
    return norm(minimum(y, threshold))


@valid_cut.register
def _simplex_cut(simplex: Simplex, query: CutQuery) -> ValidCut:
    normal = query.at.like(query.normal)
    return ValidCut(normal, normal.max() * simplex.total)


@own_values.register
def _cone_value(cone: SecondOrderCone, y: Interval) -> Interval:
    shifted = y - cone.apex
    return norm(shifted[:-1]) - shifted[-1] * cone.slope


@valid_cut.register
def _cone_cut(cone: SecondOrderCone, query: CutQuery) -> ValidCut:
    """The last entry is lowered, if need be, until the normal lies in the polar cone."""
    normal = query.normal.copy()
    normal[-1] = min(normal[-1], -(norm(query.at.like(normal[:-1])) * cone.slope).upper)
    within = query.at.like(normal)
    return ValidCut(within, (within * spread(cone.apex, len(normal))).sum())

"""Balls, boxes, the simplex and the cone: sets whose support function is known."""

from dataclasses import replace

import numpy as np

from feas.constraints.ball import Ball, RootNorm
from feas.constraints.box import Box
from feas.constraints.cone import SecondOrderCone
from feas.constraints.polytopes import L1Ball, Simplex
from feas.cuts.pool import Space
from feas.formulas.batch.graph import FormulaRows
from feas.formulas.batch.lowering import rows_of
from feas.formulas.graph import Node, X, constant, unfolded, variable
from feas.spec.fields import spread
from feas.verification.conic.program import Form
from feas.verification.conic.terms import Terms
from feas.verification.conic.writing import write_ball
from feas.verification.functions import norm, power
from feas.verification.intervals import Interval, maximum, minimum
from feas.verification.own_numbers import Numbers, cone_numbers, entry_numbers, level_numbers
from feas.verification.rules import CutQuery, SetRules, ValidCut


def ball_cut(query: CutQuery, center: np.ndarray, radius: Interval | float) -> ValidCut:
    normal = query.at.like(query.normal)
    return ValidCut(normal, (normal * center).sum() + norm(normal) * radius)


def excess_over_radius(center: np.ndarray, radius: float, is_l1: bool = False) -> Node:
    """The distance from the center less the radius, as a formula."""
    offset = unfolded("subtract", X, constant(center))
    length = unfolded("sum", unfolded("abs", offset)) if is_l1 else unfolded("norm", offset)
    return unfolded("subtract", length, constant(radius))


class BallRules(SetRules[Ball]):
    def value(self, ball: Ball, y: Interval) -> Interval:
        return norm(y - ball.center) - ball.radius

    def cut(self, ball: Ball, query: CutQuery) -> ValidCut:
        return ball_cut(query, ball.center, ball.radius)

    def form(self, ball: Ball, form: Form, y: Terms, space: Space) -> None:
        write_ball(form, y - ball.center, ball.radius)

    def formulas(self, ball: Ball, dim: int) -> FormulaRows:
        return rows_of([excess_over_radius(ball.center, ball.radius)], dim)

    def numbers(self, ball: Ball, space: Space) -> Numbers:
        return level_numbers(ball.radius, ball.center)


class RootNormRules(SetRules[RootNorm]):
    def value(self, root: RootNorm, y: Interval) -> Interval:
        return power(norm(y - root.center), root.power) - root.level

    def cut(self, root: RootNorm, query: CutQuery) -> ValidCut:
        return ball_cut(query, root.center, power(root.level, 1 / query.at.like(root.power)))

    def form(self, ball: RootNorm, form: Form, y: Terms, space: Space) -> None:
        radius = power(Interval([ball.level]), 1 / Interval([ball.power])).upper[0]
        write_ball(form, y - ball.center, float(radius))

    def numbers(self, root: RootNorm, space: Space) -> Numbers:
        return level_numbers(root.level, root.center)


class L1BallRules(SetRules[L1Ball]):
    def value(self, ball: L1Ball, y: Interval) -> Interval:
        return abs(y - ball.center).sum() - ball.radius

    def cut(self, ball: L1Ball, query: CutQuery) -> ValidCut:
        normal = query.at.like(query.normal)
        return ValidCut(normal, (normal * ball.center).sum() + abs(normal).max() * ball.radius)

    def form(self, ball: L1Ball, form: Form, y: Terms, space: Space) -> None:
        form.nonnegative(ball.radius - form.magnitudes(y - ball.center).sum())

    def formulas(self, ball: L1Ball, dim: int) -> FormulaRows:
        return rows_of([excess_over_radius(ball.center, ball.radius, is_l1=True)], dim)

    def numbers(self, ball: L1Ball, space: Space) -> Numbers:
        return level_numbers(ball.radius, ball.center)


class BoxRules(SetRules[Box]):
    def value(self, box: Box, y: Interval) -> Interval:
        return norm(maximum(maximum(y - box.upper, box.lower - y), 0.0))

    def cut(self, box: Box, query: CutQuery) -> ValidCut:
        normal = query.at.like(query.normal)
        corner = np.where(query.normal > 0, box.upper, np.where(query.normal < 0, box.lower, 0.0))
        return ValidCut(normal, (normal * Interval.reported(corner)).sum())

    def form(self, box: Box, form: Form, y: Terms, space: Space) -> None:
        form.between(y, box.lower, box.upper)

    def formulas(self, box: Box, dim: int) -> FormulaRows:
        entries = rows_of(map(variable, range(dim)), dim)
        return replace(entries, lower=spread(box.lower, dim), upper=spread(box.upper, dim))

    def numbers(self, box: Box, space: Space) -> Numbers:
        return entry_numbers(spread(box.lower, space.dim), spread(box.upper, space.dim))


class SimplexRules(SetRules[Simplex]):
    def value(self, simplex: Simplex, y: Interval) -> Interval:
        """The nearest point is max(y - τ, 0), for the largest τ that any k top entries call for."""
        threshold = ((y.sorted()[::-1].cumsum() - simplex.total) / np.arange(1, len(y) + 1)).max()
        return norm(minimum(y, threshold))

    def cut(self, simplex: Simplex, query: CutQuery) -> ValidCut:
        normal = query.at.like(query.normal)
        return ValidCut(normal, normal.max() * simplex.total)

    def form(self, simplex: Simplex, form: Form, y: Terms, space: Space) -> None:
        form.zero(y.sum() - simplex.total)
        form.nonnegative(y)

    def numbers(self, simplex: Simplex, space: Space) -> Numbers:
        return level_numbers(simplex.total)


class SecondOrderConeRules(SetRules[SecondOrderCone]):
    def value(self, cone: SecondOrderCone, y: Interval) -> Interval:
        shifted = y - cone.apex
        return norm(shifted[:-1]) - shifted[-1] * cone.slope

    def cut(self, cone: SecondOrderCone, query: CutQuery) -> ValidCut:
        """The last entry is lowered, if need be, until the normal lies in the polar cone."""
        normal = query.normal.copy()
        normal[-1] = min(normal[-1], -(norm(query.at.like(normal[:-1])) * cone.slope).upper)
        within = query.at.like(normal)
        return ValidCut(within, (within * spread(cone.apex, len(normal))).sum())

    def form(self, cone: SecondOrderCone, form: Form, y: Terms, space: Space) -> None:
        offset = y - cone.apex
        form.norm_at_most(offset[:-1], offset[-1].times(cone.slope))

    def numbers(self, cone: SecondOrderCone, space: Space) -> Numbers:
        return cone_numbers(cone.apex)

"""Constraints built from others."""

import dataclasses

import numpy as np

from feas.constraints.composite import Enclosed, Maximum
from feas.cuts.pool import Space
from feas.verification.declarations import rests_on
from feas.verification.intervals import Interval, concatenate
from feas.verification.lifting import cut_on_x
from feas.verification.rules import (
    CutQuery,
    ValidCut,
    closest,
    enclosed_values,
    own_point_caveats,
    own_proof_caveats,
    own_values,
    point_caveats,
    proof_caveats,
    valid_cut,
)
from feas.verification.sets.balls import ball_cut

_TIE = 1e-9


@own_values.register
def _largest_value(largest: Maximum, y: Interval) -> Interval:
    return concatenate([enclosed_values(member, y) for member in largest.constraints]).max()


@valid_cut.register
def _largest_cut(largest: Maximum, query: CutQuery) -> ValidCut:
    """The set lies in each member's, so the cut of any one will do."""
    values = [enclosed_values(member, query.at.in_doubles()) for member in largest.constraints]
    level = max(float(each.lower.max()) for each in values)
    cuts = (
        cut_on_x(member, dataclasses.replace(query, row=int(row)))
        for member, own in zip(largest.constraints, values, strict=True)
        for row in np.flatnonzero(own.upper >= level - _TIE * abs(level))
    )
    return closest(query, cuts)


@own_point_caveats.register
def _largest_point_caveats(largest: Maximum) -> list[str]:
    return [text for member in largest.constraints for text in point_caveats(member)]


@own_proof_caveats.register
def _largest_proof_caveats(largest: Maximum, space: Space) -> list[str]:
    return [text for member in largest.constraints for text in proof_caveats(member, space)]


@own_values.register
def _enclosed_value(enclosed: Enclosed, y: Interval) -> Interval:
    return enclosed_values(enclosed.constraint, y)


@valid_cut.register
def _enclosed_cut(enclosed: Enclosed, query: CutQuery) -> ValidCut:
    if np.linalg.norm(query.at.middle - enclosed.center) >= enclosed.convex_radius:
        return ball_cut(query, enclosed.center, enclosed.radius)
    return cut_on_x(enclosed.constraint, dataclasses.replace(query, declared=True))


@own_point_caveats.register
def _enclosed_point_caveats(enclosed: Enclosed) -> list[str]:
    return point_caveats(enclosed.constraint)


@own_proof_caveats.register
def _enclosed_proof_caveats(enclosed: Enclosed, space: Space) -> list[str]:
    return [rests_on("its two radii", plural=True), *proof_caveats(enclosed.constraint, space)]

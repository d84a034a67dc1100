"""Constraints built from others."""

import dataclasses

import numpy as np

from feas.constraints.base import Constraint
from feas.constraints.composite import Enclosed, Maximum
from feas.cuts.pool import Space
from feas.verification.conic.program import WHOLE, Form
from feas.verification.conic.terms import Terms
from feas.verification.conic.writing import write
from feas.verification.declarations import has_holder, rests_on
from feas.verification.intervals import Interval, concatenate
from feas.verification.lifting import cut_on_x
from feas.verification.rules import (
    CutQuery,
    SetRules,
    ValidCut,
    closest,
    enclosed_values,
    point_caveats,
    proof_caveats,
)
from feas.verification.sets.balls import ball_cut

_TIE = 1e-9  # The solver may have taken any member whose value is relatively this near the largest.


class MaximumRules(SetRules[Maximum]):
    def value(self, largest: Maximum, y: Interval) -> Interval:
        return concatenate([enclosed_values(member, y) for member in largest.constraints]).max()

    def cut(self, largest: Maximum, query: CutQuery) -> ValidCut:
        """The set lies in each member's, so the cut of any one will do."""
        values = [enclosed_values(member, query.at.in_doubles()) for member in largest.constraints]
        level = max(float(each.lower.max()) for each in values)
        cuts = (
            cut_on_x(member, dataclasses.replace(query, row=int(row)))
            for member, own in zip(largest.constraints, values, strict=True)
            for row in np.flatnonzero(own.upper >= level - _TIE * abs(level))
        )
        return closest(query, cuts)

    def form(self, largest: Maximum, form: Form, y: Terms, space: Space) -> None:
        first = len(form.pieces)
        for member in largest.constraints:
            write(member, form, y, space)
        form.pieces[first:] = [
            dataclasses.replace(piece, rows=np.full(len(piece.rows), WHOLE))
            for piece in form.pieces[first:]
        ]

    def measured_members(self, largest: Maximum) -> list[Constraint]:
        return largest.members()

    def point_caveats(self, largest: Maximum) -> list[str]:
        return [text for member in largest.constraints for text in point_caveats(member)]

    def proof_caveats(self, largest: Maximum, space: Space) -> list[str]:
        return [text for member in largest.constraints for text in proof_caveats(member, space)]


class EnclosedRules(SetRules[Enclosed]):
    def value(self, enclosed: Enclosed, y: Interval) -> Interval:
        return enclosed_values(enclosed.constraint, y)

    def cut(self, enclosed: Enclosed, query: CutQuery) -> ValidCut:
        if np.linalg.norm(query.at.middle - enclosed.center) >= enclosed.convex_radius:
            return ball_cut(query, enclosed.center, enclosed.radius)
        return cut_on_x(enclosed.constraint, dataclasses.replace(query, declared=True))

    def measured_members(self, enclosed: Enclosed) -> list[Constraint]:
        return enclosed.members()

    def declares_holder(self, enclosed: Enclosed) -> bool:
        return bool(enclosed.holder) or has_holder(enclosed.constraint)

    def point_caveats(self, enclosed: Enclosed) -> list[str]:
        return point_caveats(enclosed.constraint)

    def proof_caveats(self, enclosed: Enclosed, space: Space) -> list[str]:
        return [rests_on("its two radii", plural=True), *proof_caveats(enclosed.constraint, space)]

"""Whether the cut of a nonlinear constraint contains its set.

The family's rule derives a half-space of its own that surely does. A stated normal is a rounded
one, and no rounded normal need support an unbounded set; so the answer says how far the two may
differ, and the sum of the cuts must allow for that.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from feas.constraints.base import Constraint, FunctionClass
from feas.cuts.cut import SUBGRADIENT
from feas.cuts.pool import Oracle, Pool, Space
from feas.problem import Problem
from feas.verification.claims import Refuted
from feas.verification.declarations import is_declaration
from feas.verification.intervals import Interval
from feas.verification.lifting import cut_on_x
from feas.verification.rules import (
    CutQuery,
    NoRule,
    ValidCut,
    enclosed_values,
    proof_caveats,
    rules_of,
)

# Normals that differ by more than this share of the largest entry are not the same cut.
_SAME_DIRECTION = 1e-6
_ROUNDING = 1e-11  # A cut that is relatively wider than this is worth deriving again in fractions.
_REPLAY_ROUNDING = 1e-12  # A kernel that is run again may add its terms in another order.


@dataclass(frozen=True)
class ProvedCut:
    """The set lies in <n, z> <= offset, for some n within `errors` of the stated normal."""

    errors: np.ndarray
    offset: float
    replayed: bool = False  # there is no rule, and the constraint's own code gave the cut again

    def within(self, lower: np.ndarray, upper: np.ndarray) -> "ProvedCut":
        """For the points of a box, with the errors of bounded coordinates moved into the offset."""
        reach = np.maximum(-lower, upper)
        if not (moved := np.isfinite(reach) & (self.errors > 0)).any():
            return self
        offset = (Interval(self.errors[moved]) * reach[moved]).sum() + self.offset
        return ProvedCut(np.where(moved, 0.0, self.errors), float(offset.upper), self.replayed)


def _at_scale(cut: ValidCut, normal: np.ndarray) -> ProvedCut | None:
    """The valid cut, multiplied so that its largest entry is the stated normal's."""
    largest = int(np.abs(normal).argmax())
    if normal[largest] != cut.normal.middle[largest] or cut.normal.exact:
        scale = normal[largest] / cut.normal[largest]
        if not normal[largest] or not scale.lower > 0:
            return None
        exact_scale = Interval(scale.lo)
        cut = ValidCut(cut.normal * exact_scale, cut.offset * exact_scale)
    errors = abs(cut.normal - normal).upper
    if not errors.max() <= _SAME_DIRECTION * abs(normal[largest]):
        return None
    return ProvedCut(errors, float(cut.offset.upper))


def _has_cancelled(cut: ValidCut, at: np.ndarray) -> bool:
    """Whether doubles have left the cut wider than plain rounding would."""
    sizes, offset = np.abs(cut.normal.middle), cut.offset
    return not (
        (cut.normal.upper - cut.normal.lower).max() <= _ROUNDING * sizes.max()
        and offset.upper - offset.lower <= _ROUNDING * (sizes @ np.abs(at) + abs(offset.middle))
    )


def _is_inside(at: np.ndarray, space: Space) -> bool:
    return bool(((space.lower <= at) & (at <= space.upper)).all())


def _is_beyond_declarations(constraint: Constraint, row: int, at: Interval, space: Space) -> bool:
    """A declaration speaks of the domain alone; short of convexity, of its violating points."""
    if not any(map(is_declaration, proof_caveats(constraint, space))):
        return False
    if not _is_inside(at.lo, space):
        return True
    is_convex = constraint.class_on(space) == FunctionClass.CONVEX
    return not (is_convex or enclosed_values(constraint, at).upper[row] > 0)


def _by_replay(constraint: Constraint, query: CutQuery) -> ProvedCut | None:
    at, normal = query.at.middle, query.normal
    if not _is_inside(at, query.space):
        return None
    value, again = Oracle(Pool([constraint.pack(query.space)], len(at)), SUBGRADIENT)(query.row, at)
    if again is None or not np.allclose(again, normal, rtol=_REPLAY_ROUNDING, atol=0):
        return None
    offset = normal @ at - value + _REPLAY_ROUNDING * (abs(normal) @ abs(at) + value)
    return ProvedCut(np.zeros(len(at)), float(offset), replayed=True)


def proved_cut(
    problem: Problem, cut: Mapping[str, Any], normal: np.ndarray, exactly: bool = False
) -> ProvedCut | None:
    """The tightest cut that can be proved with about this normal; its `offset` is not read.

    `exactly` is slower. It leaves no errors where the normal is a multiple of the rule's own.
    """
    constraint, row = problem.constraints[cut["constraint"]], cut["row"]
    if "index" in cut:
        if (extended := rules_of(constraint).with_member(constraint, cut["index"])) is None:
            return None
        constraint, row = extended, constraint.row_count()
    own_normal = np.array(cut["own_normal"], float) if "own_normal" in cut else None
    at = Interval(np.array(cut["at"] if own_normal is None else 0 * normal, float))
    if at.shape != normal.shape or not np.isfinite([at.lo, normal]).all():
        return None
    with np.errstate(all="ignore"):
        if _is_beyond_declarations(constraint, row, at, problem.space):
            return None
        for is_exact in (True,) if exactly else (False, True):
            query = CutQuery(row, at.exactly() if is_exact else at, normal, problem.space)
            try:
                valid = cut_on_x(constraint, query, own_normal)
            except NoRule:
                return _by_replay(constraint, query)
            if is_exact or not _has_cancelled(valid, at.lo):
                break
        return _at_scale(valid, normal)


def contained_cut(
    problem: Problem, cut: Mapping[str, Any], normal: np.ndarray, exactly: bool = False
) -> ProvedCut:
    """Raises Refuted unless the stated cut contains its set, up to the rounding of its normal."""
    for is_exact in (True,) if exactly else (False, True):
        if proved := proved_cut(problem, cut, normal, is_exact):
            reach = np.abs(cut["at"]) if "at" in cut else np.zeros(len(normal))
            if proved.offset <= cut["offset"] + proved.errors @ reach:
                return ProvedCut(proved.errors, max(proved.offset, cut["offset"]), proved.replayed)
    raise Refuted(f"a cut does not contain {problem.label(cut['constraint'], cut['row'])}")


def proved_box(problem: Problem, enclosures: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The box of the domain, narrowed by the bounding boxes of these constraints."""
    lower, upper = (side.copy() for side in problem.domain.enclosure(problem.dimension))
    for constraint in (problem.constraints[place] for place in enclosures):
        if constraint.map is None:
            chosen = slice(None) if constraint.coordinates is None else constraint.coordinates
            with np.errstate(all="ignore"):
                low, high = rules_of(constraint).box(constraint)
            lower[chosen], upper[chosen] = (
                np.maximum(lower[chosen], low),
                np.minimum(upper[chosen], high),
            )
    return lower, upper

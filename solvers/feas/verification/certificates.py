"""Farkas certificates, checked against the problem.

Linear rows are taken as the user wrote them: never a copy in lower precision, or a rounded product
with their `map`.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from feas.certificate import CutEntry, Farkas, decode_multiplier
from feas.constraints.linear import RowConstraint
from feas.problem import Problem
from feas.verification.claims import Refuted
from feas.verification.containment import contained_cut, proved_box
from feas.verification.farkas import Rows, proved_radius, proves_infeasible, stacked
from feas.verification.written_rows import own_dimension, own_written_rows


class CheckedCuts(NamedTuple):
    """Half-spaces rows @ z <= offsets that contain the sets, with their positive multipliers."""

    rows: Rows
    offsets: np.ndarray
    multipliers: list[float | Fraction]
    replayed: bool


def _linear_cuts(
    constraint: RowConstraint, dim: int, rows: np.ndarray, at_upper: np.ndarray
) -> tuple[Rows, np.ndarray]:
    matrix, lower, upper = own_written_rows(constraint, own_dimension(constraint, dim))
    own, coordinates = scipy.sparse.csr_array(matrix[rows], dtype=float), constraint.coordinates
    own.data = own.data * np.repeat(np.where(at_upper, 1.0, -1.0), np.diff(own.indptr))
    offsets = np.where(at_upper, upper[rows], -lower[rows])
    if constraint.map is not None:
        used = np.unique(own.indices)
        chosen = constraint.map[used if coordinates is None else coordinates[used]]
        return Rows(scipy.sparse.csr_array(chosen, dtype=float), left=own[:, used]), offsets
    if coordinates is not None:
        parts = (own.data, coordinates[own.indices], own.indptr)
        own = scipy.sparse.csr_array(parts, shape=(len(rows), dim))
    return Rows(own), offsets


def check_cuts(problem: Problem, cuts: Sequence[CutEntry], exactly: bool = False) -> CheckedCuts:
    """Raises Refuted unless each of the cuts contains its set. The problem is on a box.

    `exactly` is slower, and leaves fewer of the nonlinear cuts' normals with errors.
    """
    by_place: dict[int, list[CutEntry]] = {}
    for cut in cuts:
        by_place.setdefault(cut["constraint"], []).append(cut)
    require_valid_cuts(problem, by_place)
    dim, replayed, blocks, offsets = problem.dimension, False, [], [np.zeros(0)]
    multipliers: list[Any] = []
    for place, own in by_place.items():
        constraint, rows = problem.constraints[place], np.array([cut["row"] for cut in own])
        if len(missing := rows[(rows < 0) | (rows >= constraint.row_count())]):
            raise Refuted(f"{problem.label(place)} has no row {missing[0]}")
        values: list[Any] = [decode_multiplier(cut["multiplier"]) for cut in own]
        if (linear := constraint.as_rows()) and linear.is_stored():
            block, sides = _linear_cuts(linear, dim, rows, np.array([v > 0 for v in values]))
            values = list(map(abs, values))
        else:
            normals = np.array([cut["normal"] for cut in own], float).reshape(len(own), dim)
            proved = [
                contained_cut(problem, cut, normal, exactly)
                for cut, normal in zip(own, normals, strict=True)
            ]
            if exactly:  # a bounded set among these confines every solution
                box = proved_box(problem, list(by_place))
                proved = [each.within(*box) for each in proved]
            errors = np.array([each.errors for each in proved])
            block = Rows(
                scipy.sparse.csr_array(normals),
                errors=scipy.sparse.csr_array(errors) if errors.any() else None,
            )
            sides = np.array([each.offset for each in proved])
            replayed |= any(each.replayed for each in proved)
        blocks.append(block)
        offsets.append(sides)
        multipliers += values
    all_rows = stacked(blocks or [Rows(scipy.sparse.csr_array((0, dim)))])
    return CheckedCuts(all_rows, np.concatenate(offsets), multipliers, replayed)


def require_valid_cuts(problem: Problem, places: Iterable[int]) -> None:
    convex = set(range(len(problem.constraints))) - set(problem.without_valid_cuts())
    if not convex.issuperset(places):
        raise Refuted(
            "the certificate rests on a constraint that is missing or not known to be convex"
        )


def _checked(
    original: Problem, certificate: Farkas, exactly: bool = False
) -> tuple[CheckedCuts, tuple[np.ndarray, np.ndarray]]:
    problem, enclosures = original.on_a_box, certificate.enclosures
    require_valid_cuts(problem, enclosures)
    return check_cuts(problem, certificate.cuts, exactly), proved_box(problem, enclosures)


def check_farkas(original: Problem, certificate: Farkas) -> bool:
    """Raises Refuted unless it proves infeasibility. Returns whether a cut had to be replayed."""
    for exactly in (False, True):
        (rows, offsets, multipliers, replayed), box = _checked(original, certificate, exactly)
        if multipliers and proves_infeasible(rows, offsets, multipliers, *box):
            return replayed
        if rows.errors is None:
            break
    raise Refuted("the cuts and multipliers do not add up to a contradiction")


def certified_radius(original: Problem, certificate: Farkas) -> float:
    """How far from 0 a certificate that falls short of a contradiction rules out a solution."""
    (rows, offsets, multipliers, _), box = _checked(original, certificate)
    return proved_radius(rows, offsets, multipliers, *box)

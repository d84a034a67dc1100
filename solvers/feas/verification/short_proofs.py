"""Proofs of infeasibility that rest on one constraint."""

import numpy as np

from feas.certificate import Range, ZeroRow
from feas.constraints.user import Expression
from feas.operators.external import is_matrix_free
from feas.problem import Problem
from feas.verification.claims import Refuted
from feas.verification.gathered import gathered_expressions
from feas.verification.intervals import Interval
from feas.verification.rules import enclosed_values
from feas.verification.written_rows import rows_on_x


def check_zero_row(problem: Problem, certificate: ZeroRow) -> None:
    place, row = certificate.row
    rows = problem.constraints[place].as_rows()
    if not (rows and rows.is_stored() and 0 <= row < rows.row_count()):
        raise Refuted(f"{problem.label(place)} has no stored row {row}")
    entries, errors, lower, upper = rows_on_x(rows, problem.dimension, np.array([row]), True)
    if entries.count_nonzero() or errors.count_nonzero():
        raise Refuted(f"{problem.label(place, row)} is not all zero as it was written")
    if lower[0] <= 0 <= upper[0]:
        raise Refuted(f"the bounds of {problem.label(place, row)} admit 0")


def is_violated_throughout(problem: Problem, place: int) -> bool:
    """Whether a formula is positive wherever it is defined on the domain's box."""
    constraint = problem.constraints[place]
    if not isinstance(constraint, Expression) or is_matrix_free(constraint.map):
        return False  # an operator gives the image of a point, and not of a box
    with np.errstate(all="ignore"):
        box = Interval(*problem.domain.enclosure(problem.dimension))
        return bool((enclosed_values(constraint, box).lo > 0).any())


def first_violated_throughout(problem: Problem, places: list[int]) -> int | None:
    """Of the constraints at these places. A batch of the expressions rules most of them out."""
    if places and (gathered := gathered_expressions(problem)):
        least = gathered.values(Interval(*problem.domain.enclosure(problem.dimension))).lo
        attained = set(gathered.places[least <= 0].tolist())
        places = [place for place in places if place not in attained]
    return next((place for place in places if is_violated_throughout(problem, place)), None)


def check_range(problem: Problem, certificate: Range) -> None:
    if not is_violated_throughout(problem, place := certificate.constraint):
        raise Refuted(f"{problem.label(place)} is not shown to be violated throughout the domain")

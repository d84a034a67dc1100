"""Whether a point is within the tolerance of every constraint, beyond any doubt from rounding.

Each constraint gets the cheapest check that settles it: a compiled screen, then intervals of
doubles, then fractions.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from feas.constraints.base import Constraint
from feas.constraints.linear import RowConstraint
from feas.problem import DOMAIN_LABEL, Problem
from feas.verification.intervals import Interval
from feas.verification.members import coverage_of
from feas.verification.products import product
from feas.verification.rules import argument_of, enclosed_values, point_caveats, rules_of
from feas.verification.screen import Screen
from feas.verification.sets.linear import row_excess
from feas.verification.written_rows import own_written_rows

# Whatever the tolerance, a point may leave the domain by no more than this share of its size.
_DOMAIN_ROUNDING = 1e-11
_ROWS_AT_ONCE = 64  # Fractions are slow, so rows come in small batches and a failure ends them.


@dataclass(frozen=True)
class Failure:
    """The domain has no `place`. `value` is infinite where the constraint is undefined."""

    place: int | None
    row: int
    value: float
    reason: str


def _exact_rows(rows: RowConstraint, x: Interval, doubtful: np.ndarray) -> Iterator[np.ndarray]:
    y = argument_of(rows, x.exactly())
    matrix, lower, upper = own_written_rows(rows, len(y))
    for chosen in np.split(doubtful, range(_ROWS_AT_ONCE, len(doubtful), _ROWS_AT_ONCE)):
        yield row_excess(product(matrix[chosen], y), lower[chosen], upper[chosen]).upper


def first_excess(
    constraint: Constraint, point: np.ndarray, tolerance: float, doubtful: np.ndarray | None = None
) -> tuple[int, float] | None:
    """A row that is not proved to be within the tolerance, and a bound on its value."""
    x = Interval(point)
    if doubtful is None:
        values = enclosed_values(constraint, x)
        if len(past := np.flatnonzero(values.lower > tolerance)):
            return int(past[0]), float(values.upper[past[0]])
        doubtful = np.flatnonzero(~(values.upper <= tolerance))
    if not len(doubtful):
        return None
    if (rows := constraint.as_rows()) is not None and rows.is_stored():
        bounds = (bound for part in _exact_rows(rows, x, doubtful) for bound in part)
    elif (part := constraint.only_rows(doubtful)) is not None:
        bounds = (bound for bound in enclosed_values(part, x.exactly()).upper)
    else:
        bounds = (bound for bound in enclosed_values(constraint, x.exactly()).upper[doubtful])
    pairs = zip(doubtful, bounds, strict=True)
    return next(((int(row), float(bound)) for row, bound in pairs if not bound <= tolerance), None)


class PointCheck:
    """Checks any number of points against one problem, one at a time."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self._problem, self.tolerance = problem, tolerance
        self._is_box = problem.domain.box_bounds() is not None
        self.families: dict[int, Any] = {
            place: each
            for place, each in enumerate(problem.constraints)
            if rules_of(each).has_unlisted_members(each)
        }

    @functools.cached_property
    def _screen(self) -> Screen:
        return Screen(self._problem, self.tolerance)

    def caveats(self) -> list[str]:
        return [
            f"{self._problem.label(place)}: {text}"
            for place, constraint in enumerate(self._problem.constraints)
            for text in point_caveats(constraint)
        ]

    def other_members(self, point: np.ndarray) -> tuple[dict[int, list[float]], list[str]]:
        """Search the infinite families, and return the violated members of each and the caveats."""
        found = {k: coverage_of(each, point, self.tolerance) for k, each in self.families.items()}
        return (
            {place: each.violated for place, each in found.items() if each.violated},
            [
                f"{self._problem.label(k)}: {each.caveat}"
                for k, each in found.items()
                if each.caveat
            ],
        )

    def member_reason(self, violated: dict[int, list[float]]) -> str:
        place, members = next(iter(violated.items()))
        member = f"{self.families[place].index} = {members[0]:.9g}"
        return f"the point violates {self._problem.label(place)} at {member}"

    def failure(self, point: np.ndarray) -> Failure | None:
        """Find why the point fails, if it does. A family's unlisted members are not looked at."""
        problem, tolerance = self._problem, self.tolerance
        if point.shape != (problem.dimension,):
            return Failure(None, 0, np.inf, f"the point does not have {problem.dimension} entries")
        unsettled = self._screen.unsettled(point)
        if unsettled is None:
            finite = np.isfinite(point).all()
            reason = f"the point is outside {DOMAIN_LABEL}" if finite else "the point is not finite"
            return Failure(None, 0, np.inf, reason)
        if self._is_box and not unsettled:
            return None
        with np.errstate(all="ignore"):
            if not self._is_box and (
                found := first_excess(problem.domain, point, self._domain_tolerance(point))
            ):
                return Failure(None, *found, f"the point is outside {DOMAIN_LABEL}")
            for place, doubtful in unsettled:
                if found := first_excess(problem.constraints[place], point, tolerance, doubtful):
                    return self._described(place, *found)
        return None

    def _domain_tolerance(self, point: np.ndarray) -> float:
        """A projection onto a curved or slanted domain can only land within rounding of it."""
        domain = self._problem.domain
        size = rules_of(domain).rounding_size(domain, point)
        return min(self.tolerance, _DOMAIN_ROUNDING * size)

    def _described(self, place: int, row: int, value: float) -> Failure:
        label = self._problem.label(place, row)
        if value == np.inf:
            return Failure(place, row, value, f"{label} is undefined at the point")
        reason = f"the point violates {label} by {value:.3g}, more than {self.tolerance:g}"
        return Failure(place, row, value, reason)

"""One compiled pass, with proved bounds, that settles most rows, quadratics, balls and cells.

It shares no code with the families' kernels. It never refutes: what it leaves open goes to the
rules.
"""

import math
from typing import Any

import numpy as np
import scipy.sparse

from feas.constraints.ball import Ball
from feas.constraints.base import Constraint
from feas.constraints.quadratic import Quadratic
from feas.constraints.voronoi import Voronoi
from feas.native import (
    Floats,
    Indices,
    Integers,
    Singles,
    Struct,
    Table,
    fused_multiply_add,
    inline,
    is_null,
    kernel,
    vectorized,
)
from feas.problem import Problem
from feas.spec.fields import spread
from feas.verification.exact import EPSILON, UNDERFLOW
from feas.verification.gathered import gathered_expressions
from feas.verification.intervals import Interval
from feas.verification.scalar_screen import ScalarScreen
from feas.verification.written_rows import own_dimension, own_written_rows

_ROOT_UNDERFLOW = 1e-150  # above the root of all that squares can lose to underflow
_MANY_POINTS = 30  # Writing out the scalar screen pays only if there are many points to check.
_FEW_OPEN = 5  # Fewer formulas than this are checked sooner one by one than in their batch.
_FORMULAS_FOR_A_POINT = 10  # Writing out this many takes as long as one check of their batch.


class Part(Struct):
    """Rows of a matrix; or ‖y - center‖ - ‖y - site‖ + added - taken, for each site if any.

    With a `linear` term, it is yᵀ matrix y + <linear, y> - taken.
    """

    coordinates: Indices
    size: int
    count: int
    first: int  # of its rows, in `open_rows`
    values: Floats
    singles: Singles
    columns: Indices
    starts: Integers
    lower: Floats
    upper: Floats
    center: Floats
    added: Floats
    taken: float
    linear: Floats


class ScreenData(Struct):
    parts: Table[Part]
    count: int
    dim: int
    lower: Floats
    upper: Floats
    tolerance: float
    x: Floats
    gathered: Floats
    open_rows: Indices  # 1 for each row that is not settled


@inline
def _term(part: Part, first: int, k: int, y: Floats) -> tuple[float, float]:
    entry = np.float64(part.singles[k]) if is_null(part.values) else part.values[k]
    return entry, y[k - first if is_null(part.columns) else part.columns[k]]


@vectorized
def _product_and_size(part: Part, first: int, end: int, y: Floats) -> tuple[float, float]:
    total = size = 0.0
    for k in range(first, end):
        entry, factor = _term(part, first, k, y)
        total += entry * factor
        size += abs(entry * factor)
    return total, size


@inline
def _split_product(part: Part, first: int, end: int, y: Floats) -> tuple[float, float, float]:
    """The sum, what it lost, and a bound on the error of that (Ogita, Rump and Oishi 2005)."""
    total = lost = size = 0.0
    for k in range(first, end):
        entry, factor = _term(part, first, k, y)
        term = entry * factor
        summed = total + term
        taken = summed - total
        by_sum = (total - (summed - taken)) + (term - taken)
        by_product = fused_multiply_add(entry, factor, -term)
        total, lost = summed, lost + (by_sum + by_product)
        size += abs(by_sum) + abs(by_product)
        if abs(term) < 1e-280 and entry != 0.0 and factor != 0.0:
            size += 1e-260  # for what underflow hides
    return total, lost, (end - first + 2) * EPSILON * size


@inline
def _within(difference: float, rest: float, error: float, tolerance: float) -> bool:
    """Whether difference + rest ± error <= tolerance, where `difference` was rounded once."""
    if difference == -math.inf:
        return error < 1e280
    return difference + rest + 2 * (error + EPSILON * (abs(difference) + abs(rest))) <= tolerance


@inline
def _row_holds(part: Part, row: int, y: Floats, tolerance: float) -> bool:
    first, end, lower, upper = part.starts[row], part.starts[row + 1], part.lower, part.upper
    total, size = _product_and_size(part, first, end, y)
    lost, error = 0.0, (end - first + 2) * EPSILON * size + UNDERFLOW
    for attempt in range(2):
        if attempt:
            total, lost, error = _split_product(part, first, end, y)
        if _within(total - upper[row], lost, error, tolerance) and _within(
            lower[row] - total, -lost, error, tolerance
        ):
            return size < 1e300
    return False


@inline
def _quadratic_holds(part: Part, y: Floats, tolerance: float) -> bool:
    total = size = reach = 0.0
    for j in range(part.size):
        product, terms = _product_and_size(part, part.starts[j], part.starts[j + 1], y)
        total += y[j] * (product + part.linear[j])
        size += abs(y[j]) * (terms + abs(part.linear[j]))
        reach += abs(y[j])
    error = (2 * part.size + 4) * EPSILON * size + UNDERFLOW * (1.0 + reach)
    return size < 1e300 and _within(total - part.taken, 0.0, error, tolerance)


@vectorized
def _distance(y: Floats, points: Floats, first: int, size: int) -> float:
    total = 0.0
    for j in range(size):
        total += (y[j] - points[first + j]) ** 2
    return math.sqrt(total)


@kernel
def _screen(screen: ScreenData) -> float:
    """The number of rows left open, or -1 if the point is not a finite one of the box."""
    x, left = screen.x, 0
    for j in range(screen.dim):
        if not (screen.lower[j] <= x[j] <= screen.upper[j] and math.isfinite(x[j])):
            return -1.0
    for k in range(screen.count):
        part = screen.parts[k]
        y, size = x if is_null(part.coordinates) else screen.gathered, part.size
        for j in range(0 if is_null(part.coordinates) else size):
            y[j] = x[part.coordinates[j]]
        near = 0.0 if is_null(part.center) else _distance(y, part.center, 0, size)
        for row in range(part.count):
            if not is_null(part.linear):
                holds = _quadratic_holds(part, y, screen.tolerance)
            elif is_null(part.center):
                holds = _row_holds(part, row, y, screen.tolerance)
            else:
                far = 0.0 if is_null(part.values) else _distance(y, part.values, row * size, size)
                rest = (0.0 if is_null(part.added) else part.added[row]) - part.taken
                error = (size + 4) * EPSILON * (near + far) + _ROOT_UNDERFLOW
                holds = _within(near - far, rest, error, screen.tolerance)
            screen.open_rows[part.first + row] = not holds
            left += not holds
    return float(left)


def _rows_part(matrix: Any, lower: np.ndarray | None, upper: np.ndarray | None) -> Part:
    count, width = matrix.shape
    part = Part(count=count, lower=lower, upper=upper)
    if scipy.sparse.issparse(matrix):
        part.assign(columns=matrix.indices, starts=matrix.indptr)
        matrix = matrix.data
    else:
        part.assign(starts=np.arange(count + 1) * width)
    part.assign(**{"singles" if matrix.dtype == np.float32 else "values": matrix})
    return part


def _part(constraint: Constraint, size: int) -> Part | None:
    """Restate a constraint for the kernel, if it is of one of the few families that it knows."""
    if constraint.map is not None:
        return None
    if (rows := constraint.as_rows()) is not None:
        return _rows_part(*own_written_rows(rows, size)) if rows.is_stored() else None
    if type(constraint) is Ball:
        return Part(count=1, center=spread(constraint.center, size), taken=constraint.radius)
    if type(constraint) is Quadratic:
        part = _rows_part(constraint.matrix, None, None)
        part.assign(count=1, linear=spread(constraint.linear, size), taken=-constraint.constant)
        return part
    if type(constraint) is Voronoi:
        count = len(constraint.sites)
        part = Part(count=count, center=spread(constraint.center, size), values=constraint.sites)
        if constraint.weights is not None:
            part.assign(added=spread(constraint.weights, count), taken=constraint.center_weight)
        return part
    return None


class Screen:
    def __init__(self, problem: Problem, tolerance: float) -> None:
        dim, space, rows = problem.dimension, problem.space, 0
        self._constraints = problem.constraints
        self._parts: dict[int, Part] = {}
        self._unscreened: list[tuple[int, np.ndarray | None]] = []
        for place, constraint in enumerate(problem.constraints):
            if (part := _part(constraint, size := own_dimension(constraint, dim))) is None:
                self._unscreened.append((place, None))
                continue
            part.assign(coordinates=constraint.coordinates, size=size, first=rows)
            self._parts[place], rows = part, rows + part.count
        self._x, self._open_rows = np.empty(dim), np.empty(rows, np.int32)
        self._data = data = ScreenData(parts=list(self._parts.values()), count=len(self._parts))
        data.assign(dim=dim, lower=spread(space.lower, dim), upper=spread(space.upper, dim))
        data.assign(tolerance=tolerance, x=self._x, gathered=np.empty(dim))
        data.assign(open_rows=self._open_rows)
        self._address, self._tolerance = data.address, tolerance
        self._gathered = gathered = gathered_expressions(problem) if self._unscreened else None
        count = len(gathered.places) if gathered else 0
        self._checks_until_scalars = _MANY_POINTS + count // _FORMULAS_FOR_A_POINT
        self._scalars: ScalarScreen | None = None

    def _unscreened_constraints(self) -> list[tuple[int, np.ndarray | None]]:
        """List the constraints that no other screen settles at the current point."""
        self._checks_until_scalars -= 1
        if self._checks_until_scalars == 0:
            others = {place: self._constraints[place] for place, _ in self._unscreened}
            self._scalars = ScalarScreen(others, len(self._x), self._tolerance)
            taken = set(self._scalars.places)
            self._unscreened = [each for each in self._unscreened if each[0] not in taken]
        left = self._scalars.open_places(self._x) if self._scalars else []
        found = self._unscreened + [(place, None) for place in left]
        if not self._gathered or len(found) < _FEW_OPEN:
            return found
        holds = self._gathered.values(Interval(self._x)).upper <= self._tolerance
        settled = set(self._gathered.places[holds].tolist())
        return [each for each in found if each[0] not in settled]

    def unsettled(self, point: np.ndarray) -> list[tuple[int, np.ndarray | None]] | None:
        """Each constraint that is left open, with its open rows if they are linear ones.

        None if the point is not a finite one of the domain's box.
        """
        self._x[:] = point
        left = _screen.entry(self._address)
        if left < 0:
            return None
        found = self._unscreened_constraints() if self._unscreened or self._scalars else []
        if not left:
            return found
        for place, part in self._parts.items():
            if len(rows := np.flatnonzero(self._open_rows[part.first : part.first + part.count])):
                is_linear = self._constraints[place].as_rows() is not None
                found.append((place, rows if is_linear else None))
        return sorted(found, key=lambda each: each[0])

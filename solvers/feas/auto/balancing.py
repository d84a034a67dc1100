"""Rational multipliers that cancel unbounded columns exactly."""

import heapq
import itertools
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from feas.verification.exact import exact_column_sums, over_one_denominator

_MOST_OPERATIONS = 2_000_000  # each about a microsecond
_MOST_ROUNDS = 30  # each cancels the columns that the one before has pushed to the wrong side
_DENSE_FROM = 12  # terms in the shortest equation, from which FLINT's matrices are the faster way
_PIVOT_SHARE = 1e-3  # of an equation's largest term, which a pivot must reach

Equation = dict[int, Any]  # Σ coefficient * multiplier = 0, in FLINT's rationals


class _NoBalance(Exception):
    pass


class _Elimination:
    """Solves each equation for a multiplier with a large part in it, which then hardly moves."""

    def __init__(self, y: np.ndarray, pause: Callable[[], None]) -> None:
        import flint

        self._flint, self._y, self._pause = flint, y.tolist(), pause
        self._start = [flint.fmpq(*each.as_integer_ratio()) for each in self._y]
        self._operations = 0

    def _spend(self, operations: int) -> None:
        """Count the work, pause after every 2^14 operations, and give up after too many."""
        if (self._operations + operations) >> 14 != self._operations >> 14:
            self._pause()
        self._operations += operations
        if self._operations > _MOST_OPERATIONS:
            raise _NoBalance

    def solve(self, matrix: Any) -> list[Fraction]:
        """Multipliers near y that cancel every column of this CSC matrix."""
        self._spend(matrix.nnz)
        entries = [self._flint.fmpq(*each.as_integer_ratio()) for each in matrix.data.tolist()]
        rows, starts = matrix.indices.tolist(), matrix.indptr.tolist()
        waiting = {
            column: dict(zip(rows[first:end], entries[first:end], strict=True))
            for column, (first, end) in enumerate(itertools.pairwise(starts))
        }
        exact, pivots = list(self._start), self._eliminate(waiting)
        if remainder := [equation for equation in waiting.values() if equation]:
            self._solve_densely(remainder, exact)
        for pivot, solved in reversed(pivots):
            exact[pivot] = sum((value * exact[row] for row, value in solved.items()), 0 * exact[0])
        return [Fraction(int(each.p), int(each.q)) for each in exact]

    def _eliminate(self, waiting: dict[int, Equation]) -> list[tuple[int, Equation]]:
        """Takes the shortest equation, and in it the multiplier that the fewest others share."""
        holders: dict[int, set[int]] = {}
        for place, equation in waiting.items():
            for row in equation:
                holders.setdefault(row, set()).add(place)
        queue, pivots = sorted((len(each), place) for place, each in waiting.items()), []
        while queue:
            length, place = heapq.heappop(queue)
            if place not in waiting or length != len(waiting[place]):
                continue
            if length >= _DENSE_FROM and _DENSE_FROM <= len(waiting) <= 10 * length:
                break
            if not (equation := waiting.pop(place)):
                continue
            for row in equation:
                holders[row].discard(place)
            parts = {row: abs(float(value)) * self._y[row] for row, value in equation.items()}
            least = _PIVOT_SHARE * max(parts.values())
            ranks = ((parts[row] < least, len(holders[row]), -parts[row], row) for row in parts)
            pivot = min(ranks)[-1]
            divisor = -equation.pop(pivot)
            pivots.append((pivot, solved := {row: v / divisor for row, v in equation.items()}))
            for other in holders.pop(pivot):
                target = waiting[other]
                factor = target.pop(pivot)
                self._spend(2 * len(solved) * (1 + factor.height_bits() // 200))
                for row, value in solved.items():
                    if total := target.get(row, 0) + factor * value:
                        target[row] = total
                        holders[row].add(other)
                    else:
                        del target[row]
                        holders[row].discard(other)
                heapq.heappush(queue, (len(target), other))
        return pivots

    def _solve_densely(self, equations: list[Equation], exact: list[Any]) -> None:
        """A floating-point factorization picks the unknowns, and the others keep their values."""
        from scipy.linalg import qr

        rows = sorted({row for equation in equations for row in equation})
        count = len(equations)
        self._spend(count * len(rows) + count**3 // 10)
        near = np.array([[float(each.get(row, 0)) for row in rows] for each in equations])
        near *= [self._y[row] for row in rows]
        order = qr(near / abs(near).max(axis=1, keepdims=True), mode="r", pivoting=True)[1]
        unknowns = [rows[place] for place in order[: min(count, len(rows) - 1)]]
        kept = set(rows) - set(unknowns)
        table = [
            [each.get(row, 0) for row in unknowns]
            + [sum(value * exact[row] for row, value in each.items() if row in kept)]
            for each in equations
        ]
        reduced, rank = self._flint.fmpq_mat(table).rref()
        for line in reduced.tolist()[:rank]:
            first, *others = (place for place, value in enumerate(line) if value)
            if first == len(unknowns):
                raise _NoBalance
            terms = (line[k] * (exact[unknowns[k]] if k < len(unknowns) else 1) for k in others)
            exact[unknowns[first]] = -sum(terms, 0 * line[first])


def balance_exactly(
    normals: Any, y: np.ndarray, lower: np.ndarray, upper: np.ndarray, pause: Callable[[], None]
) -> list[Fraction] | None:
    """Multipliers near y for which no column of normalsᵀy leans on an infinite bound.

    Each offending column becomes an equation. Unlike a floating-point bound, this copes with
    columns that depend on one another, as those of a network or of a split variable do.
    """
    unbounded = np.isinf(lower) | np.isinf(upper)
    matrix, lower, upper = normals.tocsc()[:, unbounded], lower[unbounded], upper[unbounded]
    matrix.eliminate_zeros()
    elimination, cancelled = _Elimination(y, pause), np.isinf(lower) & np.isinf(upper)
    try:
        for _ in range(_MOST_ROUNDS):
            exact = elimination.solve(matrix[:, cancelled])
            if min(exact) < 0:
                break
            near = np.array(exact, float)
            inward = (matrix.T @ near) * np.where(upper == np.inf, 1, -1)
            doubtful = np.flatnonzero(~cancelled & (inward <= 1e-9 * (abs(matrix).T @ near)))
            sums, _ = exact_column_sums(matrix[:, doubtful], *over_one_denominator(exact))
            offending = doubtful[np.where(upper[doubtful] == np.inf, sums < 0, sums > 0)]
            if not len(offending):
                return exact
            cancelled[offending] = True
    except (_NoBalance, OverflowError, ValueError):  # the last two, from sizes past those of floats
        pass
    return None

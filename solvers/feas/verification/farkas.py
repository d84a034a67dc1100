"""Whether multipliers prove that inequalities have no solution in a box.

With y >= 0, any solution of M z <= b has <Mᵀy, z> <= <y, b>. The proof holds if no point of the box
satisfies that. Every rounding error is bounded and counted against the proof.
"""

import copy
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from feas.verification.conic.singular_values import least_singular_value
from feas.verification.eigenvalues import norm_bound
from feas.verification.exact import EPSILON, UNDERFLOW, exact_column_sums, over_one_denominator

# Past these amounts of work, that way of settling a column is skipped, and the proof may fail.
_MOST_EXACT_TERMS, _MOST_CORRECTION_WORK = 2_000_000, 3e10
_CANCELLED = 1e-9  # a column whose sum is within this share of its terms is meant to be 0
_ROOM = 1 + 1e-6  # for the rounding of a sum of positive terms

Multipliers = Sequence[float | Fraction] | np.ndarray


class Rows(NamedTuple):
    """Rows within `errors` of the exact product `left` @ `matrix`. All three are sparse."""

    matrix: Any
    left: Any = None
    errors: Any = None

    @property
    def height(self) -> int:
        return int((self.matrix if self.left is None else self.left).shape[0])


def stacked(blocks: Sequence[Rows]) -> Rows:
    if len(blocks) == 1:
        return blocks[0]
    matrix = scipy.sparse.vstack([each.matrix for each in blocks], "csr")
    left = errors = None
    if any(each.left is not None for each in blocks):
        lefts = [scipy.sparse.eye_array(b.height) if b.left is None else b.left for b in blocks]
        left = scipy.sparse.block_diag(lefts, "csr")
    if any(each.errors is not None for each in blocks):
        parts = [
            scipy.sparse.csr_array((b.height, matrix.shape[1])) if b.errors is None else b.errors
            for b in blocks
        ]
        errors = scipy.sparse.vstack(parts, "csr")
    return Rows(matrix, left, errors)


def column_sums(matrix: Any, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """matrixᵀy and |matrix|ᵀ|y| for a CSR matrix, without the cost of making new matrices."""
    terms, width = matrix.data * np.repeat(y, np.diff(matrix.indptr)), matrix.shape[1]
    columns = matrix.indices.astype(np.intp)
    return np.bincount(columns, terms, width) * 1.0, np.bincount(columns, abs(terms), width) * 1.0


def open_columns(
    low: np.ndarray, high: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Where a coefficient in [low, high] lets the combination fall without bound."""
    return ((low < 0) & (upper == np.inf)) | ((high > 0) & (lower == -np.inf))


def least_terms(coefficients: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The least of coefficient * z over the box, column by column."""
    return coefficients * np.where(coefficients > 0, lower, np.where(coefficients < 0, upper, 0.0))


def without_far_bounds(
    doubt: np.ndarray, lower: np.ndarray, upper: np.ndarray, gap: float
) -> tuple[np.ndarray, np.ndarray]:
    """A wider box, without the bounds that would blow coefficients of this size up to the gap.

    A proof has to treat a bound such as 1e20 as none at all.
    """
    most = abs(gap) / (4 * max(1, int(np.count_nonzero(doubt))))
    with np.errstate(invalid="ignore", over="ignore"):
        return (
            np.where(-lower * doubt > most, -np.inf, lower),
            np.where(upper * doubt > most, np.inf, upper),
        )


class _Combination:
    """Mᵀy between `low` and `high`, and <y, b> at most `offset`."""

    def __init__(self, rows: Any, offsets: np.ndarray, multipliers: Multipliers) -> None:
        matrix, left, errors = rows if isinstance(rows, Rows) else Rows(rows)
        self._factors = [each.tocsr() for each in (left, matrix) if each is not None]
        self._errors = None if errors is None else errors.tocsr()
        self._multipliers, self._offsets = multipliers, offsets
        self.y = y = np.array(multipliers, float)
        middle, self._depth = y, np.array(4.0)
        for factor in self._factors:
            middle, self.sizes = column_sums(factor, middle)
            heights = np.bincount(factor.indices, minlength=factor.shape[1])
            self._depth = self._depth.max() + heights
        if left is not None:
            self.sizes = self._absolute(y)
        self._is_inexact = self._error(np.ones(len(y))) > 0
        self._is_met = (heights > 0) | self._is_inexact
        underflow = UNDERFLOW * (len(y) + abs(matrix.data).max(initial=0)) * self._is_met
        rounding = self._depth * (EPSILON * self.sizes + underflow) + self._error(y)
        self.low, self.high = middle - rounding, middle + rounding
        self.is_usable = bool(
            (y > 1e-200).all() and np.isfinite([y @ abs(offsets), rounding.sum()]).all()
        )
        if self.is_usable:
            self.offset = _sum_above(y * offsets)

    def _absolute(self, weights: np.ndarray) -> np.ndarray:
        for factor in self._factors:
            weights = column_sums(factor, weights)[1]
        return weights

    def _error(self, weights: np.ndarray) -> np.ndarray:
        if self._errors is None:
            return np.zeros(len(self.sizes))
        return _ROOM * column_sums(self._errors, weights)[1]

    def gap(self, lower: np.ndarray, upper: np.ndarray, among: Any = slice(None)) -> float:
        """At most the least of the combination over the box, less its offset."""
        least = np.minimum(*(least_terms(side, lower, upper) for side in (self.low, self.high)))
        if not np.isfinite(abs(least[among]).sum()):
            return -math.inf
        return -_sum_above(np.append(-least[among], self.offset))

    def sharpen(self, columns: np.ndarray) -> None:
        """Sum these columns exactly, unless that is too much work."""
        if not (columns := columns & ~self._is_inexact).any():
            return
        factors = [*self._factors[:-1], self._factors[-1][:, columns]]
        if sum(factor.nnz for factor in factors) > _MOST_EXACT_TERMS:
            return
        sums, denominator = over_one_denominator(list(self._multipliers))
        for factor in factors:
            sums, denominator = exact_column_sums(factor, sums, denominator)
        nearest = (sums / denominator).astype(float)
        self.low[columns] = np.where(sums < 0, np.nextafter(nearest, -np.inf), 0.0)
        self.high[columns] = np.where(sums > 0, np.nextafter(nearest, np.inf), 0.0)

    def corrected(self, lower: np.ndarray, upper: np.ndarray) -> "_Combination | None":
        """The combination for nearby multipliers that provably cancel every open column."""
        moved, cancelled = copy.copy(self), np.zeros(len(self.low), bool)
        while (found := open_columns(moved.low, moved.high, lower, upper)).any():
            cancelled |= found
            if (changes := self._correction(cancelled)) is None:
                return None
            error = _ROOM * self._absolute(self.y * changes) + self._error(self.y * changes)
            error += (EPSILON * np.maximum(-self.low, self.high) + UNDERFLOW) * self._is_met
            moved.low = np.where(cancelled, 0.0, self.low - error)
            moved.high = np.where(cancelled, 0.0, self.high + error)
            moved.offset = _sum_above(np.append(self.y * changes * abs(self._offsets), self.offset))
        return moved

    def _correction(self, columns: np.ndarray) -> np.ndarray | None:
        """Bounds on relative changes of y that cancel all of these columns exactly.

        With N the columns scaled by y, and R near a right inverse of Nᵀ, ‖I - NᵀR‖ < 1 shows that
        NᵀR w = -residuals has a solution, and bounds it (Rump 2010, Section 10).
        """
        count, width = len(self.y), int(columns.sum())
        units = self.sizes[columns]
        if width >= count or units.min() < 1e-200:
            return None
        if count * width**2 > _MOST_CORRECTION_WORK:
            return self._sparse_correction(columns)
        part = self._factors[-1][:, columns]
        sizes = abs(part)
        for factor in self._factors[:-1]:
            part, sizes = factor @ part, abs(factor) @ sizes
        scaled = self.y[:, None] * part.toarray() / units
        try:
            basis, triangle = np.linalg.qr(scaled)
            inverse = np.linalg.solve(triangle, basis.T).T
        except np.linalg.LinAlgError:
            return None
        reach = np.abs(inverse).sum(axis=1)
        slack = (self._depth.max() + count + width) * EPSILON
        defect = np.abs(np.eye(width) - scaled.T @ inverse).sum(axis=1)
        defect += slack * (sizes.T @ (self.y * reach)) / units
        defect += self._error(self.y * reach)[columns] / units
        if not defect.max() < 0.4:
            return None
        residuals = np.maximum(-self.low, self.high)[columns] / units
        changes = _ROOM * (np.abs(inverse) @ residuals + 2 * defect.max() * residuals.max() * reach)
        return changes if changes.max() < 1 else None

    def _sparse_correction(self, columns: np.ndarray) -> np.ndarray | None:
        """The same from N's least singular value σ: some w with Nᵀw = r has ‖w‖ <= ‖r‖ / σ."""
        if self._factors[1:] or self._is_inexact[columns].any():
            return None
        units, scaled = self.sizes[columns], self._factors[0][:, columns].astype(float)
        scaled.data *= np.repeat(self.y, np.diff(scaled.indptr))
        scaled.data /= units[scaled.indices]
        rounding = 2 * EPSILON * norm_bound(abs(scaled)) + scaled.nnz * UNDERFLOW / units.min()
        least = least_singular_value(scaled, _MOST_CORRECTION_WORK) - rounding
        residuals = np.maximum(-self.low, self.high)[columns] / units
        change = _ROOM * (np.linalg.norm(residuals) + 1e-150) / least
        return np.full(len(self.y), change) if 0 < change < 1 else None


def _sum_above(terms: np.ndarray) -> float:
    """At least the sum of the terms, each of which may have been rounded twice."""
    return math.fsum(terms.tolist()) + 3 * EPSILON * abs(terms).sum() + UNDERFLOW * len(terms)


def proves_infeasible(
    rows: Any, offsets: np.ndarray, multipliers: Multipliers, lower: np.ndarray, upper: np.ndarray
) -> bool:
    """For `rows` z <= `offsets` over lower <= z <= upper, given `Rows` or a sparse matrix."""
    with np.errstate(all="ignore"):
        combination = _Combination(rows, offsets, multipliers)
        if not combination.is_usable:
            return False
        if (lower > upper).any() or combination.gap(lower, upper) > 0:
            return True
        doubt = np.maximum(-combination.low, combination.high)
        small = doubt <= _CANCELLED * combination.sizes
        hoped = combination.gap(lower, upper, ~small)
        wide = without_far_bounds(np.where(small, doubt, 0.0), lower, upper, hoped)
        unsure = open_columns(combination.low, combination.high, *wide)
        combination.sharpen(unsure & (combination.low < 0) & (combination.high > 0))
        if combination.gap(lower, upper) > 0:
            return True
        boxes = [(lower, upper)]
        if not np.array_equal(wide, (lower, upper)):
            boxes.append(wide)
        corrections = (combination.corrected(*box) for box in boxes)
        return any(each and each.gap(lower, upper) > 0 for each in corrections)


def proved_radius(
    rows: Any, offsets: np.ndarray, multipliers: Multipliers, lower: np.ndarray, upper: np.ndarray
) -> float:
    """R such that no solution has a Euclidean norm of R or less; 0 if the multipliers show none.

    The columns that lean on no finite bound add at most their norm times ‖z‖ to the combination.
    """
    with np.errstate(all="ignore"):
        combination = _Combination(rows, offsets, multipliers)
        if not combination.is_usable:
            return 0.0
        doubt = np.maximum(-combination.low, combination.high)
        small = doubt <= _CANCELLED * combination.sizes
        loose = open_columns(combination.low, combination.high, lower, upper)
        hoped = combination.gap(lower, upper, ~(small | loose))
        lower, upper = without_far_bounds(np.where(small, doubt, 0.0), lower, upper, hoped)
        loose = open_columns(combination.low, combination.high, lower, upper)
        combination.sharpen(loose & (combination.low < 0) & (combination.high > 0))
        leaning = np.maximum(
            np.where(lower == -np.inf, combination.high, 0.0),
            np.where(upper == np.inf, -combination.low, 0.0),
        ).clip(min=0)
        # What is left of a coefficient once its leaning part is taken off rests on a finite bound.
        for side in (combination.low, combination.high):
            np.maximum(side, 0.0, out=side, where=upper == np.inf)
            np.minimum(side, 0.0, out=side, where=lower == -np.inf)
        length = math.hypot(*leaning.tolist()) + UNDERFLOW
        return min(max(0.0, combination.gap(lower, upper) / length * (1 - 1e-9)), 1e300)

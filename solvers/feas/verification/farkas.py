"""Whether multipliers prove that inequalities have no solution in a box.

With y >= 0, any solution of M z <= b has <Mᵀy, z> <= <y, b>. The proof holds if no point of the box
satisfies that. Every rounding error is bounded and counted against the proof.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from feas.verification.exact import EPSILON, UNDERFLOW, exact_dot

_MOST_EXACT_TERMS = 200_000
_MOST_CORRECTION_WORK = 3e10


def open_columns(
    low: np.ndarray, high: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Where a coefficient in [low, high] lets the combination fall without bound."""
    return ((low < 0) & (upper == np.inf)) | ((high > 0) & (lower == -np.inf))


def least_terms(coefficients: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The least of coefficient * z over the box, column by column."""
    return coefficients * np.where(coefficients > 0, lower, np.where(coefficients < 0, upper, 0.0))


def _correction(matrix: Any, y: np.ndarray, residuals: np.ndarray) -> np.ndarray | None:
    """Bounds on relative changes of y that provably cancel all of these columns exactly.

    With N the columns scaled by y, and R near a right inverse of Nᵀ, ‖I - NᵀR‖ < 1 shows that
    NᵀR w = -residuals has a solution, and bounds it (Rump 2010, Section 10).
    """
    count, width = matrix.shape
    if width >= count or count * width * width > _MOST_CORRECTION_WORK:
        return None
    scaled = y[:, None] * matrix.toarray()
    units = np.abs(scaled).max(axis=0)
    if not (units > 1e-200).all():
        return None
    scaled /= units
    inverse = np.linalg.pinv(scaled.T)
    sizes = np.abs(inverse).sum(axis=1)
    defect = np.abs(np.eye(width) - scaled.T @ inverse).sum(axis=1)
    defect += (count + width + 4) * EPSILON * (np.abs(scaled).T @ sizes)
    if not defect.max() < 0.4:
        return None
    changes = 2 * sizes * (residuals / units).max()
    return changes if changes.max() < 1 else None


def _settled_exactly(
    matrix: Any,
    multipliers: Sequence[float | Fraction],
    columns: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> bool:
    """Whether these columns, summed exactly, lean only on finite bounds."""
    if np.diff(matrix.indptr)[columns].sum() > _MOST_EXACT_TERMS:
        return False
    for column in columns:
        entries = slice(matrix.indptr[column], matrix.indptr[column + 1])
        total = exact_dot(
            (multipliers[row] for row in matrix.indices[entries]), matrix.data[entries].tolist()
        )
        if (total < 0 and upper[column] == np.inf) or (total > 0 and lower[column] == -np.inf):
            return False
    return True


def proves_infeasible(
    rows: Any,
    offsets: np.ndarray,
    multipliers: Sequence[float | Fraction],
    lower: np.ndarray,
    upper: np.ndarray,
) -> bool:
    """For the sparse `rows` z <= `offsets`, over lower <= z <= upper."""
    matrix, y = rows.tocsc(), np.array([float(each) for each in multipliers])
    if not ((y > 1e-200).all() and np.isfinite([y.sum(), offsets.sum(), matrix.data.sum()]).all()):
        return False
    if (lower > upper).any():
        return True
    sizes, slack = abs(matrix).T, (len(y) + 4) * EPSILON
    combined = matrix.T @ y
    rounding = slack * (sizes @ y) + UNDERFLOW * np.diff(matrix.indptr)
    low, high, changes = combined - rounding, combined + rounding, np.zeros(len(y))
    cancelled = open_columns(low, high, lower, upper)
    if _settled_exactly(matrix, multipliers, np.flatnonzero(cancelled), lower, upper):
        low[cancelled & (upper == np.inf)] = high[cancelled & (lower == -np.inf)] = 0.0
    while open_columns(low, high, lower, upper).any():
        cancelled |= open_columns(low, high, lower, upper)
        found = _correction(matrix[:, cancelled], y, (abs(combined) + rounding)[cancelled])
        if found is None:
            return False
        changes, error = found, rounding + (1 + slack) * (sizes @ (y * found))
        low, high = (np.where(cancelled, 0.0, combined + sign * error) for sign in (-1, 1))
    least = np.minimum(least_terms(low, lower, upper), least_terms(high, lower, upper))
    most = (
        y @ offsets
        + (y * (changes + slack) * (1 + slack)) @ abs(offsets)
        + UNDERFLOW * (len(y) + len(least))
    )
    return bool(least.sum() - (len(least) + 4) * EPSILON * abs(least).sum() > most)

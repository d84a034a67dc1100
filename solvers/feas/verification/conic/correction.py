"""A proof that some small change of the multipliers makes columns cancel exactly.

The change is bounded, and never computed. A column is *peeled* if some row holds no other column
than it and those peeled before: that row's multiplier can absorb whatever is left in the column.
The other columns are corrected together, within their residual over a least singular value.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from feas.limits import MAX_FACTORED_SIZE
from feas.verification.conic.program import Program
from feas.verification.conic.singular_values import (
    has_rank_at_most,
    independent_columns,
    least_singular_value,
)
from feas.verification.eigenvalues import norm_bound
from feas.verification.exact import EPSILON, UNDERFLOW

_MOST_PEELS = 6  # layers; the bounds grow with each
_AMPLE = 100.0  # times a column's residual, which a row must be able to absorb to peel it
_MOST_RETRIED = 2000  # columns that are factored densely where peeling has failed
_LONG_ROW = 200  # entries; a few such rows would fill a sparse Gram matrix


@dataclass(frozen=True)
class Correction:
    changes: np.ndarray  # bounds on the change of each multiplier
    residuals: np.ndarray  # bounds on what is then left in the columns that were not cancelled


def scaled_for_correction(matrix: Any, rooms: np.ndarray) -> tuple[Any, np.ndarray, np.ndarray]:
    """The matrix with its rows and columns scaled by powers of 2, and those scales.

    A row counts by its room, up to the median, so that roomy rows do not hide the others.
    """

    def rounded(values: np.ndarray) -> np.ndarray:
        return np.where((values > 0) & (values < np.inf), np.ldexp(1.0, np.frexp(values)[1]), 0.0)

    squares, free = matrix.power(2), np.isinf(rooms)
    traffic = np.sqrt(squares.T @ np.where(free, 0.0, rooms) ** 2)
    traffic[traffic == 0] = np.median(traffic[traffic > 0]) if traffic.any() else 1.0
    lengths = np.sqrt(squares @ traffic**-2)
    parts = rooms * lengths
    limited = parts[~free & (parts > 0)]
    rows = rounded(np.minimum(parts, np.median(limited) if len(limited) else 1.0) / lengths)
    columns = rounded((squares.T @ rows**2) ** -0.5)
    return _scaled(matrix, rows, columns), rows, columns


def _scaled(matrix: Any, rows: np.ndarray, columns: np.ndarray) -> Any:
    values = matrix.data * np.repeat(rows, np.diff(matrix.indptr)) * columns[matrix.indices]
    return scipy.sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)


class Corrector:
    """Bounds corrections to the multipliers y, each of which may change by about its room."""

    def __init__(self, program: Program, y: np.ndarray, rooms: np.ndarray) -> None:
        self._program, self._y, self._rooms = program, y, rooms
        self._sizes = sizes = abs(program.matrix) + program.errors
        self._pattern = sizes.sign()
        counts = self._pattern.T @ ((y != 0) | (rooms > 0)).astype(float)
        self._is_used, self._growth = counts > 0, 1 + (counts + 8) * EPSILON
        rounding = (counts + 2) * EPSILON * (sizes.T @ abs(y)) + program.errors.T @ abs(y)
        self._residuals = (abs(program.matrix.T @ y) + rounding) * self._growth + UNDERFLOW * counts

    def corrections(self, cancelled: np.ndarray) -> Iterator[Correction]:
        """Ways to cancel the marked columns, the cheapest first."""
        cancelled = cancelled & self._is_used
        peels, rest = self._peeled(cancelled)
        only_peels_failed = False
        for changes in self._joint_changes(np.flatnonzero(rest), MAX_FACTORED_SIZE):
            only_peels_failed |= bool(peels and (changes <= self._rooms).all())
            residuals = self._spilled(self._residuals, changes)
            for rows, columns, pivots in reversed(peels):
                step = np.zeros(len(changes))
                step[rows] = residuals[columns] / pivots * (1 + 4 * EPSILON) + UNDERFLOW
                residuals = self._spilled(residuals, step)
                changes = (changes + step) * (1 + 2 * EPSILON)
            yield Correction(changes, np.where(cancelled, 0.0, residuals))
        if only_peels_failed:
            for changes in self._joint_changes(np.flatnonzero(cancelled), _MOST_RETRIED):
                residuals = self._spilled(self._residuals, changes)
                yield Correction(changes, np.where(cancelled, 0.0, residuals))

    def _spilled(self, residuals: np.ndarray, changes: np.ndarray) -> np.ndarray:
        return (residuals + self._sizes.T @ changes) * self._growth + UNDERFLOW * self._is_used

    def _peeled(self, cancelled: np.ndarray) -> tuple[list[tuple[np.ndarray, ...]], np.ndarray]:
        """Layers of rows, their columns and lower bounds on their pivots; and what remains."""
        least = scipy.sparse.coo_array(abs(self._program.matrix) - self._program.errors)
        capacities = self._rooms[least.row] * least.data
        able = np.flatnonzero(capacities > _AMPLE * self._residuals[least.col])
        rest = cancelled.copy()
        layers: list[tuple[np.ndarray, ...]] = []
        while rest.any() and len(layers) < _MOST_PEELS:
            able = able[rest[least.col[able]]]
            found = able[(self._pattern @ rest.astype(float) == 1)[least.row[able]]]
            if not len(found):
                break
            found = found[np.argsort(-capacities[found], kind="stable")]
            columns, best = np.unique(least.col[found], return_index=True)
            layers.append((least.row[found[best]], columns, least.data[found[best]]))
            rest[columns] = False
        return layers, rest

    def _joint_changes(self, columns: np.ndarray, most_dense: int) -> Iterator[np.ndarray]:
        if not len(columns):
            yield np.zeros(len(self._y))
            return
        matrix = self._program.matrix[:, columns]
        lengths = np.diff(matrix.indptr)
        rows = np.flatnonzero((self._rooms > 0) & (lengths > 0))
        short = rows[lengths[rows] <= _LONG_ROW]
        if len(columns) <= len(short) < len(rows):
            yield from self._least_changes(short, columns)
        fills_gram_matrix = (lengths[rows].astype(float) ** 2).sum() > 100 * matrix.nnz
        if fills_gram_matrix and len(columns) > most_dense:
            return
        if len(columns) <= len(rows) and (found := list(self._least_changes(rows, columns))):
            yield from found
        elif len(rows) and len(columns) <= most_dense:
            # Columns that are exact combinations of others cancel when those do.
            used = np.flatnonzero((self._y != 0) | (self._rooms > 0))
            basis = independent_columns(scaled_for_correction(matrix[rows], self._rooms[rows])[0])
            is_exact = not self._program.errors[used][:, columns].nnz
            if is_exact and len(basis) and has_rank_at_most(matrix[used], len(basis)):
                yield from self._least_changes(rows, columns[basis])

    def _least_changes(self, rows: np.ndarray, columns: np.ndarray) -> Iterator[np.ndarray]:
        """Bᵀw = r has a solution with ‖w‖ <= ‖r‖ / σ, if B's singular values are at least σ."""
        matrix, errors = (
            each[rows][:, columns] for each in (self._program.matrix, self._program.errors)
        )
        scaled, row_scales, column_scales = scaled_for_correction(matrix, self._rooms[rows])
        if not (column_scales.all() and np.isfinite(scaled.data).all()):
            return
        least = least_singular_value(scaled) - norm_bound(
            _scaled(errors, row_scales, column_scales)
        )
        if least > 1e-100:  # far above any underflow in the scaling
            length = np.linalg.norm(self._residuals[columns] * column_scales) + 1e-150
            changes = np.zeros(len(self._y))
            changes[rows] = row_scales * (length / least) * (1 + (len(columns) + 8) * EPSILON)
            yield changes

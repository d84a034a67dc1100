"""Sums over stored matrices."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse

from feas.readers.matrices import AnyMatrix, row_range

_SLICE_ENTRIES = 1 << 20  # Only this many entries, or 8 MB, are copied at a time.


def take_rows(matrix: AnyMatrix, rows: np.ndarray) -> AnyMatrix:
    if (np.diff(rows) == 1).all():
        return row_range(matrix, int(rows[0]), int(rows[-1]) + 1)
    return matrix[rows]


def entry_count(matrix: AnyMatrix) -> int:
    return int(matrix.nnz if scipy.sparse.issparse(matrix) else np.prod(matrix.shape))


def powered_slices(matrix: AnyMatrix, power: int) -> Iterator[tuple[slice, AnyMatrix]]:
    """|a_ij|^power, with 0^0 = 0, a few rows at a time so that no full copy is made."""
    count = matrix.shape[0]
    height = max(1, count * _SLICE_ENTRIES // max(1, entry_count(matrix)))
    for first in range(0, count, height):
        rows = row_range(matrix, first, min(count, first + height))
        sparse = scipy.sparse.issparse(rows)
        sizes = np.abs(rows.data if sparse else rows, dtype=np.float64)
        sizes = sizes**power if power else np.sign(sizes)
        if sparse:
            rows.data = sizes
        yield slice(first, first + height), rows if sparse else sizes


def row_sums(matrix: AnyMatrix, power: int, weights: np.ndarray | None = None) -> np.ndarray:
    """Σ_j weights_j |a_ij|^power for each row i."""
    weights = np.ones(matrix.shape[1]) if weights is None else weights
    return np.concatenate([part @ weights for _, part in powered_slices(matrix, power)])


def column_sums(matrix: AnyMatrix, power: int) -> np.ndarray:
    """Σ_i |a_ij|^power for each column j."""
    total = np.zeros(matrix.shape[1])
    for _, part in powered_slices(matrix, power):
        total += part.T @ np.ones(part.shape[0])
    return total


def reciprocal(values: np.ndarray) -> np.ndarray:
    """1 / values, and 0 where a value is 0."""
    zeros = np.zeros(np.shape(values), np.result_type(values, np.float32))
    return np.divide(1.0, values, out=zeros, where=values != 0)

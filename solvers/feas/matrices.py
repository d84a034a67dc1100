"""Dense and sparse matrices in the one form that kernels trust, and sums over them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from feas.errors import InputError
from feas.limits import MAX_DIMENSION, require_memory

AnyMatrix = Any
"""A C-ordered array or a canonical CSR array, as `as_matrix` returns them."""

_SLICE_ENTRIES = 1 << 20


def as_real_array(given: Any) -> np.ndarray:
    array = np.asarray(given)
    if array.dtype.kind not in "biuf":
        raise InputError(f"expected real numbers, not {array.dtype} values")
    if array.size == 0:
        raise InputError("there are no numbers here; give at least one")
    return np.asarray(array, np.float64, order="C")


def as_matrix(given: Any) -> AnyMatrix:
    """Check a matrix in full, since kernels index it unchecked. It is copied only if it must be."""
    if scipy.sparse.issparse(given):
        matrix = _canonical(given)
        values = matrix.data
    else:
        single = getattr(given, "dtype", None) == np.float32
        matrix = values = np.atleast_2d(
            np.ascontiguousarray(given) if single else as_real_array(given)
        )
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise InputError(f"expected a matrix, not an array of shape {matrix.shape}")
    if values.size and not np.isfinite([values.min(), values.max()]).all():
        entries = scipy.sparse.coo_array(matrix)
        bad = np.argmin(np.isfinite(entries.data))
        place = f"row {entries.row[bad]}, column {entries.col[bad]} (from 0)"
        raise InputError(f"the matrix has {entries.data[bad]} at {place}; give a finite number")
    return matrix


def _canonical(given: Any) -> Any:
    if given.dtype.kind not in "biuf":
        raise InputError(f"expected real numbers, not {given.dtype} values")
    if max(given.shape) > MAX_DIMENSION:
        raise InputError(f"a matrix may have {MAX_DIMENSION:,} rows and columns at most")
    require_memory(100.0 * sum(given.shape), f"a matrix of shape {given.shape}")
    if hasattr(given, "check_format"):
        given.check_format(full_check=True)
    if given.dtype not in (np.float32, np.float64):
        given = given.astype(np.float64)  # before duplicates are summed, or integers overflow
    matrix = scipy.sparse.csr_array(given.reshape(1, -1) if given.ndim == 1 else given)
    if not matrix.has_canonical_format or np.count_nonzero(matrix.data) < matrix.nnz:
        matrix = matrix.copy() if given.format == "csr" else matrix
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    return matrix


def row_range(matrix: AnyMatrix, first: int, end: int) -> AnyMatrix:
    """Consecutive rows, sharing the matrix's memory."""
    if not scipy.sparse.issparse(matrix):
        return matrix[first:end]
    begin, stop = matrix.indptr[first], matrix.indptr[end]
    rows = scipy.sparse.csr_array((end - first, matrix.shape[1]), dtype=matrix.dtype)
    # Set directly: the constructor copies a view that is much smaller than its base.
    rows.data, rows.indices = matrix.data[begin:stop], matrix.indices[begin:stop]
    rows.indptr = matrix.indptr[first : end + 1] - begin
    return rows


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
    return np.divide(1.0, values, out=np.zeros(np.shape(values)), where=values != 0)


def squared_norm_bound(operators: list[Any]) -> float:
    """‖A‖² from above, for the matrices or LinearOperators stacked: Lanczos, plus 1%."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    size = operators[0].shape[1]

    def gram(x: np.ndarray) -> np.ndarray:
        return sum((each.T @ (each @ x) for each in operators), np.zeros(size))

    if size <= 20:
        return 1.01 * float(np.linalg.eigvalsh([gram(unit) for unit in np.eye(size)])[-1])
    start = np.random.default_rng(0).uniform(0.5, 1.5, size)
    if not gram(start).any():
        return 0.0
    square = LinearOperator((size, size), gram, dtype=float)
    return 1.01 * float(eigsh(square, 1, v0=start, ncv=10, tol=1e-3, return_eigenvectors=False)[0])

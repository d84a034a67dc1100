"""Dense and sparse matrices, checked and put in the one form that kernels trust."""

from typing import Any

import numpy as np
import scipy.sparse

from feas.errors import InputError
from feas.limits import MAX_DIMENSION, require_memory
from feas.readers.numbers import EXACT_INTEGERS, doubt_rounding

AnyMatrix = Any
"""A C-ordered array or a canonical CSR array, as `as_matrix` returns them."""


def working_type(dtype: np.dtype, allow_complex: bool = False) -> type:
    """The double-precision type that holds such values. Complex ones are never cast to real."""
    if dtype.kind not in ("biufc" if allow_complex else "biuf"):
        raise InputError(f"expected real numbers, not {dtype} values")
    return np.complex128 if dtype.kind == "c" else np.float64


def _matrix_type(dtype: np.dtype, allow_complex: bool) -> type:
    is_single = dtype.kind == "f" and dtype.itemsize <= 4
    return np.float32 if is_single else working_type(dtype, allow_complex)


def _doubt_rounding(values: np.ndarray) -> None:
    if values.dtype.kind in "iu" and values.dtype.itemsize == 8:
        doubt_rounding(map(int, values[(values > EXACT_INTEGERS) | (values < -EXACT_INTEGERS)]))


def plain_array(given: Any) -> np.ndarray:
    """An array that is about to become doubles. Masked entries are refused."""
    if isinstance(given, np.ndarray) and np.any(getattr(given, "mask", False)):
        raise InputError("some entries are masked; fill them, or leave them out")
    array = np.asarray(given)
    _doubt_rounding(array)
    return array


def as_doubles(given: Any, allow_complex: bool = False) -> np.ndarray:
    array = plain_array(given)
    dtype = working_type(array.dtype, allow_complex)
    if array.size == 0:
        raise InputError("there are no numbers here; give at least one")
    return np.asarray(array, dtype, order="C")


def as_matrix(given: Any, allow_complex: bool = False) -> AnyMatrix:
    """Check a matrix in full, since kernels index it unchecked. It is copied only if it must be."""
    if scipy.sparse.issparse(given):
        matrix = _canonical(given, _matrix_type(given.dtype, allow_complex))
        values = matrix.data
    else:
        array = np.atleast_2d(plain_array(given))
        matrix = values = np.asarray(array, _matrix_type(array.dtype, allow_complex), order="C")
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise InputError(f"expected a matrix, not an array of shape {matrix.shape}")
    parts = np.ascontiguousarray(values).view(values.real.dtype)
    if parts.size and not np.isfinite([parts.min(), parts.max()]).all():
        entries = scipy.sparse.coo_array(matrix)
        bad = np.argmin(np.isfinite(entries.data))
        place = f"row {entries.row[bad]}, column {entries.col[bad]} (from 0)"
        raise InputError(f"the matrix has {entries.data[bad]} at {place}; give a finite number")
    return matrix


def _canonical(given: Any, dtype: type) -> Any:
    if max(given.shape) > MAX_DIMENSION:
        raise InputError(f"a matrix may have {MAX_DIMENSION:,} rows and columns at most")
    require_memory(100.0 * sum(given.shape), f"a matrix of shape {given.shape}")
    if hasattr(given, "check_format"):
        given.check_format(full_check=True)
    if given.dtype != dtype:
        if given.dtype.kind in "iu":
            _doubt_rounding(given.tocoo().data)
        given = given.astype(dtype)  # before duplicates are summed, or integers overflow
    matrix = scipy.sparse.csr_array(given.reshape(1, -1) if given.ndim == 1 else given)
    if not matrix.has_canonical_format or np.count_nonzero(matrix.data) < matrix.nnz:
        matrix = matrix.copy() if given.format == "csr" else matrix
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    if matrix.nnz <= MAX_DIMENSION:  # kernels read 32-bit columns, and would each make a copy
        matrix.indices = matrix.indices.astype(np.int32, copy=False)
        matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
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

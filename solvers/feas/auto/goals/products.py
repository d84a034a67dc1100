"""Products with some rows of a stored matrix, which stay where they are."""

import functools

import numpy as np
import scipy.sparse

from feas.constraints.rows import Rows, new_rows, row_product
from feas.native import Floats, Integers, inline, is_null, kernel, shift
from feas.native.vectors import add_multiple, add_sparse_multiple
from feas.readers.matrices import AnyMatrix

# From this share of nonzeros on, a dense float32 copy is faster to read. The limit is 32 MB.
_DENSE_SHARE, _MOST_DENSE_ENTRIES = 0.25, 8_000_000


@kernel
def _multiply(rows: Rows, chosen: Integers, count: int, x: Floats, image: Floats) -> None:
    singles: Floats = rows.singles  # type: ignore[assignment]
    for k in range(count):
        if is_null(rows.values):
            image[k] = row_product(rows, singles, chosen[k], x)
        else:
            image[k] = row_product(rows, rows.values, chosen[k], x)


@inline
def _add_row(rows: Rows, values: Floats, row: int, factor: float, total: Floats) -> None:
    start = rows.starts[row]
    size = rows.starts[row + 1] - start
    if is_null(rows.columns):
        add_multiple(total, factor, shift(values, start), size)
    else:
        add_sparse_multiple(total, factor, shift(values, start), shift(rows.columns, start), size)


@kernel
def _add_rows(rows: Rows, chosen: Integers, count: int, factors: Floats, total: Floats) -> None:
    singles: Floats = rows.singles  # type: ignore[assignment]
    for k in range(count):
        if factors[k] == 0.0:
            continue
        if is_null(rows.values):
            _add_row(rows, singles, chosen[k], factors[k], total)
        else:
            _add_row(rows, rows.values, chosen[k], factors[k], total)


class RowProducts:
    def __init__(self, matrix: AnyMatrix) -> None:
        self._matrix, self._rows = matrix, new_rows(matrix)

    @functools.cached_property
    def rough(self) -> "RowProducts":
        """The same in dense single precision, where that is faster and takes little memory."""
        matrix = self._matrix
        size = matrix.shape[0] * matrix.shape[1]
        pays = scipy.sparse.issparse(matrix) and _DENSE_SHARE * size <= matrix.nnz
        if pays and size <= _MOST_DENSE_ENTRIES and 1e-20 < abs(matrix.data).max() < 1e20:
            return RowProducts(matrix.astype(np.float32).toarray())
        return self

    def multiply(self, chosen: np.ndarray, x: np.ndarray) -> np.ndarray:
        image = np.empty(len(chosen))
        _multiply(self._rows, chosen, len(chosen), x, image)
        return image

    def add_transposed(self, chosen: np.ndarray, factors: np.ndarray, total: np.ndarray) -> None:
        _add_rows(self._rows, chosen, len(chosen), factors, total)

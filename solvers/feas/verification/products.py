"""Enclosures of products with matrices."""

from typing import Any

import numpy as np
import scipy.sparse

from feas.operators.external import as_operator, is_matrix_free
from feas.operators.matrices import entry_count, powered_slices
from feas.verification.exact import EPSILON, UNDERFLOW, exact_dot
from feas.verification.intervals import Interval, concatenate
from feas.verification.rounding import summation_error

MOST_EXACT_ENTRIES = 2_000_000  # a few seconds; past this, a product stays in doubles


def _exact_product(matrix: Any, y: Interval) -> Interval:
    if len(y.shape) > 1:
        columns = [_exact_product(matrix, y[:, k]).reshape(-1, 1) for k in range(y.shape[1])]
        return concatenate(columns)
    rows = scipy.sparse.csr_array(matrix)
    lo, hi = np.empty((2, rows.shape[0]), object)
    is_point = (y.lo == y.hi).all()
    for row, (first, end) in enumerate(zip(rows.indptr, rows.indptr[1:], strict=False)):
        entries, columns = rows.data[first:end], rows.indices[first:end]
        low, high = y.lo[columns], y.hi[columns]
        lo[row] = hi[row] = exact_dot(np.where(entries > 0, low, high), entries.tolist())
        if not is_point:
            hi[row] = exact_dot(np.where(entries > 0, high, low), entries.tolist())
    return Interval(lo, hi) + 0.0


def product(matrix: Any, y: Interval, transposed: bool = False) -> Interval:
    """matrix @ y or its transpose's, for a dense or sparse matrix of either precision.

    y may be a matrix too. A LinearOperator's products are taken on trust.
    """
    if is_matrix_free(matrix):
        operator = as_operator(matrix)
        multiply = operator.multiply_transposed if transposed else operator.multiply
        return y.like(Interval.reported(multiply(y.middle)))
    count, width = matrix.shape[::-1] if transposed else matrix.shape
    lower, upper = y.lower, y.upper
    if not (np.isfinite(lower).all() and np.isfinite(upper).all()):
        return y.like(Interval.reported(np.full((count, *y.shape[1:]), np.nan)))
    if y.exact and entry_count(matrix) <= MOST_EXACT_ENTRIES:
        return _exact_product(matrix.T if transposed else matrix, y)
    if scipy.sparse.issparse(matrix) and not transposed and matrix.format == "csr":
        width = int(np.diff(matrix.indptr).max())
    middle = y.middle
    radius = np.maximum(upper - middle, middle - lower)
    weights = (radius + summation_error(np.abs(middle), width)) * (1 + (width + 4) * EPSILON)
    weights += UNDERFLOW * (np.abs(middle) + radius > 0)
    result = (matrix.T if transposed else matrix) @ middle
    errors = np.zeros(result.shape)
    if transposed:
        for rows, sizes in powered_slices(matrix, 1):
            errors += sizes.T @ weights[rows]
    else:
        errors = np.concatenate([sizes @ weights for _, sizes in powered_slices(matrix, 1)])
    return y.like(
        Interval.around(result, errors + UNDERFLOW * _may_have_underflowed(matrix, weights, errors))
    )


def _may_have_underflowed(matrix: Any, weights: np.ndarray, errors: Any) -> Any:
    """Mark the entries in doubt. Elsewhere an error of 0 means that all the terms are 0."""
    if np.all(errors):
        return True
    entries = matrix.data if scipy.sparse.issparse(matrix) else matrix
    least = float(np.abs(entries).min(where=entries != 0, initial=1.0))
    return (errors > 0) | (least * weights.min(where=weights > 0, initial=1.0) < UNDERFLOW)

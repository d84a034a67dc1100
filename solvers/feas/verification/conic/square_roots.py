"""The square root of a quadratic form yᵀQy, for its cone.

A computed factor is rounded, so it serves only as a proved bound. If L Lᵀ ⪯ Q, the root is Lᵀy. For
a singular Q ⪰ 0 and any rows P, yᵀQy >= vᵀ Q_PP⁻¹ v with v = Q_P y, since a Schur complement is
⪰ 0. So if L Lᵀ ⪰ Q_PP, the root is new variables w with L w = v.

A small matrix is factored whole and densely. So is any whose certificate lists no `pivots`.
"""

from typing import Any

import numpy as np
import scipy.sparse

from feas.libraries.failure import LibraryFailure
from feas.limits import MAX_FACTORED_SIZE
from feas.operators.factors import independent_rows
from feas.readers.matrices import AnyMatrix
from feas.verification.conic.program import Form
from feas.verification.conic.terms import Terms, stack
from feas.verification.eigenvalues import norm_bound
from feas.verification.exact import EPSILON, UNDERFLOW
from feas.verification.rules import NoForm
from feas.verification.semidefinite import bounding_factor, scaled_blocks

_MOST_WHOLE_SIDE = 50  # Up to this side, a dense factor costs less than the search for blocks.
_LEAST_PIVOT = 1e-8  # With a diagonal of about 1, a smaller pivot counts as a loss of rank.


def _dense_factor(matrix: np.ndarray, side: int) -> np.ndarray | None:
    """L with L Lᵀ ⪯ matrix for side -1, or L Lᵀ ⪰ matrix for side 1, for a symmetric matrix."""
    rounding = (len(matrix) + 4) * EPSILON
    shift = 4 * rounding * (matrix.trace() + norm_bound(abs(matrix)))
    shifted = matrix + side * shift * np.eye(len(matrix))
    try:
        factor = np.linalg.cholesky(shifted)
    except np.linalg.LinAlgError:
        return None
    # The last term covers a product's rounding, since ‖|L| |L|ᵀ‖ <= Σ L², and the matrix's own.
    defect = norm_bound(abs(shifted - factor @ factor.T)) + UNDERFLOW
    defect += rounding * ((factor**2).sum() + norm_bound(abs(shifted)))
    return factor if defect * (1 + rounding) < shift else None


def _dense_root(form: Form, matrix: Any, y: Terms, may_be_singular: bool) -> Terms:
    from scipy.linalg.lapack import dpstrf

    if len(y) > MAX_FACTORED_SIZE:
        raise NoForm
    scales = np.ldexp(1.0, np.frexp(matrix.diagonal())[1] // 2)  # powers of 2 are exact
    dense = matrix.toarray() if scipy.sparse.issparse(matrix) else matrix
    given, y = dense / np.outer(scales, scales), y.times(scales)
    even = given / 2 + given.T / 2
    _, pivots, rank, _ = dpstrf(even, _LEAST_PIVOT)
    if (rank == len(y) or not may_be_singular) and (factor := _dense_factor(even, -1)) is not None:
        return form.product(factor.T, y)
    chosen = np.sort(pivots[:rank] - 1)
    if not may_be_singular or (factor := _dense_factor(even[chosen][:, chosen], 1)) is None:
        raise NoForm
    root, error = form.auxiliaries(rank), 0.0 if (given == given.T).all() else EPSILON
    form.zero(root.mapped(factor) - form.product(even[chosen], y, error))
    return root


def _block_root(
    form: Form, matrix: AnyMatrix, y: Terms, pivots: np.ndarray, error: float | None
) -> Terms:
    """`error` is the relative one of the matrix's entries, or None if it may not be singular."""
    rows = matrix[pivots]
    square = rows[:, pivots]
    if len(pivots) == len(y) and (factor := bounding_factor(square, -1, in_order=True)) is not None:
        return form.product(factor.T, y[pivots])
    if error is None or (factor := bounding_factor(square, 1, in_order=True)) is None:
        raise NoForm
    root = form.auxiliaries(len(pivots))
    form.zero(root.mapped(factor) - form.product(rows, y, error))
    return root


def _root_by_blocks(form: Form, matrix: Any, y: Terms, may_be_singular: bool) -> Terms:
    if abs(matrix.data).min() < 1e-290 * matrix.diagonal().max():  # its scaling might underflow
        raise NoForm
    blocks = list(scaled_blocks(matrix))
    pivots = form.pivots_for(
        lambda: np.concatenate([each.rows[independent_rows(each.matrix)] for each in blocks])
    )
    if pivots is None:
        return _dense_root(form, matrix, y, may_be_singular)
    if not len(pivots) or not 0 <= pivots.min() <= pivots.max() < len(y):
        raise NoForm
    turns = np.full(len(y), -1)
    turns[pivots] = np.arange(len(pivots))
    rounding = EPSILON if (matrix != matrix.T).nnz else 0.0
    error, roots = rounding if may_be_singular else None, []
    for rows, scales, block in blocks:
        own = np.argsort(turns[rows])[np.count_nonzero(turns[rows] < 0) :]
        if not len(own):
            raise NoForm
        roots.append(_block_root(form, block, y[rows].times(scales), own, error))
    return stack(*roots)


def square_root_terms(form: Form, matrix: AnyMatrix, y: Terms, may_be_singular: bool) -> Terms:
    """Terms w with ‖w‖² <= yᵀ matrix y, and nearly equal to it."""
    diagonal = matrix.diagonal().astype(float)
    used = np.flatnonzero(diagonal > 0)
    y = y if len(used) == len(y) else y[used]
    rows, columns = matrix.nonzero()
    if len(rows) == len(used):
        return y.times(np.sqrt(diagonal[used]) * (1 - 2 * EPSILON))
    if not ((diagonal[rows] > 0) & (diagonal[columns] > 0)).all():
        raise NoForm
    matrix = matrix[used][:, used].astype(float)
    if len(used) <= _MOST_WHOLE_SIDE:
        return _dense_root(form, matrix, y, may_be_singular)
    try:
        return _root_by_blocks(form, scipy.sparse.csr_array(matrix), y, may_be_singular)
    except LibraryFailure:
        raise NoForm from None

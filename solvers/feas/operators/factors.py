"""Cholesky factors of large symmetric matrices, at the cost of their nonzeros and their fill.

Nothing here is proved. The verifier takes these factors as proposals, and bounds what they miss.
Any function that factors may raise `LibraryFailure`.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from feas.libraries.failure import LibraryFailure
from feas.limits import MAX_FACTORED_SIZE
from feas.native.factors import Factors
from feas.native.fill import elimination_work
from feas.readers.matrices import AnyMatrix

_LEAST_DENSE_SIDE = 32  # Smaller blocks are factored together, since each call has its overhead.
_DENSE_SHARE = 1 / 16  # With this share of nonzeros, a block's factor is likely to be full.
_LEAST_FILLED_SIDE, _BLAS_GAIN = 500, 10  # A smaller one is quick either way.
_LEAST_PIVOT = 1e-11  # With a diagonal of about 1, a smaller pivot counts as a loss of rank.


def component_labels(matrix: AnyMatrix) -> np.ndarray:
    """For each row of a symmetric matrix, the number of its irreducible block."""
    from scipy.sparse.csgraph import connected_components

    return connected_components(scipy.sparse.csr_array(matrix), directed=False)[1]


def blocks_by(matrix: Any, labels: np.ndarray) -> Iterator[tuple[np.ndarray, Any]]:
    """The rising rows with each label, and their principal submatrix of a CSR matrix."""
    order = np.argsort(labels, kind="stable")
    grouped, ends = matrix[order][:, order], np.flatnonzero(np.diff(labels[order])) + 1
    for first, end in zip([0, *ends], [*ends, len(order)], strict=True):
        yield order[first:end], grouped[first:end, first:end]


def diagonal_blocks(matrix: Any) -> Iterator[tuple[np.ndarray, AnyMatrix]]:
    """Split a symmetric CSR matrix into one sparse block, and those that are better dense.

    Conic forms are written in this order, so stored certificates depend on it.
    """
    labels = component_labels(matrix)
    sides, entries = np.bincount(labels), np.bincount(labels, np.diff(matrix.indptr))
    is_dense = (sides >= _LEAST_DENSE_SIDE) & (sides <= MAX_FACTORED_SIZE)
    is_dense = (is_dense & (entries >= _DENSE_SHARE * sides**2))[labels]
    firsts = np.unique(labels, return_index=True)[1][labels]
    for rows, block in blocks_by(matrix, np.where(is_dense, firsts, -1)):
        yield rows, block.toarray() if is_dense[rows[0]] else block


def shifted(matrix: AnyMatrix, shift: float) -> AnyMatrix:
    """matrix + shift I."""
    unit = scipy.sparse.eye_array if scipy.sparse.issparse(matrix) else np.eye
    return matrix + shift * unit(matrix.shape[0])


def _fills_in(matrix: AnyMatrix) -> bool:
    """Whether a sparse matrix is better factored densely, where BLAS is far quicker."""
    if not (
        scipy.sparse.issparse(matrix) and _LEAST_FILLED_SIDE < matrix.shape[0] <= MAX_FACTORED_SIZE
    ):
        return False
    return _BLAS_GAIN * elimination_work(scipy.sparse.csr_array(matrix)) > matrix.shape[0] ** 3 / 3


def _eliminated(matrix: Any, in_order: bool = False) -> Factors | None:
    """SuperLU's factors with every pivot on the diagonal, or None if one is 0."""
    # Minimum degree takes quadratic time on a long row, which COLAMD sets aside.
    has_long_row = np.diff(matrix.indptr).max() > 1000 + 10 * math.isqrt(matrix.shape[0])
    ordering = "NATURAL" if in_order else "COLAMD" if has_long_row else "MMD_AT_PLUS_A"
    try:
        factors = Factors(
            matrix.tocsc(),
            permc_spec=ordering,
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
    except LibraryFailure:
        raise
    except RuntimeError:
        return None
    return factors if factors.pivots_on_diagonal() else None


def cholesky(matrix: AnyMatrix, in_order: bool = False) -> AnyMatrix | None:
    """L with L Lᵀ near the matrix, or None if that does not seem to be positive definite.

    Column j has its pivot in row j. L is triangular if it is dense, or `in_order`.
    """
    if _fills_in(matrix):
        dense = cholesky(matrix.toarray())
        return None if dense is None else scipy.sparse.csr_array(dense)
    if not scipy.sparse.issparse(matrix):
        try:
            return np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            return None
    if (factors := _eliminated(matrix, in_order)) is None:
        return None
    lower, pivots, order = factors.symmetric_parts()
    if not (pivots > 0).all():
        return None
    lower, rows = lower.tocoo(), np.argsort(order)
    values = lower.data * np.sqrt(pivots)[lower.col]
    factor = scipy.sparse.csr_array((values, (rows[lower.row], rows[lower.col])), matrix.shape)
    factor.eliminate_zeros()
    return factor


def solved(matrix: AnyMatrix, right: np.ndarray) -> np.ndarray:
    """matrix⁻¹ right, for a definite matrix. It is NaN if the matrix seems singular after all."""
    matrix = matrix.toarray() if _fills_in(matrix) else matrix
    if not scipy.sparse.issparse(matrix):
        return np.linalg.solve(matrix, right)
    return factors.solve(right) if (factors := _eliminated(matrix)) else right * np.nan


def independent_rows(matrix: AnyMatrix) -> np.ndarray:
    """Rows that seem to be a basis, of a semidefinite matrix whose diagonal is about 1.

    They come in an order of elimination with little fill. Sparse elimination cannot choose its
    pivots by size, so a dependent row shows by a pivot that grows with a shift of the diagonal.
    """
    matrix = matrix.toarray() if _fills_in(matrix) else matrix
    if not scipy.sparse.issparse(matrix):
        from scipy.linalg.lapack import dpstrf

        _, pivots, rank, _ = dpstrf(matrix, _LEAST_PIVOT)
        return np.sort(pivots[:rank] - 1)
    low, high = (_eliminated(shifted(matrix, share * _LEAST_PIVOT)) for share in (0.01, 0.1))
    if not (low and high):
        return np.arange(matrix.shape[0])
    _, pivots, order = low.symmetric_parts()
    return np.argsort(order)[(pivots > 0) & (high.symmetric_parts()[1] < 3 * pivots)]

"""Cholesky factors of large symmetric matrices, at the cost of their nonzeros and their fill.

Nothing here is proved. The verifier takes these factors as proposals, and bounds what they miss.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from feas.limits import MAX_FACTORED_SIZE
from feas.readers.matrices import AnyMatrix

_LEAST_DENSE_SIDE = 32  # Smaller blocks are factored together, since each call has its overhead.
_DENSE_SHARE = 1 / 16  # With this share of nonzeros, a block's factor is likely to be full.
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


def elimination_work(matrix: Any) -> float:
    """About the most operations that factoring a symmetric CSR matrix takes, in a good order.

    It is the work within the envelope of the reverse Cuthill-McKee order, with long rows last.
    """
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    count = matrix.shape[0]
    short = np.flatnonzero(np.diff(matrix.indptr) <= 10 * math.isqrt(count))
    if not len(short):
        return count**3 / 3
    rest = matrix[short][:, short]
    turns, entries = np.argsort(reverse_cuthill_mckee(rest, symmetric_mode=True)), rest.tocoo()
    widths = np.zeros(len(short), int)
    np.maximum.at(widths, entries.row, turns[entries.row] - turns[entries.col])
    long = float(count - len(short))
    return float(((widths + long) ** 2).sum() + long**3 / 3)


def shifted(matrix: AnyMatrix, shift: float) -> AnyMatrix:
    """matrix + shift I."""
    unit = scipy.sparse.eye_array if scipy.sparse.issparse(matrix) else np.eye
    return matrix + shift * unit(matrix.shape[0])


def _eliminated(matrix: Any, in_order: bool = False) -> Any:
    """SuperLU's factors with every pivot on the diagonal, or None if one is 0."""
    from scipy.sparse.linalg import splu

    # Minimum degree takes quadratic time on a long row, which COLAMD sets aside.
    has_long_row = np.diff(matrix.indptr).max() > 1000 + 10 * math.isqrt(matrix.shape[0])
    ordering = "NATURAL" if in_order else "COLAMD" if has_long_row else "MMD_AT_PLUS_A"
    try:
        factors = splu(
            matrix.tocsc(), ordering, diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:
        return None
    return factors if (factors.perm_r == factors.perm_c).all() else None


def cholesky(matrix: AnyMatrix, in_order: bool = False) -> AnyMatrix | None:
    """L with L Lᵀ near the matrix, or None if that does not seem to be positive definite.

    Column j has its pivot in row j. L is triangular if it is dense, or `in_order`.
    """
    if not scipy.sparse.issparse(matrix):
        try:
            return np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            return None
    if (factors := _eliminated(matrix, in_order)) is None:
        return None
    if not ((pivots := factors.U.diagonal()) > 0).all():
        return None
    lower, rows = factors.L.tocoo(), np.argsort(factors.perm_c)
    values = lower.data * np.sqrt(pivots)[lower.col]
    factor = scipy.sparse.csr_array((values, (rows[lower.row], rows[lower.col])), matrix.shape)
    factor.eliminate_zeros()
    return factor


def solved(matrix: AnyMatrix, right: np.ndarray) -> np.ndarray:
    """matrix⁻¹ right, for a definite matrix. It is NaN if the matrix seems singular after all."""
    if not scipy.sparse.issparse(matrix):
        return np.linalg.solve(matrix, right)
    return factors.solve(right) if (factors := _eliminated(matrix)) else right * np.nan


def independent_rows(matrix: AnyMatrix) -> np.ndarray:
    """Rows that seem to be a basis, of a semidefinite matrix whose diagonal is about 1.

    They come in an order of elimination with little fill. Sparse elimination cannot choose its
    pivots by size, so a dependent row shows by a pivot that grows with a shift of the diagonal.
    """
    if not scipy.sparse.issparse(matrix):
        from scipy.linalg.lapack import dpstrf

        _, pivots, rank, _ = dpstrf(matrix, _LEAST_PIVOT)
        return np.sort(pivots[:rank] - 1)
    low, high = (_eliminated(shifted(matrix, share * _LEAST_PIVOT)) for share in (0.01, 0.1))
    if not (low and high):
        return np.arange(matrix.shape[0])
    pivots = low.U.diagonal()
    return np.argsort(low.perm_c)[(pivots > 0) & (high.U.diagonal() < 3 * pivots)]

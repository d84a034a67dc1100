"""Proved lower bounds on a matrix's least singular value, and on what its columns span."""

import math
from typing import Any

import numpy as np
import scipy.sparse

from feas.limits import MAX_FACTORED_SIZE
from feas.native.factors import Factors
from feas.native.fill import elimination_work
from feas.verification.eigenvalues import least_eigenvalue_bound, norm_bound
from feas.verification.exact import EPSILON, UNDERFLOW

_ALWAYS_DENSE = 300  # With this few columns, dense factors are cheap whatever the fill.
_PAIR_WORK = 100  # operations that a product of two entries is worth, with the memory that it takes
_MOST_EXACT_WORK = 3e9  # An exact rank is given up beyond about this many operations on bits.


def gram_of(matrix: Any) -> Any:
    """matrixᵀ matrix, dense where that is the quicker to form or to factor."""
    count, width = matrix.shape
    pairs = (np.diff(matrix.indptr).astype(float) ** 2).sum()
    if width <= MAX_FACTORED_SIZE and count * width * width < 100 * pairs:
        dense = matrix.toarray()
        return dense.T @ dense
    gram = scipy.sparse.csc_array(matrix.T @ matrix)
    if width <= _ALWAYS_DENSE or width > MAX_FACTORED_SIZE:
        return gram.toarray() if width <= _ALWAYS_DENSE else gram
    is_full = 10 * gram.nnz > width * width or 10 * elimination_work(gram.T) > width**3
    return gram.toarray() if is_full else gram


def factored(gram: Any, shift: float) -> Factors:
    """SuperLU's factors of the sparse gram + shift I, with every pivot on the diagonal."""
    shifted = scipy.sparse.csc_array(gram + shift * scipy.sparse.eye_array(gram.shape[0]))
    return Factors(
        shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )


def _least_sparse_eigenvalue(gram: Any) -> float:
    """If gram - s I = C Cᵀ + E for some C, then no eigenvalue is below s - ‖E‖."""
    width = gram.shape[0]
    try:
        solve, probe = factored(gram, 0.0).solve, np.cos(np.arange(width) ** 2.0)
        for _ in range(5):
            probe = solve(probe / np.linalg.norm(probe))
        shift = 0.25 / np.linalg.norm(probe)
        del solve  # One factor at a time is enough.
        lower, pivots, order = factored(gram, -shift).symmetric_parts()
    except RuntimeError:  # It is exactly singular, or SuperLU failed.
        return 0.0
    root = scipy.sparse.csr_array(lower * np.sqrt(pivots))[order]
    defect = abs(gram - root @ root.T - shift * scipy.sparse.eye_array(width))
    sizes = norm_bound(abs(root)) ** 2 + norm_bound(abs(gram)) + shift
    rounding = (np.diff(root.indptr).max() + 4) * EPSILON * sizes + width * UNDERFLOW
    return float(shift - (norm_bound(defect) + rounding) * (1 + 4 * EPSILON))


def least_singular_value(matrix: Any, most_work: float = math.inf) -> float:
    """A lower bound, for a CSR matrix with at least as many rows as columns; or 0.

    It is 0 too if a sparse Gram matrix would take more than `most_work` to form or to factor.
    """
    if (np.diff(matrix.indptr).astype(float) ** 2).sum() > most_work / _PAIR_WORK:
        return 0.0
    gram = gram_of(matrix)
    if scipy.sparse.issparse(gram):
        if most_work < math.inf and elimination_work(gram.T) > most_work:
            return 0.0
        least = _least_sparse_eigenvalue(gram)
    else:
        least = least_eigenvalue_bound(gram)
    longest = np.bincount(matrix.indices).max(initial=0)
    least -= (longest + 4) * EPSILON * norm_bound(abs(matrix)) ** 2 + UNDERFLOW
    return float(np.sqrt(least) * (1 - 4 * EPSILON)) if least > 0 else 0.0


def independent_columns(matrix: Any) -> np.ndarray:
    """Columns that seem to be a basis of them all, by Cholesky's method with pivoting."""
    from scipy.linalg.lapack import dpstrf

    gram = gram_of(matrix)
    _, pivots, rank, _ = dpstrf(gram.toarray() if scipy.sparse.issparse(gram) else gram, 1e-11)
    return np.sort(pivots[:rank] - 1)


def has_rank_at_most(matrix: Any, rank: int) -> bool:
    """Decide it in exact arithmetic, or answer False where that would take too long."""
    import flint

    distinct = set()
    for first, end in zip(matrix.indptr, matrix.indptr[1:], strict=False):
        if first < end:
            ratios = [value.as_integer_ratio() for value in matrix.data[first:end].tolist()]
            unit = max(bottom for _, bottom in ratios) * (1 if ratios[0][0] > 0 else -1)
            whole = (top * (unit // bottom) for top, bottom in ratios)
            distinct.add(tuple(zip(matrix.indices[first:end].tolist(), whole, strict=True)))
    if len(distinct) <= rank:
        return True
    bits = max(entry.bit_length() for row in distinct for _, entry in row)
    if len(distinct) * matrix.shape[1] * rank * bits > _MOST_EXACT_WORK:
        return False
    exact = flint.fmpz_mat(len(distinct), matrix.shape[1])
    for place, row in enumerate(distinct):
        for column, entry in row:
            exact[place, column] = entry
    return bool(exact.rank() <= rank)

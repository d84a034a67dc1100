"""What a sparse factorization will cost, estimated from the pattern of its matrix."""

import math
from typing import Any

import numpy as np
import scipy.sparse

_LONG_ROW = 3  # times the root of the side: a row with more entries is eliminated last
_DISSECTION = 10  # On a k by k grid, nested dissection takes about this times k³ operations.


def elimination_work(matrix: Any) -> float:
    """About the operations that factoring a symmetric CSR matrix takes, in a good order.

    In the reverse order of Cuthill and McKee (1969), with long rows last, the fill stays within the
    envelope. Each front of that order also separates the graph, which on a mesh lets a library's
    order do far better, as nested dissection does (George 1973).
    """
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    is_long = np.diff(matrix.indptr) > _LONG_ROW * math.sqrt(matrix.shape[0])
    if long := int(np.count_nonzero(is_long)):
        matrix = matrix[~is_long][:, ~is_long]
    if not matrix.nnz:
        return long**3 / 3 + matrix.shape[0] * long**2
    side, filled = matrix.shape[0], np.diff(matrix.indptr) > 0
    places = np.empty(side, np.int32)
    places[reverse_cuthill_mckee(matrix, symmetric_mode=True)] = np.arange(side)
    firsts = places.copy()
    nearest = np.minimum.reduceat(places[matrix.indices], matrix.indptr[:-1][filled])
    firsts[filled] = np.minimum(places[filled], nearest)
    fronts = np.bincount(firsts, minlength=side).cumsum() - np.arange(side, dtype=float)
    dissected = _DISSECTION * (fronts.max() ** 3 + fronts.sum())
    return float(min(fronts @ fronts, dissected) + long * (long**2 / 3 + side * long))


def least_squares_work(matrix: Any) -> float:
    """The same for the system [[I, Aᵀ], [A, -I]] of a CSR matrix A."""
    height, width = matrix.shape
    across = scipy.sparse.csr_array(
        (np.ones(matrix.nnz, bool), matrix.indices, matrix.indptr), matrix.shape
    )
    down = across.T.tocsr()
    starts = np.append(down.indptr, across.indptr[1:] + np.int64(down.nnz))
    parts = np.ones(2 * down.nnz, bool), np.append(down.indices + width, across.indices), starts
    return elimination_work(scipy.sparse.csr_array(parts, (height + width,) * 2))

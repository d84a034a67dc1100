"""Whether a given matrix is definite or semidefinite, up to the rounding of its entries."""

import numpy as np
import scipy.sparse

from feas.constraints.precision import is_single, is_whole
from feas.errors import InputError
from feas.libraries.failure import LibraryFailure
from feas.limits import MAX_FACTOR_WORK, MAX_FACTORED_SIZE
from feas.native.fill import elimination_work
from feas.operators.factors import cholesky, diagonal_blocks, shifted
from feas.readers.matrices import AnyMatrix

_SINGLE_ROUNDING, _DOUBLE_ROUNDING = 5e-7, 1e-14  # of an entry, beside its diagonal ones
_MOST_EXACT_SIDE = 60  # up to which elimination in whole numbers takes a fraction of a second
_MOST_SPECTRAL_SIDE = 200  # up to which all eigenvalues cost less than the search for blocks


def eigenvalues_exceed(matrix: AnyMatrix, level: float) -> bool:
    """Those of the symmetric matrix with a unit diagonal, which no choice of units changes."""
    diagonal = matrix.diagonal()
    if (diagonal < 0).any() or abs(matrix[np.flatnonzero(diagonal == 0)]).sum():
        return False
    scale = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    with np.errstate(over="ignore"):
        if len(scale) <= _MOST_SPECTRAL_SIDE:
            scaled = np.clip(_dense(matrix) / scale / scale[:, None], -2, 2)
            return bool(np.linalg.eigvalsh(scaled)[0] > level)
        scaled = scipy.sparse.csr_array(matrix, copy=True)
        scaled.data /= np.repeat(scale, np.diff(scaled.indptr))
        scaled.data = np.clip(scaled.data / scale[scaled.indices], -2, 2)
    return all(_has_factor(shifted(each, -level)) for _, each in diagonal_blocks(scaled))


def _has_factor(block: AnyMatrix) -> bool:
    advice = "write ‖Bx‖ <= r as a ball with `map: B`"
    if block.shape[0] > MAX_FACTORED_SIZE and (work := elimination_work(block)) > MAX_FACTOR_WORK:
        cause = f"its Cholesky factor would fill in, and take some {work:.0e} operations"
        raise InputError(
            f"the matrix cannot be tested for convexity: {cause}; {advice}", ("matrix",)
        )
    try:
        return cholesky(block) is not None
    except LibraryFailure as failure:
        raise InputError(
            f"the matrix cannot be factored: {failure}; {advice}", ("matrix",)
        ) from None


def _dense(matrix: AnyMatrix) -> np.ndarray:
    return matrix.toarray() if scipy.sparse.issparse(matrix) else matrix


def _is_semidefinite_in_integers(matrix: np.ndarray) -> bool:
    """Of the symmetric part, by fraction-free elimination (Bareiss 1968)."""
    rest, divisor = matrix.astype(np.int64).astype(object), 1
    rest = rest + rest.T
    while len(rest):
        pivot, row, rest = rest[0, 0], rest[0, 1:], rest[1:, 1:]
        if pivot < 0 or (pivot == 0 and row.any()):
            return False
        if pivot:
            rest, divisor = (pivot * rest - np.outer(row, row)) // divisor, pivot
    return True


def _whole_rows(given: AnyMatrix) -> np.ndarray:
    """Those that hold only whole numbers, as do their columns."""
    entries = scipy.sparse.coo_array(given)
    inexact = ~is_whole(entries.data)
    return np.setdiff1d(np.arange(given.shape[0]), [entries.row[inexact], entries.col[inexact]])


def is_semidefinite(given: AnyMatrix, symmetric: AnyMatrix) -> bool:
    """Whether its `symmetric` part is, up to rounding, of which whole numbers have none."""
    if (terms := given.shape[0]) > MAX_FACTORED_SIZE:  # errors add up only along a row
        terms = max(int((symmetric != 0).sum(axis=1).max()), _MOST_SPECTRAL_SIDE)
    if eigenvalues_exceed(symmetric, _DOUBLE_ROUNDING * terms):
        return True
    rounding = _SINGLE_ROUNDING if is_single(given) else _DOUBLE_ROUNDING
    if not eigenvalues_exceed(symmetric, -rounding * terms):
        return False
    exact = _whole_rows(given)
    if len(exact) <= _MOST_EXACT_SIDE:
        return _is_semidefinite_in_integers(_dense(given[exact][:, exact]))
    return rounding == _DOUBLE_ROUNDING or eigenvalues_exceed(
        symmetric[exact][:, exact], -_DOUBLE_ROUNDING * terms
    )

"""Enclosures of eigenvalues and singular values.

LAPACK proposes a decomposition, and nothing is assumed of it. By Weyl's inequality the values move
by at most the norm of its residual; by Ostrowski's, vectors that are not quite orthonormal scale
them by at most ‖VᵀV - I‖.
"""

import math
from typing import Any

import numpy as np

from feas.verification.eigenvalues import least_eigenvalue_bound, norm_bound
from feas.verification.exact import EPSILON, UNDERFLOW
from feas.verification.intervals import Interval, maximum
from feas.verification.rounding import each, summation_error

_MOST_EXACT_SIDE, _MOST_POLYNOMIAL_SIDE = 300, 40  # each a few seconds at most
_CLUSTER = 1e-7  # of the norm: the eigenvalues that doubles cannot tell well from the least


def enclosed_product(left: np.ndarray, right: np.ndarray) -> Interval:
    """Each entry of `left` may itself have been rounded once."""
    error = summation_error(abs(left) @ abs(right), len(right) + 1)
    return Interval.around(left @ right, error + UNDERFLOW * (left.any() and right.any()))


def _norm(matrix: Interval) -> float:
    return norm_bound(abs(matrix).upper)


def _loss_of_orthogonality(vectors: np.ndarray) -> float:
    return _norm(enclosed_product(vectors.T, vectors) - np.eye(vectors.shape[1]))


def _unknown(count: int) -> Interval:
    return Interval.reported(np.full(count, np.nan))


def _widened(values: np.ndarray, relative: float, absolute: float) -> Interval:
    return Interval.around(values, (abs(values) * relative + absolute) * (1 + 4 * EPSILON))


def eigenvalues_of(matrix: Interval) -> Interval:
    """Enclose the eigenvalues of any symmetric matrix in the interval, in rising order."""
    matrix = matrix.in_doubles()
    if not np.isfinite(middle := matrix.middle).all():
        return _unknown(len(matrix))
    values, vectors = np.linalg.eigh(middle)
    residual = _norm(matrix - enclosed_product(vectors * values, vectors.T))
    return _widened(values, _loss_of_orthogonality(vectors), residual)


def singular_values_of(matrix: Interval) -> Interval:
    """Enclose the singular values of any matrix in the interval, in falling order."""
    matrix = matrix.in_doubles()
    if not np.isfinite(middle := matrix.middle).all():
        return _unknown(min(matrix.shape))
    left, values, right = np.linalg.svd(middle, full_matrices=False)
    residual = _norm(matrix - enclosed_product(left * values, right))
    losses = _loss_of_orthogonality(left), _loss_of_orthogonality(right.T)
    return maximum(_widened(values, sum(losses) + math.prod(losses), residual), 0.0)


def _rational(values: np.ndarray) -> Any:
    import flint

    return flint.fmpq_mat(each(lambda v: flint.fmpq(*v.as_integer_ratio()), values).tolist())


def _rounded(matrix: Any) -> np.ndarray:
    return np.array([[int(v.p) / int(v.q) for v in row] for row in matrix.tolist()])


def _exact_lower_bound(matrix: np.ndarray) -> float:
    """In the basis of its approximate eigenvectors, the matrix is graded, and can be scaled."""
    exact = _rational(matrix)
    if len(matrix) <= _MOST_POLYNOMIAL_SIDE and min((-exact).charpoly().coeffs()) >= 0:
        return 0.0
    values, vectors = np.linalg.eigh(matrix.astype(float))
    basis, size = _rational(vectors), abs(values).max()
    turned, gram = basis.transpose() * exact * basis, basis.transpose() * basis
    low = values <= values[0] + _CLUSTER * size
    cluster = np.linalg.eigvalsh(_rounded(turned)[low][:, low])
    shift = cluster[0] - 100 * len(matrix) * EPSILON * (abs(cluster).max() + _CLUSTER * size)
    shifted = _rounded(turned - gram * _rational(np.array([[shift]]))[0, 0])
    scales = np.ldexp(1.0, -np.frexp(shifted.diagonal())[1] // 2)  # powers of 2 are exact
    doubt = (EPSILON * abs(shifted) + UNDERFLOW) * np.outer(scales, scales) + UNDERFLOW
    is_definite = least_eigenvalue_bound(shifted * np.outer(scales, scales), doubt) > 0
    return float(shift) if is_definite else -math.inf


def least_eigenvalue_of(matrix: Interval) -> Interval:
    """Enclose a symmetric matrix's least eigenvalue. Fractions give a far tighter lower end."""
    least = eigenvalues_of(matrix)[0]
    is_known = matrix.exact and np.all(least.defined) and (matrix.lo == matrix.hi).all()
    if is_known and least.lower < 0 and len(matrix) <= _MOST_EXACT_SIDE:
        return maximum(least, _exact_lower_bound(matrix.lo))
    return least

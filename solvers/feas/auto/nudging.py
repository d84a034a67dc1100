"""Floating-point multipliers that lean clearly on the finite side of half-bounded variables.

A ray from a solver leaves many columns at zero up to rounding, about half of them on the wrong
side. Where there is room, a small change moves them all to the right one, and the proof then needs
no exact arithmetic.
"""

from typing import Any

import numpy as np
import scipy.sparse

from feas.native.factors import Factors
from feas.native.fill import elimination_work
from feas.verification.exact import EPSILON

# The sizes up to which each factorization is cheap enough for a repair that may well fail.
_MOST_ORTHOGONAL_WORK, _MOST_DENSE_COLUMNS, _MOST_SPARSE_WORK = 2e7, 1500, 3e7
_MOST_FACTOR_WORK = 1e10
_DAMPING = 1e-13  # keeps the Gram matrix of dependent columns invertible
_LARGEST_CHANGE = 0.9  # relative, so that every multiplier stays positive


def _least_change(scaled: Any, wanted: np.ndarray) -> np.ndarray | None:
    """The shortest d that brings scaledᵀ d nearest to what is wanted."""
    from scipy.linalg import lstsq

    count, width = scaled.shape
    products = (np.bincount(scaled.indices, minlength=count) ** 2.0).sum()
    try:
        if count * width**2 < _MOST_ORTHOGONAL_WORK:  # which copes with worse conditioning
            return lstsq(scaled.toarray().T, wanted, 1e-11, lapack_driver="gelsy")[0]
        if products > width**2 and width <= _MOST_DENSE_COLUMNS:
            dense = scaled.toarray() if count * width < 1e7 else scaled
            gram = dense.T @ dense + _DAMPING * np.eye(width)
            return scaled @ np.linalg.solve(gram, wanted)
        if products < _MOST_SPARSE_WORK:
            gram = (scaled.T @ scaled + _DAMPING * scipy.sparse.eye_array(width)).tocsc()
            if elimination_work(gram.T) > _MOST_FACTOR_WORK:
                return None
            factors = Factors(gram, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
            return scaled @ factors.solve(wanted)
    except (np.linalg.LinAlgError, RuntimeError, ValueError):  # singular, not finite, or too large
        pass
    return None


def nudged(normals: Any, y: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray | None:
    """Multipliers near y whose doubtful columns have a margin, or are nearer 0 if they are free."""
    matrix = normals.tocsc()
    sizes, inward = abs(matrix).T @ y, np.isinf(upper) * 1.0 - np.isinf(lower)
    margins = 100 * (np.diff(matrix.indptr) + 4) * EPSILON
    shares = (matrix.T @ y) / np.where(sizes > 0, sizes, 1.0)
    unbounded = (np.isinf(lower) | np.isinf(upper)) & (sizes > 0)
    worst = np.where(inward == 0, abs(shares), -inward * shares)[unbounded].max(initial=0)
    chosen = unbounded & (inward * shares < margins + 100 * worst)
    part = matrix[:, chosen]
    part.data = part.data * y[part.indices] / np.repeat(sizes[chosen], np.diff(part.indptr))
    targets = inward * np.maximum(margins, inward * shares)
    change = _least_change(part, (targets - shares)[chosen])
    return y * (1 + change) if change is not None and abs(change).max() < _LARGEST_CHANGE else None

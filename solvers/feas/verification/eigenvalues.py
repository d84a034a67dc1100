"""A proved lower bound on the eigenvalues of a symmetric matrix."""

import math
from typing import Any

import numpy as np
import scipy.linalg

from feas.verification.exact import EPSILON, UNDERFLOW


def norm_bound(sizes: Any) -> float:
    """Bound the spectral norm of any matrix whose entries are at most these in magnitude."""
    across, down = sizes.sum(axis=0).max(initial=0), sizes.sum(axis=1).max(initial=0)
    return float(np.sqrt(across) * np.sqrt(down) * (1 + (max(sizes.shape) + 4) * EPSILON))


def least_eigenvalue_bound(matrix: np.ndarray, radius: np.ndarray | float = 0.0) -> float:
    """Bound the eigenvalues of each symmetric matrix within `radius` of this one, or give -inf.

    If matrix - s I = L Lᵀ + E for any L at all, then no eigenvalue is below s - ‖E‖. LAPACK
    proposes s and L, and E is bounded here.
    """
    side, sizes = len(matrix), abs(matrix)
    doubt = norm_bound(np.broadcast_to(radius, matrix.shape))
    if not math.isfinite((size := norm_bound(sizes)) + doubt):
        return -math.inf
    if size == 0:
        return -doubt
    estimate = scipy.linalg.eigvalsh(matrix, subset_by_index=(0, 0))[0]
    # A small setback gives a tight bound, and a large one lets the factorization succeed.
    for setback in (4, 64 * side):
        shift = estimate - setback * EPSILON * size
        shifted = matrix - shift * np.eye(side)
        try:
            factor = np.linalg.cholesky(shifted)
        except np.linalg.LinAlgError:
            continue
        lengths = abs(factor)
        products = (lengths @ lengths.sum(axis=0)).max()  # bounds ‖|L| |L|ᵀ‖
        defect = norm_bound(abs(shifted - factor @ factor.T)) + side**2 * UNDERFLOW
        defect += (side + 2) * EPSILON * products + EPSILON * abs(shifted.diagonal()).max()
        return math.nextafter(shift - (defect + doubt) * (1 + (2 * side + 8) * EPSILON), -math.inf)
    return -math.inf

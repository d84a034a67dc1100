"""From a library's point or ray to one that rounding does not spoil."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from feas.auto.conic.standard import Standard
from feas.verification.conic.correction import scaled_for_correction
from feas.verification.conic.dual_cones import bases_of, rooms_of
from feas.verification.conic.program import Kind, Program
from feas.verification.conic.rays import SMALLEST_MULTIPLIER
from feas.verification.conic.singular_values import factored, gram_of

_THRESHOLDS = (1e-10, 1e-7, 1e-5, 1e-3)  # of the largest multiplier, below which one may be noise
_REGULARIZATION = 1e-13  # keeps the Gram matrix of dependent columns invertible
_REFINEMENTS = 3  # solves, each of which removes most of the error that the last one left
_LONG_ROW = 1000  # entries; one such row fills in a sparse Gram matrix


def _least_norm(matrix: Any) -> Callable[[np.ndarray], np.ndarray]:
    """A function from r to about the shortest w with matrixᵀ w = r.

    The matrix is in CSR form, and its columns have about unit length.
    """
    count, width = matrix.shape
    has_long_row = np.diff(matrix.indptr).max(initial=0) > _LONG_ROW
    if has_long_row and 20 * matrix.nnz < width * width:
        unit = scipy.sparse.eye_array(count)
        system = scipy.sparse.block_array([[unit, matrix], [matrix.T, None]], format="csc")
        solve = factored(system, -1e-9).solve
        return lambda right: solve(np.pad(right, (count, 0)))[:count]
    gram = gram_of(matrix)
    if scipy.sparse.issparse(gram):
        solve = factored(gram, _REGULARIZATION).solve
        return lambda right: matrix @ solve(right)
    factors = scipy.linalg.lu_factor(gram + _REGULARIZATION * np.eye(width), check_finite=False)
    return lambda right: matrix @ scipy.linalg.lu_solve(factors, right, check_finite=False)


def on_equations(standard: Standard, u: np.ndarray) -> np.ndarray:
    """The nearest point that meets the equations to the last digits; u if SuperLU fails."""
    matrix, offset = standard.matrix[: standard.equations], standard.offset[: standard.equations]
    with contextlib.suppress(RuntimeError):
        solve = _least_norm(scipy.sparse.csr_array(matrix.T))
        for _ in range(_REFINEMENTS):
            u = u - solve(matrix @ u + offset)
    return u


def _cancelling(program: Program, y: np.ndarray) -> np.ndarray:
    """y, moved within its rooms so that all columns cancel to the last digits."""
    scaled, rows, columns = scaled_for_correction(program.matrix, rooms_of(program, y))
    solve = _least_norm(scaled)
    for _ in range(_REFINEMENTS):
        y = y - rows * solve(columns * (program.matrix.T @ y))
    return y


def _without(program: Program, y: np.ndarray, bases: np.ndarray, dropped: np.ndarray) -> np.ndarray:
    """Set the dropped entries of y to 0, and those that must follow to stay in the cones."""
    kinds, dead = program.per_entry(program.kinds), dropped & bases
    lost = program.per_entry(program.per_cone(dead, np.logical_or)) & ~bases
    exponential = program.firsts[program.kinds == Kind.EXPONENTIAL]
    lost[exponential + 2] |= dropped[exponential + 2]
    lost[exponential + 1] = lost[exponential + 2] & (dropped | (y < 0))[exponential + 1]
    for entries, side in program.triangles():
        if lost[entries].any():
            (i, j), diagonal = np.tril_indices(side), dead[entries][bases[entries]]
            lost[entries] = diagonal[i] | diagonal[j]
    return np.where(dead | lost | (dropped & (kinds == Kind.ZERO)), 0.0, y)


def _without_one_sided(program: Program, y: np.ndarray, bases: np.ndarray) -> np.ndarray:
    """Nonnegative multipliers that alone make up a column, all with one sign, must be 0."""
    signs = program.matrix.sign()
    pattern = abs(signs)
    while True:
        counts, total = pattern.T @ (y != 0), signs.T @ (bases & (y != 0))
        if not (one_sided := (counts > 0) & (abs(total) == counts)).any():
            return y
        y = _without(program, y, bases, pattern @ one_sided > 0)


def normalized(y: np.ndarray) -> np.ndarray:
    y = y / abs(y).max()
    return np.where(abs(y) >= SMALLEST_MULTIPLIER, y, 0.0)


def polished_rays(standard: Standard, given: np.ndarray) -> Iterator[np.ndarray]:
    """Multipliers to try. Those that are 0 in every exact ray come out of a library only small."""
    program, bases = standard.program, bases_of(standard.program)
    sizes, tried = abs(given) / standard.scales, {}
    for threshold in (0.0, *_THRESHOLDS):
        y = _without(program, given, bases, sizes <= threshold * sizes.max())
        y = _without_one_sided(program, y, bases)
        if (count := np.count_nonzero(y)) not in tried and program.offset @ y < 0:
            tried[count] = normalized(y)
            yield tried[count]
    for y in tried.values():
        with contextlib.suppress(RuntimeError):  # SuperLU met an exact zero, or failed
            yield normalized(_cancelling(program, y))

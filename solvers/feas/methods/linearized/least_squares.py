"""The damped least-squares problem min ‖J d - b‖² + s² ‖d‖², by the factorization that suits J."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from feas.libraries.failure import LibraryFailure
from feas.libraries.lapack_step import LEAST_NORMAL_DAMPING, dense_step
from feas.limits import require_memory
from feas.methods.linearized.system import Jacobian
from feas.native.factors import Factors
from feas.native.fill import least_squares_work
from feas.native.isolation import Isolated

_ALWAYS_DENSE = 1e7  # operations of a dense factorization that no sparse one would beat
_DENSE_SHARE, _MOST_DENSE_ENTRIES = 0.03, 3e7  # A fuller matrix would fill in anyway.
_LEAST_DAMPING = 1e-28  # relative; it keeps the augmented system from being singular
_LONG_CALL_ENTRIES = 20_000  # From here on a dense step runs beside the wait for Ctrl-C.
_LARGE_DENSE_WORK = 2e10  # operations, about a second; from here on a dense step runs in a worker
_WITHOUT_PIVOTING = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.0}
_BLAS_GAIN = 15  # operations of a dense factorization that are counted as one
_SPARSE_WORK = 200  # operations that an entry of a sparse factor is counted as


def _solved(
    matrix: Any, right: np.ndarray, pause: Callable[[], None], **options: Any
) -> tuple[np.ndarray | None, float]:
    """The solution, or None if the matrix is singular; and the work."""
    try:
        factors = Factors(matrix, pause, **options)
    except LibraryFailure:
        raise
    except RuntimeError:
        return None, 0.0
    return factors.solve(right), _SPARSE_WORK * factors.entries()


def _sparse_step(
    jacobian: Jacobian, width: int, wanted: np.ndarray, damping: float, pause: Callable[[], None]
) -> tuple[np.ndarray | None, float]:
    """By the augmented system [[s I, Jᵀ], [J, -s I]], which is conditioned as J itself is."""
    (rows, columns, entries), height = jacobian, len(wanted)
    if damping == 0 and height == width:
        square = scipy.sparse.csc_array((entries, (rows, columns)), (height, width))
        return _solved(square, wanted, pause, is_symmetric=False)
    largest = abs(entries).max() ** 2
    damping = max(damping, _LEAST_DAMPING * largest)
    size, places = width + height, np.arange(width + height)
    ridge = np.where(places < width, 1.0, -1.0) * np.sqrt(damping)
    across, down = np.concatenate(
        [[places, places], [rows + width, columns], [columns, rows + width]], 1
    )
    matrix = scipy.sparse.csc_array(
        (np.concatenate([ridge, entries, entries]), (across, down)), (size, size)
    )
    # With enough damping any order of pivots is stable, so the one with the least fill is kept.
    is_damped = damping >= LEAST_NORMAL_DAMPING * largest
    right = np.append(np.zeros(width), wanted)
    solved, work = _solved(matrix, right, pause, **(_WITHOUT_PIVOTING if is_damped else {}))
    return (None, _SPARSE_WORK * len(entries)) if solved is None else (solved[:width], work)


def _is_dense(height: int, width: int, entries: int) -> bool:
    is_full = entries >= _DENSE_SHARE * height * width and height * width <= _MOST_DENSE_ENTRIES
    return is_full or height * width * min(height, width) <= _ALWAYS_DENSE


def _dense_work(height: int, width: int) -> float:
    return height * width * (min(height, width) / _BLAS_GAIN + 4)


def expected_work(jacobian: Jacobian, height: int, width: int) -> float:
    """Of one factorization with all the rows, before any is made."""
    if _is_dense(height, width, len(jacobian.entries)):
        return _dense_work(height, width)
    parts = np.ones(len(jacobian.rows), bool), (jacobian.rows, jacobian.columns)
    return least_squares_work(scipy.sparse.csr_array(parts, (height, width)))


class LeastSquares:
    """`work` counts the rough operations of all its factorizations."""

    def __init__(self, pause: Callable[[], None]) -> None:
        self._pause, self.work = pause, 0.0
        self._too_many = np.inf  # entries, with which a library has crashed or run out of memory

    def _step(self, jacobian: Jacobian, width: int, wanted: np.ndarray, damping: float) -> Any:
        height = len(wanted)
        if _is_dense(height, width, len(jacobian.entries)):
            places = jacobian.rows * width + jacobian.columns
            matrix = np.bincount(places, jacobian.entries, height * width).reshape(height, width)
            work = _dense_work(height, width)
            if len(jacobian.entries) < _LONG_CALL_ENTRIES:
                return dense_step(None, matrix, wanted, damping), work
            lapack = Isolated("LAPACK", _BLAS_GAIN * work > _LARGE_DENSE_WORK, self._pause)
            return lapack.run(dense_step, matrix, wanted, damping), work
        require_memory(100.0 * len(jacobian.entries), "the factors of this Jacobian")
        return _sparse_step(jacobian, width, wanted, damping, self._pause)

    def solve(
        self, jacobian: Jacobian, width: int, wanted: np.ndarray, damping: float
    ) -> np.ndarray | None:
        """d for `damping` = s². Rows and columns with no entry are not factored."""
        step = np.zeros(width)
        if not len(jacobian.entries):
            return step
        has_row, has_column = np.zeros(len(wanted), bool), np.zeros(width, bool)
        has_row[jacobian.rows] = has_column[jacobian.columns] = True
        rows, columns = has_row.cumsum() - 1, has_column.cumsum() - 1
        compact = Jacobian(rows[jacobian.rows], columns[jacobian.columns], jacobian.entries)
        solved, work = None, _SPARSE_WORK * len(jacobian.entries)
        if len(jacobian.entries) < self._too_many:
            try:
                solved, work = self._step(compact, int(columns[-1]) + 1, wanted[has_row], damping)
            except LibraryFailure:
                self._too_many = len(jacobian.entries) / 2
        self.work += work
        if solved is None or not np.isfinite(solved).all():
            return None
        step[has_column] = solved
        return step

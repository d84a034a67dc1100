"""The damped least-squares problem min ‖J d - b‖² + s² ‖d‖², by the factorization that suits J."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from feas.limits import require_memory
from feas.methods.linearized.system import Jacobian
from feas.native.waiting import waited_for
from feas.operators.factors import least_squares_work

_ALWAYS_DENSE = 1e7  # operations of a dense factorization that no sparse one would beat
_DENSE_SHARE, _MOST_DENSE_ENTRIES = 0.03, 3e7  # A fuller matrix would fill in anyway.
# The normal equations square the condition number. They serve while the damping, relative to the
# matrix, keeps that within the digits of a double.
_LEAST_NORMAL_DAMPING = 1e-13
_LEAST_DAMPING = 1e-28  # relative; it keeps the augmented system from being singular
_LONG_CALL_ENTRIES = 20_000  # From here on a factorization runs beside the wait for Ctrl-C.
_WITHOUT_PIVOTING = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.0}
_BLAS_GAIN = 15  # operations of a dense factorization that are counted as one
_SPARSE_WORK = 200  # operations that an entry of a sparse factor is counted as


def _dense_step(matrix: np.ndarray, wanted: np.ndarray, damping: float) -> np.ndarray | None:
    from scipy.linalg import lapack

    is_wide = matrix.shape[0] < matrix.shape[1]
    gram = matrix @ matrix.T if is_wide else matrix.T @ matrix
    diagonal = gram.reshape(-1)[:: len(gram) + 1]
    if damping >= _LEAST_NORMAL_DAMPING * diagonal.max():
        diagonal += damping
        _, solved, failed = lapack.dposv(
            gram.T, wanted if is_wide else wanted @ matrix, overwrite_a=1
        )
        if not failed:
            return np.asarray(solved @ matrix if is_wide else solved)
    ridge = np.sqrt(damping) * np.eye(len(gram))
    stacked = np.hstack([matrix, ridge]) if is_wide else np.vstack([matrix, ridge])
    _, solved, failed = lapack.dgels(stacked, np.pad(wanted, (0, max(stacked.shape) - len(wanted))))
    return None if failed else np.asarray(solved[: matrix.shape[1]])


def _factored(matrix: Any, **options: Any) -> Any:
    from scipy.sparse.linalg import splu

    try:
        return splu(matrix, **options)
    except RuntimeError:  # it is singular
        return None


def _sparse_step(
    jacobian: Jacobian, width: int, wanted: np.ndarray, damping: float
) -> tuple[np.ndarray | None, float]:
    """By the augmented system [[s I, Jᵀ], [J, -s I]], which is conditioned as J itself is."""
    (rows, columns, entries), height = jacobian, len(wanted)
    if damping == 0 and height == width:
        factors = _factored(scipy.sparse.csc_array((entries, (rows, columns)), (height, width)))
        return (factors.solve(wanted), _SPARSE_WORK * factors.nnz) if factors else (None, 0.0)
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
    is_damped = damping >= _LEAST_NORMAL_DAMPING * largest
    if (factors := _factored(matrix, **(_WITHOUT_PIVOTING if is_damped else {}))) is None:
        return None, _SPARSE_WORK * len(entries)
    return factors.solve(np.append(np.zeros(width), wanted))[:width], _SPARSE_WORK * factors.nnz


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

    def _step(self, jacobian: Jacobian, width: int, wanted: np.ndarray, damping: float) -> Any:
        height = len(wanted)
        if _is_dense(height, width, len(jacobian.entries)):
            places = jacobian.rows * width + jacobian.columns
            matrix = np.bincount(places, jacobian.entries, height * width).reshape(height, width)
            return _dense_step(matrix, wanted, damping), _dense_work(height, width)
        require_memory(100.0 * len(jacobian.entries), "the factors of this Jacobian")
        return _sparse_step(jacobian, width, wanted, damping)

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
        task = compact, int(columns[-1]) + 1, wanted[has_row], damping
        if len(jacobian.entries) < _LONG_CALL_ENTRIES:
            solved, work = self._step(*task)
        else:
            solved, work = waited_for(lambda _: self._step(*task), self._pause)
        self.work += work
        if solved is None or not np.isfinite(solved).all():
            return None
        step[has_column] = solved
        return step

"""The damped least-squares problem for a dense matrix, by LAPACK."""

import threading

import numpy as np

# The normal equations square the condition number. They serve while the damping, relative to the
# matrix, keeps that within the digits of a double.
LEAST_NORMAL_DAMPING = 1e-13


def dense_step(
    abandoned: threading.Event | None, matrix: np.ndarray, wanted: np.ndarray, damping: float
) -> np.ndarray | None:
    """The d that minimizes ‖matrix d - wanted‖² + damping ‖d‖², unless it is `abandoned` first."""
    from scipy.linalg import lapack

    is_wide = matrix.shape[0] < matrix.shape[1]
    gram = matrix @ matrix.T if is_wide else matrix.T @ matrix
    diagonal = gram.reshape(-1)[:: len(gram) + 1]
    if damping >= LEAST_NORMAL_DAMPING * diagonal.max():
        diagonal += damping
        _, solved, failed = lapack.dposv(
            gram.T, wanted if is_wide else wanted @ matrix, overwrite_a=1
        )
        if not failed:
            return np.asarray(solved @ matrix if is_wide else solved)
    if abandoned and abandoned.is_set():
        return None
    ridge = np.sqrt(damping) * np.eye(len(gram))
    stacked = np.hstack([matrix, ridge]) if is_wide else np.vstack([matrix, ridge])
    _, solved, failed = lapack.dgels(stacked, np.pad(wanted, (0, max(stacked.shape) - len(wanted))))
    return None if failed else np.asarray(solved[: matrix.shape[1]])

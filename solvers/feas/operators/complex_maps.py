"""Complex matrices and operators as real ones. A complex vector is (re, im), (re, im), ..."""

from typing import Any

import numpy as np
import scipy.sparse

from feas.operators.external import is_matrix_free


def is_complex(given: Any) -> bool:
    """Whether an array, a sparse matrix or an operator has complex entries."""
    dtype = getattr(given, "dtype", None)
    return dtype is not None and np.dtype(dtype).kind == "c"


def as_pairs(values: Any) -> np.ndarray:
    return np.ascontiguousarray(values, complex).ravel().view(float)


def from_pairs(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, float).ravel().view(complex)


def paired_vector(values: np.ndarray, size: int) -> np.ndarray:
    """A lone 0 stays one, since it stands for the same vector in either form."""
    return as_pairs(np.broadcast_to(values, size)) if values.ndim or values else values.real


class _PairedOperator:
    """The transpose of the real form is the real form of the adjoint, which `rmatvec` is."""

    dtype = np.dtype(float)

    def __init__(self, given: Any, takes_pairs: bool) -> None:
        self._given, self._takes_pairs = given, takes_pairs
        self.shape = (2 * int(given.shape[0]), (2 if takes_pairs else 1) * int(given.shape[1]))

    def _product(self, multiply: Any, z: np.ndarray) -> np.ndarray:
        if is_complex(self._given):
            return np.asarray(multiply(z.astype(complex)))
        return multiply(z.real.copy()) + 1j * multiply(z.imag.copy())  # it may drop imaginary parts

    def matvec(self, x: np.ndarray) -> np.ndarray:
        return as_pairs(
            self._product(self._given.matvec, from_pairs(x) if self._takes_pairs else x)
        )

    def rmatvec(self, y: np.ndarray) -> np.ndarray:
        back = self._product(self._given.rmatvec, from_pairs(y))
        return as_pairs(back) if self._takes_pairs else back.real


def paired_map(given: Any, takes_pairs: bool) -> Any:
    """The map that gives pairs, from pairs or else from real numbers."""
    if is_matrix_free(given):
        return _PairedOperator(given, takes_pairs)
    kron = scipy.sparse.kron if scipy.sparse.issparse(given) else np.kron
    one, i = np.eye(2), np.array([[0.0, -1], [1, 0]])  # These multiply a pair by 1 and by i.
    if not takes_pairs:
        one, i = one[:, :1], i[:, :1]
    return kron(given.real, one) + kron(given.imag, i)

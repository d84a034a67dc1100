"""Users' own linear maps: SciPy's LinearOperator, and the like from PyLops and ASTRA."""

import functools
import math
from typing import Any

import numpy as np

from feas.errors import InputError
from feas.operators.base import Operator, dot_test
from feas.operators.stored import StoredMatrix

_COMPLEX = "the operator is complex, and x is real; stack its real and imaginary parts"


def is_matrix_free(given: Any) -> bool:
    return hasattr(given, "rmatvec")


def as_operator(given: Any) -> Operator:
    """Wrap a validated matrix, or anything with `shape`, `matvec` and `rmatvec`."""
    if isinstance(given, Operator):
        return given
    return External(given) if is_matrix_free(given) else StoredMatrix(given)


class External(Operator):
    """Each product is checked, and is handed a copy, since the user's code may write to it."""

    def __init__(self, given: Any) -> None:
        if np.issubdtype(getattr(given, "dtype", None) or float, np.complexfloating):
            raise InputError(_COMPLEX)
        self._given = given
        self.shape = (int(given.shape[0]), int(given.shape[1]))

    def multiply(self, x: np.ndarray) -> np.ndarray:
        return _checked(self._given.matvec(np.array(x, float)), self.shape[0], "matvec")

    def multiply_transposed(self, y: np.ndarray) -> np.ndarray:
        return _checked(self._given.rmatvec(np.array(y, float)), self.shape[1], "rmatvec")

    @functools.cached_property
    def mismatch(self) -> float:
        try:
            return dot_test(self)
        except NotImplementedError:  # SciPy raises this for a missing rmatvec.
            return math.inf


def _checked(product: Any, size: int, name: str) -> np.ndarray:
    values = np.asarray(product).flatten()
    if np.iscomplexobj(values):
        if values.imag.any():
            raise InputError(_COMPLEX)
        values = values.real.copy()
    if len(values) != size:
        raise InputError(f"the operator's {name} returned {len(values)} numbers; return {size}")
    return values if values.dtype == np.float32 else values.astype(float, copy=False)

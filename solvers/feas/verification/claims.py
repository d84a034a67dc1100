"""A claim is checked as it was made, or refused. Nothing in it is rounded, dropped or reshaped."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from feas.certificate import Malformed
from feas.operators.complex_maps import as_pairs

# What a check raises on a certificate that is well formed, but does not fit its problem.
_MISFITS = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


class Refuted(Exception):
    """The claim does not hold; the message says why."""


@contextlib.contextmanager
def refuting_malformed() -> Iterator[None]:
    """Within it, a claim that cannot even be read is refuted like a false one."""
    try:
        yield
    except Malformed as error:
        raise Refuted(str(error)) from None
    except _MISFITS as error:
        raise Refuted(f"the stored proof is malformed ({error!r})") from None


def claimed_point(given: Any, is_complex: bool = False) -> np.ndarray:
    """The same numbers as a vector of doubles; in pairs, if the unknowns are complex."""
    if np.ma.is_masked(given):
        raise Refuted("the point has masked entries")
    try:
        array = np.asarray(given)
        numbers = array.astype(complex) if array.dtype.kind in "biufcO" else None
    except (TypeError, ValueError, OverflowError):
        numbers = None
    if numbers is None or not array.ndim:
        raise Refuted("the point is not a vector of numbers")
    if array.ndim > 1:
        raise Refuted(f"the point has the shape {array.shape}, and is not a vector")
    if not np.isfinite(numbers).all():
        raise Refuted("the point is not finite")
    # Python compares its own numbers exactly, while NumPy would first round a long integer.
    if array.dtype not in (float, complex) and array.tolist() != numbers.tolist():
        raise Refuted("the point has entries that are not doubles; convert it first")
    if is_complex:
        return as_pairs(numbers)
    if numbers.imag.any():
        raise Refuted("the point is complex, but the unknowns are real")
    return numbers.real.copy()

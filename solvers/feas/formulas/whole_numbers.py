"""Whole numbers beyond 2^53, which Python and NumPy hold exactly and doubles may not."""

import operator
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from feas.readers.numbers import EXACT_INTEGERS

_MOST_BITS = 4096  # of a whole number that is kept exactly; doubles end at 1024
_EXACT_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "modulo": operator.mod,
    "power": operator.pow,
    "negate": operator.neg,
    "abs": abs,
}


def exact_result(operation: str, values: Sequence[int]) -> int | float | None:
    """What Python computes, so that 10^20 + 1 - 10^20 is 1; None if that is out of reach."""
    if operation not in _EXACT_OPERATIONS:
        return None
    if values[0].bit_length() * (abs(values[1]) if operation == "power" else 1) > _MOST_BITS:
        return None
    try:
        return _EXACT_OPERATIONS[operation](*values)
    except (ZeroDivisionError, OverflowError):
        return None


def stands_for(double: float, whole: int | float | None) -> bool:
    """As 0.1 stands for a tenth, 1e23 stands for 10^23, although neither is exact."""
    return whole == double or whole == Decimal(repr(double))


def was_rounded(operation: str, operands: Sequence[np.ndarray], result: np.ndarray) -> bool:
    """Whether an operation on doubles that hold whole numbers gave another than the exact one.

    A double beyond 2^53, such as 6.022e23, is taken for a measured value and not for a count.
    """

    def are_counts(values: Sequence[float]) -> bool:
        return all(abs(each) <= EXACT_INTEGERS and each == int(each) for each in values)

    if operation == "sum":
        terms = operands[0].tolist() if np.abs(operands[0]).sum() >= EXACT_INTEGERS else []
        is_whole = bool(terms) and are_counts(terms)
        return is_whole and not stands_for(result.item(), sum(map(int, terms)))
    if operation not in ("add", "subtract", "multiply", "power"):
        return False
    large = np.abs(result) >= EXACT_INTEGERS
    if not large.any():
        return False
    entries = np.stack(np.broadcast_arrays(result, *operands), axis=-1)[large].tolist()
    return any(
        are_counts(values) and not stands_for(double, exact_result(operation, [*map(int, values)]))
        for double, *values in entries
    )

"""The interval type that users see. It follows NumPy's names, so one formula serves both kinds."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from feas.verification import functions, intervals


def _product(first: intervals.Interval, second: intervals.Interval) -> intervals.Interval:
    """first @ second, for vectors and matrices."""
    if len(second.shape) == 1:
        return (first * second).sum()
    return (first[..., None] * second).sum(-2)


_UFUNCS: dict[np.ufunc, Callable[..., intervals.Interval]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.negative: operator.neg,
    np.absolute: abs,
    np.matmul: _product,
    np.power: functions.power,
    np.square: intervals.Interval.square,
    np.maximum: intervals.maximum,
    np.minimum: intervals.minimum,
    np.sqrt: functions.sqrt,
    np.exp: functions.exp,
    np.log: functions.log,
    np.sin: functions.sin,
    np.cos: functions.cos,
}


def _unsupported(what: str) -> TypeError:
    names = ", ".join(each.__name__ for each in _UFUNCS)
    return TypeError(f"an Interval does not support {what}; use {names}, sum, max, min or norm")


class Interval(np.lib.mixins.NDArrayOperatorsMixin):
    """An array of intervals, each of which surely holds the true result of the steps so far.

    `Interval(values)` holds these numbers exactly. Plain numbers beside an interval count as exact.
    """

    def __init__(self, values: Any) -> None:
        self._inner = enclosure_of(values)

    @property
    def lower(self) -> np.ndarray:
        """Doubles at or below the values; -inf where they may be undefined."""
        return self._inner.lower

    @property
    def upper(self) -> np.ndarray:
        """Doubles at or above the values; inf where they may be undefined."""
        return self._inner.upper

    @property
    def shape(self) -> tuple[int, ...]:
        return self._inner.shape

    def __len__(self) -> int:
        return len(self._inner)

    def __repr__(self) -> str:
        return repr(self._inner)

    def __getitem__(self, chosen: Any) -> "Interval":
        return Interval(self._inner[chosen])

    def reshape(self, *shape: int) -> "Interval":
        return Interval(self._inner.rearranged(lambda ends: ends.reshape(*shape)))

    def _reduced(self, reduce: Callable[..., Any], axis: int | None) -> "Interval":
        if axis is None:
            return Interval(reduce(self._inner.reshape(-1), 0))
        return Interval(reduce(self._inner, axis))

    def sum(self, axis: int | None = None) -> "Interval":
        return self._reduced(intervals.Interval.sum, axis)

    def max(self, axis: int | None = None) -> "Interval":
        return self._reduced(intervals.Interval.max, axis)

    def min(self, axis: int | None = None) -> "Interval":
        return self._reduced(intervals.Interval.min, axis)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *given: Any, **options: Any) -> Any:
        # `a += b` passes `out`. Only the name is bound anew, since intervals never change.
        is_in_place = isinstance(given[0], Interval) and options.get("out", [None])[0] is given[0]
        if method != "__call__" or ufunc not in _UFUNCS or len(options) > is_in_place:
            raise _unsupported(f"this use of numpy.{ufunc.__name__}")
        with np.errstate(all="ignore"):
            return Interval(_UFUNCS[ufunc](*intervals.alike(*map(enclosure_of, given))))

    def __array_function__(self, function: Any, types: Any, given: Any, options: Any) -> Any:
        if function in (np.sum, np.max, np.min):
            return getattr(self, function.__name__)(*given[1:], **options)
        if function is np.linalg.norm and len(given) == 1 and options.keys() <= {"axis"}:
            return self._reduced(functions.norm, options.get("axis"))
        raise _unsupported(f"this use of numpy.{function.__name__}")

    def __array__(self, *given: Any, **options: Any) -> np.ndarray:
        raise _unsupported("conversion to plain numbers")

    def __bool__(self) -> bool:
        raise _unsupported("a test of truth")


def enclosure_of(given: Any) -> intervals.Interval:
    """Convert a user's interval, or exact numbers, to the verifier's own type."""
    if isinstance(given, Interval):
        return given._inner
    if isinstance(given, intervals.Interval):
        return given
    return intervals.Interval(np.asarray(given).astype(float, casting="safe"))

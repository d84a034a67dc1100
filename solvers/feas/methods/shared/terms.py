"""Parameters that may vary with the iteration k = 0, 1, ..., as users give them."""

import contextlib
import math
import re
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, TypeAdapter

from feas.errors import InputError
from feas.formulas import Formula, interpret
from feas.spec.fields import Positive, number

_LEADING = 32
_WINDOW = 16  # terms looked at together far out, so that an oscillation shows whole
_FAR_OF_FORMULA, _FAR_OF_CALLABLE = (10**5, 10**10, 10**15), (10**2, 10**4, 10**6)
_FALLING = 0.75  # 1 / log k falls by more than this from one far window to the next

_POSITIVE: TypeAdapter[float] = TypeAdapter(Positive)


def terms_of(given: Any) -> Any:
    """A float, an array, the text of a formula in k, or a callable."""
    if callable(given):
        return given
    if isinstance(given, str) and re.search(r"[k/*^(]", given):
        node = Formula({}, "k").sequence(given)
        return number(node.value[0]) if node.operation == "constant" else given
    if isinstance(given, list | tuple | np.ndarray) and np.ndim(given) and len(given):
        return np.array([number(term) for term in given]) if len(given) > 1 else number(given[0])
    return number(given[()] if isinstance(given, np.ndarray) else given)


def _positive_terms(given: Any) -> Any:
    terms = terms_of(given)
    return _POSITIVE.validate_python(terms) if isinstance(terms, float) else terms


Terms = Annotated[Any, PlainValidator(terms_of, json_schema_input_type=Any)]
"""A number; a list, whose last term repeats; a formula in k; or a callable of k."""

PositiveTerms = Annotated[Any, PlainValidator(_positive_terms, json_schema_input_type=Any)]
"""The same, where a number must be above 0."""


def _function_of(terms: Any) -> Callable[[int], float]:
    if not isinstance(terms, str):
        return lambda k: float(terms(k))
    node = Formula({}, "k").sequence(terms)
    return lambda k: float(interpret(node, np.zeros(1), float(k))[0])


class Survey:
    """What some terms show of a sequence: all of a list, or the first and a few far out."""

    def __init__(self, terms: Any, field: str) -> None:
        self._far: list[tuple[int, np.ndarray]] = []
        if isinstance(terms, float) and terms >= 0:  # the usual case, met in each random trial
            self.leading, self.least, self.most = np.array([terms]), terms, terms
            return
        if isinstance(terms, str) or callable(terms):
            term = _function_of(terms)
            self.leading = np.array([term(k) for k in range(_LEADING)])
            with contextlib.suppress(Exception):  # a callable need not reach so far
                self._far = [
                    (k, np.array([term(k + step) for step in range(_WINDOW)]))
                    for k in (_FAR_OF_CALLABLE if callable(terms) else _FAR_OF_FORMULA)
                ]
        else:
            self.leading = np.atleast_1d(terms)
        if not (np.isfinite(self.leading) & (self.leading >= 0)).all():
            message = "every term must be a finite number of 0 or more, from k = 0"
            raise InputError(message, (field,))
        seen = np.concatenate([self.leading, *(window for _, window in self._far)])
        self.least, self.most = max(0.0, float(np.nanmin(seen))), float(np.nanmax(seen))

    def _vanishes(self, measure: Callable[[int, np.ndarray], float]) -> bool:
        sizes = [measure(k, window) for k, window in self._far]
        return bool(sizes) and sizes[2] <= _FALLING * sizes[1] <= _FALLING**2 * sizes[0] < math.inf

    def comes_near(self, edge: float) -> bool:
        """Whether the terms seem to come arbitrarily near a number."""
        return self._vanishes(lambda k, window: abs(window - edge).min())

    def is_summable(self, distance_from: float = 0.0) -> bool:
        """Whether the sum seems finite, the terms falling faster than 1 / (k log k)."""
        if not self._far:
            return bool(self.leading[-1] == distance_from)
        return self._vanishes(lambda k, window: k * math.log(k) * abs(window - distance_from).max())

    def stays_within(self, high: float) -> bool:
        """Whether the terms keep some margin from 0 and from `high`."""
        inside = self.least > 0 and self.most < high
        return inside and not (self.comes_near(0) or self.comes_near(high))

"""Operations on scalars that each carry a proved bound on their error, compiled."""

import functools
import math
from typing import Any

import numpy as np
import scipy.sparse

from feas.native import Floats, Integers, Struct, inline, kernel
from feas.operators.external import is_matrix_free
from feas.verification.exact import EPSILON, UNDERFLOW
from feas.verification.functions import LN2_HEAD, LN2_TAIL, SERIES_ERROR

ADD, SUBTRACT, MULTIPLY, DIVIDE, LARGER, SMALLER, ABS, SQRT, ROOT, EXP, LOG = range(11)


class Steps(Struct):
    code: Integers  # the operation, the target and the two operands of each step
    length: int
    values: Floats
    errors: Floats
    results: Integers
    count: int
    tolerance: float
    is_open: Integers


@inline
def exp_series(a: float) -> float:
    twos = math.floor(a / math.log(2.0) + 0.5)
    rest, total = (a - twos * LN2_HEAD) - twos * LN2_TAIL, 1.0
    for k in range(14, 0, -1):
        total = 1.0 + total * rest / k
    return math.ldexp(total, twos)


@inline
def log_series(a: float) -> float:
    digits, twos = math.frexp(a)
    digits, twos = (2.0 * digits, twos - 1) if digits < 0.7071 else (digits, twos)
    ratio, total = (digits - 1.0) / (digits + 1.0), 0.0
    for k in range(11, -1, -1):
        total = 1.0 / (2 * k + 1) + total * ratio * ratio
    return twos * (LN2_HEAD + LN2_TAIL) + 2.0 * ratio * total


@inline
def _step(operation: int, a: float, by_a: float, b: float, by_b: float) -> tuple[float, float]:
    """The value, and its error before the last rounding. ROOT is that of a sum of squares."""
    if operation == ADD:
        return a + b, by_a + by_b
    if operation == SUBTRACT:
        return a - b, by_a + by_b
    if operation == MULTIPLY:
        return a * b, abs(a) * by_b + (abs(b) + by_b) * by_a
    if operation == LARGER:
        return max(a, b), max(by_a, by_b)
    if operation == SMALLER:
        return min(a, b), max(by_a, by_b)
    if operation == ABS:
        return abs(a), by_a
    if operation == DIVIDE and abs(b) > 2.0 * by_b:
        return a / b, 2.0 * (by_a + UNDERFLOW + abs(a / b) * by_b) / abs(b)
    if operation in (SQRT, ROOT) and a > 2.0 * by_a:
        return math.sqrt(a), by_a / math.sqrt(a)
    if operation == ROOT:
        return 0.0, 2.0 * math.sqrt(by_a)
    if operation == EXP and abs(a) < 600.0 and by_a < 0.5:
        value = exp_series(a)
        return value, value * (2.0 * by_a + SERIES_ERROR)
    if operation == LOG and a > 2.0 * by_a:
        value = log_series(a)
        return value, 2.0 * by_a / a + abs(value) * SERIES_ERROR
    return math.nan, math.nan


@kernel
def run_steps(steps: Steps) -> float:
    """The number of constraints left open."""
    code, values, errors, left = steps.code, steps.values, steps.errors, 0
    for k in range(0, 4 * steps.length, 4):
        a, b = code[k + 2], code[k + 3]
        value, error = math.nan, math.nan
        if abs(values[a]) + errors[a] + abs(values[b]) + errors[b] < 1e300:
            value, error = _step(code[k], values[a], errors[a], values[b], errors[b])
        values[code[k + 1]] = value
        errors[code[k + 1]] = (error + EPSILON * abs(value)) * (1 + 8 * EPSILON) + UNDERFLOW
    for k in range(steps.count):
        value, error = values[steps.results[k]], errors[steps.results[k]]
        steps.is_open[k] = not value + 2.0 * (error + EPSILON * abs(value)) <= steps.tolerance
        left += steps.is_open[k]
    return float(left)


class Unsuited(Exception):
    """The constraint is too large, or has an operation that is not compiled here."""


class StepWriter:
    """A vector is an array of the numbers of its scalars, of which x has the first."""

    def __init__(self, dim: int) -> None:
        self.values = [0.0] * dim
        self.code: list[tuple[int, ...]] = []
        self.room = 0  # the scalars that may still be added

    def _new(self, values: np.ndarray) -> np.ndarray:
        self.room -= values.size
        if self.room < 0:
            raise Unsuited
        self.values += values.ravel().tolist()
        return np.arange(len(self.values) - values.size, len(self.values)).reshape(values.shape)

    def data(self, values: Any) -> np.ndarray:
        if is_matrix_free(values) or math.prod(np.shape(values)) > self.room:
            raise Unsuited
        return self._new(
            values.toarray() if scipy.sparse.issparse(values) else np.atleast_1d(values)
        )

    def step(self, operation: int, a: np.ndarray, b: np.ndarray | None = None) -> np.ndarray:
        a, b = np.broadcast_arrays(a, a if b is None else b)
        targets = self._new(np.zeros(a.shape))
        self.code += [(operation, *each) for each in zip(targets.flat, a.flat, b.flat, strict=True)]
        return targets

    def folded(self, operation: int, a: np.ndarray) -> np.ndarray:
        """Along the last axis."""
        return np.atleast_1d(functools.reduce(functools.partial(self.step, operation), a.T))

    def dot(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return self.folded(ADD, self.step(MULTIPLY, a, b))

    def norm(self, a: np.ndarray) -> np.ndarray:
        return self.step(ROOT, self.dot(a, a))

    def minus(self, a: np.ndarray, values: Any) -> np.ndarray:
        return self.step(SUBTRACT, a, self.data(values))

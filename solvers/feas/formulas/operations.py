"""The operations of a formula inside the kernel, and their derivatives."""

import math

import numpy as np

from feas.native import Floats, inline
from feas.native.vectors import add_multiple, all_finite, dot, total_of

(
    ADD, SUBTRACT, MULTIPLY, SQUARE, DIVIDE, COPY, NEGATE, POWER, MODULO, LARGER, SMALLER,
    LESS, AT_MOST, EQUAL, ABS, SQRT, EXP, LOG, SIN, COS, TAN, ASIN, ACOS, ATAN, SINH, COSH, TANH,
    SIGN, FLOOR, HYPOT, LOG_ADD_EXP, RELATIVE_ENTROPY, SQUARE_OVER, SELECT,
    SUM, NORM, MAX, MIN, PROD, LOG_SUM_EXP, GEOMETRIC_MEAN,  # reductions come last
) = range(41)  # fmt: skip


# fmt: off
@inline
def _scalar(operation: int, a: float, b: float) -> float:
    """Sums and products pass on a pole or an overflow, and here it cannot turn finite again."""
    if not (math.isfinite(a) and math.isfinite(b)): return math.nan
    if operation == DIVIDE: return a / b
    if operation == COPY: return a
    if operation == NEGATE: return -a
    if operation == POWER: return a**b
    if operation == MODULO: return a % b
    if operation == LARGER: return max(a, b)
    if operation == SMALLER: return min(a, b)
    if operation == LESS: return 1.0 * (a < b)
    if operation == AT_MOST: return 1.0 * (a <= b)
    if operation == EQUAL: return 1.0 * (a == b)
    if operation == ABS: return abs(a)
    if operation == SQRT: return math.sqrt(a)
    if operation == EXP: return math.exp(a)
    if operation == LOG: return math.log(a)
    if operation == SIN: return math.sin(a)
    if operation == COS: return math.cos(a)
    if operation == TAN: return math.tan(a)
    if operation == ASIN: return math.asin(a)
    if operation == ACOS: return math.acos(a)
    if operation == ATAN: return math.atan(a)
    if operation == SINH: return math.sinh(a)
    if operation == COSH: return math.cosh(a)
    if operation == TANH: return math.tanh(a)
    if operation == SIGN: return np.sign(a)
    if operation == HYPOT: return math.hypot(a, b)
    if operation == LOG_ADD_EXP: return max(a, b) + math.log1p(math.exp(-abs(a - b)))
    if operation == RELATIVE_ENTROPY: return 0.0 if a == 0.0 and b else a * math.log(a / b)
    if operation == SQUARE_OVER: return a * a / b
    return np.floor(a)


@inline
def elementwise_slopes(operation: int, a: float, b: float, result: float) -> tuple[float, float]:
    """The derivatives by a and by b; at a kink, a subgradient."""
    if operation == ADD: return 1.0, 1.0
    if operation == SUBTRACT: return 1.0, -1.0
    if operation == MULTIPLY: return b, a
    if operation == SQUARE: return 2.0 * a, 0.0
    if operation == DIVIDE: return 1.0 / b, -result / b
    if operation == COPY: return 1.0, 0.0
    if operation == NEGATE: return -1.0, 0.0
    if operation == POWER:
        return b * a ** (b - 1.0) if b else 0.0, result * math.log(a) if a > 0.0 else 0.0
    if operation == MODULO: return 1.0, -np.floor(a / b)
    if operation in (LARGER, SMALLER): return 1.0 * (result == a), 1.0 * (result != a)
    if operation == ABS: return np.sign(a), 0.0
    if operation == SQRT: return 0.5 / result, 0.0
    if operation == EXP: return result, 0.0
    if operation == LOG: return 1.0 / a, 0.0
    if operation == SIN: return math.cos(a), 0.0
    if operation == COS: return -math.sin(a), 0.0
    if operation == TAN: return 1.0 + result * result, 0.0
    if operation == ASIN: return 1.0 / math.sqrt(1.0 - a * a), 0.0
    if operation == ACOS: return -1.0 / math.sqrt(1.0 - a * a), 0.0
    if operation == ATAN: return 1.0 / (1.0 + a * a), 0.0
    if operation == SINH: return math.cosh(a), 0.0
    if operation == COSH: return math.sinh(a), 0.0
    if operation == TANH: return 1.0 - result * result, 0.0
    if operation == HYPOT and result: return a / result, b / result
    if operation == LOG_ADD_EXP: return math.exp(a - result), math.exp(b - result)
    if operation == RELATIVE_ENTROPY: return math.log(a / b) + 1.0, -a / b
    if operation == SQUARE_OVER: return 2.0 * a / b, -result / b
    return 0.0, 0.0


@inline
def tangent(operation: int, a: float, b: float, floor: float) -> tuple[float, float, float]:
    """The value and slopes of the tangent taken with `floor` for an operand of 0 or less."""
    u, v = a if a > 0.0 else floor, b if b > 0.0 else floor
    if operation == LOG: return math.log(u) + (a - u) / u, 1.0 / u, 0.0
    if operation == SQUARE_OVER: return a / v * (2.0 * a - a / v * b), 2.0 * a / v, -(a / v) ** 2
    if operation == RELATIVE_ENTROPY:
        slope = math.log(u / v) + 1.0
        return slope * a - u / v * b, slope, -u / v
    exponent = 0.5 if operation == SQRT else b
    if exponent > 1.0 and a <= 0.0: return 0.0, 0.0, 0.0
    value = u**exponent
    return value + exponent * value * (a - u) / u, exponent * value / u, 0.0
# fmt: on


@inline
def elementwise(
    operation: int, target: Floats, a: Floats, a_stride: int, b: Floats, b_stride: int, size: int
) -> None:
    """A stride of 0 repeats a scalar. The commonest operations get loops of their own."""
    sign = -1.0 if operation == SUBTRACT else 1.0
    if operation > SQUARE:
        for j in range(size):
            target[j] = _scalar(operation, a[j * a_stride], b[j * b_stride])
    elif a_stride and b_stride:
        for j in range(size):
            target[j] = a[j] + sign * b[j] if operation <= SUBTRACT else a[j] * b[j]
    else:
        vector, number = (a, sign * b[0]) if a_stride else (b, a[0])
        sign = 1.0 if a_stride else sign
        for j in range(size):
            target[j] = number + sign * vector[j] if operation <= SUBTRACT else number * vector[j]


@inline
def arithmetic_backwards(
    adjoints: Floats, weights: Floats, scale: float, factors: Floats, by_entry: bool, size: int
) -> None:
    """adjoints += scale * weights * factors. A weight of 0 cancels an undefined factor too."""
    if by_entry:
        for j in range(size):
            adjoints[j] += scale * weights[j] * (factors[j] if weights[j] != 0.0 else 0.0)
    else:
        for j in range(size):
            adjoints[j] += weights[j] * (scale if weights[j] != 0.0 else 0.0)


@inline
def geometric_mean(a: Floats, weights: Floats, size: int, floor: float) -> tuple[float, float]:
    """The mean with `floor` for an entry of 0 or less, and the value at a of its tangent there."""
    total = change = 0.0
    for j in range(size):
        entry = floor if a[j] <= 0.0 < floor else a[j]
        total += weights[j] * math.log(entry)
        change += weights[j] * (a[j] / entry - 1.0) if entry != a[j] else 0.0
    return math.exp(total), math.exp(total) * (1.0 + change)


@inline
def reduce(operation: int, a: Floats, size: int) -> float:
    if operation == NORM:
        return math.sqrt(dot(a, a, size))
    if operation == SUM:
        return total_of(a, size)
    if not all_finite(a, size):
        return math.nan
    result = a[0]
    for j in range(1, size):
        if operation == PROD:
            result *= a[j]
        elif a[j] < result if operation == MIN else a[j] > result:
            result = a[j]
    if operation != LOG_SUM_EXP:
        return result
    total = 0.0
    for j in range(size):
        total += math.exp(a[j] - result)
    return result + math.log(total)


@inline
def reduce_backwards(
    operation: int, a: Floats, size: int, result: float, weight: float, adjoints: Floats
) -> None:
    if operation == NORM:
        add_multiple(adjoints, weight / result if result else 0.0, a, size)
        return
    if operation == SUM:
        for j in range(size):
            adjoints[j] += weight
        return
    for j in range(size):
        if operation == PROD:
            others = result / a[j] if a[j] else 1.0
            for k in range(0 if a[j] else size):
                others *= a[k] if k != j else 1.0
            adjoints[j] += weight * others
        elif operation == LOG_SUM_EXP:
            adjoints[j] += weight * math.exp(a[j] - result)
        elif a[j] == result:
            adjoints[j] += weight
            return

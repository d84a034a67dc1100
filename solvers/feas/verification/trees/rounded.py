"""Compiled interval arithmetic on pairs of doubles.

A result is moved outward only if it was rounded, so that a bound of exactly 0 stays 0. An infinite
end stands for "no bound", and a pair whose ends cross is empty.
"""

import math

from feas.native import fused_multiply_add, inline, subroutine
from feas.verification.rounding import LARGEST, SMALLEST

Pair = tuple[float, float]
EMPTY, WHOLE_LINE = (math.inf, -math.inf), (-math.inf, math.inf)

_LAST_DIGIT = 2.3e-16  # more than a unit in the last place, relative to any double
_TINY = 1e-280  # Below this, the error of a product may itself underflow.


@inline
def below(value: float) -> float:
    return value - (abs(value) * _LAST_DIGIT + SMALLEST)


@inline
def above(value: float) -> float:
    return -below(-value)


@inline
def sum_below(a: float, b: float) -> float:
    total = a + b
    if not math.isfinite(total):
        return LARGEST if total > 0.0 else -math.inf
    taken = total - a
    return total if (a - (total - taken)) + (b - taken) >= 0.0 else below(total)


@inline
def sum_above(a: float, b: float) -> float:
    return -sum_below(-a, -b)


@subroutine
def product_below(a: float, b: float) -> float:
    """A factor of 0 gives 0, even beside "no bound"."""
    if a == 0.0 or b == 0.0:
        return 0.0
    product = a * b
    if not math.isfinite(product):
        return LARGEST if product > 0.0 else -math.inf
    if abs(product) < _TINY:
        return 0.0 if (a > 0.0) == (b > 0.0) else -2.0 * _TINY
    return product if fused_multiply_add(a, b, -product) >= 0.0 else below(product)


@inline
def product_above(a: float, b: float) -> float:
    return -product_below(-a, b)


@inline
def negated(a: Pair) -> Pair:
    return -a[1], -a[0]


@inline
def shifted(a: Pair, number: float) -> Pair:
    return sum_below(a[0], number), sum_above(a[1], number)


@inline
def scaled(a: Pair, factor: float) -> Pair:
    low, high = a if factor >= 0.0 else (a[1], a[0])
    return product_below(low, factor), product_above(high, factor)


@inline
def hull(a: Pair, b: Pair) -> Pair:
    return min(a[0], b[0]), max(a[1], b[1])


@inline
def common(a: Pair, b: Pair) -> Pair:
    low, high = max(a[0], b[0]), min(a[1], b[1])
    return (low, high) if low <= high else EMPTY


@subroutine
def times(a: Pair, b: Pair) -> Pair:
    return hull(scaled(a, b[0]), scaled(a, b[1]))


@subroutine
def reciprocal_of(a: float) -> Pair:
    """Of a number of 0 or more. At 0 and at infinity it is the limit."""
    quotient = 1.0 / a
    if not _TINY < quotient < 1.0 / _TINY:
        return (0.5 / _TINY, math.inf) if quotient > 1.0 or a == 0.0 else (0.0, 2.0 * _TINY)
    error = fused_multiply_add(quotient, a, -1.0)
    low = below(quotient) if error > 0.0 else quotient
    return low, above(quotient) if error < 0.0 else quotient


@subroutine
def over(a: Pair, b: Pair) -> Pair:
    """a / b, for the positive numbers of b."""
    return times(a, (reciprocal_of(b[1])[0], reciprocal_of(max(b[0], 0.0))[1]))


@inline
def middle_of(low: float, high: float) -> float:
    """A number between the ends. An unbounded interval is cut at 0, and then ever further out."""
    if math.isfinite(low) and math.isfinite(high):
        return low / 2 + high / 2
    if low < 0.0 < high:
        return 0.0
    return min(4.0 * low + 1.0, LARGEST) if low >= 0.0 else max(4.0 * high - 1.0, -LARGEST)

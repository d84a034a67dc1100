"""Compiled enclosures of elementary functions at a point, by series with proved errors.

No accuracy is assumed of the C library, beyond IEEE's square root.
"""

import math

from feas.native import fused_multiply_add, inline, subroutine
from feas.verification.functions import QUARTER_TURN_HEAD, QUARTER_TURN_TAIL, SERIES_ERROR
from feas.verification.rounding import LARGEST
from feas.verification.scalar_steps import exp_series, log_series
from feas.verification.trees.rounded import (
    Pair,
    above,
    below,
    product_above,
    product_below,
    reciprocal_of,
    scaled,
)

_MOST_FACTORS = 64  # of a whole power that is multiplied out
# At 6 the tail is under 1e-40, and each term rounds 4 times.
_ERF_TERMS, _ERF_ERROR = 160, 2.0**-40
_UNDERFLOW = 1e-300


@inline
def _near(value: float, error: float) -> Pair:
    """The margin of each stated error covers the rounding of these two sums."""
    return value - error, value + error


@subroutine
def exp_of(a: float) -> Pair:
    if abs(a) > 690.0:
        return (0.0, 1e-299) if a < 0.0 else (1e299, math.inf)
    value = exp_series(a)
    return _near(value, 2.0 * SERIES_ERROR * value if a else 0.0)


@subroutine
def log_of(a: float) -> Pair:
    """Of a number of 0 or more. At 0 and at infinity it is the limit."""
    if not 0.0 < a < math.inf:
        return (709.0, math.inf) if a > 0.0 else (-math.inf, -LARGEST)
    value = log_series(a)
    return _near(value, 2.0 * SERIES_ERROR * abs(value))


@subroutine
def power_of(a: float, exponent: float) -> Pair:
    """Of a base of 0 or more. At 0 and at infinity it is the limit, and 0^0 is 1."""
    if exponent == 0.0:
        return 1.0, 1.0
    if a == 0.0 or a == math.inf:
        return (0.0, 0.0) if (a == 0.0) == (exponent > 0.0) else (LARGEST, math.inf)
    if exponent == 0.5 and a > 1e-250:
        root = math.sqrt(a)
        error = fused_multiply_add(root, root, -a)
        return below(root) if error > 0.0 else root, above(root) if error < 0.0 else root
    if abs(exponent) <= _MOST_FACTORS and exponent == math.floor(exponent):
        low = high = a
        for _ in range(int(abs(exponent)) - 1):
            low, high = product_below(low, a), product_above(high, a)
        return (low, high) if exponent > 0.0 else (reciprocal_of(high)[0], reciprocal_of(low)[1])
    low, high = scaled(log_of(a), exponent)
    return exp_of(low)[0], exp_of(high)[1]


@subroutine
def sine_of(a: float, quarters: int) -> Pair:
    """sin(a + quarters π/2), for |a| <= LARGEST_ANGLE."""
    turns = math.floor(a / QUARTER_TURN_HEAD + 0.5)
    rest = (a - turns * QUARTER_TURN_HEAD) - turns * QUARTER_TURN_TAIL
    quadrant, total = (turns + quarters) % 4, 1.0
    for k in range(20 - quadrant % 2, 0, -2):  # the series of the cosine in an odd quadrant
        total = 1.0 - total * rest * rest / (k * (k + 1))
    value = (total if quadrant % 2 else total * rest) * (1.0 if quadrant < 2 else -1.0)
    return _near(value, SERIES_ERROR if a else 0.0)


@subroutine
def atan_of(a: float) -> Pair:
    ratio = 1.0 / abs(a) if abs(a) > 1.0 else abs(a)
    for _ in range(2):  # each halves the angle, and leaves a tangent under 0.2
        ratio /= 1.0 + math.sqrt(1.0 + ratio * ratio)
    total = 0.0
    for k in range(13, -1, -1):
        total = 1.0 / (2 * k + 1) - total * ratio * ratio
    value = math.pi / 2 - 4.0 * ratio * total if abs(a) > 1.0 else 4.0 * ratio * total
    return _near(math.copysign(value, a), SERIES_ERROR * value + _UNDERFLOW if a else 0.0)


@subroutine
def erf_of(a: float) -> Pair:
    """By the series of positive terms (Abramowitz and Stegun 1964, 7.1.6). Past 6, erf is flat."""
    size, total = min(abs(a), 6.0), 1.0
    for k in range(_ERF_TERMS, 0, -1):
        total = 1.0 + total * 2.0 * size * size / (2 * k + 1)
    value = 2.0 / math.sqrt(math.pi) * exp_series(-size * size) * size * total
    return _near(math.copysign(value, a), _ERF_ERROR * value + _UNDERFLOW if a else 0.0)

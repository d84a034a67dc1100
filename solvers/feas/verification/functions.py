"""Enclosures of elementary functions.

No accuracy is assumed of the C library. In doubles, exp, log and many sines at once are series
with a proved error, and the square root is IEEE's. The rest is Arb's, through python-flint.
"""

import math
import threading
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from feas.verification.intervals import Interval, alike, hull, maximum, minimum, where
from feas.verification.rounding import LARGEST, SMALLEST, above, below, each

_BITS = 256  # for exact arithmetic: far more than a double's 53, at little more cost
_flint_precision = threading.Lock()  # flint keeps one for the whole process

# ln 2 in two parts, of which the first has 32 bits, so that its small multiples are exact.
LN2_HEAD, LN2_TAIL = 0.6931471803691238, 1.9082149292705877e-10
# Horner's rule on either series loses under 64 units of roundoff, and the tail under one.
SERIES_ERROR = 2.0**-46
_EXP_SERIES = [1 / math.factorial(k) for k in range(14, -1, -1)]
_ATANH_SERIES = [1 / (2 * k + 1) for k in range(11, -1, -1)]
_COS_SERIES = [(-1) ** k / math.factorial(2 * k) for k in range(10, -1, -1)]
_SIN_SERIES = [(-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1)]
# π/2 in two parts. The first has 33 bits, so that its multiples up to the largest angle are exact.
QUARTER_TURN_HEAD, QUARTER_TURN_TAIL, LARGEST_ANGLE = 1.5707963267341256, 6.077100506506192e-11, 1e5
_LARGEST_WHOLE_POWER = 2.0**53
_MOST_BY_ARB = 2000


def _by_arb(function: Callable[[Any], Any], lo: np.ndarray, hi: np.ndarray) -> Interval:
    """The function over [lo, hi], entry by entry."""
    import flint

    exact = lo.dtype == object

    def ball(value: Any) -> Any:
        if isinstance(value, float):
            return flint.arb(value)
        return flint.arb(flint.fmpq(value.numerator, value.denominator))

    def end_below(result: Any) -> Any:
        end = result.lower()
        if not end.is_finite() or end < -LARGEST:
            return -math.inf
        if end > LARGEST:
            return Fraction(LARGEST) if exact else LARGEST
        if not exact:
            near = float(end)
            return near if near <= end else math.nextafter(near, -math.inf)
        digits, exponent = map(int, end.man_exp())
        if exponent < -9999:
            return Fraction(min(digits, 0), 1 << 9999)
        return digits * Fraction(2) ** exponent

    def enclose(low: Any, high: Any) -> Any:
        return function(ball(low) if low == high else ball(low).union(ball(high)))

    with _flint_precision, flint.ctx.workprec(_BITS if exact else 64):
        results = each(enclose, lo, hi)
        lows, highs = each(end_below, results), each(lambda value: -end_below(-value), results)
    return Interval(lows.astype(lo.dtype), highs.astype(lo.dtype))


def rising(function: Callable[[Any], Any], u: Interval, defined: Any = True) -> Interval:
    """A rising function of Arb's balls, from its values at the two ends."""
    low = _by_arb(function, u.lo, u.lo)
    high = low if u.hi is u.lo else _by_arb(function, u.hi, u.hi)
    return Interval(low.lo, high.hi, u.defined & defined)


def clipped(u: Interval, low: float, high: float = math.inf) -> Interval:
    return maximum(u if high == math.inf else minimum(u, high), low)


def sqrt(u: Interval) -> Interval:
    inside = clipped(u, 0.0)
    if u.exact:
        return rising(lambda ball: ball.sqrt(), inside, u.lo >= 0)
    lo, hi = below(np.sqrt(inside.lo), False), above(np.sqrt(inside.hi), False)
    return Interval(lo, hi, u.defined & (u.lo >= 0))


def exp(u: Interval) -> Interval:
    if u.exact:
        return clipped(rising(lambda ball: ball.exp(), u), 0.0)
    ends = np.clip([u.lo, u.hi], -750.0, 710.0)
    twos = np.rint(ends / math.log(2))
    series = np.polyval(_EXP_SERIES, (ends - twos * LN2_HEAD) - twos * LN2_TAIL)
    lo, hi = Interval.around(series, SERIES_ERROR * series).lo[0], series[1] * (1 + SERIES_ERROR)
    lo, hi = np.ldexp(lo, twos[0].astype(int)), np.ldexp(hi, twos[1].astype(int))
    return Interval(below(lo, False), np.maximum(above(hi, False), SMALLEST), u.defined)


def log(u: Interval) -> Interval:
    if u.exact:
        inside = rising(lambda ball: ball.log(), clipped(u, 0.0), u.lo > 0)
        return where(u.hi > 0, inside, Interval(-math.inf, -LARGEST, False))
    ends = np.clip([u.lo, u.hi], SMALLEST, LARGEST)
    digits, twos = np.frexp(ends)
    small = digits < math.sqrt(0.5)
    digits, twos = np.where(small, 2 * digits, digits), twos - small
    ratio = (digits - 1) / (digits + 1)
    value = twos * math.log(2) + 2 * ratio * np.polyval(_ATANH_SERIES, ratio * ratio)
    near = Interval.around(value, SERIES_ERROR * np.abs(value))
    hi = np.where(u.hi > 0, np.where(u.hi < np.inf, near.hi[1], np.inf), -LARGEST)
    return Interval(np.where(u.lo > 0, near.lo[0], -np.inf), hi, u.defined & (u.lo > 0))


def norm(u: Interval, axis: int = -1) -> Interval:
    return sqrt(u.square().sum(axis))


def _whole_power(base: Interval, exponents: np.ndarray) -> Interval:
    remaining, factor = np.abs(exponents), abs(base)
    size = base.like(np.ones(np.broadcast_shapes(base.shape, exponents.shape)))
    while remaining.any():
        size = where(remaining % 2 == 1, size * factor, size)
        remaining, factor = remaining // 2, factor.square()
    signed = where(base.lo >= 0, size, where(base.hi <= 0, -size, hull(size, -size)))
    result = where(exponents % 2 == 1, signed, size)
    return where(exponents < 0, result.reciprocal(), result) if (exponents < 0).any() else result


def power(base: Any, exponent: Any) -> Interval:
    """A negative base needs a whole exponent, and a base of 0 one of 0 or more; 0^0 is 1."""
    base, exponent = alike(base, exponent)
    near, is_number = exponent.middle, exponent.lo == exponent.hi
    whole = is_number & (exponent.lo == np.floor(near)) & (np.abs(near) <= _LARGEST_WHOLE_POWER)
    defined = base.defined & exponent.defined
    if whole.all():
        return _whole_power(base, near).provided(defined)
    if np.all(is_number & (exponent.lo == 0.5)):
        return sqrt(base + 0 * exponent)
    result = where((base.hi == 0) & (exponent.lo > 0), 0.0, exp(exponent * log(base)))
    result = where((base.lo < 0) & ~is_number, Interval(-np.inf, np.inf), result.where_defined())
    result = result.provided((base.lo > 0) | ((base.lo == 0) & (exponent.lo > 0)))
    if whole.any():
        result = where(whole, _whole_power(base, np.where(whole, near, 0.0)), result)
    return result.provided(defined)


def is_many(u: Interval) -> bool:
    """Whether Arb's sharper enclosures, at some 15 µs each, should wait until there is a doubt."""
    return not u.exact and u.lo.size > _MOST_BY_ARB


def _sine_by_series(u: Interval, quarters: int) -> Interval:
    """sin(u + quarters π/2), whose slope is at most 1."""
    is_near = abs(u).hi <= LARGEST_ANGLE
    at = np.where(is_near, u.lo, 0.0)
    turns = np.rint(at / QUARTER_TURN_HEAD)
    rest, quadrant = (
        (at - turns * QUARTER_TURN_HEAD) - turns * QUARTER_TURN_TAIL,
        (turns + quarters) % 4,
    )
    even, odd = (np.polyval(series, rest * rest) for series in (_COS_SERIES, _SIN_SERIES))
    value = np.where(quadrant % 2, even, rest * odd) * np.where(quadrant < 2, 1, -1)
    radius = np.where(is_near, (Interval(u.hi) - u.lo + SERIES_ERROR).hi, 2.0)
    return clipped(Interval.around(value, radius), -1.0, 1.0).provided(u.defined)


def sin(u: Interval) -> Interval:
    if is_many(u):
        return _sine_by_series(u, 0)
    return clipped(_by_arb(lambda ball: ball.sin(), u.lo, u.hi), -1.0, 1.0).provided(u.defined)


def cos(u: Interval) -> Interval:
    if is_many(u):
        return _sine_by_series(u, 1)
    return clipped(_by_arb(lambda ball: ball.cos(), u.lo, u.hi), -1.0, 1.0).provided(u.defined)


def floor(u: Interval) -> Interval:
    ends = (
        each(lambda end: end if isinstance(end, float) else Fraction(end // 1), side)
        if u.exact
        else np.floor(side)
        for side in (u.lo, u.hi)
    )
    return Interval(next(ends), next(ends), u.defined)


def sign(u: Interval) -> Interval:
    lo, hi = (1.0 * (side > 0) - (side < 0) for side in (u.lo, u.hi))
    return u.like(Interval(lo, hi, u.defined))


def shrunk_direction(vectors: np.ndarray) -> np.ndarray:
    """Each vector of the last axis over its length, shortened so as to be surely at most 1 long."""
    scaled = vectors / np.abs(vectors).max(axis=-1, keepdims=True, initial=SMALLEST)
    lengths = norm(Interval(scaled)).upper[..., None] * (1 + 2.0**-50)
    return np.where(np.count_nonzero(scaled, -1, keepdims=True) > 1, scaled / lengths, scaled)

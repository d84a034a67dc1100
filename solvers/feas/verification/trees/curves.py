"""Functions of one number over an interval: their ranges, slopes, preimages and linear bounds.

A range holds wherever the function is defined, and is empty if that is nowhere.
"""

import math

import numpy as np

from feas.native import Floats, inline, kernel, subroutine
from feas.verification.functions import LARGEST_ANGLE
from feas.verification.trees.elementary import (
    atan_of,
    erf_of,
    exp_of,
    log_of,
    power_of,
    sine_of,
)
from feas.verification.trees.kinds import (
    ATAN,
    COS,
    ENTROPY,
    ERF,
    EVEN_POWER,
    EXP,
    FLOOR,
    LOG,
    ODD_POWER,
    ROOT_POWER,
    SIGN,
    SIN,
)
from feas.verification.trees.rounded import (
    EMPTY,
    WHOLE_LINE,
    Pair,
    common,
    hull,
    middle_of,
    negated,
    over,
    reciprocal_of,
    scaled,
    shifted,
    sum_above,
    sum_below,
    times,
)

_NONNEGATIVE = (0.0, math.inf)
_TURN_ERROR = 1e-9  # of an angle in quarter turns; far above its rounding
_BELOW_1_BY_E, _ABOVE_1_BY_E = 0.36787944117144, 0.36787944117145
_ERF_SLOPE = (1.12837916709551, 1.12837916709552)  # 2 / √π
_SHAVINGS = 16  # halvings at each end, for a function with no inverse here
MOST_PIECES = 60  # into which one linear bound may cut its interval
_CLOSE_ENOUGH = 1e-9  # of a linear bound, relative to its size
_TOUCH_WIDTH = 1e-6  # of the piece about a tangent's point; the bound loses its square


@subroutine
def _magnitude_power(a: Pair, exponent: float) -> Pair:
    """Over numbers of 0 or more."""
    if a[0] > a[1] or (exponent < 0.0 and a[1] == 0.0):
        return EMPTY
    least, most = a if exponent > 0.0 else (a[1], a[0])
    return power_of(least, exponent)[0], power_of(most, exponent)[1]


@subroutine
def _power_range(kind: int, exponent: float, a: Pair) -> Pair:
    if kind == ROOT_POWER or a[0] >= 0.0:
        return _magnitude_power(common(a, _NONNEGATIVE), exponent)
    left = _magnitude_power((max(-a[1], 0.0), -a[0]), exponent)
    right = _magnitude_power((0.0, a[1]), exponent) if a[1] > 0.0 else EMPTY
    return hull(left if kind == EVEN_POWER else negated(left), right)


@subroutine
def _sine_range(a: Pair, quarters: int) -> Pair:
    if not (max(-a[0], a[1]) <= LARGEST_ANGLE and a[1] - a[0] < 7.0):
        return -1.0, 1.0
    low, high = hull(sine_of(a[0], quarters), sine_of(a[1], quarters))
    first = math.ceil(a[0] / (math.pi / 2) - _TURN_ERROR)
    for turn in range(first, math.floor(a[1] / (math.pi / 2) + _TURN_ERROR) + 1):
        high = 1.0 if (turn + quarters) % 4 == 1 else high
        low = -1.0 if (turn + quarters) % 4 == 3 else low
    return max(low, -1.0), min(high, 1.0)


@inline
def _entropy_range(a: Pair) -> Pair:
    """Of a log a, which is 0 at 0, and least at 1/e."""
    low, high = hull(scaled(log_of(a[0]), a[0]), scaled(log_of(a[1]), a[1]))
    return -_ABOVE_1_BY_E if a[0] < _ABOVE_1_BY_E and a[1] > _BELOW_1_BY_E else low, high


@subroutine
def curve_range(kind: int, exponent: float, a: Pair) -> Pair:
    if kind <= ROOT_POWER:
        return _power_range(kind, exponent, a)
    if kind == EXP:
        return exp_of(a[0])[0], exp_of(a[1])[1]
    if kind == LOG:
        return (log_of(max(a[0], 0.0))[0], log_of(a[1])[1]) if a[1] > 0.0 else EMPTY
    if kind == ENTROPY:
        return _entropy_range((max(a[0], 0.0), a[1])) if a[1] >= 0.0 else EMPTY
    if kind in (SIN, COS):
        return _sine_range(a, int(kind == COS))
    if kind == ATAN:
        return atan_of(a[0])[0], atan_of(a[1])[1]
    if kind == ERF:
        return max(erf_of(a[0])[0], -1.0), min(erf_of(a[1])[1], 1.0)
    return (np.floor(a[0]), np.floor(a[1])) if kind == FLOOR else (np.sign(a[0]), np.sign(a[1]))


@subroutine
def curve_slopes(kind: int, exponent: float, a: Pair) -> Pair:
    """Over an interval within the closure of the domain; the whole line across a pole or a jump."""
    slopes = EMPTY
    if kind <= ROOT_POWER:
        if not (exponent < 0.0 and a[0] < 0.0 < a[1]):
            other = kind if kind == ROOT_POWER else EVEN_POWER + ODD_POWER - kind
            low, high = sum_below(exponent, -1.0), sum_above(exponent, -1.0)
            slopes = _power_range(other, low, a)
            slopes = slopes if low == high else hull(slopes, _power_range(other, high, a))
            slopes = scaled(slopes, exponent) if slopes[0] <= slopes[1] else EMPTY
    elif kind == EXP:
        slopes = curve_range(EXP, 0.0, a)
    elif kind == LOG:
        slopes = over((1.0, 1.0), a)
    elif kind == ENTROPY:
        slopes = shifted((log_of(a[0])[0], log_of(a[1])[1]), 1.0)
    elif kind in (SIN, COS):
        slopes = _sine_range(a, 1 + int(kind == COS))
    elif kind == ATAN:
        slopes = over((1.0, 1.0), shifted(_power_range(EVEN_POWER, 2.0, a), 1.0))
    elif kind == ERF:
        slopes = times(curve_range(EXP, 0.0, negated(_power_range(EVEN_POWER, 2.0, a))), _ERF_SLOPE)
    else:
        low, high = curve_range(kind, 0.0, a)
        slopes = (0.0, 0.0) if low == high else EMPTY
    return slopes if slopes[0] <= slopes[1] else WHOLE_LINE


@subroutine
def _magnitude_root(values: Pair, exponent: float) -> Pair:
    """The numbers of 0 or more whose power lies among the values."""
    low, high = reciprocal_of(abs(exponent))
    values, sign = common(values, _NONNEGATIVE), math.copysign(1.0, exponent)
    if not 0.0 < low <= high < math.inf:
        return _NONNEGATIVE
    roots = _magnitude_power(values, sign * low)
    return roots if low == high else hull(roots, _magnitude_power(values, sign * high))


@inline
def _shaved(kind: int, values: Pair, a: Pair) -> Pair:
    """Cut from each end what cannot reach the values."""
    (low, high), inner = a, a[1]
    for step in range(2 * _SHAVINGS):
        from_below = step < _SHAVINGS
        if step % _SHAVINGS == 0:
            inner = high if from_below else low
        cut = middle_of(low, inner) if from_below else middle_of(inner, high)
        reach = curve_range(kind, 0.0, (low, cut) if from_below else (cut, high))
        if reach[0] <= values[1] and values[0] <= reach[1]:
            inner = cut
        else:
            low, high = (cut, high) if from_below else (low, cut)
    return low, high


@subroutine
def curve_preimage(kind: int, exponent: float, values: Pair, a: Pair) -> Pair:
    """The part of `a` on which the function may be defined and lie among the values."""
    if kind <= ROOT_POWER:
        right = _magnitude_root(values, exponent)
        left = _magnitude_root(negated(values), exponent) if kind == ODD_POWER else right
        return hull(common(a, right), EMPTY if kind == ROOT_POWER else common(a, negated(left)))
    if kind in (EXP, LOG):
        return common(a, curve_range(EXP + LOG - kind, 0.0, values))
    if kind == FLOOR:
        return common(a, (values[0], sum_above(values[1], 1.0)))
    if kind == SIGN:
        return common(a, (0.0 if values[0] >= 0.0 else a[0], 0.0 if values[1] <= 0.0 else a[1]))
    a = common(a, _NONNEGATIVE) if kind == ENTROPY else a
    low, high = curve_range(kind, 0.0, a) if a[0] <= a[1] else values
    return a if values[0] <= low and high <= values[1] else _shaved(kind, values, a)


@subroutine
def _least_on(kind: int, exponent: float, a: Pair, sign: float, slope: float) -> float:
    """Of sign * (f(a) - slope * a), with the two terms bounded apart."""
    values = curve_range(kind, exponent, a)
    if values[0] > values[1]:
        return -math.inf
    return sum_below(values[0] if sign > 0.0 else -values[1], scaled(a, -sign * slope)[0])


@kernel
def least_of_curve(
    kind: int,
    exponent: float,
    low: float,
    high: float,
    sign: float,
    slope: float,
    touch: float,
    pieces: Floats,
) -> float:
    """A lower bound on sign * (f(a) - slope * a) over [low, high].

    The interval is cut until the function is monotone on each piece, or the mean value theorem is
    sharp enough there. `touch` says where to cut first, and the bound holds whatever it is.
    """
    low = max(low, 0.0) if kind in (ROOT_POWER, LOG, ENTROPY) else low
    pieces[0], count = low, 0
    for side in (-1.0, 1.0):
        cut = touch + side * _TOUCH_WIDTH * (abs(touch) + 1e-3)
        if pieces[count] < cut < high:
            count += 1
            pieces[count] = cut
    least, best, cuts = math.inf, math.inf, 0
    while count >= 0:  # The pieces are taken from the right, and `pieces` has their left ends.
        a = pieces[count], high
        rises = scaled(shifted(curve_slopes(kind, exponent, a), -slope), sign)
        point = a[0] if rises[0] >= 0.0 else a[1] if rises[1] <= 0.0 else middle_of(a[0], a[1])
        point = point if math.isfinite(point) else middle_of(a[0], a[1])
        value = _least_on(kind, exponent, (point, point), sign, slope)
        best = min(best, value) if value > -math.inf else best
        bound = sum_below(value, times(rises, shifted(a, -point))[0])
        if bound < value:
            bound = max(bound, _least_on(kind, exponent, a, sign, slope))
        is_loose = bound < best - _CLOSE_ENOUGH * abs(best)
        if is_loose and cuts < MOST_PIECES and a[0] < point < a[1]:
            count, cuts = count + 1, cuts + 1
            pieces[count] = point
        else:
            least, high, count = min(least, bound), a[0], count - 1
    return least

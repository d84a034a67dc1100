"""Compiled conversion of decimal numbers, with the very result of Python's `float`.

The digits and the power of ten are each held as a sum of two doubles, so their product is known to
about 100 bits. If that leaves the rounding in doubt, the number is left to Python.
"""

import functools
import math
from fractions import Fraction

import numpy as np

from feas.applications.programs.files.bulk.names import Bytes
from feas.native import Floats, fused_multiply_add, inline, subroutine

PLUS, MINUS, POINT, ZERO, NINE = b"+-.09"
LOWER_CASE = 32  # the bit that makes a letter small

_D, _E = b"de"
_REACH = 250  # Within this exponent, nothing overflows and no low part underflows.
_FULL = 10**17  # One more digit still fits in 64 bits.
_SLACK = 2.0**-80  # far above the relative error, and far below half a unit in the last place


@functools.cache
def powers_of_ten() -> np.ndarray:
    """The high and the low part of each, from the least."""
    powers = (Fraction(10) ** exponent for exponent in range(-_REACH, _REACH + 1))
    return np.array([(float(each), float(each - Fraction(float(each)))) for each in powers]).ravel()


@inline
def is_digit(byte: int) -> bool:
    return ZERO <= byte <= NINE


@inline
def _rounded(digits: int, fraction: float, exponent: int, powers: Floats) -> float:
    """(digits + fraction) 10^exponent, or NaN."""
    if abs(exponent) > _REACH:
        return math.nan
    high = float(digits)
    low = float(digits - int(high)) + fraction
    power, rest = powers[2 * (exponent + _REACH)], powers[2 * (exponent + _REACH) + 1]
    product = high * power
    error = fused_multiply_add(high, power, -product) + (high * rest + low * power)
    # The digits beyond the eighteenth are known to 50 bits, which is 106 bits of the whole.
    slack = _SLACK * product
    value = product + (error + slack)
    return value if value == product + (error - slack) else math.nan


@subroutine
def unsigned_number(text: Bytes, at: int, takes_d: bool, powers: Floats) -> tuple[float, int]:
    """The number that starts here, or NaN, and its end. With `takes_d`, 1D2 is 1E2."""
    digits = exponent = count = 0
    fraction, weight, has_point = 0.0, 1.0, False
    while is_digit(text[at]) or (text[at] == POINT and not has_point):
        if text[at] == POINT:
            has_point = True
        elif digits < _FULL:
            digits, count = 10 * digits + (text[at] - ZERO), count + 1
            exponent -= has_point
        else:
            weight /= 10
            fraction += weight * (text[at] - ZERO)
            exponent += not has_point
        at += 1
    letter = text[at] | LOWER_CASE
    if letter == _E or (takes_d and letter == _D):
        end, stated = at + 1 + (text[at + 1] == PLUS or text[at + 1] == MINUS), 0
        if is_digit(text[end]):
            while is_digit(text[end]):
                stated, end = min(10 * stated + (text[end] - ZERO), _FULL), end + 1
            exponent, at = exponent + (-stated if text[at + 1] == MINUS else stated), end
    return _rounded(digits, fraction, exponent, powers) if count else math.nan, at

"""Affine bounds on each function that a convex formula is built from.

Each is an inequality that holds for any slope in the function's range, so slopes are plain doubles
taken from a hint, and only the constant is enclosed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.special

from feas.formulas.convex_forms import WEIGHT_ROUNDING
from feas.verification.functions import exp, log, power, shrunk_direction, sqrt
from feas.verification.intervals import Interval, maximum, where

Lift = Callable[[Any], Interval]

# Weights within WEIGHT_ROUNDING of adding up to 1, each perhaps rounded, move a mean of numbers
# below 1e308 by less than these from the mean whose weights add up to 1 exactly.
_MEAN_SHARE, _MEAN_FLOOR = 1e-12, 1e-290


@dataclass(frozen=True)
class Tangent:
    """sign * f(operands) >= sign * (Σ slopes * operands + constant), with sign 1 if f is convex.

    `needs` is the number of an operand that must be nonnegative, if f's domain does not say so.
    """

    sign: int
    slopes: tuple[Interval, ...]
    constant: Interval | float = 0.0
    needs: int | None = None


def _entropy(p: Interval) -> Interval:
    return -(p * log(p).where_defined())


def _floored(u: np.ndarray, floor: float) -> np.ndarray:
    return np.where(u > 0, u, floor)


def _extreme(sign: int) -> Callable[..., Tangent]:
    def tangent(like: Lift, floor: float, a: np.ndarray, b: np.ndarray | None = None) -> Tangent:
        if b is None:
            return Tangent(sign, (like(1.0 * (np.arange(len(a)) == (sign * a).argmax())),))
        first = 1.0 * (sign * a >= sign * b)
        return Tangent(sign, (like(first), like(1 - first)))

    return tangent


def _exp(like: Lift, floor: float, u: np.ndarray) -> Tangent:
    slope = like(np.exp(u))
    return Tangent(1, (slope,), slope + _entropy(slope))


def _log(like: Lift, floor: float, u: np.ndarray) -> Tangent:
    slope = like(1 / _floored(u, floor))
    return Tangent(-1, (slope,), -1 - log(slope))


def _cosh(like: Lift, floor: float, u: np.ndarray) -> Tangent:
    size = like(np.abs(np.sinh(u)))
    root = sqrt(size.square() + 1)
    return Tangent(1, (size * np.sign(u),), root - size * log(size + root))


def power_tangent(like: Lift, floor: float, u: np.ndarray, exponent: float) -> Tangent:
    if exponent == 1:
        return Tangent(0, (like(1.0),))
    is_even = exponent > 0 and exponent % 2 == 0
    at = u if is_even else _floored(u, 0.0 if exponent > 1 else floor)
    slope, p = like(exponent * at ** (exponent - 1)), like(exponent)
    constant = (1 - p) * power(abs(slope / p), p / (p - 1))
    needs = None if is_even or exponent % 1 else 0
    return Tangent(-1 if 0 < exponent < 1 else 1, (slope,), constant, needs)


def exponential_tangent(like: Lift, base: Interval, u: np.ndarray) -> Tangent:
    """Of base^u = exp(u log base)."""
    value = like(base.middle**u)
    return Tangent(1, (like(0.0), value * log(base)), value + _entropy(value))


def _hypot(like: Lift, floor: float, a: np.ndarray, b: np.ndarray) -> Tangent:
    unit = shrunk_direction(np.stack(np.broadcast_arrays(a, b), axis=-1))
    return Tangent(1, (like(unit[:, 0]), like(unit[:, 1])))


def _log_sum_exp(like: Lift, floor: float, u: np.ndarray) -> Tangent:
    sizes = like(scipy.special.softmax(u))
    shares = sizes / sizes.sum()
    return Tangent(1, (shares,), _entropy(shares).sum())


def _log_add_exp(like: Lift, floor: float, a: np.ndarray, b: np.ndarray) -> Tangent:
    first, second = like(scipy.special.expit(a - b)), like(scipy.special.expit(b - a))
    shares = first / (first + second), second / (first + second)
    return Tangent(1, shares, _entropy(shares[0]) + _entropy(shares[1]))


def _relative_entropy(like: Lift, floor: float, a: np.ndarray, b: np.ndarray) -> Tangent:
    slope = like(np.log(_floored(a, floor) / _floored(b, floor)) + 1)
    return Tangent(1, (slope, -like(exp(slope - 1).upper)), needs=1)


def _square_over(like: Lift, floor: float, a: np.ndarray, b: np.ndarray) -> Tangent:
    ratio = like(a / _floored(b, floor))
    return Tangent(1, (2 * ratio, -ratio.square()), needs=1)


def _geometric_mean(like: Lift, floor: float, u: np.ndarray, weights: np.ndarray) -> Tangent:
    """The inequality of the means, with a further factor of 1 for any weight that is left."""
    at, total = _floored(u, floor), like(weights).sum()
    mean, spare = np.exp(weights @ np.log(at)), 1 - total
    slopes, shares, level = like(mean * weights / at), like(weights), like(0.0)
    if abs(float(Interval(weights).exactly().sum().middle) - 1) <= WEIGHT_ROUNDING:
        shares, rest = shares / total, like(0.0)
    else:
        level = like(mean * float(maximum(spare, 0.0).upper))
        rest = _entropy(maximum(spare, 0.0)) + maximum(spare, 0.0) * log(level)
        rest = rest.provided(spare.hi > 0)
    factor = exp((shares * log(shares / slopes)).sum() - rest) * (1 + _MEAN_SHARE)
    factor = where(np.all(weights > 0), like(factor.upper), Interval.reported(np.nan))
    return Tangent(-1, (slopes * factor, like(0.0)), level * factor + _MEAN_FLOOR)


TANGENTS: dict[str, Callable[..., Tangent]] = {
    "larger": _extreme(1),
    "max": _extreme(1),
    "smaller": _extreme(-1),
    "min": _extreme(-1),
    "abs": lambda like, floor, u: Tangent(1, (like(np.sign(u)),)),
    "square": lambda like, floor, u: Tangent(1, (like(2 * u),), -like(u).square()),
    "norm": lambda like, floor, u: Tangent(1, (like(shrunk_direction(u)),)),
    "sqrt": lambda like, floor, u: power_tangent(like, floor, u, 0.5),
    "exp": _exp,
    "log": _log,
    "cosh": _cosh,
    "hypot": _hypot,
    "log_sum_exp": _log_sum_exp,
    "log_add_exp": _log_add_exp,
    "relative_entropy": _relative_entropy,
    "square_over": _square_over,
    "geometric_mean": _geometric_mean,
}

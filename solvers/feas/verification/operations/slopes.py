"""Enclosures of derivatives. At a kink they hold both sides, and at a jump they are undefined."""

from collections.abc import Callable

import numpy as np

from feas.formulas.nodes import REDUCTIONS, Node
from feas.verification import functions
from feas.verification.functions import cos, exp, floor, log, power, sin, sqrt
from feas.verification.intervals import Interval, concatenate, hull, where


def _flat(result: Interval) -> Interval:
    """The slope of a step function."""
    return result.like(np.zeros(result.shape)).provided(result.lo == result.hi)


def _share(own: Interval, other: Interval) -> Interval:
    """The slope of max(own, other) by `own`."""
    return own.like(Interval(1.0 * (own.lo > other.hi), 1.0 * (own.hi >= other.lo)))


def _others(a: Interval, result: Interval) -> Interval:
    """The slopes of a product."""
    if a.shape[-1] > 64:
        return result / a
    before, after = [a.like(np.ones((1, 1)))], [a.like(np.ones((1, 1)))]
    for k in range(a.shape[-1] - 1):
        before.append(before[-1] * a[:, [k]])
        after.append(after[-1] * a[:, [-1 - k]])
    return concatenate(before) * concatenate(after[::-1])


def _top_share(a: Interval, result: Interval) -> Interval:
    may = a.hi >= result.lo
    return a.like(Interval(1.0 * (may & (may.sum(axis=-1, keepdims=True) == 1)), 1.0 * may))


def _taken(test: Interval, branch: bool) -> Interval:
    holds, fails = (test.lo > 0) | (test.hi < 0), (test.lo == 0) & (test.hi == 0)
    return test.like(1.0 * (holds == branch)).provided(holds | fails)


def _direction(a: Interval, length: Interval) -> Interval:
    return where(length.lo > 0, a / length, hull(-1.0, 1.0))


def _power_slope(a: Interval, b: Interval) -> Interval:
    is_whole = (b.lo == b.hi) & (b.middle % 1 == 0) & (abs(b.middle) < 2.0**52)
    lowered = where(is_whole, np.nan_to_num(b.middle) - 1, b - 1)
    return where((b.lo == 0) & (b.hi == 0), 0.0, b * power(a, lowered))


# For each operand: its slope, given the operands and then the result.
_SLOPES: dict[str, tuple[Callable[..., Interval | float], ...]] = {
    "add": (lambda a, b, r: 1.0, lambda a, b, r: 1.0),
    "subtract": (lambda a, b, r: 1.0, lambda a, b, r: -1.0),
    "multiply": (lambda a, b, r: b, lambda a, b, r: a),
    "divide": (lambda a, b, r: 1 / b, lambda a, b, r: -r / b),
    "power": (lambda a, b, r: _power_slope(a, b), lambda a, b, r: r * log(a)),
    "modulo": (
        lambda a, b, r: _flat(floor(a / b)) + 1,
        lambda a, b, r: _flat(floor(a / b)) - floor(a / b),
    ),
    "larger": (lambda a, b, r: _share(a, b), lambda a, b, r: _share(b, a)),
    "smaller": (lambda a, b, r: _share(b, a), lambda a, b, r: _share(a, b)),
    **dict.fromkeys(("less", "at_most", "equal", "sign", "floor"), (lambda *v: _flat(v[-1]),) * 2),
    "select": (
        lambda test, *_: _taken(test, True) * 0.0,
        lambda test, *_: _taken(test, True),
        lambda test, *_: _taken(test, False),
    ),
    "hypot": (lambda a, b, r: _direction(a, r), lambda a, b, r: _direction(b, r)),
    "log_add_exp": (lambda a, b, r: exp(a - r), lambda a, b, r: exp(b - r)),
    "relative_entropy": (lambda a, b, r: log(a / b) + 1, lambda a, b, r: -a / b),
    "negate": (lambda a, r: -1.0,),
    "square": (lambda a, r: 2 * a,),
    "abs": (lambda a, r: functions.sign(a),),
    "sqrt": (lambda a, r: 0.5 / r,),
    "exp": (lambda a, r: r,),
    "log": (lambda a, r: 1 / a,),
    "sin": (lambda a, r: cos(a),),
    "cos": (lambda a, r: -sin(a),),
    "tan": (lambda a, r: 1 + r.square(),),
    "asin": (lambda a, r: 1 / sqrt(1 - a.square()),),
    "acos": (lambda a, r: -1 / sqrt(1 - a.square()),),
    "atan": (lambda a, r: 1 / (1 + a.square()),),
    "sinh": (lambda a, r: functions.cosh(a),),
    "cosh": (lambda a, r: functions.sinh(a),),
    "tanh": (lambda a, r: 1 - r.square(),),
    "sum": (lambda a, r: 1.0,),
    "norm": (_direction,),
    "max": (_top_share,),
    "min": (lambda a, r: _top_share(-a, -r),),
    "prod": (_others,),
    "log_sum_exp": (lambda a, r: exp(a - r),),
}


def slope(node: Node, side: int, values: dict[Node, Interval]) -> Interval | float:
    """Of the node by one operand, entry by entry."""
    operands = (values[each] for each in node.operands)
    return _SLOPES[node.operation][side](*operands, values[node])


def chained(factor: Interval | float, other: Interval) -> Interval:
    """Their product, in which a sure 0 cancels an undefined factor: a branch that is not taken."""
    if isinstance(factor, float):
        return other if factor == 1 else -other if factor == -1 else other * factor
    is_zero = [each.defined & (each.lo == 0) & (each.hi == 0) for each in (factor, other)]
    product = factor * other
    return Interval(product.lo, product.hi, product.defined | is_zero[0] | is_zero[1])


def slope_by_index(root: Node, values: dict[Node, Interval]) -> Interval:
    """For each piece of a family's interval, given the enclosures of the nodes over the pieces."""
    slopes: dict[Node, Interval] = {}
    for node, value in values.items():
        sides = [side for side, each in enumerate(node.operands) if each in slopes]
        if node.operation == "index":
            slopes[node] = Interval(np.ones(value.shape))
        elif sides and node.operation == "stack":
            zeros = {each: np.zeros(values[each].shape) for each in node.operands}
            slopes[node] = concatenate([slopes.get(each, zeros[each]) for each in node.operands])
        elif sides:
            terms = [chained(slope(node, k, values), slopes[node.operands[k]]) for k in sides]
            total = sum(terms[1:], terms[0])
            is_reduced = node.operation in REDUCTIONS
            slopes[node] = total.sum()[:, None] if is_reduced else total.spread(*value.shape)
    return slopes[root][:, 0] if root in slopes else Interval(np.zeros(1))

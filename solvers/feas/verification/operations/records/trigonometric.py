"""The circular functions and their inverses."""

from feas.verification.functions import clipped, cos, rising, sin, sqrt
from feas.verification.intervals import Interval, hull, where
from feas.verification.operations.records.record import Rules
from feas.verification.trees.kinds import ATAN, COS, SIN
from feas.verification.trees.quantities import Quantity


def _asin(u: Interval) -> Interval:
    return rising(lambda ball: ball.asin(), clipped(u, -1.0, 1.0), abs(u).hi <= 1)


def _acos(u: Interval) -> Interval:
    return rising(lambda ball: (-ball).acos(), clipped(-u, -1.0, 1.0), abs(u).hi <= 1)


def _atan(u: Interval) -> Interval:
    return clipped(rising(lambda ball: ball.atan(), u), -2.0, 2.0)


def _atan2(y: Interval, x: Interval) -> Interval:
    """The angle of (x, y), in (-π, π]; that of the origin is 0."""
    quarter = 2 * _atan(x.like(1.0))
    flat, steep = (_atan(ratio.where_defined()) for ratio in (y / x, x / y))
    is_origin = (abs(x).hi == 0) & (abs(y).hi == 0)
    angle = where(is_origin, 0.0, hull(-2 * quarter, 2 * quarter))
    angle = where((x.hi < 0) & (y.lo >= 0), 2 * quarter + flat, angle)
    angle = where(y.lo > 0, quarter - steep, where(y.hi < 0, -quarter - steep, angle))
    return where(x.lo > 0, flat, angle).provided(x.defined & y.defined)


def _atan2_slope(across: Interval, y: Interval, x: Interval) -> Interval:
    """It is undefined across the negative axis, where the angle jumps."""
    return (across / (x.square() + y.square())).provided((x.lo > 0) | (y.lo > 0) | (y.hi < 0))


def _factored_asin(a: Quantity) -> Quantity:
    return (a / ((-(a * a) + 1) ** 0.5 + 1)).curve(ATAN) * 2


def _factored_atan2(y: Quantity, x: Quantity) -> Quantity:
    quarter, steep = x.quarter_turn(), (x / y).curve(ATAN)
    on_axis = (-x).is_positive() * quarter * 2
    left = y.is_positive().choose(
        quarter - steep, (-y).is_positive().choose(-quarter - steep, on_axis)
    )
    return x.is_positive().choose((y / x).curve(ATAN), left)


RECORDS = (
    Rules(
        "atan2",
        _atan2,
        (lambda y, x, r: _atan2_slope(x, y, x), lambda y, x, r: _atan2_slope(-y, y, x)),
        factored=_factored_atan2,
    ),
    Rules("sin", sin, (lambda a, r: cos(a),), factored=lambda a: a.curve(SIN)),
    Rules("cos", cos, (lambda a, r: -sin(a),), factored=lambda a: a.curve(COS)),
    Rules(
        "tan",
        lambda a: sin(a) / cos(a),
        (lambda a, r: 1 + r.square(),),
        factored=lambda a: a.curve(SIN) / a.curve(COS),
    ),
    Rules("asin", _asin, (lambda a, r: 1 / sqrt(1 - a.square()),), factored=_factored_asin),
    Rules(
        "acos",
        _acos,
        (lambda a, r: -1 / sqrt(1 - a.square()),),
        factored=lambda a: a.quarter_turn() - _factored_asin(a),
    ),
    Rules("atan", _atan, (lambda a, r: 1 / (1 + a.square()),), factored=lambda a: a.curve(ATAN)),
)

"""The circular functions and their inverses."""

from feas.verification.functions import clipped, cos, rising, sin, sqrt
from feas.verification.intervals import Interval
from feas.verification.operations.records.record import Rules


def _asin(u: Interval) -> Interval:
    return rising(lambda ball: ball.asin(), clipped(u, -1.0, 1.0), abs(u).hi <= 1)


def _acos(u: Interval) -> Interval:
    return rising(lambda ball: (-ball).acos(), clipped(-u, -1.0, 1.0), abs(u).hi <= 1)


def _atan(u: Interval) -> Interval:
    return clipped(rising(lambda ball: ball.atan(), u), -2.0, 2.0)


RECORDS = (
    Rules("sin", sin, (lambda a, r: cos(a),)),
    Rules("cos", cos, (lambda a, r: -sin(a),)),
    Rules("tan", lambda a: sin(a) / cos(a), (lambda a, r: 1 + r.square(),)),
    Rules("asin", _asin, (lambda a, r: 1 / sqrt(1 - a.square()),)),
    Rules("acos", _acos, (lambda a, r: -1 / sqrt(1 - a.square()),)),
    Rules("atan", _atan, (lambda a, r: 1 / (1 + a.square()),)),
)

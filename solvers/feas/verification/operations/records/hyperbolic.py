"""The hyperbolic functions and their inverses."""

import numpy as np

from feas.formulas.graph import Node, unfolded
from feas.verification.conic.program import Form
from feas.verification.conic.terms import Terms
from feas.verification.functions import clipped, exp, is_many, log, rising, sqrt
from feas.verification.intervals import Interval
from feas.verification.operations.records.exponentials import above_exp
from feas.verification.operations.records.record import (
    Bounds,
    ConicStep,
    Rules,
    Tangent,
    TangentQuery,
)
from feas.verification.trees.kinds import SIGN


def _sinh(u: Interval) -> Interval:
    return (exp(u) - exp(-u)) * 0.5 if is_many(u) else rising(lambda ball: ball.sinh(), u)


def _cosh(u: Interval) -> Interval:
    return (exp(u) + exp(-u)) * 0.5 if is_many(u) else rising(lambda ball: ball.cosh(), abs(u))


def _tanh(u: Interval) -> Interval:
    if is_many(u):
        return 1 - 2 / (exp(2 * u) + 1)
    return clipped(rising(lambda ball: ball.tanh(), u), -1.0, 1.0)


def _cosh_tangent(query: TangentQuery) -> Tangent:
    (u,) = query.hints
    size = query.like(np.abs(np.sinh(u)))
    root = sqrt(size.square() + 1)
    return Tangent(1, (size * np.sign(u),), root - size * log(size + root))


def _above_cosh(form: Form, u: Terms) -> Terms:
    return (above_exp(form, u) + above_exp(form, -u)).over(2)


def _asinh(u: Interval) -> Interval:
    return rising(lambda ball: ball.asinh(), u)


def _acosh(u: Interval) -> Interval:
    return clipped(rising(lambda ball: ball.acosh(), clipped(u, 1.0), u.lo >= 1), 0.0)


def _atanh(u: Interval) -> Interval:
    return rising(lambda ball: ball.atanh(), clipped(u, -1.0, 1.0), abs(u).hi < 1)


def _asinh_slope(u: Interval, *_: Interval) -> Interval:
    return 1 / sqrt(u.square() + 1)


def _acosh_slope(u: Interval, *_: Interval) -> Interval:
    return 1 / (sqrt(u - 1) * sqrt(u + 1))


def _atanh_slope(u: Interval, *_: Interval) -> Interval:
    return 1 / ((1 - u) * (1 + u))


def _past_one(query: TangentQuery) -> float:
    """Where the kernel takes a tangent for an operand beyond the edge."""
    return 1 + max(query.floor, 2.0**-50)


def _on_one_side(query: TangentQuery, hint: np.ndarray, is_above: bool) -> tuple[Interval, Node]:
    """A point on one side of the inflection at 0, and what is nonnegative if the operand is too."""
    (operand,) = query.node.operands
    if is_above:
        return query.like(np.maximum(hint, 0.0)), operand
    return query.like(np.minimum(hint, 0.0)), unfolded("negate", operand)


def _asinh_tangent(query: TangentQuery) -> Tangent:
    at, signed = _on_one_side(query, query.hints[0], is_above=not query.is_minorant)
    slope = _asinh_slope(at)
    return Tangent(1 if query.is_minorant else -1, (slope,), _asinh(at) - slope * at, signed)


def _acosh_tangent(query: TangentQuery) -> Tangent:
    (u,) = query.hints
    at = query.like(np.where(u > 1, u, _past_one(query)))
    slope = _acosh_slope(at)
    return Tangent(-1, (slope,), _acosh(at) - slope * at)


def _atanh_tangent(query: TangentQuery) -> Tangent:
    (u,) = query.hints
    inside = np.where(abs(u) < 1, u, np.sign(u) / _past_one(query))
    at, signed = _on_one_side(query, inside, is_above=query.is_minorant)
    slope = _atanh_slope(at)
    return Tangent(1 if query.is_minorant else -1, (slope,), _atanh(at) - slope * at, signed)


def _acosh_form(step: ConicStep) -> Terms:
    t = step.result()
    step.form.nonnegative(step.first - _above_cosh(step.form, t))
    return t


RECORDS = (
    Rules("sinh", _sinh, (lambda a, r: _cosh(a),), factored=lambda a: (a.exp() - (-a).exp()) * 0.5),
    Rules(
        "cosh",
        _cosh,
        (lambda a, r: _sinh(a),),
        tangent=_cosh_tangent,
        conic=lambda step: _above_cosh(step.form, step.first),
        factored=lambda a: (a.exp() + (-a).exp()) * 0.5,
    ),
    Rules(
        "tanh",
        _tanh,
        (lambda a, r: 1 - r.square(),),
        factored=lambda a: ((a * 2).exp() + 1) ** -1 * -2 + 1,
    ),
    Rules(
        "asinh",
        _asinh,
        (_asinh_slope,),
        tangent=_asinh_tangent,
        factored=lambda a: a.curve(SIGN) * (abs(a) + (a * a + 1) ** 0.5).log(),
    ),
    Rules(
        "acosh",
        _acosh,
        (_acosh_slope,),
        domain=lambda node, side: Bounds(1.0),
        tangent=_acosh_tangent,
        conic=_acosh_form,
        factored=lambda a: (a + (a * a - 1) ** 0.5).log(),
    ),
    Rules(
        "atanh",
        _atanh,
        (_atanh_slope,),
        domain=lambda node, side: Bounds(-1.0, 1.0),
        tangent=_atanh_tangent,
        factored=lambda a: ((a + 1).log() - (-a + 1).log()) * 0.5,
    ),
)

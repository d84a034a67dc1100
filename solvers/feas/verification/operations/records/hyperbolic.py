"""The hyperbolic functions."""

import numpy as np

from feas.verification.conic.terms import Terms
from feas.verification.functions import clipped, log, rising, sqrt
from feas.verification.intervals import Interval
from feas.verification.operations.records.exponentials import above_exp
from feas.verification.operations.records.record import ConicStep, Rules, Tangent, TangentQuery


def _sinh(u: Interval) -> Interval:
    return rising(lambda ball: ball.sinh(), u)


def _cosh(u: Interval) -> Interval:
    return rising(lambda ball: ball.cosh(), abs(u))


def _tanh(u: Interval) -> Interval:
    return clipped(rising(lambda ball: ball.tanh(), u), -1.0, 1.0)


def _cosh_tangent(query: TangentQuery) -> Tangent:
    (u,) = query.hints
    size = query.like(np.abs(np.sinh(u)))
    root = sqrt(size.square() + 1)
    return Tangent(1, (size * np.sign(u),), root - size * log(size + root))


def _cosh_form(step: ConicStep) -> Terms:
    return (above_exp(step.form, step.first) + above_exp(step.form, -step.first)).over(2)


RECORDS = (
    Rules("sinh", _sinh, (lambda a, r: _cosh(a),)),
    Rules("cosh", _cosh, (lambda a, r: _sinh(a),), tangent=_cosh_tangent, conic=_cosh_form),
    Rules("tanh", _tanh, (lambda a, r: 1 - r.square(),)),
)

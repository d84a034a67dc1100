"""The exponential, the logarithm, the error function, and the atoms that are made of them."""

import math

import numpy as np
import scipy.special

from feas.formulas.graph import Node
from feas.verification.conic.program import Form, Kind
from feas.verification.conic.terms import Terms
from feas.verification.functions import clipped, exp, log, power, rising, sqrt
from feas.verification.intervals import Interval, hull, maximum, minimum, where
from feas.verification.operations.records.record import (
    Bounds,
    ConicStep,
    Rules,
    Size,
    Tangent,
    TangentQuery,
    one_step,
    with_errors,
)
from feas.verification.scalar_steps import DIVIDE, EXP, LOG, StepWriter
from feas.verification.trees.kinds import ENTROPY, ERF
from feas.verification.trees.quantities import Quantity

LOG_BASES = {"log2": 2.0, "log10": 10.0}
_BELOW_1_BY_E, _ABOVE_1_BY_E = 0.367, 0.368  # r log r is least at r = 1/e, where it is -1/e


def entropy(p: Interval) -> Interval:
    return -(p * log(p).where_defined())


def above_exp(form: Form, exponent: Terms) -> Terms:
    """New variables that are at least exp(exponent)."""
    t = form.auxiliaries(len(exponent))
    form.each(Kind.EXPONENTIAL, t, 1, exponent)
    return t


def _exp_tangent(query: TangentQuery) -> Tangent:
    slope = query.like(np.exp(query.hints[0]))
    return Tangent(1, (slope,), slope + entropy(slope))


def _log_tangent(query: TangentQuery) -> Tangent:
    slope = query.like(1 / query.floored())
    return Tangent(-1, (slope,), -1 - log(slope))


def _log_form(step: ConicStep) -> Terms:
    t = step.result()
    step.form.each(Kind.EXPONENTIAL, step.first, 1, t)
    return t


def _logarithm(name: str, base: float) -> Rules:
    def enclosure(a: Interval) -> Interval:
        quotient = log(a) / log(a.like(base))
        if not a.exact:
            return quotient
        # A power of the base has a whole logarithm, on which a floor or a test may turn.
        whole = np.rint(np.clip(np.nan_to_num(quotient.middle), -1074, 1023))
        edge = power(a.like(base), whole)
        quotient = where(a.lo >= edge.hi, maximum(quotient, whole), quotient)
        return where(a.hi <= edge.lo, minimum(quotient, whole), quotient)

    def tangent(query: TangentQuery) -> Tangent:
        # The slope is rational, so that it can cancel exactly on an unbounded variable.
        slope, scale = query.like(1 / query.floored()) / math.log(base), log(query.like(base))
        return Tangent(-1, (slope,), (-1 - log(slope * scale)) / scale)

    def steps(writer: StepWriter, node: Node, operands: list[np.ndarray]) -> np.ndarray:
        return writer.step(DIVIDE, writer.step(LOG, *operands), writer.step(LOG, writer.data(base)))

    def conic(step: ConicStep) -> Terms:
        scale = 1 / log(Interval([base]).exactly())
        return _log_form(step).times(*with_errors(Interval(scale.lower, scale.upper)))

    return Rules(
        name,
        enclosure,
        (lambda a, r: 1 / (a * log(a.like(base))),),
        domain=lambda node, side: Bounds(),
        tangent=tangent,
        conic=conic,
        screen=steps,
        size=Size(least=1 / math.log(base)),
        factored=lambda a: a.log() / a.like(base).log(),
    )


def _log_sum_exp(a: Interval) -> Interval:
    top = np.nan_to_num(a.where_defined().upper.max(axis=-1, keepdims=True))
    return log(exp(a - top).sum()[:, None]) + top


def _log_sum_exp_tangent(query: TangentQuery) -> Tangent:
    sizes = query.like(scipy.special.softmax(query.hints[0]))
    shares = sizes / sizes.sum()
    return Tangent(1, (shares,), entropy(shares).sum())


def _log_sum_exp_form(step: ConicStep) -> Terms:
    t = step.result(1)
    step.form.nonnegative(1 - above_exp(step.form, step.first - t).sum())
    return t


def _log_add_exp(a: Interval, b: Interval) -> Interval:
    top = np.nan_to_num(maximum(a, b).where_defined().upper)
    return log(exp(a - top) + exp(b - top)) + top


def _log_add_exp_tangent(query: TangentQuery) -> Tangent:
    a, b = query.hints
    first, second = (query.like(scipy.special.expit(lead)) for lead in (a - b, b - a))
    shares = first / (first + second), second / (first + second)
    return Tangent(1, shares, entropy(shares[0]) + entropy(shares[1]))


def _log_add_exp_form(step: ConicStep) -> Terms:
    form, t = step.form, step.result()
    form.nonnegative(1 - above_exp(form, step.first - t) - above_exp(form, step.last - t))
    return t


def _relative_entropy(a: Interval, b: Interval) -> Interval:
    """a log(a / b) = b h(r) for the ratio r, and h(r) = r log r is convex with h(0) = 0."""
    ratio = a / b
    inside = maximum(ratio, 0.0)
    low, high = (Interval(end) * log(Interval(end)) for end in (inside.lo, inside.hi))
    ends = hull(low, high).where_defined()
    turns = (inside.lo < _ABOVE_1_BY_E) & (inside.hi > _BELOW_1_BY_E) & (inside.lo != inside.hi)
    lowest = maximum((inside * log(inside)).where_defined(), -_ABOVE_1_BY_E)
    curve = where(turns, Interval(lowest.lo, ends.hi), ends)
    return (curve * b).provided(ratio.defined & (ratio.lo >= 0))


def _relative_entropy_domain(node: Node, side: int) -> Bounds | None:
    """It is also defined where both operands are negative."""
    return Bounds(nonnegative=node.operands[1]) if side == 0 else None


def _relative_entropy_tangent(query: TangentQuery) -> Tangent:
    slope = query.like(np.log(query.floored(0) / query.floored(1)) + 1)
    slopes = slope, -query.like(exp(slope - 1).upper)
    return Tangent(1, slopes, nonnegative=query.node.operands[1])


def _relative_entropy_form(step: ConicStep) -> Terms:
    step.require_nonnegative(step.node.operands[1])
    t = step.result()
    step.form.each(Kind.EXPONENTIAL, step.last, step.first, -t)
    return t


RECORDS = (
    Rules(
        "exp",
        exp,
        (lambda a, r: r,),
        tangent=_exp_tangent,
        conic=lambda step: above_exp(step.form, step.first),
        screen=one_step(EXP),
        factored=Quantity.exp,
    ),
    Rules(
        "log",
        log,
        (lambda a, r: 1 / a,),
        domain=lambda node, side: Bounds(),
        tangent=_log_tangent,
        conic=_log_form,
        screen=one_step(LOG),
        size=Size(least=1.0),
        factored=Quantity.log,
    ),
    *(_logarithm(name, base) for name, base in LOG_BASES.items()),
    Rules(
        "erf",
        lambda a: clipped(rising(lambda ball: ball.erf(), a), -1.0, 1.0),
        (lambda a, r: exp(-a.square()) / sqrt(rising(lambda ball: ball.atan(), a.like(1.0))),),
        factored=lambda a: a.curve(ERF),
    ),
    Rules(
        "log_sum_exp",
        _log_sum_exp,
        (lambda a, r: exp(a - r),),
        is_reduction=True,
        tangent=_log_sum_exp_tangent,
        conic=_log_sum_exp_form,
    ),
    Rules(
        "log_add_exp",
        _log_add_exp,
        (lambda a, b, r: exp(a - r), lambda a, b, r: exp(b - r)),
        tangent=_log_add_exp_tangent,
        conic=_log_add_exp_form,
        factored=lambda a, b: (a.exp() + b.exp()).log(),
    ),
    Rules(
        "relative_entropy",
        _relative_entropy,
        (lambda a, b, r: log(a / b) + 1, lambda a, b, r: -a / b),
        domain=_relative_entropy_domain,
        tangent=_relative_entropy_tangent,
        conic=_relative_entropy_form,
        factored=lambda a, b: b * (a / b).curve(ENTROPY),
    ),
)

"""Powers and roots."""

import numpy as np

from feas.formulas.graph import Node
from feas.verification.conic.program import WEIGHT_ERROR, Form, Kind
from feas.verification.conic.terms import Terms, constant
from feas.verification.functions import log, power, sqrt
from feas.verification.intervals import Interval, where
from feas.verification.operations.records.exponentials import above_exp, entropy
from feas.verification.operations.records.record import (
    Bounds,
    ConicStep,
    Rules,
    Size,
    Tangent,
    TangentQuery,
    Values,
    one_step,
    with_errors,
)
from feas.verification.scalar_steps import EXP, LOG, MULTIPLY, SQRT, StepWriter
from feas.verification.trees.quantities import Quantity

_MOST_FACTORS = 16  # of a whole power that the screen multiplies out; others need a positive base


def _slope_by_base(a: Interval, b: Interval, result: Interval) -> Interval:
    is_whole = (b.lo == b.hi) & (b.middle % 1 == 0) & (abs(b.middle) < 2.0**52)
    lowered = where(is_whole, np.nan_to_num(b.middle) - 1, b - 1)
    return where((b.lo == 0) & (b.hi == 0), 0.0, b * power(a, lowered))


def _power_domain(node: Node, side: int) -> Bounds | None:
    exponent = node.operands[1]
    is_root = exponent.is_constant and (exponent.value % 1).all()
    return Bounds() if side == 0 and is_root else None


def _fixed_power_tangent(query: TangentQuery, exponent: float) -> Tangent:
    if exponent in (0, 1):
        return Tangent(0, (query.like(exponent),), 1 - exponent)
    u, is_even = query.hints[0], exponent > 0 and exponent % 2 == 0
    at = u if is_even else np.where(u > 0, u, 0.0 if exponent > 1 else query.floor)
    slope, p = query.like(exponent * at ** (exponent - 1)), query.like(exponent)
    offset = (1 - p) * power(abs(slope / p), p / (p - 1))
    base = None if is_even or exponent % 1 else query.node.operands[0]
    return Tangent(-1 if 0 < exponent < 1 else 1, (slope,), offset, nonnegative=base)


def _power_tangent(query: TangentQuery) -> Tangent | None:
    base, exponent = query.node.operands
    if not base.varies:  # base^u = exp(u log base)
        number = query.fixed(base)
        value = query.like(number.middle ** query.hints[1])
        return Tangent(1, (None, value * log(number)), value + entropy(value))
    if exponent.is_constant and exponent.size == 1:
        return _fixed_power_tangent(query, float(exponent.value[0]))
    return None


def _fixed_power_form(form: Form, base: Terms, exponent: float) -> Terms:
    """The base is nonnegative, unless the exponent is even and positive."""
    if exponent in (0, 1):
        return base if exponent else constant(np.ones(len(base)))
    t = form.auxiliaries(len(base))
    if exponent == 2:
        form.each(Kind.ROTATED, t, 0.5, base)
    elif exponent == -1:
        form.each(Kind.ROTATED, t, base.over(2), 1)
    elif exponent > 1:
        form.mean_at_least(t, 1, base, (1, exponent - 1))
        if exponent % 2:
            form.nonnegative(base)
    elif exponent > 0:
        form.mean_at_least(base, 1, t, (exponent, 1 - exponent))
    else:
        form.mean_at_least(t, base, 1, (1, -exponent))
    return t


def _power_form(step: ConicStep) -> Terms | None:
    base, exponent = step.node.operands
    if not base.varies:
        return above_exp(step.form, step.last.times(*with_errors(log(step.fixed(base)))))
    if exponent.varies or exponent.size != 1:
        return None
    (p,), (error,) = with_errors(step.fixed(exponent))
    if error > WEIGHT_ERROR / 2 * min(abs(p), abs(p - round(p))):
        return None  # p, 1 - p and p - 1 must do as the weights of a power cone
    if p % 1 == 0 and p != 1 and (p < 0 or p % 2 == 1):  # defined for a negative base too
        step.require_nonnegative(base)
    return _fixed_power_form(step.form, step.first, float(p))


def _power_steps(writer: StepWriter, node: Node, operands: list[np.ndarray]) -> np.ndarray:
    base, exponent = operands[0], node.operands[1]
    count = exponent.value[0] if exponent.is_constant and exponent.size == 1 else 0
    if count in range(1, _MOST_FACTORS + 1):
        return writer.folded(MULTIPLY, np.repeat(base[:, None], int(count), axis=1))
    return writer.step(EXP, writer.step(MULTIPLY, writer.step(LOG, base), operands[1]))


def _power_size(node: Node, sizes: list[np.ndarray], values: Values) -> np.ndarray | None:
    exponent = node.operands[1]
    return None if exponent.varies else np.where(sizes[0] > 0, sizes[0] ** values[exponent], 0.0)


def _factored_power(a: Quantity, b: Quantity) -> Quantity:
    if (exponent := b.constant) is not None:
        return a**exponent
    usual = (b * a.log()).exp()
    if (a.constant or 0) > 0:
        return usual
    return a.is_positive().choose(usual, (-a).is_positive().choose(a.unknown(), a.unknown(0, 1)))


def _square_tangent(query: TangentQuery) -> Tangent:
    (u,) = query.hints
    return Tangent(1, (query.like(2 * u),), -query.like(u).square())


def _sqrt_form(step: ConicStep) -> Terms:
    t = step.result()
    step.form.each(Kind.ROTATED, step.first, 0.5, t)
    return t


def _square_over_tangent(query: TangentQuery) -> Tangent:
    ratio = query.like(query.hints[0] / query.floored(1))
    return Tangent(1, (2 * ratio, -ratio.square()), nonnegative=query.node.operands[1])


def _square_over_form(step: ConicStep) -> Terms:
    step.require_nonnegative(step.node.operands[1])
    t = step.result()
    step.form.each(Kind.ROTATED, t, step.last.over(2), step.first)
    return t


RECORDS = (
    Rules(
        "power",
        power,
        (_slope_by_base, lambda a, b, r: r * log(a)),
        domain=_power_domain,
        tangent=_power_tangent,
        conic=_power_form,
        screen=_power_steps,
        size=Size(expanded=_power_size),
        factored=_factored_power,
    ),
    Rules(
        "square",
        Interval.square,
        (lambda a, r: 2 * a,),
        tangent=_square_tangent,
        conic=lambda step: _fixed_power_form(step.form, step.first, 2),
        screen=one_step(MULTIPLY),
        size=Size(expanded=lambda node, sizes, values: sizes[0] ** 2),
        factored=lambda a: a * a,
    ),
    Rules(
        "sqrt",
        sqrt,
        (lambda a, r: 0.5 / r,),
        domain=lambda node, side: Bounds(),
        tangent=lambda query: _fixed_power_tangent(query, 0.5),
        conic=_sqrt_form,
        screen=one_step(SQRT),
        size=Size(expanded=lambda node, sizes, values: sizes[0] ** 0.5),
        factored=lambda a: a**0.5,
    ),
    Rules(
        "square_over",
        lambda a, b: a.square() / b,
        tangent=_square_over_tangent,
        conic=_square_over_form,
        factored=lambda a, b: a * a / b,
    ),
)

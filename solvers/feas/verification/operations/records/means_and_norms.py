"""Euclidean lengths, and the geometric mean."""

import math

import numpy as np

from feas.formulas.convex_forms import WEIGHT_ROUNDING
from feas.verification.conic.program import Kind
from feas.verification.conic.terms import Terms, constant, stack
from feas.verification.conic.writing import write_geometric_mean
from feas.verification.functions import exp, log, norm, power, shrunk_direction, sqrt
from feas.verification.intervals import Interval, hull, maximum, where
from feas.verification.operations.records.arithmetic import product_of_entries
from feas.verification.operations.records.exponentials import entropy
from feas.verification.operations.records.record import (
    OF_A_LENGTH,
    Bounds,
    ConicStep,
    Rules,
    Tangent,
    TangentQuery,
    with_errors,
)

# Weights within WEIGHT_ROUNDING of adding up to 1, each perhaps rounded, move a mean of numbers
# below 1e308 by less than these from the mean whose weights add up to 1 exactly.
_MEAN_SHARE, _MEAN_FLOOR = 1e-12, 1e-290


def _direction(a: Interval, length: Interval) -> Interval:
    return where(length.lo > 0, a / length, hull(-1.0, 1.0))


def _norm_form(step: ConicStep) -> Terms:
    t = step.result(1)
    step.form.norm_at_most(step.first, t)
    return t


def _hypot_tangent(query: TangentQuery) -> Tangent:
    unit = shrunk_direction(np.stack(np.broadcast_arrays(*query.hints), axis=-1))
    return Tangent(1, (query.like(unit[:, 0]), query.like(unit[:, 1])))


def _hypot_form(step: ConicStep) -> Terms:
    t = step.result()
    step.form.each(Kind.SECOND_ORDER, t, step.first, step.last)
    return t


def _mean_tangent(query: TangentQuery) -> Tangent:
    """The inequality of the means, with a further factor of 1 for any weight that is left."""
    like, weights = query.like, query.node.operands[1].value
    at, total = query.floored(), like(weights).sum()
    mean, spare = np.exp(weights @ np.log(at)), 1 - total
    slopes, shares, level = like(mean * weights / at), like(weights), like(0.0)
    if abs(float(Interval(weights).exactly().sum().middle) - 1) <= WEIGHT_ROUNDING:
        shares, rest = shares / total, like(0.0)
    else:
        level = like(mean * float(maximum(spare, 0.0).upper))
        rest = entropy(maximum(spare, 0.0)) + maximum(spare, 0.0) * log(level)
        rest = rest.provided(spare.hi > 0)
    factor = exp((shares * log(shares / slopes)).sum() - rest) * (1 + _MEAN_SHARE)
    factor = where(np.all(weights > 0), like(factor.upper), Interval.reported(np.nan))
    return Tangent(-1, (slopes * factor, None), level * factor + _MEAN_FLOOR)


def _mean_form(step: ConicStep) -> Terms | None:
    """Π bases^weights. Weights that add up to less than 1 leave the rest to a base of 1."""
    weights, errors = with_errors(step.fixed(step.node.operands[1]))
    if errors.any():
        return None
    weights = np.broadcast_to(weights, len(step.first))
    t, rest = step.result(1), math.fsum([1, *-weights])
    if abs(rest) > 2 * WEIGHT_ROUNDING:
        write_geometric_mean(step.form, stack(step.first, 1), np.append(weights, rest), t)
        return t
    write_geometric_mean(step.form, step.first, weights, t)
    # The value is t to the power 1 - rest, which differs from t by less than this over all doubles.
    return t.times(1, 2 * _MEAN_SHARE) + constant(0, _MEAN_FLOOR) if rest else t


RECORDS = (
    Rules(
        "norm",
        lambda a: norm(a)[:, None],
        (_direction,),
        is_reduction=True,
        tangent=lambda query: Tangent(1, (query.like(shrunk_direction(query.hints[0])),)),
        conic=_norm_form,
        screen=lambda writer, node, operands: writer.norm(*operands),
        size=OF_A_LENGTH,
    ),
    Rules(
        "hypot",
        lambda a, b: sqrt(a.square() + b.square()),
        (lambda a, b, r: _direction(a, r), lambda a, b, r: _direction(b, r)),
        tangent=_hypot_tangent,
        conic=_hypot_form,
        size=OF_A_LENGTH,
        factored=lambda a, b: (a * a + b * b) ** 0.5,
    ),
    Rules(
        "geometric_mean",
        lambda a, weights: product_of_entries(power(a, weights)),
        is_reduction=True,
        domain=lambda node, side: Bounds() if side == 0 else None,
        tangent=_mean_tangent,
        conic=_mean_form,
    ),
)

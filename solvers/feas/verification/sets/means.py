"""Power means and Cobb-Douglas functions, whose cuts are Hölder's inequality; and quantiles."""

from typing import Any

import numpy as np

from feas.constraints.means import CobbDouglas, PowerMean
from feas.constraints.quantile import Quantile
from feas.cuts.pool import Space
from feas.spec.fields import spread
from feas.verification import functions
from feas.verification.conic.program import Form
from feas.verification.conic.terms import Terms
from feas.verification.conic.writing import write_geometric_mean
from feas.verification.functions import exp, log, power
from feas.verification.intervals import Interval, maximum
from feas.verification.own_numbers import (
    Numbers,
    level_numbers,
)
from feas.verification.rules import (
    CutQuery,
    SetRules,
    ValidCut,
)


def power_mean(y: Interval, exponent: float, weights: Any) -> Interval:
    """Enclose (Σ weights y^exponent)^(1 / exponent), for y >= 0 and positive weights.

    An exponent of 0 gives the geometric mean, whose weights must add up to 1.
    """
    unit = float(y.upper.max() if exponent > 0 else y.upper.min())
    if unit == 0 or not np.isfinite(unit):
        return y.like(Interval.reported(unit))
    ratios = y / unit
    if exponent == 0:
        mean = exp((log(ratios) * weights).sum())
    else:
        mean = power((power(ratios, exponent) * weights).sum(), 1 / y.like(exponent))
    return mean.where_defined() * unit  # at an entry of 0, the mean is its limit


def _weights(function: CobbDouglas, y: Interval) -> tuple[Interval, Interval]:
    exponents = y.like(spread(function.exponents, len(y)))
    return exponents / exponents.sum(), exponents.sum()


class PowerMeanRules(SetRules[PowerMean]):
    def value(self, mean: PowerMean, y: Interval) -> Interval:
        value = power_mean(maximum(y, 0.0), mean.exponent, 1 / y.like(len(y)))
        return value - mean.upper if mean.upper else (mean.lower - value).provided(y.lo.min() >= 0)

    def cut(self, mean: PowerMean, query: CutQuery) -> ValidCut:
        """Means rise with their exponent, so the conjugate one is rounded to the safe side."""
        count, exponent = len(query.at), query.at.like(mean.exponent)
        sizes = query.at.like(np.maximum(query.normal if mean.upper else -query.normal, 0.0))
        conjugate, weights = exponent / (exponent - 1), 1 / sizes.like(count)
        if mean.lower:
            dual = power_mean(sizes, float(conjugate.lower), weights)
            return ValidCut(-sizes, -dual * count * mean.lower)
        dual = (
            sizes.max()
            if mean.exponent == 1
            else power_mean(sizes, float(conjugate.upper), weights)
        )
        return ValidCut(sizes, dual * count * mean.upper)

    def form(self, mean: PowerMean, form: Form, y: Terms, space: Space) -> None:
        exponent, count, ratios = mean.exponent, len(y), y.over(mean.upper or mean.lower)
        if exponent == 0:
            write_geometric_mean(form, ratios, np.ones(count), 1)
            return
        powers = form.auxiliaries(count)
        if exponent >= 1:
            positive = powers if exponent == 1 else form.auxiliaries(count)
            form.nonnegative(positive - ratios)
            if exponent == 1:
                form.nonnegative(powers)
            else:
                form.mean_at_least(powers, 1, positive, (1, exponent - 1))
        elif exponent > 0:
            form.mean_at_least(ratios, 1, powers, (exponent, 1 - exponent))
        else:
            form.mean_at_least(powers, ratios, 1, (1, -exponent))
        excess = powers.sum() - count
        form.nonnegative(excess if 0 < exponent < 1 else -excess)

    def numbers(self, mean: PowerMean, space: Space) -> Numbers:
        return level_numbers(mean.upper or mean.lower)


class CobbDouglasRules(SetRules[CobbDouglas]):
    def value(self, function: CobbDouglas, y: Interval) -> Interval:
        weights, degree = _weights(function, y)
        output = power(power_mean(maximum(y, 0.0), 0.0, weights), degree) * function.scale
        return (function.level - output).provided(y.lo.min() >= 0)

    def cut(self, function: CobbDouglas, query: CutQuery) -> ValidCut:
        sizes = query.at.like(np.maximum(-query.normal, 0.0))
        weights, degree = _weights(function, sizes)
        least_mean = power(sizes.like(function.level) / function.scale, 1 / degree)
        return ValidCut(-sizes, -least_mean * power_mean(sizes / weights, 0.0, weights))

    def form(self, utility: CobbDouglas, form: Form, y: Terms, space: Space) -> None:
        weights = spread(utility.exponents, len(y))
        ratio = Interval([utility.level]) / utility.scale
        bound = functions.exp(functions.log(ratio) / Interval(weights).sum())
        write_geometric_mean(form, y.over(bound.lower), weights, 1)

    def numbers(self, function: CobbDouglas, space: Space) -> Numbers:
        return level_numbers(function.level)


class QuantileRules(SetRules[Quantile]):
    def value(self, limit: Quantile, y: Interval) -> Interval:
        excesses = y - limit.upper if limit.lower is None else limit.lower - y
        return excesses.sorted()[limit.required(len(y)) - 1]

    def numbers(self, limit: Quantile, space: Space) -> Numbers:
        return level_numbers(limit.side()[1])

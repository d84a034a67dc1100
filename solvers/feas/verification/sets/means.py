"""Power means and Cobb-Douglas functions, whose cuts are Hölder's inequality; and quantiles."""

from typing import Any

import numpy as np

from feas.constraints.means import CobbDouglas, PowerMean
from feas.constraints.quantile import Quantile
from feas.spec.fields import spread
from feas.verification.functions import exp, log, power
from feas.verification.intervals import Interval, maximum
from feas.verification.rules import CutQuery, ValidCut, own_values, valid_cut


def power_mean(y: Interval, exponent: float, weights: Any) -> Interval:
    """Of y >= 0, with positive weights that add up to 1."""
    unit = float(y.upper.max() if exponent > 0 else y.upper.min())
    if unit == 0 or not np.isfinite(unit):
        return y.like(Interval.reported(unit))
    ratios = y / unit
    if exponent == 0:
        mean = exp((log(ratios) * weights).sum())
    else:
        mean = power((power(ratios, exponent) * weights).sum(), 1 / y.like(exponent))
    return mean.where_defined() * unit  # at an entry of 0, the mean is its limit


@own_values.register
def _mean_value(mean: PowerMean, y: Interval) -> Interval:
    value = power_mean(maximum(y, 0.0), mean.exponent, 1 / y.like(len(y)))
    return value - mean.upper if mean.upper else (mean.lower - value).provided(y.lo.min() >= 0)


@valid_cut.register
def _mean_cut(mean: PowerMean, query: CutQuery) -> ValidCut:
    """Means rise with their exponent, so the conjugate one is rounded to the safe side."""
    count, exponent = len(query.at), query.at.like(mean.exponent)
    sizes = query.at.like(np.maximum(query.normal if mean.upper else -query.normal, 0.0))
    conjugate, weights = exponent / (exponent - 1), 1 / sizes.like(count)
    if mean.lower:
        dual = power_mean(sizes, float(conjugate.lower), weights)
        return ValidCut(-sizes, -dual * count * mean.lower)
    dual = sizes.max() if mean.exponent == 1 else power_mean(sizes, float(conjugate.upper), weights)
    return ValidCut(sizes, dual * count * mean.upper)


def _weights(function: CobbDouglas, y: Interval) -> tuple[Interval, Interval]:
    exponents = y.like(spread(function.exponents, len(y)))
    return exponents / exponents.sum(), exponents.sum()


@own_values.register
def _cobb_douglas_value(function: CobbDouglas, y: Interval) -> Interval:
    weights, degree = _weights(function, y)
    output = power(power_mean(maximum(y, 0.0), 0.0, weights), degree) * function.scale
    return (function.level - output).provided(y.lo.min() >= 0)


@valid_cut.register
def _cobb_douglas_cut(function: CobbDouglas, query: CutQuery) -> ValidCut:
    sizes = query.at.like(np.maximum(-query.normal, 0.0))
    weights, degree = _weights(function, sizes)
    least_mean = power(sizes.like(function.level) / function.scale, 1 / degree)
    return ValidCut(-sizes, -least_mean * power_mean(sizes / weights, 0.0, weights))


@own_values.register
def _quantile_value(limit: Quantile, y: Interval) -> Interval:
    excesses = y - limit.upper if limit.lower is None else limit.lower - y
    return excesses.sorted()[limit.required(len(y)) - 1]

"""Tail means, whose cuts are weighted means in which no weight is above that of the tail."""

import numpy as np

from feas.constraints.tail_mean import TailMean
from feas.cuts.pool import Space
from feas.verification.conic.program import Form
from feas.verification.conic.terms import Terms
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


class TailMeanRules(SetRules[TailMean]):
    def value(self, tail: TailMean, y: Interval) -> Interval:
        (sign, limit), count = tail.side(), tail.count(len(y))
        parts = np.clip(count - np.arange(len(y)), 0, 1)[::-1]
        return (((y - limit) * sign).sorted() * parts).sum() / count

    def cut(self, tail: TailMean, query: CutQuery) -> ValidCut:
        """All the weights are raised alike until none is above 1 / count of their sum."""
        (sign, limit), size = tail.side(), len(query.normal)
        count = query.at.like(tail.count(size))
        weights = query.at.like(np.maximum(sign * query.normal, 0.0))
        if tail.count(size) == size:
            weights = weights.max().spread(size)
        else:
            weights = weights + maximum(weights.max() * count - weights.sum(), 0.0) / (size - count)
        return ValidCut(weights * sign, weights.sum() * (sign * limit))

    def form(self, tail: TailMean, form: Form, y: Terms, space: Space) -> None:
        """The mean of the `count` largest of e is the least of t + Σ (e - t)⁺ / count, over t."""
        sign, limit = tail.side()
        level, excesses = form.auxiliaries(1), form.auxiliaries(len(y))
        form.nonnegative(excesses)
        form.nonnegative(excesses + level - (y - limit).times(sign))
        form.nonnegative(-level.times(tail.count(len(y))) - excesses.sum())

    def numbers(self, tail: TailMean, space: Space) -> Numbers:
        return level_numbers(tail.side()[1])

"""Tail means, whose cuts are weighted means in which no weight is above that of the tail."""

import numpy as np

from feas.constraints.tail_mean import TailMean
from feas.verification.intervals import Interval, maximum
from feas.verification.rules import CutQuery, ValidCut, own_values, valid_cut


@own_values.register
def _tail_value(tail: TailMean, y: Interval) -> Interval:
    (sign, limit), count = tail.side(), tail.count(len(y))
    parts = np.clip(count - np.arange(len(y)), 0, 1)[::-1]
    return (((y - limit) * sign).sorted() * parts).sum() / count


@valid_cut.register
def _tail_cut(tail: TailMean, query: CutQuery) -> ValidCut:
    """All the weights are raised alike until none is above 1 / count of their sum."""
    (sign, limit), size = tail.side(), len(query.normal)
    count = query.at.like(tail.count(size))
    weights = query.at.like(np.maximum(sign * query.normal, 0.0))
    if tail.count(size) == size:
        weights = weights.max().spread(size)
    else:
        weights = weights + maximum(weights.max() * count - weights.sum(), 0.0) / (size - count)
    return ValidCut(weights * sign, weights.sum() * (sign * limit))

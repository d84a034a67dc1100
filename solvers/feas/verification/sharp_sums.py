"""Weighted sums of intervals, as if in twice the precision (Ogita, Rump and Oishi 2005).

The terms of a discretized equation may be 1e10 times their sum. A plain bound on its rounding would
then exceed the tolerance, and leave every row to the slow arithmetic of fractions.
"""

import math

import numpy as np

from feas.native import Floats, Integers, fused_multiply_add, kernel
from feas.verification.intervals import Interval
from feas.verification.trees.rounded import product_below, sum_below

_TINY = 1e-280  # Below this, the error of a product may itself underflow.


@kernel
def _sums_below(
    count: int, starts: Integers, weights: Floats, values: Floats, sums: Floats
) -> None:
    for row in range(count):
        total = lost = 0.0
        for k in range(starts[row], starts[row + 1]):
            term = weights[k] * values[k]
            if abs(term) < _TINY or weights[k] == 0.0:
                lost = sum_below(lost, product_below(weights[k], values[k]))
                continue
            summed = total + term
            taken = summed - total
            lost = sum_below(lost, (total - (summed - taken)) + (term - taken))
            total, lost = summed, sum_below(lost, fused_multiply_add(weights[k], values[k], -term))
        sums[row] = sum_below(total, lost) if math.isfinite(total + lost) else -math.inf


def weighted_sums(terms: Interval, weights: np.ndarray, firsts: np.ndarray) -> Interval:
    """Of consecutive runs of the terms, none of them empty, which begin at `firsts`."""
    defined = np.logical_and.reduceat(np.broadcast_to(terms.defined, terms.shape), firsts)
    if terms.exact:
        return (terms.where_defined() * weights).sums(firsts).provided(defined)
    starts, ends = np.append(firsts, len(weights)), np.empty((2, len(firsts)))
    for signed, sums in zip((weights, -weights), ends, strict=True):
        _sums_below(len(firsts), starts, signed, np.where(signed > 0, terms.lo, terms.hi), sums)
    return Interval(ends[0], -ends[1], defined)

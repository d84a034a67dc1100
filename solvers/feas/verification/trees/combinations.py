"""Linear inequalities that hold on a box, their weighted sums, and the bounds that those imply.

The cut of a quantity w is w - α a - β b for a product of a and b, w - α a for a curve, and w less
its terms for a sum. A positive multiplier takes its least value on the box, and a negative one its
largest. Both are worked out here, so a cut holds whatever α and β are.
"""

import math

from feas.native import Address, Floats, Integers, Struct, inline, invoke, kernel
from feas.verification.trees.kinds import FIRST_CURVE, PRODUCT, SUM
from feas.verification.trees.propagation import BoxData, bounds_of, narrow, rest_below
from feas.verification.trees.rounded import (
    negated,
    over,
    product_below,
    scaled,
    shifted,
    sum_above,
    sum_below,
    times,
)


class SumData(Struct):
    """Σ c_k w_k >= least, for some c between `low` and `high`."""

    box: BoxData
    low: Floats
    high: Floats
    least: float
    pieces: Floats
    least_of_curve: Address
    least_of_cut: Address


@kernel
def least_of_cut(total: SumData, quantity: int, sign: float, alpha: float, beta: float) -> float:
    """A lower bound on `sign` times the cut. For a curve, β only says where a tangent touches."""
    box = total.box
    kind, first = box.kinds[quantity], box.starts[quantity]
    if kind == PRODUCT:  # a b - α a - β b = (a - β) (b - α) - α β
        a, b = bounds_of(box, box.operands[first]), bounds_of(box, box.operands[first + 1])
        least = scaled(times(shifted(a, -beta), shifted(b, -alpha)), sign)[0]
        return sum_below(least, product_below(-sign * alpha, beta))
    if kind >= FIRST_CURVE:
        low, high = bounds_of(box, box.operands[first])
        curve = kind, box.exponents[quantity], low, high
        return invoke(total.least_of_curve, *curve, sign, alpha, beta, total.pieces)
    return 0.0 if kind == SUM else -math.inf


@inline
def _add(total: SumData, quantity: int, multiplier: tuple[float, float], weight: float) -> None:
    low, high = scaled(multiplier, weight)
    total.low[quantity] = sum_below(total.low[quantity], low)
    total.high[quantity] = sum_above(total.high[quantity], high)


@kernel
def add_up(
    total: SumData, count: int, quantities: Integers, multipliers: Floats, slopes: Floats
) -> None:
    """`multipliers` has two ends of one sign for each cut, and `slopes` has its α and β."""
    box, total.least = total.box, 0.0
    for quantity in range(box.size):
        total.low[quantity] = total.high[quantity] = 0.0
    for cut in range(count):
        quantity, multiplier = quantities[cut], (multipliers[2 * cut], multipliers[2 * cut + 1])
        sign = 1.0 if multiplier[1] > 0.0 else -1.0
        least = invoke(
            total.least_of_cut, total, quantity, sign, slopes[2 * cut], slopes[2 * cut + 1]
        )
        total.least = sum_below(total.least, scaled(scaled(multiplier, sign), least)[0])
        _add(total, quantity, multiplier, 1.0)
        first = box.starts[quantity]
        for edge in range(first, box.starts[quantity + 1]):
            is_sum = box.kinds[quantity] == SUM
            weight = box.weights[edge] if is_sum else slopes[2 * cut + min(edge - first, 1)]
            _add(total, box.operands[edge], multiplier, -weight)
    box.work += count + box.size // 8


@kernel
def impose(total: SumData) -> float:
    """Narrow the box by the sum. Returns how many terms have no upper bound."""
    box, negated_most, unbounded = total.box, 0.0, 0
    for k in range(box.size):
        if total.low[k] != 0.0 or total.high[k] != 0.0:
            most = times((total.low[k], total.high[k]), bounds_of(box, k))[1]
            unbounded += most == math.inf
            negated_most = negated_most if most == math.inf else sum_below(negated_most, -most)
    if not unbounded and -negated_most < total.least:
        box.is_empty = 1
    for k in range(0 if unbounded > 1 or box.is_empty else box.size):
        weight = total.low[k], total.high[k]
        if weight[0] > 0.0 or weight[1] < 0.0:
            most = times(weight, bounds_of(box, k))[1]
            term = sum_below(total.least, rest_below(negated_most, unbounded, -most)), math.inf
            narrow(
                box,
                k,
                over(term, weight) if weight[0] > 0.0 else over(negated(term), negated(weight)),
            )
    return float(unbounded)

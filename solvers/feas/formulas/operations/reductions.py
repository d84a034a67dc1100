"""Operations that give one number for a whole vector, and their loops in the kernel."""

import math
from typing import TYPE_CHECKING

import numpy as np

from feas.formulas.operations.choices import largest, smallest
from feas.formulas.operations.record import (
    GEOMETRIC_MEAN,
    LOG_SUM_EXP,
    MAX,
    MIN,
    NORM,
    PROD,
    RISING,
    RISING_WITH_SIZE,
    SUM,
    UNBOUNDED,
    Domain,
    Operation,
    Range,
    additive,
    concave,
    convex,
)
from feas.native import Floats, inline
from feas.native.vectors import add_multiple, all_finite, dot, total_of

if TYPE_CHECKING:
    from feas.formulas.graph import Node


def _sum_range(node: "Node", a: Range, dim: int | None) -> Range:
    count = size if (size := node.operands[0].size) > 0 else dim
    if not count:
        return UNBOUNDED
    return np.broadcast_to(a[0], count).sum(), np.broadcast_to(a[1], count).sum()


RECORDS = (
    Operation("sum", np.sum, code=SUM, spellings=("sum",), shape=additive, range=_sum_range),
    Operation("norm", np.linalg.norm, code=NORM, shape=convex(RISING_WITH_SIZE, nonnegative=True)),
    Operation("max", np.max, code=MAX, shape=largest, keeps_truth=True),
    Operation("min", np.min, code=MIN, shape=smallest, keeps_truth=True),
    Operation("prod", np.prod, code=PROD, spellings=("prod",)),
    Operation("log_sum_exp", np.logaddexp.reduce, code=LOG_SUM_EXP, shape=convex(RISING)),
    Operation(
        "geometric_mean",
        lambda vector, weights: np.prod(vector**weights),
        code=GEOMETRIC_MEAN,
        shape=concave(RISING, nonnegative=True),
        domain=Domain(),
    ),
)


@inline
def geometric_mean(a: Floats, weights: Floats, size: int, floor: float) -> tuple[float, float]:
    """The mean with `floor` for an entry of 0 or less, and the value at a of its tangent there."""
    total = change = 0.0
    for j in range(size):
        entry = floor if a[j] <= 0.0 < floor else a[j]
        total += weights[j] * math.log(entry)
        change += weights[j] * (a[j] / entry - 1.0) if entry != a[j] else 0.0
    return math.exp(total), math.exp(total) * (1.0 + change)


@inline
def reduce(operation: int, a: Floats, size: int) -> float:
    if operation == NORM:
        return math.sqrt(dot(a, a, size))
    if operation == SUM:
        return total_of(a, size)
    if not all_finite(a, size):
        return math.nan
    result = a[0]
    for j in range(1, size):
        if operation == PROD:
            result *= a[j]
        elif a[j] < result if operation == MIN else a[j] > result:
            result = a[j]
    if operation != LOG_SUM_EXP:
        return result
    total = 0.0
    for j in range(size):
        total += math.exp(a[j] - result)
    return result + math.log(total)


@inline
def reduce_backwards(
    operation: int, a: Floats, size: int, result: float, weight: float, adjoints: Floats
) -> None:
    if operation == NORM:
        add_multiple(adjoints, weight / result if result else 0.0, a, size)
        return
    if operation == SUM:
        for j in range(size):
            adjoints[j] += weight
        return
    for j in range(size):
        if operation == PROD:
            others = result / a[j] if a[j] else 1.0
            for k in range(0 if a[j] else size):
                others *= a[k] if k != j else 1.0
            adjoints[j] += weight * others
        elif operation == LOG_SUM_EXP:
            adjoints[j] += weight * math.exp(a[j] - result)
        elif a[j] == result:
            adjoints[j] += weight
            return

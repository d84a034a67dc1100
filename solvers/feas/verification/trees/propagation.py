"""Interval propagation: a quantity bounds its operands, and they bound it, until little moves."""

import math

import numpy as np

from feas.native import Floats, Integers, Struct, inline, kernel, subroutine
from feas.verification.trees.curves import curve_preimage, curve_range
from feas.verification.trees.kinds import (
    CHOICE,
    DEFINED,
    FIRST_STEP,
    GIVEN,
    LARGER,
    POSSIBLE,
    PRODUCT,
    SUM,
    UNUSED,
)
from feas.verification.trees.rounded import (
    EMPTY,
    WHOLE_LINE,
    Pair,
    common,
    hull,
    negated,
    over,
    scaled,
    sum_above,
    sum_below,
    times,
)

# Stored proofs are replayed with these numbers, so none of them may change.
_WORTH_PASSING_ON = 2e-3  # the share of its width by which a bound must move to wake its neighbours
_MOST_PASSES = 40  # over all quantities, in one propagation
_FURTHEST_PUSH = 4.0  # of an unbounded operand away from 0, by the bounds of its users


class BoxData(Struct):
    size: int
    kinds: Integers
    starts: Integers
    operands: Integers
    weights: Floats
    exponents: Floats
    identity_starts: Integers
    identities: Integers
    user_starts: Integers
    users: Integers  # the quantities that have each one as an operand
    lower: Floats
    upper: Floats
    states: Floats
    queue: Integers  # a ring
    is_queued: Integers
    head: int
    waiting: int
    is_empty: int
    work: int  # the operands that have been visited


@inline
def bounds_of(box: BoxData, quantity: int) -> Pair:
    return box.lower[quantity], box.upper[quantity]


@subroutine
def _wake(box: BoxData, quantity: int) -> None:
    if not box.is_queued[quantity] and box.states[quantity] != UNUSED:
        box.is_queued[quantity] = 1
        box.queue[(box.head + box.waiting) % box.size] = quantity
        box.waiting += 1


@subroutine
def use(box: BoxData, quantity: int, state: int) -> None:
    if box.states[quantity] < state:
        box.states[quantity] = state
        _wake(box, quantity)


@inline
def _moves_much(old: float, new: float, width: float) -> bool:
    scale = width if width < math.inf else abs(new)
    return old != new and (new == 0.0 or abs(new - old) > _WORTH_PASSING_ON * scale)


@subroutine
def narrow(box: BoxData, quantity: int, within: Pair) -> None:
    old = bounds_of(box, quantity)
    if within[0] <= old[0] and old[1] <= within[1]:
        return
    low, high = common(old, within)
    if box.kinds[quantity] >= FIRST_STEP:
        low, high = np.ceil(low), np.floor(high)
    if low > high:
        box.is_empty |= box.states[quantity] == DEFINED
        return
    box.lower[quantity], box.upper[quantity] = low, high
    if _moves_much(old[0], low, old[1] - old[0]) or _moves_much(old[1], high, old[1] - old[0]):
        _wake(box, quantity)
        for place in range(box.user_starts[quantity], box.user_starts[quantity + 1]):
            _wake(box, box.users[place])


@subroutine
def _narrow_operand(box: BoxData, quantity: int, within: Pair) -> None:
    """An unbounded operand is not pushed far out: it would push its users, and on to overflow."""
    low, high = common(bounds_of(box, quantity), within)
    if low <= high:
        low = min(low, _FURTHEST_PUSH) if high == math.inf else low
        high = max(high, -_FURTHEST_PUSH) if low == -math.inf else high
    narrow(box, quantity, (low, high))


@subroutine
def _divided(a: Pair, weight: float) -> Pair:
    signed = a if weight > 0.0 else negated(a)
    if abs(weight) == 1.0:
        return signed
    return over(signed, (abs(weight), abs(weight))) if weight else WHOLE_LINE


@inline
def rest_below(total: float, unbounded: int, own: float) -> float:
    """The least of the other terms, from the sum of the finite ends and the count of the rest."""
    if own == -math.inf:
        return total if unbounded == 1 else -math.inf
    return sum_below(total, -own) if unbounded == 0 else -math.inf


@inline
def _revise_sum(box: BoxData, quantity: int, first: int, end: int) -> None:
    least, negated_most, no_least, no_most = 0.0, 0.0, 0, 0
    for edge in range(first, end):
        low, high = scaled(bounds_of(box, box.operands[edge]), box.weights[edge])
        no_least, no_most = no_least + (low == -math.inf), no_most + (high == math.inf)
        least = least if low == -math.inf else sum_below(least, low)
        negated_most = negated_most if high == math.inf else sum_below(negated_most, -high)
    reach = -math.inf if no_least else least, math.inf if no_most else -negated_most
    narrow(box, quantity, reach)
    total = bounds_of(box, quantity)
    is_implied = total[0] <= reach[0] and reach[1] <= total[1]
    for edge in range(first, first if is_implied or box.states[quantity] != DEFINED else end):
        operand, weight = box.operands[edge], box.weights[edge]  # no operand comes twice
        low, high = scaled(bounds_of(box, operand), weight)
        at_least = sum_below(total[0], rest_below(negated_most, no_most, -high))
        at_most = sum_above(total[1], -rest_below(least, no_least, low))
        if at_least > low or at_most < high:
            _narrow_operand(box, operand, _divided((at_least, at_most), weight))


@subroutine
def _factor_within(product: Pair, other: Pair, own: Pair) -> Pair:
    if other[0] <= 0.0 <= other[1] and product[0] <= 0.0 <= product[1]:
        return WHOLE_LINE
    right = common(own, over(product, other)) if other[1] > 0.0 else EMPTY
    left = common(own, over(negated(product), negated(other))) if other[0] < 0.0 else EMPTY
    return hull(left, right)


@inline
def _revise_choice(box: BoxData, quantity: int, first: int) -> None:
    test, then, otherwise = box.operands[first], box.operands[first + 1], box.operands[first + 2]
    low, high = bounds_of(box, test)
    holds, fails = low > 0.0 or high < 0.0, low == 0.0 and high == 0.0
    taken, other = then if not fails else otherwise, otherwise if not holds else then
    narrow(box, quantity, hull(bounds_of(box, taken), bounds_of(box, other)))
    if taken == other and box.states[quantity] == DEFINED:
        use(box, taken, DEFINED)
        narrow(box, taken, bounds_of(box, quantity))


@inline
def _revise(box: BoxData, quantity: int) -> None:
    kind, first, end = box.kinds[quantity], box.starts[quantity], box.starts[quantity + 1]
    state = int(box.states[quantity])
    for edge in range(first, end):
        use(box, box.operands[edge], POSSIBLE if kind == CHOICE and edge > first else state)
    for place in range(box.identity_starts[quantity], box.identity_starts[quantity + 1]):
        if state == DEFINED:
            use(box, box.identities[place], DEFINED)
    box.work += end - first
    if kind == SUM:
        _revise_sum(box, quantity, first, end)
    elif kind == CHOICE:
        _revise_choice(box, quantity, first)
    elif kind != GIVEN:
        left, right, exponent = box.operands[first], box.operands[end - 1], box.exponents[quantity]
        a, b = bounds_of(box, left), bounds_of(box, right)
        if kind == LARGER:
            narrow(box, quantity, (max(a[0], b[0]), max(a[1], b[1])))
        else:
            narrow(
                box, quantity, times(a, b) if kind == PRODUCT else curve_range(kind, exponent, a)
            )
        if state != DEFINED:
            return
        result = bounds_of(box, quantity)
        if kind == LARGER:
            narrow(box, left, (result[0] if b[1] < result[0] else -math.inf, result[1]))
            narrow(box, right, (result[0] if a[1] < result[0] else -math.inf, result[1]))
        elif kind == PRODUCT:
            _narrow_operand(box, left, _factor_within(result, b, a))
            _narrow_operand(box, right, _factor_within(result, bounds_of(box, left), b))
        else:
            _narrow_operand(box, left, curve_preimage(kind, exponent, result, a))


@kernel
def propagate(box: BoxData) -> None:
    """Work off the queue. It is left empty, so that what follows depends on the bounds alone."""
    limit = box.work + _MOST_PASSES * (box.starts[box.size] + 100)
    while box.waiting:
        quantity = box.queue[box.head]
        box.head, box.waiting = (box.head + 1) % box.size, box.waiting - 1
        box.is_queued[quantity] = 0
        if box.work < limit and not box.is_empty:
            _revise(box, quantity)


@kernel
def require(
    box: BoxData, count: int, quantities: Integers, weights: Floats, lower: Floats, upper: Floats
) -> None:
    """Each of these multiples is defined, and lies within its bounds."""
    for row in range(count):
        use(box, quantities[row], DEFINED)
        narrow(box, quantities[row], _divided((lower[row], upper[row]), weights[row]))
        _wake(box, quantities[row])


@kernel
def restrict(box: BoxData, quantity: int, low: float, high: float) -> None:
    narrow(box, quantity, (low, high))
    _wake(box, quantity)
    for place in range(box.user_starts[quantity], box.user_starts[quantity + 1]):
        _wake(box, box.users[place])

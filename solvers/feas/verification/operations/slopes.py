"""Enclosures of a formula's derivatives, by the chain rule."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from feas.formulas.graph import WHOLE, Node
from feas.formulas.passes import fold, sweep
from feas.verification.intervals import Interval, concatenate, where
from feas.verification.operations.records import RULES
from feas.verification.operations.values import enclose_nodes

Shares = Iterable[tuple[Node, Interval]]  # of a weight, for some of a node's operands


def _slope(node: Node, side: int, values: dict[Node, Interval]) -> Interval | float:
    """Of the node by one operand, entry by entry."""
    operands = (values[each] for each in node.operands)
    return RULES[node.operation].slopes[side](*operands, values[node])


def chained(factor: Interval | float, other: Interval) -> Interval:
    """Their product, in which a sure 0 cancels an undefined factor: a branch that is not taken."""
    if isinstance(factor, float):
        return other if factor == 1 else -other if factor == -1 else other * factor
    is_zero = [each.defined & (each.lo == 0) & (each.hi == 0) for each in (factor, other)]
    product = factor * other
    return Interval(product.lo, product.hi, product.defined | is_zero[0] | is_zero[1])


def weights_on_x(
    root: Node, weight: Interval, dim: int, shares_of: Callable[[Node, Interval], Shares]
) -> Interval:
    """What reaches x of the root's weight. Lists and variables need no `shares_of`."""

    def hand_down(node: Node, own: Interval) -> Iterator[tuple[Node, Interval]]:
        if node.varies and node.operation == "stack":
            first = 0
            for part in node.operands:
                yield part, own[first : first + part.size]
                first += part.size
        elif node.operands or not node.varies:
            for operand, share in shares_of(node, own):
                size = dim if operand.size == WHOLE else operand.size
                if len(share) > size:  # a scalar that met a vector gets the sum
                    share = share.sum().reshape(1)
                yield operand, share if share.shape == (size,) else share.spread(size)

    parts = [
        own if node.operation == "x" else where(np.arange(dim) == node.value, own, 0.0)
        for node, own in sweep(root, weight, hand_down).items()
        if node.varies and not node.operands
    ]
    return sum(parts[1:], parts[0]) if parts else weight.like(np.zeros(dim))


def value_and_gradient(root: Node, at: Interval, index: Interval) -> tuple[Interval, Interval]:
    values = enclose_nodes(root, at, index)

    def shares_of(node: Node, weight: Interval) -> Shares:
        for side, operand in enumerate(node.operands):
            if operand.varies:
                yield operand, chained(_slope(node, side, values), weight[None])[0]

    return values[root][0, 0], weights_on_x(root, at.like(np.ones(1)), len(at), shares_of)


def slope_by_index(root: Node, values: dict[Node, Interval]) -> Interval:
    """For each piece of a family's interval, given the enclosures of the nodes over the pieces."""

    def slope(node: Node, inner: list[Interval | None]) -> Interval | None:
        """None for a node that does not depend on the index."""
        if node.operation == "index":
            return Interval(np.ones(values[node].shape))
        known = {side: each for side, each in enumerate(inner) if each is not None}
        if not known:
            return None
        if node.operation == "stack":
            zeros = [np.zeros(values[each].shape) for each in node.operands]
            return concatenate([known.get(side, zero) for side, zero in enumerate(zeros)])
        terms = [chained(_slope(node, side, values), each) for side, each in known.items()]
        total = sum(terms[1:], terms[0])
        if RULES[node.operation].is_reduction:
            return total.sum()[:, None]
        return total.spread(*values[node].shape)

    found = fold(root, slope)[root]
    return Interval(np.zeros(1)) if found is None else found[:, 0]

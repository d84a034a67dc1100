"""Enclosures of a formula's nodes. Each has a row for each member, and a column for each entry."""

import numpy as np

from feas.cuts.pool import Space
from feas.formulas.graph import Node
from feas.formulas.passes import fold
from feas.spec.fields import spread
from feas.verification.intervals import Interval
from feas.verification.operations.records import RULES


def enclose_nodes(root: Node, x: Interval, index: Interval | None = None) -> dict[Node, Interval]:
    """Over a point or a box x, and for each entry of `index`. Overflow counts as undefined."""

    def enclosure(node: Node, operands: list[Interval]) -> Interval:
        if operands:
            value = RULES[node.operation].enclosure(*operands)
            return value.provided((value.lo > -np.inf) & (value.hi < np.inf))
        if node.is_constant:
            finite = np.isfinite(node.value).all()
            return x.like(node.value if finite else Interval.reported(node.value))[None]
        if node.operation == "index":
            return x.like(index).reshape(-1, 1)
        return x[None] if node.operation == "x" else x[None, node.value : node.value + 1]

    return fold(root, enclosure)


def enclose(root: Node, x: Interval, index: Interval | None = None) -> Interval:
    """The formula's value, for each entry of `index`."""
    return enclose_nodes(root, x, index)[root][:, 0].spread(1 if index is None else len(index))


def is_nonnegative(node: Node, space: Space, index: Interval | None = None) -> bool:
    """Whether it surely is, wherever it is defined on the box."""
    box = Interval(spread(space.lower, space.dim), spread(space.upper, space.dim))
    if (enclose_nodes(node, box, index)[node].lo >= 0).all():
        return True
    return bool((enclose_nodes(node, box.exactly(), index)[node].lo >= 0).all())

"""Convexity by the composition rules of disciplined convex programming. It may be missed, but is
never claimed wrongly: a function counts on the convex set where it is defined."""

import functools
import math
from typing import Any

import numpy as np

from feas.cuts.pool import Space
from feas.formulas.graph import Node, in_order
from feas.formulas.operations import OPERATIONS
from feas.formulas.operations.record import UNBOUNDED, Range, Shape

_LEAF = Shape(True, True)
_shape = functools.cache(Shape)  # There are only sixteen, and a look-up is quicker than a new one.


def _at_least(bound: Any, least: float) -> tuple[Any, bool]:
    """The better of two lower bounds, of which the first may be NaN, and whether it is >= 0."""
    bound = np.fmax(bound, least)
    return bound.item() if bound.size == 1 else bound, bool((bound >= 0).all())


def _entry(side: Any, number: int) -> float:
    return float(side[number] if getattr(side, "ndim", 0) else side)


class Curvature:
    """The shapes of nodes, for x in a box and a family's index in a range."""

    def __init__(self, space: Space | None = None, index: Range = UNBOUNDED) -> None:
        self.dim = space.dim if space else None
        self._box: Range = (space.lower, space.upper) if space else UNBOUNDED
        self._index = index
        self._shapes: dict[Node, Shape] = {}
        self._ranges: dict[Node, Range] = {}
        self._has_met_other = False

    def of(self, root: Node) -> Shape:
        if root not in self._shapes:
            with np.errstate(all="ignore"):
                for node in in_order(root, known=self._shapes):
                    self._add(node)
        return self._shapes[root]

    def is_curved_throughout(self, root: Node) -> bool:
        """Whether the root, and every node that was met before it, is convex or concave."""
        self.of(root)
        return not self._has_met_other

    def _leaf_range(self, node: Node) -> Range:
        if node.operation == "variable":
            return _entry(self._box[0], node.value), _entry(self._box[1], node.value)
        if node.operation == "constant":
            return (node.value.item() if node.size == 1 else node.value,) * 2
        return self._box if node.operation == "x" else self._index

    def _add(self, node: Node) -> None:
        if operands := node.operands:
            record = OPERATIONS[node.operation]
            shape = record.shape(node, list(map(self._shapes.__getitem__, operands)))
            ranges = map(self._ranges.__getitem__, operands)
            low, high = record.range(node, *ranges, self.dim) if record.range else UNBOUNDED
        else:
            shape, (low, high) = _LEAF, self._leaf_range(node)
        convex, concave, nonnegative, nonpositive = shape
        least, most = 0.0 if nonnegative else -math.inf, 0.0 if nonpositive else math.inf
        if isinstance(low, float) and isinstance(high, float):  # NumPy would slow loading
            low, high = low if low > least else least, high if high < most else most
            nonnegative, nonpositive = low >= 0, high <= 0
        else:
            low, nonnegative = _at_least(low, least)
            negated, nonpositive = _at_least(-high, -most)
            high = -negated
        if not node.varies:
            convex = concave = True
        elif not (convex or concave):
            self._has_met_other = True
        self._ranges[node] = low, high
        self._shapes[node] = _shape(convex, concave, nonnegative, nonpositive)

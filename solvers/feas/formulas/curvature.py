"""Convexity by the composition rules of disciplined convex programming. It may be missed, but is
never claimed wrongly: a function counts on the convex set where it is defined."""

import functools
import math
from typing import Any

import numpy as np

from feas.cuts.pool import Space
from feas.formulas.graph import Node
from feas.formulas.operations import OPERATIONS
from feas.formulas.operations.record import UNBOUNDED, Range, Shape
from feas.formulas.passes import fold


_LEAF = Shape(True, True)
_shape = functools.cache(Shape)  # There are only sixteen, and a look-up is quicker than a new one.


def _at_least(bound: Any, least: float) -> tuple[Any, bool]:
    """The better of two lower bounds, of which the first may be NaN, and whether it is >= 0."""
    if isinstance(bound, float):  # NumPy's overhead on single numbers would slow loading
        bound = bound if bound > least else least
        return bound, bound >= 0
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
        self._facts: dict[Node, tuple[Shape, Range]] = {}
        self._has_met_other = False

    def of(self, root: Node) -> Shape:
        if root not in self._facts:
            with np.errstate(all="ignore"):
                fold(root, self._shape_and_range, self._facts)
        return self._facts[root][0]

    def is_curved_throughout(self, root: Node) -> bool:
        """Whether the root, and every node that was met before it, is convex or concave."""
        self.of(root)
        return not self._has_met_other

    def _leaf_range(self, node: Node) -> Range:
        if node.operation == "variable":
            return _entry(self._box[0], node.value), _entry(self._box[1], node.value)
        if node.is_constant:
            return (node.value.item() if node.size == 1 else node.value,) * 2
        return self._box if node.operation == "x" else self._index

    def _shape_and_range(
        self, node: Node, operands: list[tuple[Shape, Range]]
    ) -> tuple[Shape, Range]:
        if operands:
            record, (shapes, ranges) = OPERATIONS[node.operation], zip(*operands, strict=True)
            shape = record.shape(node, shapes)
            low, high = record.range(node, *ranges, self.dim) if record.range else UNBOUNDED
        else:
            shape, (low, high) = _LEAF, self._leaf_range(node)
        low, nonnegative = _at_least(low, 0.0 if shape.nonnegative else -math.inf)
        negated, nonpositive = _at_least(-high, 0.0 if shape.nonpositive else -math.inf)
        convex, concave = (shape.convex, shape.concave) if node.varies else (True, True)
        self._has_met_other |= not (convex or concave)
        return _shape(convex, concave, nonnegative, nonpositive), (low, -negated)

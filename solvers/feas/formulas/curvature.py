"""Convexity by the composition rules of disciplined convex programming. It may be missed, but is
never claimed wrongly: a function counts on the convex set where it is defined."""

from typing import Any

import numpy as np

from feas.cuts.pool import Space
from feas.formulas.graph import Node
from feas.formulas.operations import OPERATIONS
from feas.formulas.operations.record import UNBOUNDED, Range, Shape
from feas.formulas.passes import fold


def _at_least(bound: Any, least: float) -> tuple[Any, bool]:
    """The better of two lower bounds, of which the first may be NaN, and whether it is >= 0."""
    if isinstance(bound, float):  # NumPy's overhead on single numbers would slow loading
        bound = bound if bound > least else least
        return bound, bound >= 0
    bound = np.fmax(bound, least)
    return bound.item() if bound.size == 1 else bound, bool((bound >= 0).all())


class Curvature:
    """The shapes of nodes, for x in a box and a family's index in a range."""

    def __init__(self, space: Space | None = None, index: Range = UNBOUNDED) -> None:
        self.dim = space.dim if space else None
        self._box: Range = (space.lower, space.upper) if space else UNBOUNDED
        self._index = index
        self._facts: dict[Node, tuple[Shape, Range]] = {}

    def of(self, root: Node) -> Shape:
        if root not in self._facts:
            with np.errstate(all="ignore"):
                fold(root, self._shape_and_range, self._facts)
        return self._facts[root][0]

    def _leaf_range(self, node: Node) -> Range:
        if node.operation == "variable":
            low, high = (side[node.value] if np.ndim(side) else side for side in self._box)
            return low, high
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
            shape, (low, high) = Shape(True, True), self._leaf_range(node)
        low, nonnegative = _at_least(low, 0.0 if shape.nonnegative else -np.inf)
        negated, nonpositive = _at_least(-high, 0.0 if shape.nonpositive else -np.inf)
        convex, concave = (shape.convex, shape.concave) if node.varies else (True, True)
        return Shape(convex, concave, nonnegative, nonpositive), (low, -negated)

"""Convexity by the composition rules of disciplined convex programming. It may be missed, but is
never claimed wrongly: a function counts on the convex set where it is defined."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from feas.cuts.pool import Space
from feas.formulas.nodes import WHOLE, Node, in_order


@dataclass(frozen=True)
class Shape:
    convex: bool = False
    concave: bool = False
    nonnegative: bool = False
    nonpositive: bool = False

    @property
    def affine(self) -> bool:
        return self.convex and self.concave

    def __neg__(self) -> "Shape":
        return Shape(self.concave, self.convex, self.nonpositive, self.nonnegative)


def _sum(*terms: Shape) -> Shape:
    return Shape(*(all(getattr(term, fact) for term in terms) for fact in vars(terms[0])))


def _largest(*terms: Shape) -> Shape:
    every = _sum(*terms)
    return Shape(every.convex, False, any(term.nonnegative for term in terms), every.nonpositive)


def _magnitude(inner: Shape) -> Shape:
    """A convex function that grows with |inner|."""
    grows = (inner.convex and inner.nonnegative) or (inner.concave and inner.nonpositive)
    return Shape(convex=inner.affine or grows, nonnegative=True)


def _scaled(factor: Shape, inner: Shape) -> Shape:
    if factor.nonnegative or factor.nonpositive:
        return inner if factor.nonnegative else -inner
    return Shape(inner.affine, inner.affine)


def _power(node: Node, base: Shape, exponent: Shape) -> Shape:
    base_node, exponent_node = node.operands
    if base_node.operation == "constant" and (base_node.value > 0).all():
        rising = (base_node.value >= 1).all()
        return Shape(exponent.affine or (rising and exponent.convex), nonnegative=True)
    if exponent_node.operation != "constant" or exponent_node.size != 1:
        return Shape()
    power = exponent_node.value[0]
    if power == 1:
        return base
    if power > 1 and power % 2 == 0:
        return _magnitude(base)
    if power % 1 == 0 and not base.nonnegative:
        return Shape()
    if power > 1:
        return Shape(base.affine or (base.convex and base.nonnegative), nonnegative=True)
    return Shape(power < 0 and base.concave, power > 0 and base.concave, nonnegative=True)


def _composed(node: Node, shapes: list[Shape]) -> Shape:
    first, last = shapes[0], shapes[-1]
    match node.operation:
        case "add" | "sum" | "stack":
            return _sum(*shapes)
        case "subtract":
            return _sum(first, -last)
        case "negate":
            return -first
        case "larger" | "max":
            return _largest(*shapes)
        case "smaller" | "min":
            return -_largest(*(-shape for shape in shapes))
        case "abs" | "square" | "norm" | "cosh":
            return _magnitude(first)
        case "exp":
            return Shape(convex=first.convex, nonnegative=True)
        case "log" | "sqrt":
            return Shape(concave=first.concave, nonnegative=node.operation == "sqrt")
        case "multiply" | "divide" if not node.operands[1].varies:
            return _scaled(last, first)
        case "multiply" if not node.operands[0].varies:
            return _scaled(first, last)
        case "hypot":
            return _sum(_magnitude(first), _magnitude(last))
        case "log_add_exp" | "log_sum_exp":
            return Shape(convex=first.convex and last.convex)
        case "geometric_mean":
            return Shape(concave=first.concave, nonnegative=True)
        case "relative_entropy":
            return Shape(convex=first.affine and last.concave and last.nonnegative)
        case "square_over" if last.nonnegative:
            return Shape(convex=_magnitude(first).convex and last.concave, nonnegative=True)
        case "power":
            return _power(node, first, last)
        case "select" if not node.operands[0].varies:
            return _sum(*shapes[1:])
    return Shape()


Range = tuple[Any, Any]


def _range(node: Node, ranges: list[Range], size: int | None) -> Range:
    """Bounds on an affine combination of the operands. `size` is that of the first."""
    (low, high), (other_low, other_high) = ranges[0], ranges[-1]
    match node.operation:
        case "add":
            return low + other_low, high + other_high
        case "subtract":
            return low - other_high, high - other_low
        case "negate":
            return -high, -low
        case "divide" if node.operands[1].operation == "constant":
            ends = [low / other_low, high / other_low]
            return np.minimum(*ends), np.maximum(*ends)
        case "multiply":
            ends = [np.where((a == 0) | (b == 0), 0, a * b) for a in ranges[0] for b in ranges[1]]
            return functools.reduce(np.minimum, ends), functools.reduce(np.maximum, ends)
        case "sum" if size:
            return np.broadcast_to(low, size).sum(), np.broadcast_to(high, size).sum()
    return -np.inf, np.inf


class Curvature:
    """The shapes of nodes, for x in a box and a family's index in a range."""

    def __init__(self, space: Space | None = None, index: Range = (-np.inf, np.inf)) -> None:
        self.dim = space.dim if space else None
        self._box: Range = (space.lower, space.upper) if space else (-np.inf, np.inf)
        self._index = index
        self._shapes: dict[Node, Shape] = {}
        self._ranges: dict[Node, Range] = {}

    def of(self, root: Node) -> Shape:
        if root not in self._shapes:
            with np.errstate(all="ignore"):
                for node in in_order(root, known=self._shapes):
                    self._add(node)
        return self._shapes[root]

    def _leaf_range(self, node: Node) -> Range:
        if node.operation == "variable":
            low, high = (side[node.value] if np.ndim(side) else side for side in self._box)
            return low, high
        return {"x": self._box, "index": self._index}.get(node.operation, (node.value,) * 2)

    def _add(self, node: Node) -> None:
        if node.operands:
            shape = _composed(node, [self._shapes[each] for each in node.operands])
            size = self.dim if node.operands[0].size == WHOLE else node.operands[0].size
            low, high = _range(node, [self._ranges[each] for each in node.operands], size)
        else:
            shape, (low, high) = Shape(True, True), self._leaf_range(node)
        low = np.fmax(low, 0.0 if shape.nonnegative else -np.inf)
        high = np.fmin(high, 0.0 if shape.nonpositive else np.inf)
        curved = (shape.convex, shape.concave) if node.varies else (True, True)
        self._shapes[node] = Shape(*curved, bool(np.all(low >= 0)), bool(np.all(high <= 0)))
        self._ranges[node] = low, high


def shapes(root: Node, space: Space | None = None) -> dict[Node, Shape]:
    curvature = Curvature(space)
    return {node: curvature.of(node) for node in in_order(root)}

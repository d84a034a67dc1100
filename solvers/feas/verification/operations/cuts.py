"""Cuts of formulas.

For a convex formula, the argument runs from the root down. A node with a nonnegative weight may be
replaced by an affine minorant, and one with a nonpositive weight by a majorant; that hands new
weights to its operands. If every sign fits, what reaches x is an affine function below the formula.
Nothing is assumed of what the rules of curvature found.
"""

import numpy as np

from feas.cuts.pool import Space
from feas.formulas.natural_domain import Trace
from feas.formulas.nodes import Node, in_order
from feas.verification.intervals import Interval, concatenate, where
from feas.verification.operations.slopes import chained, slope
from feas.verification.operations.tangents import (
    TANGENTS,
    Tangent,
    exponential_tangent,
    power_tangent,
)
from feas.verification.operations.values import enclose_nodes, is_nonnegative
from feas.verification.rules import NoRule, ValidCut


class _Weights:
    """The weights that nodes have been handed, and those that have reached x."""

    def __init__(self, at: Interval) -> None:
        self._like, self._dim = at.like, len(at)
        self.of: dict[Node, Interval] = {}

    def hand(self, node: Node, weight: Interval, size: int) -> None:
        """`size` is the node's. A scalar that met a vector gets the sum."""
        if weight.shape != (size,):
            weight = weight.sum().reshape(1) if len(weight) > size else weight.spread(size)
        self.of[node] = self.of[node] + weight if node in self.of else weight

    def unstack(self, node: Node) -> None:
        first = 0
        for part in node.operands:
            self.hand(part, self.of[node][first : first + part.size], part.size)
            first += part.size

    def on_x(self) -> Interval:
        leaves = {node: each for node, each in self.of.items() if node.varies and not node.operands}
        parts = [each for node, each in leaves.items() if node.operation == "x"]
        for node, weight in leaves.items():
            if node.operation == "variable":
                parts.append(where(np.arange(self._dim) == node.value, weight, 0.0))
        return sum(parts[1:], parts[0]) if parts else self._like(np.zeros(self._dim))


class _Minorant:
    def __init__(self, trace: Trace, at: Interval, space: Space, index: Interval) -> None:
        self._trace, self._at, self._space, self._index = trace, at, space, index

    def _fixed(self, node: Node) -> Interval:
        """The value of a node that does not depend on x."""
        return enclose_nodes(node, self._at, self._index)[node][0]

    def require_nonnegative(self, node: Node) -> None:
        if not is_nonnegative(node, self._space, self._index):
            raise NoRule

    def _affine_slopes(self, node: Node) -> tuple[Interval | float | None, ...] | None:
        """None for an operand that is only a coefficient."""
        first, last = node.operands[0], node.operands[-1]
        plain = {"add": (1.0, 1.0), "subtract": (1.0, -1.0), "negate": (-1.0,), "sum": (1.0,)}
        match node.operation:
            case "multiply" if not first.varies:
                return None, self._fixed(first)
            case "multiply" if not last.varies:
                return self._fixed(last), None
            case "divide" if not last.varies:
                return 1 / self._fixed(last), None
            case "select" if not first.varies:
                values = {each: self._fixed(first) for each in (node, *node.operands)}
                return None, slope(node, 1, values), slope(node, 2, values)
        return plain.get(node.operation)

    def _tangent(self, node: Node) -> Tangent:
        like, floor = self._at.like, self._trace.floor
        hints = [self._trace.values[each] for each in node.operands]
        first, last = node.operands[0], node.operands[-1]
        if node.operation == "power" and not first.varies:
            return exponential_tangent(like, self._fixed(first), hints[1])
        if node.operation == "power" and last.operation == "constant" and last.size == 1:
            if last.value[0] != 0:
                return power_tangent(like, floor, hints[0], float(last.value[0]))
            return Tangent(0, (like(0.0),), 1.0)
        if node.operation not in TANGENTS:
            raise NoRule
        return TANGENTS[node.operation](like, floor, *hints)

    def cut(self, root: Node, weight: np.ndarray) -> ValidCut:
        """Of the set on which <weight, root> <= 0."""
        weights, constants = _Weights(self._at), [self._at.like(np.zeros(1))]
        weights.of[root] = self._at.like(weight)
        for node in reversed(in_order(root)):
            own = weights.of.get(node)
            if own is None or not (np.any(own.lo != 0) or np.any(own.hi != 0)):
                if own is not None and not np.all(own.defined):
                    raise NoRule
            elif not node.varies:
                constants.append(chained(own, self._fixed(node)))
            elif node.operation == "stack":
                weights.unstack(node)
            elif node.operands:
                if (slopes := self._affine_slopes(node)) is None:
                    slopes = self._bounded(node, own, constants)
                for operand, each in zip(node.operands, slopes, strict=False):
                    if each is not None:
                        weights.hand(operand, chained(each, own), len(self._trace.values[operand]))
        return ValidCut(weights.on_x(), -concatenate(constants).sum())

    def _bounded(
        self, node: Node, weight: Interval, constants: list[Interval]
    ) -> tuple[Interval, ...]:
        tangent = self._tangent(node)
        if not np.all(weight.lo >= 0 if tangent.sign > 0 else weight.hi <= 0) and tangent.sign:
            raise NoRule
        if tangent.needs is not None:
            self.require_nonnegative(node.operands[tangent.needs])
        constants.append(chained(tangent.constant, weight))
        return tangent.slopes


def derived_cut(root: Node, trace: Trace, at: Interval, space: Space, index: Interval) -> ValidCut:
    """A tangent of the formula, or of an operand that its domain keeps nonnegative."""
    minorant = _Minorant(trace, at, space, index)
    if trace.edge is None:
        return minorant.cut(root, np.ones(1))
    if not _has_own_edge(root, trace.edge):
        users = (node for node in in_order(root) if node.operation == "relative_entropy")
        entropy = next((node for node in users if node.operands[0] is trace.edge), None)
        minorant.require_nonnegative(entropy.operands[1] if entropy else trace.edge)
    entries = trace.values[trace.edge]
    return minorant.cut(
        trace.edge, np.minimum(entries, 0) if entries.min() < 0 else -1.0 * (entries == 0)
    )


def _has_own_edge(root: Node, operand: Node) -> bool:
    """Whether the formula is undefined wherever this operand has a negative entry."""
    pending, seen = [root], set()
    while pending:
        node = pending.pop()
        if node in seen or not node.operands:
            continue
        seen.add(node)
        last = node.operands[-1]
        is_root = (
            node.operation == "power" and last.operation == "constant" and (last.value % 1).all()
        )
        if node.operands[0] is operand and (
            is_root or node.operation in ("log", "sqrt", "geometric_mean")
        ):
            return True
        pending.extend(node.operands[:1] if node.operation == "select" else node.operands)
    return False


def value_and_gradient(root: Node, at: Interval, index: Interval) -> tuple[Interval, Interval]:
    values, weights = enclose_nodes(root, at, index), _Weights(at)
    weights.of[root] = at.like(np.ones(1))
    for node in reversed(values):
        if node.operation == "stack" and node in weights.of:
            weights.unstack(node)
        elif node in weights.of:
            own = weights.of[node][None]
            for side, operand in enumerate(node.operands):
                if operand.varies:
                    weight = chained(slope(node, side, values), own)[0]
                    weights.hand(operand, weight, values[operand].shape[-1])
    return values[root][0, 0], weights.on_x()

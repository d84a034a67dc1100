"""Cuts of formulas.

For a convex formula, the argument runs from the root down. A node with a nonnegative weight may be
replaced by an affine minorant, and one with a nonpositive weight by a majorant; that hands new
weights to its operands. If every sign fits, what reaches x is an affine function below the formula.
Nothing is assumed of what the rules of curvature found.
"""

import numpy as np

from feas.cuts.pool import Space
from feas.formulas.graph import Node
from feas.formulas.natural_domain import Trace
from feas.formulas.passes import sweep
from feas.verification.intervals import Interval, concatenate
from feas.verification.operations.records import RULES
from feas.verification.operations.records.record import Bounds, TangentQuery
from feas.verification.operations.slopes import Shares, chained, weights_on_x
from feas.verification.operations.values import enclose_nodes, is_nonnegative
from feas.verification.rules import NoRule, ValidCut


class _Minorant:
    def __init__(self, trace: Trace, at: Interval, space: Space, index: Interval) -> None:
        self._trace, self._at, self._space, self._index = trace, at, space, index
        self._constants = [at.like(np.zeros(1))]

    def _fixed(self, node: Node) -> Interval:
        """The value of a node that does not depend on x."""
        return enclose_nodes(node, self._at, self._index)[node][0]

    def require_nonnegative(self, node: Node | None) -> None:
        if node and not is_nonnegative(node, self._space, self._index):
            raise NoRule

    def _shares_of(self, node: Node, weight: Interval) -> Shares:
        if not (np.any(weight.lo != 0) or np.any(weight.hi != 0)):
            if not np.all(weight.defined):
                raise NoRule
            return []
        if not node.varies:
            self._constants.append(chained(weight, self._fixed(node)))
            return []
        hints = [self._trace.values[each] for each in node.operands]
        is_minorant = bool(np.all(weight.lo >= 0))
        tangent = RULES[node.operation].tangent(
            TangentQuery(node, hints, self._trace.floor, is_minorant, self._at.like, self._fixed)
        )
        if tangent is None:
            raise NoRule
        if tangent.sign and not (is_minorant if tangent.sign > 0 else np.all(weight.hi <= 0)):
            raise NoRule
        self.require_nonnegative(tangent.nonnegative)
        if tangent.constant is not None:
            self._constants.append(chained(tangent.constant, weight))
        slopes = zip(node.operands, tangent.slopes, strict=False)
        return [(each, chained(slope, weight)) for each, slope in slopes if slope is not None]

    def cut(self, root: Node, weight: np.ndarray, level: np.ndarray | None = None) -> ValidCut:
        """Of the set on which <weight, root - level> <= 0."""
        own = self._at.like(weight)
        if level is not None and level.any():
            self._constants.append(-own * level)
        normal = weights_on_x(root, own, len(self._at), self._shares_of)
        return ValidCut(normal, -concatenate(self._constants).sum())


def _is_always_evaluated(node: Node, root: Node) -> bool:
    """Whether the formula is undefined wherever the node is. A branch may be left out."""

    def needed(user: Node, _: int) -> list[tuple[Node, int]]:
        count = 1 if user.operation == "select" else len(user.operands)
        return [(each, 1) for each in user.operands[:count]]

    return node in sweep(root, 1, needed)


def derived_cut(root: Node, trace: Trace, at: Interval, space: Space, index: Interval) -> ValidCut:
    """A tangent of the formula, or of an operand that its domain keeps within bounds."""
    minorant = _Minorant(trace, at, space, index)
    if trace.edge is None:
        return minorant.cut(root, np.ones(1))
    node, side = trace.edge
    operand, bounds = node.operands[side], RULES[node.operation].domain(node, side)
    if bounds is None or not _is_always_evaluated(node, root):
        bounds = Bounds(nonnegative=operand)
    minorant.require_nonnegative(bounds.nonnegative)
    entries = trace.values[operand]
    weight = entries - np.clip(entries, bounds.low, bounds.high)
    if not weight.any():
        weight = 1.0 * (entries == bounds.high) - (entries == bounds.low)
    return minorant.cut(operand, weight, np.where(weight > 0, bounds.high, bounds.low))

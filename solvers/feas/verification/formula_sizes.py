"""The sizes of a formula's terms. They only decide a caveat, so they need not be rigorous."""

from collections.abc import Callable, Mapping

import numpy as np

from feas.formulas.nodes import Node, in_order

Values = Mapping[Node, np.ndarray]  # a row for each member of a family, a column for each entry
Rule = Callable[[Node, list[np.ndarray]], np.ndarray]  # a node's size, from those of its operands

# These give a result in the units of their operands, with the size of the largest.
_SUMS, _LENGTHS = {"add", "subtract", "negate", "sum"}, {"abs", "norm", "hypot"}
_CHOICES = {"larger", "smaller", "max", "min"}
_POWERS = {"square": 2.0, "sqrt": 0.5}


def _candidates(node: Node, operands: list[np.ndarray]) -> np.ndarray:
    """What each entry of the node is made of, along a last axis."""
    if node.operation in ("sum", "norm", "max", "min"):
        return operands[0][:, None, :]
    return np.stack(np.broadcast_arrays(*operands), axis=-1)


def _largest(node: Node, operands: list[np.ndarray]) -> np.ndarray:
    return np.fmax.reduce(_candidates(node, operands), axis=-1)


def _sizes(root: Node, values: Values, otherwise: Rule) -> np.ndarray:
    """Carry sizes through sums and constant factors; `otherwise` gives that of any other node."""
    sizes: dict[Node, np.ndarray] = {}
    for node in in_order(root):
        operands, name = [sizes[each] for each in node.operands], node.operation
        if not node.varies:
            size = np.nan_to_num(np.abs(values[node]))
        elif name in _SUMS:
            size = _largest(node, operands)
        elif name == "stack":
            members = len(values[node])
            size = np.hstack([np.broadcast_to(each, (members, each.shape[1])) for each in operands])
        elif name == "multiply" and not all(each.varies for each in node.operands):
            size = operands[0] * operands[1]
        elif name == "divide" and not node.operands[1].varies:
            size = operands[0] / operands[1]
        else:
            size = otherwise(node, operands)
        sizes[node] = np.broadcast_to(size, values[node].shape)
    return sizes[root]


def constant_term(root: Node, values: Values) -> float:
    """The largest term that does not vary: 1e-8 in (x1 - 1)^2 <= 1e-8. Of branches, the least."""

    def size(node: Node, operands: list[np.ndarray]) -> np.ndarray:
        if node.operation not in _CHOICES:
            return np.zeros((1, 1))
        branches = _candidates(node, operands)
        return np.nan_to_num(branches.min(axis=-1, where=branches > 0, initial=np.inf), posinf=0)

    return float(_sizes(root, values, size).max())


def largest_term(root: Node, values: Values) -> float:
    """At the point where the values were taken, and in the branches that are taken there."""

    def size(node: Node, operands: list[np.ndarray]) -> np.ndarray:
        if node.operation in _CHOICES:
            branches = _candidates(node, [values[each] for each in node.operands])
            taken = np.abs(branches - values[node][..., None]).argmin(axis=-1, keepdims=True)
            return np.take_along_axis(_candidates(node, operands), taken, axis=-1)[..., 0]
        if node.operation == "log":  # it is small only where its argument cancels against 1
            return np.fmax(np.abs(values[node]), 1.0)
        return np.nan_to_num(np.abs(values[node]))

    return float(_sizes(root, values, size).max())


def largest_expanded_term(root: Node, values: Values, reach: np.ndarray) -> float:
    """With the brackets multiplied out, where the variables have the sizes `reach`.

    A function such as exp or sin counts as 1 there, or as 0 if all the variables are.
    """

    def size(node: Node, operands: list[np.ndarray]) -> np.ndarray:
        match name := node.operation:
            case "x":
                return reach[None]
            case "variable":
                return reach[None, node.value : node.value + 1]
            case "multiply":
                return operands[0] * operands[1]
            case "divide":
                return np.where(operands[1] > 0, operands[0] / operands[1], 0.0)
            case "power" if not node.operands[1].varies:
                return np.where(operands[0] > 0, operands[0] ** values[node.operands[1]], 0.0)
            case _ if name in _POWERS:
                return operands[0] ** _POWERS[name]
            case _ if name in _LENGTHS | _CHOICES:
                return _largest(node, operands)
        return np.full((1, 1), float(reach.any()))

    return float(_sizes(root, values, size).max())

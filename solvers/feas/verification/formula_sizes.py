"""The sizes of a formula's terms. They only decide a caveat, so they need not be rigorous."""

from collections.abc import Callable, Mapping

import numpy as np

from feas.constraints.formulas.nodes import Node, in_order

Values = Mapping[Node, np.ndarray]  # a row for each member of a family, a column for each entry

# These give a result in the units of their operands, with the size of the largest.
_JOINS = {"add", "subtract", "negate", "larger", "smaller", "stack", "sum", "max", "min"}
_LENGTHS = {"abs", "norm", "hypot"}
_POWERS = {"square": 2.0, "sqrt": 0.5}


def _largest(sizes: list[np.ndarray], node: Node) -> np.ndarray:
    if node.operation in ("add", "subtract", "negate", "larger", "smaller", "abs"):
        return np.fmax(sizes[0], sizes[-1])
    by_member = np.broadcast_arrays(*(each.max(axis=1, keepdims=True) for each in sizes))
    return np.fmax.reduce(by_member)


def _sizes(
    root: Node, values: Values, otherwise: Callable[[Node, list[np.ndarray]], np.ndarray]
) -> np.ndarray:
    """Carry sizes through sums and constant factors; `otherwise` gives that of any other node."""
    sizes: dict[Node, np.ndarray] = {}
    for node in in_order(root):
        operands, name = [sizes[each] for each in node.operands], node.operation
        if not node.varies:
            sizes[node] = np.nan_to_num(np.abs(values[node]))
        elif name in _JOINS:
            sizes[node] = _largest(operands, node)
        elif name == "multiply" and not all(each.varies for each in node.operands):
            sizes[node] = operands[0] * operands[1]
        elif name == "divide" and not node.operands[1].varies:
            sizes[node] = operands[0] / operands[1]
        else:
            sizes[node] = otherwise(node, operands)
    return sizes[root]


def constant_term(root: Node, values: Values) -> float:
    """The largest term that does not vary: 1e-8 in (x1 - 1)^2 <= 1e-8."""
    return float(_sizes(root, values, lambda node, operands: np.zeros((1, 1))).max())


def largest_term(root: Node, values: Values) -> float:
    """At the point where the values were taken."""

    def size(node: Node, operands: list[np.ndarray]) -> np.ndarray:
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
            case _ if name in _LENGTHS:
                return _largest(operands, node)
        return np.full((1, 1), float(reach.any()))

    return float(_sizes(root, values, size).max())

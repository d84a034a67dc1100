"""The sizes of a formula's terms. They only decide a caveat, so they need not be rigorous."""

import numpy as np

from feas.formulas.graph import Node
from feas.formulas.passes import Step, fold
from feas.verification.operations.records import RULES
from feas.verification.operations.records.record import Size, Values, candidates


def _rule(node: Node) -> Size:
    return RULES[node.operation].size if node.operands else Size()


def _largest_size(root: Node, values: Values, otherwise: Step[np.ndarray]) -> float:
    """Carry sizes through sums and constant factors; `otherwise` gives that of any other node."""

    def size_of(node: Node, operands: list[np.ndarray]) -> np.ndarray:
        if not node.varies:
            return np.nan_to_num(np.abs(values[node]))
        linear = _rule(node).linear(node, operands, values)
        size = otherwise(node, operands) if linear is None else linear
        return np.broadcast_to(size, values[node].shape)

    return float(fold(root, size_of)[root].max())


def constant_term(root: Node, values: Values) -> float:
    """The largest term that does not vary: 1e-8 in (x1 - 1)^2 <= 1e-8. Of branches, the least."""

    def size(node: Node, operands: list[np.ndarray]) -> np.ndarray:
        if not _rule(node).is_choice:
            return np.zeros((1, 1))
        branches = candidates(node, operands)
        return np.nan_to_num(branches.min(axis=-1, where=branches > 0, initial=np.inf), posinf=0)

    return _largest_size(root, values, size)


def largest_term(root: Node, values: Values) -> float:
    """At the point where the values were taken, and in the branches that are taken there."""

    def size(node: Node, operands: list[np.ndarray]) -> np.ndarray:
        if not _rule(node).is_choice:
            return np.fmax(np.nan_to_num(np.abs(values[node])), _rule(node).least)
        branches = candidates(node, [values[each] for each in node.operands])
        taken = np.abs(branches - values[node][..., None]).argmin(axis=-1, keepdims=True)
        return np.take_along_axis(candidates(node, operands), taken, axis=-1)[..., 0]

    return _largest_size(root, values, size)


def largest_expanded_term(root: Node, values: Values, reach: np.ndarray) -> float:
    """With the brackets multiplied out, where the variables have the sizes `reach`.

    A function such as exp or sin counts as 1 there, or as 0 if all the variables are.
    """

    def size(node: Node, operands: list[np.ndarray]) -> np.ndarray:
        if not operands:
            return (reach if node.operation == "x" else reach[node.value : node.value + 1])[None]
        found = _rule(node).expanded(node, operands, values)
        return np.full((1, 1), float(reach.any())) if found is None else found

    return _largest_size(root, values, size)

"""Whether two parts of formulas are written alike."""

from typing import Any

from feas.formulas.nodes import Node, in_order


class Unequal(Exception):
    """No identity shows that a rewritten formula is the written one."""


class Structure:
    """Gives all nodes that are written alike one key, which is the first of them."""

    def __init__(self) -> None:
        self._keys: dict[Node, Node] = {}
        self._first: dict[tuple[Any, ...], Node] = {}

    def key(self, root: Node) -> Node:
        if root not in self._keys:
            for node in in_order(root, known=self._keys):
                value = node.value.tobytes() if node.operation == "constant" else node.value
                writing = (node.operation, value, *(self._keys[each] for each in node.operands))
                self._keys[node] = self._first.setdefault(writing, node)
        return self._keys[root]

    def same(self, first: Node, second: Node) -> bool:
        return self.key(first) is self.key(second)


def is_number(node: Node, value: float) -> bool:
    return node.operation == "constant" and node.value.tolist() == [value]

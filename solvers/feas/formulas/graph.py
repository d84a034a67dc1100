"""The graph of all formulas, in which parts that are written alike are one node.

Nodes never change, and are made only here, through a table that forgets those no longer in use. So
any number of roots share their common parts, and `is` tells whether two parts are written alike.
"""

import threading
import weakref
from collections.abc import Container, Sequence
from typing import Any, Self

import numpy as np

from feas.errors import InputError
from feas.formulas.operations import OPERATIONS

WHOLE = -1  # the size of x, where the formula does not fix the dimension


class Node:
    """An operation on vectors, of which a scalar is the case of size 1.

    The leaves are `constant`, `variable` (whose `value` is its number from 0), `x` and `index`.
    """

    __slots__ = ("__weakref__", "dimension", "operands", "operation", "size", "value", "varies")

    operation: str
    operands: tuple["Node", ...]
    value: Any
    size: int
    dimension: int | None  # of x, where a vector meets it
    varies: bool  # with x

    @property
    def is_constant(self) -> bool:
        return self.operation == "constant"

    @property
    def is_positive_constant(self) -> bool:
        return self.is_constant and bool((self.value > 0).all())

    def with_operands(self, operands: Sequence["Node"]) -> "Node":
        if tuple(operands) == self.operands:
            return self
        return unfolded(self.operation, *operands, dimension=self.dimension)

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """A flat list, since a long sum is too deep for pickle's recursion."""
        places = {node: place for place, node in enumerate(in_order(self))}
        rows = [
            (n.operation, [places[each] for each in n.operands], n.value, n.size, n.dimension)
            for n in places
        ]
        return _from_rows, (rows,)


_nodes: weakref.WeakValueDictionary[tuple[Any, ...], Node] = weakref.WeakValueDictionary()
_adding = threading.RLock()


def _node(
    operation: str,
    operands: tuple[Node, ...] = (),
    value: Any = None,
    size: int = 1,
    dimension: int | None = None,
) -> Node:
    is_constant = operation == "constant"
    content = value.tobytes() if is_constant else value
    key = operation, operands, content, dimension
    with _adding:
        if (node := _nodes.get(key)) is None:
            node = _nodes[key] = Node()
            node.operation, node.operands = operation, operands
            node.value = np.frombuffer(content) if is_constant else value  # a read-only copy
            node.size, node.dimension = size, dimension
            node.varies = operation in ("x", "variable") or any(each.varies for each in operands)
    return node


def _from_rows(rows: list[tuple[Any, ...]]) -> Node:
    nodes: list[Node] = []
    for operation, places, *rest in rows:
        nodes.append(_node(operation, tuple(nodes[place] for place in places), *rest))
    return nodes[-1]


def constant(value: Any) -> Node:
    array = np.asarray(value, float)
    return _node("constant", value=array, size=array.size)


def variable(number: int) -> Node:
    return _node("variable", value=number)


X, INDEX, ONE = _node("x", size=WHOLE), _node("index"), constant(1)


def unfolded(operation: str, *operands: Node, dimension: int | None = None) -> Node:
    """The node of an operation, even if all its operands are constants."""
    dimensions = {dimension, *(each.dimension for each in operands)}
    sizes, size = {each.size for each in operands}, 1
    if operation == "stack":
        if WHOLE in sizes:
            raise InputError("a list cannot hold the whole vector x; list x1, x2, ...")
        size = sum(each.size for each in operands)
    elif sizes != {1} and not OPERATIONS[operation].is_reduction:
        if len(fixed := sizes - {1, WHOLE}) > 1:
            lengths = " and ".join(map(str, sorted(fixed)))
            raise InputError(f"vectors of lengths {lengths} do not match")
        size = max(sizes - {1})
        if WHOLE in sizes:
            dimensions |= fixed
    if len(known := sorted(filter(None, dimensions))) > 1:
        raise InputError(f"x meets vectors of different lengths, {known}")
    return _node(operation, operands, None, size, known[0] if known else None)


def apply(operation: str, *operands: Node) -> Node:
    """The node of an operation. One on constants is carried out at once, in double precision."""
    node = unfolded(operation, *operands)
    if not node.varies and all(each.is_constant for each in operands):
        return constant(OPERATIONS[operation].compute([each.value for each in operands]))
    return node


def reused(node: Node) -> Node:
    """A further use of a part that the text holds once, such as the middle of a <= f <= b."""
    return unfolded("reuse", node) if node.varies and node.operands else node


def in_order(*roots: Node, known: Container[Node] = ()) -> list[Node]:
    """Each node that is not yet `known`, after its operands. It needs no recursion."""
    done: dict[Node, None] = {}
    pending = [(root, False) for root in reversed(roots)]
    while pending:
        node, is_ready = pending.pop()
        if is_ready:
            done[node] = None
        elif node not in done and node not in known:
            pending.append((node, True))
            pending += [(each, False) for each in reversed(node.operands)]
    return list(done)


def terms_of(node: Node) -> list[Node]:
    """The terms of a + b + ..."""
    terms, pending = [], [node]
    while pending:
        if (term := pending.pop()).operation == "add":
            pending.extend(reversed(term.operands))
        else:
            terms.append(term)
    return terms

"""The graph of all formulas, in which parts that are written alike are one node.

Nodes never change, and are made only here, through a table that forgets those no longer in use. So
any number of roots share their common parts, and `is` tells whether two parts are written alike.
"""

import threading
import weakref
from collections.abc import Container, Iterator, Sequence
from typing import Any, Self

import numpy as np

from feas.errors import InputError
from feas.formulas.operations import OPERATIONS

WHOLE = -1  # the size of x, where the formula does not fix the dimension
SHORT = 16  # A vector up to this size costs less entry by entry than one call of NumPy does.

_KINDS = ("constant", "variable", "x", "index", "long vector", *OPERATIONS)
_BITS = {kind: 1 << place for place, kind in enumerate(_KINDS)}


def kinds(*names: str) -> int:
    """A mask for `Node.holds`: of operations, leaves, or "long vector" for a size above SHORT."""
    return sum(_BITS[name] for name in set(names))


class Node:
    """An operation on vectors, of which a scalar is the case of size 1.

    The leaves are `constant`, `variable` (whose `value` is its number from 0), `x` and `index`.
    """

    __slots__ = (
        "__weakref__",
        "dimension",
        "highest_variable",
        "holds",
        "operands",
        "operation",
        "size",
        "value",
        "varies",
    )

    operation: str
    operands: tuple["Node", ...]
    value: Any
    size: int
    dimension: int | None  # of x, where a vector meets it
    varies: bool  # with x
    highest_variable: int  # the k of the last xk in it, or 0
    holds: int  # the `kinds` of itself and all below it, so that a pass can tell if it is needed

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


class _Entry(weakref.ref[Node]):
    """A WeakValueDictionary makes its entries in Python, which doubles the cost of a node."""

    __slots__ = ("key",)

    key: tuple[Any, ...]


_entries: dict[tuple[Any, ...], _Entry] = {}
_changing = threading.RLock()
_VARYING = kinds("x", "variable")


def _forget(entry: _Entry, entries: dict[Any, _Entry] = _entries, lock: Any = _changing) -> None:
    """The defaults outlive the module's names when Python exits."""
    with lock:
        if entries.get(entry.key) is entry:
            del entries[entry.key]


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
    with _changing:
        if (entry := _entries.get(key)) and (node := entry()):
            return node
        holds, highest = _BITS[operation], value + 1 if operation == "variable" else 0
        for each in operands:
            holds |= each.holds
            if each.highest_variable > highest:
                highest = each.highest_variable
        node = Node()
        node.operation, node.operands = operation, operands
        node.value = np.frombuffer(content) if is_constant else value  # a read-only copy
        node.size, node.dimension = size, dimension
        node.holds = holds | _BITS["long vector"] if size > SHORT else holds
        node.varies, node.highest_variable = holds & _VARYING != 0, highest
        entry = _Entry(node, _forget)
        entry.key, _entries[key] = key, entry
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


def on_scalars(operation: str, operands: tuple[Node, ...]) -> Node:
    """What `unfolded` gives, but sooner, for an entrywise operation on nodes of size 1."""
    for each in operands:
        if each.dimension:
            return unfolded(operation, *operands)
    return _node(operation, operands)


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
    path: list[tuple[Node, Iterator[Node]]] = []
    waiting: Iterator[Node] = iter(roots)
    while True:
        for node in waiting:
            if node in done or node in known:
                continue
            if node.operands:
                path.append((node, waiting))
                waiting = iter(node.operands)
                break
            done[node] = None
        else:
            if not path:
                return list(done)
            node, waiting = path.pop()
            done[node] = None


def terms_of(node: Node) -> list[Node]:
    """The terms of a + b + ..."""
    terms, pending = [], [node]
    while pending:
        if (term := pending.pop()).operation == "add":
            pending.extend(reversed(term.operands))
        else:
            terms.append(term)
    return terms

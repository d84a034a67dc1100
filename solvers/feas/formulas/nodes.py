"""The tree of a formula, and what its operations mean in NumPy."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from feas.errors import InputError

WHOLE = -1  # the size of x, where the formula does not fix the dimension


def _relative_entropy(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.where((a == 0) & (b != 0), 0.0, a * np.log(a / b))


ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "power": np.power,
    "modulo": np.mod,
    "larger": np.maximum,
    "smaller": np.minimum,
    "less": np.less,
    "at_most": np.less_equal,
    "equal": np.equal,
    "select": np.where,
    "negate": np.negative,
    "square": np.square,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "sign": np.sign,
    "floor": np.floor,
    "hypot": np.hypot,
    "log_add_exp": np.logaddexp,
    "relative_entropy": _relative_entropy,
    "square_over": lambda a, b: a * a / b,
}
REDUCTIONS: dict[str, Callable[..., Any]] = {
    "sum": np.sum,
    "norm": np.linalg.norm,
    "max": np.max,
    "min": np.min,
    "prod": np.prod,
    "log_sum_exp": np.logaddexp.reduce,
    "geometric_mean": lambda vector, weights: np.prod(vector**weights),
}


@dataclass(frozen=True, eq=False)
class Node:
    """An operation on vectors, of which a scalar is the case of size 1.

    Leaves are `constant`, `variable` (its number from 0 is `value`), `x` and `index`.
    """

    operation: str
    operands: tuple["Node", ...] = ()
    value: Any = None
    size: int = 1
    dimension: int | None = None  # of x, where a vector meets it
    highest_variable: int = 0
    varies: bool = field(default=False)  # with x
    # At the root of a rewritten tree: each old node that was replaced, with its replacement.
    steps: Mapping["Node", "Node"] | None = None


def constant(value: Any) -> Node:
    array = np.atleast_1d(np.asarray(value, float))
    return Node("constant", value=array, size=len(array))


def _common_size(operands: Sequence[Node]) -> tuple[int, set[int]]:
    sizes = {operand.size for operand in operands} - {1}
    fixed = sizes - {WHOLE}
    if len(fixed) > 1:
        raise InputError(f"vectors of lengths {' and '.join(map(str, sorted(fixed)))} do not match")
    return max(sizes, default=1), fixed if WHOLE in sizes else set()


def is_positive_constant(node: Node) -> bool:
    return node.operation == "constant" and bool((node.value > 0).all())


def apply(operation: str, *operands: Node) -> Node:
    """A new node; an operation on constants is carried out at once, in double precision."""
    node = unfolded(operation, *operands)
    if all(operand.operation == "constant" for operand in operands):
        return constant(_compute(operation, [operand.value for operand in operands]))
    return node


def unfolded(operation: str, *operands: Node) -> Node:
    dimensions: set[int] = set()
    if operation in ELEMENTWISE:
        size, dimensions = _common_size(operands)
    elif operation == "stack":
        if any(operand.size == WHOLE for operand in operands):
            raise InputError("a list cannot hold the whole vector x; list x1, x2, ...")
        size = sum(operand.size for operand in operands)
    else:
        size = 1
    dimensions |= {operand.dimension for operand in operands if operand.dimension}
    if len(dimensions) > 1:
        raise InputError(f"x meets vectors of different lengths, {sorted(dimensions)}")
    return Node(
        operation,
        operands,
        size=size,
        dimension=max(dimensions, default=None),
        highest_variable=max(operand.highest_variable for operand in operands),
        varies=any(operand.varies for operand in operands),
    )


def _compute(operation: str, values: list[np.ndarray]) -> np.ndarray:
    """NaN where it is undefined or overflows."""
    if operation == "stack":
        return np.concatenate(values)
    with np.errstate(all="ignore"):
        result = (ELEMENTWISE.get(operation) or REDUCTIONS[operation])(*values)
    defined = np.isfinite(result)
    for value in values[:1] if operation == "select" else values:
        finite = np.isfinite(value)
        defined = defined & (finite if operation in ELEMENTWISE else finite.all())
    return np.atleast_1d(np.where(defined, result, np.nan))


def in_order(*roots: Node, known: Container[Node] = ()) -> list[Node]:
    """Each node not yet `known`, after its operands. A long sum is too deep for recursion."""
    done: dict[Node, None] = {}
    pending = list(reversed(roots))
    while pending:
        waiting = [
            operand
            for operand in pending[-1].operands
            if operand not in done and operand not in known
        ]
        if waiting:
            pending.extend(reversed(waiting))
        else:
            done[pending.pop()] = None
    return list(done)


def rebuilt(root: Node, change: Callable[[Node, Node], Node | None]) -> Node:
    """From the leaves up. `change(node, original)` may give a node in an operation's place.

    The result lists these `steps`, for the verifier to check each.
    """
    new: dict[Node, Node] = {}
    steps: dict[Node, Node] = {}
    for node in in_order(root):
        operands = tuple(new[each] for each in node.operands)
        updated = node if operands == node.operands else replace(node, operands=operands)
        new[node] = (change(updated, node) if operands else None) or updated
        if new[node] is not updated:
            steps[node] = new[node]
    return replace(new[root], steps=steps) if steps else root


def same(first: Node, second: Node) -> bool:
    """Whether they are written alike."""
    pending = [(first, second)]
    while pending:
        a, b = pending.pop()
        if a is not b:
            alike = a.operation == b.operation and len(a.operands) == len(b.operands)
            if not (alike and np.array_equal(a.value, b.value)):
                return False
            pending.extend(zip(a.operands, b.operands, strict=True))
    return True


def terms_of(node: Node) -> list[Node]:
    """The terms of a + b + ..."""
    terms, pending = [], [node]
    while pending:
        if (term := pending.pop()).operation == "add":
            pending.extend(reversed(term.operands))
        else:
            terms.append(term)
    return terms


def interpret(root: Node, x: np.ndarray, index: float = 0.0) -> np.ndarray:
    """The value by NumPy alone."""
    values: dict[Node, np.ndarray] = {}
    for node in in_order(root):
        if node.operands:
            values[node] = _compute(node.operation, [values[each] for each in node.operands])
        elif node.operation == "variable":
            values[node] = x[node.value : node.value + 1]
        else:
            values[node] = {"x": x, "index": np.array([index])}.get(node.operation, node.value)
    return values[root]

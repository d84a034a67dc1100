"""From formulas on vectors to one graph of scalars."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from feas.errors import InputError
from feas.formulas.batch.graph import CONSTANT, LINEAR, VARIABLE, FormulaRows, ScalarGraph
from feas.formulas.graph import Node
from feas.formulas.instructions import CODES
from feas.limits import without_collections

_PAIRWISE = {"max": "larger", "min": "smaller", "prod": "multiply", "log_sum_exp": "log_add_exp"}
_SUMS = frozenset(["add", "subtract", "negate"])
_NOT_ENTRYWISE = frozenset(["stack", "reuse", "sum", "norm", *_PAIRWISE])


def _weighted(node: Node) -> tuple[float, Node]:
    """(c, u) for a node that is a finite number c times u, and else (1, node)."""
    if node.operation == "multiply":
        for number, other in (node.operands, node.operands[::-1]):
            if number.is_constant and number.size == 1 and math.isfinite(c := number.value.item()):
                return c, other
    return 1.0, node


def _terms(node: Node) -> tuple[Sequence[Node], Sequence[float]]:
    """The terms of a sum and their weights, or else the node's own operands and no weights.

    Only signs are multiplied out, so that nothing is rounded.
    """
    if node.operation not in _SUMS:
        weight, part = _weighted(node)
        return (node.operands, ()) if part is node else ([part], [weight])
    terms, weights, pending = [], [], [(1.0, node)]
    while pending:
        sign, part = pending.pop()
        while (operation := part.operation) in _SUMS:
            if operation == "negate":
                sign = -sign
            else:
                pending.append((sign if operation == "add" else -sign, part.operands[1]))
            part = part.operands[0]
        weight, part = _weighted(part)
        terms.append(part)
        weights.append(sign * weight)
    return terms, weights


class Lowering:
    """Builds a graph of scalars. A part that several formulas share is added once."""

    def __init__(self, dim: int | None = None) -> None:
        """Without `dim`, a formula may use the whole vector x only if it fixes its length."""
        self._dim = dim
        self._codes: list[int] = []
        self._starts = [0]
        self._operands: list[int] = []
        self._weights: list[float] = []
        self._numbers: list[float] = []
        self._leaves: dict[tuple[int, float], int] = {}
        self._entries: dict[Node, list[int]] = {}
        self._columns: Sequence[int] | None = None
        self._index = 0.0

    def __len__(self) -> int:
        return len(self._codes)

    def _node(self, code: int, operands: Sequence[int], weights: Sequence[float] = ()) -> int:
        self._codes.append(code)
        self._numbers.append(0.0)
        self._operands += operands
        self._weights += weights or [1.0] * len(operands)
        self._starts.append(len(self._operands))
        return len(self._codes) - 1

    def _leaf(self, code: int, number: float) -> int:
        if not math.isfinite(number):  # a part without variables that is undefined
            return self._node(CODES["log"], [self._leaf(CONSTANT, -1.0)])
        if (node := self._leaves.get((code, number))) is None:
            node = self._leaves[code, number] = self._node(code, ())
            self._numbers[node] = number
        return node

    def _variable(self, number: int) -> int:
        return self._leaf(VARIABLE, number if self._columns is None else self._columns[number])

    def _reduced(self, operation: str, entries: list[int]) -> int:
        if operation == "sum":
            return self._node(LINEAR, entries)
        if operation == "norm":
            squares = [self._node(CODES["square"], [each]) for each in entries]
            return self._node(CODES["sqrt"], [self._node(LINEAR, squares)])
        code = CODES[_PAIRWISE[operation]]
        while len(entries) > 1:  # in halves, so that the graph stays shallow
            pairs = [
                self._node(code, pair) for pair in zip(entries[::2], entries[1::2], strict=False)
            ]
            entries = pairs + entries[2 * len(pairs) :]
        return entries[0]

    def _leaf_entries(self, node: Node, dim: int | None) -> list[int]:
        if node.operation == "variable":
            return [self._variable(node.value)]
        if node.operation == "x":
            if not dim:
                raise InputError("the length of the vector x is not known here; write x1, x2, ...")
            return [self._variable(number) for number in range(dim)]
        values = node.value.tolist() if node.is_constant else [self._index]
        return [self._leaf(CONSTANT, value) for value in values]

    def _lowered(self, node: Node, operands: Sequence[Node], weights: Sequence[float]) -> list[int]:
        operation, entries = node.operation, self._entries
        if operation in _NOT_ENTRYWISE:
            flat = [entry for each in operands for entry in entries[each]]
            return flat if operation in ("stack", "reuse") else [self._reduced(operation, flat)]
        code = LINEAR if weights else CODES[operation]
        if node.size == 1:
            return [self._node(code, [entries[each][0] for each in operands], weights)]
        parts = [entries[each] for each in operands]
        size = max(map(len, parts))
        spread = (part * size if len(part) == 1 else part for part in parts)
        return [self._node(code, scalars, weights) for scalars in zip(*spread, strict=True)]

    def add(self, root: Node, columns: Sequence[int] | None = None, index: float = 0.0) -> int:
        """The node of a formula's value. Its variables are x's `columns`, if those are given."""
        if columns is not self._columns or index != self._index:
            self._entries, self._columns, self._index = {}, columns, index
        dim = len(columns) if columns is not None else self._dim or root.dimension
        entries, waiting = self._entries, iter([root])
        path: list[tuple[Node, Sequence[Node], Sequence[float], Iterator[Node]]] = []
        while True:
            for node in waiting:
                if node in entries:
                    continue
                if node.operands:
                    operands, weights = _terms(node)
                    path.append((node, operands, weights, waiting))
                    waiting = iter(operands)
                    break
                entries[node] = self._leaf_entries(node, dim)
            else:
                if not path:
                    return entries[root][0]
                node, operands, weights, waiting = path.pop()
                entries[node] = self._lowered(node, operands, weights)

    def rows(self, roots: Sequence[int]) -> FormulaRows:
        """The rows that hold each of these nodes at or below 0."""
        graph = ScalarGraph(
            np.array(self._codes, np.int32),
            np.array(self._starts, np.int64),
            np.array(self._operands, np.int32),
            np.array(self._weights, float),
            np.array(self._numbers, float),
        )
        count = len(roots)
        return FormulaRows(graph, np.array(roots, int), np.full(count, -np.inf), np.zeros(count))


@without_collections()
def rows_of(roots: Iterable[Node], dim: int | None) -> FormulaRows:
    """A row g <= 0 for each formula g."""
    lowering = Lowering(dim)
    return lowering.rows(list(map(lowering.add, roots)))

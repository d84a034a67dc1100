"""From formulas on vectors to one graph of scalars."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from feas.errors import InputError
from feas.formulas.batch.graph import CONSTANT, LINEAR, VARIABLE, FormulaRows, ScalarGraph
from feas.formulas.graph import Node
from feas.formulas.instructions import CODES

_PAIRWISE = {"max": "larger", "min": "smaller", "prod": "multiply", "log_sum_exp": "log_add_exp"}
_SIGNS = {"add": (1.0, 1.0), "subtract": (1.0, -1.0), "negate": (-1.0,)}


def _factor(node: Node) -> tuple[float, Node] | None:
    """(c, u) for a node that is a finite number c times u."""
    if node.operation == "multiply":
        for number, other in (node.operands, node.operands[::-1]):
            if number.is_constant and number.size == 1 and math.isfinite(number.value[0]):
                return float(number.value[0]), other
    return None


def _terms(node: Node) -> list[tuple[float, Node]] | None:
    """The weighted terms of a sum. Only signs are multiplied out, so that nothing is rounded."""
    if node.operation not in _SIGNS:
        return [factor] if (factor := _factor(node)) else None
    terms, pending = [], [(1.0, node)]
    while pending:
        sign, part = pending.pop()
        if signs := _SIGNS.get(part.operation):
            pending += [(sign * s, each) for s, each in zip(signs, part.operands, strict=True)][
                ::-1
            ]
        else:
            weight, part = _factor(part) or (1.0, part)
            terms.append((sign * weight, part))
    return terms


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

    def _lowered(
        self, node: Node, parts: list[list[int]], weights: list[float], dim: int
    ) -> list[int]:
        operation = node.operation
        if operation == "variable":
            return [self._variable(node.value)]
        if operation == "x":
            return [self._variable(number) for number in range(dim)]
        if not parts:
            values = node.value.tolist() if node.is_constant else [self._index]
            return [self._leaf(CONSTANT, value) for value in values]
        if operation in ("stack", "reuse"):
            return [entry for part in parts for entry in part]
        if operation in ("sum", "norm", *_PAIRWISE):
            return [self._reduced(operation, parts[0])]
        code, size = LINEAR if weights else CODES[operation], max(map(len, parts))
        spread = (part * size if len(part) == 1 else part for part in parts)
        return [self._node(code, operands, weights) for operands in zip(*spread, strict=True)]

    def add(self, root: Node, columns: Sequence[int] | None = None, index: float = 0.0) -> int:
        """The node of a formula's value. Its variables are x's `columns`, if those are given."""
        if columns is not self._columns or index != self._index:
            self._entries, self._columns, self._index = {}, columns, index
        dim = len(columns) if columns is not None else self._dim or root.dimension
        entries, pending = self._entries, [root]
        while pending:
            if (node := pending.pop()) in entries:
                continue
            if node.operation == "x" and not dim:
                raise InputError("the length of the vector x is not known here; write x1, x2, ...")
            terms = _terms(node) or ()
            operands = [each for _, each in terms] or node.operands
            if missing := [each for each in operands if each not in entries]:
                pending += [node, *reversed(missing)]
            else:
                parts, weights = [entries[each] for each in operands], [each for each, _ in terms]
                entries[node] = self._lowered(node, parts, weights, dim or 0)
        return entries[root][0]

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


def rows_of(roots: Iterable[Node], dim: int | None) -> FormulaRows:
    """A row g <= 0 for each formula g."""
    lowering = Lowering(dim)
    return lowering.rows(list(map(lowering.add, roots)))

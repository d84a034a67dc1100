"""A row of a batch as a formula, for people to read."""

import math
from collections.abc import Callable, Iterator

from feas.formulas.batch.graph import CONSTANT, LINEAR, NAMES, VARIABLE, FormulaRows, ScalarGraph

_LONGEST = 300  # characters; written out, a graph with shared parts can be exponentially long

_TEST, _SUM, _PRODUCT, _POWER, _ATOM = range(5)  # by how tightly they bind
_SIGNS = {
    "less": (" < ", _TEST), "at_most": (" <= ", _TEST), "equal": (" == ", _TEST),
    "multiply": (" * ", _PRODUCT), "divide": (" / ", _PRODUCT), "modulo": (" % ", _PRODUCT),
    "power": ("^", _POWER),
}  # fmt: skip
_SPELLINGS = {"larger": "max", "smaller": "min", "select": "where"}

# A text, or a node that needs brackets unless it binds at least so tightly.
Piece = str | tuple[int, int]


def _number(value: float) -> str:
    return repr(float(value) + 0).removesuffix(".0")


def _sum(graph: ScalarGraph, node: int) -> Iterator[Piece]:
    first, end = graph.starts[node : node + 2]
    for edge in range(first, min(end, first + _LONGEST)):
        weight, operand = graph.weights[edge], int(graph.operands[edge])
        yield ("-" if weight < 0 else "") if edge == first else " - " if weight < 0 else " + "
        if graph.codes[operand] == CONSTANT and graph.numbers[operand] == 1:
            yield _number(abs(weight))
        elif abs(weight) == 1 and (weight > 0 or edge > first):
            yield operand, _PRODUCT
        else:
            yield "" if abs(weight) == 1 else f"{_number(abs(weight))} * "
            yield operand, _PRODUCT if NAMES.get(graph.codes[operand]) == "multiply" else _POWER


def _pieces(graph: ScalarGraph, node: int, name: Callable[[int], str]) -> tuple[list[Piece], int]:
    """How a node is written, and how tightly that binds."""
    code, number = graph.codes[node], graph.numbers[node]
    if code == VARIABLE:
        return [name(int(number))], _ATOM
    if code == CONSTANT:
        return [_number(number)], _SUM if number < 0 else _ATOM
    if code == LINEAR:
        return list(_sum(graph, node)), _SUM
    operation = NAMES[code]
    first, *others = graph.operands[graph.starts[node] : graph.starts[node + 1]].tolist()
    if operation == "square":
        return [(first, _ATOM), "^2"], _POWER
    if operation in _SIGNS:
        sign, rank = _SIGNS[operation]
        left = (
            rank if NAMES.get(graph.codes[first]) == "multiply" and rank == _PRODUCT else rank + 1
        )
        return [(first, left), sign, (others[0], rank + 1)], rank
    rest: list[Piece] = [piece for other in others for piece in (", ", (other, _TEST))]
    return [f"{_SPELLINGS.get(operation, operation)}(", (first, _TEST), *rest, ")"], _ATOM


def printed_row(rows: FormulaRows, row: int, variable_name: Callable[[int], str]) -> str:
    """With its bounds. A long formula is cut off."""
    text = ""
    pending: list[Piece] = [(int(rows.roots[row]), _SUM)]
    while pending and len(text) <= _LONGEST:
        if isinstance(piece := pending.pop(), str):
            text += piece
        else:
            pieces, rank = _pieces(rows.graph, piece[0], variable_name)
            pending += reversed(pieces if rank >= piece[1] else ["(", *pieces, ")"])
    text += " ..." * bool(pending)
    lower, upper = rows.lower[row], rows.upper[row]
    if lower == upper:
        return f"{text} == {_number(upper)}"
    if upper == math.inf:
        return f"{text} >= {_number(lower)}"
    return f"{_number(lower)} <= " * bool(lower > -math.inf) + f"{text} <= {_number(upper)}"

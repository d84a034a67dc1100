"""0 log 0 = 0 where the zeros are data, as in p*log(p/x) or p*(log(p) - log(x)).

Constants are folded as a formula is read, so this is settled then. A logarithm that a constant's
zeros leave undefined gets a twin which is 0 at those entries. The twin takes its place if it is
multiplied by zeros there; otherwise it stays undefined.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from feas.formulas.graph import Node, apply, constant
from feas.formulas.operations.exponentials import LOG_BASES

LOGARITHMS = ("log", *LOG_BASES)

_DEEPEST = 8  # of the products that are searched
_NOWHERE = np.zeros(1, bool)


class ZeroLogs(NamedTuple):
    entries: np.ndarray  # where a logarithm is undefined
    twin: Node


def _zeros(node: Node, with_poles: bool, depth: int = 0) -> np.ndarray:
    """The entries at which a constant factor is 0; `with_poles`, a constant divisor too."""
    if node.is_constant:
        return node.value == 0
    if depth == _DEEPEST or node.operation not in ("multiply", "divide", "negate"):
        return _NOWHERE
    parts = node.operands[:1] if node.operation == "divide" and not with_poles else node.operands
    found = [_zeros(each, with_poles, depth + 1) for each in parts]
    return found[0] | found[-1]


def _with_ones(node: Node, entries: np.ndarray) -> Node:
    """The node with 1 at these entries, by steps that are exact and keep its curvature."""
    if node.is_constant:
        return constant(np.where(entries, 1.0, node.value))
    if _zeros(node, with_poles=True).any():
        parts = [_with_ones(each, entries) for each in node.operands]
        if node.operation == "negate":
            return apply("multiply", constant(np.where(entries, 1.0, -1.0)), *parts)
        return apply(node.operation, *parts)
    return apply("add", apply("multiply", constant(~entries), node), constant(entries))


def zero_logs_of(
    operation: str, operands: Sequence[Node], logs: Sequence[ZeroLogs | None]
) -> ZeroLogs | None:
    """Of an operation's result, given those of its operands."""
    if operation in LOGARITHMS and (entries := _zeros(operands[0], with_poles=True)).any():
        return ZeroLogs(entries, apply(operation, _with_ones(operands[0], entries)))
    is_linear = operation in ("add", "subtract", "negate", "multiply", "divide")
    found = [each.entries for each in logs if each]
    if not (is_linear and found) or (operation == "divide" and logs[1]):
        return None
    twins = (own.twin if own else node for node, own in zip(operands, logs, strict=True))
    return ZeroLogs(found[0] | found[-1], apply(operation, *twins))


def weighted(
    factors: Sequence[Node], logs: Sequence[ZeroLogs | None]
) -> tuple[list[Node], list[ZeroLogs | None]]:
    """The two factors of a product, with a twin for one whose gaps the other's zeros cover."""
    factors, logs = list(factors), list(logs)
    for side, own in enumerate(logs):
        zeros = _zeros(factors[1 - side], with_poles=False) if own else _NOWHERE
        fits = own and (len(zeros) == len(own.entries) or 1 in (len(zeros), len(own.entries)))
        if own and fits and (zeros | ~own.entries).all():
            factors[side], logs[side] = own.twin, None
    return factors, logs

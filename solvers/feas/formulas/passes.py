"""The ways to walk the graph: a fold from the leaves, a sweep from the root, and a rewrite."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from feas.formulas.graph import Node, in_order
from feas.formulas.operations import OPERATIONS

Fact = TypeVar("Fact")
Step = Callable[[Node, list[Fact]], Fact]  # a node's fact, from those of its operands


def fold(root: Node, step: Step[Fact], facts: dict[Node, Fact] | None = None) -> dict[Node, Fact]:
    """The fact of each node. Given the `facts` of other roots, it adds only what they lack."""
    facts = {} if facts is None else facts
    for node in in_order(root, known=facts):
        facts[node] = step(node, [facts[each] for each in node.operands])
    return facts


def fold_as_written(
    root: Node, step: Step[Fact], facts: dict[Node, Fact] | None = None
) -> dict[Node, Fact]:
    """A fold that takes a varying part anew each time that the text repeats it.

    It serves where the order of the steps shows: in the rounding of a gradient, and in the cones
    whose multipliers a stored certificate lists. Each node keeps its latest fact.
    """
    facts = {} if facts is None else facts
    path: list[tuple[Node, Iterator[Node], list[Fact]]] = []
    waiting: Iterator[Node] = iter([root])
    results: list[Fact] = []  # of the operands so far
    while True:
        for node in waiting:
            if node in facts and not (node.varies and node.operands):
                results.append(facts[node])
                continue
            if node.operands and not (node.operation == "reuse" and node.operands[0] in facts):
                path.append((node, waiting, results))
                waiting, results = iter(node.operands), []
                break
            facts[node] = step(node, [facts[node.operands[0]]] if node.operands else [])
            results.append(facts[node])
        else:
            if not path:
                return facts
            operands, (node, waiting, results) = results, path.pop()
            facts[node] = step(node, operands)
            results.append(facts[node])


def sweep(
    root: Node, weight: Any, hand_down: Callable[[Node, Any], Iterable[tuple[Node, Any]]]
) -> dict[Node, Any]:
    """The weight of each node that the root's weight reaches.

    Once all its users have added to a node's weight, `hand_down` gives its operands their shares.
    """
    weights = {root: weight}
    for node in reversed(in_order(root)):
        if node in weights:
            for operand, share in hand_down(node, weights[node]):
                weights[operand] = weights[operand] + share if operand in weights else share
    return weights


@dataclass(frozen=True, eq=False)
class Rewrite:
    """A new root, and each old node that was replaced on the way, for the verifier to check."""

    root: Node
    steps: Mapping[Node, Node]


def rewrite(root: Node, change: Callable[[Node, Node], Node | None]) -> Rewrite:
    """From the leaves up, `change(updated, original)` may give a node in an operation's place."""
    steps: dict[Node, Node] = {}

    def image(original: Node, operands: list[Node]) -> Node:
        updated = original.with_operands(operands)
        new = change(updated, original) if operands else None
        if new is None or new is updated:
            return updated
        steps[original] = new
        return new

    return Rewrite(fold(root, image)[root], steps)


def always_evaluated(root: Node) -> list[Node]:
    """The operations that are not only within the branches of conditionals."""

    def needed(node: Node, _: int) -> list[tuple[Node, int]]:
        operands = node.operands[:1] if node.operation == "select" else node.operands
        return [(each, 1) for each in operands]

    return [node for node in sweep(root, 1, needed) if node.operands]


def interpret(root: Node, x: np.ndarray, index: float = 0.0) -> np.ndarray:
    """The value by NumPy alone."""

    def value(node: Node, operands: list[np.ndarray]) -> np.ndarray:
        if operands:
            return OPERATIONS[node.operation].compute(operands)
        if node.operation == "variable":
            return x[node.value : node.value + 1]
        return {"x": x, "index": np.array([index])}.get(node.operation, node.value)

    return fold(root, value)[root]

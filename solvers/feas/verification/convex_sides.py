"""The convex problem within a nonconvex one of formulas: each side of a row that is convex alone.

A batch is never asked whether it is convex, and an equation never is, although x^2 + y^2 = 1 has a
convex side. On these sides a proof by convexity may rest, at sizes that no tree reaches.
"""

import functools
import heapq
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse

from feas.constraints.base import Constraint, FunctionClass
from feas.constraints.quadratic import Quadratic
from feas.constraints.user import Expression
from feas.doubt import Noting
from feas.formulas.batch.graph import CONSTANT, LINEAR, NAMES, VARIABLE, FormulaRows
from feas.formulas.graph import Node, constant, reused, unfolded, variable
from feas.problem import Problem
from feas.verification.rules import proof_caveats, rules_of
from feas.verification.trees import kinds
from feas.verification.trees.factored import root_quantities
from feas.verification.trees.quantities import Quantities, Quantity

# Of one constraint's graph. Convexity by the composition rules takes some 50 µs for each node.
_MOST_NODES, _MOST_QUADRATIC_NODES = 30_000, 300_000


def _roots(rows: FormulaRows) -> list[Node]:
    graph = rows.graph
    nodes: dict[int, Node] = {}
    used = np.flatnonzero(rows.depths >= 0)
    uses = np.bincount(graph.operands[graph.edges(used)[0]], minlength=len(graph))
    for place in used.tolist():
        code, span = graph.codes[place], slice(graph.starts[place], graph.starts[place + 1])
        operands = [nodes[each] for each in graph.operands[span].tolist()]
        if code in (VARIABLE, CONSTANT):
            number = graph.numbers[place]
            node = variable(int(number)) if code == VARIABLE else constant(number)
        elif code == LINEAR:
            weighted = zip(map(constant, graph.weights[span]), operands, strict=True)
            node = unfolded("sum", unfolded("stack", *(unfolded("multiply", *t) for t in weighted)))
        else:
            node = unfolded(NAMES[code], *operands)
        nodes[place] = reused(node) if uses[place] > 1 else node
    return [nodes[root] for root in rows.roots.tolist()]


class _Side(Expression):
    """sign * root <= limit, for a root that has no text."""

    formula: str = ""
    root: Node
    sign: float
    limit: float

    @functools.cached_property
    def written(self) -> Node:
        signed = self.root if self.sign > 0 else unfolded("negate", self.root)
        return unfolded("subtract", signed, constant(self.limit))


def _expanded(value: Quantity) -> dict[int, Fraction]:
    """The weight of each quantity that is not itself a sum."""
    weights = {number: Fraction(weight) for number, weight in value.terms.items()}
    pending = [-number for number in weights]
    heapq.heapify(pending)
    while pending:  # The latest quantity comes first, once all its users have added to its weight.
        kind, operands, factors, _ = value.owner.definitions[number := -heapq.heappop(pending)]
        if kind == kinds.SUM:
            weight = weights.pop(number)
            for operand, factor in zip(operands, factors, strict=True):
                if operand not in weights:
                    heapq.heappush(pending, -operand)
                weights[operand] = weights.get(operand, 0) + weight * Fraction(factor)
    return weights


def _quadratic(value: Quantity, limit: float, dim: int, keys: dict[str, Any]) -> Quadratic | None:
    """value <= limit, if that is a quadratic with cross terms, and seems to be convex."""
    weights, linear, entries = _expanded(value), np.zeros(dim), {}
    offset = weights.pop(value.owner.one, 0) - Fraction(limit)
    try:
        for number, weight in weights.items():
            kind, operands, _, exponent = value.owner.definitions[number]
            is_pair = kind == kinds.PRODUCT or (kind, exponent) == (kinds.EVEN_POWER, 2)
            if float(weight / 2) != weight / 2 or (
                number > dim and not (is_pair and max(operands) < dim)
            ):
                return None
            if number < dim:
                linear[number] = weight
            else:
                entries[operands[0], operands[-1]] = float(weight / 2)
        if all(a == b for a, b in entries):
            return None
        half = scipy.sparse.csr_array(([*entries.values()], np.transpose([*entries])), (dim, dim))
        below = math.nextafter(float(offset), -math.inf)
        with Noting():
            return Quadratic(matrix=half + half.T, linear=linear, constant=below, **keys)
    except (ValueError, OverflowError):
        return None


def _sides(problem: Problem, place: int) -> Iterator[Constraint]:
    constraint = problem.constraints[place]
    dim = constraint.inner_space(problem.space).dim
    whole = None if constraint.needs_restarts else rules_of(constraint).formulas(constraint, dim)
    if whole is None or (size := np.count_nonzero(whole.depths >= 0)) > _MOST_QUADRATIC_NODES:
        return
    (rows, owners), quantities = whole.split(), Quantities(dim)
    values = root_quantities(quantities, rows, quantities.variable)
    roots = _roots(rows) if size <= _MOST_NODES else None
    for row, owner in enumerate(owners.tolist()):
        name = problem.label(place, owner if len(whole) == constraint.row_count() else None)
        keys: dict[str, Any] = constraint.placement() | {"name": name}
        for sign, limit in ((1.0, rows.upper[row]), (-1.0, -rows.lower[row])):
            side = _quadratic(values[row] * sign, limit, dim, keys) if limit < math.inf else None
            if side and not proof_caveats(side, problem.space):
                yield side
            elif roots and limit < math.inf:
                expression = _Side(root=roots[row], sign=sign, limit=limit, **keys)
                if expression.class_on(problem.space) == FunctionClass.CONVEX:
                    yield expression


def convex_sides(problem: Problem) -> Problem | None:
    """The convex constraints, and the convex sides of the others' formulas; None without any."""
    doubtful = problem.without_valid_cuts()
    sides = [side for place in doubtful for side in _sides(problem, place)]
    others = sorted(set(range(len(problem.constraints))) - set(doubtful))
    named = [problem.constraints[k].model_copy(update={"name": problem.label(k)}) for k in others]
    return problem.replace(constraints=named + sides, dim=problem.dimension) if sides else None

"""A problem as bounds on quantities. A constraint with no such form is left out, which is safe."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from feas.constraints.base import Constraint
from feas.formulas.batch.graph import CONSTANT, LINEAR, NAMES, VARIABLE, FormulaRows
from feas.limits import MAX_TREE_QUANTITIES
from feas.operators.external import is_matrix_free
from feas.problem import Problem
from feas.verification.claims import Refuted
from feas.verification.operations.records import RULES
from feas.verification.rules import rules_of
from feas.verification.trees.lemmas import add_lemmas
from feas.verification.trees.quantities import Quantities, Quantity
from feas.verification.written_rows import own_dimension, own_written_rows


@dataclass(frozen=True, eq=False)
class Factored:
    """Quantity k applies `kinds[k]` to `operands[starts[k]:starts[k + 1]]`, which are earlier ones.

    Row r of the problem asks for row_lower[r] <= row_weights[r] * quantity <= row_upper[r].
    """

    dim: int
    kinds: np.ndarray
    starts: np.ndarray
    operands: np.ndarray
    weights: np.ndarray
    exponents: np.ndarray
    identity_starts: np.ndarray
    identities: np.ndarray  # sums that are defined wherever quantity k is, listed like its operands
    lower: np.ndarray
    upper: np.ndarray
    row_owners: np.ndarray  # the place of each row's constraint, and the row's number there
    row_quantities: np.ndarray
    row_weights: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray

    def __len__(self) -> int:
        return len(self.kinds)


def root_quantities(
    quantities: Quantities, rows: FormulaRows, variable: Callable[[int], Quantity]
) -> list[Quantity]:
    """The value of each row, given that of each of its variables."""
    graph, used = rows.graph, np.flatnonzero(rows.depths >= 0)
    starts, operands, weights = (a.tolist() for a in (graph.starts, graph.operands, graph.weights))
    columns = used.tolist(), graph.codes[used].tolist(), graph.numbers[used].tolist()
    values: dict[int, Quantity] = {}
    for node, code, number in zip(*columns, strict=True):
        span = slice(starts[node], starts[node + 1])
        parts = [values[each] for each in operands[span]]
        if code == VARIABLE:
            values[node] = variable(int(number))
        elif code == CONSTANT:
            values[node] = quantities.number(number)
        elif code == LINEAR:
            values[node] = quantities.total(zip(weights[span], parts, strict=True))
        else:
            values[node] = RULES[NAMES[code]].factored(*parts)
    return [values[root] for root in rows.roots.tolist()]


def _flattened(groups: Sequence[Sequence[Any]]) -> tuple[np.ndarray, np.ndarray]:
    """Where each group begins, and all their entries."""
    return np.cumsum([0, *map(len, groups)]), np.array(
        list(itertools.chain(*groups)) or np.zeros(0, int)
    )


class _Factoring:
    def __init__(self, problem: Problem, slack: float, pause: Callable[[], None]) -> None:
        self._problem, self._slack = problem, slack
        self._quantities = Quantities(problem.dimension, pause)
        self._rows: list[tuple[int, int, int, float, float, float]] = []
        self._size = 0
        self._reserve(problem.dimension)

    def _reserve(self, count: Any) -> None:
        self._size += count
        if self._size > MAX_TREE_QUANTITIES:
            raise Refuted(f"a tree takes problems of up to {MAX_TREE_QUANTITIES:,} terms")

    def _products(self, matrix: Any, entries: Sequence[Quantity]) -> list[Quantity]:
        self._reserve(matrix.size)
        matrix = scipy.sparse.csr_array(matrix, dtype=float)
        terms = list(
            zip(matrix.data.tolist(), map(entries.__getitem__, matrix.indices), strict=True)
        )
        spans = zip(matrix.indptr.tolist(), matrix.indptr[1:].tolist(), strict=False)
        return [self._quantities.total(terms[first:end]) for first, end in spans]

    def _argument(self, constraint: Constraint, x: list[Quantity]) -> list[Quantity]:
        image = x if constraint.map is None else self._products(constraint.map, x)
        return (
            image if constraint.coordinates is None else [image[k] for k in constraint.coordinates]
        )

    def _require(
        self, place: int, rows: Iterable[int], values: list[Quantity], lower: Any, upper: Any
    ) -> None:
        for row, value, low, high in zip(rows, values, lower.tolist(), upper.tolist(), strict=True):
            weight, number = value.apart()
            self._rows.append((place, row, number, weight, low, high))

    def add(self, place: int, x: list[Quantity]) -> None:
        """To widen a bound and round it is still to widen it, so the slack needs no care."""
        constraint, slack = self._problem.constraints[place], self._slack
        size = own_dimension(constraint, len(x))
        if is_matrix_free(constraint.map):
            return
        if (linear := constraint.as_rows()) is not None:
            if linear.is_stored():
                matrix, lower, upper = own_written_rows(linear, size)
                values = self._products(matrix, self._argument(constraint, x))
                self._require(place, range(len(values)), values, lower - slack, upper + slack)
        elif (whole := rules_of(constraint).formulas(constraint, size)) is not None:
            rows, owners = whole.widened(slack).split()
            owners = owners if len(whole) == constraint.row_count() else np.full(len(rows), -1)
            self._reserve(np.count_nonzero(rows.depths >= 0))
            values = root_quantities(
                self._quantities, rows, self._argument(constraint, x).__getitem__
            )
            self._require(place, owners.tolist(), values, rows.lower, rows.upper)

    def factored(self, places: Iterable[int]) -> Factored:
        quantities, dim = self._quantities, self._problem.dimension
        x = list(map(quantities.variable, range(dim)))
        for place in places:
            self.add(place, x)
        lower, upper = self._problem.domain.enclosure(dim)
        add_lemmas(
            quantities, lambda number: number < dim and upper[number] - lower[number] < math.inf
        )
        own_kinds, operands, weights, exponents = zip(*quantities.definitions, strict=True)
        bounds = np.outer(np.ones(len(own_kinds)), [-math.inf, math.inf])
        bounds[:dim] = np.transpose([lower, upper])
        bounds[list(quantities.bounds)] = list(quantities.bounds.values())
        identities = [quantities.identities.get(number, ()) for number in range(len(own_kinds))]
        starts, all_operands = _flattened(operands)
        identity_starts, all_identities = _flattened(identities)
        rows = np.array(self._rows, float).reshape(-1, 6).T.copy()
        return Factored(
            dim=dim,
            kinds=np.array(own_kinds),
            starts=starts,
            operands=all_operands,
            weights=_flattened(weights)[1],
            exponents=np.array(exponents, float),
            identity_starts=identity_starts,
            identities=all_identities,
            lower=bounds[:, 0],
            upper=bounds[:, 1],
            row_owners=rows[:2].T.astype(int),
            row_quantities=rows[2].astype(int),
            row_weights=rows[3],
            row_lower=rows[4],
            row_upper=rows[5],
        )


def factored(
    problem: Problem, places: Iterable[int], slack: float, pause: Callable[[], None] = lambda: None
) -> Factored:
    """These constraints of a problem on a box, each loosened by the slack."""
    return _Factoring(problem, slack, pause).factored(places)

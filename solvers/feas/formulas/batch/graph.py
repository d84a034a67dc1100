"""A graph of scalars in flat arrays, so that a million nodes need no Python object each."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from feas.formulas.instructions import CODES
from feas.native import Floats, Indices, Integers, Struct, kernel

VARIABLE, CONSTANT, LINEAR = -1, -2, -3  # Any other node has the code of an entrywise operation.
NAMES = {code: name for name, code in CODES.items()}

_ABS, _LARGER = CODES["abs"], CODES["larger"]
_MOST_SPLITS = 24  # rounds, of which each halves a balanced maximum
_MOST_ROWS_PER_NODE = 2  # Shared maxima could otherwise double the rows in every round.


class GraphData(Struct):
    codes: Indices
    starts: Integers
    operands: Indices
    weights: Floats
    numbers: Floats
    size: int


@dataclass(frozen=True, eq=False)
class ScalarGraph:
    """Node k applies `codes[k]` to the earlier nodes `operands[starts[k]:starts[k + 1]]`.

    A LINEAR node is the sum of its one or more operands, each times its entry of `weights`.
    `numbers` holds a constant's finite value, or a variable's column; no column has two nodes.
    """

    codes: np.ndarray  # int32
    starts: np.ndarray  # int64
    operands: np.ndarray  # int32
    weights: np.ndarray
    numbers: np.ndarray

    def __len__(self) -> int:
        return len(self.codes)

    def data(self) -> GraphData:
        return GraphData(**vars(self), size=len(self))

    def operand(self, nodes: np.ndarray, which: int) -> np.ndarray:
        return self.operands[self.starts[nodes] + which]

    def edges(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The places of these nodes' operands, one node after another, and where each begins."""
        counts = self.starts[nodes + 1] - self.starts[nodes]
        firsts = np.cumsum(counts) - counts
        return np.repeat(self.starts[nodes] - firsts, counts) + np.arange(counts.sum()), firsts


@kernel
def _find_depths(graph: GraphData, depths: Integers) -> None:
    """On entry the roots have the depth 0, and all other nodes -1."""
    for node in range(graph.size - 1, -1, -1):
        if depths[node] == 0:
            for edge in range(graph.starts[node], graph.starts[node + 1]):
                depths[graph.operands[edge]] = 0
    for node in range(graph.size):
        if depths[node] == 0:
            for edge in range(graph.starts[node], graph.starts[node + 1]):
                depths[node] = max(depths[node], depths[graph.operands[edge]] + 1)


@dataclass(frozen=True, eq=False)
class FormulaRows:
    """lower <= the value of each root <= upper. The graph may have nodes that no row uses."""

    graph: ScalarGraph
    roots: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def __len__(self) -> int:
        return len(self.roots)

    @functools.cached_property
    def depths(self) -> np.ndarray:
        """The longest path from each node to a leaf; -1 for a node that no row uses."""
        depths = np.full(len(self.graph), -1)
        depths[self.roots] = 0
        _find_depths(self.graph.data(), depths)
        return depths

    def columns(self) -> np.ndarray:
        """Those of the variables that the rows use."""
        return self.graph.numbers[(self.graph.codes == VARIABLE) & (self.depths == 0)].astype(int)

    def curved_columns(self) -> np.ndarray:
        """Those of the variables that stand under some operation other than a weighted sum."""
        operations = np.flatnonzero((self.depths > 0) & (self.graph.codes != LINEAR))
        return replace(self, roots=operations).columns()

    @functools.cached_property
    def least_dimension(self) -> int:
        return int(self.columns().max(initial=-1)) + 1

    def only(self, rows: np.ndarray) -> "FormulaRows":
        return FormulaRows(self.graph, self.roots[rows], self.lower[rows], self.upper[rows])

    def widened(self, amount: float) -> "FormulaRows":
        return replace(self, lower=self.lower - amount, upper=self.upper + amount)

    def split(self) -> tuple["FormulaRows", np.ndarray]:
        """The same set in smoother rows, and the row that each of them came from.

        max(a, b) <= c becomes two rows, and |a| <= c becomes -c <= a <= c. For c < 0 those bounds
        would cross, so such a row stays as it is.
        """
        rows, owners, graph = self, np.arange(len(self)), self.graph
        for _ in range(_MOST_SPLITS):
            codes = np.where(rows.lower == -np.inf, graph.codes[rows.roots], LINEAR)
            is_size, is_pair = (codes == _ABS) & (rows.upper >= 0), codes == _LARGER
            has_room = len(rows) <= len(self) + _MOST_ROWS_PER_NODE * len(graph)
            if not (has_room and (opened := is_size | is_pair).any()):
                break
            roots, pairs = rows.roots.copy(), np.flatnonzero(is_pair)
            roots[opened] = graph.operand(roots[opened], 0)
            roots = np.append(roots, graph.operand(rows.roots[pairs], 1))
            kept = np.append(np.arange(len(rows)), pairs)
            lower = np.where(is_size, -rows.upper, rows.lower)
            rows, owners = FormulaRows(graph, roots, lower[kept], rows.upper[kept]), owners[kept]
        return rows, owners

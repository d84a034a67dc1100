"""The values of a batch of formulas, and their gradients by a reverse sweep for each row."""

import math

import numpy as np

from feas.cuts.cut import Cut, set_subgradient, set_support, wants_cut
from feas.cuts.pool import Packed
from feas.formulas.batch.graph import CONSTANT, LINEAR, VARIABLE, FormulaRows, GraphData
from feas.formulas.instructions import CODES, elementwise_slopes, margin, scalar_value
from feas.formulas.operations import OPERATIONS
from feas.formulas.operations.record import MULTIPLY, SELECT, SQUARE, SUBTRACT
from feas.limits import require_memory
from feas.native import Address, Floats, Indices, Integers, Struct, inline, invoke, kernel, shift

# An infinite slope, as of a root at 0, is cut down to this, so that a step can leave the point.
_STEEPEST = 1e8
_ASIN, _ACOS = CODES["asin"], CODES["acos"]
_HAS_EDGE = np.isin(
    np.arange(SELECT),
    [_ASIN, _ACOS, *(CODES[name] for name, record in OPERATIONS.items() if record.domain)],
)


class BatchData(Struct):
    graph: GraphData
    roots: Integers
    count: int
    lower: Floats
    upper: Floats
    nodes: Indices  # those of each row, each after its operands
    node_starts: Integers
    columns: Indices  # the variables of each row, in the order of its nodes
    column_starts: Integers
    forward: Address
    backward: Address


@kernel
def _list_nodes(batch: BatchData, seen: Integers, stack: Integers, room: int, most: float) -> float:
    """A search in depth from each root. Returns the entries needed, and writes those that fit.

    It stops once they are more than `most`.
    """
    graph, listed, columns = batch.graph, 0, 0
    for row in range(batch.count):
        if listed > most:
            break
        top = 0
        stack[0], stack[1] = batch.roots[row], graph.starts[batch.roots[row]]
        while top >= 0:
            node, edge = stack[top], stack[top + 1]
            if edge < graph.starts[node + 1]:
                stack[top + 1], operand = edge + 1, graph.operands[edge]
                if seen[operand] != row:
                    seen[operand], top = row, top + 2
                    stack[top], stack[top + 1] = operand, graph.starts[operand]
                continue
            if listed < room:
                batch.nodes[listed] = node
                if graph.codes[node] == VARIABLE:
                    batch.columns[columns] = int(graph.numbers[node])
                    columns += 1
            top, listed = top - 2, listed + 1
        batch.node_starts[row + 1], batch.column_starts[row + 1] = listed, columns
    return float(listed)


@inline
def _chosen(graph: GraphData, node: int, values: Floats) -> int:
    """The operand whose value a conditional takes: a branch, or its test if that is undefined."""
    first = graph.starts[node]
    test = values[graph.operands[first]]
    return graph.operands[first + (0 if math.isnan(test) else 1 if test != 0.0 else 2)]


@kernel
def _forward(graph: GraphData, nodes: Indices, count: int, x: Floats, values: Floats) -> None:
    """A value that is undefined or overflows is NaN."""
    for place in range(count):
        node = nodes[place]
        code, first, end = graph.codes[node], graph.starts[node], graph.starts[node + 1]
        if code == LINEAR:
            value = 0.0
            for edge in range(first, end):
                value += graph.weights[edge] * values[graph.operands[edge]]
        elif code == VARIABLE:
            value = x[int(graph.numbers[node])]
        elif code == CONSTANT:
            value = graph.numbers[node]
        elif code == SELECT:
            value = values[_chosen(graph, node, values)]
        else:
            a, b = values[graph.operands[first]], values[graph.operands[end - 1]]
            if code in (MULTIPLY, SQUARE):
                value = a * b
            elif code <= SUBTRACT:
                value = a - b if code == SUBTRACT else a + b
            else:
                value = scalar_value(code, a, b)
        values[node] = value if math.isfinite(value) else math.nan


@inline
def _bounded(slope: float) -> float:
    if math.isfinite(slope):
        return slope
    return 0.0 if math.isnan(slope) else math.copysign(_STEEPEST, slope)


@kernel
def _backward(
    batch: BatchData, row: int, seed: int, weight: float, values: Floats, gradient: Floats
) -> None:
    """The gradient of `weight` times a node of the row. The adjoints follow the values."""
    graph, first, end = batch.graph, batch.node_starts[row], batch.node_starts[row + 1]
    adjoints, column = shift(values, graph.size), batch.column_starts[row + 1]
    for place in range(first, end):
        adjoints[batch.nodes[place]] = 0.0
    adjoints[seed] = weight
    for place in range(end - 1, first - 1, -1):
        node = batch.nodes[place]
        code, adjoint = graph.codes[node], adjoints[node]
        if code == VARIABLE:
            column -= 1
            gradient[column - batch.column_starts[row]] = _bounded(adjoint)
        elif adjoint == 0.0 or code == CONSTANT:  # a branch not taken may be undefined
            continue
        elif code == LINEAR:
            for edge in range(graph.starts[node], graph.starts[node + 1]):
                adjoints[graph.operands[edge]] += adjoint * graph.weights[edge]
        elif code == SELECT:
            adjoints[_chosen(graph, node, values)] += adjoint
        else:
            a, b = graph.operands[graph.starts[node]], graph.operands[graph.starts[node + 1] - 1]
            if code in (MULTIPLY, SQUARE):
                by_a, by_b = values[b], values[a]
            else:
                by_a, by_b = elementwise_slopes(code, values[a], values[b], values[node])
            adjoints[a] += adjoint * _bounded(by_a)
            adjoints[b] += adjoint * _bounded(by_b)


@inline
def _first_undefined(graph: GraphData, root: int, values: Floats) -> int:
    """A node below an undefined root that is undefined itself, although its operands are not."""
    node, cause = -1, root
    while cause != node:
        node = cause
        if graph.codes[node] == SELECT:
            cause = _chosen(graph, node, values)
        else:
            for edge in range(graph.starts[node], graph.starts[node + 1]):
                cause = graph.operands[edge] if math.isnan(values[graph.operands[edge]]) else cause
    return node


@inline
def _beyond_edge(graph: GraphData, root: int, values: Floats) -> tuple[float, int, float]:
    """How far an operand lies outside its function's domain, that operand, and the slope by it.

    The distance is NaN where a pole or an overflow is to blame, which shows no way out.
    """
    node = _first_undefined(graph, root, values)
    code = graph.codes[node]
    if code <= SQUARE:
        return math.nan, root, 0.0
    operand = graph.operands[graph.starts[node]]
    a = values[operand]
    inside, slope = (1.0 - abs(a), -np.sign(a)) if code in (_ASIN, _ACOS) else margin(code, a)
    is_beyond = inside <= 0.0 and _HAS_EDGE[code]
    return (-inside, operand, -slope) if is_beyond else (math.nan, root, 0.0)


@kernel
def _linearize(batch: BatchData, values: Floats, outside: Floats, entries: Floats) -> None:
    for row in range(batch.count):
        seed, weight, outside[row] = batch.roots[row], 1.0, math.nan
        if math.isnan(values[seed]):
            outside[row], seed, weight = _beyond_edge(batch.graph, seed, values)
        gradient = shift(entries, batch.column_starts[row])
        invoke(batch.backward, batch, row, seed, weight, values, gradient)


@kernel
def batch_row(batch: BatchData, row: int, x: Floats, cut: Cut) -> float:
    first, root, values = batch.node_starts[row], batch.roots[row], cut.buffer
    count = batch.node_starts[row + 1] - first
    invoke(batch.forward, batch.graph, shift(batch.nodes, first), count, x, values)
    above, below = values[root] - batch.upper[row], batch.lower[row] - values[root]
    value = below if below > above else above
    if wants_cut(cut, value):
        gradient, start = shift(values, 2 * batch.graph.size), batch.column_starts[row]
        invoke(batch.backward, batch, row, root, -1.0 if below > above else 1.0, values, gradient)
        set_subgradient(cut, gradient, batch.column_starts[row + 1] - start)
        set_support(cut, shift(batch.columns, start))
    return value


class TooDense(Exception):
    """The rows share so much that their Jacobian is far larger than their graph."""


class Batch:
    """The rows, compiled. `columns` and `starts` are the pattern of their Jacobian, as in CSR."""

    def __init__(self, rows: FormulaRows, most: float = math.inf) -> None:
        """Raises TooDense if the rows use more than `most` nodes, counted once for each row."""
        self.rows, size = rows, len(rows.graph)
        self.starts = np.zeros(len(rows) + 1, np.int64)
        data = BatchData(graph=rows.graph.data(), roots=rows.roots, count=len(rows))
        data.assign(node_starts=np.zeros(len(rows) + 1), column_starts=self.starts)
        data.assign(lower=rows.lower, upper=rows.upper, forward=_forward, backward=_backward)
        room, needed = -1, len(rows.graph.operands) + len(rows)  # enough unless rows share parts
        while room < needed:
            require_memory(8.0 * (room := needed), "the derivatives of these formulas")
            data.assign(nodes=np.empty(room, np.int32), columns=np.empty(room, np.int32))
            stack = np.empty(2 * size + 2, np.int64)
            needed = int(_list_nodes(data, np.full(size, -1), stack, room, most))
            if needed > most:
                raise TooDense
        self.columns = data.held["columns"][: self.starts[-1]]
        self.work = 10.0 * needed  # rough operations of one Jacobian
        self._data = data
        self._used = np.flatnonzero(rows.depths >= 0).astype(np.int32)

    def packed(self) -> Packed:
        scratch = 2 * len(self.rows.graph) + int(np.diff(self.starts).max())
        return Packed(batch_row, self._data, scratch, self.work / len(self.rows), len(self.rows))

    def node_values(self, x: np.ndarray) -> np.ndarray:
        """Of every node that a row uses, each computed once. The array has room for adjoints."""
        values = np.empty(2 * len(self.rows.graph))
        _forward(self._data.held["graph"], self._used, len(self._used), x, values)
        return values

    def jacobian(self, node_values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its entries, and for each undefined row how far x is outside that row's domain.

        The entries of such a row are the gradient of that distance.
        """
        entries, outside = np.empty(len(self.columns)), np.empty(len(self.rows))
        _linearize(self._data, node_values, outside, entries)
        return entries, outside

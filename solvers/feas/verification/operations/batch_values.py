"""Enclosures of a batch of formulas. Nodes of one depth and one operation are taken together."""

import itertools
from collections.abc import Iterator

import numpy as np

from feas.formulas.batch.graph import CONSTANT, LINEAR, NAMES, VARIABLE, FormulaRows
from feas.verification.intervals import Interval
from feas.verification.operations.records import RULES
from feas.verification.sharp_sums import weighted_sums


def _groups(rows: FormulaRows) -> Iterator[tuple[int, np.ndarray]]:
    """The code and the nodes of each group, after the groups of their operands."""
    used = np.flatnonzero(rows.depths >= 0)
    keys = (rows.depths[used] << 8) + rows.graph.codes[used]
    order = np.argsort(keys, kind="stable")
    edges = np.flatnonzero(np.diff(keys[order])) + 1
    for first, end in itertools.pairwise([0, *edges.tolist(), len(used)]):
        nodes = used[order[first:end]]
        yield int(rows.graph.codes[nodes[0]]), nodes


def enclose_rows(rows: FormulaRows, x: Interval) -> Interval:
    """The value of each root, over a point or a box. Overflow counts as undefined."""
    graph = rows.graph
    lo, hi = np.zeros((2, len(graph)), x.lo.dtype)
    defined = np.ones(len(graph), bool)

    def known(nodes: np.ndarray) -> Interval:
        low, high = lo[nodes], hi[nodes]
        return Interval(low, None if np.array_equal(low, high) else high, defined[nodes])

    for code, nodes in _groups(rows):
        if code == VARIABLE:
            value = x[graph.numbers[nodes].astype(int)]
        elif code == CONSTANT:
            value = x.like(graph.numbers[nodes])
        elif code == LINEAR:
            edges, firsts = graph.edges(nodes)
            value = weighted_sums(known(graph.operands[edges]), graph.weights[edges], firsts)
        else:
            count = graph.starts[nodes[0] + 1] - graph.starts[nodes[0]]
            operands = (known(graph.operand(nodes, which)) for which in range(count))
            value = RULES[NAMES[code]].enclosure(*operands)
        lo[nodes], hi[nodes] = value.lo, value.hi
        defined[nodes] = value.defined & (
            code == VARIABLE or (value.lo > -np.inf) & (value.hi < np.inf)
        )
    return known(rows.roots)

"""The rows of a batch of formulas, node by node in NumPy."""

import numpy as np

from feas.formulas.batch.graph import CONSTANT, LINEAR, NAMES, VARIABLE
from feas.formulas.operations import OPERATIONS


def root_values(rows, x):
    graph, values = rows.graph, np.zeros(len(rows.graph))
    for node in np.flatnonzero(rows.depths >= 0):
        code, span = graph.codes[node], slice(graph.starts[node], graph.starts[node + 1])
        operands = values[graph.operands[span]]
        if code in (VARIABLE, CONSTANT):
            values[node] = graph.numbers[node] if code == CONSTANT else x[int(graph.numbers[node])]
        elif code == LINEAR:
            values[node] = graph.weights[span] @ operands
        else:
            values[node] = OPERATIONS[NAMES[code]].compute(list(operands[:, None]))[0]
    return values[rows.roots]


def batch_values(rows, x):
    values = root_values(rows, x)
    return np.maximum(values - rows.upper, rows.lower - values)

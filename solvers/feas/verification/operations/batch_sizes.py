"""The sizes of the terms in a batch of formulas. They only decide a caveat, as in `sizes.py`."""

import numpy as np

from feas.formulas.batch.derivatives import Batch
from feas.formulas.batch.graph import CONSTANT, LINEAR, GraphData
from feas.formulas.instructions import CODES
from feas.native import Floats, kernel
from feas.verification.own_numbers import Numbers, least_bounds

_ADD, _SUBTRACT, _NEGATE, _ABS, _DIVIDE, _LARGER, _SMALLER = (
    CODES[name] for name in ("add", "subtract", "negate", "abs", "divide", "larger", "smaller")
)
_PROBES = 2  # The terms of a difference such as (x1 - x2)^2 may cancel at one of them.


@kernel
def _carry_through_sums(graph: GraphData, values: Floats, sizes: Floats, is_at_point: int) -> None:
    """Replace the size of each sum and absolute value by that of its largest term.

    A choice has the size of the branch that is taken at a point, and else the least that is not 0.
    """
    for node in range(graph.size):
        code, first, end = graph.codes[node], graph.starts[node], graph.starts[node + 1]
        if code in (LINEAR, _ADD, _SUBTRACT, _NEGATE, _ABS):
            sizes[node] = 0.0
            for edge in range(first, end):
                weight = abs(graph.weights[edge]) if code == LINEAR else 1.0
                sizes[node] = max(sizes[node], weight * sizes[graph.operands[edge]])
        elif code in (_DIVIDE, _LARGER, _SMALLER):
            a, b = graph.operands[first], graph.operands[first + 1]
            if code == _DIVIDE:
                if graph.codes[b] == CONSTANT and sizes[b] > 0.0:
                    sizes[node] = sizes[a] / sizes[b]
            elif is_at_point:
                sizes[node] = sizes[a if values[a] == values[node] else b]
            else:
                sizes[node] = min(sizes[a], sizes[b]) or max(sizes[a], sizes[b])


def batch_numbers(batch: Batch) -> Numbers:
    rows, graph = batch.rows, batch.rows.graph

    def largest(values: np.ndarray, is_at_point: bool = True) -> np.ndarray:
        sizes = np.nan_to_num(np.abs(values[: len(graph)]))
        _carry_through_sums(graph.data(), values, sizes, int(is_at_point))
        return sizes[rows.roots]

    def terms(y: np.ndarray, reach: np.ndarray) -> np.ndarray:
        return largest(batch.node_values(y))

    def gain(reach: np.ndarray) -> np.ndarray:
        probes = np.random.default_rng(0).uniform(0.5, 2, (_PROBES, len(reach))) * reach
        return np.max([terms(each, reach) for each in probes], axis=0)

    def excess(y: np.ndarray) -> np.ndarray:
        values = batch.node_values(y)[rows.roots]
        return np.maximum(values - rows.upper, rows.lower - values)

    constants = largest(np.where(graph.codes == CONSTANT, graph.numbers, 0.0), is_at_point=False)
    return Numbers(np.maximum(least_bounds(rows.lower, rows.upper), constants), terms, gain, excess)

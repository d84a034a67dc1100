"""The sizes of the terms in a batch of formulas. They only decide a caveat, as in `sizes.py`."""

import numpy as np

from feas.formulas.batch.derivatives import Batch
from feas.formulas.batch.graph import CONSTANT, LINEAR, GraphData
from feas.formulas.instructions import CODES
from feas.native import Floats, kernel
from feas.verification.own_numbers import Numbers, least_bounds

_ADD, _SUBTRACT, _NEGATE, _ABS, _LARGER = (
    CODES[name] for name in ("add", "subtract", "negate", "abs", "larger")
)
_PROBES = 2  # The terms of a difference such as (x1 - x2)^2 may cancel at one of them.


@kernel
def _carry_through_sums(graph: GraphData, sizes: Floats) -> None:
    """Replace the size of each sum, absolute value and maximum by that of its largest term."""
    for node in range(graph.size):
        if graph.codes[node] in (LINEAR, _ADD, _SUBTRACT, _NEGATE, _ABS, _LARGER):
            sizes[node] = 0.0
            for edge in range(graph.starts[node], graph.starts[node + 1]):
                weight = abs(graph.weights[edge]) if graph.codes[node] == LINEAR else 1.0
                sizes[node] = max(sizes[node], weight * sizes[graph.operands[edge]])


def batch_numbers(batch: Batch) -> Numbers:
    rows, graph = batch.rows, batch.rows.graph

    def largest(values: np.ndarray) -> np.ndarray:
        sizes = np.nan_to_num(np.abs(values[: len(graph)]))
        _carry_through_sums(graph.data(), sizes)
        return sizes[rows.roots]

    def terms(y: np.ndarray, reach: np.ndarray) -> np.ndarray:
        return largest(batch.node_values(y))

    def gain(reach: np.ndarray) -> np.ndarray:
        probes = np.random.default_rng(0).uniform(0.5, 2, (_PROBES, len(reach))) * reach
        return np.max([terms(each, reach) for each in probes], axis=0)

    def excess(y: np.ndarray) -> np.ndarray:
        values = batch.node_values(y)[rows.roots]
        return np.maximum(values - rows.upper, rows.lower - values)

    constants = largest(np.where(graph.codes == CONSTANT, graph.numbers, 0.0))
    return Numbers(np.maximum(least_bounds(rows.lower, rows.upper), constants), terms, gain, excess)

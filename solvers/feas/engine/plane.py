"""The sets of a problem in the plane, sampled on a grid for drawing."""

import math

import numpy as np

from feas.engine.assembly import pack_problem
from feas.engine.cut import VALUE, Cut, new_cut
from feas.engine.pool import PoolData, evaluate
from feas.native import Floats, kernel, shift
from feas.problem import Problem

_MOST_ROWS = 200  # of a constraint, evenly spaced


@kernel
def _largest_values(
    pool: PoolData, first: int, end: int, points: Floats, count: int, cut: Cut, values: Floats
) -> None:
    for point in range(count):
        values[point] = -math.inf
        for index in range(first, end, 1 + (end - first) // _MOST_ROWS):
            value = evaluate(pool, index, shift(points, 2 * point), cut)
            values[point] = max(values[point], math.inf if math.isnan(value) else value)


def sample_sets(problem: Problem, xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    """The value of each constraint at (xs[column], ys[row])."""
    pool, points = pack_problem(problem, "a plot"), np.stack(np.meshgrid(xs, ys), axis=-1)
    layers, cut = np.empty((len(pool.parts), len(ys), len(xs))), new_cut(pool.scratch, VALUE)
    for layer, first, end in zip(
        layers, pool.firsts.tolist(), pool.firsts[1:].tolist(), strict=False
    ):
        _largest_values(pool.data, first, end, points, layer.size, cut, layer)
    return layers

"""The sets of a problem in the plane, sampled on a grid for drawing."""

import itertools
import math

import numpy as np

from feas.constraints.domains import is_whole_space
from feas.cuts.cut import VALUE, Cut, new_cut
from feas.cuts.pool import PoolData, evaluate
from feas.engine.assembly import pack_problem
from feas.native import Floats, kernel, shift
from feas.presentation import Plane
from feas.problem import DOMAIN_LABEL, Problem

_PLANE_GRID = 120  # Points on a side; more give smoother outlines, and a larger store.
_MOST_SETS_DRAWN = 12  # More could not be told apart by colour.
_MOST_ROWS = 200  # Of a constraint with more, evenly spaced rows stand for all, to save time.
_FARTHEST = 1e100  # A point beyond this has diverged, and does not set the window.
_HALF_WINDOW = 0.65  # As a share of the extent of what is shown, so that it has a margin.
_LARGEST_VALUE = 1e30  # The values are kept in single precision.


@kernel
def _largest_values(
    pool: PoolData, first: int, end: int, points: Floats, count: int, cut: Cut, values: Floats
) -> None:
    for point in range(count):
        values[point] = -math.inf
        for index in range(first, end, 1 + (end - first) // _MOST_ROWS):
            value = evaluate(pool, index, shift(points, 2 * point), cut)
            values[point] = max(values[point], math.inf if math.isnan(value) else value)


def _sample_sets(problem: Problem, xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    """The value of each constraint at (xs[column], ys[row])."""
    pool, points = pack_problem(problem, "a plot"), np.stack(np.meshgrid(xs, ys), axis=-1)
    layers, cut = np.empty((len(pool.parts), len(ys), len(xs))), new_cut(pool.scratch, VALUE)
    for layer, (first, end) in zip(layers, itertools.pairwise(pool.firsts.tolist()), strict=True):
        _largest_values(pool.data, first, end, points, layer.size, cut, layer)
    return layers


def sets_around(problem: Problem, path: np.ndarray) -> Plane:
    """The sets around a path in the plane."""
    boxed = problem.on_a_box
    corners = [side for each in boxed.constraints for side in each.enclosure(2)]
    finite = [each for each in (*path, *corners) if (abs(each) < _FARTHEST).all()]
    seen = np.array(finite or [[0.0, 0.0]])
    middle = (seen.max(axis=0) + seen.min(axis=0)) / 2
    half = _HALF_WINDOW * np.ptp(seen, axis=0).max() or 1.0
    xs, ys = np.linspace(middle - half, middle + half, _PLANE_GRID).T
    shown = boxed.constraints[:_MOST_SETS_DRAWN]
    labels = [boxed.label(place) for place in range(len(shown))]
    if problem.domain.box_bounds() is not None and not is_whole_space(problem.domain):
        shown, labels = [*shown, problem.domain], [*labels, DOMAIN_LABEL]
    layers = _sample_sets(Problem(constraints=shown, dim=2), xs, ys)
    return Plane(labels, xs, ys, layers.clip(-_LARGEST_VALUE, _LARGEST_VALUE).astype("f4"))

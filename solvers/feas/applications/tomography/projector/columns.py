"""The entries of some columns, for methods that take one pixel at a time."""

import math

import numpy as np
import scipy.sparse

from feas.applications.tomography.projector.geometry import MARGIN, VIEW_NUMBERS, Tables
from feas.native import Floats, Integers, Struct, is_null, kernel, shift


class Columns(Struct):
    views: Integers
    count: int  # of the views
    first: int
    end: int
    starts: Integers
    rays: Integers  # none in the pass that only counts
    weights: Floats


@kernel
def _list_entries(tables: Tables, columns: Columns) -> None:
    """The weights are those that `backward` explains."""
    entry = 0
    for pixel in range(columns.first, columns.end):
        row, column = pixel // tables.width, pixel % tables.width
        for place in range(columns.count):
            view = shift(tables.views, VIEW_NUMBERS * columns.views[place])
            line = columns.views[place] * tables.pitch + MARGIN
            depth = view[3] + view[4] * column + view[5] * row
            own, reach = (view[0] + view[1] * column + view[2] * row) / depth, 1 / (depth * view[6])
            for ray in range(
                max(0, math.ceil(own - reach)), min(tables.rays, math.ceil(own + reach))
            ):
                share = 1.0 - abs(ray - own) * depth * tables.spacings[line + ray]
                if share > 1e-6:
                    if not is_null(columns.rays):
                        columns.rays[entry] = place * tables.rays + ray
                        columns.weights[entry] = share * tables.lengths[line + ray]
                    entry += 1
        columns.starts[pixel - columns.first + 1] = entry


def column_entries(
    tables: Tables, views: np.ndarray, first: int, end: int
) -> scipy.sparse.csc_array:
    starts = np.zeros(end - first + 1, np.int64)
    columns = Columns(views=views, count=len(views), first=first, end=end, starts=starts)
    _list_entries(tables, columns)
    rays, weights = np.empty(starts[-1], np.int64), np.empty(starts[-1])
    columns.assign(rays=rays, weights=weights)
    _list_entries(tables, columns)
    shape = (len(views) * tables.rays, end - first)
    return scipy.sparse.csc_array((weights, rays, starts), shape=shape)

"""The same iteration on a stored matrix with bounds on its rows, which it reads once for a step.

A block of rows takes its products with the reflected x and updates its multipliers. While it is
still in the cache, its rows with a nonzero multiplier are added to their lane's share of Aᵀ E u.
The variables then add up those shares. Each job is a loop of its own, since a mispredicted branch
would otherwise discard the loads that are under way.
"""

import math

import numpy as np

from feas.constraints.rows import Rows, new_rows
from feas.methods.primal_dual.iteration import Bounds, Iteration, Reached
from feas.methods.primal_dual.scaling import Steps, equilibrating_steps
from feas.native import (
    Floats,
    Indices,
    Integers,
    Struct,
    inline,
    is_null,
    kernel,
    shift,
    vectorized,
)
from feas.native.lanes import lane_count
from feas.native.simd import prefetch, zeros
from feas.native.teamwork import run_phases
from feas.native.vectors import add_multiple, copy, dot, fill, sparse_dot
from feas.operators.matrices import entry_count
from feas.operators.stored import StoredMatrix
from feas.readers.matrices import AnyMatrix

_SHARED_WORK = 50_000  # entries, rows and columns, from which two lanes pay in any shape
_ROW_WORK = 3  # what a row's own update costs, in entries
_COLUMNS = 512  # variables at a time, whose slopes then stay in the nearest cache
_ROWS, _BLOCK_ENTRIES = 2048, 32768  # the most in a block of rows
_LONG_ROW = 16  # entries, from which unrolled loops pay
_AHEAD = 256  # entries; asking for them early saves a fifth on a matrix beyond the caches
# The places of what a lane measures, and their stride, which gives each lane its own cache lines.
_PRIMAL_MOVE, _DUAL_MOVE, _EXCESS, _VIOLATION, _MEASURES = 0, 1, 2, 3, 16


class FusedData(Struct):
    rows: Rows
    dim: int
    lanes: int
    lane_rows: Integers
    block: int  # rows
    lower: Floats
    upper: Floats
    is_uniform: int  # whether all the variables have the same bounds
    column_steps: Floats
    row_steps: Floats
    length: float
    cost: Floats
    first_x: Floats
    first_u: Floats
    reflected: Floats  # 2 x' - x of the last step, which with `first_x` gives the present x
    u: Floats
    shares: Floats  # of Aᵀ E u, one vector for each lane
    next_x: Floats
    next_u: Floats
    done: int  # steps of this epoch
    count: int  # steps to take
    measures: Floats
    buffers: Floats  # a number for each row of a block, for each lane
    places: Indices  # likewise, for the rows with nonzero multipliers


@inline
def _first_of_run(rows: Rows, start: int, size: int) -> int:
    """The first column of a row whose columns are consecutive, or else -1."""
    if is_null(rows.columns):
        return 0
    first = rows.columns[start]
    return first if rows.columns[start + size - 1] - first == size - 1 else -1


@inline
def _long_product(rows: Rows, start: int, size: int, x: Floats) -> float:
    column = _first_of_run(rows, start, size)
    if column >= 0:
        return dot(shift(rows.values, start), shift(x, column), size)
    return sparse_dot(shift(rows.values, start), shift(rows.columns, start), x, size)


@inline
def _multiply(rows: Rows, first: int, count: int, x: Floats, image: Floats) -> None:
    starts, values, columns = shift(rows.starts, first), rows.values, rows.columns
    for place in range(count):
        k, end, total = starts[place], starts[place + 1], 0.0
        if end - k < _LONG_ROW and not is_null(columns):
            prefetch(shift(values, k + _AHEAD), 0, zeros(1))
            prefetch(shift(columns, k + _AHEAD), 0, zeros(1))
            while k < end:
                total += values[k] * x[columns[k]]
                k += 1
        else:
            total = _long_product(rows, k, end - k, x)
        image[place] = total


@inline
def _add_rows(data: FusedData, lane: int, first: int, count: int, factors: Floats) -> None:
    rows, target = data.rows, shift(data.shares, lane * data.dim)
    starts, values, columns = shift(rows.starts, first), rows.values, rows.columns
    places, nonzero = shift(data.places, lane * _ROWS), 0
    for place in range(count):
        places[nonzero] = place
        nonzero += factors[place] != 0.0
    for turn in range(nonzero):
        place = places[turn]
        k, end, factor = starts[place], starts[place + 1], factors[place]
        column = _first_of_run(rows, k, end - k) if end - k >= _LONG_ROW or is_null(columns) else -1
        if column >= 0:
            add_multiple(shift(target, column), factor, shift(values, k), end - k)
            continue
        while k < end:
            target[columns[k]] += factor * values[k]
            k += 1


@vectorized
def _update_variables(data: FusedData, first: int, size: int, share: float, is_last: bool) -> float:
    """The slopes are in the first lane's vector."""
    slopes, reflected = shift(data.shares, first), shift(data.reflected, first)
    anchors, steps = shift(data.first_x, first), shift(data.column_steps, first)
    length, moved = data.length, 0.0
    offset = 0 if data.is_uniform else first  # The first block's bounds then stay in the cache.
    lower, upper, kept = (
        shift(data.lower, offset),
        shift(data.upper, offset),
        shift(data.next_x, first),
    )
    if is_last:
        for j in range(size):
            x = share * reflected[j] + (1.0 - share) * anchors[j]
            kept[j] = min(max(x - length * steps[j] * slopes[j], lower[j]), upper[j])
            moved += (kept[j] - x) ** 2 / steps[j]
    for j in range(size):
        x = share * reflected[j] + (1.0 - share) * anchors[j]
        reflected[j] = 2.0 * min(max(x - length * steps[j] * slopes[j], lower[j]), upper[j]) - x
    return moved / length


@vectorized
def _update_multipliers(
    data: FusedData, first: int, size: int, image: Floats, share: float, is_last: bool
) -> float:
    """This turns the image into the factors E u."""
    lower, upper = shift(data.rows.lower, first), shift(data.rows.upper, first)
    u, anchors, steps = (
        shift(data.u, first),
        shift(data.first_u, first),
        shift(data.row_steps, first),
    )
    kept, moved = shift(data.next_u, first), 0.0
    for i in range(size):
        v = u[i] + image[i]
        image[i] = v - min(max(v, lower[i]), upper[i])
    if is_last:
        for i in range(size):
            kept[i] = image[i]
            moved += (image[i] - u[i]) ** 2 * steps[i]
    for i in range(size):
        u[i] = share * (2.0 * image[i] - u[i]) + (1.0 - share) * anchors[i]
        image[i] = steps[i] * u[i]
    return moved


@inline
def _step_columns(data: FusedData, lane: int, step: int, is_last: bool) -> None:
    dim, moved = data.dim, 0.0
    end = dim * (lane + 1) // data.lanes
    for first in range(dim * lane // data.lanes, end, _COLUMNS):
        size, slopes = min(_COLUMNS, end - first), shift(data.shares, first)
        for other in range(1, data.lanes):
            add_multiple(slopes, 1.0, shift(slopes, other * dim), size)
        if not is_null(data.cost):
            add_multiple(slopes, 1.0, shift(data.cost, first), size)
        moved += _update_variables(data, first, size, step / (step + 1.0), is_last)
    data.measures[_MEASURES * lane + _PRIMAL_MOVE] = moved


@inline
def _step_rows(data: FusedData, lane: int, step: int, is_last: bool) -> None:
    buffer, end, moved = shift(data.buffers, lane * _ROWS), data.lane_rows[lane + 1], 0.0
    fill(shift(data.shares, lane * data.dim), 0.0, data.dim)
    for first in range(data.lane_rows[lane], end, data.block):
        size = min(data.block, end - first)
        _multiply(data.rows, first, size, data.reflected, buffer)
        moved += _update_multipliers(
            data, first, size, buffer, (step + 1.0) / (step + 2.0), is_last
        )
        _add_rows(data, lane, first, size, buffer)
    data.measures[_MEASURES * lane + _DUAL_MOVE] = moved


@inline
def _begin_epoch(data: FusedData, lane: int) -> None:
    buffer, end = shift(data.buffers, lane * _ROWS), data.lane_rows[lane + 1]
    fill(shift(data.shares, lane * data.dim), 0.0, data.dim)
    for first in range(data.lane_rows[lane], end, data.block):
        size = min(data.block, end - first)
        copy(shift(data.u, first), shift(data.first_u, first), size)
        for i in range(size):
            buffer[i] = data.row_steps[first + i] * data.u[first + i]
        _add_rows(data, lane, first, size, buffer)


@inline
def _measure_excess(data: FusedData, lane: int) -> None:
    buffer, end = shift(data.buffers, lane * _ROWS), data.lane_rows[lane + 1]
    rows, worst, squares = data.rows, 0.0, 0.0
    for first in range(data.lane_rows[lane], end, data.block):
        size = min(data.block, end - first)
        _multiply(rows, first, size, data.next_x, buffer)
        for i in range(size):
            excess = buffer[i] - min(max(buffer[i], rows.lower[first + i]), rows.upper[first + i])
            worst, squares = (
                max(worst, abs(excess)),
                squares + excess**2 * data.row_steps[first + i],
            )
    data.measures[_MEASURES * lane + _EXCESS] = squares
    data.measures[_MEASURES * lane + _VIOLATION] = worst


@kernel
def _phase(data: FusedData, phase: int, lane: int) -> None:
    """Phase 0 finds the slopes of a new epoch, and the last one the violation at x'."""
    step, is_for_rows = divmod(phase - 1, 2)
    if phase == 0:
        if not data.done:
            _begin_epoch(data, lane)
    elif step == data.count:
        _measure_excess(data, lane)
    elif is_for_rows:
        _step_rows(data, lane, data.done + step, step == data.count - 1)
    else:
        _step_columns(data, lane, data.done + step, step == data.count - 1)


class FusedIteration(Iteration):
    """The matrix holds doubles, and a sparse one has its columns in order."""

    def __init__(
        self,
        matrix: AnyMatrix,
        sides: Bounds,
        box: Bounds,
        threads: int,
        steps: Steps | None = None,
    ) -> None:
        steps, self._sides = steps or equilibrating_steps(matrix), sides
        super().__init__(StoredMatrix(matrix), lambda v: np.clip(v, *sides), box, steps)
        (height, dim), rows, self._threads = matrix.shape, new_rows(matrix), threads
        rows.assign(lower=sides[0], upper=sides[1])
        entries, starts = entry_count(matrix), rows.held["starts"]
        self.work = entries + _ROW_WORK * (height + dim)
        lanes = max(lane_count(self.work, dim, height), 1 + (self.work >= _SHARED_WORK))
        before = starts + _ROW_WORK * np.arange(height + 1)
        firsts = np.searchsorted(before, before[-1] * np.arange(lanes + 1) // lanes)
        block = int(np.clip(_BLOCK_ENTRIES * height // max(1, entries), 1, _ROWS))
        self._measures = np.zeros((lanes, _MEASURES))
        self._data = data = FusedData(rows=rows, dim=dim, lanes=lanes, measures=self._measures)
        data.assign(lane_rows=firsts, block=block)
        data.assign(buffers=np.empty(lanes * _ROWS), places=np.empty(lanes * _ROWS, np.int32))
        data.assign(lower=box[0], upper=box[1])
        data.assign(is_uniform=all(each.min() == each.max() for each in box))
        data.assign(column_steps=steps.of_columns, row_steps=steps.of_rows)
        data.assign(reflected=np.zeros(dim), u=np.empty(height), shares=np.empty(lanes * dim))

    def fresh(self) -> "FusedIteration":
        matrix = self.operator.entries
        return FusedIteration(matrix, self._sides, self.box, self._threads, self.steps)

    def begin(self, x: np.ndarray, u: np.ndarray, length: float, cost: np.ndarray | None) -> None:
        self._data.assign(first_x=x, first_u=u, length=length, cost=cost, done=0)
        self._data.assign(next_x=np.empty(len(x)), next_u=np.empty(len(u)))
        self._data.held["reflected"][:] = x  # which leaves nothing of an epoch that diverged

    def advance(self, count: int) -> Reached:
        data = self._data
        data.count = count
        run_phases(_phase, data, 2 * count + 2, data.lanes, self._threads)
        data.done += count
        sums, worst = self._measures.sum(axis=0), float(self._measures[:, _VIOLATION].max())
        lengths = math.sqrt(sums[_PRIMAL_MOVE] + sums[_DUAL_MOVE]), math.sqrt(sums[_EXCESS])
        return Reached(data.held["next_x"], data.held["next_u"], *lengths, worst)

"""Sequential steps in three dimensions, on linear rows, balls and Voronoi sites over a box.

There a value takes a dozen operations, and calling a kernel and handing back its cut takes several
times that. So these families, which make up molecular problems, become records of one table that
one loop reads. The iterates are those of the families' own kernels, to rounding.
Stretches of a fixed order are skipped as in `skipping`.
"""

import math
from typing import Any

import numpy as np

from feas.constraints.ball import ball_excess
from feas.constraints.rows import linear_row
from feas.constraints.voronoi import voronoi_value
from feas.cuts.pool import Packed
from feas.engine.assembly import Engine
from feas.engine.skipping import SAFETY
from feas.engine.state import BAD_VALUE, Run, Schedule, Step, fail, next_round, relaxation_of
from feas.native import Floats, Struct, inline, is_null, kernel, shift, vectorized
from feas.native.vectors import clip

_ROW, _BALL, _SITE = 0.0, 1.0, 2.0  # The kinds of record, as they are stored among its numbers.

# A record begins with its normal, center or site.
_KIND, _WIDTH = 7, 8
_LOWER, _UPPER, _INVERSE_NORM2, _INVERSE_NORM = 3, 4, 5, 6  # of a row
_CELL_CENTER, _RADIUS = 3, 6  # of a site; a ball has the radius alone

# A stretch of visits begins with the point at which they all held.
_SQUARED_REACH, _END, _STRETCH_WIDTH = 3, 4, 5

Vector = tuple[float, float, float]


class InSpace(Struct):
    schedule: Schedule
    step: Step
    records: Floats
    box: Floats
    stretches: Floats  # the one that begins at each position of a fixed order; none to skip nothing
    opened: int  # the position since which x has not moved and nothing was skipped
    clearance: float  # the least of the visits since then


@inline
def _away(x: Vector, point: Floats) -> Vector:
    return x[0] - point[0], x[1] - point[1], x[2] - point[2]


@vectorized
def _dot(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@vectorized
def _plus(u: Vector, factor: float, v: Vector) -> Vector:
    return u[0] + factor * v[0], u[1] + factor * v[1], u[2] + factor * v[2]


@inline
def _visit(record: Floats, x: Vector) -> tuple[float, Vector, float]:
    """The distance to the cut, and a normal with the multiple of it that leads there.

    Within the set, the distance is minus a lower bound on that to its boundary.
    """
    own = record[0], record[1], record[2]
    if record[_KIND] < _BALL:
        product = _dot(own, x)
        excess = product - record[_UPPER]
        if not excess <= 0.0:
            return excess * record[_INVERSE_NORM], own, excess * record[_INVERSE_NORM2]
        lack = record[_LOWER] - product
        return max(excess, lack) * record[_INVERSE_NORM], own, -lack * record[_INVERSE_NORM2]
    away, radius = _away(x, record), record[_RADIUS]
    distance = math.sqrt(_dot(away, away))
    outside = distance - radius
    if record[_KIND] < _SITE:
        return outside, away, outside / distance if outside > 0.0 else 0.0
    center = shift(record, _CELL_CENTER)
    normal = _away(x, center)
    to_center = math.sqrt(_dot(normal, normal))
    if to_center <= outside:
        return 0.5 * (to_center - outside), normal, 0.0
    if not outside > 0.0:
        return 0.5 * to_center, normal, 0.5
    normal = _plus(_away(own, center), radius / distance, away)  # Censor and Reem (2014), (2.12)
    excess = 0.5 * (to_center - outside) * (to_center + outside)
    multiple = excess / _dot(normal, normal)
    return math.sqrt(excess * multiple), normal, multiple


@inline
def _close(stretch: Floats, x: Vector, clearance: float, end: int) -> None:
    """Note that the visits up to `end` hold within `clearance` of x."""
    reach = clearance - SAFETY * (abs(x[0]) + abs(x[1]) + abs(x[2]) + clearance)
    stretch[0], stretch[1], stretch[2] = x
    stretch[_SQUARED_REACH], stretch[_END] = reach * reach if reach > 0.0 else 0.0, end


@kernel
def advance_in_space(data: InSpace, run: Run, count: int) -> None:
    schedule, records, box, stretches = data.schedule, data.records, data.box, data.stretches
    x, skips = (run.x[0], run.x[1], run.x[2]), not is_null(stretches)
    while count > 0:
        next_round(schedule, run)
        if run.status:
            return
        order, first = schedule.order, schedule.position
        opened, clearance = data.opened, data.clearance
        end, base = min(schedule.length, first + count), run.iterations - first
        position, computed = max(first, opened), 0
        while position < end:
            stretch = shift(stretches, opened * _STRETCH_WIDTH)
            if skips and position == opened and stretch[_SQUARED_REACH] > 0.0:
                moved = _away(x, stretch)
                if _dot(moved, moved) < stretch[_SQUARED_REACH]:
                    position = opened = int(stretch[_END])
                    continue
            index = order[position]
            depth, normal, multiple = _visit(shift(records, index * _WIDTH), x)
            position, computed = position + 1, computed + 1
            if depth <= 0.0:
                clearance = min(clearance, -depth)
                continue
            if not depth < math.inf:
                run.iterations, run.evaluations = base + position - 1, run.evaluations + computed
                run.x[0], run.x[1], run.x[2] = x
                fail(run, BAD_VALUE, index)
                return
            if skips and position - 1 > opened:
                _close(stretch, x, clearance, position - 1)
            opened, clearance, relaxation = position, math.inf, relaxation_of(data.step, run)
            a, b, c = x = _plus(x, -relaxation * multiple, normal)
            # A branch, since the next visit need not wait for one as it must for a clipped number.
            if a < box[0] or b < box[1] or c < box[2] or a > box[3] or b > box[4] or c > box[5]:
                x = clip(a, box[0], box[3]), clip(b, box[1], box[4]), clip(c, box[2], box[5])
            run.progress += relaxation * (2.0 - relaxation) * depth * depth - run.rounding
            if not is_null(schedule.last_active):
                schedule.last_active[index] = base + position - 1
        if end == schedule.length:
            if skips and end > opened:
                _close(shift(stretches, opened * _STRETCH_WIDTH), x, clearance, end)
            opened, clearance = 0, math.inf
        run.x[0], run.x[1], run.x[2] = x
        data.opened, data.clearance, schedule.position = opened, clearance, end
        run.iterations, run.evaluations = base + end, run.evaluations + computed
        count -= end - first


def _records(part: Packed) -> np.ndarray | None:
    """A record for each row, or None if the loop does not restate this family."""
    records = np.zeros((part.rows, _WIDTH))
    data: Any = part.data
    arrays = getattr(data, "held", {})
    if part.evaluate is linear_row and "columns" not in arrays and arrays["norms2"].all():
        records[:, :3], records[:, _KIND] = arrays["values"], _ROW
        records[:, _LOWER], records[:, _UPPER] = arrays["lower"], arrays["upper"]
        records[:, _INVERSE_NORM2] = 1 / arrays["norms2"]
        records[:, _INVERSE_NORM] = arrays["norms2"] ** -0.5
    elif part.evaluate is ball_excess:
        records[:, :3], records[:, _KIND] = arrays["center"], _BALL
        records[:, _RADIUS] = data.radius
    elif part.evaluate is voronoi_value and len(arrays["sites"]) == part.rows:
        records[:, :3], records[:, _KIND] = arrays["sites"], _SITE
        records[:, _CELL_CENTER:_RADIUS], records[:, _RADIUS] = arrays["center"], arrays["radii"]
    else:
        return None
    return records


def new_in_space(engine: Engine, schedule: Schedule, step: Step) -> InSpace | None:
    """None unless the problem and the step are of the kind that this loop takes."""
    if engine.dim != 3 or engine.domain.project or step.rule or step.move:
        return None
    tables = [table for table in map(_records, engine.pool.parts) if table is not None]
    if len(tables) < len(engine.pool.parts):
        return None
    data = InSpace(schedule=schedule, step=step, records=np.vstack(tables), clearance=math.inf)
    data.assign(box=engine.problem.domain.enclosure(3))
    if not (schedule.refill or engine.moves_freely):
        data.assign(stretches=engine.resettable(np.zeros((schedule.length + 1, _STRETCH_WIDTH))))
    engine.resettable(data)
    return data

"""Visits that are proved to find their constraint satisfied, and so need not be made.

A constraint with g(x) = -c and Lipschitz constant L holds within c / L of x. A skipped visit would
not have moved x, so the iterates are the same. Two bounds on the distance moved are used. One is
the length of the path since, which costs a comparison. The other, for a whole stretch of a fixed
order, is the distance from where that stretch last held; it pays when x comes back, as in a cycle.
"""

import math

import numpy as np

from feas.engine.assembly import Engine
from feas.engine.state import Run, Schedule
from feas.native import Floats, Integers, Struct, inline, shift
from feas.native.vectors import copy, squared_distance
from feas.operators.matrices import reciprocal

# Clearances are cut by this share of all the lengths involved, to allow for rounding.
SAFETY = 1e-9
_MOST_ANCHOR_DIMENSIONS = 16  # A point is kept for each position, and is compared in full.


class Clearances(Struct):
    reach: Floats  # 1 / L, or 0 where nothing is known; one last entry serves endless families
    safe_until: Floats  # the `travel` up to which each constraint holds
    scale: float  # a bound on ‖x_0‖, or -1 before the first iteration
    opened: int  # the position in the order since which x has not moved
    anchors: Floats  # these three describe the stretch that begins at each position; none if unused
    squared_radii: Floats
    ends: Integers


@inline
def note_start(clearances: Clearances, run: Run) -> None:
    if clearances.scale < 0.0:
        clearances.scale = 0.0
        for j in range(run.dim):
            clearances.scale += abs(run.x[j])


@inline
def note_satisfied(clearances: Clearances, slot: int, value: float, travel: float) -> None:
    clearance = -value * clearances.reach[slot]
    allowance = SAFETY * (clearances.scale + travel + clearance)
    clearances.safe_until[slot] = travel + clearance - allowance


@inline
def past_stretches(clearances: Clearances, run: Run, position: int, end: int) -> int:
    """The next position to visit. A pause within a stretch leaves it open, to be tested again."""
    while clearances.squared_radii[clearances.opened] > 0.0:
        opened = clearances.opened
        anchor = shift(clearances.anchors, opened * run.dim)
        if not squared_distance(run.x, anchor, run.dim) < clearances.squared_radii[opened]:
            break
        if clearances.ends[opened] > end:
            return end
        position = clearances.opened = clearances.ends[opened]
    return position


@inline
def close_stretch(clearances: Clearances, run: Run, order: Integers, end: int) -> None:
    """All the visits from `opened` to `end` were satisfied at x."""
    opened, safe_until = clearances.opened, math.inf
    if end > opened:
        for position in range(opened, end):
            own = clearances.safe_until[min(order[position], run.pool.rows)]
            safe_until = min(safe_until, own if own > 0.0 else 0.0)  # not NaN either
        clearances.squared_radii[opened] = max(0.0, safe_until - run.travel) ** 2
        clearances.ends[opened] = end
        copy(shift(clearances.anchors, opened * run.dim), run.x, run.dim)


def no_clearances(rows: int) -> Clearances:
    """An infinite scale rules out every skipped visit."""
    return Clearances(reach=np.zeros(rows + 1), safe_until=np.zeros(rows + 1), scale=math.inf)


def new_clearances(engine: Engine, schedule: Schedule) -> Clearances:
    pool = engine.pool
    if engine.moves_freely:
        return no_clearances(pool.rows)
    reach = np.append(reciprocal(pool.per_row([part.lipschitz for part in pool.parts])), 0.0)
    safe_until = engine.resettable(np.zeros(len(reach)))
    clearances = Clearances(reach=reach, safe_until=safe_until, scale=-1)
    if not schedule.refill and engine.dim <= _MOST_ANCHOR_DIMENSIONS:
        clearances.assign(
            anchors=np.zeros((schedule.length, engine.dim)),
            squared_radii=engine.resettable(np.zeros(schedule.length + 1)),
            ends=np.zeros(schedule.length, np.int64),
        )
    engine.resettable(clearances)
    return clearances

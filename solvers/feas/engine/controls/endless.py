"""Controls that come back to every constraint, but not within a common number of iterations."""

import numpy as np

from feas.engine.assembly import Engine
from feas.engine.controls.base import Control, Visits, refilled
from feas.engine.state import Run, Schedule
from feas.native import Struct, kernel
from feas.native.random import CONTROL, below
from feas.spec.fields import Count

_BATCH = 256  # Visits are written this many at a time, to spread the cost of the call.
_MOST_GROWTH = 2**40  # No run gets through a longer window, and its size must not overflow.


class Window(Struct):
    size: int
    place: int
    growth: int
    pads_at_random: int


@kernel
def _refill_windows(window: Window, schedule: Schedule, run: Run) -> None:
    rows, schedule.length = run.pool.rows, _BATCH
    for visit in range(_BATCH):
        index = window.place
        if index >= rows and not run.pool.endless_count:
            index = below(run.streams, CONTROL, rows) if window.pads_at_random else index % rows
        schedule.order[visit] = index
        window.place += 1
        if window.place == window.size:
            window.place, window.size = 0, window.size + window.growth


def _windows(engine: Engine, window: Window) -> Visits:
    schedule = refilled(engine, _refill_windows, window, np.zeros(_BATCH, np.int64))
    return Visits(schedule, engine.pool.rows, engine.pool.rows)


class Repetitive(Control):
    """0; 0, 1; 0, 1, 2; ..., which repeats every member of an infinite family without end.

    On a finite pool the indices wrap around (Kolobov, Reich and Zalas 2019, Example 3.4(e)).
    """

    type = "repetitive"

    def visits(self, engine: Engine) -> Visits:
        return _windows(engine, Window(size=1, growth=1))


class Expanding(Control):
    """Windows that each hold a full sweep, and are `growth` visits longer each time.

    The extra visits are random, or go to further members of an infinite family.
    """

    type = "expanding"

    growth: Count = 1

    def visits(self, engine: Engine) -> Visits:
        growth = min(self.growth, _MOST_GROWTH)
        return _windows(engine, Window(size=engine.pool.rows, growth=growth, pads_at_random=1))


class Counter(Struct):
    visits: int


@kernel
def _refill_generalized(counter: Counter, schedule: Schedule, run: Run) -> None:
    schedule.length = _BATCH
    for visit in range(_BATCH):
        counter.visits += 1
        # The groups have 1, 2, 4, ... members. The lowest bit of the count picks one, so that the
        # group of each size comes once in 2 * size visits.
        size = counter.visits & -counter.visits
        index = size - 1 + counter.visits // (2 * size) % size
        schedule.order[visit] = index if run.pool.endless_count else index % run.pool.rows


class GeneralizedAlmostCyclic(Control):
    """Constraint j is visited in every 2 (j + 1)² iterations: (4.3) of Censor and Reem (2014).

    This suits countably many sets. On a finite pool the indices wrap around.
    """

    type = "generalized_almost_cyclic"

    def visits(self, engine: Engine) -> Visits:
        schedule = refilled(engine, _refill_generalized, Counter(), np.zeros(_BATCH, np.int64))
        return Visits(schedule, engine.pool.rows, engine.pool.rows)

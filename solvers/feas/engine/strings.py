"""Strings of sequential steps from the same point, averaged."""

import numpy as np

from feas.constraints.domains import project
from feas.engine.assembly import Engine
from feas.engine.sequential import Sequential, advance_sequentially
from feas.engine.skipping import no_clearances
from feas.engine.state import Run, Schedule, Step, fail, relaxation_of
from feas.native import Address, Floats, Integers, Struct, Table, invoke, kernel
from feas.native.lanes import Lanes, lane_count, new_lanes, run_lanes
from feas.native.vectors import add_multiple, copy, fill


class Walker(Struct):
    """One lane: a sequential run of its own, and the weighted sum of its strings' moves."""

    run: Run
    sequential: Sequential
    moves: Floats
    progress: float


class Strings(Struct):
    starts: Integers
    count: int
    weights: Floats
    step: Step
    advance: Address
    lanes: Lanes
    walkers: Table[Walker]


@kernel
def _walk(data: Strings, run: Run, lane: int) -> None:
    walker, lanes = data.walkers[lane], data.lanes.count
    own, schedule = walker.run, walker.sequential.schedule
    fill(walker.moves, 0.0, run.dim)
    own.status, own.evaluations, walker.progress = 0, 0, 0.0
    for string in range(data.count * lane // lanes, data.count * (lane + 1) // lanes):
        copy(own.x, run.x, run.dim)
        own.progress, schedule.position = 0.0, data.starts[string]
        invoke(data.advance, walker.sequential, own, data.starts[string + 1] - data.starts[string])
        if own.status:
            return
        add_multiple(own.x, -1.0, run.x, run.dim)
        add_multiple(walker.moves, data.weights[string], own.x, run.dim)
        walker.progress += data.weights[string] * own.progress


@kernel
def advance_strings(data: Strings, run: Run, count: int) -> None:
    for _ in range(count):
        relaxation = relaxation_of(data.step, run)
        for lane in range(data.lanes.count):
            data.walkers[lane].sequential.step.relaxation = relaxation
        run_lanes(data.lanes, data, run)
        for lane in range(data.lanes.count):
            walker = data.walkers[lane]
            if walker.run.status:
                fail(run, walker.run.status, walker.run.culprit)
                return
            add_multiple(run.x, 1.0, walker.moves, run.dim)
            run.evaluations += walker.run.evaluations
            run.progress += walker.progress - run.rounding
        project(run.domain, run.x)
        run.iterations += 1


def new_strings(
    engine: Engine, strings: list[np.ndarray], weights: np.ndarray, step: Step
) -> Strings:
    pool, dim, order = engine.pool, engine.dim, np.concatenate(strings)
    count = lane_count(pool.work * len(order) / pool.rows, dim, len(strings))
    walkers = []
    for _ in range(count):
        schedule = Schedule(order=order, length=len(order))
        clearances = no_clearances(pool.rows)  # each string starts afresh
        sequential = Sequential(schedule=schedule, step=Step(), clearances=clearances)
        run = engine.new_run(np.zeros(dim))
        run.rounding = engine.run.rounding
        walkers.append(Walker(run=run, sequential=sequential, moves=np.zeros(dim)))
    return Strings(
        starts=np.cumsum([0, *map(len, strings)]),
        count=len(strings),
        weights=weights,
        step=step,
        advance=advance_sequentially,
        lanes=new_lanes(_walk, count, engine.threads),
        walkers=walkers,
    )

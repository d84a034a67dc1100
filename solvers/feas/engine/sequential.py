"""One constraint an iteration."""

import numpy as np

from feas.engine.assembly import Engine
from feas.engine.cut import is_void
from feas.engine.pool import evaluate
from feas.engine.state import (
    Run,
    Schedule,
    Step,
    coefficient_of,
    fail,
    fault_in,
    next_round,
    relaxation_of,
    take_step,
)
from feas.matrices import reciprocal
from feas.native import Floats, Struct, is_null, kernel

_SAFETY = 1e-9  # of all lengths involved, against rounding in the values and in `travel`


class Sequential(Struct):
    """A constraint with g = -c and Lipschitz constant L holds for the next c / L of the path.

    Such visits are skipped. They would not have moved x, so the iterates are the same.
    """

    schedule: Schedule
    step: Step
    reach: Floats  # 1 / L, or 0 where nothing is known; one last entry serves endless families
    safe_until: Floats
    scale: float  # a bound on ‖x_0‖, or -1 before the first iteration


@kernel
def advance_sequentially(data: Sequential, run: Run, count: int) -> None:
    schedule, step, pool, cut, x = data.schedule, data.step, run.pool, run.cut, run.x
    safe_until, rows = data.safe_until, pool.rows
    if data.scale < 0.0:
        data.scale = 0.0
        for j in range(run.dim):
            data.scale += abs(x[j])
    while count > 0:
        next_round(schedule, run)
        if run.status:
            return
        order, first = schedule.order, schedule.position
        end, base, travel = min(schedule.length, first + count), run.iterations - first, run.travel
        for position in range(first, end):
            index = order[position]
            slot = min(index, rows)
            if travel < safe_until[slot]:
                continue
            value = evaluate(pool, index, x, cut)
            run.evaluations += 1
            if value <= 0.0:
                clearance = -value * data.reach[slot]
                margin = _SAFETY * (data.scale + travel + clearance)
                safe_until[slot] = travel + clearance - margin
                continue
            run.iterations = base + position
            fault = fault_in(value, cut)
            if fault:
                fail(run, fault, index)
                return
            if not is_void(cut):
                amount = relaxation_of(step, run) * coefficient_of(step, run, index, value, cut)
                take_step(step, run, value, cut, amount)
                travel = run.travel
                if not is_null(schedule.last_active):
                    schedule.last_active[slot] = base + position
        schedule.position, run.iterations = end, base + end
        count -= end - first


def new_sequential(engine: Engine, schedule: Schedule, step: Step) -> Sequential:
    pool = engine.pool
    reach = np.zeros(pool.rows + 1)
    if not engine.moves_freely:
        reach[:-1] = reciprocal(pool.per_row([part.lipschitz for part in pool.parts]))
    safe_until = engine.resettable(np.zeros(pool.rows + 1))
    data = Sequential(schedule=schedule, step=step, reach=reach, safe_until=safe_until, scale=-1)
    engine.resettable(data)
    return data

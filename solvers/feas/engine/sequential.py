"""One constraint an iteration: x <- P(x - relaxation c t), where c is the step's coefficient."""

from feas.cuts.cut import is_void
from feas.cuts.pool import evaluate
from feas.engine.skipping import (
    Clearances,
    close_stretch,
    note_satisfied,
    note_start,
    past_stretches,
)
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
from feas.native import Integers, Struct, inline, is_null, kernel


class Sequential(Struct):
    schedule: Schedule
    step: Step
    clearances: Clearances


@inline
def _next_violated(
    clearances: Clearances, run: Run, order: Integers, first: int, end: int
) -> tuple[int, float]:
    """The position and value of the next violated constraint, whose cut is left in `run.cut`.

    The position is `end` if there is none.
    """
    safe_until, rows, travel = clearances.safe_until, run.pool.rows, run.travel
    for position in range(first, end):
        slot = min(order[position], rows)
        if not travel < safe_until[slot]:
            value = evaluate(run.pool, order[position], run.x, run.cut)
            run.evaluations += 1
            if not value <= 0.0:
                return position, value
            note_satisfied(clearances, slot, value, travel)
    return end, 0.0


@inline
def _correct(data: Sequential, run: Run, index: int, value: float) -> None:
    step, cut, last_active = data.step, run.cut, data.schedule.last_active
    fault = fault_in(value, cut)
    if fault:
        fail(run, fault, index)
    elif not is_void(cut):
        amount = relaxation_of(step, run) * coefficient_of(step, run, index, value, cut)
        take_step(step, run, value, cut, amount)
        if not is_null(last_active):
            last_active[min(index, run.pool.rows)] = run.iterations


@kernel
def advance_sequentially(data: Sequential, run: Run, count: int) -> None:
    schedule, clearances = data.schedule, data.clearances
    keeps_anchors = not is_null(clearances.anchors)
    note_start(clearances, run)
    while count > 0:
        next_round(schedule, run)
        if run.status:
            return
        order, position, length = schedule.order, schedule.position, schedule.length
        end, base = min(length, position + count), run.iterations - position
        count -= end - position
        while position < end:
            if keeps_anchors:
                position = past_stretches(clearances, run, position, end)
            position, value = _next_violated(clearances, run, order, position, end)
            if keeps_anchors and (position < end or end == length):
                close_stretch(clearances, run, order, position)
                clearances.opened = position + 1
            if position < end:
                run.iterations = base + position
                _correct(data, run, order[position], value)
                if run.status:
                    return
                position += 1
        if end == length:
            clearances.opened = 0
        schedule.position, run.iterations = end, base + end

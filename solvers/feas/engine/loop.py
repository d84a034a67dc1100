"""The compiled outer loop: iterate, test, and measure."""

import math

from feas.cuts.cut import CHECK, is_void
from feas.cuts.pool import evaluate
from feas.engine.state import BAD_VALUE, OVERSPENT, SATISFIED, Run, fail
from feas.native import Address, Floats, Struct, inline, invoke, kernel
from feas.native.random import seed_streams
from feas.native.vectors import all_finite


class Loop(Struct):
    run: Run
    advance: Address
    scheme: Address
    period: int
    next_test: int
    budget: float  # progress beyond this proves that there is no solution
    steer: Address  # steer(steering, run) may move x after each test that fails
    steering: Address
    steer_due: int
    proximity_weights: Floats
    max_violation: float
    squares: float
    proximity: float


@inline
def stopping_test(run: Run) -> None:
    """Set the status if x satisfies every constraint, or if one of them is undefined there.

    It begins at the constraint that failed last time, so that a failing test is cheap.
    """
    pool, cut, index, worst = run.pool, run.cut, run.witness, 0.0
    mode, cut.mode = cut.mode, CHECK
    for _ in range(pool.rows):
        value = evaluate(pool, index, run.x, cut)
        run.evaluations += 1
        if not value <= run.tolerance:
            cut.mode, run.witness = mode, index
            if math.isnan(value):
                fail(run, BAD_VALUE, index)
            return
        worst = max(worst, value)
        index = index + 1 if index + 1 < pool.rows else 0
    cut.mode, run.worst = mode, worst
    run.status = SATISFIED if all_finite(run.x, run.dim) else BAD_VALUE


@kernel
def iterate(loop: Loop, until: int, seed: int, trial: int) -> None:
    """Go on to iteration `until`. Where the pauses fall makes no difference to the run."""
    run = loop.run
    if run.iterations == 0:
        seed_streams(run.streams, seed, trial)
    while not run.status:
        if run.iterations == loop.next_test:
            loop.next_test += loop.period
            loop.steer_due = loop.steer
            if not run.unsettled:
                stopping_test(run)
            if not run.status and run.progress > loop.budget:
                run.status = OVERSPENT
        elif run.iterations >= until:
            return
        elif loop.steer_due:
            loop.steer_due = 0
            invoke(loop.steer, loop.steering, run)
        else:
            invoke(loop.advance, loop.scheme, run, min(loop.next_test, until) - run.iterations)


@kernel
def measure(loop: Loop, first: int, end: int) -> None:
    """Leave in `loop` the worst value, the sum of squares and the proximity of these rows at x."""
    run, cut = loop.run, loop.run.cut
    worst = squares = proximity = 0.0
    for index in range(first, end):
        value = evaluate(run.pool, index, run.x, cut)
        if not value <= 0.0:
            worst = value if value > worst or math.isnan(value) else worst
            squares += value * value
            if not is_void(cut):
                proximity += 0.5 * loop.proximity_weights[index] * value * value / cut.norm2
    loop.max_violation, loop.squares, loop.proximity = worst, squares, proximity

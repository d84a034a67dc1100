"""The iterates of a solver, and their comparison with a transcription."""

import numpy as np
from hypothesis import strategies

import feas

generators = strategies.integers(0, 2**32).map(np.random.default_rng)


def problem_of(sets, start, **others):
    constraints = [getattr(each, "config", each) for each in sets]
    return {"constraints": constraints, "start": start, **others}


def after(problem, solver, count, **options):
    stop = {"max_iterations": count, "tolerance": 0, "prove_infeasible": False}
    result = feas.solve(problem, solver, stop, **options)
    assert result.status in ("feasible", "not_found"), result.message
    return result.point


def iterates(problem, solver, count, **options):
    """x_0 to x_count."""
    return [after(problem, solver, k, **options) for k in range(count + 1)]


def assert_follows(problem, solver, step, count=12, shown=lambda state: state):
    """`step(state, k)` is the transcription, and `shown(state)` its iterate."""
    state, moves = np.array(problem["start"], float), 0
    for k, point in enumerate(iterates(problem, solver, count)[1:]):
        before, state = state, step(state.copy(), k)
        moves += not np.allclose(before, state)
        np.testing.assert_allclose(point, shown(state), atol=1e-10, err_msg=f"iterate {k + 1}")
    assert moves >= 3, "the run must move for the comparison to mean anything"

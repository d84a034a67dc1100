"""Overrelaxed projections on a working set: cheap, and often enough where there is room."""

import math

from feas.auto.search import Search, Setting
from feas.engine.controls.working_set import WorkingSet
from feas.engine.trial import Trial
from feas.methods.subgradient.ssp import SSP
from feas.result import Status
from feas.stop import Stop

# A first attempt reads about this many entries: little beside the cost of the stages after it.
_FIRST_WORK, _LEAST_FIRST_SWEEPS = 2e6, 6


def first_sweeps(setting: Setting) -> int:
    """How many sweeps to spend before the costlier stages."""
    return max(_LEAST_FIRST_SWEEPS, int(_FIRST_WORK / setting.pool.work))


def relaxation(search: Search, sweeps: int, factor: float = 1.9) -> None:
    search.begin("working-set relaxation")
    setting, left = search.setting, search.seconds_left()
    rows = setting.pool.rows
    stop = Stop(
        tolerance=search.tolerance,
        max_sweeps=min(sweeps, search.limit - search.iterations, 2**61 // rows),
        max_seconds=max(left, 1e-3) if left < math.inf else None,
        prove_infeasible=False,
    )
    driver = SSP(relaxation=factor, control=WorkingSet()).prepare(setting.original, stop, 1)
    result = driver.run(Trial(start=search.x, cancel=search.trial.cancel))
    search.iterations += math.ceil(result.iterations / rows)
    search.evaluations += result.evaluations
    if result.status in (Status.ERROR, Status.DIVERGED):
        search.failure = result
    else:
        search.move_to(result.point)

"""The stages of `auto` that project onto whole sets: nonconvex ones, and those of matrices."""

import itertools
import math

import numpy as np

from feas.auto.convex_parts import prove_by_covers
from feas.auto.search import Search
from feas.constraints.base import Constraint
from feas.cuts.cut import PROJECTION
from feas.cuts.pool import Oracle, Packed, Space
from feas.engine.driver import Driver
from feas.engine.trial import Trial
from feas.errors import InputError
from feas.methods.operator_splitting.dykstra import Dykstra
from feas.methods.operator_splitting.raar import RAAR
from feas.methods.operator_splitting.rrr import RRR
from feas.problem import Problem, generator_for
from feas.result import Result
from feas.stop import DEFAULT_ITERATIONS, Stop

_RESTART = 7  # sets the restarts' random stream apart from the trial's other streams
# Short runs try many starts, and long ones get out of hard places, so the runs grow in length.
_FIRST_LENGTH, _GROWTH = 400, 1.3
# A proof is sought once the easy problems have been solved, and must leave time for more runs.
_RUNS_BEFORE_PROOF = 2
_SPREADS = (1.0, 0.3, 3.0, 1.0, 10.0)  # how far the restarts lie from the first, in typical entries
_UNLIMITED_WORK = 3e10  # the operations of all the runs together, where the user sets no limit
_MOST_DYKSTRA_SWEEPS = 1000  # beyond this, finding a point matters more than finding the nearest


class _AnyCuts:
    """A set without an exact projection is stood in for by its cut."""

    def pack_constraint(self, constraint: Constraint, space: Space) -> Packed:
        return constraint.pack(space)


class _RRR(_AnyCuts, RRR):
    pass


class _RAAR(_AnyCuts, RAAR):
    pass


def _run(
    search: Search, driver: Driver, sweeps: int, start: np.ndarray, share: float = 1.0
) -> Result:
    """Run within a share of what is left of the limits, counting each sweep as an iteration."""
    search.begin(driver.method)
    stop = Stop(
        tolerance=search.tolerance,
        max_sweeps=min(sweeps, math.ceil(share * (search.limit - search.iterations))),
        max_seconds=search.seconds_for(share),
        prove_infeasible=False,
    )
    driver.engine.run.tolerance = search.tolerance
    limited = Driver(driver.engine, driver.scheme, stop, driver.method)
    trial = search.trial
    result = limited.run(Trial(trial.seed, trial.number, start=start, cancel=trial.cancel))
    search.iterations += max(1, result.iterations // driver.scheme.sweep)
    search.evaluations += result.evaluations
    return result


def _work_of(search: Search) -> float:
    """The rough operations of one sweep, with a guess for sets that are evaluated in Python."""
    work = search.setting.pool.work
    return 200.0 + (work if work < math.inf else 1e5 + 100.0 * search.setting.dim)


def nearest_point(search: Search) -> None:
    """A matrix given as the start is usually one to be mended, so look near it first."""
    problem = search.setting.original
    sets = problem.constraints
    if not (
        isinstance(problem.start, np.ndarray)
        and any(each.reads_a_matrix() and not each.needs_restarts for each in sets)
        and all(each.projects_exactly() for each in sets)
    ):
        return
    sweeps = int(np.clip(_UNLIMITED_WORK / _work_of(search), 100, _MOST_DYKSTRA_SWEEPS))
    try:
        driver = Dykstra().prepare(problem, Stop(tolerance=search.tolerance), 1)
    except InputError:  # too many sets for its memory
        return
    search.move_to(_run(search, driver, sweeps, problem.raw_start(0, 0), share=0.5).point)


def _snapped(search: Search, x: np.ndarray) -> np.ndarray:
    """Project x onto each nonconvex set in turn, so that zeros and integers come out exact."""
    setting = search.setting
    oracle = Oracle(setting.pool, PROJECTION)
    for constraint, index in zip(setting.problem.constraints, setting.pool.firsts, strict=False):
        if constraint.needs_restarts and constraint.projects_exactly():
            value, normal = oracle(index, x)
            if normal is not None and normal.any():
                moved = x - value / (normal @ normal) * normal
                whole = moved.round()
                x = np.where(abs(moved - whole) <= 1e-14 * abs(x), whole + 0.0, moved)
    return x


def _drivers(problem: Problem, stop: Stop) -> list[Driver]:
    """RAAR settles soonest. RRR is trapped least, and where depends on the sets' order."""
    sets = sorted(problem.constraints, key=lambda each: each.needs_restarts)
    last, first = (
        problem.replace(constraints=order, dim=problem.dimension) for order in (sets, sets[::-1])
    )
    plan = [(_RAAR(), first), (_RRR(), last), (_RRR(), first)]
    return [method.prepare(ordered, stop, 1) for method, ordered in plan]


def _typical_entry(search: Search) -> float:
    """The largest scale that the search's point, its projection or a set's parameters suggest."""
    dim = search.setting.dim
    sizes = [
        np.linalg.norm(each) / math.sqrt(dim) for each in (search.x, _snapped(search, search.x))
    ]
    stated = [each.typical_entry() for each in search.setting.original.constraints]
    return float(max(*sizes, *stated)) or 1.0


def has_nonconvex_sets(problem: Problem) -> bool:
    return any(each.needs_restarts for each in problem.constraints)


def restarts(search: Search) -> None:
    """Ever longer runs of RRR and RAAR from seeded random points about the search's own."""
    setting, trial, center = search.setting, search.trial, search.x
    stop, generator = setting.stop, generator_for(trial.seed, trial.number, _RESTART)
    drivers = _drivers(setting.original, Stop(tolerance=stop.tolerance, prove_infeasible=False))
    is_limited = stop.is_limited
    most = max(20 * _FIRST_LENGTH, min(DEFAULT_ITERATIONS, _UNLIMITED_WORK / _work_of(search)))
    typical = _typical_entry(search)
    for number in itertools.count():
        if number == _RUNS_BEFORE_PROOF:
            prove_by_covers(search)
        if not is_limited and search.iterations >= most:
            search.note = f"{number} restarts found no point; set stop.max_seconds to go on longer"
            return
        spread = _SPREADS[number % len(_SPREADS)] if number else 1e-3  # enough to break ties
        start = center + spread * typical * generator.standard_normal(setting.dim)
        length = int(min(_FIRST_LENGTH * _GROWTH ** min(number, 100), 1e15 if is_limited else most))
        point = _run(search, drivers[number % len(drivers)], length, start).point
        if np.isfinite(point).all():
            search.move_to(_snapped(search, point))
            search.move_to(point)

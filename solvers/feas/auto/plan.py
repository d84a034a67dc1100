"""Which stages `auto` runs, and in what order."""

import dataclasses
import functools
import importlib
import itertools
import math
from time import perf_counter
from typing import Any

import numpy as np

from feas.auto.conic.least_quadratic import lone_quadratic, minimize_quadratic
from feas.auto.conic.stage import conic_stage, suits_conic
from feas.auto.convex_parts import solve_convex_sides
from feas.auto.cutting_planes import cutting_planes
from feas.auto.goals.stage import GoalSearch, suits_goal_search
from feas.auto.large.factoring import head_start
from feas.auto.large.turns import Turns, suits_turns
from feas.auto.linear_plan import linear_stages
from feas.auto.nonconvex.stage import nonconvex_stage
from feas.auto.proofs import Prover, prove_by_zero_rows
from feas.auto.quasi_newton import quasi_newton
from feas.auto.relaxation import first_sweeps, relaxation
from feas.auto.search import SMALL_WORK, Ended, Restatement, Search, Setting
from feas.auto.whole_sets import has_nonconvex_sets, nearest_point, restarts
from feas.constraints.base import FunctionClass
from feas.constraints.user import exploring
from feas.engine.trial import Runner, Trial
from feas.methods.algebraic.simultaneous import SART
from feas.methods.linearized.system import System
from feas.methods.projections.block_iterative import SimultaneousSubgradient
from feas.methods.shared.base import Solver
from feas.native.blas import one_blas_thread
from feas.problem import Problem
from feas.result import Result
from feas.stop import DEFAULT_ITERATIONS, Stop
from feas.verification.evidence import proof_of

# A round of cutting planes is a dense least-squares problem. In few dimensions that is cheap enough
# to come first, and in somewhat more it is worth trying after the other stages.
_FEW_DIMENSIONS, _MOST_CUTTING_DIMENSIONS = 20, 300
_FEW_LINEARIZED = 1000  # With more variables, projections are tried before a Jacobian is built.
_SHORT_RUN, _LONG_RUN = 200, 3000  # quasi-Newton iterations, before and after the conic stage
_LAST_WORK, _LEAST_LAST_SWEEPS = 1e10, 100  # they bound the last stage where `stop` sets no limit
_CONVEX_RELAXATION, _OTHER_RELAXATION = 1.9, 1.5  # a longer step relies more on its cut
_SWEEP_WORK = 3  # what a projection costs for each entry, beside a plain product
_FIRST_SHARE = 0.25  # of the iterations left; projections prove nothing, and later stages can


class Auto(Solver):
    """Picks methods from the problem's structure, and ends with a verdict that can be checked.

    Cutting planes serve few dimensions, and projections and Newton-type steps on a working set
    serve tall or dense problems. The rest goes to HiGHS if it is linear, and else to Clarabel or
    SCS; their answers count only once they are verified. Limits on quantiles and means of A x begin
    with the method of multipliers. Formulas that are not convex get restarts of Levenberg-
    Marquardt, in turns with branch and bound. Under a stopping rule for noisy data it is `sart`. An
    iteration is one round of any stage.
    """

    type = "auto"
    conditions = "convex or zero-convex constraints, or formulas, for any claim of infeasibility"

    def needs_convexity(self) -> bool:
        return False

    def prepare(self, problem: Problem, stop: Stop, threads: int) -> Runner:
        if not stop.watches_residual:
            return _AutoRunner(problem, stop, threads)
        linear = all(each.as_rows() for each in problem.constraints)
        driver = (SART() if linear else SimultaneousSubgradient()).prepare(problem, stop, threads)
        driver.method = f"auto: {driver.method}"
        return driver


def _projections_first(search: Search, matrix: Any) -> None:
    """Where a conic program's factors would fill in, projections may well be done sooner."""
    sweeps = head_start(matrix) / (_SWEEP_WORK * search.setting.pool.work)
    if sweeps := int(min(sweeps, _FIRST_SHARE * (search.limit - search.iterations))):
        relaxation(search, sweeps)


def _convex_stages(search: Search, prover: Prover) -> None:
    """Each stage ends the search if it finds a point or a proof, and else returns."""
    setting = search.setting
    smooth = all(each == FunctionClass.CONVEX for each in setting.problem.classes)
    prove_by_zero_rows(search, prover)
    if is_conic := suits_conic(setting):
        conic_stage(search, before=functools.partial(_projections_first, search))
        search.return_to_best()
    if setting.dim <= _FEW_DIMENSIONS:
        cutting_planes(search, prover)
        search.return_to_best()
    if setting.is_linear.all():
        linear_stages(search, prover)
    else:
        share = max(1, int(_FIRST_SHARE * (search.limit - search.iterations)))
        relaxation(search, min(first_sweeps(setting), share))
        if not is_conic:
            if (place := lone_quadratic(setting)) is not None:
                minimize_quadratic(search, prover, place)
                search.return_to_best()
            if smooth:
                quasi_newton(search, prover, _SHORT_RUN)
            search.return_to_best()
            if suits_turns(search):
                Turns(search, prover).run()
                search.return_to_best()
            conic_stage(search)
            search.return_to_best()
        if smooth:
            quasi_newton(search, prover, _LONG_RUN)
        if _FEW_DIMENSIONS < setting.dim <= _MOST_CUTTING_DIMENSIONS:
            cutting_planes(search, prover)
    search.return_to_best()
    if smooth:
        quasi_newton(search, prover, math.inf)


def _last_sweeps(search: Search) -> int:
    """Without convexity nothing else is left to try, so the user's own limits are used up."""
    setting, stop = search.setting, search.setting.stop
    if stop.is_limited and not setting.has_valid_cuts:
        return search.limit
    affordable = min(DEFAULT_ITERATIONS / setting.pool.rows, _LAST_WORK / setting.pool.work)
    return max(_LEAST_LAST_SWEEPS, int(affordable))


def _has_nonconvex_functions(problem: Problem) -> bool:
    """Whether some constraint is not known to be convex, and is no set to project onto."""
    pairs = zip(problem.constraints, problem.classes, strict=True)
    return any(
        known > FunctionClass.ZERO_CONVEX and not each.needs_restarts for each, known in pairs
    )


class _AutoRunner:
    def __init__(
        self, problem: Problem, stop: Stop, threads: int, whole: Restatement | None = None
    ) -> None:
        self._setting = Setting(problem, stop, whole, threads)
        self.warnings = self._setting.checker.warnings
        if self._setting.dim <= _FEW_DIMENSIONS:  # the first stage's library, off the trial's clock
            importlib.import_module("scipy.optimize")
        elif self._setting.is_linear.all():
            importlib.import_module("highspy")

    @functools.cached_property
    def _convex_part(self) -> "_AutoRunner | None":
        return _convex_part(self._setting.given, self._setting.stop, self._setting.threads)

    @functools.cached_property
    def _system(self) -> System:
        return System(self._setting.original)

    def run(self, trial: Trial, within: Search | None = None) -> Result:
        """A run `within` another search has what is left of that one's limits."""
        search = Search(self._setting, trial, within.began if within else perf_counter())
        search.iterations = within.iterations if within else 0
        try:
            with np.errstate(all="ignore"):
                self._stages(search)
        except Ended as ended:
            return ended.result
        return search.giving_up(None).result

    def _stages(self, search: Search) -> None:
        setting = self._setting
        goals = GoalSearch(search) if suits_goal_search(setting) else None
        if goals:
            goals.begin()
        else:
            search.move_to(search.x)
        is_convex, has_sets = setting.has_valid_cuts, has_nonconvex_sets(setting.original)
        linearizes = not goals and _has_nonconvex_functions(setting.original)
        if is_convex:
            nearest_point(search)
            _convex_stages(search, Prover(search))
        elif not linearizes:
            self._start_from_convex_part(search)
        elif setting.pool.work == math.inf and not has_sets:
            # A user's code may fail far from the start, where restarts would soon take it.
            self._start_from_convex_part(search)
            relaxation(search, _LEAST_LAST_SWEEPS, _OTHER_RELAXATION)
        elif setting.dim > _FEW_LINEARIZED or SMALL_WORK < setting.pool.work < math.inf:
            start = search.x
            self._start_from_convex_part(search)
            relaxation(search, first_sweeps(setting), _OTHER_RELAXATION)
            search.move_to(start)
        if linearizes:
            self._nonconvex_stage(search, is_last=not has_sets)
        if has_sets:
            restarts(search)
        elif not linearizes:
            if goals and not is_convex:
                goals.persist()
            relaxation(
                search, _last_sweeps(search), _CONVEX_RELAXATION if is_convex else _OTHER_RELAXATION
            )
            search.count(0, 0)  # names the limit, if that is what ended the last stage
            if search.failure:  # A restart may lead away from a zero gradient or a pole.
                self._nonconvex_stage(search, is_last=True)

    def _nonconvex_stage(self, search: Search, is_last: bool) -> None:
        """Between its turns come the convex parts, once, and ever longer runs of projections."""
        search.names_misses = True
        lengths = (first_sweeps(search.setting) * 2**turn for turn in itertools.count())
        interludes = itertools.chain(
            [
                functools.partial(self._start_from_convex_part, search),
                functools.partial(solve_convex_sides, search),
            ],
            (functools.partial(relaxation, search, each, _OTHER_RELAXATION) for each in lengths),
        )
        with one_blas_thread(), exploring():
            nonconvex_stage(search, self._system, interludes, is_last)

    def _start_from_convex_part(self, search: Search) -> None:
        """The convex constraints alone give a good start, or a proof that rests on them alone."""
        if (part := self._convex_part) is None:
            return
        result = part.run(dataclasses.replace(search.trial, history=False), search)
        search.iterations = result.iterations
        search.evaluations += result.evaluations
        search.stages += [
            stage
            for stage in result.method.removeprefix("auto: ").split(", ")
            if stage != "the start"
        ]
        search.move_to(result.point)
        if proof := proof_of(result, self._setting.given):
            raise search.proving(proof)


def _convex_part(problem: Problem, stop: Stop, threads: int) -> _AutoRunner | None:
    """A runner for the convex constraints alone, if there are some of each sort."""
    count = len(problem.constraints)
    places = sorted(set(range(count)) - set(problem.without_valid_cuts()))
    if not 0 < len(places) < count:
        return None
    constraints = [
        problem.constraints[place].model_copy(update={"name": problem.label(place)})
        for place in places
    ]
    may_prove = stop.prove_infeasible and not problem.convergence_cautions(needs_convexity=False)
    return _AutoRunner(
        problem.replace(constraints=constraints, dim=problem.dimension),
        stop.replace(prove_infeasible=may_prove),
        threads,
        Restatement(problem, lambda proof: proof.renumbered([*places, count])),  # then the domain
    )

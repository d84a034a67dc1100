"""Approximate minimization, as feasibility problems with a level set of the objective."""

import dataclasses
import math
from time import perf_counter

import numpy as np

from feas.auto.plan import Auto
from feas.constraints.objectives import AnyObjective
from feas.engine.trial import Trial
from feas.errors import InputError
from feas.methods.confirmation.runner import Confirmed
from feas.methods.shared.base import AnySolver, Solver
from feas.methods.shared.stopping_test import Checker
from feas.problem import Problem
from feas.result import Result, Status, with_caveats
from feas.spec.fields import Count, Number, Positive
from feas.stop import Stop


class Minimize(Solver):
    """A feasible point whose `objective` is at most `level`, or else as low as bisection gets it.

    `method` solves each level from the best point so far, within the limits of `stop`; a level
    that it does not reach counts as too low. Bisection starts from the bound `lower`, if given, and
    ends when the bracket is narrower than `precision` or after `max_levels` levels.
    """

    type = "minimize"
    source = "Censor and Reem (2014), Section 8.3"
    conditions = "a convex objective, and the conditions of the method"

    objective: AnyObjective
    method: AnySolver = Auto()
    level: Number | None = None
    lower: Number | None = None
    precision: Positive = 1e-3
    max_levels: Count = 100

    def prepare(self, problem: Problem, stop: Stop, threads: int) -> "_Bisection":
        return _Bisection(self, problem, stop, threads)


class _Bisection:
    def __init__(self, solver: Minimize, problem: Problem, stop: Stop, threads: int) -> None:
        self._solver, self._problem, self._stop, self._threads = solver, problem, stop, threads
        try:
            self._objective = solver.objective.evaluator(problem.space)
        except InputError as error:
            raise error.within("solver", "objective") from None
        self._checker = Checker(problem, stop, solver.type)
        self._plain = Confirmed(solver.method, problem, stop, threads)
        leveled = self._at_level(0.0)
        solver.method.prepare(leveled, stop, threads)
        self.warnings = [*self._plain.warnings, *leveled.convergence_cautions()]

    def _at_level(self, level: float) -> Problem:
        constraints = [*self._problem.constraints, self._solver.objective.at_most(level)]
        return self._problem.replace(constraints=constraints, dim=self._problem.dimension)

    def _attempt(
        self, level: float, trial: Trial, start: np.ndarray | None, deadline: float
    ) -> Result:
        stop = self._stop
        if deadline < math.inf:
            stop = stop.replace(max_seconds=max(1e-3, deadline - perf_counter()))
        runner = Confirmed(self._solver.method, self._at_level(level), stop, self._threads)
        return runner.run(dataclasses.replace(trial, start=start))

    def run(self, trial: Trial) -> Result:
        began, solver = perf_counter(), self._solver
        deadline = began + (self._stop.max_seconds or math.inf)
        if solver.level is not None:
            best = self._attempt(solver.level, trial, trial.start, deadline)
            if best.status is Status.INFEASIBLE:  # of the level; the problem itself may be feasible
                claim = f"no feasible point has an objective of {solver.level:g} or less"
                best = dataclasses.replace(
                    best, status=Status.NOT_FOUND, message=claim, certificate=None
                )
            return self._summary(best, [best], began)
        attempts = [best := self._plain.run(trial)]
        if not best.feasible:
            return self._summary(best, attempts, began)
        high, low, bound = self._objective(best.point), solver.lower, "no lower bound is proved"
        stride, caveats = max(1.0, abs(high)), list[str]()
        while len(attempts) <= solver.max_levels and perf_counter() < deadline:
            if low is not None and high - low <= solver.precision:
                break
            level, stride = high - stride if low is None else (low + high) / 2, 2 * stride
            attempts.append(result := self._attempt(level, trial, best.point, deadline))
            if result.feasible:
                best, high = result, min(level, self._objective(result.point))
            elif result.status in (Status.ERROR, Status.DIVERGED):
                return self._summary(result, attempts, began)
            else:
                low = level
                if result.status is Status.INFEASIBLE:
                    bound, caveats = f"the minimum is above {level:.8g}", result.caveats
        message = f"{len(attempts) - 1} levels were tried; {bound}"
        best = with_caveats(dataclasses.replace(best, message=message), caveats)
        return self._summary(best, attempts, began)

    def _summary(self, last: Result, attempts: list[Result], began: float) -> Result:
        measured = self._checker.estimate(last.point)
        return dataclasses.replace(
            last,
            iterations=sum(each.iterations for each in attempts),
            evaluations=sum(each.evaluations for each in attempts),
            max_violation=measured.max_violation,
            residual=measured.residual,
            proximity=measured.proximity,
            seconds=perf_counter() - began,
            method=f"minimize by {last.method}",
            objective=self._objective(last.point),
        )

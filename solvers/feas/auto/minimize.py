"""Approximate minimization, as feasibility problems with a level set of the objective."""

import dataclasses
import math
from time import perf_counter

import numpy as np

from feas.auto.confirmation.runner import Confirmed
from feas.auto.plan import Auto
from feas.constraints.objectives import LEVEL_NAME, AnyObjective
from feas.digits import in_full, rounded_down
from feas.engine.trial import Trial
from feas.errors import InputError
from feas.methods.shared.base import AnySolver, Solver
from feas.methods.shared.stopping_test import StoppingTest
from feas.problem import Problem
from feas.result import Result, Status, with_caveats
from feas.spec.fields import Count, Number, Positive
from feas.stop import Stop

_LEAST_DIGITS = 8  # of a lower bound; it has more where `precision` needs them
_TRIAL_LEVELS = (1.0, 1e3, 1e9, 1e30)  # in search of any point with a finite objective
_LARGEST_LEVEL = 1e307  # a formula takes no number much larger
_FAILURES = (Status.ERROR, Status.DIVERGED)


class Minimize(Solver):
    """A feasible point whose `objective` is at most `level`, or else as low as bisection gets it.

    `method` solves each level from the best point so far, within the limits of `stop`; a level
    that it does not reach counts as too low. Bisection starts from the bound `lower`, if given, and
    ends when the bracket is narrower than `precision` or after `max_levels` levels. The message
    gives the best lower bound that was proved, rounded down.
    """

    type = "minimize"
    source = "Censor and Reem (2014), Section 8.3"
    conditions = "a convex objective, and the conditions of the method"
    proves_bounds = True

    objective: AnyObjective
    method: AnySolver = Auto()
    level: Number | None = None
    lower: Number | None = None
    precision: Positive = 1e-3
    max_levels: Count = 100

    def needs_convexity(self) -> bool:
        return self.method.needs_convexity()

    def prepare(self, problem: Problem, stop: Stop, threads: int) -> "_Bisection":
        return _Bisection(self, problem, stop, threads)


def _none_up_to(level: float) -> str:
    return f"no feasible point has an objective of {in_full(level)} or less"


@dataclasses.dataclass
class _Bracket:
    """The minimum is sought between `low` and `high`, but only a `proof` shows it to be above."""

    best: Result
    high: float
    low: float | None
    proof: tuple[float, Result] | None = None  # the highest level that was proved too low

    def exclude(self, level: float, result: Result) -> None:
        self.low = level
        if result.status is Status.INFEASIBLE:
            self.proof = level, result

    def lower_bound(self, precision: float) -> str:
        if self.proof is None:
            return "no lower bound is proved"
        if not math.isfinite(self.high):
            return _none_up_to(self.proof[0])
        bound = min(self.proof[0], self.high)  # the tolerance may let a point below the minimum
        digits = math.ceil(math.log10(abs(bound) or 1) - math.log10(precision)) + 2
        shown = rounded_down(bound, min(17, max(_LEAST_DIGITS, digits)))
        return f"the minimum is above {in_full(shown)}"


class _Bisection:
    def __init__(self, solver: Minimize, problem: Problem, stop: Stop, threads: int) -> None:
        self._solver, self._problem, self._stop, self._threads = solver, problem, stop, threads
        try:
            self._function = solver.objective.real_form(problem.dimension, problem.is_paired)
            self.objective = self._function.evaluator(problem.space)
        except InputError as error:
            raise error.within("solver", "objective") from None
        self._checker = StoppingTest(problem, stop, solver.type)
        self._plain = Confirmed(solver.method, problem, stop, threads)
        leveled = self._at_level(0.0)
        solver.method.prepare(leveled, stop, threads)
        self.warnings = [
            *self._plain.warnings,
            *leveled.convergence_cautions(solver.needs_convexity()),
        ]

    def _at_level(self, level: float) -> Problem:
        constraints = [*self._problem.constraints, self._function.at_most(level)]
        return self._problem.replace(constraints=constraints, dim=self._problem.dimension)

    def _attempt(self, level: float, start: np.ndarray | None, is_claim: bool = False) -> Result:
        """With `is_claim`, the user is told that the point reaches this level."""
        stop = self._stop
        if self._deadline < math.inf:
            stop = stop.replace(max_seconds=max(1e-3, self._deadline - perf_counter()))
        runner = Confirmed(self._solver.method, self._at_level(level), stop, self._threads)
        self._attempts.append(result := runner.run(dataclasses.replace(self._trial, start=start)))
        return runner.with_scale_caveats(result) if is_claim else result

    def _limit_reached(self) -> str | None:
        if len(self._attempts) > self._solver.max_levels:
            return "max_levels was reached"
        return "stop.max_seconds was reached" if perf_counter() >= self._deadline else None

    def run(self, trial: Trial) -> Result:
        began, level = perf_counter(), self._solver.level
        self._trial, self._attempts = trial, list[Result]()
        self._deadline = began + (self._stop.max_seconds or math.inf)
        last = self._lowest() if level is None else self._at_most(level)
        measured = self._checker.estimate(last.point)
        return dataclasses.replace(
            last,
            iterations=sum(each.iterations for each in self._attempts),
            evaluations=sum(each.evaluations for each in self._attempts),
            max_violation=measured.max_violation,
            residual=measured.residual,
            proximity=measured.proximity,
            seconds=perf_counter() - began,
            method=f"minimize by {last.method}",
            objective=self.objective(last.point),
        )

    def _at_most(self, level: float) -> Result:
        result = self._attempt(level, self._trial.start, is_claim=True)
        if result.status is not Status.INFEASIBLE:
            return result
        claim = _none_up_to(level)
        return dataclasses.replace(result, status=Status.NOT_FOUND, message=claim, certificate=None)

    def _lowest(self) -> Result:
        self._attempts.append(first := self._plain.run(self._trial))
        if not first.feasible:
            return first
        bracket = _Bracket(first, self.objective(first.point), self._solver.lower)
        if not math.isfinite(bracket.high):
            self._seek_finite_value(bracket)
        if math.isfinite(bracket.high):
            remark = self._narrow(bracket)
        else:
            remark = "the objective is not finite here, and no point was found where it is"
        count = len(self._attempts) - 1
        tried = "1 level was tried" if count == 1 else f"{count} levels were tried"
        failures = (each.message for each in self._attempts if each.status in _FAILURES)
        failure = next((f"one of them failed: {text}" for text in failures), None)
        said = filter(None, [tried, failure, remark, bracket.lower_bound(self._solver.precision)])
        # The point is claimed to meet the problem's own constraints, and not any level.
        caveats = [each for each in bracket.best.caveats if not each.startswith(LEVEL_NAME)]
        best = dataclasses.replace(bracket.best, message="; ".join(said), caveats=caveats)
        return with_caveats(best, bracket.proof[1].caveats if bracket.proof else [])

    def _seek_finite_value(self, bracket: _Bracket) -> None:
        """A level set holds only points where the objective is defined."""
        floor = bracket.low or 0.0
        for step in _TRIAL_LEVELS:
            if self._limit_reached() or (level := floor + step * (1 + abs(floor))) > _LARGEST_LEVEL:
                return
            result = self._attempt(level, self._trial.start)
            if result.feasible and math.isfinite(value := self.objective(result.point)):
                bracket.best, bracket.high = result, min(level, value)
                return
            if result.status is Status.INFEASIBLE:
                bracket.exclude(level, result)

    def _narrow(self, bracket: _Bracket) -> str | None:
        """Bisect. Returns a remark if that ends before the bracket is within the precision."""
        stride = max(1.0, abs(bracket.high))
        while (low := bracket.low) is None or bracket.high - low > self._solver.precision:
            level = bracket.high - stride if low is None else low / 2 + bracket.high / 2
            stride, limit = 2 * stride, self._limit_reached()
            if abs(level) > _LARGEST_LEVEL:
                limit = "the objective is too large in size to go on"
            if low is None and limit and len(self._attempts) > 1:
                return "each was reached, so the objective may be unbounded below"
            if limit:
                return limit
            if not (-math.inf if low is None else low) < level < bracket.high:
                return "'precision' is finer than the rounding of the objective"
            result = self._attempt(level, bracket.best.point)
            if result.feasible and math.isfinite(value := self.objective(result.point)):
                bracket.best, bracket.high = result, min(level, value)
            else:
                bracket.exclude(level, result)
        is_given = low == self._solver.lower and bracket.proof is None
        return "the search ended at 'lower', which was not checked" if is_given else None

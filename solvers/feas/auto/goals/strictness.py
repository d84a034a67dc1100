"""Holding any solver to limits that allow no tolerance, such as the goals of a plan.

The solver runs on the true limits, so its proofs stand. A point that it accepts is then moved
inside them. Tightened limits only ever yield a point, and never a proof.
"""

import contextlib
import dataclasses
from time import perf_counter

import numpy as np

from feas.auto.goals.lagrangian import has_terms, largest_limit, limits_of
from feas.auto.goals.pursuit import Pursuit
from feas.auto.goals.terms import CLEARANCE
from feas.auto.plan import Auto
from feas.constraints.base import Constraint
from feas.engine.trial import Runner, Trial
from feas.methods.confirmation.runner import Confirmed
from feas.methods.shared.stopping_test import Checker
from feas.problem import Problem, listing
from feas.result import Result, Status
from feas.stop import Stop
from feas.verification.points import PointCheck
from feas.verification.values import values_of

_PATIENCE = 15
_INSET = 1e-8  # of each limit, where the method of multipliers finds no way in


class _OutOfTime(Exception):
    pass


def held_strictly(runner: Confirmed, problem: Problem, stop: Stop) -> Runner:
    part = problem.strict_part()
    return _Strict(runner, problem, part, stop) if part and has_terms(problem) else runner


def _inset(constraint: Constraint, dim: int) -> Constraint:
    if not {"lower", "upper"} & constraint.model_fields_set:
        return constraint
    lower, upper = limits_of(constraint, dim)
    moved = {
        key: (side + sign * np.minimum(_INSET * abs(side), (upper - lower) / 4))[()]
        for key, side, sign in (("lower", lower, 1), ("upper", upper, -1))
        if np.isfinite(side).all()
    }
    return constraint.replace(**moved)


def _misses(part: Problem, point: np.ndarray) -> str:
    excesses = (values_of(each, point).max() for each in part.constraints)
    missed = [(excess, place) for place, excess in enumerate(excesses) if excess > 0]
    return listing([f"{part.label(place)} by {by:.3g}" for by, place in sorted(missed)[::-1]])


class _Strict:
    def __init__(self, runner: Confirmed, problem: Problem, part: Problem, stop: Stop) -> None:
        self._runner, self._problem, self._part, self._stop = runner, problem, part, stop
        self.warnings, self._unit = runner.warnings, largest_limit(problem)
        self._is_all_strict = len(part.constraints) == len(problem.constraints)
        runner.checks_points = not self._is_all_strict  # the check here is the stricter one
        self._objective = getattr(runner._runner, "objective", None)
        self._clear = PointCheck(part, -CLEARANCE * self._unit)

    def run(self, trial: Trial) -> Result:
        began = perf_counter()
        result = self._runner.run(trial)
        if result.feasible and self._clear.failure(result.point):
            ran = perf_counter()
            result = self._finished(result, trial, began + self._stop.limits(1)[2])
            result = dataclasses.replace(result, seconds=result.seconds + perf_counter() - ran)
            if self._objective:  # the point has moved
                result = dataclasses.replace(result, objective=self._objective(result.point))
        if result.status is Status.NOT_FOUND and (misses := _misses(self._part, result.point)):
            message = f"{result.message}; this point misses, in dose: {misses}"
            return dataclasses.replace(result, message=message)
        return result

    def _finished(self, loose: Result, trial: Trial, deadline: float) -> Result:
        """The counts of iterations stay the solver's own."""
        problem, point = self._problem, self._moved_inside(loose.point, trial, deadline)
        if not (is_met := self._is_met(point)):
            inset = [_inset(each, problem.dimension) for each in problem.constraints]
            found = self._by_auto(problem.replace(constraints=inset), point, trial, deadline)
            if found.status is Status.INFEASIBLE:  # of the tightened limits, which is only a hint
                found = self._by_auto(problem, point, trial, deadline)
                if found.status is Status.INFEASIBLE:
                    return dataclasses.replace(
                        found,
                        iterations=loose.iterations,
                        evaluations=loose.evaluations + found.evaluations,
                        seconds=loose.seconds,
                        method=f"{loose.method}; then {found.method}",
                        history=loose.history,
                    )
            if found.feasible:
                point = self._moved_inside(found.point, trial, deadline)
                is_met = self._is_met(point)
        if is_met and self._is_all_strict:
            return dataclasses.replace(
                loose, point=point, max_violation=0.0, residual=0.0, proximity=0.0
            )
        if is_met:
            return self._at(loose, point)
        return dataclasses.replace(
            self._at(loose, point),
            status=Status.NOT_FOUND,
            caveats=[],
            stopped_by="max_seconds" if perf_counter() >= deadline else None,
            message="a point within stop.tolerance was found, but none that meets every goal",
        )

    def _is_met(self, point: np.ndarray) -> bool:
        checks = [(self._part, 0.0)]
        if not self._is_all_strict:
            checks.append((self._problem, self._stop.tolerance))
        return not any(PointCheck(*check).failure(point) for check in checks)

    def _at(self, result: Result, point: np.ndarray) -> Result:
        if point is result.point:
            return result
        measured = Checker(self._problem, self._stop, result.method).measure(point)
        measures = ("point", "max_violation", "residual", "proximity")
        return dataclasses.replace(result, **{name: getattr(measured, name) for name in measures})

    def _moved_inside(self, point: np.ndarray, trial: Trial, deadline: float) -> np.ndarray:
        def spend(_: int) -> None:
            trial.pause(1.0)
            if perf_counter() >= deadline:
                raise _OutOfTime

        pursuit = Pursuit(self._problem, self._stop.tolerance / 2, point, spend)
        with contextlib.suppress(_OutOfTime), np.errstate(all="ignore"):
            pursuit.run(_PATIENCE)
        return pursuit.best

    def _by_auto(
        self, problem: Problem, start: np.ndarray, trial: Trial, deadline: float
    ) -> Result:
        left = deadline - perf_counter()
        stop = Stop(
            tolerance=min(self._stop.tolerance, _INSET * self._unit / 100),
            max_seconds=max(left, 1e-3) if left < np.inf else None,
            prove_infeasible=self._stop.seeks_proof,
        )
        return (
            Auto()
            .prepare(problem, stop, 1)
            .run(dataclasses.replace(trial, start=start, history=False))
        )

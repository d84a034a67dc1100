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
from feas.engine.trial import Trial
from feas.methods.shared.stopping_test import StoppingTest
from feas.problem import Problem, listing
from feas.result import Result, Status
from feas.stop import Stop
from feas.verification.evidence import Examiner, Passed, evidence_of, with_point
from feas.verification.values import values_of

_PATIENCE = 15  # rounds without a gain; the point is already within the tolerance
_INSET = 1e-8  # of each limit, where the method of multipliers finds no way in


class _OutOfTime(Exception):
    pass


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


class StrictLimits:
    """The `part` of a problem that a point must meet with no tolerance, and the way into it."""

    def __init__(self, problem: Problem, part: Problem, stop: Stop) -> None:
        self._problem, self._part, self._stop = problem, part, stop
        self.examiner = Examiner(part, 0.0)
        self.covers_all = len(part.constraints) == len(problem.constraints)
        self._can_move = has_terms(problem)
        self._unit = largest_limit(problem) if self._can_move else 0.0
        self._clear = Examiner(part, -CLEARANCE * self._unit)

    def moved_inside(self, loose: Result, trial: Trial, deadline: float) -> Result:
        """A `feasible` result, with its point moved well inside the limits if it is not yet.

        The search for such a point may end in `not_found`, or in a proof that there is none.
        """
        if not self._can_move:
            return loose
        if isinstance(clear := self._clear.examine(loose.point), Passed):
            return with_point(loose, clear, *evidence_of(loose))
        began = perf_counter()
        result = self._finished(loose, trial, deadline)
        return dataclasses.replace(result, seconds=result.seconds + perf_counter() - began)

    def with_misses(self, result: Result) -> Result:
        """The result, with a message that goes on to name the limits that its point misses."""
        part, point = self._part, result.point
        if not self._can_move:
            return result
        excesses = (values_of(each, point).max() for each in part.constraints)
        missed = [(excess, place) for place, excess in enumerate(excesses) if excess > 0]
        if not missed:
            return result
        misses = listing([f"{part.label(place)} by {by:.3g}" for by, place in sorted(missed)[::-1]])
        message = f"{result.message}; this point misses, in dose: {misses}"
        return dataclasses.replace(result, message=message)

    def _finished(self, loose: Result, trial: Trial, deadline: float) -> Result:
        """The counts of iterations stay the solver's own."""
        problem, point = self._problem, self._pursued(loose.point, trial, deadline)
        if not (evidence := self._evidence_for(point)):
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
                point = self._pursued(found.point, trial, deadline)
                evidence = self._evidence_for(point)
        if evidence and self.covers_all:
            met = dataclasses.replace(loose, max_violation=0.0, residual=0.0, proximity=0.0)
            return with_point(met, *evidence)
        if evidence:
            return with_point(self._at(loose, point), *evidence)
        return dataclasses.replace(
            self._at(loose, point),
            status=Status.NOT_FOUND,
            caveats=[],
            stopped_by="max_seconds" if perf_counter() >= deadline else None,
            message="a point within stop.tolerance was found, but none that meets every goal",
        )

    def _evidence_for(self, point: np.ndarray) -> list[Passed]:
        """That the point meets the strict limits and all others; empty if it does not."""
        outcomes = [self.examiner.examine(point)]
        if not self.covers_all:
            outcomes.append(Examiner(self._problem, self._stop.tolerance).examine(point))
        evidence = [each for each in outcomes if isinstance(each, Passed)]
        return evidence if len(evidence) == len(outcomes) else []

    def _at(self, result: Result, point: np.ndarray) -> Result:
        if point is result.point:
            return result
        measured = StoppingTest(self._problem, self._stop, result.method).estimate(point)
        measures = ("point", "max_violation", "residual", "proximity")
        return dataclasses.replace(result, **{name: getattr(measured, name) for name in measures})

    def _pursued(self, point: np.ndarray, trial: Trial, deadline: float) -> np.ndarray:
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

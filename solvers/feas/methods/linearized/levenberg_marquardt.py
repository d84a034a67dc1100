"""The projected Levenberg-Marquardt method."""

import dataclasses
import math
from time import perf_counter

import numpy as np

from feas.engine.driver import limit_message
from feas.engine.trial import Recorder, Trial
from feas.errors import InputError
from feas.methods.linearized.descent import DAMPING, Descent
from feas.methods.linearized.system import System
from feas.methods.shared.base import Solver
from feas.methods.shared.misses import misses_in_words
from feas.methods.shared.stopping_test import StoppingTest
from feas.native.blas import one_blas_thread
from feas.problem import Problem
from feas.result import Result, Status
from feas.spec.fields import NonNegative
from feas.stop import Stop

_STALLED = (
    "the steps stalled, perhaps at a local minimum of the violation; try another start, or 'auto'"
)


class LevenbergMarquardt(Solver):
    """A damped projection onto all the linearized constraints at once, within the domain's box.

    The step d minimizes ‖r + J d‖² + μ ‖r‖ ‖d‖², for the violations r of the equations and of the
    violated rows. μ begins at `damping`, falls after a good step and rises after a bad one. With
    `scaled`, each variable is measured by its size and each row by its gradient. It needs no
    convexity, but may stall at a local minimum of ‖r‖, and it proves nothing.
    """

    type = "levenberg_marquardt"
    source = "Kanzow, Yamashita and Fukushima (2004), with the damping of Fan and Yuan (2005)"
    conditions = "smooth constraints, and a start near a solution with a local error bound"

    damping: NonNegative = DAMPING
    scaled: bool = False

    def needs_convexity(self) -> bool:
        return False

    def prepare(self, problem: Problem, stop: Stop, threads: int) -> "_Runner":
        if stop.watches_residual:
            raise InputError(f"'{self.type}' has no rule for noisy data; use 'auto'", ("stop",))
        return _Runner(self, problem, stop)


class _Runner:
    def __init__(self, solver: LevenbergMarquardt, problem: Problem, stop: Stop) -> None:
        self._solver, self._problem, self._stop = solver, problem, stop
        self._checker = StoppingTest(problem, stop.replace(prove_infeasible=False), solver.type)
        self._system, self.warnings = System(problem), self._checker.warnings

    def run(self, trial: Trial) -> Result:
        with np.errstate(all="ignore"), one_blas_thread():
            return self._iterated(trial, perf_counter())

    def _iterated(self, trial: Trial, began: float) -> Result:
        problem, solver, checker = self._problem, self._solver, self._checker
        limit, limit_key, seconds = self._stop.limits(1)
        start = problem.raw_start(trial.seed, trial.number) if trial.start is None else trial.start
        descent = Descent(self._system, lambda: trial.pause((perf_counter() - began) / seconds))
        recorder = Recorder(problem.dimension, 1, problem.truth) if trial.history else None
        iterates = descent.run(checker.engine.onto_domain(start), solver.damping, solver.scaled)
        stopped_by = None
        for count, (x, worst) in enumerate(iterates):
            if recorder and count >= recorder.due:
                recorder.note(count, descent.evaluations, checker.estimate(x))
            if worst <= self._stop.tolerance and checker.measure(x).feasible:
                break
            if count >= limit or perf_counter() - began >= seconds:
                stopped_by = limit_key if count >= limit else "max_seconds"
                break
            trial.pause(max(count / limit, (perf_counter() - began) / seconds))
        result = checker.measure(x)
        if not result.feasible:
            cause = limit_message(stopped_by) if stopped_by else _STALLED
            pool, tolerance = checker.engine.pool, self._stop.tolerance
            message = f"{cause}; {misses_in_words(problem, pool, result.point, tolerance)}"
            status = Status.ERROR if math.isnan(worst) else Status.NOT_FOUND
            result = dataclasses.replace(
                result, status=status, message=message, stopped_by=stopped_by
            )
        if recorder:
            recorder.note(count, descent.evaluations, result)
        return dataclasses.replace(
            result,
            iterations=count,
            evaluations=descent.evaluations,
            seconds=perf_counter() - began,
            history=recorder.history() if recorder else None,
        )

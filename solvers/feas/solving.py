"""Running a solver on a problem."""

import dataclasses
import functools
import threading
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from feas.auto.confirmation.reporter import Reporter
from feas.doubt import Doubt
from feas.engine.trial import Trial
from feas.errors import FeasWarning, InputError
from feas.limits import core_count
from feas.methods.shared.base import SOLVERS, Solver
from feas.model import PROBLEMS, Model
from feas.operators.complex_maps import from_pairs
from feas.operators.lockstep import in_lockstep
from feas.parts import ModelInParts, joined_results, part_count, parts_in_step
from feas.problem import Problem
from feas.result import Result, Status, caveats_text
from feas.spec.registry import register_all
from feas.stop import Stop
from feas.verification.claims import Refuted, claimed_point
from feas.verification.verdicts import Verification, check_verdict

register_all("feas.verification.sets")

Description = str | Mapping[str, Any]


class Prepared:
    """A solver fitted to a problem, for many trials. One thread may use it at a time."""

    def __init__(
        self,
        problem: Model | Mapping[str, Any],
        solver: Solver | Description = "auto",
        stop: Stop | Mapping[str, Any] | None = None,
        *,
        threads: int | None = None,
        seed: int = 0,
        trial: int = 0,
    ) -> None:
        """A random model is first built for the given seed and trial."""
        self.model: Model = PROBLEMS.resolve(problem)
        self.solver: Solver = SOLVERS.resolve(solver)
        defaults = self.model.defaults()
        if self.solver.type == SOLVERS.default and defaults.solver:
            self.solver = SOLVERS.resolve(defaults.solver)
        self.stop = Stop.model_validate(stop or {})
        if not self.stop.model_fields_set:
            self.stop = Stop.model_validate(defaults.stop or {})
        self._threads = threads or core_count()
        self._varies_by_trial = self.model.varies_by_trial()
        self._in_parts = self.model if isinstance(self.model, ModelInParts) else None
        self._fit(seed, trial)
        cautions = [*self.model.cautions(), *(each.text for each in self._runner.doubts)]
        cautions += [
            *self.problem.convergence_cautions(self.solver.needs_convexity()),
            *self._runner.warnings,
        ]
        cautions += self.model.run_cautions(self.problem, self.stop.tolerance)
        self.warnings = list(dict.fromkeys(cautions))

    def _fit(self, seed: int, trial: int) -> None:
        try:
            self.problem = self.model.build(seed, trial)
        except InputError as error:
            raise error.within("problem") from None
        try:
            solver = self.problem.with_names(self.solver)
        except InputError as error:
            raise error.within("solver") from None
        doubts = self.model.doubts_with(self.problem)
        self._runner = Reporter(solver, self.problem, self.stop, self._threads, doubts)
        self._instance = (seed, trial)

    def run(
        self,
        seed: int = 0,
        trial: int = 0,
        *,
        history: bool = False,
        cancel: threading.Event | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> Result:
        """A set `cancel` raises `Cancelled`, and `progress` is told the share of limits used."""
        if self._varies_by_trial and self._instance != (seed, trial):
            self._fit(seed, trial)
        result = self._runner.run(Trial(seed, trial, history, None, cancel, progress))
        if self.problem.is_paired:
            result = dataclasses.replace(result, point=from_pairs(result.point))
        elif self._in_parts:
            result = self._in_parts.concluded(result)
        if not result.caveats:
            return result
        message = "; ".join(filter(None, [result.message, caveats_text(result.caveats)]))
        return dataclasses.replace(result, message=message)


def solve(
    problem: Model | Mapping[str, Any],
    solver: Solver | Description = "auto",
    stop: Stop | Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
    trial: int = 0,
    history: bool = False,
    threads: int | None = None,
) -> Result:
    """Look for a feasible point. Each argument is an object, or a mapping as in a config.

    Bad input raises ValueError, and an exception in one of your callables passes through. The
    result depends on `seed` and `trial`, and never on `threads`. The point of a scan is all its
    slices, one after another.
    """
    prepared = Prepared(problem, solver, stop, threads=threads, seed=seed, trial=trial)
    for caution in prepared.warnings:
        warnings.warn(caution, FeasWarning, stacklevel=2)
    if part_count(model := prepared.model) == 1:
        return prepared.run(seed, trial, history=history)
    solver, stop, threads = prepared.solver, prepared.stop, threads or core_count()
    cancel, results, step = threading.Event(), [], parts_in_step(model)
    del prepared

    def run_part(part: int) -> Result:
        own = Prepared(model, solver, stop, threads=threads, seed=seed, trial=part)
        return own.run(seed, part, history=history and not part, cancel=cancel)

    for first in range(0, part_count(model), step):
        parts = range(first, min(first + step, part_count(model)))
        results += in_lockstep([functools.partial(run_part, k) for k in parts], threads, cancel)
    return joined_results(results)


def verify(
    problem: Model | Mapping[str, Any],
    result: Result,
    stop: Stop | Mapping[str, Any] | None = None,
    *,
    solver: Solver | Description | None = None,
    seed: int = 0,
    trial: int = 0,
) -> Verification:
    """Recheck a result's point or certificate, by code independent of the solvers.

    A proof by progress, or HiGHS's word, can only be replayed; that needs the `solver`. A claim
    that is malformed does not hold.
    """
    model, tolerance = PROBLEMS.resolve(problem), Stop.model_validate(stop or {}).tolerance
    instance, status = model.build(seed, trial), result.status
    doubts = model.doubts_with(instance)

    def check(part: int, point: np.ndarray) -> Verification:
        def replay() -> Result:
            return Prepared(model, solver or "", stop, seed=seed, trial=part).run(seed, part)

        own = instance if part == trial else model.build(seed, part)
        claim = (status, point, result.certificate)
        return check_verdict(own, *claim, tolerance, replay if solver else None)

    if isinstance(status, str) and status == Status.FEASIBLE:
        outcome = _verified_point(part_count(model), instance, trial, result.point, check)
    else:
        outcome = check(trial, result.point)
    return outcome.doubted(str(status), doubts)


def _verified_point(
    parts: int,
    instance: Problem,
    trial: int,
    given: Any,
    check: Callable[[int, np.ndarray], Verification],
) -> Verification:
    """A point of a model in several parts is that of them all, or of the trial's own."""
    try:
        point = claimed_point(given, instance.is_paired)
    except Refuted as refusal:
        return Verification(False, "independent", str(refusal))
    if instance.is_paired and len(point) != instance.dimension:
        reason = f"the point does not have {instance.dimension // 2} complex entries"
        return Verification(False, "independent", reason)
    if parts == 1:
        return check(trial, point)
    if len(point) != parts * instance.dimension:
        alone = Doubt(f"the point is that of slice {trial} alone; give all {parts} to check them")
        return check(trial, point).doubted(Status.FEASIBLE, [alone])
    outcomes = [check(part, own) for part, own in enumerate(point.reshape(parts, -1))]
    caveats = dict.fromkeys(text for each in outcomes for text in each.caveats)
    return dataclasses.replace(min(outcomes, key=lambda each: each.holds), caveats=tuple(caveats))

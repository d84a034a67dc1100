"""The one driver that all methods share: limits, pauses, history, and the verdict."""

import math
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from feas.certificate import Progress, ZeroRow
from feas.constraints.linear import system_of
from feas.engine import state
from feas.engine.assembly import Engine
from feas.engine.loop import Loop, iterate, measure
from feas.engine.periodogram import PeriodogramRule
from feas.engine.state import Scheme
from feas.engine.trial import Recorder, Trial
from feas.errors import InputError
from feas.native.compiler import raise_callback_failure
from feas.problem import Problem, listing
from feas.result import Result, Status
from feas.stop import Stop

# The compiled loop runs in slices, between which Python sees Ctrl-C, progress and the time limit.
_FIRST_SLICE_WORK = 2e7  # Arithmetic operations; enough for a small trial to end in one slice.
_SLICE_SECONDS = 0.05  # Later slices are timed to last this long, too short for a user to notice.
_BUDGET_MARGIN = 1 + 1e-6  # Rounding in the sum of the steps' progress must not make a proof.
_OVERFLOW = 1e150  # The squared norm of a point with larger coordinates may not be finite.

_LIMIT_MESSAGES = {
    "discrepancy": "the residual fell to the level of the noise (discrepancy principle)",
    "ncp": "the residual came as near to white noise as it will (NCP rule)",
    "stagnation": "the proximity function stopped falling; the sets may have no common point",
}


def limit_message(key: str) -> str:
    reached = f"stop.{key} was reached; raise it, or try another solver"
    return _LIMIT_MESSAGES.get(key, reached)


def impossible_rows(problem: Problem, tolerance: float) -> list[tuple[int, int]]:
    """The all-zero rows whose bounds leave out 0, as (constraint, row)."""
    found = []
    for place, constraint in enumerate(problem.constraints):
        if (system := system_of(constraint, problem.dimension)) and not system.norms2.all():
            missed = (system.norms2 == 0) & (np.maximum(system.lower, -system.upper) > tolerance)
            found += [(place, int(row)) for row in np.flatnonzero(missed)]
    return found


class Driver:
    """Runs trials of a scheme on an engine."""

    def __init__(self, engine: Engine, scheme: Scheme, stop: Stop, method: str) -> None:
        problem = engine.problem
        self.engine, self.scheme, self.stop, self.method = engine, scheme, stop, method
        self.warnings = engine.warnings
        self.objective: Callable[[np.ndarray], float] | None = None
        self.loop = Loop(run=engine.run, advance=scheme.advance, scheme=scheme.data)
        self.loop.assign(period=scheme.period, proximity_weights=engine.proximity_weights)
        self._limit, self._limit_key, self._seconds = stop.limits(scheme.sweep)
        self._first_slice = max(1, int(_FIRST_SLICE_WORK * scheme.sweep / engine.pool.work))
        self._target_residual = self._discrepancy_target()
        self._periodogram = PeriodogramRule(engine, stop.ncp) if stop.ncp else None
        may_prove = stop.seeks_proof and not problem.without_valid_cuts()
        self._counts_progress = may_prove and scheme.counts_progress
        impossible = impossible_rows(problem, stop.tolerance)
        self._impossible = impossible[0] if impossible and may_prove else None
        if impossible:
            rows = listing([problem.label(*each) for each in impossible])
            self.warnings.append(f"an all-zero row has bounds that leave out 0: {rows}")
        self._fixed_start = None if isinstance(problem.start, str) else self._begin_at(0, 0)
        if self._fixed_start and problem.start is not None:
            raw, projected, _ = self._fixed_start
            if not np.allclose(projected, raw, rtol=1e-12, atol=0):
                self.warnings.append("the start is outside the domain, and is projected onto it")
        self._iterate, self._measure = iterate.entry, measure.entry

    def _discrepancy_target(self) -> float:
        if (rule := self.stop.discrepancy) is None:
            return -math.inf
        noise = self.engine.problem.noise if rule.noise is None else rule.noise
        if noise is None:
            message = "the discrepancy principle needs the norm of the noise; give {noise: ...}"
            raise InputError(message, ("stop", "discrepancy"))
        return rule.factor * noise

    def _begin_at(
        self, seed: int, trial: int, given: Any = None
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """The start, the first iterate, and the most progress that a feasible problem allows."""
        problem = self.engine.problem
        raw = problem.raw_start(seed, trial) if given is None else given
        start = self.engine.onto_domain(raw)
        reach = problem.domain.farthest(start) if self._counts_progress else math.inf
        return raw, start, reach * reach * _BUDGET_MARGIN

    def run(self, trial: Trial) -> Result:
        engine, loop = self.engine, self.loop
        began = perf_counter()
        engine.reset()
        fixed = self._fixed_start if trial.start is None else None
        beginning = fixed or self._begin_at(trial.seed, trial.number, trial.start)
        engine.anchor[:], engine.x[:], loop.budget = beginning
        loop.next_test = 0
        recorder = None
        if trial.history:
            recorder = Recorder(engine.dim, self.scheme.sweep, engine.problem.truth)
        stopped_by, recording = None, 0.0
        if not self._impossible:
            stopped_by, recording = self._iterate_in_slices(trial, began, recorder)
        seconds = perf_counter() - began - recording
        worst, residual, proximity = measures = self._measures()
        if recorder:
            recorder.add(engine.run.iterations, engine.run.evaluations, measures, engine.x)
        status, message, certificate = self._verdict(stopped_by)
        ends = {Status.FEASIBLE: "tolerance", Status.INFEASIBLE: "prove_infeasible"}
        return Result(
            status=status,
            point=engine.x.copy(),
            iterations=engine.run.iterations,
            evaluations=engine.run.evaluations,
            max_violation=engine.run.worst if status is Status.FEASIBLE else worst,
            residual=residual,
            proximity=proximity,
            seconds=seconds,
            method=self.method,
            message=message,
            stopped_by=stopped_by if status is Status.NOT_FOUND else ends.get(status),
            objective=self.objective(engine.x) if self.objective else None,
            certificate=certificate,
            history=recorder.history() if recorder else None,
        )

    def _measures(self) -> tuple[float, float, float]:
        """The largest violation, the residual and the proximity."""
        engine = self.engine
        if not engine.products:
            worst, squares, proximity = self._measured(0, engine.pool.rows)
            return worst, math.sqrt(squares), proximity
        parts, first = [], 0
        for index, rows in engine.products.items():
            weight = engine.proximity_weights[index]
            parts += [self._measured(first, index), rows.measures(engine.x, weight)]
            first = index + 1
        parts.append(self._measured(first, engine.pool.rows))
        worsts, all_squares, proximities = np.array(parts).T
        return float(worsts.max()), math.sqrt(all_squares.sum()), float(proximities.sum())

    def _measured(self, first: int, end: int) -> tuple[float, float, float]:
        loop = self.loop
        self._measure(loop.address, first, end)
        raise_callback_failure()
        return loop.max_violation, loop.squares, loop.proximity

    def _advance(self, until: int, trial: Trial) -> None:
        self._iterate(self.loop.address, until, trial.seed, trial.number)
        raise_callback_failure()

    def _iterate_in_slices(
        self, trial: Trial, began: float, recorder: Recorder | None
    ) -> tuple[str | None, float]:
        """Return the rule of `stop` that ended the run, if any, and the time spent on history."""
        run, sweep, watching = self.engine.run, self.scheme.sweep, self.stop.watches_residual
        size, recording, last_proximity, stopped_by = self._first_slice, 0.0, math.inf, None
        watch_due = 0 if watching else self._limit
        while not stopped_by:
            before, done = perf_counter(), run.iterations
            record_due = recorder.due if recorder else self._limit
            until = min(done + size, self._limit, watch_due, record_due)
            self._advance(until, trial)
            if run.status:
                return None, recording
            now, measures = perf_counter(), None
            if until == done + size:  # The next slice is fitted to the time that this one took.
                size = max(1, int(size * min(2.0, _SLICE_SECONDS / (now - before + 1e-9))))
            if watching and until == watch_due:
                measures, watch_due = self._measures(), watch_due + sweep
                stopped_by = self._residual_rule(measures, last_proximity)
                last_proximity, now = measures[2], perf_counter()
            if recorder and until == recorder.due:
                recorder.add(until, run.evaluations, measures or self._measures(), self.engine.x)
                recording += perf_counter() - now
            if until == self._limit:
                stopped_by = stopped_by or self._limit_key
            elif now - began >= self._seconds:
                stopped_by = stopped_by or "max_seconds"
            trial.pause(max(until / max(1, self._limit), (now - began) / self._seconds))
        if run.iterations % self.scheme.period:  # The last iterate has not been tested.
            self.loop.next_test = run.iterations
            self._advance(run.iterations, trial)
        return stopped_by, recording

    def _residual_rule(self, measures: tuple[float, ...], last_proximity: float) -> str | None:
        _, residual, proximity = measures
        if residual <= self._target_residual:
            return "discrepancy"
        if self._periodogram and self._periodogram.is_met():
            return "ncp"
        change = abs(last_proximity - proximity)
        if self.stop.stagnation and change < self.stop.stagnation * proximity:
            return "stagnation"
        return None

    def _verdict(self, stopped_by: str | None) -> tuple[Status, str, dict[str, Any] | None]:
        engine, run = self.engine, self.engine.run
        if run.status == state.SATISFIED:
            return Status.FEASIBLE, "", None
        if self._impossible:
            label = engine.problem.label(*self._impossible)
            proof = ZeroRow(list(self._impossible), [label]).to_json()
            return Status.INFEASIBLE, f"{label} is all zero, and its bounds leave out 0", proof
        if not np.abs(engine.x).max() < _OVERFLOW:
            return Status.DIVERGED, "the iterate overflowed; lower the relaxation", None
        if run.status == state.OVERSPENT:
            message = (
                f"the steps' progress passed {self.loop.budget:.6g}, the most that a solution "
                "would allow (Censor and Reem 2014, Lemma 1)"
            )
            proof = Progress(run.progress, self.loop.budget).to_json()
            return Status.INFEASIBLE, message, proof
        if stopped_by and not run.status:
            return Status.NOT_FOUND, limit_message(stopped_by), None
        if run.status == state.BAD_TERM:
            return Status.ERROR, f"term {run.culprit} of a sequence is negative or undefined", None
        label = engine.problem.label(*engine.pool.locate(run.culprit))
        return Status.ERROR, fault_message(label, run.status == state.BAD_VALUE), None


def fault_message(label: str, in_value: bool) -> str:
    if in_value:
        return f"{label} is undefined or infinite at the iterate; restrict the domain or the start"
    return (
        f"{label} is violated where its subgradient is zero or undefined; "
        "its set may be empty, or another start may help"
    )

"""A runner whose verdicts are checked.

A point must pass the rigorous check, and a proof must be about the problem as it was written.
Where one does not, the solver goes on from where it stopped: with a tighter aim, with the matrices
unrounded, or with further members of a family.
"""

import dataclasses
import functools
import math
from collections.abc import Mapping
from time import perf_counter
from typing import Any

import numpy as np

from feas.constraints.family import Family
from feas.engine.trial import Trial
from feas.methods.confirmation.inward_steps import passing_point
from feas.methods.confirmation.second_opinion import objection
from feas.methods.shared.base import SOLVERS, Solver
from feas.methods.shared.stopping_test import Checker
from feas.problem import Problem
from feas.result import History, Result, Status, with_caveats
from feas.stop import Stop
from feas.verification.claims import Refuted
from feas.verification.declarations import HOLDER, has_holder
from feas.verification.points import Failure, PointCheck
from feas.verification.short_proofs import check_zero_row, is_violated_throughout
from feas.verification.verdicts import PROOF_CHECKS, caveats_of_proof
from feas.verification.written_rows import unrounded

_MOST_ROUNDS = 30
_AIMS = (0.5, 0.1, 1e-3, 0.0)  # shares of the tolerance, one for each point that has failed


class _Doubt(Exception):
    """The verdict cannot be reported; the message says why. With a `problem`, the run may go on."""

    def __init__(self, reason: str, problem: Problem | None = None, tighten: bool = False) -> None:
        super().__init__(reason)
        self.problem, self.tighten = problem, tighten


def _continued(first: Result, then: Result) -> Result:
    history = then.history
    if first.history and history:
        ends = {"iterations": first.iterations, "evaluations": first.evaluations}
        ends["sweeps"] = first.history.sweeps[-1]
        columns: dict[str, Any] = {
            name: np.concatenate([old, getattr(history, name)[1:] + ends.get(name, 0)])
            for name in History.__slots__
            if (old := getattr(first.history, name)) is not None
        }
        history = History(**columns)
    return dataclasses.replace(
        then,
        iterations=first.iterations + then.iterations,
        evaluations=first.evaluations + then.evaluations,
        seconds=first.seconds + then.seconds,
        history=history,
    )


class Confirmed:
    """A solver's runner, whose verdicts have been checked and carry their caveats."""

    def __init__(self, solver: Solver, problem: Problem, stop: Stop, threads: int) -> None:
        self._solver, self._problem, self._stop, self._threads = solver, problem, stop, threads
        self._runner = solver.prepare(problem, stop, threads)
        self.warnings = self._runner.warnings
        self._check = PointCheck(problem, stop.tolerance)
        self._caveats = self._check.caveats()
        self._is_plain = not (self._caveats or self._check.families)
        # A runner may run this very check itself, and a caller may have a stricter one.
        self.checks_points = not getattr(self._runner, "checks_points", False)
        self._begins_by_range = solver.type == SOLVERS.default
        self._objections: dict[str, str | None] = {}

    def run(self, trial: Trial) -> Result:
        if self._begins_by_range and (proved := self._proved_by_range(trial)):
            return proved
        began = perf_counter()
        result = self._runner.run(trial)
        if result.status is Status.FEASIBLE and self._is_plain:
            if not self.checks_points or self._check.failure(result.point) is None:
                return result
        elif result.status is Status.ERROR:
            result = self._proved_by_range(trial) or self._from_another_start(result, trial)
        problem, failures = self._problem, 0
        for turn in range(_MOST_ROUNDS + 1):
            try:
                return self._reviewed(result, problem, trial)
            except _Doubt as doubt:
                reason, failures = str(doubt), failures + doubt.tighten
                stop = self._stop_for(result, perf_counter() - began, failures)
                if doubt.problem is None or stop is None or turn == _MOST_ROUNDS:
                    break
                problem = doubt.problem
            runner = self._solver.prepare(problem, stop, self._threads)
            result = _continued(result, runner.run(dataclasses.replace(trial, start=result.point)))
        return dataclasses.replace(
            result, status=Status.NOT_FOUND, message=reason, stopped_by=None, certificate=None
        )

    def _stop_for(self, so_far: Result, seconds: float, failures: int) -> Stop | None:
        """What is left of the limits, with a tighter aim; None if nothing is."""
        stop, scheme = self._stop, getattr(self._runner, "scheme", None)
        limit, _, allowed = stop.limits(scheme.sweep if scheme else 1)
        is_spent = so_far.iterations >= limit or seconds >= allowed
        if is_spent or failures > (len(_AIMS) if stop.tolerance else 0):
            return None
        counted = stop.max_iterations is not None or stop.max_sweeps is not None
        return stop.replace(
            tolerance=stop.tolerance * _AIMS[max(0, failures - 1)],
            max_iterations=limit - so_far.iterations if counted else None,
            max_sweeps=None,
            max_seconds=stop.max_seconds and allowed - seconds,
        )

    def _reviewed(self, result: Result, problem: Problem, trial: Trial) -> Result:
        """`problem` is the one that was run."""
        if result.status is Status.FEASIBLE:
            return self._with_checked_point(result, problem)
        if result.status is Status.INFEASIBLE and result.certificate:
            return self._with_checked_proof(result, result.certificate, problem, trial)
        return result

    def _with_checked_point(self, result: Result, problem: Problem) -> Result:
        point = passing_point(self._problem, self._check, result.point)
        if isinstance(point, Failure):
            reason = f"in exact arithmetic {point.reason}; try a larger tolerance, or rescale"
            written = unrounded(problem)
            raise _Doubt(reason, written, tighten=written is problem)
        violated, caveats = self._check.other_members(point)
        if violated:
            constraints: list[Any] = list(problem.constraints)
            for place, members in violated.items():
                constraints[place] = constraints[place].with_members(members)
            reason = f"{self._check.member_reason(violated)}; the members may have no common point"
            raise _Doubt(reason, problem.replace(constraints=constraints))
        return with_caveats(dataclasses.replace(result, point=point), self._caveats + caveats)

    def _with_checked_proof(
        self, result: Result, proof: Mapping[str, Any], problem: Problem, trial: Trial
    ) -> Result:
        kind = proof.get("kind")
        if (kind not in PROOF_CHECKS or kind == "zero_row") and (
            written := unrounded(problem)
        ) is not problem:
            raise _Doubt("only the matrix rounded to float32 was shown to be infeasible", written)
        if kind not in PROOF_CHECKS and (reason := self._objection(problem, proof, trial)):
            withheld = with_caveats(result, self._replay_caveats)
            return dataclasses.replace(
                withheld, status=Status.NOT_FOUND, message=reason, stopped_by=None, certificate=None
            )
        try:
            if kind == "zero_row":
                check_zero_row(self._problem, proof)
            elif problem is not self._problem and kind in PROOF_CHECKS:
                proof = {key: self._by_index(value, problem) for key, value in proof.items()}
                PROOF_CHECKS[kind](self._problem, proof)
                result = dataclasses.replace(result, certificate=dict(proof))
        except Refuted as refusal:
            raise _Doubt(f"a proof failed its check: {refusal}") from None
        is_whole = kind not in PROOF_CHECKS
        return with_caveats(
            result, self._replay_caveats if is_whole else caveats_of_proof(self._problem, proof)
        )

    def _objection(self, problem: Problem, proof: Mapping[str, Any], trial: Trial) -> str | None:
        """It is worked out once for all trials, unless this one has changed the problem."""
        if problem is not self._problem:
            return objection(problem, proof, self._stop, trial)
        if (kind := str(proof.get("kind"))) not in self._objections:
            self._objections[kind] = objection(problem, proof, self._stop, trial)
        return self._objections[kind]

    @functools.cached_property
    def _replay_caveats(self) -> list[str]:
        problem = self._problem
        places = range(len(problem.constraints)) if self._solver.uses_holder else ()
        return caveats_of_proof(problem, {"kind": "progress"}) + [
            f"{problem.label(k)}: {HOLDER}" for k in places if has_holder(problem.constraints[k])
        ]

    def _by_index(self, part: Any, problem: Problem) -> Any:
        """A part of a certificate, with the rows that were added to a family named by `index`."""
        if isinstance(part, list):
            return [self._by_index(each, problem) for each in part]
        if isinstance(part, dict) and part.get("constraint") in self._check.families:
            family, first = (p.constraints[part["constraint"]] for p in (problem, self._problem))
            if isinstance(family, Family) and part.get("row", 0) >= first.row_count():
                return {**part, "row": 0, "index": float(family.checked_values[part["row"]])}
        return part

    @functools.cached_property
    def _always_violated(self) -> int | None:
        places = self._problem.without_valid_cuts() if self._stop.seeks_proof else []
        return next((each for each in places if is_violated_throughout(self._problem, each)), None)

    def _proved_by_range(self, trial: Trial) -> Result | None:
        """No cut of a nonconvex formula enters a proof, but its range over the domain may."""
        problem, place = self._problem, self._always_violated
        if place is None:
            return None
        start, label = problem.raw_start(trial.seed, trial.number), problem.label(place)
        result = Checker(problem, self._stop, self._solver.type).measure(start)
        return (
            None
            if result.feasible
            else dataclasses.replace(
                result,
                status=Status.INFEASIBLE,
                message=f"{label} is violated or undefined throughout the domain",
                stopped_by="prove_infeasible",
                certificate={"kind": "range", "constraint": place, "conflict": [label]},
            )
        )

    def _from_another_start(self, failed: Result, trial: Trial) -> Result:
        """The default start is often special: a pole, or a point where a gradient vanishes."""
        problem = self._problem
        if problem.start is not None or trial.start is not None:
            return failed
        default = Checker(problem, self._stop, "").engine.onto_domain(np.zeros(problem.dimension))
        if not np.array_equal(default, failed.point):
            return failed
        lower, upper = problem.domain.enclosure(problem.dimension)
        reach = np.minimum(1.0, upper / 2 - lower / 2) * np.where(default < upper, 1, -1)
        shares = 0.5 + np.arange(1, len(default) + 1) * (math.sqrt(5) - 1) / 2 % 0.5
        return self._runner.run(dataclasses.replace(trial, start=default + shares * reach))

"""A solver's runner, whose every point and proof is checked.

A point must pass the rigorous check, and a proof must hold for the problem as it was written.
Where one does not, the solver goes on from where it stopped: with a tighter aim, with the matrices
unrounded, or with further members of a family. If that does not help, the status is `not_found`.
"""

import dataclasses
import functools
import math
from collections.abc import Sequence
from time import perf_counter
from typing import Any

import numpy as np

from feas.auto.confirmation.second_opinion import SecondOpinion
from feas.auto.confirmation.strictness import StrictLimits
from feas.certificate import Certificate, Range, ZeroRow, read_certificate
from feas.engine.driver import Driver
from feas.engine.trial import Runner, Trial
from feas.methods.shared.base import SOLVERS, Solver
from feas.methods.shared.inward_steps import passing_point
from feas.methods.shared.stopping_test import StoppingTest
from feas.native.isolation import Supervision
from feas.problem import Problem
from feas.result import History, Result, Status, with_caveats
from feas.stop import Stop
from feas.verification.claims import Refuted, claimed_point, refuting_malformed
from feas.verification.declarations import HOLDER, has_holder
from feas.verification.evidence import (
    Examiner,
    Proved,
    evidence_of,
    proof_of,
    proved,
    with_point,
    with_proof,
)
from feas.verification.leaning import LeaningCheck
from feas.verification.points import Failure
from feas.verification.proofs import caveats_of_proof
from feas.verification.scale import ScaleCheck
from feas.verification.short_proofs import first_violated_throughout
from feas.verification.written_rows import unrounded

_MOST_ROUNDS = 30  # of going on; a family may gain members in each, without end
_AIMS = (0.5, 0.1, 1e-3, 0.0)  # shares of the tolerance, one for each point that has failed
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2  # its multiples give coordinates that all differ


class _Withheld(Exception):
    """The verdict cannot be reported, and the message says why.

    The solver may go on with the problem `retry`, and with a smaller tolerance if `tighten`.
    """

    def __init__(
        self,
        reason: str,
        retry: Problem | None = None,
        tighten: bool = False,
        caveats: Sequence[str] = (),
    ) -> None:
        super().__init__(reason)
        self.retry, self.tighten, self.caveats = retry, tighten, caveats

    def ending(self, result: Result) -> Result:
        changes: dict[str, Any] = {"message": str(self), "stopped_by": None, "certificate": None}
        result = dataclasses.replace(result, status=Status.NOT_FOUND, **changes)
        return with_caveats(result, self.caveats)


def _continued(first: Result, then: Result) -> Result:
    """Two runs as one, where the second began at the end of the first."""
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


def _is_vector_of_doubles(point: Any) -> bool:
    return type(point) is np.ndarray and point.ndim == 1 and point.dtype == float


def _supervised_run(runner: Runner, stop: Stop, trial: Trial) -> Result:
    """No library's work outlasts the run. A result with no verdict names those that failed."""
    if isinstance(runner, Driver):  # It calls none, and its trials may take only microseconds.
        return runner.run(trial)
    with Supervision(trial.check_cancelled, stop.limits(1)[2]) as supervision:
        result = runner.run(trial)
    if not supervision.failures or result.status is not Status.NOT_FOUND:
        return result
    notes = (each for each in dict.fromkeys(supervision.failures) if each not in result.message)
    return dataclasses.replace(result, message="; ".join(filter(None, [result.message, *notes])))


class Confirmed:
    """Its verdicts have been checked, and carry the caveats of that check.

    It takes no solver's word. A check is left out only for a claim that comes with the verifier's
    own evidence. `Reporter` adds what a user is told besides; `minimize` and `explain` use this
    class directly for the subproblems on which their answers rest.
    """

    def __init__(
        self,
        solver: Solver,
        problem: Problem,
        stop: Stop,
        threads: int,
        strict: StrictLimits | None = None,
    ) -> None:
        self._solver, self._problem, self._stop, self._threads = solver, problem, stop, threads
        self._runner, self._strict = solver.prepare(problem, stop, threads), strict
        self.warnings = self._runner.warnings
        self._examiner = Examiner(problem, stop.tolerance)
        self._point_caveats = self._examiner.caveats()
        self._is_plain = not (self._point_caveats or self._examiner.families or strict)
        self._begins_by_range = solver.type == SOLVERS.default
        self._accepted_kinds: list[str] = []  # of proofs that cannot be checked, but have stood

    def run(self, trial: Trial) -> Result:
        began = perf_counter()
        result = (self._begins_by_range and self._by_range(trial)) or _supervised_run(
            self._runner, self._stop, trial
        )
        if self._is_plain and result.status is Status.FEASIBLE and type(result) is Result:
            # Most trials end here, and the smallest take only microseconds.
            if _is_vector_of_doubles(result.point) and not self._examiner.failure(result.point):
                return result
        elif self._accepted_kinds and self._repeats_accepted_proof(result):
            return with_caveats(result, self._caveats_of_replay)
        elif result.status is Status.ERROR:
            result = self._by_range(trial) or self._from_another_start(result, trial)
        return self._settled(result, trial, began)

    @functools.cached_property
    def _scale(self) -> ScaleCheck:
        return ScaleCheck(self._problem, self._stop.tolerance)

    @functools.cached_property
    def _leaning(self) -> LeaningCheck:
        return LeaningCheck(self._problem, self._stop.tolerance)

    def with_scale_caveats(self, result: Result) -> Result:
        """For a point on which an answer rests. It may pass only because the numbers are tiny."""
        if result.status is not Status.FEASIBLE or not result.max_violation > 0:
            return result
        caveats = self._scale.caveats(result.point)
        caveats = caveats or self._leaning.caveats(result.point, result.max_violation)
        return with_caveats(result, caveats) if caveats else result

    def _repeats_accepted_proof(self, result: Result) -> bool:
        """What admits a proof that cannot be checked is the same in every trial."""
        if result.status is not Status.INFEASIBLE or not isinstance(result.certificate, dict):
            return False
        return result.certificate.get("kind") in self._accepted_kinds

    def _settled(self, result: Result, trial: Trial, began: float) -> Result:
        """Go on from the result until a verdict passes, or the limits are spent."""
        problem, failures, rounds = self._problem, 0, 0
        while True:
            if result.status == Status.FEASIBLE:
                result = self._within_strict_limits(self._readable(result, trial), trial, began)
            try:
                with Supervision(trial.check_cancelled):  # A check is not held to the time limit.
                    return self._checked(result, problem, trial)
            except _Withheld as withheld:
                failures, rounds = failures + withheld.tighten, rounds + 1
                stop = self._stop_for(result, perf_counter() - began, failures)
                if withheld.retry is None or stop is None or rounds > _MOST_ROUNDS:
                    return withheld.ending(result)
                problem = withheld.retry
            runner = self._solver.prepare(problem, stop, self._threads)
            onward = dataclasses.replace(trial, start=result.point)
            result = _continued(result, _supervised_run(runner, stop, onward))

    def _stop_for(self, so_far: Result, seconds: float, failures: int) -> Stop | None:
        """What is left of the limits, with a tighter aim; None if nothing is."""
        stop, runner = self._stop, self._runner
        limit, _, allowed = stop.limits(runner.scheme.sweep if isinstance(runner, Driver) else 1)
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

    def _readable(self, result: Result, trial: Trial) -> Result:
        """The `feasible` result with a point that kernels can take, or else `not_found`."""
        point, dim = result.point, self._problem.dimension
        if _is_vector_of_doubles(point) and len(point) == dim and np.isfinite(point).all():
            return result
        try:
            if len(point := claimed_point(point)) != dim:
                raise Refuted(f"the point does not have {dim} entries")
        except Refuted as refusal:
            start = self._problem.raw_start(trial.seed, trial.number)
            return _Withheld(str(refusal)).ending(dataclasses.replace(result, point=start))
        return dataclasses.replace(result, point=point)

    def _within_strict_limits(self, result: Result, trial: Trial, began: float) -> Result:
        if not self._strict or result.status != Status.FEASIBLE:
            return result
        moved = self._strict.moved_inside(result, trial, began + self._stop.limits(1)[2])
        objective = getattr(self._runner, "objective", None)  # of `minimize`, or superiorization
        if objective and moved.point is not result.point:
            return dataclasses.replace(moved, objective=objective(moved.point))
        return moved

    def _checked(self, result: Result, problem: Problem, trial: Trial) -> Result:
        """Raises _Withheld unless the verdict holds. `problem` is the one that was run."""
        if result.status == Status.FEASIBLE:
            return self._with_checked_point(result, problem)
        if result.status == Status.INFEASIBLE:
            try:
                return self._with_checked_proof(result, problem, trial)
            except Refuted as refusal:
                raise _Withheld(f"a proof failed its check: {refusal}") from None
        return result

    def _with_checked_point(self, result: Result, problem: Problem) -> Result:
        point, evidence, strict = result.point, evidence_of(result), self._strict
        examiner = strict.examiner if strict and strict.covers_all else self._examiner
        passed = passing_point(examiner.problem, examiner, point, evidence)
        if strict and not isinstance(passed, Failure):
            passed = strict.examiner.examine(passed.point, (passed, *evidence))
        if isinstance(passed, Failure):
            reason = f"in exact arithmetic {passed.reason}; try a larger tolerance, or rescale"
            written = unrounded(problem)
            raise _Withheld(reason, written, tighten=written is problem)
        violated, caveats = self._examiner.other_members(passed.point)
        if violated:
            constraints: list[Any] = list(problem.constraints)
            for place, members in violated.items():
                constraints[place] = constraints[place].with_members(members)
            reason = self._examiner.member_reason(violated)
            larger = problem.replace(constraints=constraints)
            raise _Withheld(f"{reason}; the members may have no common point", larger)
        if passed.point is not result.point:
            result = with_point(result, passed)
        return with_caveats(result, self._point_caveats + caveats)

    def _with_checked_proof(self, result: Result, problem: Problem, trial: Trial) -> Result:
        """Raises Refuted if the certificate does not hold."""
        if not (proof := proof_of(result, self._problem)):
            proof = self._proof(result, problem, trial)
            result = with_proof(result, proof)
        if proof.certificate.is_checkable:
            return with_caveats(result, caveats_of_proof(self._problem, proof.certificate))
        if problem is self._problem:
            self._accepted_kinds.append(proof.json["kind"])
        return with_caveats(result, self._caveats_of_replay)

    def _proof(self, result: Result, problem: Problem, trial: Trial) -> Proved:
        if result.certificate is None:
            raise Refuted("there is no certificate")
        with refuting_malformed():
            certificate = read_certificate(result.certificate)
        saw_rounded = not certificate.is_checkable or isinstance(certificate, ZeroRow)
        if saw_rounded and (written := unrounded(problem)) is not problem:
            reason = "only the matrix rounded to float32 was shown to be infeasible"
            raise _Withheld(reason, written)
        if certificate.is_checkable:
            with refuting_malformed():
                return proved(self._problem, certificate.with_indices(self._added_to(problem)))
        if objection := self._second_opinion.objection(problem, certificate, trial):
            raise _Withheld(objection, caveats=self._caveats_of_replay)
        return Proved(self._problem, certificate)

    @functools.cached_property
    def _second_opinion(self) -> SecondOpinion:
        return SecondOpinion(self._problem, self._stop, self._runner)

    @functools.cached_property
    def _caveats_of_replay(self) -> list[str]:
        """Such a proof may rest on any convex constraint, and on the solver's use of `holder`."""
        problem = self._problem
        places = range(len(problem.constraints)) if self._solver.uses_holder else ()
        return caveats_of_proof(problem, Certificate()) + [
            f"{problem.label(k)}: {HOLDER}" for k in places if has_holder(problem.constraints[k])
        ]

    def _added_to(self, problem: Problem) -> dict[tuple[int, int], float]:
        """The index of each member that this run has added to a family, by its place and row."""
        indices = {}
        for place, first in self._examiner.families.items():
            family: Any = problem.constraints[place]
            for row in range(first.row_count(), family.row_count()):
                indices[place, row] = float(family.checked_values[row])
        return indices

    @functools.cached_property
    def _range_proof(self) -> Range | None:
        """No cut of a nonconvex formula enters a proof, but its range over the domain may."""
        problem = self._problem
        places = problem.without_valid_cuts() if self._stop.seeks_proof else []
        place = first_violated_throughout(problem, places)
        return None if place is None else Range(place, [problem.label(place)])

    def _by_range(self, trial: Trial) -> Result | None:
        if (proof := self._range_proof) is None:
            return None
        problem = self._problem
        start = problem.raw_start(trial.seed, trial.number)
        result = StoppingTest(problem, self._stop, self._solver.type).measure(start)
        if result.feasible:  # within the tolerance, although no point is exactly so
            return None
        return dataclasses.replace(
            result,
            status=Status.INFEASIBLE,
            message=f"{proof.conflict[0]} is violated or undefined throughout the domain",
            stopped_by="prove_infeasible",
            certificate=dataclasses.replace(proof, conflict=list(proof.conflict)).to_json(),
        )

    def _from_another_start(self, failed: Result, trial: Trial) -> Result:
        """The default start is often special: a pole, or a point where a gradient vanishes."""
        problem = self._problem
        if problem.start is not None or trial.start is not None:
            return failed
        engine = StoppingTest(problem, self._stop, "").engine
        default = engine.onto_domain(np.zeros(problem.dimension))
        if not np.array_equal(default, failed.point):
            return failed
        lower, upper = problem.domain.enclosure(problem.dimension)
        reach = np.minimum(1.0, upper / 2 - lower / 2) * np.where(default < upper, 1, -1)
        shares = 0.5 + np.arange(1, len(default) + 1) * _GOLDEN_RATIO % 0.5
        return self._runner.run(dataclasses.replace(trial, start=default + shares * reach))

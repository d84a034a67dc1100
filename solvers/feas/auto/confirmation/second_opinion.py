"""Proofs that have no certificate to check: a proof by progress, and the word of HiGHS.

Each is about the sets as its solver saw them. Where those may differ from the written ones, as
after a factorization, a product with a `map` or a formula that cancels, the claim is reported only
if `auto` proves it too, with a certificate that the verifier accepts. The same goes for any such
claim that comes from other code than the engine's driver or the HiGHS baseline.
"""

from typing import Any

import numpy as np
import scipy.sparse

from feas.auto.plan import Auto
from feas.certificate import Certificate, HighsVerdict, Progress
from feas.constraints.base import Constraint
from feas.constraints.linear import system_of
from feas.engine.assembly import pack_problem
from feas.engine.driver import Driver
from feas.engine.trial import Runner, Trial
from feas.methods.baselines.highs import HighsRunner
from feas.problem import Problem
from feas.result import Status
from feas.stop import DEFAULT_SECONDS, Stop
from feas.verification.evidence import proof_of

# A proof by progress subtracts from each step the rounding error of a distance
# of up to some hundred times the size of the domain.
_FAR = 50.0
_NEAR = 1e-3  # of the reach; a site nearer to its center gives a value that cancels
_SAFE_SQUARES = (1e-200, 1e200)  # a row's squared norm and its reciprocal keep all their digits
# HiGHS drops entries of 1e-9 or less, also those that its presolve makes, and loses far bounds.
_HIGHS_ENTRIES, _HIGHS_BOUND = (1e-6, 1e6), 1e12
# A gap that progress has shown is wide, and takes `auto` few rounds once its first, cheap sweeps
# are over. The smaller the problem, the more of those it makes.
_ROUNDS, _WORK_OF_SWEEPS = 5000, 1e7
_SHARE_OF_TOLERANCE = 1e-3  # so that `auto` does not end at a point that merely comes near
_AUTHORS = {Progress: Driver, HighsVerdict: HighsRunner}  # the code that may make each claim


def _has_faithful_steps(constraint: Constraint, dim: int, reach: float) -> bool:
    """Whether its cuts are off by no more than the allowance that each step makes for rounding."""
    if constraint.map is not None or constraint.holder:
        return False
    if system := system_of(constraint, dim):
        squares = system.norms2[system.norms2 > 0]
        return bool(((_SAFE_SQUARES[0] < squares) & (squares < _SAFE_SQUARES[1])).all())
    return constraint.has_accurate_cuts(_NEAR * reach, _FAR * reach)


def _are_ordinary_bounds(*sides: Any) -> bool:
    return not any(((np.abs(side) > _HIGHS_BOUND) & np.isfinite(side)).any() for side in sides)


def _reaches_highs_whole(constraint: Constraint, dim: int) -> bool:
    if constraint.map is not None or not (system := system_of(constraint, dim)):
        return False
    sizes = np.abs(scipy.sparse.csr_array(system.matrix).data)
    is_ordinary = (sizes == 0) | ((_HIGHS_ENTRIES[0] <= sizes) & (sizes <= _HIGHS_ENTRIES[1]))
    return bool(is_ordinary.all()) and _are_ordinary_bounds(system.lower, system.upper)


def _suspect(problem: Problem, certificate: Certificate) -> str | None:
    """The name of something that the solver may have seen otherwise than it was written."""
    dim, space = problem.dimension, problem.space
    if isinstance(certificate, HighsVerdict):
        if not _are_ordinary_bounds(space.lower, space.upper):
            return "the domain"
        faithful = [_reaches_highs_whole(each, dim) for each in problem.constraints]
    else:
        reach = float(np.hypot.reduce(np.maximum(np.abs(space.lower), np.abs(space.upper))))
        faithful = [_has_faithful_steps(each, dim, reach) for each in problem.constraints]
    return None if all(faithful) else problem.label(faithful.index(False))


class SecondOpinion:
    """On the claims of one runner. An answer is worked out once for all its trials."""

    def __init__(self, problem: Problem, stop: Stop, runner: Runner) -> None:
        self._problem, self._stop, self._runner = problem, stop, runner
        self._objections: dict[str, str | None] = {}

    def objection(self, problem: Problem, certificate: Certificate, trial: Trial) -> str | None:
        """Why the claim cannot be reported, or None if it can. `problem` is what was run."""
        if problem is not self._problem:
            return self._objection(problem, certificate, trial)
        if certificate.kind not in self._objections:
            self._objections[certificate.kind] = self._objection(problem, certificate, trial)
        return self._objections[certificate.kind]

    def _objection(self, problem: Problem, certificate: Certificate, trial: Trial) -> str | None:
        if _AUTHORS.get(type(certificate)) is not type(self._runner):
            if self._status_by_auto(problem, trial) is Status.INFEASIBLE:
                return None
            return "the solver's proof cannot be checked, and 'auto' does not confirm it"
        if (suspect := _suspect(problem, certificate)) is None:
            return None
        if (status := self._status_by_auto(problem, trial)) is Status.INFEASIBLE:
            return None
        claim, cause = "HiGHS says: Infeasible", f"rounding in {suspect}"
        if isinstance(certificate, Progress):
            claim = "the steps cycle"
            if declared := [k for k, each in enumerate(problem.constraints) if each.holder]:
                cause = f"the `holder` of {problem.label(declared[0])}"
        if status is Status.FEASIBLE:
            return f"{claim}, but 'auto' finds a point, so {cause} may be the cause; use 'auto'"
        return (
            f"{claim}, but no check confirms it, and {cause} may be the cause; "
            "move the origin nearer or rescale, or try 'auto'"
        )

    def _status_by_auto(self, problem: Problem, trial: Trial) -> Status:
        """It is `infeasible` only with a certificate that the verifier has accepted."""
        limits = Stop(
            tolerance=self._stop.tolerance * _SHARE_OF_TOLERANCE,
            max_iterations=_ROUNDS + int(_WORK_OF_SWEEPS / pack_problem(problem, "auto").work),
            max_seconds=self._stop.max_seconds or DEFAULT_SECONDS,
        )
        result = Auto().prepare(problem, limits, 1).run(Trial(cancel=trial.cancel))
        is_unproved = result.status is Status.INFEASIBLE and not proof_of(result, problem)
        return Status.NOT_FOUND if is_unproved else result.status

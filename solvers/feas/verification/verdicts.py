"""Rechecking a verdict against the problem as it was given."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from feas.certificate import read_certificate
from feas.doubt import Doubt, caveats_for
from feas.problem import Problem
from feas.result import Result, Status
from feas.verification.claims import Refuted, claimed_point, refuting_malformed
from feas.verification.leaning import LeaningCheck
from feas.verification.points import PointCheck
from feas.verification.proofs import caveats_of_proof, check_proof
from feas.verification.rules import OWN_CODE
from feas.verification.scale import ScaleCheck

Basis = Literal["independent", "replay", "nothing claimed"]
Json = Mapping[str, Any]

_REPLAY_ROUNDING = 1e-6  # relative; the last digits of a sum differ between processors


@dataclass(frozen=True)
class Verification:
    """Whether a verdict holds, what the check rests on, and the reason if it fails.

    A `basis` of "replay" means reproduced, not independently checked. `caveats` lists what was
    assumed of the input, taken on trust or left unchecked.
    """

    holds: bool
    basis: Basis
    reason: str = ""
    caveats: tuple[str, ...] = ()

    def doubted(self, status: str, doubts: Iterable[Doubt]) -> "Verification":
        """With the caveats that these doubts about the input put on the status."""
        caveats = dict.fromkeys([*self.caveats, *caveats_for(status, doubts)])
        return replace(self, caveats=tuple(caveats))


def _check_point(problem: Problem, point: np.ndarray, tolerance: float) -> Verification:
    check = PointCheck(problem, tolerance)
    if failure := check.failure(point):
        raise Refuted(failure.reason)
    violated, unchecked = check.other_members(point)
    if violated:
        raise Refuted(check.member_reason(violated))
    tiny = ScaleCheck(problem, tolerance).caveats(point) if tolerance else []
    tiny = tiny or LeaningCheck(problem, tolerance).caveats(point)
    caveats = (*check.caveats(), *unchecked, *tiny)
    is_replay = any(text.endswith(OWN_CODE) for text in caveats)
    return Verification(True, "replay" if is_replay else "independent", caveats=caveats)


def _check_by_replay(certificate: Json, replay: Callable[[], Result] | None) -> list[str]:
    """The caveats of the run, which include what its solver took on trust."""
    if replay is None:
        raise Refuted("this proof can only be replayed; pass the solver")
    again = replay()
    if again.status != Status.INFEASIBLE or not _agree(again.certificate or {}, certificate):
        raise Refuted(f"running it again does not give this proof; it ends '{again.status}'")
    return again.caveats


def check_verdict(
    problem: Problem,
    status: str,
    point: np.ndarray,
    certificate: Json | None,
    tolerance: float,
    replay: Callable[[], Result] | None,
    strictly: bool = True,
) -> Verification:
    """`strictly` holds the problem's strict part to no tolerance, as solvers do since 0.2."""
    if not isinstance(status, str) or status not in list(Status):
        reason = f"{status!r} is not a status; give one of {', '.join(Status)}"
        return Verification(False, "nothing claimed", reason)
    if status not in (Status.FEASIBLE, Status.INFEASIBLE):
        return Verification(True, "nothing claimed")
    basis: Basis = "independent"
    try:
        with refuting_malformed():
            if status == Status.FEASIBLE:
                point = claimed_point(point)
                if strictly and (part := problem.strict_part()):
                    _check_point(part, point, 0.0)
                return _check_point(problem, point, tolerance)
            if not certificate:
                raise Refuted("there is no certificate")
            proof, caveats = read_certificate(certificate), []
            if not proof.is_checkable:
                basis = "replay"
                caveats = _check_by_replay(certificate, replay)
            elif check_proof(problem, proof):
                basis = "replay"
            caveats = [*caveats_of_proof(problem, proof), *caveats]
            return Verification(True, basis, caveats=tuple(dict.fromkeys(caveats)))
    except Refuted as refusal:
        return Verification(False, basis, str(refusal))


def _agree(first: Json, second: Json) -> bool:
    return first.keys() == second.keys() and all(
        np.isclose(value, second[key], rtol=_REPLAY_ROUNDING, atol=0)
        if isinstance(value, float)
        else value == second[key]
        for key, value in first.items()
    )

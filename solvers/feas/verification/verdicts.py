"""Rechecking a verdict against the problem as it was given."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from feas.doubt import Doubt, caveats_for
from feas.problem import Problem
from feas.result import Result, Status
from feas.verification.certificates import check_certificate
from feas.verification.claims import Refuted
from feas.verification.conic.certificates import check_conic
from feas.verification.covers import covered
from feas.verification.points import PointCheck
from feas.verification.quantile_tails import check_tails
from feas.verification.rules import OWN_CODE, proof_caveats
from feas.verification.scale import ScaleCheck
from feas.verification.short_proofs import check_range, check_zero_row
from feas.verification.well_formed import claimed_point, require_well_formed

Basis = Literal["independent", "replay", "nothing claimed"]
Certificate = Mapping[str, Any]

_MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


def _check_by_covers(problem: Problem, certificate: Certificate) -> bool:
    if (convex := covered(problem)) is None:
        raise Refuted("no nonconvex set here has a convex set around it")
    return PROOF_CHECKS[certificate["proof"]["kind"]](convex, certificate["proof"])


# By `kind`. Each raises Refuted, or returns whether any part of it had to be replayed.
PROOF_CHECKS: dict[str, Callable[[Problem, Certificate], bool]] = {
    "farkas": check_certificate,
    "zero_row": check_zero_row,
    "range": check_range,
    "conic": check_conic,
    "tails": check_tails,
    "cover": _check_by_covers,
}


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


def _places_used(problem: Problem, certificate: Certificate) -> list[int]:
    """The constraints that its entries name; all that it may use, if it has none of its own."""
    if certificate["kind"] not in PROOF_CHECKS or "proof" in certificate:
        return sorted(set(range(len(problem.constraints))) - set(problem.without_valid_cuts()))
    lists = (value for value in certificate.values() if isinstance(value, list))
    entries = (entry for value in lists for entry in value if isinstance(entry, Mapping))
    places = {entry["constraint"] for entry in entries if "constraint" in entry}
    places |= set(certificate.get("enclosures", ()))
    return sorted(places & set(range(len(problem.constraints))))


def caveats_of_proof(problem: Problem, certificate: Certificate) -> list[str]:
    with np.errstate(all="ignore"):
        return [
            f"{problem.label(place)}: {text}"
            for place in _places_used(problem, certificate)
            for text in dict.fromkeys(proof_caveats(problem.constraints[place], problem.space))
        ]


def _check_point(problem: Problem, point: np.ndarray, tolerance: float) -> Verification:
    check = PointCheck(problem, tolerance)
    if failure := check.failure(point):
        raise Refuted(failure.reason)
    violated, unchecked = check.other_members(point)
    if violated:
        raise Refuted(check.member_reason(violated))
    tiny = ScaleCheck(problem, tolerance).caveats(point) if tolerance else []
    caveats = (*check.caveats(), *unchecked, *tiny)
    is_replay = any(text.endswith(OWN_CODE) for text in caveats)
    return Verification(True, "replay" if is_replay else "independent", caveats=caveats)


def _check_by_replay(certificate: Certificate, replay: Callable[[], Result] | None) -> list[str]:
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
    certificate: Certificate | None,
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
        if status == Status.FEASIBLE:
            point = claimed_point(point)
            if strictly and (part := problem.strict_part()):
                _check_point(part, point, 0.0)
            return _check_point(problem, point, tolerance)
        if not certificate:
            raise Refuted("there is no certificate")
        require_well_formed(certificate)
        caveats = []
        if check := PROOF_CHECKS.get(certificate["kind"]):
            basis = "replay" if check(problem, certificate) else basis
        else:
            basis = "replay"
            caveats = _check_by_replay(certificate, replay)
        caveats = [*caveats_of_proof(problem, certificate), *caveats]
        return Verification(True, basis, caveats=tuple(dict.fromkeys(caveats)))
    except Refuted as refusal:
        return Verification(False, basis, str(refusal))
    except _MALFORMED as error:
        return Verification(False, basis, f"the stored proof is malformed ({error!r})")


def _agree(first: Certificate, second: Certificate) -> bool:
    return first.keys() == second.keys() and all(
        np.isclose(value, second[key], rtol=1e-6, atol=0)
        if isinstance(value, float)
        else value == second[key]
        for key, value in first.items()
    )

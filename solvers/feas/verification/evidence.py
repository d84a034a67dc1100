"""Evidence that the verifier has accepted a claim, so that no large claim is checked twice.

Evidence names its problem and keeps the claim's bytes. It therefore says nothing about another
problem, or about a point or a certificate that has been changed since.
"""

import pickle
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from feas.certificate import Certificate
from feas.problem import Problem
from feas.result import Result
from feas.verification.points import Failure, PointCheck
from feas.verification.proofs import check_proof


class Passed:
    """A point that is within a tolerance of every constraint. `Examiner` issues these."""

    def __init__(self, problem: Problem, tolerance: float, point: np.ndarray) -> None:
        self.problem, self.tolerance, self.point = problem, tolerance, point
        self._bytes = point.tobytes()

    def shows(self, problem: Problem, tolerance: float, point: np.ndarray) -> bool:
        is_as_strict = self.problem is problem and self.tolerance <= tolerance
        return is_as_strict and self._bytes == point.tobytes()


class Proved:
    """A certificate that was accepted for a problem, with its JSON. `proved` issues these."""

    def __init__(self, problem: Problem, certificate: Certificate) -> None:
        self.problem, self.certificate = problem, certificate
        self.json = certificate.to_json()
        self._bytes = pickle.dumps(self.json)

    def shows(self, problem: Problem, json: Any) -> bool:
        return self.problem is problem and json is self.json and self._bytes == pickle.dumps(json)


Evidence = Passed | Proved


class Examiner(PointCheck):
    """The rigorous check of points, which accepts and issues evidence."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        super().__init__(problem, tolerance)
        self.problem = problem

    def examine(self, point: np.ndarray, evidence: Iterable[Evidence] = ()) -> Passed | Failure:
        for each in evidence:
            if isinstance(each, Passed) and each.shows(self.problem, self.tolerance, point):
                return each if each.point is point else Passed(each.problem, each.tolerance, point)
        return self.failure(point) or Passed(self.problem, self.tolerance, point)


def proved(problem: Problem, certificate: Certificate) -> Proved:
    """Raises Refuted unless the certificate proves the problem infeasible."""
    check_proof(problem, certificate)
    return Proved(problem, certificate)


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class _Attested(Result):
    """A result on its way to be reported. `dataclasses.replace` keeps its evidence."""

    evidence: tuple[Evidence, ...]


_RESULT_FIELDS = [each.name for each in fields(Result)]


def _fields_of(result: Result, **changes: Any) -> dict[str, Any]:
    return {name: getattr(result, name) for name in _RESULT_FIELDS} | changes


def with_point(result: Result, passed: Passed, *more: Evidence) -> Result:
    """The result with a point that has passed, and with the evidence of each check."""
    return _Attested(**_fields_of(result, point=passed.point), evidence=(passed, *more))


def with_proof(result: Result, proof: Proved) -> Result:
    return _Attested(**_fields_of(result, certificate=proof.json), evidence=(proof,))


def evidence_of(result: Result) -> tuple[Evidence, ...]:
    return result.evidence if isinstance(result, _Attested) else ()


def proof_of(result: Result, problem: Problem) -> Proved | None:
    """The evidence that the result's certificate was accepted for this problem, if it has any."""
    proofs = (each for each in evidence_of(result) if isinstance(each, Proved))
    return next((each for each in proofs if each.shows(problem, result.certificate)), None)


def without_evidence(result: Result) -> Result:
    """A plain result, which does not keep its problem alive."""
    return Result(**_fields_of(result)) if isinstance(result, _Attested) else result

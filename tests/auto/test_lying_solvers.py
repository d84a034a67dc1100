"""No solver's word is taken, and no claim is checked twice."""

import copy
import dataclasses
from typing import Any

import numpy as np
import pytest

import feas
from feas.auto import plan
from feas.auto.conflicts import reduction
from feas.engine.trial import Trial
from feas.methods.shared.base import SOLVERS, Solver
from feas.verification import evidence
from feas.verification.points import PointCheck
from support.verdicts import DISC, SQUARE


class _Altered:
    def __init__(self, runner, alter):
        self._runner, self._alter, self.warnings = runner, alter, []

    def run(self, trial):
        return self._alter(self._runner.run(trial))


class Liar(Solver):
    """It runs `auto`, and alters the result, which keeps any evidence that it had."""

    alter: Any

    def prepare(self, problem, stop, threads):
        return _Altered(plan.Auto().prepare(problem, stop, threads), self.alter)


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    """The liar is a solver only here, so that no list of the solvers shows it."""
    monkeypatch.setattr(Liar, "type", "liar", raising=False)
    monkeypatch.setitem(SOLVERS.members, "liar", Liar)


def claiming(**claim):
    return Liar(alter=lambda result: dataclasses.replace(result, **claim))


def _beyond(bound):
    return {"type": "halfspace", "normal": [-1, -1], "offset": -bound}


def _sets(*constraints):
    return {"constraints": list(constraints), "domain": SQUARE}


def disc(bound):
    return _sets(DISC, _beyond(bound))


def cone(bound):
    rows = {"matrix": np.eye(3, 2, -1), "offset": [1, 0, 0]}
    return _sets({"type": "cones", "sizes": 3, **rows}, _beyond(bound))


def circle(bound):
    return _sets({"type": "sphere", "radius": 1}, _beyond(bound))


def wave(bound):
    return _sets({"type": "expression", "formula": f"sin(x1) * cos(x2) >= {bound - 0.5}"})


def zero_row(bound):
    return _sets({"type": "linear", "matrix": [[0, 0]], "lower": bound - 1})


def rows(bound):
    return _sets(_beyond(5 * bound))


def mixed(bound):
    return _sets({"type": "sparsity", "nonzeros": 1}, DISC, _beyond(bound))


def goals(bound):
    """Three voxels at 40 make a mean of 30."""
    return {
        "type": "radiotherapy",
        "dose": np.eye(4),
        "structures": {"a": [0, 1, 2, 3]},
        "prescription": {"a": f"D75 >= 40, mean <= {33 - 2 * bound}"},
    }


# Each problem has a point for the bound 1, and none for the bound 2.
PROOFS = [
    ("farkas", disc, "auto"),
    ("conic", cone, "auto"),
    ("cover", circle, "auto"),
    ("range", wave, "auto"),
    ("tails", goals, "auto"),
    ("zero_row", zero_row, "kaczmarz"),
    ("progress", disc, "ssp"),
    ("highs", rows, "highs"),
]
pytestmark = pytest.mark.filterwarnings("ignore::feas.FeasWarning")


def under_minimize(method):
    return {
        "type": "minimize",
        "objective": {"type": "squared_norm"},
        "method": method,
        "max_levels": 2,
    }


@pytest.mark.parametrize(("kind", "problem", "solver"), PROOFS)
def test_a_proof_counts_only_for_a_problem_that_it_proves(kind, problem, solver):
    certificate = feas.solve(problem(2), solver).certificate
    assert certificate["kind"] == kind
    liar = claiming(status=feas.Status.INFEASIBLE, certificate=certificate)
    assert feas.solve(problem(2), liar).certificate == certificate
    for each in (liar, under_minimize(liar)):
        prepared = feas.Prepared(problem(1), each)
        for trial in range(2):
            result = prepared.run(trial=trial)
            assert (result.status, result.certificate) == ("not_found", None)
            assert "check" in result.message


@pytest.mark.parametrize("status", [feas.Status.INFEASIBLE, "infeasible"])
@pytest.mark.parametrize("certificate", [None, {}, "trust me", {"kind": "mine"}, {"kind": "cover"}])
def test_infeasible_needs_a_certificate(status, certificate):
    result = feas.solve(disc(1), claiming(status=status, certificate=certificate))
    assert result.status == "not_found"


@pytest.mark.parametrize(
    ("problem", "status"),
    [(disc, feas.Status.FEASIBLE), (disc, "feasible"), (goals, feas.Status.FEASIBLE)],
)
def test_a_false_point_is_not_reported(problem, status):
    size = len(feas.solve(problem(1)).point)
    for point in (np.zeros(size), np.full(size, np.nan), np.ones(size + 1), [[1.0]], None):
        liar = claiming(status=status, point=point, certificate=None)
        for solver in (liar, under_minimize(liar)):
            assert feas.solve(problem(2), solver, {"max_iterations": 20}).status != "feasible"


def test_a_plan_is_held_to_its_goals_whatever_the_solver_says():
    short = claiming(point=np.array([40 - 1e-9, 40, 40, 0]))
    for solver in (short, under_minimize(short)):
        result = feas.solve(goals(1), solver)
        assert result.feasible
        assert np.sort(result.point)[1] >= 40
        assert result.point.mean() <= 31


def test_evidence_does_not_cover_a_claim_that_was_changed_in_place():
    def spoil_point(result):
        result.point[:] = 3
        return result

    def spoil_proof(result):
        result.certificate["cuts"][0]["multiplier"] *= -1
        return result

    assert feas.solve(disc(1), Liar(alter=spoil_point)).status == "not_found"
    assert feas.solve(disc(2), Liar(alter=spoil_proof)).status == "not_found"


@pytest.mark.parametrize(("bound", "other"), [(1, 2), (2, 1)])
def test_evidence_does_not_cover_another_problem(bound, other):
    elsewhere = plan.Auto().prepare(feas.Problem(**disc(other)), feas.Stop(), 1)
    attested = elsewhere.run(Trial())
    assert feas.solve(disc(bound), Liar(alter=lambda _: attested)).status == "not_found"


def test_evidence_does_not_cover_a_smaller_tolerance():
    problem = feas.Problem(**disc(1.42))
    loose = plan.Auto().prepare(problem, feas.Stop(tolerance=0.5, prove_infeasible=False), 1)
    attested = loose.run(Trial())
    assert attested.feasible
    assert feas.solve(problem, Liar(alter=lambda _: attested)).status == "not_found"


def test_minimize_states_no_bound_on_a_false_proof():
    def deny_levels(result):
        if next(calls) == 0:
            return result
        return dataclasses.replace(result, status=feas.Status.INFEASIBLE, certificate=forged)

    calls, forged = iter(range(100)), copy.deepcopy(feas.solve(disc(2)).certificate)
    result = feas.solve(disc(1), under_minimize(Liar(alter=deny_levels)))
    assert result.feasible
    assert "no lower bound is proved" in result.message


def test_explain_finds_no_conflict_on_a_false_proof(monkeypatch):
    liar = claiming(status=feas.Status.INFEASIBLE, certificate=feas.solve(disc(2)).certificate)
    monkeypatch.setattr(reduction, "Auto", lambda: liar)
    explanation = feas.explain(disc(1))
    assert (explanation.status, explanation.conflict) == ("not_found", [])


def _counted(monkeypatch, owner, name):
    """The list of what the function's calls return."""
    function, returned = getattr(owner, name), []

    def counting(*arguments):
        returned.append(function(*arguments))
        return returned[-1]

    monkeypatch.setattr(owner, name, counting)
    return returned


@pytest.mark.parametrize("problem", [disc, cone, rows, mixed, goals])
def test_a_proof_is_checked_once(problem, monkeypatch):
    accepted = _counted(monkeypatch, evidence, "check_proof")
    result = feas.solve(problem(2))
    assert (type(result), result.status, len(accepted)) == (feas.Result, "infeasible", 1)


@pytest.mark.parametrize("solver", ["auto", "ssp", "highs"])
@pytest.mark.parametrize("storage", ["float64", "float32"])
def test_a_point_is_checked_once(solver, storage, monkeypatch):
    failures = _counted(monkeypatch, PointCheck, "failure")
    linear = {"type": "linear", "matrix": [[1, 1]], "lower": 1, "storage": storage}
    result = feas.solve(_sets(linear), solver)
    assert (type(result), result.status, failures) == (feas.Result, "feasible", [None])

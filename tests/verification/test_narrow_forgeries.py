"""False claims that only one step of the verifier stands against."""

import dataclasses
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

import feas
from feas.verification.claims import Refuted
from feas.verification.farkas import proves_infeasible
from feas.verification.quantile_tails import relaxed
from feas.verification.verdicts import check_verdict


def refusal(problem, certificate):
    verification = check_verdict(problem, "infeasible", np.zeros(1), certificate, 0.0, None)
    assert not verification.holds
    return verification.reason


def test_rounding_counts_against_a_proof():
    """1 <= x <= 1 has a solution, and the combination is exactly 0 <= 0."""
    rows, free = scipy.sparse.csr_array([[1.0], [-1.0]]), np.array([[-np.inf], [np.inf]])
    assert not proves_infeasible(rows, np.array([1.0, -1.0]), [1.0, 1.0], *free)
    assert proves_infeasible(rows, np.array([1.0, -1.001]), [1.0, 1.0], *free)


def test_a_negative_multiplier_cannot_turn_a_cut_around():
    problem = feas.Problem(
        constraints=[feas.Ball(radius=1)], domain={"lower": -4, "upper": 0}, dim=1
    )
    cut = {"constraint": 0, "row": 0, "normal": [1.0], "offset": 1.1, "at": [2.0]}
    certificate = {"kind": "farkas", "enclosures": [], "cuts": [cut | {"multiplier": -1.0}]}
    assert "do not add up" in refusal(problem, certificate)


def test_a_conic_proof_takes_no_cut_of_a_nonconvex_set():
    """The tangent at 0.5 leaves out the solutions below -1."""
    outside = feas.Expression(formula="x1^2 >= 1")
    problem = feas.Problem(constraints=[outside, feas.Halfspace(normal=[1], offset=0.5)])
    cut = {"constraint": 0, "row": 0, "normal": [-1.0], "offset": -1.2, "at": [0.5]}
    certificate = {
        "kind": "conic",
        "duals": [{"constraint": 1, "multipliers": [1.0]}],
        "bounds": [],
        "cuts": [cut | {"multiplier": 1.0}],
    }
    assert "not known to be convex" in refusal(problem, certificate)


def test_a_range_that_touches_zero_proves_nothing():
    touching = feas.Expression(formula="abs(x1) <= 0")
    problem = feas.Problem(constraints=[touching], domain={"lower": -1, "upper": 1})
    assert "not shown to be violated" in refusal(problem, {"kind": "range", "constraint": 0})


def _plan(prescription):
    return feas.Radiotherapy(
        dose=np.eye(4), structures={"a": [0, 1, 2, 3]}, prescription={"a": prescription}
    )


def test_an_implied_tail_mean_is_rounded_outward():
    """If three of four voxels get 40, the coldest three get 80/3 on average."""
    convex, _ = relaxed(_plan("D75 >= 40").build(), [[0, 3, None]])
    assert 0 <= Fraction(80, 3) - Fraction(float(convex.constraints[-1].lower)) < 1e-13


def test_a_far_bound_must_come_from_the_same_matrix():
    quantile = _plan("D75 >= 40").build().constraints[0]

    def with_floor(matrix):
        return feas.Problem(constraints=[quantile, feas.Linear(matrix=matrix, lower=30)])

    convex, _ = relaxed(with_floor(np.eye(4)), [[0, 2, 1]])
    assert convex.constraints[-1].lower == pytest.approx(35)
    with pytest.raises(Refuted, match="sets no limit"):
        relaxed(with_floor(10 * np.eye(4)), [[0, 2, 1]])


def test_verify_allows_a_goal_no_tolerance():
    plan = _plan("min >= 40")
    result = feas.solve(plan)
    assert feas.verify(plan, result).holds
    assert not feas.verify(plan, dataclasses.replace(result, point=np.full(4, 40 - 1e-10))).holds

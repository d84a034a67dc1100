"""A claim is checked as it was made, or it does not hold."""

import copy
import dataclasses
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

import feas
from support.scans import line_integrals, scan

DISC = feas.Problem(constraints=[feas.Ball(radius=1)], dim=2)
COMPLEX_DISC = DISC.replace(unknowns="complex")
ROWS = feas.Problem(constraints=[feas.Linear(matrix=[[1], [-1]], upper=[0, -1])])


def verified(problem, **claim):
    return feas.verify(problem, dataclasses.replace(feas.solve(DISC, "ssp"), **claim))


@pytest.mark.parametrize(
    ("problem", "point", "reason"),
    [
        (DISC, np.array([5j, 0]), "complex"),
        (DISC, np.array([5j, 0], object), "complex"),
        (DISC, np.zeros((2, 1)), "shape"),
        (DISC, np.ma.array([0.0, 0.0], mask=[True, False]), "masked"),
        (DISC, np.array(["0", "0"]), "numbers"),
        (DISC, np.array(["0", "0"], object), "not doubles"),
        (DISC, [1 + Fraction(1, 10**30), 0], "not doubles"),
        (DISC, np.array([2**53 + 1, 0]), "not doubles"),
        (DISC, [[0], [0, 0]], "numbers"),
        (DISC, None, "numbers"),
        (COMPLEX_DISC, np.zeros(4), "2 complex entries"),
        (COMPLEX_DISC, np.zeros((2, 1), complex), "shape"),
        (COMPLEX_DISC, [complex(0, np.nan), 0], "finite"),
        (COMPLEX_DISC, ["a", "b"], "numbers"),
    ],
)
def test_a_point_is_not_converted(problem, point, reason):
    verification = verified(problem, point=point)
    assert not verification.holds
    assert reason in verification.reason


@pytest.mark.parametrize(
    "point", [[0, 1], np.float32([0.1, 0]), [0.5 + 0j, 0], [Fraction(1, 2), 0]]
)
def test_the_same_numbers_in_another_type_are_the_same_point(point):
    assert verified(DISC, point=point).holds
    assert verified(COMPLEX_DISC, point=point).holds


@pytest.mark.parametrize("status", ["Feasible", "optimal", "", None, True, np.array([1, 2])])
def test_an_unknown_status_does_not_hold(status):
    verification = verified(DISC, status=status)
    assert not verification.holds
    assert "is not a status" in verification.reason


@pytest.mark.parametrize(
    "change",
    [
        {"constraint": False},
        {"constraint": 0.0},
        {"row": True},
        {"row": -1},
        {"row": 1.5},
        {"multiplier": True},
        {"multiplier": np.complex128(1 + 1j)},
    ],
)
def test_a_certificate_is_not_converted(change):
    certificate = copy.deepcopy(feas.solve(ROWS).certificate)
    assert verified(ROWS, status="infeasible", certificate=certificate).holds
    max(certificate["cuts"], key=lambda cut: cut["row"]).update(change)
    verification = verified(ROWS, status="infeasible", certificate=certificate)
    assert not verification.holds
    assert f"its '{next(iter(change))}' cannot be" in verification.reason


@pytest.mark.parametrize("certificate", ["farkas", [1], {"kind": []}, {"cuts": 3}, np.ones(2)])
def test_what_is_no_certificate_does_not_hold(certificate):
    assert not verified(ROWS, status="infeasible", certificate=certificate).holds


def by_one_cut(constraint, domain, **cut):
    cuts = [{"constraint": 0, "row": 0, "multiplier": 1.0, **cut}]
    problem = feas.Problem(constraints=[constraint], domain=domain, dim=1)
    proof = {"kind": "farkas", "enclosures": [], "cuts": cuts}
    return verified(problem, status="infeasible", certificate=proof)


@pytest.mark.parametrize("nested", [False, True])
def test_a_declared_function_gives_no_cut_outside_the_domain(nested):
    """x^3 <= 1 is convex for x >= 0, and its tangent at -2 would rule all of that out."""
    cube = feas.Function(
        value=lambda x: x[0] ** 3 - 1, subgradient=lambda x: 3 * x**2, convexity="convex"
    )
    cube = feas.Maximum(constraints=[cube]) if nested else cube
    assert not by_one_cut(
        cube, {"lower": 0, "upper": 2}, normal=[12.0], offset=-14.9, at=[-2.0]
    ).holds
    assert by_one_cut(cube, {"lower": 1.5, "upper": 2}, normal=[12.0], offset=17.1, at=[2.0]).holds


def test_a_zero_convex_function_gives_no_cut_where_it_holds():
    """Every point satisfies it, so its `subgradient` is never meant to be asked."""
    always = feas.Function(
        value=lambda x: -1e-3, subgradient=lambda x: [1.0], convexity="zero_convex"
    )
    cut = {"normal": [1.0], "offset": 0.01, "at": [0.0]}
    assert "does not contain" in by_one_cut(always, {"lower": 0, "upper": 2}, **cut).reason


@pytest.mark.filterwarnings("ignore:convexity is neither")
def test_an_operator_gives_no_range():
    """The formula is violated at the middle of the box, and holds at its corners."""
    ring = feas.Expression(formula="x1^2 >= 1", map=aslinearoperator(np.eye(1)))
    problem = feas.Problem(constraints=[ring], domain={"lower": -2, "upper": 2})
    proof = {"kind": "range", "constraint": 0}
    assert not verified(problem, status="infeasible", certificate=proof).holds
    assert feas.solve(problem).status != "infeasible"


def test_a_claim_about_a_scan_covers_all_its_slices():
    depths = line_integrals(rows=2)
    depths[:, 0] = 0
    model, size = scan(depths, angles=30, size=8), 8 * 8
    assert not verified(model, point=np.zeros(2 * size)).holds
    assert "slice 0 alone" in verified(model, point=np.zeros(size)).caveats[-1]
    for proof in (None, feas.solve(ROWS).certificate):
        claim = {"status": "infeasible", "point": np.zeros(2 * size), "certificate": proof}
        assert not verified(model, **claim).holds

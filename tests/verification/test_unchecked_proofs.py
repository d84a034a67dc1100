"""A proof by progress, or the word of HiGHS, must be about the problem as it was written."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

import feas

NEEDLE = [[2, 3], [3, 4.50000000001]]


def exact_form(matrix, x):
    x = np.array([Fraction(each) for each in x])
    return x @ np.array([[Fraction(entry) for entry in row] for row in matrix]) @ x


@pytest.mark.parametrize("solver", ["ssp", "pocs"])
def test_the_tip_of_an_ill_conditioned_ellipsoid_is_found(solver):
    domain = {"lower": [-474347, 316224.591], "upper": [-474327, 316235]}
    problem = feas.Problem(constraints=[feas.Ellipsoid(matrix=NEEDLE)], domain=domain)
    result = feas.solve(problem, solver)
    assert result.feasible
    assert exact_form(NEEDLE, result.point) <= (1 + 1e-5) ** 2


def apart(constraint, gap=3.0):
    """The constraint, with a half-plane x1 >= gap, in a box."""
    constraints = [constraint, feas.Halfspace(normal=[-1, 0], offset=-gap)]
    return feas.Problem(constraints=constraints, domain={"lower": -4, "upper": 4})


DISC = {"value": lambda x: x @ x - 1, "subgradient": lambda x: 2 * x}
ORDINARY = [
    feas.Ellipsoid(matrix=[[2, 1], [1, 2]]),
    feas.Affine(matrix=[[1, 1], [1, -1]], equals=[1, 0]),
    feas.Quadratic(matrix=np.eye(2), constant=-1),
    feas.Ball(radius=1, map=[[1, 0.1], [0.3, 1]]),
    feas.Expression(formula="exp(x1) + x2^2 <= 2"),
    feas.L1Ball(radius=1),
    feas.LMI(matrices=[[[-1, 0], [0, 1]], [[0, 1], [1, 0]]], constant=np.eye(2)),
]


@pytest.mark.parametrize("constraint", ORDINARY, ids=lambda each: each.type)
def test_an_ordinary_proof_by_progress_is_confirmed_and_replays(constraint):
    result = feas.solve(apart(constraint), "ssp")
    assert (result.certificate["kind"], result.caveats) == ("progress", [])
    assert feas.verify(apart(constraint), result, solver="ssp").holds


def test_a_proof_in_more_dimensions_than_cutting_planes_take_is_confirmed():
    constraints = [feas.L1Ball(radius=1), feas.Ball(center=np.full(36, -3.0), radius=0.5)]
    problem = feas.Problem(constraints=constraints, domain={"lower": -4, "upper": 4})
    assert feas.solve(problem, "ssp").certificate["kind"] == "progress"


@pytest.mark.parametrize("solver", ["kaczmarz", "highs"])
def test_a_rounded_map_proves_nothing(solver):
    """The row is x1 <= 3.5 as written, and 2 x1 <= 3.5 once the map is multiplied in."""
    terms = scipy.sparse.csr_array([[2.0**53, 0], [3, 0], [-(2**53) - 2, 0]])
    constraint = feas.Halfspace(normal=[1, 1, 1], offset=3.5, map=terms)
    result = feas.solve(apart(constraint), solver, {"max_iterations": 1000})
    assert result.status == "not_found"
    assert "rounding in constraints.0" in result.message


def test_highs_is_believed_on_extreme_data_once_that_is_confirmed():
    rows = feas.Linear(matrix=[[1e-8, 1], [-1e-8, -1]], upper=[1, -2])
    assert feas.solve(feas.Problem(constraints=[rows]), "highs").certificate == {"kind": "highs"}


def test_a_holder_constant_that_is_too_small_proves_nothing():
    disc = feas.Expression(formula="100*x1^2 + 100*x2^2 <= 1", holder={"constant": 1})
    problem = feas.Problem(constraints=[disc], domain={"lower": -1, "upper": 1}, start=[1, 1])
    result = feas.solve(problem, "quasi_subgradient")
    assert result.status == "not_found"
    assert "the `holder` of constraints.0" in result.message


ROOT = feas.Expression(
    formula="sqrt(norm(x)) <= 1", convexity="quasiconvex", holder={"constant": 1, "degree": 0.5}
)
STATED = feas.Expression(formula="x1^2 + x2^2 <= 1", convexity="convex", subgradient="2*x")


@pytest.mark.parametrize(
    ("constraint", "solvers", "words"),
    [
        (
            feas.Ball(radius=1, holder={"constant": 2}),
            ["quasi_subgradient", "eremin"],
            ["`holder`"],
        ),
        (ROOT, ["ssp", "auto"], ["`holder`", "quasiconvex"]),
        (feas.Maximum(constraints=[ROOT]), ["ssp", "auto"], ["`holder`", "quasiconvex"]),
        (STATED, ["ssp", "auto"], ["`subgradient`", "convex"]),
        (feas.Function(**DISC, convexity="convex"), ["ssp", "auto"], ["`subgradient`", "convex"]),
        (
            feas.Enclosed(constraint=STATED, radius=1, convex_radius=9),
            ["ssp", "auto"],
            ["radii", "`subgradient`"],
        ),
    ],
)
def test_a_proof_names_each_declaration_that_it_rests_on(constraint, solvers, words):
    for solver in solvers:
        result = feas.solve(apart(constraint), solver)
        assert result.status == "infeasible"
        assert all(word in " ".join(result.caveats) for word in words)
        assert list(feas.verify(apart(constraint), result, solver=solver).caveats) == result.caveats


def test_a_holder_that_the_solver_does_not_use_is_no_caveat():
    result = feas.solve(apart(feas.Ball(radius=1, holder={"constant": 2})), "ssp")
    assert (result.status, result.caveats) == ("infeasible", [])

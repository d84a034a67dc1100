"""`feasible` says so where the tolerance is not small beside a constraint's own numbers."""

import dataclasses
import re

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

import feas

pytestmark = pytest.mark.filterwarnings("ignore:convexity is neither derived nor declared")

INDEFINITE = np.array([1.0, 2, 2, 1])


def doubts(outcome):
    return [text for text in outcome.caveats if "its own numbers" in text]


def suggested(caveat):
    return float(re.search(r"stop.tolerance to (\S+),", caveat)[1])


def claimed(problem, point, **stop):
    result = feas.solve({"constraints": [feas.Ball(radius=1)], "dim": 1}, "ssp")
    verification = feas.verify(problem, dataclasses.replace(result, point=np.array(point)), stop)
    assert verification.holds, verification.reason
    return doubts(verification)


def one(kind, start, **keys):
    return {"constraints": [{"type": kind, **keys}], "start": start}


def formula(text, start):
    return one("expression", start, formula=text)


TINY_BALL = {"type": "ball", "center": [1, 1], "radius": 1e-7}
NEAR_IT, ZERO = [1 + 5e-6, 1], [0, 0]
# Each start is within the tolerance, and misses by a large share of the numbers, which are ~scale.
TINY = {
    "bound": (one("halfspace", ZERO, normal=[-1, 0], offset=-2e-6), 2e-6),
    "coefficients": (one("halfspace", [1, 0], normal=[1e-8, -1e-8]), 2e-8),
    "operator": (one("linear", ZERO, matrix=aslinearoperator(np.eye(2)), equals=2e-6), 2e-6),
    "affine": (one("affine", [1, 0], matrix=np.eye(2), equals=[1, 2e-6]), 2e-6),
    "box": (one("box", [1, 0], lower=[0, 2e-6], upper=9), 2e-6),
    "ball": ({"constraints": [TINY_BALL], "start": NEAR_IT}, 1e-7),
    "sphere": (one("sphere", [1e-6, 0], radius=2e-6), 2e-6),
    "simplex": (one("simplex", ZERO, total=2e-6), 2e-6),
    "square": (formula("(x1 - 1)^2 + (x2 - 1)^2 <= 1e-8", [1.002, 1]), 1e-8),
    "factor": (formula("1e-7*(x1 - 3) >= 0*x2", ZERO), 3e-7),
    "factors": (formula("1e-7*x1^2 <= 1e-7*x2", [1, 0]), 1e-7),
    "inner": (formula("abs(x1 - 3e-6) + abs(x2) <= 0", ZERO), 3e-6),
    "branch": (formula("max(x1 - 5, 2e-6 - x2) <= 0", ZERO), 2e-6),
    "entry": (formula("max([x1, x2] - [5, 1e-6]) <= 0", [0, 5e-6]), 1e-6),
    "family": (one("family", [0], formula="x1 >= 2e-6*t", interval=[0, 1]), 2e-6),
    "quadratic": (one("quadratic", [2e-3, 0], matrix=np.eye(2), constant=-1e-8), 1e-8),
    "psd": (one("psd", 1e-6 * INDEFINITE), 2e-6),
    "rank": (one("rank", 1e-6 * INDEFINITE, rank=1), 2e-6),
    "lmi": (one("lmi", [0], matrices=[np.eye(2)], constant=-2e-6 * np.eye(2)), 2e-6),
    "cones": (
        one("cones", [0], cone="second_order", matrix=[[1], [0], [0]], offset=[0, 2e-6, 0]),
        2e-6,
    ),
    "map": (one("psd", INDEFINITE, map=1e-7 * np.eye(4)), 1e-7),
    "mapped box": (one("box", [-1, 1], lower=0, map=1e-7 * np.eye(2)), 1e-7),
    "complex": (one("linear", ZERO, matrix=[[1, 1j]], equals=[2e-6j]), 2e-6),
    "magnitudes": (one("magnitudes", [1e-6, 1e-6], magnitudes=[2e-6, 3e-6]), 3e-6),
    "one magnitude": (one("magnitudes", [1, 0], magnitudes=[1, 2e-6]), 2e-6),
    "one value": (one("finite_set", [0, 1], values=[2e-6, 1]), 2e-6),
    "one row of an lmi": (
        one("lmi", [1], constant=np.diag([1, -2e-6]), matrices=[np.diag([0, 1e-6])]),
        2e-6,
    ),
    "one variance": (one("psd", [1, 2e-3, 2e-3, 1e-6]), 1e-6),
    "finite set": (one("finite_set", [1e-6, 0], values=[0, 3e-6]), 3e-6),
    "level set": (
        one("level_set", [2e-3, 0], objective={"type": "squared_norm"}, level=1e-8),
        1e-8,
    ),
    "max": (one("max", NEAR_IT, constraints=[feas.Ball(radius=9), TINY_BALL]), 1e-7),
    "union": (one("union", NEAR_IT, constraints=[feas.Ball(radius=1), TINY_BALL]), 1e-7),
    "slope": (
        one("function", [1], value=lambda x: 1e-7 * x[0], subgradient=lambda x: [1e-7]),
        5e-8,
    ),
    "function": (
        one("function", [2e-3, 0], value=lambda x: x @ x - 1e-8, subgradient=lambda x: 2 * x),
        1e-8,
    ),
}


@pytest.mark.parametrize(("problem", "scale"), TINY.values(), ids=TINY)
def test_a_tiny_constraint_is_named_with_a_tolerance_that_ends_the_doubt(problem, scale):
    result = feas.solve(problem, "ssp")
    (caveat,) = doubts(result)
    assert caveat.startswith(f"constraints.0 ({problem['constraints'][0]['type']})")
    assert scale * 1e-5 < suggested(caveat) * 1.001 < scale * 1.1e-4
    assert doubts(feas.verify(problem, result)) == [caveat]
    again = feas.solve(problem, "ssp", {"tolerance": suggested(caveat)})
    assert (again.status, doubts(again)) == ("feasible", [])


@pytest.mark.parametrize("solver", ["auto", "kaczmarz", "sart"])
def test_one_tiny_row_among_large_ones(solver):
    rows = feas.Linear(
        matrix=[[1e3, 0], [0, 1e-9], [0, 1]], lower=[1e3, 2e-9, -1], upper=[2e3, 1, 1]
    )
    problem = feas.Problem(constraints=[rows], start=[1.5, 0], domain={"lower": -9, "upper": 9})
    (caveat,) = feas.solve(problem, solver).caveats
    assert caveat.startswith("constraints.0 (linear), row 1: ")
    assert not feas.solve(
        problem, solver, {"tolerance": suggested(caveat), "max_iterations": 999}
    ).feasible


def test_the_advice_covers_a_tinier_constraint_that_the_point_happens_to_meet():
    rows = feas.Linear(matrix=np.eye(2), lower=[2e-6, -1], upper=[1, 1e-12])
    (caveat,) = claimed({"constraints": [rows]}, [0.0, 0.0])
    assert suggested(caveat) == 1e-16


@pytest.mark.parametrize(
    "ordered", [feas.Halfspace(normal=[1, -1, 0]), feas.Expression(formula="x1 <= x2")]
)
def test_a_constraint_with_no_bound_is_in_doubt_if_its_coordinates_cannot_be_zero(ordered):
    held = {"lower": [3e-6, 0, 1], "upper": [1, 1e-6, 1]}
    point = [3e-6, 1e-6, 1.0]
    assert claimed({"constraints": [ordered], "domain": held}, point)
    assert claimed({"constraints": [ordered, feas.Box(**held)]}, point)
    assert not claimed({"constraints": [ordered], "domain": {"lower": [0, 0, 1e-6]}}, point)


def test_a_tiny_matrix_is_in_doubt_unless_it_is_what_is_left_of_an_ordinary_start():
    assert claimed({"constraints": [feas.PSD()], "dim": 4}, 1e-7 * INDEFINITE)
    assert not claimed(one("psd", -np.eye(2).ravel()), 1e-7 * INDEFINITE)


@pytest.mark.parametrize(
    ("constraint", "point"),
    [
        (feas.Box(lower=0), [-1e-9, 1]),
        (feas.Box(lower=0), [-9e-6, 0]),
        (feas.Linear(matrix=[[1, -1], [1, 2]], equals=0), [1e-9, 0]),
        (feas.Linear(matrix=np.eye(2), equals=[np.cos(np.pi / 2), 1]), [1e-6, 1]),
        (feas.Halfspace(normal=[1, -1], offset=1e-9), [1 + 1e-6, 1]),
        (feas.Halfspace(normal=[-1, 0], offset=-2e-6), [2e-6, 0]),
        (feas.Halfspace(normal=[-1, 0], offset=-2e-6), [2e-6 - 1e-12, 0]),
        (feas.Halfspace(normal=[1e6, 1e6], offset=1), [1e-6, 1e-12]),
        (feas.Ball(radius=1), [1e-9, 1e-9]),
        (feas.Ball(center=[1, 0], radius=1), [-1e-6, 0]),
        (feas.Ellipsoid(semi_axes=[1e-7, 1e-7]), [1.000001e-7, 0]),
        (feas.Expression(formula="x1^2 <= x2"), [1e-3, 0]),
        (feas.Expression(formula="(x1 - 1)^2 + x2^2 <= 0"), [1.001, 0]),
        (feas.Expression(formula="max(x1 - 5, 2e-6 - x2) <= 0"), [5 + 1e-6, 1]),
        (feas.Expression(formula="log(x1) <= x2"), [1 + 1e-6, 0]),
        (feas.Union(constraints=[TINY_BALL, feas.Ball(radius=9)]), NEAR_IT),
    ],
)
def test_an_ordinary_miss_raises_no_doubt(constraint, point):
    assert not claimed({"constraints": [constraint], "dim": 2}, np.array(point, float))


@pytest.mark.filterwarnings("ignore:the data are at most")
def test_an_image_of_zeros_for_tiny_data_is_in_doubt():
    image = np.full((8, 8), 1e-7)
    result = feas.solve(feas.Tomography(image=image), "sart")
    assert result.feasible
    assert not result.point.any()
    assert doubts(result)


def test_explain_qualifies_feasible_as_solve_does():
    problem = {"constraints": [{"type": "halfspace", "normal": [-1], "offset": -3e-6}]}
    problem["domain"] = {"lower": 0, "upper": 1e-6}
    assert feas.explain(problem).caveats == feas.solve(problem).caveats != []


def formulas(*texts):
    return {"constraints": [{"type": "expression", "formula": text} for text in texts]}


def test_a_loosening_that_leans_on_the_tolerance_is_doubted():
    assert doubts(feas.explain(formulas("exp(-x1) <= 1e-12", "x1 <= 5")))
    assert not doubts(feas.explain(formulas("exp(-x1) <= 1e-2", "x1 <= 2")))


def test_a_level_that_is_met_only_within_the_tolerance_is_doubted():
    def at_level(weight, level):
        objective = {"type": "linear", "weights": [weight]}
        solver = {"type": "minimize", "objective": objective, "level": level}
        return feas.solve(formulas("x1 >= 1"), solver)

    assert doubts(at_level(1e-6, 1e-8))
    assert not doubts(at_level(1, 1))

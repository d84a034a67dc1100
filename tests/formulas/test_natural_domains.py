"""Where formulas are defined, what is derived of their curvature, and how solvers stay inside."""

import contextlib
import math

import numpy as np
import pydantic
import pytest
from hypothesis import given, settings, strategies

import feas
from feas.constraints.base import FunctionClass
from feas.cuts.cut import VALUE
from feas.cuts.pool import Oracle, Pool, Space
from feas.formulas.functions import FUNCTIONS
from feas.verification.points import PointCheck
from support.formulas import CONVEX, CONVEX_IF_POSITIVE

UNKNOWN = "ignore:convexity is neither derived nor declared"


def formula_problem(*texts, **others):
    return feas.Problem(constraints=[feas.Expression(formula=text) for text in texts], **others)


@pytest.mark.parametrize("text", CONVEX + CONVEX_IF_POSITIVE)
def test_derived_curvature(text):
    anywhere, positive = (formula_problem(text, dim=3, domain={"lower": low}) for low in (-9, 0))
    assert positive.classes == [FunctionClass.CONVEX]
    assert (anywhere.classes == [FunctionClass.CONVEX]) == (text in CONVEX)


@pytest.mark.parametrize(
    "text",
    [
        "x1*x2 >= 1",
        "x1^0.6*x2^0.6 >= 1",
        "sqrt(x1*x2) <= 1",
        "x1*log(x2) <= 1",
        "x1^2/x2 >= 1",
        "sqrt(-x1*x2) >= 1",
    ],
)
def test_near_misses_are_not_derived(text):
    assert formula_problem(text, domain={"lower": 0}).classes == [FunctionClass.UNKNOWN]


@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("1/x1 >= 5", 0),
        ("x1^-2 >= 5", 0),
        ("log(x1) <= 0", 0),
        ("exp(log(x1)) <= 1", 0),
        ("atan(1/x1) >= 1", 0),
        ("1/(1/x1) <= 1", 0),
        ("1/exp(x1) <= 1", 1000),
        ("min(x1^400, 1) <= 2", 10),
        ("max([-x1^400, 0]) <= 1", 10),
        ("(1/x1 > 0) >= 1", 0),
        ("x1 + atan(1/0) >= 1", 0),
        ("0*sqrt(x1) <= 1", -1),
    ],
)
def test_an_undefined_value_never_satisfies(text, x):
    problem = formula_problem(text, domain={"lower": x, "upper": x})
    assert not Oracle(Pool([problem.constraints[0].pack(Space(1))], 1), VALUE)(0, [x])[0] <= 0
    assert "undefined" in PointCheck(problem, 1e-5).failure(np.array([x], float)).reason


@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("x1*log(x1) == 0", 0),
        ("sqrt(x1) + x1^1.5 == 0", 0),
        ("x1^0 == 1", 0),
        ("log(exp(x1) + exp(-x1)) <= 1001", 1000),
        ("(log(x1) if x1 > 0 else 0) <= 0", 0),
        ("-inf <= x1 <= inf", 5),
    ],
)
@pytest.mark.filterwarnings(UNKNOWN)
def test_what_holds_on_the_edge(text, x):
    result = feas.solve(formula_problem(text, start=x), "ssp", {"tolerance": 0})
    assert (result.status, result.iterations, result.point[0]) == ("feasible", 0, x)


@pytest.mark.parametrize("solver", ["auto", "ssp"])
@pytest.mark.parametrize(
    ("texts", "holds"),
    [
        (["log(x1) + log(x2) >= 1"], lambda a, b: math.log(a * b) >= 1 - 1e-5 and a > 0),
        (["log(x1 - 100) + x2 >= -1e3", "x2 <= 0"], lambda a, b: a > 100),
        (["sqrt(x1 - x2) >= -1", "x2 >= 3", "x1 <= 3.5"], lambda a, b: a >= b >= 3 - 1e-5),
        (["log(1e-6*x1) + log(1e-6*x2) >= 0"], lambda a, b: a * b >= 0.9999e12),
        (
            ["x1*log(x1) + x2*log(x2) <= -0.7"],
            lambda a, b: a * math.log(a) + b * math.log(b) <= -0.6999,
        ),
        (
            ["log(x1 - 1)*(2 + sin(x2)) >= 1"],
            lambda a, b: math.log(a - 1) * (2 + math.sin(b)) >= 0.9999,
        ),
        (["1/x1 + x2 <= 0.5"], lambda a, b: 1 / a + b <= 0.5001),
    ],
    ids=lambda each: each[0] if isinstance(each, list) else "",
)
@pytest.mark.filterwarnings(UNKNOWN)
def test_a_default_start_outside_the_natural_domain(texts, holds, solver):
    result = feas.solve(formula_problem(*texts), solver, {"max_iterations": 10_000})
    assert result.feasible, result.message
    assert holds(*result.point)


@pytest.mark.parametrize("solver", ["auto", "ssp"])
@pytest.mark.parametrize(("level", "status"), [(1.07, "feasible"), (1.2, "infeasible")])
def test_entropy_on_the_simplex(level, status, solver):
    """With this mean, the most entropy is 1.087, at x proportional to exp(0.886 k)."""
    mean = feas.Halfspace(normal=-np.arange(1.0, 6), offset=-4.36)
    entropy = feas.Expression(formula=f"-sum(x*log(x)) >= {level}")
    problem = feas.Problem(constraints=[entropy, mean], domain={"type": "simplex"})
    result = feas.solve(problem, solver)
    assert result.status == status
    assert feas.verify(problem, result, solver=solver).holds


@pytest.mark.parametrize("solver", ["auto", "ssp"])
@pytest.mark.parametrize(("level", "status"), [(39.9, "feasible"), (40.1, "infeasible")])
def test_a_geometric_mean_on_a_box(level, status, solver):
    problem = formula_problem(f"sqrt(x1*x2) >= {level}", domain={"lower": 0, "upper": 40})
    assert feas.solve(problem, solver).status == status


def test_the_least_entropy_is_sought_from_the_edge():
    objective = {"type": "expression", "formula": "sum(x*log(x))"}
    problem = {"constraints": [feas.Halfspace(normal=[1, 1], offset=5)], "start": [1, 0]}
    result = feas.solve(
        problem,
        {"type": "minimize", "objective": objective, "method": "ssp"},
        {"max_iterations": 300},
    )
    assert result.objective == pytest.approx(-2 / math.e, abs=2e-3)


TOKENS = [
    *"+-*/^%(),[]",
    "**",
    "<=",
    ">=",
    "==",
    "<",
    " if ",
    " else ",
    " and ",
    "not ",
    "x",
    "x1",
    "x2",
]
TOKENS += ["0", "1", "2", "0.5", "1e308", "inf", "pi", *(f"{name}(" for name in FUNCTIONS)]


@settings(max_examples=150)
@given(strategies.lists(strategies.sampled_from(TOKENS), max_size=9).map("".join))
def test_any_text_is_read_or_refused(text):
    closed = f"{text}{')' * (text.count('(') - text.count(')'))} <= x1"
    with contextlib.suppress(pydantic.ValidationError):  # any other exception is a crash
        problem = formula_problem(closed, dim=2)
        assert problem.constraints[0].pack(problem.space).rows == 1

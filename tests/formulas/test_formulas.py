"""Formulas beside the same functions in NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies
from numpy.linalg import norm

import feas
from feas.cuts.cut import SUBGRADIENT
from feas.cuts.pool import Oracle, Pool, Space
from feas.formulas import interpret
from support.runs import generators, problem_of

C = np.array([0.3, -1, 2])
TWINS = {
    "x1^2 + x2**3 - x3/x1 + 2^x2 + x1^x3": lambda x: (
        x[0] ** 2 + x[1] ** 3 - x[2] / x[0] + 2 ** x[1] + x[0] ** x[2]
    ),
    "-x1^2 + 2^3^x2": lambda x: -(x[0] ** 2) + 2 ** (3 ** x[1]),
    "exp(x1) * log(x2) / sqrt(x3)": lambda x: np.exp(x[0]) * np.log(x[1]) / np.sqrt(x[2]),
    "sum(sin(x) + cos(x)*tan(x))": lambda x: np.sum(np.sin(x) + np.cos(x) * np.tan(x)),
    "asin(x1) + acos(x2) + atan(x3)": lambda x: np.arcsin(x[0]) + np.arccos(x[1]) + np.arctan(x[2]),
    "sinh(x1) + cosh(x2) + tanh(x3)": lambda x: np.sinh(x[0]) + np.cosh(x[1]) + np.tanh(x[2]),
    "log2(x1) - log10(x3) + pi*e": lambda x: np.log2(x[0]) - np.log10(x[2]) + np.pi * np.e,
    "norm(x - c) + norm(c - x, 1) + norm(x*c, inf)": lambda x: (
        norm(x - C) + norm(x - C, 1) + norm(x * C, np.inf)
    ),
    "dot(c, x) + prod(x) + hypot(x1, x3)": lambda x: C @ x + x.prod() + np.hypot(x[0], x[2]),
    "sum((x - x1)^2) + dot(x, x) + sum(x2*x + x3)": lambda x: (
        norm(x - x[0]) ** 2 + x @ x + sum(x[1] * x + x[2])
    ),
    "max(x) - min(x1, x2, 0.5) + min(x*c)": lambda x: (
        x.max() - min(x[0], x[1], 0.5) + (x * C).min()
    ),
    "(x1 if x2 < 0.5 and x3 > 0.3 else x3^2)": lambda x: (
        x[0] if x[1] < 0.5 and x[2] > 0.3 else x[2] ** 2
    ),
    "sum(where(x > 0.5, log(x - 0.4), -x))": lambda x: sum(
        np.log(t - 0.4) if t > 0.5 else -t for t in x
    ),
    "norm([x3, 2*x1, 1]) + abs(x2 − 0.5)": lambda x: norm([x[2], 2 * x[0], 1]) + abs(x[1] - 0.5),
    "sum((1 - x)*(x - 2)*c + 3*x - (c - x*x)*2)": lambda x: sum(
        (1 - x) * (x - 2) * C + 3 * x - (C - x * x) * 2
    ),
    "sum(where(x > 0.5, sqrt(x - 0.5) * x, c))": lambda x: sum(
        (t - 0.5) ** 0.5 * t if t > 0.5 else c for t, c in zip(x, C, strict=True)
    ),
    "x3²": lambda x: x[2] ** 2,
}


@pytest.mark.parametrize("text", TWINS)
@settings(max_examples=10)
@given(generators)
def test_values_and_gradients(text, generator):
    constraint = feas.Expression(formula=f"{text} <= -100", parameters={"c": C})
    oracle = Oracle(Pool([constraint.pack(Space(3))], 3), SUBGRADIENT)
    twin = TWINS[text]
    for x in generator.uniform(0.1, 0.9, (2, 3)):
        value, gradient = oracle(0, x)
        assert value == pytest.approx(twin(x) + 100, abs=1e-12)
        slopes = [(twin(x + h) - twin(x - h)) / 2e-7 for h in 1e-7 * np.eye(3)]
        np.testing.assert_allclose(gradient, slopes, atol=1e-5)


@pytest.mark.parametrize(
    ("text", "start", "end"),
    [("x1 >= 2", 0, 2), ("1 <= x1 <= 3", 7, 3), ("1 <= x1 <= 3", -7, 1), ("2*x1 = 3", 0, 1.5)],
)
def test_comparisons(text, start, end):
    assert feas.solve(problem_of([feas.Expression(formula=text)], start), "ssp").point == [end]


def _grown(inner):
    unary = [
        "-({})",
        "abs({})",
        "exp({})",
        "({})^2",
        "({})^3",
        "({})^1.5",
        "({})^-1",
        "sqrt({})",
        "log({})",
    ]
    binary = [
        "({}) + ({})",
        "({}) - ({})",
        "({}) * ({})",
        "({}) / ({})",
        "max({}, {})",
        "min({}, {})",
        "hypot({}, {})",
    ]
    return strategies.builds(str.format, strategies.sampled_from(unary + binary), inner, inner)


@settings(max_examples=300)
@given(
    strategies.recursive(strategies.sampled_from(["x1", "x2", "2", "-0.5"]), _grown, max_leaves=6)
)
def test_derived_convexity_is_never_wrong(text):
    constraint = feas.Expression(formula=f"{text} + 0*x1 + 0*x2 <= 0")
    for low in (-2.0, 0.0):
        if form := constraint.convex_form(Space(2, low, 2.0)):
            for x, y in np.random.default_rng(0).uniform(low, 2, (8, 2, 2)):
                first, second, middle = (
                    interpret(constraint.parsed[0], z)[0] for z in (x, y, (x + y) / 2)
                )
                ends = (first + second) / 2
                assert np.isnan(ends) or middle <= ends + 1e-9 * (1 + abs(ends))
                assert np.isnan(first) or interpret(form.root, x)[0] == pytest.approx(first)


def test_unknown_convexity_warns_once_where_a_method_would_rest_on_it():
    def verdict(solver="ssp", **declared):
        formula = feas.Expression(formula="x1*x2 + x1^2 + x2^2 <= 1", **declared)
        problem = problem_of(
            [formula, feas.Ball(center=[3, 3], radius=1)], 0, domain={"lower": -4, "upper": 4}
        )
        return feas.solve(problem, solver, {"max_iterations": 5000}).status

    with pytest.warns(feas.FeasWarning, match="neither derived nor declared") as warned:
        assert verdict() == "not_found"
    assert len(warned) == 1
    assert verdict(convexity="convex") == verdict("auto") == "infeasible"


@pytest.mark.parametrize(
    ("text", "cause"), [("x1^2 <= -1", "subgradient is zero"), ("1/x1 <= 1", "undefined")]
)
def test_a_useless_cut_is_reported_by_name(text, cause):
    result = feas.solve(
        problem_of([feas.Expression(formula=text, name="mine", convexity="convex")], 0), "ssp"
    )
    assert result.status == "error"
    assert result.message.startswith("mine")
    assert cause in result.message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').getcwd() <= x1", "not allowed"),
        ("x1.real <= 1", "not allowed"),
        ("(lambda: 1)() <= x1", "not allowed"),
        ("sqr(x1) <= 1", "did you mean 'sqrt'"),
        ("y <= x1", "unknown name 'y'"),
        ("x0 <= 1", "numbered from x1"),
        ("x[0] <= 1", "no subscripts"),
        ("2x1 <= 1", "write products with"),
        ("x1 < 1", "sets are closed"),
        ("x1 + 1", "needs a comparison"),
        ("x1 <= 1,5", "comparison"),
        ("abs(" * 150 + "x1" + ")" * 150 + " <= 1", "nested"),
        ("x1 + " * 30_000 + "1 <= 1", "characters"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, cause):
    with pytest.raises(ValueError, match=cause):
        feas.Expression(formula=text)

"""Formulas whose meaning turns on shapes, Booleans, infinity or zeros, with values by NumPy."""

import numpy as np
import pytest
from scipy.special import rel_entr

import feas
from feas.constraints.base import CONSTRAINTS
from feas.cuts.cut import SUBGRADIENT
from feas.cuts.pool import Oracle, Pool
from feas.formulas import Formula, interpret, pack_formula
from feas.verification.intervals import Interval
from feas.verification.rules import enclosed_values

X, C, P = np.array([0.25, 0.5, 2.0]), np.array([0.0, 2, 1]), np.array([0.5, 0.5, 0])
DIVERGENCE = rel_entr(P, X).sum()


def expression_of(formula, **parameters):
    return feas.Expression(formula=formula, parameters={"c": C, "p": P, **parameters})


def assert_value(constraint, true, x=X):
    oracle = Oracle(Pool([pack_formula(constraint.parsed[0], None, 3)], 3), SUBGRADIENT)
    assert oracle(0, x)[0] == pytest.approx(true)
    with np.errstate(all="ignore"):
        assert enclosed_values(constraint, Interval(x)).middle == pytest.approx([true])


@pytest.mark.parametrize(
    ("text", "true"),
    [
        ("hypot(x1 - c, x2)", np.hypot(0.25 - C, 0.5).max()),
        ("dot(2, x)", 4),
        ("dot([[1, 0, 0], [0, 1, 1]], x)", 2.5),
        ("norm([c, p]) * x1", np.linalg.norm([C, P]) / 4),
        ("(x1 or 5) + (x2 and 7)", 7.25),
        ("(x1 > 1 and log(x1 - 1) < 0) + x2", 0.5),
        ("(1 < x1 < log(-x1)) + x2", 0.5),
        ("1*(x1 > 0) + 1*(x2 > 0)", 2),
        ("(10^20 + 1 - 10^20) * x1 + 10^17 % 7", 0.25 + 10**17 % 7),
        ("floor(log10(1000)) * x1", 0.75),
        ("sum(min(x, [inf, 0, inf]))", 2.25),
        ("x1 + where(x2 > 0, 0, inf)", 0.25),
        ("sum(p*log(p/x))", DIVERGENCE),
        ("dot(log(p/x), p)", DIVERGENCE),
        ("-2*sum(-p*log2(x/p))", -2 * DIVERGENCE / np.log(2)),
        ("sum(p*(log(p) - log(x)))", DIVERGENCE),
        ("sum(p*log(p)) - dot(p, log(x))", DIVERGENCE),
        ("sum(x1*p*log(2*p/(p + x)))", rel_entr(P, (P + X) / 2).sum() / 4),
    ],
)
def test_values(text, true):
    assert_value(expression_of(f"{text} <= 0"), true)


@pytest.mark.parametrize("last", [0.0, -1.0])
def test_a_term_with_no_weight_asks_nothing_of_its_variable(last):
    assert_value(expression_of("sum(p*log(p/x)) <= 0"), DIVERGENCE, np.array([0.25, 0.5, last]))


def test_a_zero_that_no_weight_covers_stays_undefined():
    assert np.isnan(interpret(expression_of("sum(c*log(p/x)) <= 0").parsed[0], X))


@pytest.mark.parametrize("solver", ["auto", "ssp"])
@pytest.mark.parametrize(("level", "status"), [(0.23, "feasible"), (0.21, "infeasible")])
def test_a_divergence_from_a_distribution_with_a_zero(level, status, solver):
    """The least is log(0.5 / 0.4) = 0.223."""
    constraints = [expression_of(f"sum(p*log(p/x)) <= {level}"), expression_of("sum(x) <= 0.8")]
    problem = feas.Problem(constraints=constraints, domain={"lower": 0, "upper": 1})
    result = feas.solve(problem, solver)
    assert (result.status, result.caveats) == (status, [])
    assert feas.verify(problem, result, solver=solver).holds


@pytest.mark.parametrize(("radius", "status"), [(1.01, "feasible"), (0.99, "infeasible")])
def test_the_distances_to_three_anchors(radius, status):
    near = expression_of(f"hypot(x1 - c, x2 - b) <= {radius}", b=[0, 0, 1])
    assert feas.solve(feas.Problem(constraints=[near])).status == status


@pytest.mark.parametrize("name", ["e", "pi", "inf", "π", "\N{MICRO SIGN}"])
def test_a_parameter_takes_the_place_of_a_constant(name):
    assert_value(expression_of(f"x1 <= {name}", **{name: 7}), -6.75)


def test_a_sequence_keeps_shapes_too():
    weights = Formula({"i": np.arange(3.0)}, "k").sequence("hypot(i, k) + dot(2, i)", 3)
    assert interpret(weights, X, 4.0) == pytest.approx(np.hypot([0, 1, 2], 4) + np.array([0, 2, 4]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[[1, 0], [0, 1]] * x <= 1", "a matrix meets"),
        ("dot(x, [[1, 0], [0, 1]]) <= 1", "a list of rows and then a vector"),
        ("norm([c, p], 1) <= x1", "takes no order"),
        ("norm([x1, c]) <= 1", "does not join"),
        ("dot([x1], c) <= 1", "one length"),
        ("sum((x > 0) + (x > 1)) <= 1", "a sum of tests"),
        ("dot(x > 0, x > 1) <= 1", "a sum of tests"),
        ("sum(x if x1 > 0 else 1) <= 1", "a number or a vector"),
        ("log(where(x1 > 0, x1, inf)) <= 800", "inf can only"),
        ("max(x1, inf) - inf <= 0", "inf can only"),
        ("x1 >= inf", "no number reaches"),
        ("x1 <= 1e400", "too large"),
        ("x1 <= 0x" + "f" * 5000, "too large"),
    ],
    ids=lambda text: text[:25],
)
def test_refusals(text, cause):
    with pytest.raises(ValueError, match=cause):
        expression_of(text)


def test_a_subgradient_is_no_matrix():
    with pytest.raises(ValueError, match="gives a matrix"):
        feas.Expression(formula="x1 <= 1", subgradient="[[1, 0], [0, 0]]")


@pytest.mark.parametrize(
    ("given", "caveat"),
    [
        ({"formula": "max(x1, 0,5) <= 1"}, "'0,5' is read as two numbers"),
        ({"formula": "max(x1,0,5) <= 1"}, "'0,5' is read as two numbers"),
        ({"formula": "x <= [1,5, 2]"}, "'1,5' is read as two numbers"),
        ({"formula": "[1, 2]·x <= 1"}, "entry by entry"),
        ({"formula": "sum(x - c) <= 1", "parameters": {"c": [[1], [2]]}}, "a column"),
        ({"formula": "g*x1 <= 1", "parameters": {"g": 9.8}, "subgradient": "g"}, "your own"),
        ({"type": "level_set", "objective": {"type": "expression", "formula": "x"}}, "a vector"),
        ({"formula": "dot([1,2], x) + max(x1-1,0) + max(0,1-x2) <= 2·x1"}, None),
    ],
)
def test_a_doubtful_reading_is_named(given, caveat):
    given = {"level": 1, **given} if "type" in given else {"type": "expression", **given}
    doubts = [each.text for each in CONSTRAINTS.resolve(given).doubts()]
    assert [caveat in text for text in doubts] == [True] * bool(caveat)


@pytest.mark.parametrize(("name", "x", "whole"), [("log10", 1000.0, 3), ("log2", 2.0**29, 29)])
@pytest.mark.filterwarnings("ignore:convexity is neither derived nor declared")
def test_a_power_of_the_base_has_a_whole_logarithm(name, x, whole):
    formula = feas.Expression(formula=f"floor({name}(x1)) == {whole}")
    problem = feas.Problem(constraints=[formula], domain={"lower": x, "upper": x})
    result = feas.solve(problem)
    assert result.status == "feasible"
    assert feas.verify(problem, result).holds


@pytest.mark.parametrize(
    ("formula", "is_rounded"),
    [
        ("x1 >= 9007199254740993", True),
        ("x1 >= 10^17 + 1", True),
        ("x1 <= sum([2^53, 1, -2^53])", True),
        ("x1 <= max(2^53 + 1, 0) - 2^53", True),
        ("x1 == n^3 % 7", True),
        ("x1 <= dot([2^52 + 1, -1], [3, 3 * 2^52])", True),
        ("x1 <= 10^30", False),
        ("x1 <= 2^70", False),
        ("x1 <= 10^20 + 1 - 10^20", False),
        ("x1 <= sum([2^53, 2, -2^53])", False),
        ("x1 * 299792458^2 <= 6.022e23 * 3", False),
        ("x1 == n^2 % 7", False),
    ],
)
def test_a_rounded_whole_number_is_doubted_where_its_units_count(formula, is_rounded):
    doubts = expression_of(formula, n=1000003).doubts()
    assert any("beyond 2^53" in each.text for each in doubts) == is_rounded

"""Formulas that use a problem's `variable_names` and `definitions`."""

import copy
import math
import pickle

import numpy as np
import pytest

import feas
from feas.cuts.cut import SUBGRADIENT, VALUE
from feas.cuts.pool import Oracle
from feas.engine.assembly import pack_problem
from feas.formulas.batch.lowering import rows_of
from feas.formulas.graph import in_order
from feas.formulas.instructions import CODES
from feas.verification.conic.program import Form
from feas.verification.conic.writing import write_constraint
from feas.verification.intervals import Interval
from feas.verification.rules import enclosed_values

ROOM = {"variable_names": ["width", "height"], "definitions": {"area": "width * height"}}


def expression(text, **keys):
    return {"type": "expression", "formula": text, **keys}


def problem_of(*constraints, **keys):
    listed = [expression(each) if isinstance(each, str) else each for each in constraints]
    return feas.Problem(constraints=listed, **keys)


def values_at(problem, *x):
    """g of each row, by the kernels and by the verifier alike."""
    pool, x = pack_problem(problem, ""), np.array(x, float)
    values = [Oracle(pool, VALUE)(row, x)[0] for row in range(pool.rows)]
    with np.errstate(all="ignore"):
        judged = [enclosed_values(each, Interval(x)).middle for each in problem.constraints]
    assert np.concatenate(judged) == pytest.approx(values)
    return values


def caveats_of(problem):
    return [each.text for each in problem.doubts()]


@pytest.mark.parametrize(
    ("constraint", "expected"),
    [
        (expression("area >= 5"), [-1]),
        (feas.Expression(formula="area + height <= 1"), [8]),
        (expression("area + x1 + sum(x) <= r", parameters={"r": 1}), [12]),
        ({"type": "formulas", "formulas": ["area <= 1", "sum(x) <= width"]}, [5, 3]),
        ({"type": "family", "formula": "t*area <= height", "values": [1, 2]}, [3, 9]),
        ({"type": "max", "constraints": [expression("area <= 1"), expression("width <= 0")]}, [5]),
        (feas.Maximum(constraints=[feas.Expression(formula="area <= 2")]), [4]),
        ({"type": "level_set", "objective": expression("area + x1"), "level": 1}, [7]),
        (
            {
                "type": "enclosed",
                "constraint": expression("area <= 3"),
                "radius": 9,
                "convex_radius": 10,
            },
            [3],
        ),
    ],
)
def test_names_stand_wherever_a_formula_does(constraint, expected):
    problem = problem_of(constraint, **ROOM)
    for each in (problem, copy.deepcopy(problem), pickle.loads(pickle.dumps(problem))):
        assert values_at(each.replace(start=1), 2, 3) == expected
        assert not caveats_of(each)


def test_a_subgradient_may_use_names():
    stated = expression("area <= 1", subgradient=["height", "width + 0*g"], convexity="zero_convex")
    pool = pack_problem(problem_of(stated, **ROOM), "")
    assert Oracle(pool, SUBGRADIENT)(0, np.array([2.0, 3]))[1].tolist() == [3, 2]


def test_definitions_come_in_any_order_and_may_be_numbers():
    definitions = {"c": "a + dot(v, x)", "a": "k * x1", "k": -2.5, "v": [1, "k"], "e": 7}
    problem = problem_of("c <= e", definitions=definitions)
    assert values_at(problem, 2, 3) == [-2.5 * 2 + 2 - 2.5 * 3 - 7]


def test_a_copy_with_other_names_is_read_by_them():
    problem = problem_of("area + width <= 0", **ROOM)
    assert values_at(problem.replace(definitions={"area": "height^2"}), 2, 3) == [11]
    assert values_at(problem.replace(variable_names=["height", "width"]), 2, 3) == [9]
    assert values_at(problem_of(problem.constraints[0].replace(formula="area <= 1")), 2, 3) == [5]


def test_convexity_is_derived_through_a_definition():
    problem = problem_of(
        "sqrt(q) <= 1",
        "log(s) <= 9",
        "a >= 2",
        variable_names=["a", "b"],
        definitions={"q": "a^2 + b^2", "s": "exp(a) + exp(b)"},
    )
    assert not problem.without_valid_cuts()
    assert feas.solve(problem).status == "infeasible"


def test_a_definition_is_one_part_of_the_graph():
    total = " + ".join(f"sin(x{k})" for k in range(1, 101))
    problem = problem_of(*(f"s*x{k} <= 1" for k in range(1, 101)), definitions={"s": total})
    graph = rows_of([each.as_formula() for each in problem.constraints], 100).graph
    assert (graph.codes == CODES["sin"]).sum() == 100
    assert len(graph.operands) < 700


@pytest.mark.parametrize(
    ("link", "step"),
    [
        ("(@ + @)/2", lambda d: d),
        ("max(@, @/2)", lambda d: d),
        ("sqrt(@*@)", lambda d: d),
        ("0.01*@*log(@) + x1 + x2", lambda d: 0.01 * d * math.log(d) + 5),
        ("log(exp(@) + exp(@))", lambda d: d + math.log(2)),
        ("(@ if @ > 0 else 1)", lambda d: d),
        ("sum(dot([[@, @], [@, @]], [0.25, 0.25]))", lambda d: d),
    ],
)
def test_a_chain_that_doubles_stays_small(link, step):
    definitions = {f"d{k + 1}": link.replace("@", f"d{k}") for k in range(60)} | {"d0": "x1 + x2"}
    expected = 5.0
    for _ in range(60):
        expected = step(expected)
    box = {"lower": 1, "upper": 4}
    problem = problem_of(f"d60 <= {expected - 1}", definitions=definitions, domain=box, start=4)
    assert values_at(problem, 2, 3) == pytest.approx([1])
    assert len(in_order(problem.constraints[0].written)) < 1000
    result = feas.Prepared(problem, "levenberg_marquardt").run()
    assert result.feasible
    assert feas.verify(problem, result).holds


def test_a_chain_that_doubles_has_a_small_conic_form():
    definitions = {f"d{k + 1}": f"(d{k} + d{k})/2" for k in range(60)} | {"d0": "sum(x)"}
    problem = problem_of("d60 >= 6", {"type": "ball", "radius": 1}, definitions=definitions, dim=25)
    form = Form(25)
    assert write_constraint(problem, 0, form)
    assert feas.solve(problem).status == "infeasible"


def test_a_long_chain_needs_no_recursion():
    definitions = {f"d{k}": f"d{k - 1} + 1" for k in range(3000, 0, -1)} | {"d0": "x1"}
    problem = problem_of("d3000 <= 0", definitions=definitions)
    assert values_at(pickle.loads(pickle.dumps(problem)), 2) == [3002]


def test_many_names_are_shared_by_many_formulas():
    names = [f"v{k}" for k in range(100_000)]
    texts = (f"v{k}^2 + v{99_999 - k} <= -1" for k in range(500))
    problem = problem_of(*texts, variable_names=names, domain={"lower": -2, "upper": 2})
    assert {id(each.scope.names) for each in problem.constraints} == {id(problem.scope.names)}
    point = feas.solve(problem, "ssp").point
    assert (point[:500] ** 2 + point[:-501:-1]).max() <= -1 + 1e-6


@pytest.mark.parametrize(
    ("names", "texts", "expected"),
    [
        (["x", "y"], ["x^2 + y <= 0", "x >= 0", "norm([x, 1], 1) <= 0"], [7, -2, 3]),
        (["d", "e"], ["d <= pi", "e >= 1"], [2 - math.pi, -2]),
        (["x0", "x1"], ["x0 <= 0", "x1 <= 0"], [2, 3]),
        (["x1", "x2"], ["x2 <= 0"], [3]),
        (["min", "exp"], ["min(min, exp(exp)) <= exp"], [-1]),
        (["t", "g"], ["t + g <= 0"], [5]),
        (["µ", "θ"], ["μ*θ <= 0"], [6]),  # the micro sign, and the letter mu
        (["a", "a"], ["x2 <= 0"], [3]),
        (["flow rate", "lambda"], ["x2 <= 0"], [3]),
    ],
)
def test_a_problem_that_is_written_in_its_names_means_them(names, texts, expected):
    problem = problem_of(*texts, variable_names=names)
    assert values_at(problem, 2, 3) == expected
    assert not caveats_of(problem)


@pytest.mark.parametrize(
    ("names", "constraint", "released", "by_name"),
    [
        (["x2", "x1"], "x1 <= 0", 2, 3),
        (["e", "pi"], "x1 <= e", 2 - math.e, 0),
        (["x", "y"], "x <= 0", 3, 2),
    ],
)
def test_a_formula_that_needs_no_names_keeps_its_meaning(names, constraint, released, by_name):
    problem = problem_of(constraint, variable_names=names)
    assert values_at(problem, 2, 3) == [released]
    (caveat,) = caveats_of(problem)
    assert "not as the variable of that name" in caveat
    settled = problem.replace(definitions={})
    assert values_at(settled, 2, 3) == [by_name]
    assert not caveats_of(settled)


@pytest.mark.parametrize(
    ("names", "constraint", "expected", "caveat"),
    [
        (["a", "b"], expression("x2 <= a", parameters={"a": 1}), 2, "read as the parameter"),
        (["t", "b"], {"type": "family", "formula": "b <= t", "values": [1]}, 2, "as the index"),
        (["x", "y"], expression("norm(x) <= y"), -1, "not as the vector"),
        (["e", "b"], expression("x1 <= e", coordinates=[1]), 3 - math.e, "Euler's number"),
        (["a", "g"], expression("x1 <= 0", subgradient="[g, 0]"), 2, "the function's value"),
        (["a", "g"], expression("a <= 0", subgradient="[g, 0]"), 2, "is your own"),
    ],
)
def test_a_name_with_two_meanings_gets_a_caveat(names, constraint, expected, caveat):
    problem = problem_of(constraint, variable_names=names)
    assert values_at(problem, 2, 3) == [expected]
    (text,) = caveats_of(problem)
    assert caveat in text


@pytest.mark.parametrize("name", ["erf", "ceil", "atan2", "asinh", "arctan"])
def test_a_parameter_may_have_the_name_of_a_function(name):
    problem = problem_of(expression(f"{name}*x1 <= ceil(1.5)", parameters={name: 4}))
    assert values_at(problem, 2) == [6]


def test_a_formula_on_some_coordinates_keeps_its_own_variables():
    inner = expression("norm(x) + x1 <= r", coordinates=[1])
    problem = problem_of(inner, "x <= y", variable_names=["x", "y"], definitions={"r": 1})
    assert values_at(problem, 2, 3) == [5, -1]
    assert not caveats_of(problem)


@pytest.mark.parametrize(
    ("constraint", "keys", "cause"),
    [
        ("widht >= 1", ROOM, "unknown name 'widht'.*did you mean 'width'"),
        (feas.Expression(formula="width >= 1"), {"dim": 2}, "unknown name 'width'"),
        (expression("width >= 1", coordinates=[1]), ROOM, "has its own x1"),
        (expression("area >= 1", map=np.eye(2)), ROOM, "has its own x1"),
        (
            {"type": "max", "coordinates": [1], "constraints": [expression("width >= 1")]},
            ROOM,
            "has its own x1",
        ),
        ("a <= 1", {"variable_names": ["a", "a"]}, "several variables are named 'a'"),
        ("x0 + x2 <= 1", {"variable_names": ["x0", "x1"]}, "x2 is not among"),
        ("q[1] <= 1", {"variable_names": ["q[0]", "q[1]"]}, r"'q\[1\]' cannot stand.*write x2"),
        ("2*flow rate <= 1", {"variable_names": ["flow rate"]}, "'flow rate' cannot stand"),
        ("lambda <= 1", {"variable_names": ["lambda"]}, "'lambda' cannot stand"),
        ("area >= 1", ROOM | {"unknowns": "complex"}, "no meaning for complex numbers"),
        ("a <= 1", {"definitions": {"a": "b + x1", "b": "2*a"}}, "a uses b, which uses a"),
        ("a <= 1", {"definitions": {"a": "a + 1"}}, "no definition may use itself"),
        ("x1 <= 1", {"definitions": {"x2": 1}}, "name of a variable"),
        ("x1 <= 1", ROOM | {"definitions": {"width": 1}}, "name of a variable"),
        ("x1 <= 1", {"definitions": {"net cost": 1}}, "only letters"),
        ("x1 <= 1", {"definitions": {"a": [[[1]]]}}, "more axes"),
        ("a <= 1", ROOM | {"definitions": {"a": "x3"}}, "needs 3 coordinates"),
    ],
)
def test_refusals(constraint, keys, cause):
    with pytest.raises(ValueError, match=cause):
        problem_of(constraint, **keys)


def test_an_object_that_mixes_names_with_numbers_is_told_what_to_be():
    with pytest.raises(ValueError, match="give it as a mapping"):
        feas.Expression(formula="area + x1 >= 1")


DISC = {"variable_names": ["x", "y"], "definitions": {"size": "x^2 + y^2", "cost": "x + 2*y"}}


def test_a_solvers_objective_may_use_names():
    problem = problem_of("size <= 5", **DISC)
    result = feas.solve(problem, {"type": "minimize", "objective": expression("cost + 0*x1")})
    assert result.objective == pytest.approx(-5, abs=2e-3)
    steered = {"type": "ssp", "superiorize": expression("cost")}
    result = feas.solve(problem.replace(start=3), steered)
    assert result.objective == pytest.approx(result.point @ [1, 2])
    with pytest.raises(ValueError, match="did you mean 'cost'") as refusal:
        feas.solve(problem, {"type": "minimize", "objective": expression("cots")})
    assert refusal.value.where == ("solver", "objective", "formula")


def test_an_objective_by_name_does_not_change_the_constraints():
    problem = problem_of("sum(x^2) <= 5", variable_names=["x", "y"])
    with pytest.warns(feas.FeasWarning, match="the vector of all variables"):
        result = feas.solve(problem, {"type": "minimize", "objective": expression("x + 2*y")})
    assert result.objective == pytest.approx(-5, abs=2e-3)


def test_a_conflict_is_stated_in_the_names():
    explanation = feas.explain(problem_of("size <= 1", "x <= 7", "y >= 3", **DISC))
    assert len(explanation.conflict) == 2
    assert explanation.problem.definitions == DISC["definitions"]
    assert values_at(explanation.problem, 2, 3) == [12, 0]
    assert explanation.common_loosening == pytest.approx((7 - math.sqrt(17)) / 2, abs=1e-3)


def test_a_loosened_sphere_does_not_take_a_variable_for_its_vector():
    shell = feas.Sphere(radius=1).loosened(0.5)
    problem = problem_of(pickle.loads(pickle.dumps(shell)), **DISC)
    assert values_at(problem, 3, 4) == [3.5]

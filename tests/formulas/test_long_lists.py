"""A long list of expressions is checked as one batch, with the outcome that each has by itself."""

import dataclasses
import re

import numpy as np
import pytest

import feas
from feas.verification.gathered import gathered_expressions
from feas.verification.points import PointCheck

pytestmark = pytest.mark.filterwarnings("ignore:convexity is neither derived nor declared")

SLACK = [f"sin(x1 + {k}) + x2 <= {20 + k}" for k in range(30)]
PLACE = 17


def among_others(text, **keys):
    constraints = [feas.Expression(formula=each) for each in SLACK]
    constraints.insert(PLACE, feas.Expression(formula=text, **keys))
    problem = feas.Problem(constraints=constraints, dim=2)
    assert PLACE in gathered_expressions(problem).places
    return problem


def as_one_family(text):
    texts = [*SLACK[:PLACE], text, *SLACK[PLACE:]]
    return feas.Problem(constraints=[{"type": "formulas", "formulas": texts}], dim=2)


def verified(problem, point):
    result = feas.solve({"constraints": [feas.Ball(radius=1)], "dim": 1}, "ssp")
    return feas.verify(problem, dataclasses.replace(result, point=np.array(point, float)))


@pytest.mark.parametrize(
    ("text", "keys", "inside", "outside"),
    [
        ("x1*x2 <= 6", {}, [2, 3], [2, 3.001]),
        ("norm(x) <= 5", {}, [3, 4], [3, 4.001]),
        ("sqrt(x1) <= 9", {}, [0, 0], [-1e-300, 0]),
        ("x1*log(x1) <= 1", {}, [0, 0], [2, 0]),
        ("x1 - 2*x2 <= 0", {"coordinates": [1, 0]}, [1, 2], [0.5, 2]),
        ("(x1 + 1e17) - 1e17 <= 1", {}, [1, 0], [2, 0]),  # doubles cannot tell these apart
    ],
)
def test_the_one_constraint_that_fails_is_found(text, keys, inside, outside):
    check = PointCheck(among_others(text, **keys), 1e-6)
    for _ in range(20):  # far enough for the compiled screen to take over
        assert check.failure(np.array(inside, float)) is None
        assert check.failure(np.array(outside, float)).place == PLACE


@pytest.mark.parametrize(
    ("bound", "status"), [("exp(sin(x1*x2)) <= 0.3", "infeasible"), ("sin(x1) >= 0.3", "feasible")]
)
def test_a_formula_that_is_violated_throughout_is_found(bound, status):
    problem = among_others(bound)
    result = feas.solve(problem)
    assert result.status == status
    assert feas.verify(problem, result).holds
    if status == "infeasible":
        assert (result.certificate["kind"], result.certificate["constraint"]) == ("range", PLACE)


@pytest.mark.parametrize("stated", [among_others, as_one_family])
@pytest.mark.parametrize(
    ("text", "point", "scale"),
    [
        ("(x1 - 1)^2 + (x2 - 1)^2 <= 1e-8", [1.002, 1], 1e-8),
        ("1e-7*(x1 - 3) >= 0*x2", [0, 0], 3e-7),
        ("(x1 - 3)/1e7 >= 0", [0, 0], 3e-7),
        ("1e-7*x1^2 <= 1e-7*x2", [1, 0], 1e-7),
        ("abs(x1 - 3e-6) + abs(x2) <= 0", [0, 0], 3e-6),
        ("2e-6 <= x1 <= 5", [0, 0], 2e-6),
        ("x1 == 2e-6", [0, 1], 2e-6),
        ("max([x1, x2] - [5, 1e-6]) <= 0", [0, 5e-6], 1e-6),
        ("x1^2 <= x2", [1e-3, 0], None),
        ("(x1 - 1)^2 + x2^2 <= 0", [1.001, 0], None),
        ("2e-6 <= x1 <= 5", [5 + 1e-6, 1], None),
        ("log(x1) <= x2", [1 + 1e-6, 0], None),
        ("x1 - x2 <= 1e-9", [1 + 1e-6, 1], None),
    ],
)
def test_only_a_tiny_formula_is_doubted(stated, text, point, scale):
    verification = verified(stated(text), point)
    assert verification.holds
    if scale is None:
        assert not verification.caveats
        return
    (caveat,) = verification.caveats
    assert re.match(rf"constraints\.({PLACE} \(expression\)|0 \(formulas\), row {PLACE}):", caveat)
    assert scale * 1e-5 < float(re.search(r"tolerance to (\S+),", caveat)[1]) * 1.001 < scale * 2e-4


def test_a_formula_with_no_number_is_doubted_if_its_coordinates_cannot_be_zero():
    problem = among_others("x1 <= x2").replace(domain={"lower": [3e-6, 0], "upper": [1, 1e-6]})
    (caveat,) = verified(problem, [3e-6, 1e-6]).caveats
    assert caveat.startswith(f"constraints.{PLACE} ")

"""A fault in a rewrite for the solvers is refuted, since the verifier judges what was written."""

import dataclasses

import numpy as np
import pytest

import feas
from feas.cuts.pool import Space
from feas.formulas import atoms, convex_forms, interpret
from feas.formulas.graph import ONE, constant, unfolded
from feas.formulas.passes import Rewrite
from feas.verification.claims import Refuted
from feas.verification.containment import contained_cut

NESTED = "prod([x1, x2]^0.2 * prod([x3, x4]^0.1))"


def problem_of(text, lower=0.0, upper=100.0, **declared):
    formula = feas.Expression(formula=text, **declared)
    return feas.Problem(constraints=[formula], domain={"lower": lower, "upper": upper})


def counting_inner_products_once(monomial):
    def faulty(node, outer, *rest):
        is_inner = node.operation == "prod" and outer.node is not node
        return monomial(node, outer._replace(exponent=outer.exponent / (1 + is_inner)), *rest)

    return faulty


def dropping_the_coefficient(monomial):
    return lambda *given: (ONE, monomial(*given)[1])


def forgetting_signs(monomial):
    def faulty(*given):
        coefficient, factors = monomial(*given)
        return coefficient, [each._replace(is_guarded=True) for each in factors]

    return faulty


def dropping_the_root_of_a_weight(root):
    return lambda node, *rest: node if node.operation == "constant" else root(node, *rest)


def dropping_the_log_of_a_weight(log):
    return lambda node, *rest: node if node.operation == "constant" else log(node, *rest)


def dropping_the_denominator(_):
    return lambda a, argument: unfolded("relative_entropy", a, constant(1))


def adding_ten(convex_form):
    return lambda *given: Rewrite(unfolded("add", convex_form(*given).root, constant(10)), {})


# Each problem is feasible, and the fault makes it infeasible.
FAULTS = [
    (convex_forms, "_monomial", counting_inner_products_once, f"{NESTED} >= 30", 0, 100),
    (convex_forms, "_monomial", dropping_the_coefficient, "sqrt(x1*x2*9) >= 200", 0, 100),
    (convex_forms, "_monomial", forgetting_signs, "sqrt(x1*x2) >= 2", -5, 1),
    (convex_forms, "_root_of_squares", dropping_the_root_of_a_weight, "sqrt(x1^2 + 9) <= 4", 1, 2),
    (atoms, "_logarithm", dropping_the_log_of_a_weight, "log(9*exp(x1) + 1) <= 4", 0, 1),
    (atoms, "_times_log", dropping_the_denominator, "x1*log(x1/9) <= -2", 0, 9),
    (feas.constraints.user, "convex_form", adding_ten, "x1^2 <= 1", 0, 9),
]


@pytest.mark.parametrize(
    ("module", "name", "fault", "text", "lower", "upper"),
    FAULTS,
    ids=[each[2].__name__ for each in FAULTS],
)
@pytest.mark.filterwarnings("ignore:convexity is neither derived nor declared")
def test_a_planted_fault_is_refuted(monkeypatch, module, name, fault, text, lower, upper):
    monkeypatch.setattr(module, name, fault(getattr(module, name)))
    with monkeypatch.context() as trusting:
        for user in ("sets.formulas", "operations.forms"):
            trusting.setattr(f"feas.verification.{user}.is_faithful", lambda *_: True)
        false_claim = feas.solve(problem_of(text, lower, upper))
    assert false_claim.status == "infeasible"
    problem = problem_of(text, lower, upper)
    assert not feas.verify(problem, false_claim).holds
    assert feas.solve(problem, stop={"max_iterations": 200}).status != "infeasible"


def test_a_fault_in_an_atom_passes_no_point(monkeypatch):
    result = feas.solve(problem_of("x1 <= 1"))
    monkeypatch.setattr(atoms, "_times_log", dropping_the_denominator(None))
    claim = dataclasses.replace(result, point=np.ones(1))
    assert not feas.verify(problem_of("x1*log(9*x1) <= 1"), claim).holds


@pytest.mark.parametrize(("level", "status"), [(39.7, "feasible"), (39.9, "infeasible")])
def test_a_product_within_a_product(level, status):
    """It is (x1 x2 x3 x4)^0.2, and 100^0.8 = 39.81."""
    problem = problem_of(f"{NESTED} >= {level}")
    result = feas.solve(problem)
    assert result.status == status
    assert feas.verify(problem, result).holds


def test_a_root_with_a_vector_of_exponents_keeps_its_length():
    formula = feas.Expression(formula="sum((x1^2 + 1)^[0.5, 0.5]) <= 3")
    form = formula.convex_form(Space(1))
    assert interpret((form or formula.with_atoms).root, np.zeros(1)) == [-1]


def test_a_derived_formula_gets_no_cut_from_its_declarations():
    """The cube is convex on the box alone, and its tangent at -2 would cut off all of that."""
    problem = problem_of("x1^3 <= 1", 0, 2, convexity="convex", holder={"constant": 20})
    cut = {"constraint": 0, "row": 0, "at": [-2.0], "offset": -14.999}
    with pytest.raises(Refuted):
        contained_cut(problem, cut, np.array([12.0]))
    true_cut = {"constraint": 0, "row": 0, "at": [2.0], "offset": 17.001}
    assert not contained_cut(problem, true_cut, np.array([12.0])).replayed

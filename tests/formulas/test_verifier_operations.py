"""The verifier's own arguments about a formula, where the solvers' side gives it no help."""

from decimal import Decimal

import numpy as np
import pytest

import feas
from feas.cuts.pool import Space
from feas.formulas import interpret
from feas.formulas.graph import in_order
from feas.formulas.natural_domain import Trace
from feas.verification.conic.program import Form
from feas.verification.intervals import Interval
from feas.verification.operations.cuts import derived_cut
from feas.verification.operations.forms import formula_terms
from feas.verification.operations.values import enclose
from feas.verification.rules import NoForm, NoRule


def root_of(text):
    return feas.Expression(formula=text).with_atoms.root


def cut_of(text, at, lower=-9.0, edge_of=None):
    """With the hints that a kernel would give, if it took the formula for convex."""
    root, x = root_of(text), np.array([at])
    values = {node: interpret(node, x) for node in in_order(root)}
    edge = next(((node, 0) for node in values if node.operation == edge_of), None)
    with np.errstate(all="ignore"):
        trace = Trace(values, 1.0, edge)
        return derived_cut(root, trace, Interval(x), Space(1, lower, 9.0), Interval([0.0]))


@pytest.mark.parametrize(
    "text", ["x1^2 >= 1", "log(x1) <= 1", "x1^3 <= 1", "asinh(x1) >= 1", "atanh(x1) <= 1"]
)
def test_a_formula_that_is_not_convex_on_the_box_has_no_cut(text):
    with pytest.raises(NoRule):
        cut_of(text, 0.5)


@pytest.mark.parametrize(
    ("text", "at", "slope", "offset"),
    [
        ("log(x1) >= 0", 0.5, -2, np.log(0.5) - 1),
        ("log2(x1) >= 0", 0.5, -2 / np.log(2), -1 - 1 / np.log(2)),
        ("acosh(x1) >= 0", 1.25, -4 / 3, np.log(2) - 5 / 3),
        ("asinh(x1) >= 0", 0.75, -0.8, np.log(2) - 0.6),
        ("atanh(x1) <= 0", 0.6, 1 / 0.64, 0.6 / 0.64 - np.log(2)),
    ],
)
def test_a_cut_is_the_tangent(text, at, slope, offset):
    cut = cut_of(text, at, lower=0.0)
    assert [cut.normal.middle[0], cut.offset.middle] == pytest.approx([slope, offset])


@pytest.mark.parametrize(("name", "at", "edge"), [("log", -2, 0), ("acosh", 0, 1), ("atanh", 3, 1)])
def test_a_domain_gives_a_cut_only_outside_a_conditional(name, at, edge):
    cut = cut_of(f"{name}(x1) >= 1", float(at), edge_of=name)
    assert cut.normal.middle[0] * (at - edge) > 0
    assert cut.offset.middle / cut.normal.middle[0] == pytest.approx(edge)
    with pytest.raises(NoRule):
        cut_of(f"where(x1 < 0.5, {name}(x1), 2) >= 1", float(at), edge_of=name)


@pytest.mark.parametrize("text", ["x1^3 <= 1", "x1^-1 <= 1"])
def test_a_whole_power_has_no_cones_where_its_base_may_be_negative(monkeypatch, text):
    formula, form = feas.Expression(formula=text), Form(1)
    monkeypatch.setattr(feas.Expression, "convex_form", lambda self, space: self.with_atoms)
    with pytest.raises(NoForm):
        formula_terms(formula, form, form.x, Space(1, -9.0, 9.0))


@pytest.mark.parametrize(("test", "truth"), [("<", 0), ("<=", 1), ("==", 1), (">", 0)])
def test_a_test_of_equal_numbers_is_decided(test, truth):
    value = enclose(root_of(f"(x1 {test} 2) <= 0"), Interval([2.0]))
    assert value.lo[0] == value.hi[0] == truth


def test_the_entropy_over_a_box_reaches_its_least_value():
    value = enclose(root_of("x1*log(x1) <= 0"), Interval([0.1], [0.9]))
    assert -0.37 < value.lower[0] <= -Decimal(-1).exp()


@pytest.mark.parametrize("name", ["log", "log2", "log10"])
@pytest.mark.parametrize(
    "texts", [("L(x1) + L(x2) >= 1", "x1 + x2 <= 2"), ("x1*L(x1) + x2*L(x2) <= -3",)]
)
def test_tangents_of_any_logarithm_cancel_on_unbounded_variables(name, texts):
    formulas = [feas.Expression(formula=text.replace("L", name)) for text in texts]
    problem = feas.Problem(constraints=formulas)
    result = feas.solve(problem, stop={"max_iterations": 20})
    assert result.status == "infeasible"
    assert result.certificate["kind"] == "farkas"

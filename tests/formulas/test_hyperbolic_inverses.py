"""asinh, acosh and atanh: their curvature, their proofs and the way back into their domains."""

import numpy as np
import pytest

import feas


def problem_of(*texts, **others):
    return feas.Problem(constraints=[feas.Expression(formula=text) for text in texts], **others)


@pytest.mark.parametrize(
    ("text", "edge", "side", "domain"),
    [
        ("asinh(x1) >= 2", np.sinh(2), 1, {"lower": 0, "upper": 9}),
        ("arcsinh(x1) <= -2", -np.sinh(2), -1, {"lower": -9, "upper": 0}),
        ("acosh(x1) >= 2", np.cosh(2), 1, {"lower": -9, "upper": 9}),
        ("atanh(x1) <= 1", np.tanh(1), -1, {"lower": 0, "upper": 9}),
        ("arctanh(x1) >= -1", -np.tanh(1), 1, {"lower": -9, "upper": 0}),
    ],
)
@pytest.mark.parametrize(("gap", "status"), [(0.01, "feasible"), (-0.01, "infeasible")])
def test_the_set_ends_where_the_inverse_says(text, edge, side, domain, gap, status):
    problem = problem_of(text, f"{side}*x1 <= {side * edge + gap}", domain=domain)
    result = feas.solve(problem)
    assert result.status == status
    assert feas.verify(problem, result).holds


@pytest.mark.parametrize("text", ["asinh(x1) >= 1", "asinh(x1) <= 1", "atanh(x1) <= 1"])
def test_no_curvature_is_derived_across_the_inflection(text):
    assert feas.Expression(formula=text).convex_form(None) is None

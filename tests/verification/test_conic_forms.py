"""A conic form holds exactly the points that the family's definition holds."""

from fractions import Fraction

import clarabel
import numpy as np
import pytest
import scipy.sparse

import feas
from feas.auto.conic.clarabel_runs import clarabel_cones
from feas.auto.conic.standard import Standard
from feas.constraints.base import CONSTRAINTS
from feas.verification.conic.program import Form
from feas.verification.conic.terms import variables
from feas.verification.conic.writing import write_constraint
from support.families import ALL, M
from support.forms import BY_DEFINITION, FORMLESS, MORE
from support.values import values_of


def holds(problem, x):
    """Whether the form has auxiliaries for x."""
    form = Form(3)
    assert write_constraint(problem, 0, form)
    form.zero(form.x - x)
    standard, settings = Standard(form.program(), x), clarabel.DefaultSettings()
    settings.verbose, width = False, standard.matrix.shape[1]
    data = np.zeros(width), scipy.sparse.csc_array(-standard.matrix), standard.offset
    zero = scipy.sparse.csc_array((width, width))
    status = clarabel.DefaultSolver(zero, *data, clarabel_cones(standard), settings).solve().status
    return "Solved" in str(status)


def assert_same_set(constraint, value):
    """Points just inside and just outside the edge, found by bisection."""
    problem = feas.Problem(constraints=[constraint], dim=3, domain={"lower": -2, "upper": 2})
    points = np.random.default_rng(0).uniform(-2, 2, (150, 3))
    points[::5] /= 5
    is_inside = np.array([value(x) < -0.01 for x in points])
    assert 3 <= is_inside.sum() <= len(points) - 3
    outer = [x for x in points if value(x) > 0.01]
    for inner, far in zip(points[is_inside][:3], outer, strict=False):
        low, high = 0.0, 1.0
        for _ in range(14):
            middle = (low + high) / 2
            is_in = value(inner + middle * (far - inner)) <= 0
            low, high = (middle, high) if is_in else (low, middle)
        assert holds(problem, inner + (low - 1e-3) * (far - inner))
        assert not holds(problem, inner + (high + 1e-3) * (far - inner))


@pytest.mark.parametrize(
    "constraint",
    [each for each in ALL if each.type not in FORMLESS | {"hyperplane", "affine", "simplex"}]
    + MORE,
    ids=lambda each: getattr(each, "type", None) or each.get("formula", each["type"]),
)
def test_a_form_is_its_set(constraint):
    constraint = CONSTRAINTS.resolve(constraint)
    floor = 0.02 if constraint.type == "box" else 0  # its value is a distance, and 0 inside
    assert_same_set(
        constraint, lambda x: (value := values_of(constraint, x).max()) - floor * (value == 0)
    )


@pytest.mark.parametrize(("constraint", "value"), BY_DEFINITION, ids=lambda e: str(e)[10:22])
def test_a_form_of_matrices_or_cones_is_its_set(constraint, value):
    assert_same_set(constraint, value)


@pytest.mark.parametrize(
    ("kind", "member"), [("hyperplane", [2, 0, 0]), ("simplex", [0.5, 0, 1.5]), ("affine", None)]
)
def test_a_form_of_a_flat_set_is_its_set(kind, member):
    (constraint,) = (each for each in ALL if each.type == kind)
    problem = feas.Problem(constraints=[constraint], dim=3)
    x = np.array(member or np.linalg.solve(M, [1, 0, 5]), float)
    assert holds(problem, x)
    assert not holds(problem, x + np.array([0.01, -0.01, 0]))


@pytest.mark.parametrize("formula", ["x1^3 <= 1", "1/x1 <= 1", "x2^2/x1 <= 1", "x1*x2 <= 1"])
def test_a_formula_that_is_convex_only_for_positive_x_has_no_form_elsewhere(formula):
    constraint = {"type": "expression", "formula": formula, "convexity": "convex"}
    form = Form(2)
    assert not write_constraint(feas.Problem(constraints=[constraint], dim=2), 0, form)
    assert (form.pieces, form.width) == ([], 2)


def test_terms_bound_their_rounding_and_know_when_there_is_none():
    generator, fractions = np.random.default_rng(0), np.vectorize(Fraction)
    first, second = generator.normal(size=(2, 4, 4)) * 10.0 ** generator.integers(-8, 8, (2, 4, 4))
    shift, x = generator.normal(size=4), variables(np.arange(4))
    terms = ((x.mapped(first) - shift).mapped(second).over(3) + x.times(0.1)).merged()
    linear = fractions(second) @ fractions(first) / 3 + np.eye(4, dtype=int) * Fraction(0.1)
    exact = np.column_stack([linear, -fractions(second) @ fractions(shift) / 3])
    misses = abs(exact[terms.rows, terms.columns] - fractions(terms.values))
    assert len(misses) == 20
    assert misses.any() and (misses <= fractions(terms.errors)).all()
    assert not ((x.mapped(first).times(-0.25) - shift).merged().errors).any()

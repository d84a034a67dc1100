"""Variants of sets: their values, inequality (2.1) of Censor and Reem (2014), and projections."""

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.linalg import norm

import feas
from feas.constraints.base import CONSTRAINTS
from feas.constraints.holder import holder_constants
from feas.cuts.cut import PROJECTION, SUBGRADIENT
from feas.cuts.pool import Oracle, Pool, Space
from support.families import ALL, BALL, SITES, M, V
from support.runs import after, generators, problem_of
from support.values import values_of

EXACT = [each for each in ALL if each.projects_exactly()]


def by_type(constraint):
    return constraint.type


def oracle_of(constraint, mode):
    return Oracle(Pool([constraint.pack(Space(3))], 3), mode)


def members(constraint, row, generator):
    """Points of one set, as judged by NumPy alone."""
    points = generator.uniform(-2, 2, (150, 3))
    if constraint.type == "simplex":
        points = 2 * generator.dirichlet([0.3] * 3, 50)
    if constraint.type in ("affine", "hyperplane"):
        matrix, equals = (M[:2], [1, 0]) if constraint.type == "affine" else (V[None], [1])
        points -= (points @ matrix.T - equals) @ np.linalg.pinv(matrix).T
    inside = [z for z in points if values_of(constraint, z)[row] <= 1e-12]
    return np.reshape(inside, (-1, 3))


@pytest.mark.parametrize("constraint", ALL, ids=by_type)
@settings(max_examples=6)
@given(generators)
def test_inequality_2_1(constraint, generator):
    oracle, row = oracle_of(constraint, SUBGRADIENT), generator.integers(constraint.row_count())
    inside, cuts = members(constraint, row, generator), 0
    for x in generator.uniform(-4, 4, (60, 3)) * generator.random((60, 1)) ** 0.5:
        value, t = oracle(row, x)
        assert value == pytest.approx(values_of(constraint, x)[row], rel=1e-15, abs=1e-12)
        if value > 0:
            cuts += len(inside)
            assert (value + (inside - x) @ t <= 1e-9 * (1 + norm(t))).all()
    assert cuts


@pytest.mark.parametrize("constraint", EXACT, ids=by_type)
@settings(max_examples=6)
@given(generators)
def test_the_variational_inequality(constraint, generator):
    oracle, inside = oracle_of(constraint, PROJECTION), members(constraint, 0, generator)
    assert len(inside)
    for x in generator.uniform(-4, 4, (30, 3)):
        value, t = oracle(0, x)
        nearest = x if t is None else x - value / (t @ t) * t
        assert values_of(constraint, nearest)[0] <= 1e-9
        assert ((inside - nearest) @ (x - nearest) <= 1e-9).all()


@pytest.mark.parametrize("constraint", ALL, ids=by_type)
def test_lipschitz_constants_and_enclosures_hold(constraint):
    generator = np.random.default_rng(0)
    lipschitz, (lower, upper) = constraint.pack(Space(3)).lipschitz, constraint.enclosure(3)
    for x, y in generator.uniform(-3, 3, (100, 2, 3)):
        change = abs(values_of(constraint, x) - values_of(constraint, y))
        assert (change <= lipschitz * norm(x - y) + 1e-12).all()
    inside = members(constraint, 0, generator)
    assert ((lower <= inside) & (inside <= upper)).all()


@pytest.mark.parametrize("kind", ["linear_fractional", "cobb_douglas", "root_norm"])
@given(generators)
def test_derived_holder_constants_hold(kind, generator):
    (constraint,) = (each for each in ALL if each.type == kind)
    constant, degree = holder_constants(constraint, Space(3, 0.0, 3.0))
    x, y = 3 * generator.random((2, 3)) ** 4
    change = abs(values_of(constraint, x) - values_of(constraint, y))[0]
    assert change <= constant * norm(x - y) ** degree


@given(generators)
def test_a_dose_volume_projection_mends_the_mildest_offenders(generator):
    x = generator.integers(-3, 9, 10).astype(float)
    limit = feas.Quantile(share=0.7, upper=2)
    expected = np.sort(x)
    expected[:7] = np.minimum(expected[:7], 2)
    projected = after(problem_of([limit], x), "pocs", 1)
    np.testing.assert_allclose(np.sort(projected), expected, atol=1e-12)


@pytest.mark.parametrize(
    "domain",
    [BALL, {"type": "simplex", "total": 2}, {"type": "halfspace", "normal": V, "offset": 1}],
    ids=lambda domain: domain["type"],
)
def test_a_start_outside_the_domain_is_projected_with_a_warning(domain):
    start = np.array([3.0, -4, 2])
    with pytest.warns(feas.FeasWarning, match="start is outside the domain"):
        nearest = after(problem_of([feas.Ball(radius=99)], start, domain=domain), "ssp", 0)
    region = CONSTRAINTS.resolve(domain)
    assert values_of(region, nearest)[0] <= 1e-12
    inside = members(region, 0, np.random.default_rng(0))
    assert ((inside - nearest) @ (start - nearest) <= 1e-9).all()


@pytest.mark.parametrize(
    ("solver", "constraint", "cause"),
    [
        ("pocs", {"type": "voronoi", "sites": SITES}, "no exact projection"),
        ("kaczmarz", BALL, "not a set of linear rows"),
        ("highs", BALL, "not a set of linear rows"),
        ("quasi_subgradient", {"type": "voronoi", "sites": SITES}, "not quasiconvex"),
        ("quasi_subgradient", {"type": "quadratic", "matrix": M}, "no known Hölder constants"),
        ("eremin", {"type": "root_norm", "center": V, "level": 1}, "not Lipschitz"),
        ("overrelaxed_subgradient", {"type": "voronoi", "sites": SITES}, "not convex"),
    ],
)
def test_a_method_refuses_by_name_what_it_cannot_use(solver, constraint, cause):
    with pytest.raises(feas.InputError, match=f"'{solver}' cannot use mine: .*{cause}"):
        feas.solve({"constraints": [{**constraint, "name": "mine"}]}, solver)

"""Each family's rules confirm what is true, and refute a moved point or a wrong cut."""

import numpy as np
import pytest

import feas
from feas.constraints.base import CONSTRAINTS
from feas.cuts.cut import SUBGRADIENT
from feas.cuts.pool import Oracle, Pool
from feas.formulas.passes import Rewrite
from feas.verification.claims import Refuted
from feas.verification.containment import contained_cut, proved_box
from feas.verification.intervals import Interval
from feas.verification.points import PointCheck
from feas.verification.rules import enclosed_values
from feas.verification.scalar_screen import ScalarScreen
from support.families import CATALOGUE
from support.formulas import CONVEX, CONVEX_IF_POSITIVE
from support.values import values_of

DECLARED = [
    {"formula": "x1*x2 + x1^2 + x2^2 + sin(x3)^2*0 <= 1", "convexity": "convex"},
    {
        "formula": "sqrt(norm(x)) <= 1",
        "convexity": "quasiconvex",
        "holder": {"constant": 1, "degree": 0.5},
    },
    {"formula": "norm(x) <= 1", "convexity": "zero_convex", "subgradient": "x/norm(x)"},
]
CASES = [(each, -np.inf) for each in CATALOGUE if "storage" not in each]
CASES += [({"type": "expression", **each}, -np.inf) for each in DECLARED]
CASES += [({"type": "expression", "formula": text}, -np.inf) for text in CONVEX]
CASES += [({"type": "expression", "formula": text}, 0.0) for text in CONVEX_IF_POSITIVE]


def name_of(case):
    return case[0].get("formula", case[0]["type"])


def setting(case, count):
    """The problem, and points of its box, some of whose entries are 0."""
    generator = np.random.default_rng(0)
    points = generator.uniform(-4, 4, (count, 3)) * generator.random((count, 1)) ** 0.5
    points = np.maximum(points * (generator.random((count, 3)) < 0.9), case[1])
    return feas.Problem(constraints=[case[0]], dim=3, domain={"lower": case[1]}), points


@pytest.mark.parametrize("case", CASES, ids=name_of)
def test_a_point_passes_at_its_own_violation_and_no_less(case):
    problem, points = setting(case, 150)
    violations = {tuple(x): values_of(problem.constraints[0], x).max() for x in points}
    outside = [(x, value) for x, value in violations.items() if value > 0.01]
    needs_signs = case[0]["type"] == "cobb_douglas" or "lower" in case[0]
    outside = [each for each in outside if min(each[0]) >= 0 or not needs_signs]
    assert outside
    for x, value in outside[:2]:
        assert PointCheck(problem, value * (1 + 1e-10)).failure(np.array(x)) is None
        assert PointCheck(problem, value * (1 - 1e-10)).failure(np.array(x)).place == 0
    for x in [x for x, value in violations.items() if np.isnan(value)][:2]:
        assert "undefined" in PointCheck(problem, 1e300).failure(np.array(x)).reason


@pytest.mark.parametrize("case", CASES, ids=name_of)
def test_the_solvers_cut_is_proved_and_a_wrong_one_is_refuted(case):
    problem, points = setting(case, 150)
    constraint = problem.constraints[0]
    oracle = Oracle(Pool([constraint.pack(problem.space)], 3), SUBGRADIENT)
    inside = np.reshape([z for z in points if values_of(constraint, z)[0] <= 0], (-1, 3))
    for x in [x for x in points if oracle(0, x)[0] > 0.01][:3]:
        value, normal = oracle(0, x)
        offset, margin = normal @ x - value, 1e-9 * (abs(normal) @ abs(x) + value)
        cut = {"constraint": 0, "row": 0, "at": x.tolist(), "offset": offset + margin}
        proved = contained_cut(problem, cut, normal)
        assert not proved.replayed
        assert proved.errors.max() <= 1e-11 * abs(normal).max()
        assert (inside @ normal <= proved.offset).all()
    for wrong in (normal, normal + np.roll(normal, 1) + 0.1):
        reached = (inside @ wrong).max() if len(inside) else wrong @ x - 1e3
        with pytest.raises(Refuted):
            contained_cut(problem, {**cut, "offset": reached - 1e-3}, wrong)


def true_bounds(constraint, x):
    """Doubles just below and above the largest value, or None where it is undefined."""
    with np.errstate(all="ignore"):
        true = enclosed_values(constraint, Interval(x).exactly()).max()
    if not np.all(true.defined):
        return None
    below = float(np.nextafter(true.lower, -np.inf))
    return below, below + 1e-9 * (1 + abs(below))


def is_screened(case):
    return bool(ScalarScreen({0: CONSTRAINTS.resolve(case[0])}, 3, 0.0).places)


SCREENED = list(filter(is_screened, CASES))


def test_the_scalar_screen_takes_the_small_sets_and_formulas():
    assert {case[0]["type"] for case in SCREENED} == {
        *("affine", "ball", "box", "ellipsoid", "expression"),
        *("l1_ball", "quadratic", "second_order_cone"),
    }


@pytest.mark.parametrize("case", SCREENED, ids=name_of)
def test_the_scalar_screen_accepts_only_what_fractions_do(case):
    problem, points = setting(case, 3)
    constraint = problem.constraints[0]
    for x in points:
        bounds = true_bounds(constraint, x)
        assert ScalarScreen({0: constraint}, 3, bounds[0] if bounds else 1e299).open_places(x) == [
            0
        ]
        if bounds and x.all():
            assert ScalarScreen({0: constraint}, 3, bounds[1]).open_places(x) == []


@pytest.mark.parametrize("case", CASES, ids=name_of)
def test_with_every_screen_at_work_a_point_fails_one_digit_below_its_value(case, monkeypatch):
    monkeypatch.setattr("feas.verification.screen._MANY_POINTS", 1)
    problem, points = setting(case, 40)
    found = ((x, true_bounds(problem.constraints[0], x)) for x in points)
    x, (below, above) = next((x, bounds) for x, bounds in found if bounds)
    assert PointCheck(problem, below).failure(x).place == 0
    assert PointCheck(problem, above).failure(x) is None


def test_a_formula_that_is_wrongly_thought_convex_gets_no_proof_of_its_cut(monkeypatch):
    monkeypatch.setattr("feas.constraints.user.convex_form", lambda root, _: Rewrite(root, {}))
    problem = feas.Problem(constraints=[feas.Expression(formula="x1^2 + x2^2 >= 1")])
    cut = {"constraint": 0, "row": 0, "at": [0.5, 0], "offset": -1.2}
    assert contained_cut(problem, cut, np.array([-1.0, 0])).replayed


def test_an_ellipsoids_box_is_proved_in_any_units():
    units = np.array([1e-7, 1, 1e7])
    shape = np.array([[2, 1, 0.5], [1, 2, -1], [0.5, -1, 3]])
    problem = feas.Problem(
        constraints=[{"type": "ellipsoid", "matrix": shape * units * units[:, None]}]
    )
    reach = np.sqrt(np.linalg.inv(shape).diagonal()) / units
    np.testing.assert_allclose(proved_box(problem, [0])[1], reach, rtol=1e-12)
    assert (CONSTRAINTS.resolve(problem.constraints[0]).enclosure(3)[1] >= reach).all()

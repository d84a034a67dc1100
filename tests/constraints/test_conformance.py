"""Every family in the registry does what the table of support says, as judged by NumPy."""

import dataclasses
import itertools

import numpy as np
import pytest
from numpy.linalg import norm

import feas
from feas.constraints.base import CONSTRAINTS, FunctionClass
from feas.constraints.complex_data import real_form
from feas.cuts.cut import PROJECTION, SUBGRADIENT
from feas.cuts.pool import Oracle, Pool, Space
from feas.verification.rules import supplied_rules
from feas_cli.config.catalogue import support_of
from support.families import EXAMPLES, FURTHER_PARAMETERS
from support.values import values_of

DIM, ROUNDING = 4, 1e-9
FAMILIES = sorted(
    name for name, each in CONSTRAINTS.members.items() if each.__module__.startswith("feas.")
)


def where(column, *answers):
    chosen = [name for name in FAMILIES if support_of(CONSTRAINTS.members[name])[column] in answers]
    return pytest.mark.parametrize("family", chosen)


def example_of(family, **keys):
    return CONSTRAINTS.resolve({"type": family, **EXAMPLES[family].parameters, **keys})


def sets_of(family):
    """The example, and the same with parameters that call on more of the family's code."""
    return [
        example_of(family),
        *(example_of(family, **keys) for keys in FURTHER_PARAMETERS.get(family, ())),
    ]


def points_about(family, seed=0):
    generator = np.random.default_rng(seed)
    scales = np.geomspace(0.03, 5, 80)[:, None]
    return EXAMPLES[family].inside + scales * generator.standard_normal((len(scales), DIM))


def oracle_of(constraint, mode, dim=DIM):
    return Oracle(Pool([constraint.pack(Space(dim))], dim), mode)


def projections(constraint, points):
    oracle = oracle_of(constraint, PROJECTION)
    cuts = [oracle(0, x) for x in points]
    return points - [np.zeros(DIM) if t is None else value / (t @ t) * t for value, t in cuts]


def holds(constraint, points):
    return np.array([values_of(constraint, x).max() <= ROUNDING for x in points])


def points_in(constraint):
    points = np.vstack([EXAMPLES[constraint.type].inside, points_about(constraint.type, seed=1)])
    if constraint.projects_exactly():
        points = np.vstack([points, projections(constraint, points)])
    points = points[holds(constraint, points)]
    assert len(points)
    return points


def test_every_family_has_an_example():
    assert sorted(EXAMPLES) == FAMILIES


@pytest.mark.parametrize("family", FAMILIES)
def test_values_cuts_and_enclosures(family):
    for constraint in sets_of(family):
        oracle, inside, cuts = oracle_of(constraint, SUBGRADIENT), points_in(constraint), 0
        lower, upper = constraint.enclosure(DIM)
        assert ((lower - ROUNDING <= inside) & (inside <= upper + ROUNDING)).all()
        for x in [*points_about(family), EXAMPLES[family].outside]:
            for row, expected in enumerate(values_of(constraint, x)):
                value, t = oracle(row, x)
                assert value == pytest.approx(expected, abs=ROUNDING)
                cuts += value > 0
                if value > 0 and constraint.classify() <= FunctionClass.ZERO_CONVEX:
                    assert (value + (inside - x) @ t <= 10 * ROUNDING * (1 + norm(t))).all()
        assert cuts


@where("class", "convex")
def test_a_convex_function_lies_below_its_chords(family):
    constraint = example_of(family)
    for x, y in zip(points_about(family), points_about(family, seed=1)[::-1], strict=True):
        chord = (values_of(constraint, x) + values_of(constraint, y)) / 2
        assert (values_of(constraint, (x + y) / 2) <= chord + ROUNDING).all()


@where("exact projection", "yes", "as declared")
def test_a_projection_is_a_nearest_point(family):
    for constraint in sets_of(family):
        points = np.vstack([points_about(family), EXAMPLES[family].outside])
        nearest = projections(constraint, points)
        assert max(values_of(constraint, z)[0] for z in nearest) <= ROUNDING
        # The step of `power_share` is stated to go all the way to its support.
        target = constraint.support if family == "power_share" else constraint
        noise = 0.01 * np.random.default_rng(2).standard_normal(points.shape)
        rivals = projections(target, np.vstack([nearest + noise, points[::-1] + 1]))
        least = norm(points[:, None] - rivals, axis=2).min(axis=1)
        assert (norm(points - nearest, axis=1) <= least + ROUNDING).all()


@where("exact projection", "no")
def test_a_family_without_a_projection_is_refused_by_name(family):
    problem = {"constraints": [example_of(family)], "dim": DIM}
    with pytest.raises(feas.InputError, match=rf"\({family}\): .*no exact projection"):
        feas.solve(problem, "pocs")


@where("loosening", "yes")
def test_a_loosened_set_holds_the_set_and_grows_with_the_amount(family):
    for constraint in sets_of(family):
        points = np.vstack([points_in(constraint), points_about(family)])
        chain = [constraint, *(constraint.with_size(DIM).loosened(t) for t in (1e-12, 0.05, 0.2))]
        assert (holds(chain[0], points) == holds(chain[1], points)).all()
        rays = np.vstack([points, *(point_at_the_edge(each, family) for each in chain)])
        _, *inside = (holds(each, rays) for each in chain)
        for smaller, larger in itertools.pairwise(inside):
            assert (smaller <= larger).all()
            assert (smaller < larger).any()


def point_at_the_edge(constraint, family):
    """A point of the set that is almost on its boundary, found by bisection."""
    inner, outer = EXAMPLES[family].inside, EXAMPLES[family].outside
    for _ in range(20):
        middle = (inner + outer) / 2
        inner, outer = (middle, outer) if holds(constraint, [middle])[0] else (inner, middle)
    return inner


@where("loosening", "yes")
def test_a_loosened_set_keeps_its_map_and_coordinates(family):
    placement = {"map": np.eye(DIM + 1)[::-1] * 2, "coordinates": [4, 3, 2, 1]}
    placed, plain = (
        example_of(family, **keys).with_size(DIM).loosened(0.2) for keys in (placement, {})
    )
    for x in points_about(family)[::10]:
        np.testing.assert_allclose(values_of(placed, np.append(x / 2, 9)), values_of(plain, x))


@pytest.mark.parametrize(
    ("constraint", "edge"),
    [
        ({"type": "hyperplane", "normal": [2, 0, 0, 0], "offset": 1}, [0.25, 0, 0, 0]),
        ({"type": "slab", "normal": [1, 0, 0, 0], "lower": -1, "upper": 0}, [-1.5, 0, 0, 0]),
        ({"type": "second_order_cone", "slope": 2}, [2.5, 0, 0, 1]),
        ({"type": "simplex"}, [-0.5, 1.5, 0, 0]),
        ({"type": "simplex"}, [1, 0.5, 0, 0]),
        ({"type": "psd"}, [1, 1.5, 1.5, 1]),
        ({"type": "lmi", "matrix": np.eye(4)[[0, 1, 1, 3]]}, [1, 1.5, 0, 1]),
        ({"type": "spectral_ball", "radius": 1}, [1.5, 0, 0, 1]),
        ({"type": "nuclear_ball", "radius": 1}, [0.5, 0, 0, 1]),
        ({"type": "ellipsoid", "semi_axes": [2, 1, 1, 1]}, [3, 0, 0, 0]),
        ({"type": "ellipsoid", "matrix": np.eye(4) / 4}, [3, 0, 0, 0]),
        ({"type": "voronoi", "sites": [[4, 0, 0, 0]]}, [2.5, 7, 0, 0]),
        ({"type": "sphere", "radius": 2}, [1.5, 0, 0, 0]),
        ({"type": "sphere", "radius": 0.25}, [0.75, 0, 0, 0]),
        ({"type": "tail_mean", "share": 0.5, "upper": 1}, [2, 1, 0, 0]),
        ({"type": "cutter", "operator": np.zeros_like, "projection": True}, [0.3, 0.4, 0, 0]),
        ({"type": "union", "constraints": ["second_order_cone"]}, [1.5, 0, 0, 1]),
    ],
    ids=lambda value: value["type"] if isinstance(value, dict) else "",
)
def test_an_amount_means_what_the_manual_says(constraint, edge):
    """The point needs a loosening of one half exactly."""
    sized, points = CONSTRAINTS.resolve(constraint).with_size(DIM), np.array([edge], float)
    assert holds(sized.loosened(0.5001), points).all()
    assert not holds(sized.loosened(0.4999), points).any()


@where("loosening", "no")
def test_a_set_that_cannot_be_loosened_is_held_by_name(family):
    inside = EXAMPLES[family].inside
    apart = [feas.Hyperplane(normal=1, offset=inside.sum() + gap) for gap in (-1, 1)]
    explanation = feas.explain({"constraints": [example_of(family), *apart], "start": inside})
    assert f"constraints.0 ({family}) cannot be loosened, and is held" in explanation.remarks


@pytest.mark.parametrize("family", FAMILIES)
def test_rows_come_apart_where_the_table_says_so(family):
    constraint, x = sets_of(family)[-1], EXAMPLES[family].outside
    last = constraint.row_count() - 1
    rows, part = constraint.as_rows(), constraint.only_rows(np.array([last]))
    assert support_of(type(constraint))["rows apart"] == ("yes" if rows or part else "no")
    if rows:
        system = rows.system(DIM)
        excess = np.maximum(system.matrix @ x - system.upper, system.lower - system.matrix @ x)
        np.testing.assert_allclose(excess, values_of(constraint, x))
    elif part:
        assert last > 0
        np.testing.assert_allclose(values_of(part, x), values_of(constraint, x)[last:])


@where("convex cover", "yes")
def test_a_cover_is_convex_and_holds_the_set(family):
    constraint = sets_of(family)[-1]
    cover = constraint.convex_cover(DIM)
    assert cover.classify() is FunctionClass.CONVEX
    assert holds(cover, points_in(constraint)).all()
    assert not holds(cover, [EXAMPLES[family].outside]).any()


@where("convex cover", "no")
def test_other_families_offer_no_cover(family):
    assert all(each.convex_cover(DIM) is None for each in sets_of(family))


def _parts(numbers):
    return np.column_stack([numbers.real, numbers.imag]).ravel()


_CENTER = np.array([1j, 2 - 1j, 0, 0.5])
_ROWS = np.array([[1, 1j, 0, 2], [0, 1 - 1j, 3, 1j]])
_BALLS = [{"type": "ball", "radius": 1}, {"type": "ball", "center": _CENTER, "radius": 2}]
# The keys that make each example complex, and its value in complex arithmetic.
COMPLEX = {
    "affine": ({"matrix": _ROWS, "equals": 1j}, lambda z: abs(_parts(_ROWS @ z - 1j)).max()),
    "ball": ({"center": _CENTER}, lambda z: norm(z - _CENTER) - 1.5),
    "box": ({"lower": 2, "upper": 2}, lambda z: norm(z - 2)),
    "fourier_magnitudes": ({}, lambda z: norm(abs(np.fft.fft(z, norm="ortho")) - [2, 1, 0, 1])),
    "l1_ball": ({"center": _CENTER}, lambda z: abs(z - _CENTER).sum() - 2),
    "level_set": (
        {"objective": {"type": "squared_norm", "center": _CENTER}},
        lambda z: norm(z - _CENTER) ** 2 - 2,
    ),
    "linear": ({"matrix": _ROWS, "equals": 1j}, lambda z: abs(_parts(_ROWS @ z - 1j))),
    "magnitudes": ({"magnitudes": 2}, lambda z: norm(abs(z) - 2)),
    "max": ({"constraints": _BALLS}, lambda z: max(norm(z) - 1, norm(z - _CENTER) - 2)),
    "root_norm": ({"center": _CENTER}, lambda z: norm(z - _CENTER) ** 0.4 - 1.2),
    "sparsity": ({}, lambda z: norm(np.sort(abs(z))[:2])),
    "sphere": ({"center": _CENTER}, lambda z: abs(norm(z - _CENTER) - 2)),
    "union": ({"constraints": _BALLS}, lambda z: min(norm(z) - 1, norm(z - _CENTER) - 2)),
}


@where("complex numbers", "yes")
@pytest.mark.parametrize("is_mapped", [False, True])
def test_a_real_form_has_the_complex_value(family, is_mapped):
    keys, value_of = COMPLEX[family]
    placement = {"map": 1j * np.eye(DIM)[::-1], "coordinates": [3, 2, 1, 0]} if is_mapped else {}
    real = real_form(example_of(family, **keys, **placement), DIM, is_paired=True)
    oracle = oracle_of(real, SUBGRADIENT, 2 * DIM)
    for z in np.random.default_rng(0).normal(0, 2, (10, DIM, 2)) @ [1, 1j]:
        values = [oracle(row, _parts(z))[0] for row in range(real.row_count())]
        np.testing.assert_allclose(values, value_of(1j * z if is_mapped else z))


@where("complex numbers", "no")
def test_a_family_with_no_complex_meaning_is_refused_by_name(family):
    with pytest.raises(ValueError, match=f"'{family}' has no meaning for complex numbers"):
        feas.solve({"constraints": [example_of(family)], "dim": DIM, "unknowns": "complex"})


@where("verified value", "yes")
def test_the_verifier_tells_inside_from_outside(family):
    example = EXAMPLES[family]
    problem = feas.Problem(constraints=[example_of(family)], start=example.inside)
    claim = feas.solve({"constraints": ["box"], "dim": DIM})
    assert feas.verify(problem, dataclasses.replace(claim, point=example.inside)).holds
    assert not feas.verify(problem, dataclasses.replace(claim, point=example.outside)).holds


@pytest.mark.parametrize("family", FAMILIES)
def test_the_verifier_has_a_value_for_every_set_and_a_cut_for_every_convex_one(family):
    rules = supplied_rules(CONSTRAINTS.members[family])
    assert "value" in rules
    assert ("cut" in rules) == (example_of(family).classify() <= FunctionClass.ZERO_CONVEX)

"""The nonconvex sets, against brute force and PyProximal."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.linalg import eigh, norm, svd
from pyproximal.projection import L0BallProj

import feas
from feas.constraints.base import CONSTRAINTS, FunctionClass
from feas.verification.values import values_of
from support.projections import assert_encloses, cut_of, projection
from support.runs import generators

SIGNS = np.array([1, -1, 0, 0, 1, -1])
SIZES = np.array([1, 0, 2, -1, 0.5, 3])
BALL = {"type": "ball", "center": 1, "radius": 0.5}
CUBE = {"type": "box", "lower": -2, "upper": -1}
PLANE = {"type": "hyperplane", "normal": 100 * SIZES, "offset": 700}


def grid(*choices):
    return np.array(list(itertools.product(*choices)), float)


def masks(count, size):
    return [mask for mask in grid(*[[0, 1]] * size) if mask.sum() <= count]


def one_hots(groups, least):
    every = grid(*[[0, 1]] * 6)
    return [z for z in every if all(least <= z[group].sum() <= 1 for group in groups)]


# Each set, and points of it among which is the one nearest to x.
CANDIDATES = [
    ({"type": "sparsity", "nonzeros": 2}, lambda x: masks(2, 6) * x),
    ({"type": "sparsity", "nonzeros": 0}, lambda x: [0 * x]),
    ({"type": "sparsity", "nonzeros": 9}, lambda x: [x]),
    (
        {"type": "sparsity", "nonzeros": 3, "signs": "nonnegative"},
        lambda x: masks(3, 6) * x.clip(0),
    ),
    (
        {"type": "sparsity", "nonzeros": 2, "signs": SIGNS},
        lambda x: masks(2, 6) * np.where(SIGNS * x < 0, 0, x),
    ),
    (
        {"type": "sparsity", "nonzeros": 1, "pairs": True},
        lambda x: np.repeat(masks(1, 3), 2, 1) * x,
    ),
    ({"type": "finite_set", "values": [2, -1, 0.5]}, lambda x: grid(*[[2, -1, 0.5]] * 6)),
    ({"type": "finite_set", "values": 4}, lambda x: [4 + 0 * x]),
    ({"type": "one_hot"}, lambda x: np.eye(6)),
    ({"type": "one_hot", "size": 3}, lambda x: one_hots([[0, 1, 2], [3, 4, 5]], 1)),
    (
        {"type": "one_hot", "groups": [[5, 0], "1:4"], "at_most": True},
        lambda x: [[*z[:4], x[4], z[5]] for z in one_hots([[5, 0], [1, 2, 3]], 0)],
    ),
    (
        {"type": "magnitudes", "magnitudes": SIZES},
        lambda x: np.where(SIZES < 0, x, grid(*[[-1, 1]] * 6) * SIZES),
    ),
    (
        {"type": "magnitudes", "magnitudes": 2, "pairs": True},
        lambda x: [(2 * np.exp(1j * np.angle(x.view(complex)))).view(float)],
    ),
    ({"type": "sphere", "center": 1, "radius": 3}, lambda x: [1 + 3 * (x - 1) / norm(x - 1)]),
    (
        {"type": "union", "constraints": [BALL, CUBE, PLANE]},
        lambda x: [projection(each, x) for each in (BALL, CUBE, PLANE)],
    ),
]


@pytest.mark.parametrize(
    ("config", "candidates"), CANDIDATES, ids=[c["type"] for c, _ in CANDIDATES]
)
@settings(max_examples=8)
@given(generators)
def test_the_projection_is_the_nearest_point(config, candidates, generator):
    x = generator.normal(size=6) * generator.choice([0.5, 2])
    points = np.array(candidates(x))
    nearest = points[norm(points - x, axis=1).argmin()]
    np.testing.assert_allclose(projection(config, x), nearest, atol=1e-12)
    np.testing.assert_allclose(projection(config, nearest), nearest, atol=1e-12)
    value = cut_of(config, x)[0]
    assert config["type"] == "union" or value == pytest.approx(norm(x - nearest))
    for exact in (False, True):
        assert_encloses(config, x, value, exact=exact)
    constraint = CONSTRAINTS.resolve(config)
    lower, upper = constraint.enclosure(6)
    assert ((lower <= points) & (points <= upper)).all()
    if cover := constraint.convex_cover(6):
        assert cover.classify() == 0
        assert values_of(cover, nearest).max() <= 1e-12


def test_sparsity_agrees_with_pyproximal():
    x = np.random.default_rng(0).normal(size=500)
    ours = projection({"type": "sparsity", "nonzeros": 37}, x)
    np.testing.assert_allclose(ours, L0BallProj(37)(x), atol=1e-14)


@pytest.mark.parametrize(
    ("config", "x", "chosen"),
    [
        ({"type": "sparsity", "nonzeros": 2}, [1, -2, 1, -1], [1, -2, 0, 0]),
        ({"type": "finite_set", "values": [1, 0, 3]}, [0.5, 2], [0, 1]),
        ({"type": "one_hot", "groups": [[2, 1, 0]]}, [3, 3, 1], [0, 1, 0]),
        ({"type": "one_hot", "at_most": True}, [0.5, 0], [0, 0]),
        ({"type": "sphere", "radius": 2}, [0, 0], [2, 0]),
        ({"type": "magnitudes", "magnitudes": 2, "pairs": True}, [0, 0], [2, 0]),
        ({"type": "fourier_magnitudes", "magnitudes": [1, 1, 1, 1]}, [0] * 4, [2, 0, 0, 0]),
        ({"type": "union", "constraints": [{**CUBE, "lower": 1, "upper": 2}, CUBE]}, [0], [1]),
    ],
)
def test_ties_break_as_documented(config, x, chosen):
    np.testing.assert_allclose(projection(config, x), chosen, atol=1e-14)


@pytest.mark.parametrize("shape", [(2, 3), (6, 4), (20, 35), (16, 16)], ids=str)
@pytest.mark.parametrize("decay", [1, 1e-3])
@pytest.mark.parametrize("rank", [1, 3])
def test_low_rank_is_the_truncated_decomposition(shape, decay, rank):
    u, s, v = svd(np.random.default_rng(0).normal(size=shape), full_matrices=False)
    s *= decay ** np.arange(len(s)).clip(0, 3)
    x, nearest = (u * s) @ v, (u * s)[:, :rank] @ v[:rank]
    config = {"type": "rank", "rank": rank, "shape": shape}
    np.testing.assert_allclose(projection(config, x), nearest, atol=1e-12)
    assert cut_of(config, nearest)[0] < 1e-12
    assert_encloses(config, x, norm(s[rank:]))


@pytest.mark.parametrize("shift", [-9, 0, 9])
def test_low_rank_and_semidefinite(shift):
    x = np.random.default_rng(0).normal(size=(15, 15)) + shift * np.eye(15)
    values, vectors = eigh((x + x.T) / 2)
    nearest = (vectors[:, -2:] * values[-2:].clip(0)) @ vectors[:, -2:].T
    config = {"type": "rank", "rank": 2, "psd": True}
    np.testing.assert_allclose(projection(config, x), nearest, atol=1e-12)
    assert_encloses(config, x, norm(x - nearest))


@pytest.mark.parametrize("shape", [(5,), (4, 6), (3, 5), (2, 3, 4)], ids=str)
@pytest.mark.parametrize("pairs", [False, True])
def test_fourier_magnitudes_keep_the_phases_and_what_was_not_measured(shape, pairs):
    generator = np.random.default_rng(0)
    truth, x = generator.normal(size=(2, *shape)) + pairs * 1j * generator.normal(size=(2, *shape))
    wanted, spectrum = abs(np.fft.fftn(truth, norm="ortho")), np.fft.fftn(x, norm="ortho")
    given = wanted.copy()
    given.flat[:2] = -1  # for a real signal, the second is known from its mirror image
    wanted.flat[: 1 + pairs] = abs(spectrum).flat[: 1 + pairs]
    nearest = np.fft.ifftn(wanted * spectrum / abs(spectrum), norm="ortho")
    x, nearest = (z.ravel().view(float) if pairs else z.real.ravel() for z in (x, nearest))
    config = {"type": "fourier_magnitudes", "magnitudes": given, "pairs": pairs}
    np.testing.assert_allclose(projection(config, x), nearest, atol=1e-12)
    assert_encloses(config, x, norm(x - nearest))
    for flat in (np.ones(len(x)), nearest):  # the first has phases that are all rounding
        assert cut_of(config, projection(config, flat))[0] < 1e-12


@pytest.mark.parametrize(("first", "mean"), [(-1, 0), (6, 3)])
def test_a_nonnegative_mean(first, mean):
    config = {
        "type": "fourier_magnitudes",
        "magnitudes": [first, 1, 2, 1],
        "nonnegative_mean": True,
    }
    x = np.array([-3.0, 1, -2, 0])
    assert projection(config, x).mean() == pytest.approx(mean)
    assert_encloses(config, x, norm(x - projection(config, x)))


@pytest.mark.parametrize(("share", "value"), [(0.63, 0), (0.7, 0.36 / 0.3)])
def test_a_share_of_the_power(share, value):
    config = {"type": "power_share", "share": share, "support": {"type": "sparsity", "nonzeros": 1}}
    assert cut_of(config, [3, 4])[0] == pytest.approx(value)
    assert_encloses(config, [3, 4], value)
    np.testing.assert_allclose(projection(config, [3, 4]), [0 if value else 3, 4], atol=1e-14)


def test_no_family_here_has_cuts_that_a_proof_could_use():
    families = [each for each in CONSTRAINTS.members.values() if ".nonconvex." in each.__module__]
    families.append(CONSTRAINTS.members["power_share"])
    assert len(families) == 9
    assert {each.function_class for each in families} == {FunctionClass.NONCONVEX}


@pytest.mark.parametrize("solver", ["pocs", "ssp", "rrr", "auto"])
def test_a_trap_is_never_taken_for_a_proof(solver):
    """The one solution, (1, 1), lies behind the cut at the start."""
    line = {"type": "hyperplane", "normal": [1, -3], "offset": -2}
    sets = [{"type": "finite_set", "values": [0, 1]}, line]
    problem = {"constraints": sets, "domain": {"lower": -1, "upper": 2}, "start": [-0.5, 0.4]}
    assert feas.solve(problem, solver, {"max_iterations": 3000}).status in ("feasible", "not_found")


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ({"type": "one_hot", "size": 4}, "do not make groups of 4"),
        ({"type": "one_hot", "groups": [[0, 1], [1, 2]]}, "coordinate 1 is listed twice"),
        ({"type": "one_hot", "groups": [[0, 6]]}, "needs 7 coordinates"),
        ({"type": "sparsity", "nonzeros": 1, "signs": 2}, "a sign is 1, -1"),
        ({"type": "sparsity", "nonzeros": 1, "signs": "positive"}, "nonnegative"),
        ({"type": "magnitudes", "magnitudes": -2}, "-1 where nothing was measured"),
        ({"type": "fourier_magnitudes", "magnitudes": [1, 2, 3, 4, 5, 6]}, "no real signal"),
        ({"type": "rank", "rank": 1, "shape": [2, 3], "psd": True}, "is square"),
        ({"type": "union", "constraints": [{**BALL, "map": np.eye(6)}]}, "exact projection"),
    ],
)
def test_mistakes_are_named(config, cause):
    with pytest.raises(ValueError, match=cause):
        feas.solve({"constraints": [config], "dim": 6})

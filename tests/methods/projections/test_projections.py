"""Projection methods on general sets, iterate for iterate beside their equations."""

import numpy as np
import pytest
from numpy.linalg import norm
from scipy.optimize import minimize

import feas
from support import plain
from support.runs import after, assert_follows, iterates, problem_of

A = np.array
START, WEIGHTS = A([4.0, -3.0, 3.5]), A([1.0, 2.0, 5.0])
SETS = [
    plain.ball(A([1.0, 0.5, 0.0]), 1.3),
    plain.halfspace(A([1.0, -2.0, 3.0]), -1.0),
    plain.ellipsoid(A([-1.0, 0.0, 0.0]), A([1.0, 2.0, 0.5])),
]
CURVED = [plain.voronoi(np.zeros(3), A([2.0, -1, 1]), 0.5), plain.quadratic(A([1.0, -2, 1]), 1.5)]
BOX = {"type": "box", "lower": [-4, -3, 0.1], "upper": 4}
PROBLEM = problem_of(SETS, START, domain=BOX)


def clip(x):
    return np.clip(x, BOX["lower"], BOX["upper"])


def mean_move(x, block):
    return sum(WEIGHTS[i] * (SETS[i].project(x) - x) for i in block) / WEIGHTS[block].sum()


@pytest.mark.parametrize(
    ("relaxation", "value"), [(1.4, 1.4), ("lower", 0.3), ("upper", 1.5), ("midpoint", 0.9)]
)
def test_ssp(relaxation, value):
    sets = SETS + CURVED
    solver = {"type": "ssp", "relaxation": relaxation, "eps1": 0.3, "eps2": 0.5}
    problem = problem_of(sets, START, domain=BOX)
    assert_follows(problem, solver, lambda x, k: clip(x + value * sets[k % 5].step(x)), 20)


def test_a_random_relaxation_is_drawn_anew_within_its_margins():
    problem = problem_of([{"type": "hyperplane", "normal": [1]}], [1.0])
    solver = {"type": "ssp", "relaxation": "random", "eps1": 0.3, "eps2": 0.5}
    path = np.ravel(iterates(problem, solver, 60))
    drawn = 1 - path[1:] / path[:-1]
    assert 0.3 <= drawn.min() < 0.45
    assert 1.35 < drawn.max() <= 1.5


def test_pocs():
    solver = {"type": "pocs", "relaxation": 0.8}
    assert_follows(PROBLEM, solver, lambda x, k: clip(x + 0.8 * (SETS[k % 3].project(x) - x)))


def test_bip():
    blocks = [[0, 2], [1, 2]]
    control = {"type": "blocks", "blocks": blocks}
    solver = {"type": "bip", "relaxation": 1.2, "weights": WEIGHTS, "control": control}
    assert_follows(PROBLEM, solver, lambda x, k: clip(x + 1.2 * mean_move(x, blocks[k % 2])))


def test_cimmino():
    solver = {"type": "cimmino", "relaxation": 1.2, "weights": WEIGHTS}
    assert_follows(PROBLEM, solver, lambda x, k: clip(x + 1.2 * mean_move(x, [0, 1, 2])))


def test_simultaneous_subgradient():
    sets, solver = SETS + CURVED, {"type": "simultaneous_subgradient", "relaxation": 1.5}
    assert_follows(
        problem_of(sets, START), solver, lambda x, k: x + 1.5 * sum(s.step(x) for s in sets) / 5
    )


def test_extrapolated():
    def step(x, k):
        move = mean_move(x, [0, 1, 2])
        squares = np.average([norm(s.project(x) - x) ** 2 for s in SETS], weights=WEIGHTS)
        return clip(x + 0.7 * squares / (move @ move) * move)

    assert_follows(PROBLEM, {"type": "extrapolated", "relaxation": 0.7, "weights": WEIGHTS}, step)


def test_string_averaging():
    def step(x, k):
        first, second = SETS[2].project(SETS[0].project(x)), SETS[0].project(SETS[1].project(x))
        return 0.25 * first + 0.75 * second

    solver = {"type": "string_averaging", "strings": [[0, 2], [1, 0]], "weights": [1, 3]}
    assert_follows(problem_of(SETS, START), solver, step)


def test_one_string_is_sequential():
    strings = iterates(PROBLEM, {"type": "string_averaging", "strings": 1}, 4)
    np.testing.assert_allclose(strings, iterates(PROBLEM, "pocs", 12)[::3], atol=1e-13)


def test_singleton_strings_are_simultaneous():
    problem = problem_of(SETS, START)
    strings = iterates(problem, {"type": "string_averaging", "strings": 3}, 8)
    np.testing.assert_allclose(strings, iterates(problem, "cimmino", 8), atol=1e-13)


def test_oblique():
    first, second = (
        plain.ellipsoid(np.zeros(2), A([1.0, 2])),
        plain.ellipsoid(A([1.0, 0]), A([1, 0.5])),
    )
    parts = [(first, [0, 1], A([1, 0.5])), (second, [1, 2], A([0.5, 1]))]

    def step(x, k):
        move = np.zeros(3)
        for each, at, diagonal in parts:
            move[at] += diagonal * (each.project(x[at], diagonal) - x[at])
        return x + 0.8 * move

    problem = problem_of([{**each.config, "coordinates": at} for each, at, _ in parts], START)
    assert_follows(problem, {"type": "oblique", "relaxation": 0.8}, step)


def test_dykstra():
    increments = np.zeros((3, 3))

    def step(x, k):
        shifted = x + increments[k % 3]
        projected = SETS[k % 3].project(shifted)
        increments[k % 3] = shifted - projected
        return projected

    assert_follows(problem_of(SETS, START), "dykstra", step, 21)


@pytest.mark.parametrize("seed", range(5))
def test_dykstra_agrees_with_quadratic_programming(seed):
    generator = np.random.default_rng(seed)
    matrix, start = generator.normal(size=(8, 5)), 3 * generator.normal(size=5)
    rows = {"type": "linear", "matrix": matrix, "lower": -1, "upper": 0.5}
    problem = problem_of([rows], np.clip(start, -2, 2), domain={"lower": -2, "upper": 2})
    program = minimize(
        lambda x: norm(x - problem["start"]) ** 2,
        np.zeros(5),
        method="SLSQP",
        bounds=[(-2, 2)] * 5,
        constraints={"type": "ineq", "fun": lambda x: np.r_[matrix @ x + 1, 0.5 - matrix @ x]},
        tol=1e-13,
    )
    result = feas.solve(problem, "dykstra", {"tolerance": 1e-10})
    assert result.feasible
    np.testing.assert_allclose(result.point, program.x, atol=1e-6)


def test_douglas_rachford():
    first, second = SETS[0], plain.ball(A([-1.5, 0, 0]), 1.2)

    def step(z, k):
        reflected = 2 * second.project(z) - z
        return z + 0.6 * (2 * first.project(reflected) - reflected - z) / 2

    solver = {"type": "douglas_rachford", "relaxation": 0.6}
    assert_follows(problem_of([first, second], START), solver, step, shown=second.project)


def test_douglas_rachford_pairs_each_set_with_the_one_before():
    def step(z, k):
        reflected = 2 * SETS[(k - 1) % 3].project(z) - z
        return (z + 2 * SETS[k % 3].project(reflected) - reflected) / 2

    assert_follows(problem_of(SETS, START), "douglas_rachford", step, shown=SETS[-1].project)


def test_superiorization():
    lengths = (2 * 0.8**n for n in range(10_000))

    def step(x, k):
        for _ in range(2 if k % 3 == 0 else 0):
            tried = (x - length * x / norm(x) for length in lengths)
            x = next(each for each in tried if norm(each) <= norm(x))
        return SETS[k % 3].project(x)

    steering = {"objective": "squared_norm", "steps": 2, "size": 2, "decay": 0.8}
    assert_follows(problem_of(SETS, START), {"type": "pocs", "superiorize": steering}, step)


@pytest.mark.parametrize(
    "objective",
    [
        {"type": "linear", "weights": [1, 1, 1]},
        "squared_norm",
        "l1",
        {"type": "total_variation", "shape": [1, 3]},
        {"type": "expression", "formula": "x1^2 + abs(x3)"},
        {"type": "function", "value": np.sum, "subgradient": np.ones_like},
    ],
)
def test_superiorization_lowers_each_objective(objective):
    problem = problem_of([plain.ball(np.ones(3), 2), plain.ball(A([2.0, 0, 1]), 2)], START)
    idle = {"objective": objective, "size": 1e-9}
    plain_run, steered = (
        feas.solve(problem, {"type": "ssp", "relaxation": 0.5, "superiorize": each})
        for each in (idle, {"objective": objective, "size": 0.3, "decay": 0.9})
    )
    assert steered.feasible
    assert steered.objective < plain_run.objective - 0.1


@pytest.mark.parametrize("method", ["auto", {"type": "ssp", "relaxation": 1.5}])
def test_minimize_finds_the_lowest_point_of_a_ball(method):
    problem = problem_of([SETS[0]], START, domain={"lower": -4, "upper": 4})
    solver = {"type": "minimize", "objective": {"type": "linear", "weights": [3, 0, 4]}}
    result = feas.solve(problem, {**solver, "method": method}, {"max_iterations": 1e5})
    assert result.feasible
    assert result.objective == pytest.approx(3 - 5 * 1.3, abs=2e-3)


def test_a_level_that_is_too_low_does_not_make_the_problem_infeasible():
    solver = {"type": "minimize", "objective": {"type": "linear", "weights": 1}, "level": -9}
    assert feas.solve(problem_of([SETS[0]], START), solver).status == "not_found"


@pytest.mark.parametrize(
    ("radius", "relaxation"), [(3.0, 0.05), (1.8, 1.9)], ids=["creeping", "cycling"]
)
def test_skipping_satisfied_constraints_changes_no_iterate(radius, relaxation):
    sets = [plain.ball(center, radius) for center in np.random.default_rng(0).normal(size=(30, 3))]
    x = START
    for k in range(3000):
        x = x + relaxation * sets[k % 30].step(x)
    problem, solver = problem_of(sets, START), {"type": "ssp", "relaxation": relaxation}
    np.testing.assert_allclose(after(problem, solver, 3000), x, atol=1e-12)
    assert feas.solve(problem, solver, {"max_iterations": 3000}).evaluations < 2000

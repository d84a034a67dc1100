import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import feas
from feas.methods.primal_dual.fused import FusedIteration
from feas.methods.primal_dual.iteration import Iteration
from feas.methods.primal_dual.restarts import RestartedHalpern
from feas.methods.primal_dual.scaling import equilibrating_steps, squared_norm
from feas.operators.stored import StoredMatrix
from feas.readers.matrices import as_matrix
from support.sparse_systems import differences, network, scattered, separated, stated

STOP = {"tolerance": 1e-7, "max_iterations": 20_000}


def system(kind, height, width, seed=0):
    """With empty, short, long and consecutive rows, and bounds of every sort."""
    generator = np.random.default_rng(seed)
    matrix = scattered(height, width, 4, seed).tolil()
    matrix[0], matrix[1], matrix[2, ::2], matrix[3, 2:20] = 0, 1.5, -0.5, 2.0
    matrix = as_matrix(matrix.toarray() if kind == "dense" else matrix.tocsr())
    x = generator.normal(size=width)

    def around(values):
        rooms = generator.choice([0, 0.1, np.inf], (2, len(values)))
        return values - rooms[0], values + rooms[1]

    return matrix, around(matrix @ x), around(x)


def as_published(matrix, sides, box, steps, x, y, cost, count):
    """Lu and Yang (2024): the reflected Halpern iteration on PDHG, written in x and y."""
    (tau, sigma), first = steps, np.append(x, y)
    for k in range(count):
        next_x = np.clip(x - tau * (cost + matrix.T @ y), *box)
        moved = y + sigma * (matrix @ (2 * next_x - x))
        next_y = moved - sigma * np.clip(moved / sigma, *sides)
        reflected = 2 * np.append(next_x, next_y) - np.append(x, y)
        x, y = np.split(((k + 1) * reflected + first) / (k + 2), [len(x)])
    return next_x, next_y


@pytest.mark.parametrize("has_cost", [False, True])
@pytest.mark.parametrize(
    ("kind", "height", "width"),
    [("products", 40, 50), ("dense", 40, 50), ("sparse", 40, 50), ("sparse", 9000, 1300)],
)
def test_the_steps_are_the_published_ones(kind, height, width, has_cost):
    (matrix, sides, box), generator = system(kind, height, width), np.random.default_rng(1)
    iteration = FusedIteration(matrix, sides, box, 2)
    if kind == "products":
        iteration = Iteration(StoredMatrix(matrix), lambda v: v.clip(*sides), box, iteration.steps)
    x, u, cost = (generator.normal(size=size) for size in (width, height, width))
    iteration.begin(x, u, 0.9, cost if has_cost else None)
    reached = [iteration.advance(count) for count in (1, 7, 5)][-1]
    tau, sigma = iteration.steps
    wanted = as_published(matrix, sides, box, (0.9 * tau, sigma), x, sigma * u, cost * has_cost, 13)
    assert np.allclose(reached.x, wanted[0], 1e-10, 1e-10)
    assert np.allclose(sigma * reached.u, wanted[1], 1e-10, 1e-10)
    excess = matrix @ reached.x - (matrix @ reached.x).clip(*sides)
    assert reached.violation == pytest.approx(abs(excess).max())
    assert reached.excess_norm == pytest.approx(np.sqrt(excess**2 @ sigma))


@pytest.mark.parametrize("seed", range(5))
def test_the_step_sizes_meet_the_theorems_bound(seed):
    generator = np.random.default_rng(seed)
    matrix = system("dense", 30, 25, seed)[0] * 10 ** generator.uniform(-6, 6, (30, 1))
    steps = equilibrating_steps(matrix)
    norm = np.linalg.norm(np.sqrt(np.outer(steps.of_rows, steps.of_columns)) * matrix, 2)
    assert 0.3 < norm <= 1 + 1e-12
    assert 0.9 < squared_norm(StoredMatrix(matrix), steps) / norm**2 <= 1.25


def test_steps_that_are_too_long_are_shortened():
    run = RestartedHalpern(FusedIteration(*system("sparse", 40, 50), 1), np.zeros(50), 0.05)
    assert min(run.advance(20).violation for _ in range(500)) < 1e-9


@pytest.mark.parametrize("resets", [False, True])
def test_threads_change_nothing(resets):
    matrix, sides, box = system("sparse", 150_000, 3000)
    problem = stated(matrix, *sides, lower=box[0], upper=box[1])
    solver = {"type": "primal_dual", "reset_multipliers": resets}
    points = [
        feas.solve(problem, solver, {"max_iterations": 60}, threads=threads).point
        for threads in (1, 2, 5)
    ]
    assert (points[0] == points[1]).all() and (points[0] == points[2]).all()


@pytest.mark.parametrize("wrap", [np.asarray, scipy.sparse.csr_array, aslinearoperator])
def test_sets_behind_maps(wrap):
    generator = np.random.default_rng(0)
    x, (a, b, c, d) = generator.random(30), generator.normal(size=(4, 8, 30))
    constraints = [
        feas.Linear(matrix=wrap(a), equals=a @ x),
        feas.Ball(map=wrap(b), center=b @ x + 0.1, radius=0.3),
        feas.Box(map=wrap(1e3 * c), lower=1e3 * c @ x - 1, upper=1e3 * c @ x),
        {"type": "l1_ball", "map": wrap(d), "center": d @ x, "radius": 0.05},
        feas.Ball(coordinates=[0, 2], center=x[[0, 2]], radius=0.01),
        feas.Box(upper=1),
    ]
    result = feas.solve({"constraints": constraints, "domain": {"lower": 0}}, "primal_dual", STOP)
    z = result.point
    assert result.feasible and z.min() >= 0 and z.max() <= 1
    assert abs(a @ (z - x)).max() <= 1e-7 and abs(d @ (z - x)).sum() <= 0.05 + 1e-7
    assert np.linalg.norm(b @ (z - x) - 0.1) <= 0.3 + 1e-7


def test_a_domain_that_is_no_box():
    rows = feas.Linear(matrix=[[1, 2, 2]], equals=[2.9])
    result = feas.solve({"constraints": [rows], "domain": feas.Ball(radius=1)}, "primal_dual", STOP)
    assert result.feasible and np.linalg.norm(result.point) <= 1 + 1e-12


def in_a_box():
    matrix = scattered(3000, 300, 8)
    return stated(matrix, -np.inf, -0.1, lower=-5, upper=5)


def overdetermined():
    b = np.random.default_rng(0).normal(size=9000)
    return stated(scattered(9000, 1900, 6), b, b)


INFEASIBLE = {
    "bounded variables": in_a_box,
    "a ray that must be rounded": lambda: network(3000, 1.0),
    "a ray that needs margins": lambda: separated(2500, 5000),
    "a short cycle among free variables": lambda: differences(3000, -0.5),
    "free variables, too many for a dense correction": overdetermined,
    "a ball": lambda: {
        "domain": {"lower": -9, "upper": 9},
        "constraints": [
            feas.Ball(map=[[1, 2], [0, 1]], radius=1),
            feas.Halfspace(normal=[1, 1], offset=-3),
        ],
    },
    "boxes that do not meet": lambda: {"constraints": [feas.Box(upper=[0, 5]), feas.Box(lower=1)]},
}


@pytest.mark.parametrize("name", INFEASIBLE)
def test_rays_become_certificates(name):
    result = feas.solve(problem := INFEASIBLE[name](), "primal_dual", STOP)
    assert (result.status, result.method) == ("infeasible", "primal_dual")
    outcome = feas.verify(problem, result, STOP)
    assert (outcome.holds, outcome.basis) == (True, "independent")


@pytest.mark.parametrize("problem", [lambda: network(3000, 0.0), lambda: differences(3000, 0.0)])
def test_their_feasible_twins_get_points(problem):
    assert feas.solve(problem(), "primal_dual", STOP).feasible


def test_limits_and_history():
    stop = {"max_iterations": 47, "prove_infeasible": False}
    result = feas.solve(in_a_box(), "primal_dual", stop, history=True)
    assert (result.status, result.iterations, result.stopped_by) == (
        "not_found",
        47,
        "max_iterations",
    )
    assert result.history.iterations.tolist()[:3] == [0, 10, 22]


def test_a_set_with_no_projection_is_refused():
    with pytest.raises(ValueError, match="no exact projection"):
        feas.solve({"constraints": [feas.Expression(formula="x1^4 <= 1")]}, "primal_dual")

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse

import feas
from feas.methods.linearized import least_squares
from feas.methods.linearized.interior import central_path
from feas.methods.linearized.least_squares import LeastSquares
from feas.methods.linearized.system import Jacobian
from support.trees import of_formulas

LM = "levenberg_marquardt"


def jacobian_of(matrix):
    entries = scipy.sparse.coo_array(matrix)
    return Jacobian(*(each.astype(int) for each in entries.coords), entries.data)


@pytest.mark.parametrize("scaled", [False, True])
def test_the_first_step_is_the_published_one(scaled):
    x, texts = np.array([1.4, 3.3]), ("x1*x2 == 5", "x1^2 + x2^2 >= 13", "x1^2 - x2 <= 40")
    r, jacobian = np.array([x[0] * x[1] - 5, x @ x - 13]), np.array([x[::-1], 2 * x])
    units = x if scaled else np.ones(2)
    weights = 1 / np.linalg.norm(jacobian * units, axis=1) if scaled else np.ones(2)
    r, jacobian = weights * r, weights[:, None] * jacobian * units
    step = np.linalg.solve(
        jacobian.T @ jacobian + 0.01 * np.linalg.norm(r) * np.eye(2), -jacobian.T @ r
    )
    solver = {"type": LM, "damping": 0.01, "scaled": scaled}
    result = feas.solve(of_formulas(*texts, start=x), solver, {"max_iterations": 1})
    assert result.point == pytest.approx(x + units * step, abs=1e-12)
    assert (result.status, result.iterations, result.stopped_by) == (
        "not_found",
        1,
        "max_iterations",
    )


def test_it_converges_quadratically_where_solutions_are_not_isolated():
    problem = of_formulas("x1^2 + x2^2 + x3^2 == 1", "x1*x2 == x3", start=[1, 1, 1])
    result = feas.solve(problem, LM, {"tolerance": 1e-14}, history=True)
    errors = result.history.max_violation
    assert result.feasible
    assert len(errors) < 9
    assert (errors[1:] <= 2 * errors[:-1] ** 2 + 1e-15).all()


@pytest.mark.parametrize("shape", [(30, 50), (50, 30), (40, 40)])
@pytest.mark.parametrize("damping", [1.0, 1e-18, 0.0])
@pytest.mark.parametrize("is_sparse", [False, True])
def test_each_factorization_gives_the_damped_solution(shape, damping, is_sparse, monkeypatch):
    if is_sparse:
        monkeypatch.setattr(least_squares, "_ALWAYS_DENSE", 0)
        monkeypatch.setattr(least_squares, "_DENSE_SHARE", 2)
    generator = np.random.default_rng(0)
    matrix = generator.normal(size=shape) * (generator.random(shape) < 0.3)
    matrix[3], matrix[:, 5], wanted = 0, 0, generator.normal(size=shape[0])
    stacked = np.vstack([matrix, np.sqrt(damping) * np.eye(shape[1])])
    expected = np.linalg.lstsq(stacked, np.pad(wanted, (0, shape[1])), rcond=1e-8)[0]
    step = LeastSquares(lambda: None).solve(jacobian_of(matrix), shape[1], wanted, damping)
    assert step == pytest.approx(expected, abs=1e-7)


def test_interior_points_solve_the_bounded_model():
    generator = np.random.default_rng(1)
    matrix, lower = generator.normal(size=(12, 8)), generator.normal(size=12)
    upper, room = (
        lower + np.tile([0, 0.5, np.inf], 4),
        (np.full(8, -0.2), np.tile([0.1, np.inf], 4)),
    )

    def objective(d):
        return np.sum((matrix @ d - np.clip(matrix @ d, lower, upper)) ** 2) + 0.1 * d @ d

    best = scipy.optimize.minimize(objective, np.zeros(8), bounds=np.transpose(room), tol=1e-14)
    with np.errstate(all="ignore"):
        path = central_path(
            jacobian_of(matrix), (lower, upper), room, 0.1, LeastSquares(lambda: None)
        )
        change = next(change for change, gap in path if gap < 1e-10)
    assert change == pytest.approx(best.x, abs=1e-5)


def test_a_chain_of_inequalities_takes_few_steps():
    """A concave curve with fixed ends must rise; each round of active sets would free one point."""
    bends = [f"x{k} + x{k + 2} + 1e-4*x{k + 1}^2 <= 2*x{k + 1}" for k in range(1, 99)]
    constraints = [{"type": "formulas", "formulas": [*bends, "x1 == 1", "x100 == 1", "x50 >= 2"]}]
    problem = {"constraints": constraints, "domain": {"lower": 0.5}, "start": 1}
    result = feas.solve(problem, LM, {"tolerance": 1e-8})
    assert result.feasible
    assert result.iterations < 20


def test_a_boundary_value_problem_has_its_known_solution():
    """u'' = 1.5 u^2 with u(0) = 4 and u(1) = 1 has the solution 4 / (1 + t)^2."""
    size = 400
    names = ["4", *(f"x{k}" for k in range(1, size)), "1"]
    rows = [
        f"({a} - 2*{b} + {c})*{size**2} == 1.5*{b}^2"
        for a, b, c in zip(names, names[1:], names[2:], strict=False)
    ]
    result = feas.solve({"constraints": [{"type": "formulas", "formulas": rows}], "start": 2}, LM)
    assert result.point == pytest.approx(4 / (1 + np.arange(1, size) / size) ** 2, abs=1e-4)


@pytest.mark.parametrize(
    "text", ["log(x1 - 100) >= 2", "sqrt(-x1 - 3) == 2", "asin(x1 + 7) == 0.5", "acosh(x1) == 1"]
)
def test_it_finds_its_way_into_a_formulas_domain(text):
    assert feas.solve(of_formulas(text), LM).feasible


def test_other_families_take_part_by_their_cuts():
    constraints = [
        {"type": "sphere", "center": [0, 0, 1], "radius": 2},
        {"type": "expression", "formula": "x1*x2 == 1", "coordinates": [2, 0]},
        {"type": "expression", "formula": "x1^3 >= 1", "map": [[1, 1, 0]]},
        {"type": "box", "lower": 0.2},
        {
            "type": "function",
            "value": lambda x: x[1] - x[0] ** 2,
            "subgradient": lambda x: [-2 * x[0], 1, 0],
        },
    ]
    problem = {"constraints": constraints, "domain": {"type": "ball", "radius": 2.1}, "start": 1}
    x = (result := feas.solve(problem, LM)).point
    assert result.feasible
    assert (x[0] * x[2], np.linalg.norm(x - [0, 0, 1])) == pytest.approx((1, 2), abs=1e-5)


def test_a_stall_names_what_is_missed():
    result = feas.solve(of_formulas("x1^2 + 1 == 0", "x2*x1 <= 1", start=3), LM)
    assert result.status == "not_found"
    assert "stalled" in result.message
    assert result.message.endswith("the point misses constraints.0 (expression) by 1")


def test_a_pole_at_the_start_is_an_error():
    result = feas.solve(of_formulas("1/x1 == 2", start=0), LM)
    assert result.status == "error"
    assert "constraints.0 (expression) (undefined there)" in result.message

"""What the engine itself claims, before any later check could hide a wrong claim."""

import numpy as np
import pytest

import feas
from feas.engine.trial import Trial
from feas.methods.shared.base import SOLVERS


def unchecked(problem, solver, **stop):
    return SOLVERS.resolve(solver).prepare(problem, feas.Stop(**stop), 1).run(Trial())


def gap(dim, *others):
    """x_1 <= 1 and x_1 >= 3 in the cube [0, 4]^dim, from the origin."""
    first = np.eye(dim)[0]
    sets = [feas.Halfspace(normal=first, offset=1), feas.Halfspace(normal=-first, offset=-3)]
    return feas.Problem(constraints=[*sets, *others], domain=feas.Box(lower=0, upper=4), start=0)


@pytest.mark.parametrize(("dim", "squared_steps"), [(2, 9 + 6 * 4), (3, 9 + 10 * 4)])
def test_progress_is_rounded_down_and_its_budget_up(dim, squared_steps):
    """The first step has length 3 and the others 2. The far corner is 4 √dim away."""
    proof = unchecked(gap(dim), "pocs").certificate
    assert squared_steps - 1e-8 < proof["progress"] < squared_steps
    assert 16 * dim < proof["budget"] < 16 * dim + 1e-3


def test_progress_proves_nothing_where_x_is_also_steered():
    solver = {"type": "pocs", "superiorize": {"type": "linear", "weights": [1, 1]}}
    assert unchecked(gap(2), solver, max_sweeps=100).status == "not_found"


def test_progress_proves_nothing_with_a_nonconvex_set():
    problem = gap(2, feas.FiniteSet(values=[0, 1, 3]))
    assert unchecked(problem, "pocs", max_sweeps=100).status == "not_found"


@pytest.mark.parametrize(
    ("lower", "upper", "status"),
    [(-1, 1, "feasible"), (1, 2, "infeasible"), (-2, -1, "infeasible")],
)
def test_an_all_zero_row_is_impossible_just_where_its_bounds_leave_out_0(lower, upper, status):
    rows = feas.Linear(matrix=[[0, 0], [1, 1]], lower=[lower, 2], upper=[upper, 2])
    assert unchecked(feas.Problem(constraints=[rows]), "kaczmarz", max_sweeps=9).status == status


@pytest.mark.parametrize("dim", [2, 3])
def test_a_slight_violation_far_from_the_origin_is_not_skipped(dim):
    last = np.eye(dim)[-1]
    sets = [feas.Halfspace(normal=last, offset=1), feas.Halfspace(normal=-last, offset=-1.0001)]
    problem = feas.Problem(constraints=sets, start=1e6 * (1 - last))
    assert unchecked(problem, "pocs", max_iterations=3).point[-1] == pytest.approx(1, abs=1e-12)


def test_a_point_with_an_undefined_coordinate_is_not_feasible():
    class Spoiling(feas.PythonMethod):
        def step(self, x, k, sets):
            return np.array([0.0, np.nan])

    Spoiling.type = "spoiling"  # Set afterwards, so that the class is not registered.
    problem = feas.Problem(constraints=[feas.Ball(radius=1, coordinates=[0])], start=[5, 5])
    assert Spoiling().prepare(problem, feas.Stop(), 1).run(Trial()).status == "diverged"

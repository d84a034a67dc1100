"""On a large problem, `auto` waits for no single stage."""

import numpy as np
import pytest
import scipy.sparse

import feas
from feas.auto.large import factoring, first_order, pivoting
from feas.methods.baselines.highs_session import Session
from support.sparse_systems import assignment, differences, heated_rod, network, scattered, stated

STOP = {"tolerance": 1e-6, "max_seconds": 100}


def decided(problem, verdict, stop=STOP):
    result = feas.solve(problem, "auto", stop)
    assert result.status == verdict and feas.verify(problem, result, stop).holds
    return result


@pytest.fixture
def never_modest(monkeypatch):
    """Small problems then take the path of large ones."""
    monkeypatch.setattr("feas.auto.linear_plan.MODEST_ENTRIES", 0)
    monkeypatch.setattr("feas.auto.large.turns.MODEST_ENTRIES", 0)


@pytest.fixture
def no_presolve(never_modest, monkeypatch):
    monkeypatch.setattr(pivoting.PresolveStage, "take_turn", lambda *_: False)


@pytest.mark.parametrize(("trapped", "verdict"), [(0, "feasible"), (1, "infeasible")])
def test_a_network_that_would_fill_in_needs_no_library(no_presolve, trapped, verdict):
    assert decided(network(4000, trapped), verdict).method == "auto: primal-dual"


@pytest.mark.parametrize(("level", "verdict"), [(1.02, "feasible"), (0.98, "infeasible")])
def test_a_dense_row_is_minimized(no_presolve, monkeypatch, level, verdict):
    monkeypatch.setattr(first_order.PrimalDualStage, "take_turn", lambda *_: False)
    assert "on the cost" in decided(assignment(120, level), verdict).method


@pytest.mark.parametrize(("power", "verdict"), [(8.1, "feasible"), (7.9, "infeasible")])
def test_a_differential_equation_is_factored(no_presolve, power, verdict):
    assert "Clarabel" in decided(heated_rod(6001, power), verdict).method


def test_the_simplex_method_is_resumed(no_presolve, monkeypatch):
    monkeypatch.setattr(first_order.PrimalDualStage, "take_turn", lambda *_: False)
    monkeypatch.setattr(factoring.FactoringStage, "take_turn", lambda *_: True)
    runs, run = [], Session.run
    monkeypatch.setattr(
        Session, "run", lambda self, *a, **k: runs.append(self) or run(self, *a, **k)
    )
    assert decided(network(2000, 0), "feasible").method == "auto: HiGHS simplex"
    assert len(runs) > 3 and len(set(runs)) == 1


def test_clarabel_counts_the_fill_of_a_tree_that_the_estimate_misjudges():
    children = np.arange(1, 20_000)
    tree = scipy.sparse.csr_array(
        (np.ones(len(children)), (children, (children - 1) // 3)), (20_000,) * 2
    )
    matrix = tree + scipy.sparse.eye_array(20_000)
    assert factoring.least_squares_work(matrix) > 1e10
    assert factoring.factor_entries(factoring.Columns.of(matrix)) < 3 * matrix.nnz


def test_boxes_and_balls_may_stand_beside_the_rows():
    matrix, x = scattered(6000, 9000, 8), np.random.default_rng(0).random(9000)
    constraints = [feas.Linear(matrix=matrix, equals=matrix @ x), feas.Box(lower=0, upper=1)]
    for radius, verdict in ((np.linalg.norm(x), "feasible"), (5, "infeasible")):
        result = decided({"constraints": [*constraints, feas.Ball(radius=radius)]}, verdict)
        assert "Clarabel" not in result.method


def test_a_trial_is_repeatable_on_any_threads(never_modest):
    one, other = (feas.solve(assignment(120, 1.01), "auto", STOP, threads=k) for k in (1, 3))
    assert one.feasible and (one.iterations, one.method) == (other.iterations, other.method)
    assert (one.point == other.point).all()


def test_a_tight_limit_on_iterations_goes_to_whole_calls():
    result = decided(heated_rod(6001, 20), "feasible", {"tolerance": 1e-6, "max_iterations": 250})
    assert "primal-dual" not in result.method


def test_a_sparse_correction_refutes_a_ray_for_a_solvable_system():
    generator, matrix = np.random.default_rng(0), (4 * scattered(9000, 1900, 6)).rint()
    matrix = matrix[abs(matrix).sum(axis=1) > 0]
    b = generator.normal(size=matrix.shape[0])
    result = decided(stated(matrix, b, b), "infeasible")
    exact = matrix @ generator.integers(-(2**40), 2**40, 1900)
    for sign in (1, -1):  # For one of them, the ray's combination of the bounds is below 0.
        assert not feas.verify(stated(matrix, sign * exact, sign * exact), result).holds


def test_presolve_has_an_early_turn(never_modest):
    count = 20_000
    steps = scipy.sparse.eye_array(count) - scipy.sparse.eye_array(count, k=-1)
    result = decided(stated(steps, np.ones(count), np.ones(count)), "feasible")
    assert result.method == "auto: primal-dual, HiGHS simplex" and result.iterations < 40


def test_a_tolerance_of_zero_is_met_where_there_is_room():
    matrix = scattered(40_000, 4000, 8)
    upper = matrix @ np.random.default_rng(0).normal(size=4000) + 0.1
    decided(stated(matrix, -np.inf, upper), "feasible", {"tolerance": 0, "max_iterations": 500})


def test_far_bounds_do_not_hide_a_ray():
    problem = differences(3000, -0.5).replace(domain={"lower": -1e20, "upper": 1e20})
    assert feas.solve(problem, "primal_dual", {"max_iterations": 5000}).status == "infeasible"


def test_a_refusal_names_the_solver_that_was_asked_for():
    with pytest.raises(ValueError, match="'auto' cannot use"):
        feas.solve({"constraints": [feas.Linear(matrix=[[1e200, 1]], equals=[1])]})

"""HiGHS behind the verifier: units, unbounded variables, limits and cancellation."""

import signal
import threading
import time
from fractions import Fraction

import highspy
import numpy as np
import pytest
import scipy.sparse

import feas
from feas.auto.balancing import balance_exactly
from feas.auto.propagation import contradicting_rows
from feas.methods.baselines.highs_session import Program
from support.filling import workers_in_use

STOP = {"tolerance": 1e-6}


def verdict(problem, stop=STOP):
    result = feas.solve(problem, "auto", stop)
    checked = feas.verify(problem, result, stop)
    assert checked.holds, checked.reason
    return result


def planted(seed, is_feasible, dim=24):
    """(A, row bounds, variable bounds) in small whole numbers, so that the verdict is exact."""
    generator = np.random.default_rng(seed)
    count = int(dim * generator.choice([0.5, 1, 3]))
    matrix = generator.integers(-5, 6, (count, dim)) * (generator.random((count, dim)) < 0.3) * 1.0
    matrix[~matrix.any(axis=1), 0] = 1
    z, kinds = generator.integers(-9, 10, dim) * 1.0, generator.integers(0, 4, dim)
    is_equation = generator.random(count) < 0.4
    upper = matrix @ z + ~is_equation * generator.integers(0, 2, count)
    lower = np.where(is_equation, upper, -np.inf)
    if not is_feasible:
        y = generator.integers(0, 4, count) + np.eye(count)[0]
        matrix, lower = np.vstack([matrix, -y @ matrix]), np.append(lower, -np.inf)
        upper = np.append(upper, -y @ upper - y.sum() / 64)
    box = np.where(kinds % 2, z - 1, -np.inf), np.where(kinds > 1, z + 2, np.inf)
    return matrix, lower, upper, *box


def disguised(form, seed, matrix, lower, upper, low, high):
    generator, (count, dim), more = np.random.default_rng(seed), matrix.shape, {}
    if form == "units":
        rows, columns = (
            2.0 ** generator.integers(*span) for span in ((-8, 20, count), (-20, 20, dim))
        )
        matrix, lower, upper = rows[:, None] * matrix * columns, rows * lower, rows * upper
        low, high = low / columns, high / columns
    elif form == "origin":
        origin = np.round(1e7 * generator.normal(size=dim))
        lower, upper = lower + matrix @ origin, upper + matrix @ origin
        low, high = low + origin, high + origin
    elif form == "split variables":
        matrix, low, high = np.hstack([matrix, -matrix]), 0, np.inf
    elif form == "far bounds":
        low, high = np.maximum(low, -1e20), np.minimum(high, generator.choice([1e15, 1e20, 1e30]))
    elif form == "map":
        matrix, more = np.eye(count), {"map": matrix}
    rows = feas.Linear(matrix=matrix, lower=lower, upper=upper, **more)
    return feas.Problem(constraints=[rows], domain={"lower": low, "upper": high})


@pytest.mark.parametrize("form", ["units", "origin", "split variables", "far bounds", "map"])
@pytest.mark.parametrize("expected", ["feasible", "infeasible"])
def test_the_form_of_a_program_does_not_change_its_verdict(form, expected):
    for seed in range(6):
        result = verdict(disguised(form, seed, *planted(seed, expected == "feasible")))
        assert result.status == expected, seed


def test_a_point_is_polished_below_the_tolerance_of_highs():
    generator = np.random.default_rng(0)
    matrix = generator.normal(size=(30, 40)) * np.geomspace(1, 1e-7, 40)
    rows = feas.Linear(matrix=matrix, equals=matrix @ generator.random(40))
    result = verdict(feas.Problem(constraints=[rows], domain={"lower": 0}), {"tolerance": 1e-14})
    assert (result.status, result.method) == ("feasible", "auto: HiGHS simplex")


def test_rows_that_cross_far_away_get_a_radius_and_no_proof():
    slope = np.nextafter(1, 2)
    rows = feas.Linear(matrix=[[1, -1], [-1, slope], [0, 1]], upper=[0, -1, np.inf])
    result = verdict(feas.Problem(constraints=[rows]))
    assert (result.status, result.certificate) == ("not_found", None)
    radius = float(result.message.removeprefix("no solution within radius ").split()[0])
    assert 1e14 < radius <= np.sqrt(2) / (slope - 1)  # the nearest solution


def test_a_proof_names_the_bounds_that_it_uses():
    rows = feas.Linear(name="demand", matrix=[[1, 1, 0]], lower=3)
    problem = feas.Problem(
        constraints=[rows], domain={"lower": 0, "upper": 1}, variable_names=["oil", "gas", "coal"]
    )
    assert verdict(problem).message == "in conflict: demand; with the bounds of oil, gas"


def test_rounded_storage_does_not_change_the_verdict():
    matrix = [[0.1, 0], [0, 0.3], [0.7, 0.7]]
    rows = feas.Linear(matrix=matrix, equals=[1e4, 3e4, 14e4], storage="float32")
    assert verdict(feas.Problem(constraints=[rows])).status == "feasible"


@pytest.mark.parametrize(("count", "width"), [(12, 8), (40, 30)])
def test_balancing_cancels_dependent_columns_exactly(count, width):
    generator = np.random.default_rng(1)
    y, matrix = generator.uniform(0.5, 1, count), generator.normal(size=(count, width))
    matrix -= np.outer(y, y @ matrix) / (y @ y)
    matrix = np.hstack([matrix, -2 * matrix[:, :3]])
    free = np.full(width + 3, np.inf)
    exact = balance_exactly(scipy.sparse.csr_array(matrix), y, -free, free, lambda: None)
    assert np.allclose(np.array(exact, float), y, rtol=1e-9)
    assert not (np.array(exact) @ np.vectorize(Fraction)(matrix)).any()


def test_propagation_keeps_only_the_rows_at_fault():
    # x0 >= 1, x1 >= 2 x0, x2 >= 2 x1 and x2 <= 3, among rows about x3.
    matrix = [[1, 0, 0, 0], [0, 0, 1, 1], [-2, 1, 0, 0], [0, -2, 1, 0], [0, 0, 0, 1]]
    sides = np.array([1.0, -9, 0, 0, -5]), np.full(5, np.inf)

    def rows(most):
        box = np.full(4, -np.inf), np.array([np.inf, np.inf, most, np.inf])
        return contradicting_rows(
            Program(scipy.sparse.csr_array(matrix, dtype=float), *sides, *box)
        )

    assert rows(3).tolist() == [0, 2, 3]
    assert rows(4) is None


@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize(
    ("row", "least", "most", "expected"),
    [
        (1e-13, 1, np.inf, "feasible"),
        (1e-13, 1, 1e12, "infeasible"),
        (1e17, 1e17, np.inf, "feasible"),
        (1, 1e25, np.inf, "feasible"),
        (1, 1e25, 1e21, "infeasible"),
    ],
)
def test_tiny_entries_and_huge_bounds_count(solver, row, least, most, expected):
    matrix = np.hstack([[[row]], -np.ones((1, 24))])
    rows = feas.Linear(matrix=matrix, lower=least)
    problem = feas.Problem(constraints=[rows], domain={"lower": 0, "upper": most})
    assert feas.solve(problem, solver).status == expected


def test_a_scheduler_of_the_users_own_is_no_obstacle():
    own = highspy.Highs()
    own.silent()
    own.setOptionValue("threads", 2)
    own.resetGlobalScheduler(True)
    own.addVar(0, 1)
    assert own.run() == highspy.HighsStatus.kOk
    assert verdict(disguised("plain", 0, *planted(0, True))).method == "auto: HiGHS simplex"
    assert own.run() == highspy.HighsStatus.kOk
    own.resetGlobalScheduler(True)


@pytest.fixture(scope="module")
def slow():
    """Minutes of work for the simplex method."""
    generator = np.random.default_rng(0)
    matrix = scipy.sparse.random_array(
        (12_000, 6000), density=8 / 6000, rng=generator, data_sampler=generator.standard_normal
    )
    upper = matrix @ generator.normal(size=6000) + 0.01 * generator.random(12_000)
    return feas.Problem(constraints=[feas.Linear(matrix=matrix, upper=upper)])


def highs_threads():
    return [each for each in threading.enumerate() if each.name.startswith("library")]


def assert_highs_stops():
    for thread in highs_threads():
        thread.join(20)
    assert not highs_threads()
    assert not workers_in_use()


@pytest.mark.parametrize(("solver", "large"), [("auto", 0), ("highs", 0), ("highs", np.inf)])
def test_limits_and_interrupts_hold_inside_highs(slow, solver, large, monkeypatch):
    monkeypatch.setattr("feas.methods.baselines.highs_session._LARGE", large)
    # Projections or PDHG would solve it first.
    monkeypatch.setattr("feas.auto.linear_plan._TINY_ENTRIES", np.inf)
    monkeypatch.setattr("feas.auto.linear_plan.suits_turns", lambda _: False)

    def cancelling(share):
        if highs_threads() or workers_in_use():
            cancel.set()

    def pressing_ctrl_c(share):
        if highs_threads() or workers_in_use():
            signal.raise_signal(signal.SIGINT)

    cancel, prepared = threading.Event(), feas.Prepared(slow, solver, {"max_seconds": 30})
    with pytest.raises(feas.Cancelled):
        prepared.run(cancel=cancel, progress=cancelling)
    assert_highs_stops()
    with pytest.raises(KeyboardInterrupt):
        prepared.run(progress=pressing_ctrl_c)
    assert_highs_stops()
    began = time.perf_counter()
    assert feas.solve(slow, solver, {"max_seconds": 0.5}).stopped_by == "max_seconds"
    assert time.perf_counter() - began < 20
    assert_highs_stops()


def test_a_trial_is_repeatable():
    problem = disguised("units", 3, *planted(3, False))
    first, second = (feas.solve(problem, threads=threads) for threads in (1, 2))
    assert first.certificate == second.certificate
    assert (first.point == second.point).all()

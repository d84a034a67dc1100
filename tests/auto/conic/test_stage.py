"""The conic stage: problems whose thresholds are known in closed form, on either side of them."""

import queue
import threading

import numpy as np
import pytest
import scipy.sparse
from threadpoolctl import threadpool_info, threadpool_limits

import feas
from feas.auto.conic import stage
from feas.auto.conic.clarabel_runs import by_clarabel
from feas.auto.conic.polishing import _least_norm
from feas.auto.conic.schur import by_schur
from feas.auto.conic.scs_runs import by_scs
from feas.engine.trial import Trial
from feas.native.blas import one_blas_thread
from feas.native.waiting import waited_for
from support.conic import by_conic_stage, search_of

N = 30
ONES = np.ones(N)


def formula(text, **parameters):
    return {"type": "expression", "formula": text, "parameters": parameters}


def total_at_least(level):
    return {"type": "halfspace", "normal": -ONES, "offset": -level}


def cycle_bound(side, share):
    """diag(x) - (a cycle's adjacency) ⪰ 0 needs Σ x >= 2 side."""
    cycle = np.roll(np.eye(side), 1, 0) + np.roll(np.eye(side), -1, 0)
    lmi = {"type": "lmi", "constant": -cycle, "matrices": [np.diag(e) for e in np.eye(side)]}
    return [lmi, {"type": "halfspace", "normal": np.ones(side), "offset": 2 * side * share}]


# Each is feasible exactly for s >= 1.
TIGHT = {
    "ball": lambda s: [{"type": "ball", "radius": s}, total_at_least(np.sqrt(N))],
    "large units": lambda s: [{"type": "ball", "radius": s * 1e6}, total_at_least(1e6 * N**0.5)],
    "far origin": lambda s: [
        {"type": "ball", "radius": s, "center": 1e6 * ONES},
        total_at_least(1e6 * N + np.sqrt(N)),
    ],
    "exponential": lambda s: [formula("sum(exp(x)) <= L", L=s * N * np.e), total_at_least(N)],
    "power": lambda s: [formula("sum(abs(x)^1.5) <= L", L=s * N), total_at_least(N)],
    "unused variables": lambda s: [
        formula("exp(x1) + x2^2 + exp(x3) + max(x4, 0) <= L", L=s),
        formula("x1 >= 0"),
        formula("x5 >= x1^2"),
    ],
    "one wide map twice": lambda s: [
        {"type": "ball", "radius": s, "center": [c, 0], "map": np.cos(np.outer([1, 2], range(N)))}
        for c in (-1, 1)
    ],
    "singular quadratic": lambda s: [
        {"type": "quadratic", "matrix": np.outer(ONES, ONES) / 3, "constant": -s / 3},
        {"type": "ball", "radius": 1, "center": ONES * (1 + np.sqrt(N)) / N},
    ],
    "callable": lambda s: [
        {"type": "function", "value": lambda x: x @ x - s, "subgradient": lambda x: 2 * x}
        | {"convexity": "convex"},
        {"type": "ball", "radius": 1, "center": 2 * ONES / np.sqrt(N)},
    ],
    "semidefinite": lambda s: cycle_bound(N, s),
}


@pytest.mark.parametrize("name", TIGHT)
@pytest.mark.parametrize(("share", "verdict"), [(1.001, "feasible"), (0.999, "infeasible")])
def test_either_side_of_a_threshold_with_free_variables(name, share, verdict):
    result = by_conic_stage({"constraints": TIGHT[name](share), "dim": N, "start": -ONES})
    assert result.status == verdict, result.message


@pytest.mark.parametrize("library", [by_clarabel, by_schur, by_scs])
@pytest.mark.parametrize(("share", "verdict"), [(1.01, "feasible"), (0.99, "infeasible")])
def test_each_library_decides_and_repeats_itself(library, share, verdict, monkeypatch):
    monkeypatch.setattr(stage, "_libraries", lambda *_: [library])
    level = {"type": "hyperplane", "normal": np.eye(8)[0] - np.eye(8)[3], "offset": 0}
    problem = {"constraints": [*cycle_bound(8, share), level]}
    first, second = by_conic_stage(problem), by_conic_stage(problem)
    assert first.status == verdict
    assert (first.certificate, first.point.tolist()) == (second.certificate, second.point.tolist())


def test_a_singular_multiplier_is_proved_on_its_face():
    """A free multiple of the all-ones matrix leaves only multipliers Z with Z 1 = 0."""
    lmi, total = cycle_bound(6, 0.49)  # the second eigenvalue, 1, sets the threshold
    lmi["matrices"].append(np.ones((6, 6)))
    result = by_conic_stage({"constraints": [lmi, {**total, "coordinates": "0:6"}]})
    assert result.status == "infeasible"
    assert np.shape(result.certificate["duals"][0]["faces"]) == (1, 6, 5)


@pytest.mark.parametrize(("share", "verdict"), [(1.001, "feasible"), (0.999, "infeasible")])
def test_the_units_of_the_variables_do_not_matter(share, verdict):
    units = np.diag(10 ** np.linspace(-5, 5, N))
    problem = {"constraints": [{**each, "map": units} for each in TIGHT["power"](share)]}
    assert by_conic_stage(problem).status == verdict


@pytest.mark.parametrize("width", [20, 1200])
def test_polishing_takes_the_shortest_step_beside_a_full_row(width):
    rows = scipy.sparse.vstack([scipy.sparse.eye_array(width), np.ones((1, width)) / 9], "csr")
    step = rows @ np.cos(np.arange(width))
    np.testing.assert_allclose(_least_norm(rows)(rows.T @ step), step, atol=1e-7)


def test_a_tall_matrix_enters_by_a_working_set():
    angles = np.linspace(0, 2 * np.pi, 200_000, endpoint=False)
    disc = {"type": "linear", "matrix": np.column_stack([np.cos(angles), np.sin(angles)])}
    ball = {"type": "ball", "center": [3, 4], "radius": 3.99}
    result = by_conic_stage({"constraints": [{**disc, "upper": 1}, ball]})
    assert result.status == "infeasible"
    assert len(result.certificate["duals"][0]["rows"]) < 200


def test_the_conflict_leaves_out_what_plays_no_part():
    named = [{**each, "name": name} for each, name in zip(TIGHT["ball"](0.99), "ab", strict=True)]
    idle = [{"type": "l1_ball", "radius": 50}, formula("sum(exp(x)) <= 500")]
    assert by_conic_stage({"constraints": idle + named}).certificate["conflict"] == ["a", "b"]


def test_solutions_too_far_to_find_are_never_denied():
    """A cone and a half-space that meet, but only beyond 1e11."""
    cone = {"type": "second_order_cone", "slope": 1 + 1e-11}
    above = {"type": "halfspace", "normal": [-1, 0, 1], "offset": -1}
    result = by_conic_stage({"constraints": [cone, above]})
    assert result.status == "not_found"
    radius = float(result.message.split("within radius ")[1].split()[0])
    assert 1e4 < radius < 1.5e11


def test_a_nonconvex_constraint_does_not_shift_the_names_in_a_proof():
    wavy = {**formula("sin(x1) <= 0.5"), "convexity": "nonconvex"}
    problem = {"constraints": [wavy, *cycle_bound(5, 0.99)]}
    result = feas.solve(problem)
    assert [each["constraint"] for each in result.certificate["duals"]] == [1, 2]
    assert feas.verify(problem, result).holds


def test_a_library_is_left_at_the_time_limit_and_on_cancellation():
    cancel, problem = threading.Event(), {"constraints": TIGHT["ball"](1)}
    cancel.set()
    for search, ending in (
        (search_of(problem, max_seconds=0.01), stage.Ended),
        (search_of(problem, Trial(cancel=cancel)), feas.Cancelled),
    ):
        told = queue.Queue()
        with pytest.raises(ending):
            waited_for(lambda abandoned, told=told: told.put(abandoned.wait(60)), search.pause)
        assert told.get(timeout=10)


def test_blas_has_one_thread_until_the_last_trial_leaves():
    def counts():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before, first, second = counts(), one_blas_thread(), one_blas_thread()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert counts() == {1}
        second.__exit__(None, None, None)
        assert counts() == before


@pytest.mark.parametrize(
    ("file", "level", "verdict"),
    [
        ("sambal.cbf.gz", 4.007903, "feasible"),
        ("sambal.cbf.gz", 3.928539, "infeasible"),
        ("control2.dat-s", 8.383, "feasible"),
        ("control2.dat-s", 8.217, "infeasible"),
        ("qap5.dat-s", -440.36, "infeasible"),
    ],
)
def test_published_programs(data, file, level, verdict):
    model = {"type": "conic", "file": data / "conic" / file, "objective_level": level}
    result = feas.solve(model)
    assert result.status == verdict
    assert feas.verify(model, result).holds

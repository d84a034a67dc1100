"""A trial's limits hold while a library is at work, and a library's failure ends only its stage."""

import contextlib
import os
import signal
import sys
import time

import numpy as np
import pytest

import feas
from feas.auto.conic import clarabel_runs, scs_runs, stage
from feas.methods.baselines import highs_session
from feas.methods.baselines.highs_session import Program, Session
from feas.methods.linearized.least_squares import LeastSquares
from feas.methods.linearized.system import Jacobian
from feas.native import workers
from support.filling import processor_seconds, scattered, workers_of, write_filling_cones

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


@pytest.fixture(autouse=True)
def without_idle_workers():
    workers.kill_workers()


@pytest.fixture(scope="module")
def filling(tmp_path_factory):
    """One factorization takes many seconds."""
    return write_filling_cones(tmp_path_factory.mktemp("cones") / "filling.cbf", 10_000)


@pytest.fixture
def no_head_start(monkeypatch):
    """Projections would solve it before any library is called."""
    monkeypatch.setattr("feas.auto.plan.head_start", lambda _: 0.0)


def when_at_work(act, seconds):
    """A callback that acts on a worker once that has computed for so long."""

    def look(*_):
        for process in workers_of():
            with contextlib.suppress(FileNotFoundError):
                if processor_seconds(process) >= seconds:
                    act(process)

    return look


def rows(height, width):
    matrix = scattered(height, width)
    image = matrix @ np.random.default_rng(1).uniform(size=width)
    return Program(matrix, image, image + 0.1, np.zeros(width), np.ones(width))


def test_projections_go_before_factors_that_fill_in(filling):
    result = feas.solve(filling, stop={"max_seconds": 60})
    assert (result.status, result.method) == ("feasible", "auto: working-set relaxation")


def test_clarabel_ends_at_the_time_limit(filling, no_head_start):
    result = feas.solve(filling, stop={"max_seconds": 1})
    assert (result.stopped_by, result.method) == ("max_seconds", "auto: Clarabel")
    assert result.seconds < 3
    assert not workers_of()


def test_ctrl_c_during_the_set_up_of_scs_is_not_lost(filling, no_head_start, monkeypatch):
    """A terminal sends it to both processes."""

    def interrupt(process):
        os.kill(process, signal.SIGINT)
        began.append(time.monotonic())
        os.kill(os.getpid(), signal.SIGINT)

    began = []
    monkeypatch.setattr(stage, "_libraries", lambda *_: [scs_runs.by_scs])
    with pytest.raises(KeyboardInterrupt):
        feas.Prepared(filling, stop={"max_seconds": 30}).run(progress=when_at_work(interrupt, 1))
    assert time.monotonic() - began[0] < 2
    assert not workers_of()


def test_superlu_ends_when_its_trial_does():
    def cancel(_):
        raise feas.Cancelled

    matrix = scattered(20_000, 20_000, 3).tocoo()
    jacobian = Jacobian(matrix.row, matrix.col, matrix.data)
    with pytest.raises(feas.Cancelled):
        LeastSquares(when_at_work(cancel, 0.7)).solve(jacobian, 20_000, np.ones(20_000), 1.0)
    assert not workers_of()


def crash(*_):
    raise MemoryError


def test_the_next_stage_decides_after_a_library_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(clarabel_runs, "solve", crash)
    result = feas.solve(write_filling_cones(tmp_path / "small.cbf", 30))
    assert (result.status, result.method) == ("feasible", "auto: Clarabel, SCS")
    assert "memory" not in result.message


def test_a_crash_is_named_if_nothing_decides():
    program = rows(20_000, 20_000)
    sides = {"lower": program.row_lower, "upper": program.row_upper}
    problem = {
        "constraints": [{"type": "linear", "matrix": program.matrix, **sides}],
        "domain": {"type": "box", "lower": 0, "upper": 1},
    }
    progress = when_at_work(lambda process: os.kill(process, signal.SIGSEGV), 0.5)
    result = feas.Prepared(problem, "highs", {"max_seconds": 30}).run(progress=progress)
    assert result.status == "not_found"
    assert result.message.endswith("; HiGHS crashed (SIGSEGV)")


def test_highs_gives_the_same_in_a_worker_and_keeps_its_basis(monkeypatch):
    def course():
        first, second = (Session(rows(150, 200), lambda: None) for _ in range(2))
        steps = [first.run(30, solver="simplex", presolve="off", simplex_iteration_limit=20)]
        steps += [first.run(30, simplex_iteration_limit=10**6), first.iterations]
        second.start_from(first)
        assert (second.run(30), second.iterations) == ("kOptimal", 0)
        return steps, first.point().tolist(), second.point().tolist(), len(workers_of())

    *here, count = course()
    assert (here[0][:2], count) == (["kIterationLimit", "kOptimal"], 0)
    monkeypatch.setattr(highs_session, "_LARGE", 0)
    assert course() == (*here, 2)


def test_clarabel_gives_the_same_in_a_worker(tmp_path, monkeypatch):
    problem = write_filling_cones(tmp_path / "small.cbf", 100)
    here = feas.solve(problem)
    assert here.feasible and not workers_of()
    monkeypatch.setattr(clarabel_runs, "_is_large", lambda *_: True)
    assert np.array_equal(feas.solve(problem).point, here.point)
    assert workers_of()

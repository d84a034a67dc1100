"""Calls in a worker process: their answers, their failures, and the worker's end."""

import multiprocessing
import operator
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse

import feas
from feas.libraries.failure import LibraryFailure
from feas.limits import resident_memory
from feas.native import workers
from feas.native.factors import Factors, may_take_long
from feas.native.isolation import Isolated, Supervision
from support.filling import scattered, workers_of

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def apart(pause=None):
    return Isolated("Library", True, pause)


def eventually(condition):
    deadline = time.monotonic() + 20
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)
    return condition()


def test_an_object_lasts_between_calls_and_arrays_arrive_whole():
    table = np.random.default_rng(0).normal(size=(1000, 700))
    for given in (table, table.T, table[::3, ::2], table[:0], table.astype(np.int8)):
        held = apart().hold(np.asarray, given)
        held.call(np.ndarray.__iadd__, 1)
        assert np.array_equal(held.call(np.copy), given + 1)


def test_a_worker_is_used_again_after_an_error_and_after_its_first_thread():
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(lambda: apart().call(os.getpid)).result()
    with pytest.raises(ZeroDivisionError):
        apart().call(operator.truediv, 1, 0)
    assert apart().call(os.getpid) == first != os.getpid()
    assert Isolated("Library", False).call(os.getpid) == os.getpid()


def test_a_worker_imports_little():
    workers.kill_workers()
    loaded = apart().call(eval, "list(__import__('sys').modules)")
    assert not {"numba", "scipy", "pydantic", "pytest"} & set(loaded)


@pytest.mark.parametrize(
    ("call", "said"),
    [
        ((signal.raise_signal, signal.SIGSEGV), r"crashed \(SIGSEGV\)"),
        ((os.abort,), r"crashed \(SIGABRT\)"),
        ((os._exit, 3), r"crashed \(exit status 3\)"),
        ((signal.raise_signal, signal.SIGKILL), "was killed"),
        ((bytearray, 2**60), "ran out of memory"),
        ((exec, "raise type('PanicException', (BaseException,), {})"), r"crashed \(a panic\)"),
    ],
)
def test_a_failure_is_noted_and_lasts(call, said):
    with Supervision(lambda: None) as supervision:
        library = apart()
        for attempt in (call, (os.getpid,)):
            with pytest.raises(LibraryFailure, match=f"^Library {said}"):
                library.call(*attempt)
    assert len(supervision.failures) == 1


def test_a_worker_cannot_take_all_the_memory(monkeypatch):
    workers.kill_workers()
    monkeypatch.setattr(workers, "memory_limit", lambda: resident_memory(os.getpid()) + 2**26)
    with pytest.raises(LibraryFailure, match="ran out of memory at"):
        apart().call(exec, "taken = b'x' * 2**27; __import__('time').sleep(30)")
    assert not workers_of()


@pytest.mark.parametrize(
    "ending", [feas.Cancelled, KeyboardInterrupt, TimeoutError, BrokenPipeError]
)
def test_whatever_ends_the_wait_kills_the_worker(ending):
    def pause():
        if is_waiting:
            raise ending

    is_waiting, library = False, apart(pause)
    process, is_waiting = library.call(os.getpid), True
    with pytest.raises(ending):
        library.call(time.sleep, 30)
    assert process not in workers_of()


def test_a_call_with_no_pause_ends_at_the_limit_of_its_trial():
    with Supervision(lambda: None, 0.1) as supervision, pytest.raises(LibraryFailure, match="time"):
        apart().call(time.sleep, 30)
    assert not supervision.failures


def test_the_end_of_a_trial_frees_what_is_still_referred_to(monkeypatch):
    workers.kill_workers()
    monkeypatch.setattr(workers, "_MOST_IDLE_BYTES", 2**24)
    with Supervision(lambda: None):
        held = apart().hold(operator.mul, b"x", 2**25)
        assert workers_of()
    assert not workers_of()
    with pytest.raises(LibraryFailure, match="after its trial"):
        held.call(len)


def test_an_idle_worker_ends_and_one_in_use_does_not(monkeypatch):
    workers.kill_workers()
    monkeypatch.setattr(workers, "_IDLE_SECONDS", 0.05)
    process = (library := apart()).call(os.getpid)
    library.call(time.sleep, 0.2)
    assert workers_of() == [process]
    del library
    assert eventually(lambda: not workers_of())


def test_a_worker_that_died_while_idle_is_replaced():
    os.kill(process := apart().call(os.getpid), signal.SIGKILL)
    os.waitid(os.P_PID, process, os.WEXITED | os.WNOWAIT)
    assert apart().call(os.getpid) not in (process, os.getpid())


@pytest.mark.parametrize("executable", ["", "/no/such/python", "/bin/false"])
def test_where_no_worker_starts_the_call_runs_here(monkeypatch, executable):
    workers.kill_workers()
    monkeypatch.setattr(sys, "executable", executable)
    assert apart().call(os.getpid) == os.getpid()


def test_threads_have_a_worker_each():
    together = threading.Barrier(2)

    def doubled(number):
        held = apart().hold(int, number)
        together.wait(30)
        return held.call(operator.mul, 2)

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(doubled, [3, 4])) == [6, 8]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_daemonic_copy_of_this_process_starts_its_own_worker():
    own = apart().call(os.getpid)
    copy = multiprocessing.get_context("fork").Process(
        target=lambda: os._exit(apart().call(os.getppid) != os.getpid()), daemon=True
    )
    copy.start()
    copy.join(30)
    assert copy.exitcode == 0
    assert apart().call(os.getpid) == own


def test_a_worker_dies_with_a_killed_script_even_while_it_holds_pythons_lock(tmp_path):
    """The script has no `__main__` guard."""
    (script := tmp_path / "script.py").write_text(
        "from feas.native.isolation import Isolated\n"
        "Isolated('Library', True).call(exec, 'import os; os.kill(os.getppid(), 9); 9**9**9')"
    )
    with subprocess.Popen([sys.executable, script]) as parent:
        assert parent.wait(60) == -signal.SIGKILL
    assert eventually(lambda: not workers_of(parent.pid))


def test_fill_decides_where_a_factorization_runs():
    side, order = 8000, np.random.default_rng(0).permutation(8000)
    band = scipy.sparse.diags_array([1.0, 4, 1], offsets=[-1, 0, 1], shape=(side, side)).tolil()
    band[0, :] = band[:, 0] = 1
    assert not may_take_long(band.tocsr()[order][:, order], is_symmetric=True)
    assert may_take_long(scattered(side, side, 3), is_symmetric=False)
    assert may_take_long(scattered(1500, 1500, 150), is_symmetric=False)  # every row is long
    assert not may_take_long(scipy.sparse.csr_array((side, side)), is_symmetric=True)


def test_factors_do_not_depend_on_where_they_are(monkeypatch):
    matrix = (scattered(300, 300) + 5 * scipy.sparse.eye_array(300)).tocsc()
    right, here = np.arange(300.0), Factors(matrix)
    monkeypatch.setattr("feas.native.factors.may_take_long", lambda *_: True)
    assert np.array_equal(solved := Factors(matrix).solve(right), here.solve(right))
    assert solved == pytest.approx(np.linalg.solve(matrix.toarray(), right))
    with pytest.raises(RuntimeError, match="singular"):
        Factors(0 * matrix)

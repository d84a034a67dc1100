"""Worker processes: started afresh, kept for a while between uses, and killed with their parent.

A worker is a new interpreter that runs `libraries/worker.py`. Unlike `fork`, that is safe beside
threads. Unlike `multiprocessing`, it never imports the user's script, and a daemon may start it.
"""

import atexit
import contextlib
import os
import signal
import socket
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from time import monotonic
from typing import Any

from feas import libraries
from feas.libraries.channel import Channel, Closed
from feas.libraries.failure import LibraryFailure
from feas.limits import memory_limit, resident_memory
from feas.native.waiting import PAUSE_SECONDS

_IDLE_SECONDS = 5.0  # after which starting another costs a few hundredths of the time between uses
_MOST_IDLE_BYTES = 2**28  # A larger worker is killed, which alone frees all of its memory.
_MEMORY_SHARE = 0.8  # of what this process leaves; the rest is for the growth between two looks
_THREAD_COUNTS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS")

# They have no lock, since a finalizer may change them at any moment. Each change is atomic.
_living: set["Worker"] = set()
_idle: list["Worker"] = []


def _started(end: socket.socket) -> subprocess.Popen:
    """The worker inherits this thread's mask of signals.

    Ctrl-C and SIGTERM often go to a whole group of processes. They are the parent's to act on, and
    only a blocked signal is safe from a handler that a library installs.
    """
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    program = Path(libraries.__file__).with_name("worker.py")
    paths = os.pathsep.join(os.path.abspath(each) for each in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", str(program), str(end.fileno()), str(os.getpid())],
        env={**os.environ, **dict.fromkeys(_THREAD_COUNTS, "1"), "PYTHONPATH": paths},
        pass_fds=[end.fileno()],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def _cause_of_death(code: int) -> str:
    if code == -signal.SIGKILL:
        return "was killed, probably for lack of memory"
    if code == -signal.SIGABRT:  # as Rust and C++ do when an allocation fails
        return "crashed (SIGABRT), perhaps for lack of memory"
    names = {-each.value: each.name for each in signal.Signals}
    return f"crashed ({names.get(code, f'exit status {code}')})"


class Worker:
    """One thread may use it at a time, though any may kill it."""

    def __init__(self) -> None:
        own, theirs = socket.socketpair()
        self._channel, self._parent = Channel(own, PAUSE_SECONDS), os.getpid()
        weakref.finalize(self, own.close)  # not sooner, since another thread may be reading
        self._killed, self._last_used, self._is_busy = threading.Event(), monotonic(), False
        started: Future[subprocess.Popen] = Future()
        threading.Thread(
            None, self._keep, "worker's keeper", (theirs, started), daemon=True
        ).start()
        self._process = started.result()
        _living.add(self)

    def _keep(self, end: socket.socket, started: Future) -> None:
        """Linux ends a worker with the thread that started it, so that thread must outlast it."""
        try:
            with end:
                started.set_result(_started(end))
        except Exception as error:
            started.set_exception(error)
            return
        while not self._killed.wait(_IDLE_SECONDS / 5):
            if monotonic() - self._last_used > _IDLE_SECONDS:
                with contextlib.suppress(ValueError):  # It is in use.
                    _idle.remove(self)
                    self.kill()

    @classmethod
    def hired(cls, pause: Callable[[], None]) -> "Worker | None":
        """An idle worker or a new one. None where no process can be started."""
        with contextlib.suppress(IndexError):
            while (worker := _idle.pop())._process.poll() is not None:
                worker.kill()
            return worker
        if os.name != "posix" or not sys.executable or getattr(sys, "frozen", False):
            return None
        try:
            worker = cls()
        except OSError:
            return None
        try:
            worker._channel.receive(worker._watching(pause))  # its greeting
        except BaseException as error:
            worker.kill()
            if isinstance(error, Closed):  # as when Python is embedded in another program
                return None
            raise
        return worker

    def ask(self, request: tuple, pause: Callable[[], None]) -> Any:
        """What the call returns or raises. If `pause` raises, or Ctrl-C, the worker is killed."""
        between, self._is_busy = self._watching(pause), True
        try:
            self._channel.send(request, between)
            value, error = self._channel.receive(between)
        except BaseException as interruption:
            self.kill()
            if isinstance(interruption, Closed):
                raise LibraryFailure(_cause_of_death(self._process.returncode)) from None
            raise
        self._is_busy = False
        if error is None:
            return value
        if isinstance(error, LibraryFailure):  # The library's state is not to be trusted.
            self.kill()
        try:
            raise error
        finally:
            del error  # A cycle through its traceback would keep the caller, and so this worker.

    def _watching(self, pause: Callable[[], None]) -> Callable[[], None]:
        due = monotonic() + PAUSE_SECONDS

        def between() -> None:
            nonlocal due
            if (now := monotonic()) >= due:
                due = now + PAUSE_SECONDS / 2  # less than the channel's wait, so none is missed
                pause()
                self._check_memory()

        return between

    def _check_memory(self) -> None:
        """When the workers together take too much, the largest of those at work fails."""
        sizes = {each: resident_memory(each._process.pid) for each in _living.copy()}
        allowed = _MEMORY_SHARE * (memory_limit() - resident_memory(os.getpid()))
        largest = max((size for each, size in sizes.items() if each._is_busy), default=0)
        if sum(sizes.values()) > allowed and (size := sizes.get(self, 0)) >= largest:
            raise LibraryFailure(f"ran out of memory at {size / 2**30:.1f} GiB")

    def release(self) -> None:
        """Free what it holds, and keep it for another use if it is small."""
        if self._parent != os.getpid() or self._killed.is_set():
            return
        if not self._is_busy and resident_memory(self._process.pid) <= _MOST_IDLE_BYTES:
            with contextlib.suppress(Closed):
                self._channel.send(("drop", None, ()))
                self._last_used = monotonic()
                _idle.append(self)
                return
        self.kill()

    def kill(self) -> None:
        """It returns once the memory is free. A worker that has died keeps its own exit status."""
        self._killed.set()
        self._process.kill()
        self._process.wait()
        _living.discard(self)


@atexit.register
def kill_workers() -> None:
    _idle.clear()
    for worker in _living.copy():
        worker.kill()


if hasattr(os, "register_at_fork"):  # The workers of a process are not those of its copy.
    os.register_at_fork(after_in_child=_idle.clear)
    os.register_at_fork(after_in_child=_living.clear)

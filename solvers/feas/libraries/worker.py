"""The program of a worker process. It holds one object, and makes the calls that it is sent.

It is run as a file, with the number of its socket and its parent's process id as arguments.
"""

import contextlib
import ctypes
import os
import resource
import signal
import socket
import sys
import threading
import time
import types
from typing import Any

_SET_PARENT_DEATH_SIGNAL = 1  # PR_SET_PDEATHSIG of Linux


def _die_with(parent: int) -> None:
    """Linux sends the signal even while a library holds Python's lock. Elsewhere a thread looks."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    with contextlib.suppress(AttributeError, OSError):
        if ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, int(signal.SIGKILL), 0, 0, 0) == 0:
            return  # Had the parent died already, the greeting would fail.
    threading.Thread(target=watch, daemon=True).start()


def _be_expendable() -> None:
    """Be the kernel's first choice when memory runs out, and leave no core file of gigabytes."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with contextlib.suppress(OSError), open("/proc/self/oom_score_adj", "w") as file:
        file.write("1000")


def _skip_top_level() -> None:
    """Let the modules of feas be imported without its `__init__.py`, which takes a second."""
    package = sys.modules["feas"] = types.ModuleType("feas")
    package.__path__ = [os.path.dirname(os.path.dirname(__file__))]


def _serve(end: socket.socket) -> None:
    from feas.libraries.channel import Channel
    from feas.libraries.failure import as_failures

    channel = Channel(end)
    channel.send("ready")
    held: list[Any] = []

    def answer(verb: str, function: Any, arguments: tuple) -> None:
        if verb == "drop":
            held.clear()
            return
        value, raised = None, None
        try:
            with as_failures():
                value = function(*held, *arguments)
        except Exception as error:
            raised = error
        if verb == "hold":
            held.append(value)
        channel.send((None if verb == "hold" else value, raised))

    while True:
        answer(*channel.receive())


if __name__ == "__main__":
    _die_with(int(sys.argv[2]))
    _be_expendable()
    _skip_top_level()
    _serve(socket.socket(fileno=int(sys.argv[1])))  # until it is killed, or its channel closes

"""Waiting for a long call into a library, under time limits, cancellation and Ctrl-C."""

import contextvars
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

Value = TypeVar("Value")

PAUSE_SECONDS = 0.05  # as often as the engine's driver returns to Python


def waited_for(work: Callable[[threading.Event], Value], pause: Callable[[], None]) -> Value:
    """What `work(abandoned)` returns or raises.

    The work runs on a new thread, so that this one stays free for Ctrl-C and for `pause`, which may
    raise to end the wait. Then `abandoned` is set, and the work should return when it can. Nothing
    waits for that, so work whose steps may be long belongs in a worker: see `isolation.py`.
    """
    abandoned, pool = threading.Event(), ThreadPoolExecutor(1, "library")
    try:
        future = pool.submit(contextvars.copy_context().run, work, abandoned)
        while not wait([future], PAUSE_SECONDS).done:
            pause()
        return future.result()
    finally:
        abandoned.set()
        pool.shutdown(wait=False)

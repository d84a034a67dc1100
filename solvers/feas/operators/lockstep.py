"""Runs that go in step, so that an operator can make all their products in one pass.

Each run has a thread and knows nothing of the others. One that needs a product waits until all
that are unfinished need one, and equal requests are then served together. So any method and any
stopping rule gains from a stack of slices, and each slice has the result that it would have alone.
"""

import functools
import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np

Outcome = TypeVar("Outcome")
Products = Callable[[list[np.ndarray]], list[np.ndarray]]

_current = threading.local()


class _Team:
    """The runs that go in step. The last to ask for a product makes those of all."""

    def __init__(self, members: int, threads: int) -> None:
        self._members, self._lock = members, threading.Lock()
        self._cores = threading.Semaphore(threads)
        self._waiting: list[tuple[Hashable, Products, np.ndarray, Future[np.ndarray]]] = []

    def _serve_if_complete(self) -> None:
        if len(self._waiting) < self._members:
            return
        requests, self._waiting = self._waiting, []
        for key, products in {key: products for key, products, _, _ in requests}.items():
            alike = [(vector, answer) for other, _, vector, answer in requests if other == key]
            try:
                results = products([vector for vector, _ in alike])
            except BaseException as error:
                for _, answer in alike:
                    answer.set_exception(error)
                continue
            for (_, answer), result in zip(alike, results, strict=True):
                answer.set_result(result)

    def request(self, key: Hashable, products: Products, vector: np.ndarray) -> np.ndarray:
        answer: Future[np.ndarray] = Future()
        self._cores.release()
        try:
            with self._lock:
                self._waiting.append((key, products, vector, answer))
                self._serve_if_complete()
            return answer.result()
        finally:
            self._cores.acquire()

    def run(self, task: Callable[[], Outcome]) -> Outcome:
        _current.team = self
        try:
            with self._cores:
                return task()
        finally:
            _current.team = None
            with self._lock:
                self._members -= 1
                self._serve_if_complete()


def shared_product(key: Hashable, products: Products, vector: np.ndarray) -> np.ndarray:
    """`products([vector])[0]`, made together with those of the same key if runs go in step."""
    team = getattr(_current, "team", None)
    return team.request(key, products, vector) if team else products([vector])[0]


def in_lockstep(
    tasks: Sequence[Callable[[], Outcome]], threads: int, cancel: threading.Event
) -> list[Outcome]:
    """At most `threads` of the tasks work at a time. An interruption sets `cancel` to end them."""
    if len(tasks) == 1:
        return [tasks[0]()]
    team = _Team(len(tasks), threads)
    with ThreadPoolExecutor(len(tasks), thread_name_prefix="feas-slice") as pool:
        outcomes = [pool.submit(functools.partial(team.run, task)) for task in tasks]
        try:
            return [outcome.result() for outcome in outcomes]
        except BaseException:
            cancel.set()
            raise

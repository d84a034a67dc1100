"""Calls into libraries: a large one where it can be killed, and a small one in this process.

    model = Isolated("HiGHS", is_large, pause).hold(HighsModel, *arrays)
    point = model.call(HighsModel.point)

Functions, arguments and results must be picklable. A worker imports a function's module, which is
quick for those in `libraries/`. Where a call runs depends on its input alone, and it has one
thread in a worker.
"""

import math
import weakref
from collections.abc import Callable
from contextvars import ContextVar
from time import perf_counter
from typing import TYPE_CHECKING, Any, Self, TypeVar

from feas.libraries.failure import LibraryFailure, as_failures
from feas.native.compiler import compiling_seconds
from feas.native.waiting import waited_for

if TYPE_CHECKING:
    from feas.native.workers import Worker

Value = TypeVar("Value")


class _OutOfTime(LibraryFailure):
    """The trial's own next pause reports this, so it is not noted as a failure."""


def _clock() -> float:
    return perf_counter() - compiling_seconds()


class Supervision:
    """A context that holds the calls inside it to a trial's limits, and then frees their workers.

    `failures` says in words which libraries failed in it, and how.
    """

    def __init__(self, check_cancelled: Callable[[], None], seconds: float = math.inf) -> None:
        self._check_cancelled, self._deadline = check_cancelled, _clock() + seconds
        self.failures: list[str] = []
        self.releases: list[Callable[[], Any]] = []

    def __enter__(self) -> Self:
        self._token = _supervision.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _supervision.reset(self._token)
        if outer := _supervision.get():
            outer.failures += self.failures
        for release in self.releases:
            release()

    def pause(self) -> None:
        self._check_cancelled()
        if _clock() > self._deadline:
            raise _OutOfTime("ran out of time")


_supervision: ContextVar[Supervision | None] = ContextVar("supervision", default=None)


class Isolated:
    """A place for a library's calls, and for one object of the library that lasts between them.

    `pause` is called during a long call, and may raise to end it. Without one, a call ends at the
    limits of the `Supervision` around it. A call raises `LibraryFailure` if the library crashes or
    runs out of memory, and so does every later one. Dropping the last reference frees the library.
    """

    def __init__(
        self, library: str, is_large: bool, pause: Callable[[], None] | None = None
    ) -> None:
        self._library, self._supervision = library, _supervision.get()
        self._pause = pause or (self._supervision.pause if self._supervision else lambda: None)
        self._held: tuple[Any, ...] = ()
        self._failure = ""
        self._worker: Worker | None = None
        self._needs_worker = is_large
        self._release: weakref.finalize | None = None

    def hold(self, make: Callable[..., Any], *arguments: Any) -> Self:
        """Keep `make(*arguments)`, as the first argument of every later call."""
        self._held = (self._dispatch("hold", make, arguments),)
        return self

    def call(self, function: Callable[..., Value], *arguments: Any) -> Value:
        """A small call runs on this thread, so it must be brief."""
        return self._dispatch("call", function, arguments)

    def run(self, function: Callable[..., Value], *arguments: Any) -> Value:
        """A call that may be long even if it is small. An event goes before the `arguments`.

        The function should return soon after that is set. In a worker it gets None instead.
        """
        return self._dispatch("run", function, arguments)

    def _hire(self) -> None:
        from feas.native.workers import Worker

        self._worker, self._needs_worker = Worker.hired(self._pause), False
        if self._worker:
            self._release = weakref.finalize(self, self._worker.release)
            if self._supervision:
                self._supervision.releases.append(self._release)

    def _dispatch(self, verb: str, function: Callable[..., Value], arguments: tuple) -> Value:
        if self._failure:
            raise LibraryFailure(self._failure)
        if self._release and not self._release.alive:  # Its worker may serve another by now.
            raise LibraryFailure(f"{self._library} was used after its trial")
        try:
            with as_failures():
                if self._needs_worker:
                    self._hire()
                if self._worker:
                    given = (None, *arguments) if verb == "run" else arguments
                    return self._worker.ask((verb, function, given), self._pause)
                held = self._held
                if verb == "run":
                    return waited_for(lambda event: function(*held, event, *arguments), self._pause)
                return function(*held, *arguments)
        except LibraryFailure as failure:
            self._failure = f"{self._library} {failure}"
            if self._supervision and not isinstance(failure, _OutOfTime):
                self._supervision.failures.append(self._failure)
            self._held = ()
            if self._release:
                self._release()
            raise LibraryFailure(self._failure) from None

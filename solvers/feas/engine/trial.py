"""What every solver is given for one trial, and the history that it may keep."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from feas.result import History, Result

_THINNING = 16  # A record is due when the run has grown by one part in this many.
_MOST_PATH_DIMENSIONS = 3  # The iterates are kept only where they can be drawn.
_LONGEST_DRAWN_SWEEP = 100  # Each record costs a sweep, so only short ones are recorded by step.


class Cancelled(Exception):
    """The trial's `cancel` event was set."""


@dataclass(slots=True)
class Trial:
    seed: int = 0
    number: int = 0
    history: bool = False
    start: np.ndarray | None = None  # It replaces the problem's own.
    cancel: threading.Event | None = None
    progress: Callable[[float], None] | None = None  # It is told the share of the limits used.

    def check_cancelled(self) -> None:
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled

    def pause(self, share: float) -> None:
        """Called between slices of work, to report progress and to notice a cancellation."""
        self.check_cancelled()
        if self.progress:
            self.progress(share)


class Runner(Protocol):
    """A solver fitted to a problem, ready for any number of trials, one at a time."""

    warnings: list[str]

    def run(self, trial: Trial) -> Result: ...


class Recorder:
    """Collects a history whose records thin out geometrically."""

    def __init__(self, dim: int, sweep: int, truth: np.ndarray | None) -> None:
        self._sweep = sweep
        self._truth = truth
        self._keeps_path = dim <= _MOST_PATH_DIMENSIONS
        shows_each_step = dim <= 2 and sweep <= _LONGEST_DRAWN_SWEEP
        self._unit = 1 if shows_each_step else sweep
        self._records: list[tuple[float, ...]] = []
        self._points: list[np.ndarray] = []
        self.due = 0

    def add(
        self, iterations: int, evaluations: int, measures: tuple[float, ...], x: np.ndarray
    ) -> None:
        if self._records and self._records[-1][0] == iterations:
            return
        error = 0.0 if self._truth is None else float(np.linalg.norm(x - self._truth))
        self._records.append((iterations, iterations / self._sweep, evaluations, *measures, error))
        if self._keeps_path:
            self._points.append(x.copy())
        done = iterations // self._unit
        self.due = (done + max(1, done // _THINNING)) * self._unit

    def note(self, iterations: int, evaluations: int, measured: Result) -> None:
        measures = measured.max_violation, measured.residual, measured.proximity
        self.add(iterations, evaluations, measures, measured.point)

    def history(self) -> History:
        *columns, error = np.array(self._records).T
        columns[0], columns[2] = columns[0].astype(int), columns[2].astype(int)
        points = np.array(self._points) if self._keeps_path else None
        return History(*columns, error=None if self._truth is None else error, points=points)  # type: ignore[misc]

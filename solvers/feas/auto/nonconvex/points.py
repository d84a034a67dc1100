"""Runs of Levenberg-Marquardt from the start, and then from seeded random points."""

import itertools
import math

import numpy as np

from feas.auto.search import Search
from feas.methods.linearized.descent import DAMPING, Descent
from feas.methods.linearized.system import System
from feas.problem import generator_for

_STARTS = 8  # sets the starts' random stream apart from the trial's other streams
_SPREADS = (0.1, 1.0, 0.3, 3.0, 1.0, 10.0, 100.0)  # of a start, in the sizes of its center
_WIDEST = 1e6  # In a wider range, a uniform start is of no use.
_OFF_THE_BOUNDS = 0.01  # of a variable's size; on a bound a root is steep, or a product flat
_LONGEST_RUN = 1000  # steps; a run that gains so slowly gives way to another start
# One scaling may take ten steps where the other takes hundreds. So the first runs are given up
# unless each stretch of steps cuts the largest violation to this share.
_HASTY_RUNS, _STRETCH, _HASTY_SHARE = 4, 10, 0.3
_LARGE_WORK = 3e6  # With a Jacobian this costly, Newton's own steps are tried first.
_NEAR = 1e4  # times the tolerance
_FINE = 1e-3  # of the tolerance; one more step mostly gets there, and spares a caveat of scale


class PointSearch:
    def __init__(self, search: Search, system: System) -> None:
        self._search, self._descent, self._box = search, Descent(system, search.pause), system.box
        self._generator = generator_for(search.trial.seed, search.trial.number, _STARTS)
        self._first = self._best = search.x
        self._least, self.runs, self._own_runs = math.inf, 0, 0

    @property
    def work(self) -> float:
        return self._descent.work

    def _inside(self, x: np.ndarray) -> np.ndarray:
        """Reflected into the box, and a little way off its edges."""
        lower, upper = self._box
        x = np.where(x < lower, 2 * lower - x, np.where(x > upper, 2 * upper - x, x))
        x = np.clip(x, lower, upper)
        margin = _OFF_THE_BOUNDS * np.minimum(np.maximum(1.0, abs(x)), upper - lower)
        margin *= self._generator.uniform(0.5, 1, len(x))
        return np.clip(x, lower + margin, upper - margin)

    def _next_start(self) -> np.ndarray:
        """The trial's own, and the same off the bounds. Then random ones in turn: about that start,
        anywhere in the box, and about the best point."""
        if self._own_runs < 2:
            return self._inside(self._first) if self._own_runs else self._first
        generator, (lower, upper) = self._generator, self._box
        cycle, kind = divmod(self._own_runs - 2, 3)
        center = self._best if kind == 2 else self._first
        spread = _SPREADS[(cycle + kind) % len(_SPREADS)]
        reach = np.minimum(spread * np.maximum(1.0, abs(center)), (upper - lower) / 2)
        near = center + reach * generator.standard_normal(len(center))
        if kind != 1:
            return self._inside(near)
        anywhere = lower + (upper - lower) * generator.random(len(center))
        return self._inside(np.where(upper - lower < _WIDEST, anywhere, near))

    def run(self, start: np.ndarray | None = None) -> None:
        """One run, from its own next start unless one is given. A point ends the search."""
        self._search.begin("Levenberg-Marquardt")
        if start is None:
            start, self._own_runs = self._next_start(), self._own_runs + 1
        is_newton = self.runs < 2 and self._descent.system.work > _LARGE_WORK
        is_scaled, self.runs, record = self.runs % 2 == 1, self.runs + 1, self._least
        self._descend(start, 0.0 if is_newton else DAMPING, is_scaled)
        if self._least < min(record / 2, _NEAR * self._search.tolerance):
            # So near a point, what stalled the run is most often its scaling.
            self._descend(self._best, 0.0, not is_scaled)

    def _descend(self, start: np.ndarray, damping: float, is_scaled: bool) -> None:
        search, descent = self._search, self._descent
        iterates = descent.run(start, damping, is_scaled)
        best, least, counted = start, math.inf, descent.evaluations
        marks: list[float] = []
        for count, (x, worst) in enumerate(itertools.islice(iterates, _LONGEST_RUN)):
            was_within = least <= search.tolerance
            if worst < least:
                best, least = x, worst
            if was_within or least <= _FINE * search.tolerance:
                search.move_to(best)
            search.record(x)
            search.offer(x, worst)
            search.count(1, descent.evaluations - counted)
            counted = descent.evaluations
            if self.runs <= _HASTY_RUNS and count and count % _STRETCH == 0:
                marks.append(least)
                if len(marks) > 1 and not least < _HASTY_SHARE * marks[-2]:
                    break
        search.move_to(best)
        if least < self._least:
            self._best, self._least = best, least

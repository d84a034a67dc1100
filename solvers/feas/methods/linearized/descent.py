"""The iteration of the projected Levenberg-Marquardt method."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from feas.methods.linearized.least_squares import LeastSquares
from feas.methods.linearized.linear_model import LinearModel, nearest
from feas.methods.linearized.system import Evaluation, Jacobian, System

DAMPING = 1e-3  # at first, unless it is given; and after an undamped step has failed
_LEAST_DAMPING, _MOST_DAMPING = 1e-20, 1e20
_GOOD_GAIN = 0.9  # A step that keeps this share of its promise was damped more than it needed.
_PATIENCE, _LEAST_FALL = 20, 0.05  # A run has stalled once so many steps gain less than this share,
_MOST_FLAT_STEPS, _FLAT_STEP = 3, 1e-3  # or once so many in a row promise less than this one.
_SHORTER_STEPS = (0.5, 0.1)  # are tried before the damping is raised
_LONGER_STEPS = (2.0, 4.0, 8.0, 16.0)  # Newton's steps crawl down an exponential or a high power.
_LINEAR_FREEDOM = 100.0  # The model is exact in a linear variable, which so needs less damping.
_FLAT_ROW = 1e-8  # the norm of a gradient that gives no scale
_MOST_ENTRY_STEPS, _ENTRY_DEPTH = 20, 0.1  # into the formulas' domains, and past their edges
_CALL_WORK = 2e4  # what NumPy's overhead on one evaluation is worth, in operations


class _Iterate(NamedTuple):
    at: Evaluation
    violations: np.ndarray  # signed
    squares: float  # of the weighted violations; NaN where a row is undefined


class Descent:
    """Runs on one system, one at a time. `work` counts the rough operations of them all."""

    def __init__(self, system: System, pause: Callable[[], None]) -> None:
        self.system, self._solver = system, LeastSquares(pause)
        self._weights = np.ones(len(system.lower))
        self._units = np.where(system.is_curved, 1.0, _LINEAR_FREEDOM)
        self.evaluations = 0

    @property
    def work(self) -> float:
        return self._solver.work

    def _iterate(self, x: np.ndarray) -> _Iterate:
        """At the nearest point of the box."""
        system = self.system
        at = system.evaluate(nearest(x, system.box))
        self._solver.work += _CALL_WORK + system.work / 2
        self.evaluations += len(at.values)
        violations = at.values - nearest(at.values, (system.lower, system.upper))
        weighted = self._weights * violations
        return _Iterate(at, violations, float(weighted @ weighted))

    def _within_domains(self, start: np.ndarray) -> _Iterate:
        """Step toward the domains of the undefined rows, for as long as they show a way."""
        now, (lower, upper) = self._iterate(start), self.system.box
        for _ in range(_MOST_ENTRY_STEPS):
            if not math.isnan(now.squares):
                break
            jacobian, outside = self.system.differentiate(now.at)
            wanted = np.nan_to_num(-outside - _ENTRY_DEPTH * np.clip(outside, 0.1, 1.0), nan=np.inf)
            sides, x = (np.full(len(wanted), -np.inf), wanted), now.at.x
            step = LinearModel(jacobian, sides, (lower - x, upper - x), 1e-12).solved(self._solver)
            if not step.change.any():
                break
            now = self._iterate(x + step.change)
        return now

    def _stepped(self, now: _Iterate, change: np.ndarray, promise: float) -> tuple[_Iterate, float]:
        """The next iterate, and the step's gain: its fall in the squares over the promised one."""
        x, best = now.at.x, self._iterate(now.at.x + change)
        if not best.squares < now.squares:
            shorter = (self._iterate(x + share * change) for share in _SHORTER_STEPS)
            return next((each for each in shorter if each.squares < now.squares), now), 0.0
        gain = (now.squares - best.squares) / promise
        for factor in _LONGER_STEPS if gain > 0.75 and best.squares > 0.01 * now.squares else ():
            if not (longer := self._iterate(x + factor * change)).squares < best.squares:
                break
            best = longer
        return best, gain

    def _weigh_rows(self, now: _Iterate) -> _Iterate:
        """Make the violations distances. A row that is flat here keeps its own units."""
        rows, columns, entries = self.system.differentiate(now.at)[0]
        squares = (entries * np.maximum(1.0, abs(now.at.x))[columns]) ** 2
        norms = np.sqrt(np.bincount(rows, squares, len(self._weights)))
        self._weights = 1 / np.where((norms > _FLAT_ROW) & (norms < np.inf), norms, 1.0)
        return self._iterate(now.at.x)

    def _linearized(self, at: Evaluation, is_scaled: bool) -> tuple[LinearModel, np.ndarray]:
        """The model without its damping, and the unit of each of its variables."""
        system, weights = self.system, self._weights
        rows, columns, entries = system.differentiate(at)[0]
        self._solver.work += system.work
        units = self._units * np.maximum(1.0, abs(at.x)) if is_scaled else self._units
        jacobian = Jacobian(rows, columns, entries * units[columns] * weights[rows])
        sides = weights * (system.lower - at.values), weights * (system.upper - at.values)
        room = (system.box[0] - at.x) / units, (system.box[1] - at.x) / units
        return LinearModel(jacobian, sides, room, 0.0), units

    def run(
        self, start: np.ndarray, damping: float, is_scaled: bool
    ) -> Iterator[tuple[np.ndarray, float]]:
        """Each iterate from the first on, with its largest violation, until the run stalls."""
        self._weights = np.ones(len(self._weights))
        now, before, flat_steps = self._within_domains(start), None, 0
        yield now.at.x, float(abs(now.violations).max())
        now = self._weigh_rows(now) if is_scaled else now
        norms = deque([math.sqrt(now.squares)], _PATIENCE)
        while (
            damping < _MOST_DAMPING and 0 < now.squares < math.inf and flat_steps < _MOST_FLAT_STEPS
        ):
            if now is not before:
                model, units = self._linearized(now.at, is_scaled)
            step = model._replace(damping=damping * norms[-1]).solved(self._solver)
            before, promise = now, now.squares - step.squares
            now, gain = (
                self._stepped(now, units * step.change, promise) if promise > 0 else (now, 0.0)
            )
            damping = _next_damping(damping, gain, has_moved=now is not before)
            yield now.at.x, float(abs(now.violations).max())
            is_flat = promise < _FLAT_STEP * before.squares and gain < _GOOD_GAIN
            flat_steps = flat_steps + 1 if is_flat else 0
            if (
                len(norms) == _PATIENCE
                and not math.sqrt(now.squares) < (1 - _LEAST_FALL) * norms[0]
            ):
                return
            norms.append(math.sqrt(now.squares))


def _next_damping(damping: float, gain: float, has_moved: bool) -> float:
    if not damping:
        return 0.0 if has_moved else DAMPING
    if gain < 0.1:
        return damping * (4 if has_moved else 30)
    return max(damping / (30 if gain > _GOOD_GAIN else 5 if gain > 0.4 else 1), _LEAST_DAMPING)

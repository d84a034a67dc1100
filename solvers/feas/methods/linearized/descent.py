"""The iteration of the projected Levenberg-Marquardt method."""

import math
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from feas.methods.linearized.least_squares import LeastSquares
from feas.methods.linearized.system import Evaluation, Jacobian, System

_MOST_ROUNDS = 4  # in which one step revises its pinned variables and its active rows
_PATIENCE, _LEAST_GAIN = 20, 0.05  # A run has stalled once so many steps gain less than this share.
_LEAST_DAMPING, _MOST_DAMPING = 1e-20, 1e20
_DAMPING_AFTER_NEWTON = 1e-4  # for a run that began with none, once a step has failed
_SHORTER_STEPS = (1.0, 0.5, 0.1)  # are tried before the damping is raised
_MOST_ENTRY_STEPS, _ENTRY_DEPTH = 20, 0.1  # into the formulas' domains, and past their edges
_CALL_WORK = 1.5e5  # what NumPy's overhead on one round is worth, in operations


class Descent:
    """Runs on one system. `work` counts the rough operations of them all."""

    def __init__(self, system: System, pause: Callable[[], None]) -> None:
        self.system, self._least_squares, self._work = system, LeastSquares(pause), 0.0
        self.evaluations = 0

    @property
    def work(self) -> float:
        return self._work + self._least_squares.work

    def _evaluated(self, x: np.ndarray) -> tuple[Evaluation, np.ndarray]:
        """At the nearest point of the box, with each row's signed violation."""
        system = self.system
        at = system.evaluate(np.minimum(np.maximum(x, system.box[0]), system.box[1]))
        self._work += system.work / 2
        self.evaluations += len(at.values)
        return at, at.values - np.minimum(np.maximum(at.values, system.lower), system.upper)

    def _within_domains(self, start: np.ndarray) -> tuple[Evaluation, np.ndarray]:
        """Step toward the domains of the undefined rows, for as long as they show a way."""
        at, violations = self._evaluated(start)
        for _ in range(_MOST_ENTRY_STEPS):
            if not np.isnan(violations).any():
                break
            jacobian, outside = self.system.differentiate(at)
            wanted = np.nan_to_num(-outside - _ENTRY_DEPTH * np.clip(outside, 0.1, 1.0))
            sides = np.full(len(wanted), -np.inf), np.where(wanted < 0, wanted, np.inf)
            step, _ = self._model_step(jacobian, sides, self._room(at.x, 1.0), 1e-12)
            if not step.any():
                break
            at, violations = self._evaluated(at.x + step)
        return at, violations

    def _room(self, x: np.ndarray, units: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        return (self.system.box[0] - x) / units, (self.system.box[1] - x) / units

    def _model_step(
        self,
        jacobian: Jacobian,
        sides: tuple[np.ndarray, np.ndarray],
        room: tuple[np.ndarray, np.ndarray],
        damping: float,
    ) -> tuple[np.ndarray, float]:
        """A step d within the room that brings J d near the sides, and the squares that it leaves.

        Equations and violated rows are pulled to their bounds. A variable that would leave the box
        is pinned to its edge, a row that would be violated is added, and the rest is solved again.
        """
        (rows, columns, entries), (lower, upper), (least, most) = jacobian, sides, room
        targets, is_equation = np.minimum(np.maximum(0.0, lower), upper), lower == upper
        downhill = np.bincount(columns, entries * targets[rows], len(least))
        is_free = ~((downhill <= 0) & (least >= 0) | (downhill >= 0) & (most <= 0))
        is_active, pinned = is_equation | (targets != 0), np.zeros(len(least))
        best, best_squares = pinned, targets @ targets
        best_total = best_squares
        for _ in range(_MOST_ROUNDS):
            self._work += _CALL_WORK + 20.0 * len(entries)
            kept = is_active[rows] & is_free[columns] & (entries != 0)
            wanted = targets - np.bincount(rows, entries * pinned[columns], len(lower))
            part = Jacobian(rows[kept], columns[kept], entries[kept])
            if (free := self._least_squares.solve(part, len(least), wanted, damping)) is None:
                break
            step = np.minimum(np.maximum(free + pinned, least), most)
            reached = np.bincount(rows, entries * step[columns], len(lower))
            nearest = np.minimum(np.maximum(reached, lower), upper)
            squares = (reached - nearest) @ (reached - nearest)
            if (total := squares + damping * (step @ step)) < best_total:
                best, best_squares, best_total = step, squares, total
            leaves, joins = is_free & (step != free), ~is_active & (reached != nearest)
            if leaves.any():
                is_free, pinned = is_free & ~leaves, np.where(leaves, step, pinned)
            elif not joins.any():
                break
            is_active, targets = is_active | joins, np.where(joins, nearest, targets)
        return best, float(best_squares)

    def _row_weights(self, jacobian: Jacobian) -> np.ndarray:
        """Those that make the violations distances. A row that is flat here keeps its own units."""
        norms = np.sqrt(np.bincount(jacobian.rows, jacobian.entries**2, len(self.system.lower)))
        return 1 / np.where(norms > 1e-8, norms, 1.0)

    def run(
        self, start: np.ndarray, damping: float, is_scaled: bool
    ) -> Iterator[tuple[np.ndarray, float]]:
        """Each iterate from the first on, with its largest violation, until the run stalls."""
        system, (at, violations) = self.system, self._within_domains(start)
        yield at.x, float(abs(violations).max())
        norms: deque[float] = deque(maxlen=_PATIENCE + 1)
        units: np.ndarray | float = 1.0
        weights, jacobian = None, None
        while damping < _MOST_DAMPING and np.isfinite(violations).all():
            if jacobian is None:
                rows, columns, entries = system.differentiate(at)[0]
                self._work += system.work
                if is_scaled:
                    units = np.maximum(1.0, abs(at.x))
                    entries = entries * units[columns]
                if weights is None:
                    plain = np.ones(len(violations))
                    weights = (
                        self._row_weights(Jacobian(rows, columns, entries)) if is_scaled else plain
                    )
                jacobian = Jacobian(rows, columns, entries * weights[rows])
                sides = weights * (system.lower - at.values), weights * (system.upper - at.values)
                room, squares = self._room(at.x, units), _squares(weights, violations)
            norms.append(math.sqrt(squares))
            if len(norms) > _PATIENCE and not norms[-1] < (1 - _LEAST_GAIN) * norms[0]:
                return
            step, expected = self._model_step(jacobian, sides, room, damping * norms[-1])
            gain = 0.0
            for share in _SHORTER_STEPS if step.any() else ():
                trial, missed = self._evaluated(at.x + share * units * step)
                if (left := _squares(weights, missed)) < squares * (1 - 1e-12):
                    gain = (squares - left) / (squares - expected) if share == 1 else 0.0
                    at, violations, jacobian = trial, missed, None
                    break
            damping = _next_damping(damping, gain, has_moved=jacobian is None)
            yield at.x, float(abs(violations).max())


def _squares(weights: np.ndarray, violations: np.ndarray) -> float:
    weighted = weights * violations
    return float(weighted @ weighted)


def _next_damping(damping: float, gain: float, has_moved: bool) -> float:
    """`gain` is the share of the linearization's promise that a whole step kept."""
    if not damping:
        return 0.0 if has_moved else _DAMPING_AFTER_NEWTON
    if gain < 0.1:
        return damping * (4 if has_moved else 30)
    return max(damping / (30 if gain > 0.9 else 5 if gain > 0.4 else 1), _LEAST_DAMPING)

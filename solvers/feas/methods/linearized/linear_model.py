"""The step of one iteration: damped least squares on the linearized rows, within a box."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from feas.methods.linearized.interior import Sides, central_path
from feas.methods.linearized.least_squares import LeastSquares
from feas.methods.linearized.system import Jacobian

_MOST_ROUNDS = 5  # More of them do not shorten the runs.
_ENOUGH = 0.01  # the share of the squares that a step may leave, without a further round
_STUCK = 0.75  # Active sets that leave this share of the objective give way to interior points,
_FEW_INEQUALITIES = 30  # unless bounds and inequalities are so few that later steps sort them.
_GAP = 0.1  # of what the interior points have gained, at which they end
_SHARES = (0.5, 0.2, 0.05, 0.01, 1e-3)  # of a round's step, tried in turn
_CALL_WORK, _ENTRY_WORK = 1e5, 20.0  # what a round costs in NumPy, in operations


def nearest(values: np.ndarray | float, sides: Sides) -> np.ndarray:
    """As `np.clip`, which is several times slower on short vectors."""
    return np.minimum(np.maximum(values, sides[0]), sides[1])


class Step(NamedTuple):
    change: np.ndarray
    products: np.ndarray  # of the Jacobian and the change
    squares: float  # of the violations that it leaves in the linearized rows
    total: float  # with the damping's term


class LinearModel(NamedTuple):
    """Minimize dist(J d, sides)² + damping ‖d‖², for d within the room."""

    jacobian: Jacobian
    sides: Sides
    room: Sides
    damping: float

    def _products(self, change: np.ndarray) -> np.ndarray:
        rows, columns, entries = self.jacobian
        return np.bincount(rows, entries * change[columns], len(self.sides[0]))

    def _step(self, change: np.ndarray) -> Step:
        products = self._products(change)
        missed = products - nearest(products, self.sides)
        squares = float(missed @ missed)
        return Step(change, products, squares, squares + self.damping * float(change @ change))

    def _improved(self, best: Step, change: np.ndarray, clipped: Step) -> Step:
        """The first better step on the way back from a round's change to the best so far."""
        shorter = (
            self._step(nearest(best.change + share * (change - best.change), self.room))
            for share in _SHARES
        )
        return next((each for each in chain([clipped], shorter) if each.total < best.total), best)

    def _downhill(self, step: Step) -> np.ndarray:
        rows, columns, entries = self.jacobian
        wanted = nearest(step.products, self.sides) - step.products
        return (
            np.bincount(columns, entries * wanted[rows], len(step.change))
            - self.damping * step.change
        )

    def _is_held(self, step: Step) -> np.ndarray:
        """Mark the variables that press against the edge of the room."""
        (least, most), downhill = self.room, self._downhill(step)
        return (
            (downhill < 0) & (step.change <= least)
            | (downhill > 0) & (step.change >= most)
            | (least == most)
        )

    def _by_active_sets(self, solver: LeastSquares, first: Step) -> tuple[Step, bool]:
        """Equations and violated rows are pulled to their bounds, in a few rounds.

        A variable that a round takes out of the room is pinned to its edge for the next one, and a
        row that a round violates is added. Also says whether the step is the best of all.
        """
        (rows, columns, entries), best, latest = self.jacobian, first, first
        targets, is_equation = nearest(0.0, self.sides), self.sides[0] == self.sides[1]
        is_active, is_pinned, is_entry = (
            is_equation | (targets != 0),
            self._is_held(first),
            entries != 0,
        )
        for _ in range(_MOST_ROUNDS):
            solver.work += _CALL_WORK + _ENTRY_WORK * len(entries)
            kept, pinned = (
                is_active[rows] & ~is_pinned[columns] & is_entry,
                latest.change * is_pinned,
            )
            wanted = targets - self._products(pinned) if pinned.any() else targets
            part = Jacobian(rows[kept], columns[kept], entries[kept])
            if (free := solver.solve(part, len(pinned), wanted, self.damping)) is None:
                break
            latest = self._step(nearest(change := free + pinned, self.room))
            best, bounds = (
                self._improved(best, change, latest),
                nearest(latest.products, self.sides),
            )
            if best.squares <= _ENOUGH * first.squares:
                break
            leaves, is_violated = latest.change != change, bounds != latest.products
            if not (leaves.any() or (is_violated & ~is_active).any()):
                is_idle = is_active & ~is_equation & ~is_violated
                return best, not (is_idle.any() or (is_pinned & ~self._is_held(latest)).any())
            is_pinned, is_active = is_pinned | leaves, is_active | is_violated
            targets = np.where(is_violated, bounds, targets)
        return best, False

    def _inequalities(self) -> int:
        return int(np.isfinite(self.room).sum() + (self.sides[0] != self.sides[1]).sum())

    def solved(self, solver: LeastSquares) -> Step:
        """Roughly: by active sets, and by an interior-point method if those gain too little."""
        first = self._step(np.zeros(len(self.room[0])))
        best, is_optimal = self._by_active_sets(solver, first)
        if (
            is_optimal
            or best.total < _STUCK * first.total
            or self._inequalities() < _FEW_INEQUALITIES
        ):
            return best
        for change, gap in central_path(*self, solver):
            best = min(best, self._step(change), key=lambda each: each.total)
            is_near = gap <= _GAP * max(first.total - best.total, _ENOUGH * first.total)
            if is_near or best.total <= _ENOUGH * first.total:
                break
        return best

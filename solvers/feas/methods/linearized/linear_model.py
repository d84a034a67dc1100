"""The step of one iteration: damped least squares on the linearized rows, within a box."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from feas.methods.linearized.least_squares import LeastSquares
from feas.methods.linearized.system import Jacobian

Sides = tuple[np.ndarray, np.ndarray]

_MOST_ROUNDS = 5  # More of them do not shorten the runs.
_ENOUGH = 0.01  # the share of the squares that a step may leave, without a further round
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

    def solved(self, solver: LeastSquares) -> Step:
        """Equations and violated rows are pulled to their bounds, in a few rounds.

        A variable that a round takes out of the box is pinned to its edge for the next one, and a
        row that a round violates is added.
        """
        (rows, columns, entries), (least, most) = self.jacobian, self.room
        best = first = latest = self._step(np.zeros(len(least)))
        targets = nearest(0.0, self.sides)
        is_active, is_entry = (self.sides[0] == self.sides[1]) | (targets != 0), entries != 0
        downhill = np.bincount(columns, entries * targets[rows], len(least))
        is_pinned = (downhill <= 0) & (least >= 0) | (downhill >= 0) & (most <= 0)
        for _ in range(_MOST_ROUNDS):
            solver.work += _CALL_WORK + _ENTRY_WORK * len(entries)
            kept, pinned = (
                is_active[rows] & ~is_pinned[columns] & is_entry,
                latest.change * is_pinned,
            )
            wanted = targets - self._products(pinned) if pinned.any() else targets
            part = Jacobian(rows[kept], columns[kept], entries[kept])
            if (free := solver.solve(part, len(least), wanted, self.damping)) is None:
                break
            latest = self._step(nearest(change := free + pinned, self.room))
            best, bounds = (
                self._improved(best, change, latest),
                nearest(latest.products, self.sides),
            )
            leaves, is_violated = latest.change != change, bounds != latest.products
            is_settled = not (leaves.any() or (is_violated & ~is_active).any())
            if is_settled or best.squares <= _ENOUGH * first.squares:
                break
            is_pinned, is_active = is_pinned | leaves, is_active | is_violated
            targets = np.where(is_violated, bounds, targets)
        return best

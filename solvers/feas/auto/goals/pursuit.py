"""The method of multipliers on all the limits, aimed a little inside them."""

import math
from collections.abc import Callable

import numpy as np

from feas.auto.goals.descent import Descent
from feas.auto.goals.lagrangian import Lagrangian
from feas.problem import Problem

# As shares of each limit. A wide margin soon ends an easy search, and hinders a hard one.
_FIRST_MARGIN, _LATER_MARGIN, _NARROWEST_MARGIN = 1e-3, 3e-4, 1e-11
_FIRST_ROUNDS = 5  # that use the first margin
STEPS = 12  # between updates of the multipliers
_PLAIN_ROUNDS = 2  # the misses of a poor start would make poor multipliers
_PROGRESS = 0.95  # a round is idle unless the miss falls below this share of its record


class Pursuit:
    """`best` is the point that misses the limits least so far, and `least` is its miss.

    `spend` is told the number of rows of each evaluation, and may end the round by raising.
    """

    def __init__(
        self, problem: Problem, tolerance: float, start: np.ndarray, spend: Callable[[int], None]
    ) -> None:
        self.function = Lagrangian(problem, tolerance)
        self._descent = Descent(self.function.lower, self.function.upper)
        self._spend = spend
        self.x = self.best = start
        self.least = self._record = self.function.focus(start)
        self.rounds = self.idle_rounds = 0
        self._plain_rounds = _PLAIN_ROUNDS

    @property
    def is_met(self) -> bool:
        return self.least <= 0

    def _evaluate(self, x: np.ndarray) -> tuple[float, np.ndarray, bool]:
        self._spend(self.function.working_rows)
        return self.function(x)

    def advance(self) -> None:
        """One round. The margin narrows with the miss, so it never hides a thin set for long."""
        widest = _FIRST_MARGIN if self.rounds < _FIRST_ROUNDS else _LATER_MARGIN
        self.function.margin = min(widest, max(self.least, _NARROWEST_MARGIN))
        self.x = self._descent.run(self._evaluate, self.x, STEPS)
        self.rounds, self._plain_rounds = self.rounds + 1, self._plain_rounds - 1
        if self._plain_rounds < 0:
            self.function.update(self.x)
        excess = self.function.focus(self.x)
        if excess < self.least:
            self.best, self.least = self.x, excess
        self.idle_rounds += 1
        if excess < _PROGRESS * self._record:
            self._record, self.idle_rounds = excess, 0

    def run(self, patience: int) -> None:
        while not self.is_met and self.idle_rounds < patience:
            self.advance()

    def restart(self, x: np.ndarray, plain_rounds: int = _PLAIN_ROUNDS) -> None:
        """Go on from another point, with no multipliers. The best point stays."""
        self.function.forget()
        self.x = np.clip(x, self.function.lower, self.function.upper)
        self.function.focus(self.x)
        self._record, self.idle_rounds, self._plain_rounds = math.inf, 0, plain_rounds

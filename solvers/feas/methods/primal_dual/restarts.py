"""When an epoch ends, and where the next one begins (Lu and Yang 2024; Applegate et al. 2021)."""

import math

import numpy as np

from feas.methods.primal_dual.iteration import Iteration, Reached

# An epoch ends once the residual ‖T z - z‖ has fallen to the first share of what it began with, or
# to the second and then rises, or once the epoch has taken the third share of all the steps.
_SUFFICIENT, _NECESSARY, _LONGEST = 0.2, 0.8, 0.36
_SAFE_LENGTH = 0.998  # Step sizes are scaled for a norm of at most 1, and must stay below it.
_DIVERGED, _SHORTER = 10.0, 0.7  # the growth of the residual that shortens steps, and by how much
# Steps between checks, each of which costs about one step. They grow with the run.
_FIRST_CHECK, _USUAL_CHECK, _LAST_CHECK = 10, 20, 200
_SLICE_WORK = 2e8  # entries; a check is also the time for Ctrl-C and for limits


class RestartedHalpern:
    """Seeks x in the box with A x in C, or with a `cost` the x that minimizes it there.

    `squared_norm` estimates ‖E^½ A D^½‖². Below 1 it lengthens the steps, unless they diverge.
    With no cost, u = 0 is optimal. So a run that `resets` drops u at each restart where that lowers
    the residual.
    """

    def __init__(
        self,
        iteration: Iteration,
        x: np.ndarray,
        squared_norm: float = 1.0,
        cost: np.ndarray | None = None,
        resets: bool = False,
    ) -> None:
        self._iteration, self._cost, self._resets, self.count = iteration, cost, resets, 0
        self._length, steps = _SAFE_LENGTH / min(1.0, squared_norm), iteration.steps
        self._least_residual = push = math.sqrt(iteration.excess(x) ** 2 @ steps.of_rows)
        pull = 0.0 if cost is None else math.sqrt(cost**2 @ steps.of_columns)
        # The weight divides the cost, so that at first it pulls as hard as the violations push.
        self._weight = pull / push if pull and push else 1.0
        self.weight_of_step = self._weight  # as it was for the point last reached
        self.has_overflowed = False
        self._begin(x, np.zeros(iteration.operator.shape[0]), math.inf)

    def _begin(self, x: np.ndarray, u: np.ndarray, residual: float) -> None:
        cost = None if self._cost is None else self._cost / self._weight
        self._iteration.begin(x, u, self._length, cost)
        self._first_x, self._first_u, self._began = x, u, self.count
        self._first_residual = self._last_residual = residual

    def _reweighting(self, reached: Reached) -> float:
        """The factor on u that goes halfway, in logarithms, to where x and u travel equally far."""
        steps = self._iteration.steps
        primal = (reached.x - self._first_x) ** 2 @ (1 / steps.of_columns)
        dual = (reached.u - self._first_u) ** 2 @ steps.of_rows
        return float((primal / dual) ** 0.25) if primal > 0 and 0 < dual < math.inf else 1.0

    def _restart(self, reached: Reached) -> None:
        if self._cost is not None:
            factor = self._reweighting(reached)
            self._weight /= factor
            self._begin(reached.x, reached.u * factor, reached.residual * max(1.0, factor))
        elif self._resets and reached.excess_norm < reached.residual:
            self._begin(reached.x, np.zeros(len(reached.u)), reached.excess_norm)
        else:
            self._begin(reached.x, reached.u, reached.residual)

    def steps_to_check(self) -> int:
        """It depends on counts alone, so that the iterates do not depend on the clock."""
        most = min(_LAST_CHECK, max(_FIRST_CHECK, _SLICE_WORK // self._iteration.work))
        return int(min(_FIRST_CHECK + self.count // 4, _USUAL_CHECK + self.count // 50, most))

    def advance(self, count: int) -> Reached:
        """Take the steps, and then see whether to restart."""
        self.weight_of_step = self._weight
        reached = self._iteration.advance(count)
        self.count += count
        residual = reached.residual
        if self._length > _SAFE_LENGTH and not residual <= _DIVERGED * self._least_residual:
            self._length = max(_SAFE_LENGTH, _SHORTER * self._length)
            self._begin(self._first_x, self._first_u, self._first_residual)
            return reached
        self.has_overflowed = not math.isfinite(residual)
        self._least_residual = min(self._least_residual, residual)
        if (
            residual <= _SUFFICIENT * self._first_residual
            or self._last_residual < residual <= _NECESSARY * self._first_residual
            or self.count - self._began >= _LONGEST * self.count
        ):
            self._restart(reached)
        else:
            self._last_residual = residual
        return reached

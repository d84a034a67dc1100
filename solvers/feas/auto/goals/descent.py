"""Projected L-BFGS in a box, which keeps its memory while the function changes a little.

SciPy's L-BFGS-B begins anew at each call, and that takes several times as many steps here.
"""

from collections.abc import Callable

import numpy as np

Function = Callable[[np.ndarray], tuple[float, np.ndarray, bool]]
"""The value, the gradient, and whether the point is good enough."""

_MEMORY = 20  # past steps that are kept; more give better directions, and cost more in each
# Armijo's line search: the share of the predicted fall that is asked for, and how a step shrinks.
_SUFFICIENT_FALL, _BACKTRACK, _MOST_BACKTRACKS = 1e-4, 0.35, 15


class Descent:
    def __init__(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self._lower, self._upper = lower, upper
        self._pairs = np.zeros((2, 0, len(lower)))  # steps, and the changes of the gradient

    def _direction(self, value: float, gradient: np.ndarray, free: np.ndarray) -> np.ndarray:
        """The two loops of L-BFGS on the free coordinates, each as a triangular system."""
        from scipy.linalg.blas import dtrsv

        slope = gradient * free
        steps, changes = self._pairs[0], self._pairs[1] * free
        products = steps @ changes.T
        curved = products.diagonal() > 1e-10 * products.diagonal().max(initial=0.0)
        if not curved.any():
            return slope * (2 * value / (slope @ slope))
        if not curved.all():
            steps, changes, products = steps[curved], changes[curved], products[curved][:, curved]
        first = dtrsv(products, steps @ slope)
        scaled = (slope - first @ changes) * (products[-1, -1] / (changes[-1] @ changes[-1]))
        second = dtrsv(products, products.diagonal() * first - changes @ scaled, trans=1)
        return (scaled + second @ steps) * free

    def run(self, function: Function, x: np.ndarray, steps: int) -> np.ndarray:
        value, gradient, is_done = function(x)
        for _ in range(steps):
            free = np.where(gradient > 0, x > self._lower, x < self._upper)
            if is_done or not gradient[free].any():
                break
            direction = self._direction(value, gradient, free)
            for _ in range(_MOST_BACKTRACKS):
                trial = np.minimum(np.maximum(x - direction, self._lower), self._upper)
                lower_value, slope, is_done = function(trial)
                if is_done or lower_value < value + _SUFFICIENT_FALL * (gradient @ (trial - x)):
                    break
                direction *= _BACKTRACK
            else:
                self._pairs = self._pairs[:, :0]
                break
            pair = np.array([[trial - x], [slope - gradient]])
            self._pairs = np.concatenate([self._pairs[:, 1 - _MEMORY :], pair], axis=1)
            x, value, gradient = trial, lower_value, slope
        return x

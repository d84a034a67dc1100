"""One epoch of reflected Halpern PDHG, for x in a box with A x in a set C, by products alone.

With the multipliers y = E u, one step T of PDHG is

    x' = P(x - D (Aᵀ E u + cost)),    u' = v - P_C(v)  for  v = u + A (2 x' - x),

and step k of an epoch takes z = (x, u) to (k + 1) / (k + 2) (2 T z - z) + z_0 / (k + 2).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from feas.methods.primal_dual.scaling import Steps
from feas.operators.base import Operator
from feas.operators.matrices import entry_count
from feas.operators.stored import StoredMatrix

Bounds = tuple[np.ndarray, np.ndarray]

# In entries read: what NumPy spends on a row or column, and a guess at what an operator does.
_VECTOR_WORK, _UNSEEN_ENTRIES = 15, 50


class Reached(NamedTuple):
    """T z after some steps. Lengths are in the metrics of the step sizes."""

    x: np.ndarray
    u: np.ndarray
    residual: float  # ‖T z - z‖
    excess_norm: float  # ‖A x - P_C(A x)‖
    violation: float  # the largest entry of that


class Iteration:
    """`nearest` projects onto C. It must do so in the metric E, too.

    `work` is that of a step, in entries read.
    """

    def __init__(
        self,
        operator: Operator,
        nearest: Callable[[np.ndarray], np.ndarray],
        box: Bounds,
        steps: Steps,
    ) -> None:
        self.operator, self._nearest, self.box, self.steps = operator, nearest, box, steps
        is_stored = isinstance(operator, StoredMatrix)
        entries = (
            entry_count(operator.entries) if is_stored else _UNSEEN_ENTRIES * sum(operator.shape)
        )
        self.work = 2.0 * entries + _VECTOR_WORK * sum(operator.shape)

    def fresh(self) -> "Iteration":
        """Another on the same problem, with iterates of its own."""
        return Iteration(self.operator, self._nearest, self.box, self.steps)

    def excess(self, x: np.ndarray) -> np.ndarray:
        """A x - P_C(A x)."""
        image = self.operator.multiply(x).astype(float, copy=False)
        return image - self._nearest(image)

    def begin(self, x: np.ndarray, u: np.ndarray, length: float, cost: np.ndarray | None) -> None:
        """Begin an epoch at z_0 = (x, u), with D multiplied by `length`. The arrays are kept."""
        self._first = self._now = x, u
        self._length, self._cost, self._count = length, cost, 0

    def advance(self, count: int) -> Reached:
        """Its arrays may be overwritten by the next call, unless they are given to `begin`."""
        operator, (of_columns, of_rows) = self.operator, self.steps
        for k in range(self._count, self._count + count):
            x, u = self._now
            slopes = operator.multiply_transposed(of_rows * u)
            slopes = slopes if self._cost is None else slopes + self._cost
            next_x = np.clip(x - self._length * of_columns * slopes, *self.box)
            v = u + operator.multiply(2 * next_x - x)
            next_u, share = v - self._nearest(v), (k + 1) / (k + 2)
            self._now = (
                share * (2 * next_x - x) + (1 - share) * self._first[0],
                share * (2 * next_u - u) + (1 - share) * self._first[1],
            )
        self._count += count
        moved = (next_x - x) ** 2 @ (1 / of_columns) / self._length + (next_u - u) ** 2 @ of_rows
        excess = self.excess(next_x)
        lengths = np.sqrt([moved, excess**2 @ of_rows]).tolist()
        return Reached(next_x, next_u, lengths[0], lengths[1], float(abs(excess).max()))

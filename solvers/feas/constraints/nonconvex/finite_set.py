"""Coordinates that take one of a few values."""

import numpy as np

from feas.constraints.base import BoxBounds, Constraint
from feas.constraints.box import Box
from feas.constraints.nonconvex.base import Nonconvex, distance_of_offset
from feas.cuts.cut import Cut
from feas.cuts.pool import Packed, Space
from feas.native import Floats, Struct, kernel
from feas.spec.fields import Vector


class FiniteSetData(Struct):
    values: Floats  # rising
    count: int
    dim: int


@kernel
def finite_set_distance(finite: FiniteSetData, row: int, x: Floats, cut: Cut) -> float:
    values = finite.values
    for j in range(finite.dim):
        low, high = 0, finite.count - 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if values[middle] <= x[j] else (low, middle)
        above, below = x[j] - values[low], x[j] - values[high]
        cut.buffer[j] = above if above <= -below else below
    return distance_of_offset(cut, finite.dim)


class FiniteSet(Nonconvex):
    """Each coordinate is one of the `values`. The value is the distance to the set.

    Halfway between two values, a projection takes the lower.
    """

    type = "finite_set"

    values: Vector

    def own_enclosure(self) -> BoxBounds:
        return float(self.values.min()), float(self.values.max())

    def convex_cover(self, dim: int) -> Constraint:
        return Box(lower=self.values.min(), upper=self.values.max())

    def pack_own(self, space: Space) -> Packed:
        values = np.unique(self.values)
        data = FiniteSetData(values=values, count=len(values), dim=space.dim)
        return Packed(finite_set_distance, data, space.dim, work=8 * space.dim, lipschitz=1.0)

    def typical_entry(self) -> float:
        return float(np.ptp(self.values)) / 2

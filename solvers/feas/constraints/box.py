"""Boxes."""

import math
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from feas.constraints.base import BoxBounds, Region, require_ordered
from feas.constraints.complex_data import IF_REAL
from feas.cuts.cut import Cut, set_dense, wants_cut
from feas.cuts.pool import Packed, Space
from feas.errors import InputError
from feas.native import Floats, Struct, kernel
from feas.native.vectors import clip, dot
from feas.spec.fields import INFINITY, Bounds, spread


class BoxData(Struct):
    lower: Floats
    upper: Floats
    dim: int


@kernel
def box_distance(box: BoxData, row: int, x: Floats, cut: Cut) -> float:
    offset, lower, upper = cut.buffer, box.lower, box.upper
    for j in range(box.dim):
        offset[j] = x[j] - clip(x[j], lower[j], upper[j])
    distance = math.sqrt(dot(offset, offset, box.dim))
    if wants_cut(cut, distance):
        set_dense(cut, offset, box.dim, 1.0 / distance, 1.0)
    return distance


class Box(Region):
    """lower <= x <= upper; either may be left out. The value is the distance to the box."""

    type = "box"
    vectors = ("lower", "upper")

    lower: Bounds = -INFINITY
    upper: Bounds = INFINITY

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_ordered(self.lower, self.upper)
        return self

    def pack_own(self, space: Space) -> Packed:
        dim = space.dim
        data = BoxData(lower=spread(self.lower, dim), upper=spread(self.upper, dim), dim=dim)
        return Packed(box_distance, data, scratch=dim, work=2 * dim, lipschitz=1.0)

    def own_enclosure(self) -> BoxBounds:
        return self.lower, self.upper

    def diameter(self, dim: int) -> float:
        with np.errstate(over="ignore"):  # Bounds near the largest double give infinity.
            sides = self.upper - self.lower
            return float(np.hypot.reduce(sides)) if sides.ndim else float(sides) * math.sqrt(dim)

    def farthest(self, x: np.ndarray) -> float:
        reach = np.maximum(x - self.lower, self.upper - x)
        return math.sqrt(reach @ reach) if reach.max() < 1e150 else math.inf

    def sample(self, dim: int, generator: np.random.Generator) -> np.ndarray:
        lower, upper = self.enclosure(dim)
        has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
        lower, upper = np.where(has_lower, lower, 0.0), np.where(has_upper, upper, 0.0)
        within, normal = lower + generator.random(dim) * (upper - lower), generator.normal(size=dim)
        cases = [has_lower & has_upper, has_lower, has_upper]
        return np.select(cases, [within, lower + abs(normal), upper - abs(normal)], normal)

    def loosened(self, amount: float) -> Self | None:
        return self.replace_if_valid(lower=self.lower - amount, upper=self.upper + amount)

    def box_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self.lower, self.upper

    def has_accurate_cuts(self, near: float, far: float) -> bool:
        return True

    def real_parameters(self, size: int, is_paired: bool) -> dict[str, Any] | None:
        if not is_paired:
            return super().real_parameters(size, is_paired)
        lower, upper = spread(self.lower, size), spread(self.upper, size)
        is_free = np.isinf(lower) & np.isinf(upper)
        if not (is_free | (lower == upper)).all():
            raise InputError(
                f"complex numbers have no order, so a box can only fix them; {IF_REAL}"
            )
        return {
            side: np.column_stack([bound, np.where(is_free, bound, 0.0)]).ravel()
            for side, bound in (("lower", lower), ("upper", upper))
        }

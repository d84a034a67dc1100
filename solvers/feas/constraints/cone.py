"""Second-order cones."""

import math
from typing import Self

from feas.constraints.base import Constraint
from feas.cuts.cut import PROJECTION, Cut, set_separation, set_subgradient, wants_cut
from feas.cuts.pool import Packed, Space
from feas.native import Floats, Struct, kernel
from feas.native.vectors import dot, subtract
from feas.spec.fields import ZERO, Positive, Vector, spread


class ConeData(Struct):
    apex: Floats
    slope: float
    dim: int


@kernel
def cone_excess(cone: ConeData, row: int, x: Floats, cut: Cut) -> float:
    y, last = cut.buffer, cone.dim - 1
    subtract(y, x, cone.apex, cone.dim)
    radius = math.sqrt(dot(y, y, last))
    value = radius - cone.slope * y[last]
    if not wants_cut(cut, value):
        return value
    if cut.mode == PROJECTION and cone.slope * radius <= -y[last]:  # the apex is nearest
        set_separation(cut, value, y, cone.dim)
    else:
        for j in range(last):
            y[j] = y[j] / radius if radius > 0.0 else 0.0
        y[last] = -cone.slope
        set_subgradient(cut, y, cone.dim)
    return value


class SecondOrderCone(Constraint):
    """‖y_1..n-1‖ <= slope * y_n, for y = x - apex. With `map`, this is ‖Bx + b‖ <= <c, x> + d."""

    type = "second_order_cone"
    vectors = ("apex",)

    apex: Vector = ZERO
    slope: Positive = 1.0

    def pack_own(self, space: Space) -> Packed:
        dim = space.dim
        data = ConeData(apex=spread(self.apex, dim), slope=self.slope, dim=dim)
        return Packed(cone_excess, data, dim, work=2 * dim, lipschitz=math.hypot(1, self.slope))

    def with_size(self, dim: int) -> Self:
        return self.replace(apex=spread(self.apex, dim))

    def loosened(self, amount: float) -> Self | None:
        """The apex moves down the axis, so that the value falls by the amount."""
        if not self.apex.ndim:
            return None
        apex = self.apex.copy()
        apex[-1] -= amount / self.slope
        return self.replace_if_valid(apex=apex)

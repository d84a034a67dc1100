"""The stopping rule of phase retrieval on noisy data, as a constraint."""

from typing import Self

from pydantic import model_validator

from feas.constraints.base import AnyConstraint
from feas.constraints.box import Box
from feas.constraints.nonconvex.base import Nonconvex
from feas.constraints.nonconvex.sparsity import Sparsity
from feas.cuts.cut import Cut, is_void, wants_cut
from feas.cuts.pool import Block, Packed, Space, new_block
from feas.errors import InputError
from feas.native import Floats, Struct, invoke, kernel
from feas.native.vectors import dot
from feas.spec.fields import Fraction


class PowerShareData(Struct):
    support: Block
    allowed: float  # the share of the power that may lie off the support
    dim: int


@kernel
def stray_power(data: PowerShareData, row: int, x: Floats, cut: Cut) -> float:
    distance = invoke(data.support.evaluate, data.support.data, 0, x, cut)
    value = distance * distance / (data.allowed * dot(x, x, data.dim))
    if distance == 0.0 or value < 1.0:
        return 0.0
    if wants_cut(cut, value) and not is_void(cut):
        cut.scale *= value / distance
        cut.norm2 *= (value / distance) ** 2
    return value


class PowerShare(Nonconvex):
    """More than the `share` of ‖x‖² is on the `support`: ‖x - Px‖² < (1 - share) ‖x‖².

    The support is a `sparsity` set or a `box`, with the projection P. The value is 0 where this
    holds, and else the ratio of the two sides, which is 1 or more. A step goes all the way to Px.
    """

    type = "power_share"

    support: AnyConstraint
    share: Fraction

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if not isinstance(self.support, Sparsity | Box) or self.support.map is not None:
            raise InputError("give a 'sparsity' set or a 'box', without a 'map'", ("support",))
        if self.share == 1:
            raise InputError("no share is above 1; state the support itself", ("share",))
        return self

    def own_lengths(self) -> dict[str, int]:
        return {f"support.{field}": size for field, size in self.support.lengths().items()}

    def own_least_dimension(self) -> int:
        return self.support.least_dimension()

    def pack_own(self, space: Space) -> Packed:
        inner = self.support.pack(space)
        data = PowerShareData(support=new_block(inner), allowed=1 - self.share, dim=space.dim)
        return Packed(stray_power, data, inner.scratch, inner.work + space.dim)

    def loosened(self, amount: float) -> Self | None:
        return self.replace_if_valid(share=self.share - amount)

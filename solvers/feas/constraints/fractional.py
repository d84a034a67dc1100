"""Linear-fractional constraints."""

import math
from typing import Self

import numpy as np

from feas.constraints.base import Constraint, FunctionClass, Holder
from feas.cuts.cut import LEVEL_NORMAL, Cut, set_dense, set_subgradient, wants_cut
from feas.cuts.pool import Packed, Space
from feas.errors import InputError
from feas.formulas.natural_domain import OVERSHOOT
from feas.native import Floats, Struct, inline, kernel
from feas.native.vectors import dot
from feas.spec.fields import Number, Vector, spread


class FractionalData(Struct):
    numerator: Floats
    numerator_offset: float
    denominator: Floats
    denominator_offset: float
    level: float
    dim: int


@inline
def _outside(ratio: FractionalData, x: Floats, cut: Cut, above: float, below: float) -> float:
    """The inequality multiplied out, if it is violated; or else the denominator's own sign."""
    if cut.mode == LEVEL_NORMAL:
        return math.nan
    value, normal = above - ratio.level * below, cut.buffer
    for j in range(ratio.dim):
        own = ratio.numerator[j] - ratio.level * ratio.denominator[j]
        normal[j] = own if value > 0.0 else -ratio.denominator[j]
    set_subgradient(cut, normal, ratio.dim)
    if value > 0.0:
        return value
    return OVERSHOOT * math.sqrt(cut.norm2 * (dot(x, x, ratio.dim) + 1e-200)) - below


@kernel
def fractional_excess(ratio: FractionalData, row: int, x: Floats, cut: Cut) -> float:
    above = dot(ratio.numerator, x, ratio.dim) + ratio.numerator_offset
    below = dot(ratio.denominator, x, ratio.dim) + ratio.denominator_offset
    if below <= 0.0:
        return _outside(ratio, x, cut, above, below)
    quotient = above / below
    if quotient == -math.inf:
        return math.nan
    if wants_cut(cut, quotient - ratio.level):
        # Every level set is a half-space; take the one through x, or the constraint's own.
        level, normal = quotient if cut.mode == LEVEL_NORMAL else ratio.level, cut.buffer
        for j in range(ratio.dim):
            normal[j] = ratio.numerator[j] - level * ratio.denominator[j]
        set_dense(cut, normal, ratio.dim, 1.0 / below, dot(normal, normal, ratio.dim) / below**2)
    return quotient - ratio.level


def _range_over(space: Space, normal: np.ndarray, offset: float) -> tuple[float, float]:
    normal = spread(normal, space.dim)
    used = normal != 0
    ends = [normal[used] * spread(side, space.dim)[used] for side in (space.lower, space.upper)]
    return offset + np.minimum(*ends).sum(), offset + np.maximum(*ends).sum()


class LinearFractional(Constraint):
    """(<numerator, x> + numerator_offset) / (<denominator, x> + denominator_offset) <= level.

    A positive denominator is part of the set: a point where it is 0 or negative is outside, and a
    proof of infeasibility says so unless the domain rules such points out. Hölder constants are
    derived on a bounded box.
    """

    type = "linear_fractional"
    function_class = FunctionClass.QUASICONVEX
    vectors = ("numerator", "denominator")

    numerator: Vector
    numerator_offset: Number = 0.0
    denominator: Vector
    denominator_offset: Number = 0.0
    level: Number = 0.0

    def pack_own(self, space: Space) -> Packed:
        if _range_over(space, self.denominator, self.denominator_offset)[1] <= 0:
            raise InputError("the denominator is nowhere positive; negate it", ("denominator",))
        dim = space.dim
        data = FractionalData(
            numerator=spread(self.numerator, dim),
            numerator_offset=self.numerator_offset,
            denominator=spread(self.denominator, dim),
            denominator_offset=self.denominator_offset,
            level=self.level,
            dim=dim,
        )
        return Packed(fractional_excess, data, scratch=dim, work=4 * dim)

    def own_holder(self, space: Space) -> Holder | None:
        least, _ = _range_over(space, self.denominator, self.denominator_offset)
        largest = max(map(abs, _range_over(space, self.numerator, self.numerator_offset)))
        if least <= 0 or not 0 < largest < math.inf:
            return None
        above, below = (
            math.hypot(*spread(v, space.dim)) for v in (self.numerator, self.denominator)
        )
        return Holder(constant=(above + largest / least * below) / least or 1.0)

    def loosened(self, amount: float) -> Self | None:
        return self.replace_if_valid(level=self.level + amount)

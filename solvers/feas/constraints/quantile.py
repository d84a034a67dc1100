"""Limits that only a share of the coordinates must meet: dose-volume constraints."""

import math
from typing import Self

from pydantic import model_validator

from feas.constraints.base import Constraint, FunctionClass, StatisticLimit
from feas.constraints.selection import select_rank
from feas.cuts.cut import Cut, set_separation, wants_cut
from feas.cuts.pool import Packed, Space
from feas.errors import InputError
from feas.native import Floats, Struct, kernel
from feas.native.vectors import all_finite
from feas.spec.fields import Fraction, Number


class QuantileData(Struct):
    sign: float
    limit: float
    required: int
    dim: int


@kernel
def quantile_excess(quantile: QuantileData, row: int, x: Floats, cut: Cut) -> float:
    excesses, sign, dim = cut.buffer, quantile.sign, quantile.dim
    if not all_finite(x, dim):
        return math.nan
    for j in range(dim):
        excesses[j] = sign * (x[j] - quantile.limit)
    value = select_rank(excesses, dim, quantile.required - 1)
    if wants_cut(cut, value):  # the nearest point mends the mildest offenders
        ties = 0
        for j in range(quantile.required):
            ties += excesses[j] == value
        for j in range(dim):
            excess = sign * (x[j] - quantile.limit)
            mended = 0.0 < excess < value or (excess == value and ties > 0)
            ties -= excess == value
            excesses[j] = sign * excess if mended else 0.0
        set_separation(cut, value, excesses, dim)
    return value


class ShareLimit(Constraint):
    """One limit, `lower` or `upper`, on a `share` of the coordinates."""

    share: Fraction
    lower: Number | None = None
    upper: Number | None = None

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if (self.lower is None) == (self.upper is None):
            raise InputError("give either 'lower' or 'upper'")
        return self

    def side(self) -> tuple[float, float]:
        """1 and the upper limit, or -1 and the lower."""
        return (1.0, self.upper or 0.0) if self.lower is None else (-1.0, self.lower)

    def loosened(self, amount: float) -> Self | None:
        sign, limit = self.side()
        return self.replace_if_valid(**{"upper" if sign > 0 else "lower": limit + sign * amount})


class Quantile(ShareLimit):
    """At least the `share` of the coordinates are <= upper, or else >= lower. Not convex."""

    type = "quantile"
    function_class = FunctionClass.NONCONVEX

    def required(self, dim: int) -> int:
        return max(1, math.ceil(round(self.share * dim, 9)))

    def pack_own(self, space: Space) -> Packed:
        sign, limit = self.side()
        data = QuantileData(
            sign=sign, limit=limit, required=self.required(space.dim), dim=space.dim
        )
        return Packed(quantile_excess, data, space.dim, work=10 * space.dim, lipschitz=1.0)

    def statistic_limit(self, dim: int) -> StatisticLimit:
        return StatisticLimit("quantile", *self.side(), dim - self.required(dim))

"""Power means: Cobb-Douglas functions, and the equivalent uniform dose of radiotherapy."""

import math
from typing import Self

import numpy as np
from pydantic import model_validator

from feas.constraints.base import Constraint, FunctionClass, Holder, StatisticLimit
from feas.cuts.cut import Cut, set_dense, wants_cut
from feas.cuts.pool import Packed, Space
from feas.errors import InputError
from feas.native import Floats, Struct, inline, kernel
from feas.native.vectors import dot
from feas.spec.fields import Number, Positive, PositiveVector, spread


class MeanData(Struct):
    """g = sign (scale M^degree - level), for the mean M of max(x, 0)."""

    weights: Floats
    exponent: float
    sign: float
    scale: float
    degree: float
    level: float
    dim: int


@inline
def _power_mean(mean: MeanData, x: Floats, floor: float) -> float:
    """The mean of max(x, floor), scaled by its dominant entry against overflow."""
    exponent, unit = mean.exponent, max(x[0], floor)
    for j in range(mean.dim):
        if math.isnan(x[j]):
            return math.nan
        if x[j] < 0.0 and floor == 0.0 and mean.sign < 0.0:  # the set is convex only within x >= 0
            return 0.0
        unit = max(unit, x[j]) if exponent > 0.0 else min(unit, max(x[j], floor))
    if unit == 0.0:
        return 0.0
    total = 0.0
    for j in range(mean.dim):
        ratio = max(x[j], floor) / unit
        total += mean.weights[j] * (math.log(ratio) if exponent == 0.0 else ratio**exponent)
    return unit * (math.exp(total) if exponent == 0.0 else total ** (1.0 / exponent))


@kernel
def mean_excess(mean: MeanData, row: int, x: Floats, cut: Cut) -> float:
    value = mean.sign * (mean.scale * _power_mean(mean, x, 0.0) ** mean.degree - mean.level)
    if not wants_cut(cut, value):
        return value
    # M is homogeneous, so its gradient anywhere gives a cut: sign (<∇M, z> - bound) <= 0. A concave
    # mean has no gradient at a zero entry, so such entries are raised, as little as it takes.
    bound, gradient = (mean.level / mean.scale) ** (1.0 / mean.degree), cut.buffer
    floor = 0.0
    for j in range(mean.dim):
        floor = bound if mean.sign < 0.0 and x[j] <= 0.0 else floor
    excess = 0.0
    for _ in range(100):
        at = _power_mean(mean, x, floor)
        for j in range(mean.dim):
            entry = max(x[j], floor)
            gradient[j] = mean.weights[j] * (entry / at) ** (mean.exponent - 1.0) if entry else 0.0
        excess = mean.sign * (dot(gradient, x, mean.dim) - bound)
        if excess > 0.0 or floor == 0.0:
            break
        floor *= 0.1
    scale = mean.sign * (value / excess if excess > 0.0 else 1.0)
    set_dense(cut, gradient, mean.dim, scale, scale * scale * dot(gradient, gradient, mean.dim))
    return value


class CobbDouglas(Constraint):
    """scale * Π x_j^exponents_j >= level, on x >= 0. Hölder constants are derived on a box."""

    type = "cobb_douglas"
    function_class = FunctionClass.QUASICONVEX
    exact = False
    vectors = ("exponents",)

    exponents: PositiveVector
    scale: Positive = 1.0
    level: Positive

    def pack_own(self, space: Space) -> Packed:
        exponents = spread(self.exponents, space.dim)
        data = MeanData(weights=exponents / exponents.sum(), sign=-1.0, dim=space.dim)
        data.assign(scale=self.scale, degree=exponents.sum(), level=self.level)
        return Packed(mean_excess, data, scratch=space.dim, work=100 * space.dim)

    def own_holder(self, space: Space) -> Holder | None:
        exponents, upper = spread(self.exponents, space.dim), spread(space.upper, space.dim)
        if not (np.isfinite(upper) & (upper > 0)).all():
            return None
        # Change one factor at a time: |s^a - t^a| <= max(1, a) u^(a - β) |s - t|^β on [0, u].
        degree = min(1.0, exponents.min())
        terms = np.maximum(1.0, exponents) * upper**-degree
        return Holder(constant=self.scale * np.prod(upper**exponents) * terms.sum(), degree=degree)

    def loosened(self, amount: float) -> Self | None:
        return self.replace_if_valid(level=self.level - amount)


class PowerMean(Constraint):
    """(mean of max(x, 0)^exponent)^(1/exponent), the equivalent uniform dose.

    An `upper` limit takes an exponent of 1 or more, and a `lower` limit an exponent below 1;
    those are the convex cases. A `lower` limit also demands x >= 0.
    """

    type = "power_mean"
    exact = False

    exponent: Number
    lower: Positive | None = None
    upper: Positive | None = None

    @model_validator(mode="after")
    def _convex(self) -> Self:
        wanted, other = ("upper", "lower") if self.exponent >= 1 else ("lower", "upper")
        if getattr(self, wanted) is None or getattr(self, other) is not None:
            raise InputError(
                f"exponent {self.exponent:g} is convex with '{wanted}' alone; give that"
            )
        return self

    def classify(self) -> FunctionClass:
        return FunctionClass.CONVEX if self.upper else FunctionClass.QUASICONVEX

    def pack_own(self, space: Space) -> Packed:
        data = MeanData(
            weights=np.full(space.dim, 1 / space.dim), exponent=self.exponent, dim=space.dim
        )
        data.assign(sign=1.0 if self.upper else -1.0, level=self.upper or self.lower)
        data.assign(scale=1.0, degree=1.0)
        return Packed(mean_excess, data, scratch=space.dim, work=100 * space.dim)

    def loosened(self, amount: float) -> Self | None:
        if self.lower is not None:
            return self.replace_if_valid(lower=self.lower - amount)
        assert self.upper is not None
        return self.replace_if_valid(upper=self.upper + amount)

    def statistic_limit(self, dim: int) -> StatisticLimit:
        sign, limit = (1.0, self.upper) if self.upper else (-1.0, self.lower or 0.0)
        return StatisticLimit("power_mean", sign, limit, self.exponent)

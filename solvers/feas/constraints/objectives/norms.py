"""Objectives that are linear, or a norm of the offset from a center."""

import math
from typing import Any

from feas.constraints.ball import BallData
from feas.constraints.base import Constraint
from feas.constraints.complex_data import as_pairs
from feas.constraints.linear import Halfspace
from feas.constraints.objectives.base import LEVEL_NAME, Objective
from feas.constraints.polytopes import l1_excess
from feas.cuts.cut import Cut, set_dense, set_subgradient, wants_cut
from feas.cuts.pool import Packed, Space
from feas.errors import InputError
from feas.native import Floats, kernel
from feas.native.vectors import squared_distance, subtract
from feas.operators.complex_maps import paired_vector
from feas.spec.fields import (
    ZERO,
    ComplexVector,
    Vector,
    spread,
)


class LinearObjective(Objective):
    """<weights, x>."""

    type = "linear"

    weights: Vector

    def pack(self, space: Space) -> Packed:
        return self.at_most(0.0).pack(space)

    def at_most(self, level: float) -> Constraint:
        return Halfspace(normal=self.weights, offset=level, name=LEVEL_NAME)


@kernel
def squared_norm(ball: BallData, row: int, x: Floats, cut: Cut) -> float:
    value = squared_distance(x, ball.center, ball.dim)
    subtract(cut.buffer, x, ball.center, ball.dim)
    set_dense(cut, cut.buffer, ball.dim, 2.0, 4.0 * value)
    return value


class _Centered(Objective):
    center: ComplexVector = ZERO

    def paired_fields(self, size: int) -> dict[str, Any]:
        self._require_dimension(size)
        return {"center": paired_vector(self.center, size)}


class SquaredNorm(_Centered):
    """‖x - center‖²."""

    type = "squared_norm"

    def pack(self, space: Space) -> Packed:
        data = BallData(center=spread(self.center, space.dim), dim=space.dim)
        return Packed(squared_norm, data, space.dim, work=2 * space.dim)


@kernel
def sum_of_moduli(ball: BallData, row: int, x: Floats, cut: Cut) -> float:
    direction, value = cut.buffer, 0.0
    subtract(direction, x, ball.center, ball.dim)
    for j in range(0, ball.dim, 2):
        modulus = math.hypot(direction[j], direction[j + 1])
        value += modulus
        if modulus > 0.0:
            direction[j] /= modulus
            direction[j + 1] /= modulus
    if wants_cut(cut, value):
        set_subgradient(cut, direction, ball.dim)
    return value


class L1Norm(_Centered):
    """Σ |x - center|, which for complex unknowns is the sum of the moduli.

    With `pairs`, a real x is taken as complex numbers: (re, im), (re, im), ...
    """

    type = "l1"

    pairs: bool = False

    def paired_fields(self, size: int) -> dict[str, Any]:
        return as_pairs(self.pairs) | super().paired_fields(size)

    def pack(self, space: Space) -> Packed:
        if self.pairs and space.dim % 2:
            raise InputError(f"'pairs' needs an even dimension, not {space.dim}")
        data = BallData(center=spread(self.center, space.dim), dim=space.dim)
        value = sum_of_moduli if self.pairs else l1_excess
        return Packed(value, data, space.dim, 2 * space.dim, lipschitz=math.sqrt(space.dim))

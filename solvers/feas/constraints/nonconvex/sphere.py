"""Spheres."""

import math
from typing import Any

import numpy as np

from feas.constraints.ball import Ball, BallData, outward
from feas.constraints.base import BoxBounds, Constraint
from feas.constraints.naming import SEALED, InScope
from feas.constraints.nonconvex.base import Nonconvex
from feas.constraints.user import Expression
from feas.cuts.cut import Cut, set_dense, wants_cut
from feas.cuts.pool import Packed, Space
from feas.native import Floats, kernel
from feas.native.vectors import dot, fill, subtract
from feas.operators.complex_maps import paired_vector
from feas.spec.fields import ZERO, ComplexVector, Positive, spread


@kernel
def sphere_distance(sphere: BallData, row: int, x: Floats, cut: Cut) -> float:
    normal = cut.buffer
    subtract(normal, x, sphere.center, sphere.dim)
    length = math.sqrt(dot(normal, normal, sphere.dim))
    excess = length - sphere.radius
    if wants_cut(cut, abs(excess)):
        if length == 0.0:
            fill(normal, 0.0, sphere.dim)
            normal[0] = length = 1.0
        set_dense(cut, normal, sphere.dim, math.copysign(1.0 / length, excess), 1.0)
    return abs(excess)


class Sphere(Nonconvex):
    """‖x - center‖ = radius. The value is the distance. The center goes along the first axis."""

    type = "sphere"
    vectors = ("center",)

    center: ComplexVector = ZERO
    radius: Positive

    def own_enclosure(self) -> BoxBounds:
        return outward(self.center, self.radius)

    def convex_cover(self, dim: int) -> Constraint:
        return Ball(center=self.center, radius=self.radius)

    def pack_own(self, space: Space) -> Packed:
        dim = space.dim
        data = BallData(center=spread(self.center, dim), radius=self.radius, dim=dim)
        return Packed(sphere_distance, data, scratch=dim, work=dim, lipschitz=1.0)

    def real_parameters(self, size: int, is_paired: bool) -> dict[str, Any] | None:
        if not is_paired:
            return super().real_parameters(size, is_paired)
        return {"center": paired_vector(self.center, size)}

    def loosened(self, amount: float) -> Constraint:
        """The shell of the points within the amount of the sphere."""
        if amount >= self.radius:
            return Ball(center=self.center, radius=self.radius + amount, **self.placement())
        numbers = {
            "center": self.center,
            "radius": np.array(self.radius),
            "amount": np.array(amount),
        }
        formula = "abs(norm(x - center) - radius) <= amount"
        with InScope(SEALED):
            return Expression(
                formula=formula, parameters=numbers, convexity="nonconvex", **self.placement()
            )

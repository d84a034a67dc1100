"""The simplex and the l1 ball, whose projections both subtract a threshold."""

import math
from typing import Any, Self

import numpy as np

from feas.constraints.ball import BallData, outward
from feas.constraints.base import BoxBounds, Constraint, Region
from feas.constraints.box import Box
from feas.constraints.composite import Maximum
from feas.constraints.linear import Slab
from feas.cuts.cut import PROJECTION, Cut, set_dense, set_separation, set_subgradient, wants_cut
from feas.cuts.pool import Packed, Space
from feas.native import Floats, Kernel, Struct, inline, kernel
from feas.native.vectors import dot
from feas.operators.complex_maps import paired_vector
from feas.spec.fields import ONE, ZERO, ComplexVector, Positive, spread


class SimplexData(Struct):
    total: float
    dim: int


@inline
def _threshold(values: Floats, size: int, total: float) -> float:
    """The τ with Σ max(values - τ, 0) = total, by the method of Michelot (1986)."""
    threshold, count = -math.inf, size + 1
    while True:
        summed, above = 0.0, 0
        for j in range(size):
            if values[j] > threshold:
                summed += values[j]
                above += 1
        if above >= count or above == 0:
            return threshold
        threshold, count = (summed - total) / above, above


@kernel
def simplex_distance(simplex: SimplexData, row: int, x: Floats, cut: Cut) -> float:
    threshold, offset = _threshold(x, simplex.dim, simplex.total), cut.buffer
    for j in range(simplex.dim):
        offset[j] = min(x[j], threshold)
    distance = math.sqrt(dot(offset, offset, simplex.dim))
    if wants_cut(cut, distance):
        set_dense(cut, offset, simplex.dim, 1.0 / distance, 1.0)
    return distance


@kernel
def _project_onto_simplex(simplex: SimplexData, x: Floats) -> None:
    for _ in range(2):  # the second pass mends the sum after cancellation from afar
        threshold = _threshold(x, simplex.dim, simplex.total)
        for j in range(simplex.dim):
            x[j] = 0.0 if x[j] < threshold else x[j] - threshold


class Simplex(Region):
    """x >= 0 with Σ x = total. The value is the distance to the simplex."""

    type = "simplex"

    total: Positive = 1.0

    def pack_own(self, space: Space) -> Packed:
        data = SimplexData(total=self.total, dim=space.dim)
        return Packed(simplex_distance, data, space.dim, work=8 * space.dim, lipschitz=1.0)

    def pack_projection(self, dim: int) -> tuple[Kernel, Struct]:
        return _project_onto_simplex, SimplexData(total=self.total, dim=dim)

    def own_enclosure(self) -> BoxBounds:
        return 0.0, self.total

    def diameter(self, dim: int) -> float:
        return math.sqrt(2) * self.total

    def sample(self, dim: int, generator: np.random.Generator) -> np.ndarray:
        return self.total * generator.dirichlet(np.ones(dim))

    def simplex_total(self) -> float:
        return self.total

    def loosened(self, amount: float) -> Constraint:
        """Each coordinate may fall to -amount, and the sum may miss the total by the amount."""
        near_total = Slab(normal=ONE, lower=self.total - amount, upper=self.total + amount)
        return Maximum(constraints=[Box(lower=np.array(-amount)), near_total], **self.placement())


@kernel
def l1_excess(ball: BallData, row: int, x: Floats, cut: Cut) -> float:
    sizes, value = cut.buffer, -ball.radius
    for j in range(ball.dim):
        sizes[j] = abs(x[j] - ball.center[j])
        value += sizes[j]
    if wants_cut(cut, value) and cut.mode == PROJECTION:
        threshold = max(_threshold(sizes, ball.dim, ball.radius), 0.0)
        for j in range(ball.dim):
            sizes[j] = math.copysign(min(sizes[j], threshold), x[j] - ball.center[j])
        set_separation(cut, value, sizes, ball.dim)
    elif wants_cut(cut, value):
        for j in range(ball.dim):
            sizes[j] = np.sign(x[j] - ball.center[j])
        set_subgradient(cut, sizes, ball.dim)
    return value


class L1Ball(Constraint):
    """Σ |x - center| <= radius. On complex numbers, it is a `level_set` of the objective `l1`."""

    type = "l1_ball"
    vectors = ("center",)

    center: ComplexVector = ZERO
    radius: Positive

    def pack_own(self, space: Space) -> Packed:
        dim = space.dim
        data = BallData(center=spread(self.center, dim), radius=self.radius, dim=dim)
        return Packed(l1_excess, data, scratch=dim, work=8 * dim, lipschitz=math.sqrt(dim))

    def own_enclosure(self) -> BoxBounds:
        return outward(self.center, self.radius)

    def loosened(self, amount: float) -> Self | None:
        return self.replace_if_valid(radius=self.radius + amount)

    def real_parameters(self, size: int, is_paired: bool) -> dict[str, Any] | None:
        if not is_paired:
            return super().real_parameters(size, is_paired)
        moduli = {"type": "l1", "center": paired_vector(self.center, size), "pairs": True}
        return {"type": "level_set", "objective": moduli, "level": self.radius}

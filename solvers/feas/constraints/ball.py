"""Euclidean balls, and roots of the distance to a point."""

import math
from typing import Any, Self

import numpy as np

from feas.constraints.base import BoxBounds, Constraint, FunctionClass, Holder, Region
from feas.cuts.cut import Cut, set_dense, wants_cut
from feas.cuts.pool import Packed, Space
from feas.native import Floats, Kernel, Struct, inline, kernel
from feas.native.vectors import squared_distance, subtract
from feas.operators.complex_maps import paired_vector
from feas.spec.fields import ZERO, ComplexVector, Fraction, NonNegative, spread


class BallData(Struct):
    center: Floats
    radius: float
    dim: int
    power: float
    level: float


def outward(center: np.ndarray, reach: np.ndarray | float) -> BoxBounds:
    """center ± reach, widened past rounding."""
    widened = np.multiply(reach, 1 + 1e-9)
    return np.nextafter(center - widened, -np.inf), np.nextafter(center + widened, np.inf)


@inline
def set_ball_cut(cut: Cut, ball: BallData, x: Floats, distance: float, slope: float) -> None:
    """t = slope (x - center) / ‖x - center‖."""
    subtract(cut.buffer, x, ball.center, ball.dim)
    set_dense(cut, cut.buffer, ball.dim, slope / distance, slope * slope)


@kernel
def ball_excess(ball: BallData, row: int, x: Floats, cut: Cut) -> float:
    distance = math.sqrt(squared_distance(x, ball.center, ball.dim))
    if wants_cut(cut, distance - ball.radius):
        set_ball_cut(cut, ball, x, distance, 1.0)
    return distance - ball.radius


@kernel
def _project_onto_ball(ball: BallData, x: Floats) -> None:
    distance = math.sqrt(squared_distance(x, ball.center, ball.dim))
    if distance > ball.radius:
        shrink = ball.radius / distance
        for j in range(ball.dim):
            x[j] = ball.center[j] + shrink * (x[j] - ball.center[j])


class Ball(Region):
    """‖x - center‖ <= radius."""

    type = "ball"
    vectors = ("center",)

    center: ComplexVector = ZERO
    radius: NonNegative

    def _data(self, dim: int) -> BallData:
        return BallData(center=spread(self.center, dim), radius=self.radius, dim=dim)

    def pack_own(self, space: Space) -> Packed:
        dim = space.dim
        return Packed(ball_excess, self._data(dim), scratch=dim, work=dim, lipschitz=1.0)

    def pack_projection(self, dim: int) -> tuple[Kernel, Struct]:
        return _project_onto_ball, self._data(dim)

    def own_enclosure(self) -> BoxBounds:
        return outward(self.center, self.radius)

    def diameter(self, dim: int) -> float:
        return 2 * self.radius

    def farthest(self, x: np.ndarray) -> float:
        return float(np.linalg.norm(x - self.center)) + self.radius

    def sample(self, dim: int, generator: np.random.Generator) -> np.ndarray:
        direction = generator.standard_normal(dim)
        length = self.radius * generator.random() ** (1 / dim)
        return self.center + length / np.linalg.norm(direction) * direction

    def loosened(self, amount: float) -> Self | None:
        return self.replace_if_valid(radius=self.radius + amount)

    def has_accurate_cuts(self, near: float, far: float) -> bool:
        return bool(np.linalg.norm(self.center) + self.radius <= far)

    def real_parameters(self, size: int, is_paired: bool) -> dict[str, Any] | None:
        if not is_paired:
            return super().real_parameters(size, is_paired)
        return {"center": paired_vector(self.center, size)}


@kernel
def root_norm_excess(ball: BallData, row: int, x: Floats, cut: Cut) -> float:
    distance = math.sqrt(squared_distance(x, ball.center, ball.dim))
    value = distance**ball.power - ball.level
    if wants_cut(cut, value):
        depth = distance - ball.radius
        set_ball_cut(cut, ball, x, distance, value / depth if depth > 0.0 else 1.0)
    return value


class RootNorm(Constraint):
    """‖x - center‖^power <= level, with 0 < power <= 1: Hölder of degree `power`, constant 1."""

    type = "root_norm"
    function_class = FunctionClass.QUASICONVEX
    vectors = ("center",)

    center: ComplexVector = ZERO
    power: Fraction = 0.5
    level: NonNegative

    def _radius(self) -> float:
        with np.errstate(over="ignore"):
            return float(np.float64(self.level) ** (1 / self.power))

    def pack_own(self, space: Space) -> Packed:
        dim = space.dim
        data = BallData(center=spread(self.center, dim), radius=self._radius(), dim=dim)
        data.assign(power=self.power, level=self.level)
        return Packed(root_norm_excess, data, scratch=dim, work=dim + 50)

    def own_enclosure(self) -> BoxBounds:
        return outward(self.center, self._radius())

    def own_holder(self, space: Space) -> Holder:
        return Holder(constant=1.0, degree=self.power)

    def loosened(self, amount: float) -> Self | None:
        return self.replace_if_valid(level=self.level + amount)

    def real_parameters(self, size: int, is_paired: bool) -> dict[str, Any] | None:
        if not is_paired:
            return super().real_parameters(size, is_paired)
        return {"center": paired_vector(self.center, size)}

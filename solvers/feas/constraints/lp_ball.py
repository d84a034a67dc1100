"""Balls in the p-norms between 1 and infinity."""

import math
from typing import Self

from pydantic import model_validator

from feas.constraints.ball import BallData, outward
from feas.constraints.base import BoxBounds, Constraint
from feas.cuts.cut import PROJECTION, Cut, set_separation, set_subgradient, wants_cut
from feas.cuts.pool import Packed, Space
from feas.errors import InputError
from feas.native import Floats, inline, kernel
from feas.spec.fields import ZERO, Number, Positive, Vector, spread

_MOST_STEPS = 100  # Newton's method needs about 6, and bisection alone would need 60
_LAST_STEP = 1e-15  # A step in a logarithm that is this small is lost to rounding.


@inline
def _p_norm(ball: BallData, x: Floats) -> float:
    """‖x - center‖_p, in units of the largest entry so that no power overflows."""
    largest = total = 0.0
    for j in range(ball.dim):
        size = abs(x[j] - ball.center[j])
        if not size < math.inf:
            return size
        largest = max(largest, size)
    for j in range(ball.dim if largest > 0.0 else 0):
        total += (abs(x[j] - ball.center[j]) / largest) ** ball.power
    return largest * total ** (1.0 / ball.power)


@inline
def _shrunk(size: float, log_multiplier: float, p: float) -> tuple[float, float]:
    """Solve z + λ z^(p - 1) = size, and return both terms.

    The logarithm of the left side is convex in log z, so Newton's method falls to the root.
    """
    log_size = math.log(size)
    log_z = min(log_size, (log_size - log_multiplier) / (p - 1.0))
    kept = removed = 0.0
    for _ in range(_MOST_STEPS):
        kept = math.exp(log_z - log_size)
        removed = math.exp(log_multiplier + (p - 1.0) * log_z - log_size)
        step = math.log(kept + removed) * (kept + removed) / (kept + (p - 1.0) * removed)
        if step <= _LAST_STEP * abs(log_z):
            break
        log_z -= step
    return kept * size, removed * size


@inline
def _write_offset(ball: BallData, x: Floats, value: float, offset: Floats) -> None:
    """Write x less its projection, by Newton's method with bisection on log λ.

    In units of the radius, the projection's entries solve z + λ z^(p - 1) = |x - center| for the λ
    that gives Σ z^p = 1. That λ is the dual norm of the offset, which brackets it.
    """
    p, excess = ball.power, value / ball.radius
    low, high = math.log(excess / ball.dim), math.log((excess + 1.0) * ball.dim)
    log_multiplier = math.log(excess)
    for _ in range(_MOST_STEPS):
        total = slope = 0.0
        for j in range(ball.dim):
            offset[j] = x[j] - ball.center[j]
            if abs(offset[j]) / ball.radius > 0.0:
                z, removed = _shrunk(abs(offset[j]) / ball.radius, log_multiplier, p)
                offset[j] = math.copysign(removed * ball.radius, offset[j])
                power = z**p
                total += power
                slope += p * power * removed / (z + (p - 1.0) * removed)
        low, high = (log_multiplier, high) if total > 1.0 else (low, log_multiplier)
        step = math.log(total) * total / slope
        if min(abs(step), high - low) <= _LAST_STEP * (1.0 + abs(log_multiplier)):
            return
        following = log_multiplier + step
        log_multiplier = following if low < following < high else (low + high) / 2.0


@kernel
def lp_excess(ball: BallData, row: int, x: Floats, cut: Cut) -> float:
    norm = _p_norm(ball, x)
    value = norm - ball.radius
    if wants_cut(cut, value) and cut.mode == PROJECTION:
        _write_offset(ball, x, value, cut.buffer)
        set_separation(cut, value, cut.buffer, ball.dim)
    elif wants_cut(cut, value):
        for j in range(ball.dim):
            entry = x[j] - ball.center[j]
            slope = (abs(entry) / norm) ** (ball.power - 1.0) if entry != 0.0 else 0.0
            cut.buffer[j] = math.copysign(slope, entry)
        set_subgradient(cut, cut.buffer, ball.dim)
    return value


class LpBall(Constraint):
    """(Σ |x - center|^exponent)^(1 / exponent) <= radius, for an exponent above 1."""

    type = "lp_ball"
    vectors = ("center",)

    center: Vector = ZERO
    radius: Positive
    exponent: Number

    @model_validator(mode="after")
    def _is_strictly_convex(self) -> Self:
        if self.exponent <= 1:
            message = f"{self.exponent:g} is out of range; give a number above 1, or use 'l1_ball'"
            raise InputError(message, ("exponent",))
        return self

    def pack_own(self, space: Space) -> Packed:
        dim, p = space.dim, self.exponent
        data = BallData(center=spread(self.center, dim), radius=self.radius, dim=dim, power=p)
        lipschitz = dim ** max(0.0, 1 / p - 1 / 2)
        return Packed(lp_excess, data, scratch=dim, work=40 * dim, lipschitz=lipschitz)

    def own_enclosure(self) -> BoxBounds:
        return outward(self.center, self.radius)

    def loosened(self, amount: float) -> Self | None:
        return self.replace_if_valid(radius=self.radius + amount)

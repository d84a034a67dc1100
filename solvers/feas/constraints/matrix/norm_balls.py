"""Balls in the spectral and nuclear norms."""

import math
from typing import Self

from feas.constraints.ball import outward
from feas.constraints.base import BoxBounds
from feas.constraints.matrix.shapes import OnMatrix
from feas.constraints.matrix.singular_values import (
    GRAM_RANGE,
    MatrixData,
    combine,
    decompose_gram,
    decompose_whole,
    load_matrix,
    pack_matrix_set,
    singular_values_in,
    weights_in,
)
from feas.cuts.cut import PROJECTION, SUBGRADIENT, Cut, set_separation, set_subgradient, wants_cut
from feas.cuts.pool import Packed, Space
from feas.native import Floats, inline, kernel
from feas.native.vectors import total_of
from feas.spec.entries import RealEntries
from feas.spec.fields import ZERO, Positive


@inline
def _set_cut(ball: MatrixData, cut: Cut, value: float, count: int, by_gram: bool) -> float:
    """The weights are those of X - P(X) for a projection, and else those of a subgradient."""
    if not combine(ball, cut.buffer, count, by_gram):
        return math.nan
    if cut.mode == PROJECTION:
        set_separation(cut, value, cut.buffer, ball.rows * ball.columns)
    else:
        set_subgradient(cut, cut.buffer, ball.rows * ball.columns)
    return value


@kernel
def spectral_excess(ball: MatrixData, row: int, x: Floats, cut: Cut) -> float:
    if not (load_matrix(ball, cut.buffer, x) and decompose_gram(ball, cut.buffer)):
        return math.nan
    values, weights = singular_values_in(ball, cut.buffer), weights_in(ball, cut.buffer)
    value = values[0] - ball.radius
    if not wants_cut(cut, value):
        return value
    count, weights[0], by_gram = 1, 1.0, True
    if cut.mode == PROJECTION:
        count, by_gram = 0, ball.radius >= GRAM_RANGE * values[0]
        if not (by_gram or decompose_whole(ball, cut.buffer, True)):
            return math.nan
        while count < ball.short and values[count] > ball.radius:
            weights[count] = values[count] - ball.radius
            count += 1
    return _set_cut(ball, cut, value, count, by_gram)


@kernel
def nuclear_excess(ball: MatrixData, row: int, x: Floats, cut: Cut) -> float:
    with_vectors = cut.mode >= SUBGRADIENT
    if not (load_matrix(ball, cut.buffer, x) and decompose_whole(ball, cut.buffer, with_vectors)):
        return math.nan
    values, weights = singular_values_in(ball, cut.buffer), weights_in(ball, cut.buffer)
    value = total_of(values, ball.short) - ball.radius
    if not wants_cut(cut, value):
        return value
    summed = threshold = 0.0
    for k in range(ball.short):
        summed += values[k]
        threshold = max(threshold, (summed - ball.radius) / (k + 1))
    for k in range(ball.short):
        weights[k] = min(values[k], threshold) if cut.mode == PROJECTION else 1.0
    return _set_cut(ball, cut, value, ball.short, False)


class _NormBall(OnMatrix):
    vectors = ("center",)

    center: RealEntries = ZERO
    radius: Positive

    def own_enclosure(self) -> BoxBounds:
        return outward(self.center, self.radius)

    def loosened(self, amount: float) -> Self | None:
        return self.replace_if_valid(radius=self.radius + amount)


class SpectralBall(_NormBall):
    """The largest singular value of x - center, read row by row, is at most `radius`.

    `shape` is [rows, columns]: by default that of `center` or `start`, or else square.
    """

    type = "spectral_ball"

    def pack_own(self, space: Space) -> Packed:
        shape = self.shape_for(space.dim)
        return pack_matrix_set(spectral_excess, shape, 1.0, self.center, radius=self.radius)


class NuclearBall(_NormBall):
    """The singular values of x - center, read row by row, sum to at most `radius`.

    `shape` is [rows, columns]: by default that of `center` or `start`, or else square.
    """

    type = "nuclear_ball"

    def pack_own(self, space: Space) -> Packed:
        shape = self.shape_for(space.dim)
        lipschitz = math.sqrt(min(shape))
        return pack_matrix_set(nuclear_excess, shape, lipschitz, self.center, radius=self.radius)

"""Matrices of low rank."""

import math
from typing import Self

from pydantic import model_validator

from feas.constraints.base import Constraint
from feas.constraints.matrix.psd import PSD, pack_psd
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
from feas.constraints.nonconvex.base import Nonconvex, distance_of_offset
from feas.cuts.cut import Cut
from feas.cuts.pool import Packed, Space
from feas.errors import InputError
from feas.native import Floats, kernel
from feas.native.vectors import copy, subtract
from feas.spec.fields import Count


@kernel
def rank_distance(data: MatrixData, row: int, x: Floats, cut: Cut) -> float:
    scratch, dim = cut.buffer, data.rows * data.columns
    if not load_matrix(data, scratch, x):
        return math.nan
    if data.rank >= data.short:
        return 0.0
    values = singular_values_in(data, scratch)
    by_gram = decompose_gram(data, scratch) and values[data.rank - 1] > GRAM_RANGE * values[0]
    if not (by_gram or decompose_whole(data, scratch, True)):
        return math.nan
    copy(weights_in(data, scratch), values, data.rank)
    if not combine(data, scratch, data.rank, by_gram):
        return math.nan
    subtract(scratch, x, scratch, dim)
    return distance_of_offset(cut, dim)


class Rank(OnMatrix, Nonconvex):
    """x, row by row, is a matrix of at most this `rank`. The value is the distance to the set.

    `shape` is [rows, columns]: by default that of `start`, or else square. With `psd`, the matrix
    is also symmetric positive semidefinite. Of equal singular values, a projection keeps those
    that LAPACK puts first.
    """

    type = "rank"

    rank: Count
    psd: bool = False

    @model_validator(mode="after")
    def _square_if_psd(self) -> Self:
        if self.psd and self.shape and self.shape[0] != self.shape[1]:
            raise InputError("a semidefinite matrix is square; make the sides agree", ("shape",))
        return self

    def is_symmetric(self) -> bool:
        return self.psd

    def convex_cover(self, dim: int) -> Constraint | None:
        return PSD() if self.psd else None

    def pack_own(self, space: Space) -> Packed:
        if self.psd:
            return pack_psd(space.dim, self.rank)
        return pack_matrix_set(rank_distance, self.shape_for(space.dim), 1.0, rank=self.rank)

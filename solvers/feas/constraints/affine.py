"""Affine subspaces, projected onto in one step."""

import functools
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from feas.constraints.base import Constraint
from feas.constraints.complex_data import paired_equations
from feas.constraints.linear import widened_rows
from feas.cuts.cut import PROJECTION, Cut, set_dense, set_separation, wants_cut
from feas.cuts.pool import Packed, Space
from feas.errors import InputError
from feas.limits import MAX_FACTORED_SIZE
from feas.native import Floats, Struct, kernel, shift
from feas.native.vectors import add_multiple, dot, fill
from feas.spec.fields import ZERO, ComplexDenseMatrix, ComplexVector, require_length, spread


class AffineData(Struct):
    matrix: Floats
    equals: Floats
    duals: Floats  # the transpose of the pseudoinverse
    count: int
    dim: int


@kernel
def affine_residual(affine: AffineData, row: int, x: Floats, cut: Cut) -> float:
    dim = affine.dim
    offset, residuals = cut.buffer, shift(cut.buffer, dim)
    worst = 0
    for i in range(affine.count):
        residuals[i] = dot(shift(affine.matrix, i * dim), x, dim) - affine.equals[i]
        if not abs(residuals[i]) <= abs(residuals[worst]):
            worst = i
    value = abs(residuals[worst])
    if wants_cut(cut, value) and cut.mode == PROJECTION:
        fill(offset, 0.0, dim)
        for i in range(affine.count):
            add_multiple(offset, residuals[i], shift(affine.duals, i * dim), dim)
        set_separation(cut, value, offset, dim)
    elif wants_cut(cut, value):
        normal = shift(affine.matrix, worst * dim)
        set_dense(cut, normal, dim, residuals[worst] / value, dot(normal, normal, dim))
    return value


class Affine(Constraint):
    """matrix @ x = equals, as one set. The value is the largest residual of a row."""

    type = "affine"

    matrix: ComplexDenseMatrix
    equals: ComplexVector = ZERO

    @functools.cached_property
    def _duals(self) -> np.ndarray:
        # Scaled to unit rows, so that a small row is not taken for a dependent one.
        norms = np.linalg.norm(self.matrix, axis=1, keepdims=True)
        norms[norms == 0] = 1.0
        return np.linalg.pinv(self.matrix / norms, rcond=1e-13).T / norms

    def condition(self) -> float:
        """About how many times a projection magnifies rounding."""
        return float(np.abs(self._duals * np.linalg.norm(self.matrix, axis=1)[:, None]).max())

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_length(self.equals, len(self.matrix), "equals", "rows")
        if min(self.matrix.shape) > MAX_FACTORED_SIZE:
            raise InputError("the matrix is too large to factor; use 'linear'", ("matrix",))
        equals = spread(self.equals, len(self.matrix))
        point = equals @ self._duals
        scale = np.linalg.norm(self.matrix, axis=1) * np.linalg.norm(point)
        if (abs(self.matrix @ point - equals) > 1e-8 * scale).any():
            message = "the equations have no solution that can be computed; state them as 'linear'"
            raise InputError(message, ("equals",))
        return self

    def own_lengths(self) -> dict[str, int]:
        return {"matrix": self.matrix.shape[1]}

    def pack_own(self, space: Space) -> Packed:
        count, dim = self.matrix.shape
        data = AffineData(matrix=self.matrix, duals=self._duals, count=count, dim=dim)
        data.assign(equals=spread(self.equals, count))
        lipschitz = float(np.linalg.norm(self.matrix, axis=1).max())
        return Packed(affine_residual, data, dim + count, 2 * count * dim, lipschitz=lipschitz)

    def loosened(self, amount: float) -> Constraint:
        return widened_rows(self, self.matrix, self.equals, self.equals, amount)

    def real_parameters(self, size: int, is_paired: bool) -> dict[str, Any] | None:
        return paired_equations(self.matrix, self.equals, is_paired)

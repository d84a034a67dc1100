"""Ellipsoids and convex quadratic inequalities."""

import functools
import math
from typing import Self

import numpy as np
import scipy.sparse
from pydantic import model_validator

from feas.constraints.ball import outward
from feas.constraints.base import BoxBounds, Constraint
from feas.constraints.definiteness import eigenvalues_exceed, is_semidefinite
from feas.constraints.precision import asymmetry, is_triangle
from feas.constraints.rows import Rows, new_rows, row_product
from feas.cuts.cut import PROJECTION, Cut, set_separation, set_subgradient, wants_cut
from feas.cuts.pool import Packed, Space
from feas.doubt import doubt
from feas.errors import InputError
from feas.limits import MAX_FACTORED_SIZE
from feas.native import Floats, Struct, fused_multiply_add, inline, is_null, kernel, shift
from feas.native.vectors import add_multiple, copy, dot, fill, subtract
from feas.operators.matrices import entry_count, row_sums
from feas.readers.matrices import AnyMatrix, as_matrix
from feas.spec.fields import ZERO, DenseMatrix, Matrix, Number, PositiveVector, Vector, spread

_CANCELLED = 1e-8  # of its terms' size, below which a value has lost half of its digits
_HEAD_BITS = 25  # of a row's norm, so that the product of two rows fits in a double


class EllipsoidData(Struct):
    center: Floats
    curvatures: Floats  # 1 / semi-axis²
    axes: Floats  # one unit axis a row; none if they are the coordinate axes
    dim: int


@inline
def _multiplier(curvatures: Floats, y: Floats, dim: int) -> float:
    """The μ that puts y / (1 + μ curvatures) on the boundary: Newton on 1 / gauge, from below."""
    multiplier = 0.0
    for _ in range(200):
        gauge2 = slope = 0.0
        for j in range(dim):
            shrink = 1.0 / (1.0 + multiplier * curvatures[j])
            term = curvatures[j] * (y[j] * shrink) ** 2
            gauge2 += term
            slope += term * curvatures[j] * shrink
        change = gauge2 * (math.sqrt(gauge2) - 1.0) / slope
        multiplier += change
        if not change > 1e-15 * multiplier:
            break
    return multiplier


@kernel
def ellipsoid_excess(ellipsoid: EllipsoidData, row: int, x: Floats, cut: Cut) -> float:
    dim, axes, curvatures = ellipsoid.dim, ellipsoid.axes, ellipsoid.curvatures
    offset, y = cut.buffer, shift(cut.buffer, dim)
    subtract(offset, x, ellipsoid.center, dim)
    gauge = 0.0
    for j in range(dim):
        y[j] = offset[j] if is_null(axes) else dot(shift(axes, j * dim), offset, dim)
        gauge += curvatures[j] * y[j] * y[j]
    gauge = math.sqrt(gauge)
    if not wants_cut(cut, gauge - 1.0):
        return gauge - 1.0
    multiplier = _multiplier(curvatures, y, dim) if cut.mode == PROJECTION else 0.0
    for j in range(dim):
        pull = multiplier * curvatures[j]
        y[j] *= pull / (1.0 + pull) if cut.mode == PROJECTION else curvatures[j] / gauge
    if is_null(axes):
        copy(offset, y, dim)
    else:
        fill(offset, 0.0, dim)
        for j in range(dim):
            add_multiple(offset, y[j], shift(axes, j * dim), dim)
    if cut.mode == PROJECTION:
        set_separation(cut, gauge - 1.0, offset, dim)
    else:
        set_subgradient(cut, offset, dim)
    return gauge - 1.0


def _symmetric_part(matrix: AnyMatrix) -> AnyMatrix:
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the matrix is {matrix.shape}; give a square one", ("matrix",))
    matrix = matrix.astype(np.float64)
    return as_matrix((matrix + matrix.T) / 2)


def _doubt_asymmetry(matrix: AnyMatrix) -> None:
    if not (uneven := asymmetry(matrix)):
        return
    found = "has only one triangle" if is_triangle(matrix) else "is not symmetric"
    doubt(
        f"'matrix' {found}: {uneven}, so each counts as their mean; give a symmetric 'matrix', "
        "with both triangles"
    )


def _dense_for_factoring(matrix: AnyMatrix) -> np.ndarray:
    if matrix.shape[0] > MAX_FACTORED_SIZE:
        message = (
            f"an ellipsoid's axes are found up to dimension {MAX_FACTORED_SIZE}; write it as a "
            "'quadratic', or ‖Bx‖ <= r as a ball with `map: B`"
        )
        raise InputError(message, ("matrix",))
    return matrix.toarray() if scipy.sparse.issparse(matrix) else matrix


def _refined_cholesky(matrix: np.ndarray) -> np.ndarray:
    """The lower factor, with some six more digits in the directions where the matrix is small.

    Its residual would drown in rounding. So each row is split into a head of 25 bits, whose
    products are exact, and a tail.
    """
    from scipy.linalg import solve_triangular

    factor = np.linalg.cholesky(matrix)
    digits = np.exp2(np.ceil(np.log2(matrix.diagonal()) / 2) - _HEAD_BITS)[:, None]
    head = np.rint(factor / digits) * digits
    tail = factor - head
    residual = (matrix - head @ head.T) - head @ tail.T - tail @ factor.T
    for _ in range(2):
        residual = solve_triangular(factor, residual, lower=True).T
    return factor @ np.linalg.cholesky(np.eye(len(matrix)) + residual)


def _principal_axes(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues, and a unit eigenvector a row.

    Where the units differ, only Jacobi's method on the Cholesky factor finds the small ones
    accurately (Demmel and Veselić 1992).
    """
    if not eigenvalues_exceed(matrix, 1e-14):
        raise InputError("the matrix is not positive definite; try 'quadratic'", ("matrix",))
    if matrix.diagonal().max() < 100 * matrix.diagonal().min():
        curvatures, axes = np.linalg.eigh(matrix)
        if curvatures[0] > 1e-8 * curvatures[-1]:
            return curvatures, axes.T
    from scipy.linalg.lapack import dgejsv

    sizes, _, axes, scaling, _, failed = dgejsv(_refined_cholesky(matrix).T, joba=0, jobu=3, jobp=0)
    if failed or not sizes.all():
        raise InputError("the axes of this matrix cannot be found; try 'quadratic'", ("matrix",))
    return (sizes * scaling[0] / scaling[1]) ** 2, axes.T


class Ellipsoid(Constraint):
    """sqrt((x - center)ᵀ matrix (x - center)) <= 1; or give the `semi_axes` of an upright one."""

    type = "ellipsoid"
    vectors = ("center", "semi_axes", "matrix")

    center: Vector = ZERO
    semi_axes: PositiveVector | None = None
    matrix: DenseMatrix | None = None

    @functools.cached_property
    def _spectrum(self) -> tuple[np.ndarray, np.ndarray | None]:
        if self.semi_axes is not None:
            return self.semi_axes**-2.0, None
        return _principal_axes(_dense_for_factoring(_symmetric_part(self.matrix)))

    @model_validator(mode="after")
    def _definite(self) -> Self:
        if (self.semi_axes is None) == (self.matrix is None):
            raise InputError("give either 'semi_axes' or 'matrix'")
        _ = self._spectrum
        if self.matrix is not None:
            _doubt_asymmetry(self.matrix)
        return self

    def pack_own(self, space: Space) -> Packed:
        dim, (curvatures, axes) = space.dim, self._spectrum
        data = EllipsoidData(center=spread(self.center, dim), axes=axes, dim=dim)
        data.assign(curvatures=spread(curvatures, dim))
        work = dim * (20 if axes is None else 2 * dim)
        return Packed(ellipsoid_excess, data, 2 * dim, work, lipschitz=math.sqrt(curvatures.max()))

    def own_enclosure(self) -> BoxBounds:
        curvatures, axes = self._spectrum
        reach = curvatures**-0.5 if axes is None else 1.1 * np.sqrt((1 / curvatures) @ axes**2)
        return outward(self.center, reach)

    def loosened(self, amount: float) -> Self | None:
        """Every axis grows by the factor 1 + amount."""
        if self.semi_axes is not None:
            return self.replace_if_valid(semi_axes=self.semi_axes * (1 + amount))
        assert self.matrix is not None
        return self.replace_if_valid(matrix=self.matrix / (1 + amount) ** 2)


class QuadraticData(Struct):
    matrix: Rows
    linear: Floats
    constant: float
    roots: Floats  # of the diagonal, whose products bound the entries


@inline
def _add_product(total: float, lost: float, a: float, b: float) -> tuple[float, float]:
    """total + a b, and what rounding has lost so far."""
    product = a * b
    summed = total + product
    part = summed - total
    by_sum = (total - (summed - part)) + (product - part)
    return summed, lost + by_sum + fused_multiply_add(a, b, -product)


@inline
def _careful_value(quadratic: QuadraticData, x: Floats, gradient: Floats) -> float:
    """As if in twice the precision: far from the origin, the terms cancel."""
    matrix, value, lost = quadratic.matrix, quadratic.constant, 0.0
    for j in range(matrix.count):
        start, linear = matrix.starts[j], quadratic.linear[j]
        product = rest = 0.0
        for k in range(start, matrix.starts[j + 1]):
            factor = x[k - start if is_null(matrix.columns) else matrix.columns[k]]
            product, rest = _add_product(product, rest, matrix.values[k], factor)
        gradient[j] = (2.0 * product + linear) + 2.0 * rest
        product, rest = _add_product(product, rest, linear, 1.0)
        value, lost = _add_product(value, lost + x[j] * rest, x[j], product)
    return value + lost


@kernel
def quadratic_value(quadratic: QuadraticData, row: int, x: Floats, cut: Cut) -> float:
    matrix, gradient, value = quadratic.matrix, cut.buffer, quadratic.constant
    root = size = 0.0
    for j in range(matrix.count):
        product = row_product(matrix, matrix.values, j, x)
        value += x[j] * (product + quadratic.linear[j])
        gradient[j] = 2.0 * product + quadratic.linear[j]
        root += abs(x[j]) * quadratic.roots[j]
        size += abs(x[j] * quadratic.linear[j])
    if abs(value) < _CANCELLED * (root * root + size):
        value = _careful_value(quadratic, x, gradient)
    if wants_cut(cut, value):
        set_subgradient(cut, gradient, matrix.count)
    return math.nan if value == -math.inf else value


class Quadratic(Constraint):
    """xᵀ matrix x + <linear, x> + constant <= 0, for a positive semidefinite matrix.

    The matrix need be semidefinite only up to the rounding of the type that it was saved in.
    Whole numbers are exact.
    """

    type = "quadratic"
    exact = False
    vectors = ("linear",)

    matrix: Matrix
    linear: Vector = ZERO
    constant: Number = 0.0

    @model_validator(mode="after")
    def _semidefinite(self) -> Self:
        matrix = _symmetric_part(self.matrix)
        _doubt_asymmetry(self.matrix)
        if (2 * matrix.diagonal() >= row_sums(matrix, 1)).all():  # Gershgorin's discs settle it
            return self
        if is_semidefinite(self.matrix, matrix):
            return self
        message = "the matrix is not positive semidefinite; use an 'expression' for a nonconvex set"
        raise InputError(message, ("matrix",))

    def own_lengths(self) -> dict[str, int]:
        return {"matrix": self.matrix.shape[0], **super().own_lengths()}

    def pack_own(self, space: Space) -> Packed:
        matrix = _symmetric_part(self.matrix)
        data = QuadraticData(matrix=new_rows(matrix), constant=self.constant)
        data.assign(linear=spread(self.linear, space.dim), roots=np.sqrt(matrix.diagonal()))
        return Packed(quadratic_value, data, space.dim, work=entry_count(matrix) + space.dim)

    def loosened(self, amount: float) -> Self | None:
        return self.replace_if_valid(constant=self.constant - amount)

"""Many small cones in the image of one sparse matrix.

A cone's value at y is the least t that puts y + t e in the cone, for a fixed e inside it. That is
convex, negative inside, and within a small factor of the distance outside. It is also the largest
-<z, y> over the z of the dual cone with <z, e> = 1, and the best such z gives the cut.
"""

import functools
import math
from typing import Annotated, Literal, Self

import numpy as np
import scipy.sparse
from pydantic import model_validator

from feas.constraints.base import Constraint
from feas.constraints.rows import Rows, new_rows, row_product
from feas.cuts.cut import Cut, set_dense, set_subgradient, set_support, wants_cut
from feas.cuts.pool import Packed, Space
from feas.doubt import Doubt
from feas.errors import InputError
from feas.native import Address, Floats, Indices, Integers, Struct, inline, invoke, kernel, shift
from feas.native.vectors import dot, fill
from feas.spec.fields import (
    ZERO,
    DenseMatrix,
    IndexList,
    Matrix,
    Vector,
    one_of,
    require_length,
    spread,
)

ConeKind = Literal["second_order", "rotated", "exponential", "power"]

_ROOT_HALF = math.sqrt(0.5)
_INWARD = {"second_order": (1.0,), "rotated": (_ROOT_HALF,) * 2, "exponential": (1.0, 1.0, -1.0)}


class ConesData(Struct):
    rows: Rows
    offset: Floats
    firsts: Integers  # each cone's first row of the matrix
    columns: Indices  # the columns that each cone touches, cone after cone
    column_starts: Integers
    slots: Indices  # each entry's place among its cone's columns
    weights: Floats  # of power cones, `bases` for each
    bases: int
    excess: Address  # (data, cone, y, size, z) -> the value; it may overwrite y


@kernel
def _second_order_excess(cones: ConesData, cone: int, y: Floats, size: int, z: Floats) -> float:
    length = math.sqrt(dot(shift(y, 1), shift(y, 1), size - 1))
    z[0] = 1.0
    for j in range(1, size):
        z[j] = -y[j] / length if length > 0.0 else 0.0
    return length - y[0]


@kernel
def _rotated_excess(cones: ConesData, cone: int, y: Floats, size: int, z: Floats) -> float:
    squared = dot(shift(y, 2), shift(y, 2), size - 2)
    height, across = _ROOT_HALF * (y[0] + y[1]), _ROOT_HALF * (y[0] - y[1])
    length = math.sqrt(across * across + squared)
    unit = 1.0 / length if length > 0.0 else 0.0
    z[0], z[1] = _ROOT_HALF * (1.0 - across * unit), _ROOT_HALF * (1.0 + across * unit)
    for j in range(2, size):
        z[j] = -y[j] * unit
    if height > 0.0:  # length - height cancels where one side is far longer than the other
        return (squared - 2.0 * y[0] * y[1]) / (length + height)
    return length - height


@inline
def _tangent(cones: ConesData, cone: int, y: Floats, size: int, rise: float, z: Floats) -> None:
    """z is the dual vector that touches the cone where the bases of y are raised by `rise`."""
    bases = cones.bases
    if bases == 0:
        ratio = (y[1] + rise) / (y[0] + rise)
        unit = 1.0 / (ratio - math.log(ratio))
        z[0], z[1], z[2] = ratio * unit, (-math.log(ratio) - 1.0) * unit, -unit
        return
    weights = shift(cones.weights, cone * bases)
    logarithm = total = 0.0
    for j in range(bases):
        logarithm += weights[j] * math.log(y[j] + rise)
        total += weights[j] / (y[j] + rise)
    for j in range(bases):
        z[j] = weights[j] / (y[j] + rise) / total
    length = math.sqrt(dot(shift(y, bases), shift(y, bases), size - bases))
    for j in range(bases, size):
        z[j] = -y[j] / length / (total * math.exp(logarithm)) if length > 0.0 else 0.0


@kernel
def _curved_excess(cones: ConesData, cone: int, y: Floats, size: int, z: Floats) -> float:
    """Exponential and power cones. Newton's method on a concave function rises to its root."""
    bases, lowest, scale = cones.bases if cones.bases else 2, 0, 0.0
    for j in range(size):
        lowest = j if j < bases and y[j] < y[lowest] else lowest
        scale += abs(y[j])
    if not scale < math.inf:
        return math.nan
    floor = -y[lowest]
    for j in range(bases):
        y[j] += floor
    if cones.bases == 0:
        y[2] -= floor
    rise, from_below = scale, False
    for _ in range(300):
        if rise <= 1e-30 * scale:
            break
        _tangent(cones, cone, y, size, rise, z)
        root = -dot(z, y, size)
        if from_below and not root > rise * (1.0 + 1e-15):
            return floor + root
        from_below = root > 1e-30 * scale
        rise = root if from_below else 1e-3 * rise
    fill(z, 0.0, size)  # the lowest base reaches 0 last
    z[lowest] = 1.0
    return floor


@kernel
def cone_value(cones: ConesData, cone: int, x: Floats, cut: Cut) -> float:
    rows, first = cones.rows, cones.firsts[cone]
    size = cones.firsts[cone + 1] - first
    y, z, normal = cut.buffer, shift(cut.buffer, size), shift(cut.buffer, 2 * size)
    for i in range(size):
        y[i] = row_product(rows, rows.values, first + i, x) + cones.offset[first + i]
    value = invoke(cones.excess, cones, cone, y, size, z)
    if wants_cut(cut, value):
        start = cones.column_starts[cone]
        width = cones.column_starts[cone + 1] - start
        fill(normal, 0.0, width)
        for i in range(size):
            for k in range(rows.starts[first + i], rows.starts[first + i + 1]):
                normal[cones.slots[k]] -= z[i] * rows.values[k]
        set_subgradient(cut, normal, width)
        if cut.norm2 == 0.0:  # no step can mend this cone
            set_dense(cut, normal, width, 0.0, math.inf)
        set_support(cut, shift(cones.columns, start))
    return value


_EXCESS = {"second_order": _second_order_excess, "rotated": _rotated_excess}


class Cones(Constraint):
    """matrix @ x + offset, cut into consecutive pieces y of the given `sizes`, each in a `cone`.

    `second_order`: y1 >= ‖y2..n‖. `rotated`: 2 y1 y2 >= ‖y3..n‖², with y1, y2 >= 0. `exponential`:
    y1 >= y2 exp(y3 / y2), with y2 >= 0. `power`: the geometric mean of y1..k >= 0, weighted by k
    `exponents` (one row, or a row for each cone), is at least ‖yk+1..n‖. Each cone is a constraint.
    Its value is how far y must move to enter it, along (1, 0, ...), (1, 1, 0, ...) / √2, (1, 1, -1)
    or (1, ..., 1, 0, ...).
    """

    type = "cones"
    exact = False
    is_conic_program = True

    cone: Annotated[ConeKind, one_of(ConeKind)] = "second_order"
    matrix: Matrix
    offset: Vector = ZERO
    sizes: IndexList = np.array([3])
    exponents: DenseMatrix | None = None
    row_names: list[str] | None = None

    @functools.cached_property
    def firsts(self) -> np.ndarray:
        """Each cone's first row of the matrix, and then the number of rows."""
        if len(self.sizes) == 1:
            return np.arange(0, self.matrix.shape[0] + 1, self.sizes[0])
        return np.concatenate([[0], np.cumsum(self.sizes)])

    @functools.cached_property
    def sparse(self) -> scipy.sparse.csr_array:
        return scipy.sparse.csr_array(self.matrix, dtype=np.float64)

    @functools.cached_property
    def powers(self) -> np.ndarray:
        """The exponents as given, a row for each cone. Other cones have none."""
        given = np.zeros((1, 0)) if self.exponents is None else self.exponents
        return np.broadcast_to(given, (self.row_count(), given.shape[1]))

    @model_validator(mode="after")
    def _pieces_fit(self) -> Self:
        height = self.matrix.shape[0]
        require_length(self.offset, height, "offset", "rows")
        if (self.exponents is None) == (self.cone == "power"):
            raise InputError("give 'exponents' for power cones, and for no others", ("exponents",))
        bases = 0 if self.exponents is None else self.exponents.shape[1]
        least = {"second_order": 1, "rotated": 2, "exponential": 3, "power": bases}[self.cone]
        if self.sizes.min() < least or (self.cone == "exponential" and self.sizes.max() > 3):
            wanted = "3" if self.cone == "exponential" else f"{least} or more"
            raise InputError(f"each of these cones takes {wanted} rows", ("sizes",))
        if self.firsts[-1] != height:
            message = f"cones of these sizes do not add up to the {height} rows of the matrix"
            raise InputError(f"{message}; give one size that divides it, or each size", ("sizes",))
        count = self.row_count()
        if self.exponents is not None and (
            len(self.exponents) not in (1, count) or self.exponents.min() <= 0
        ):
            message = f"give positive exponents: one row, or one for each of the {count} cones"
            raise InputError(message, ("exponents",))
        if self.row_names is not None:
            require_length(np.array(self.row_names), count, "row_names", "cones")
        return self

    def own_doubts(self) -> list[Doubt]:
        if self.exponents is None or self.exponents.shape[1] > 1 or self.exponents.min() >= 1:
            return []
        text = "each cone has one exponent, which has no effect, so it is y1 >= ‖y2..n‖"
        return [Doubt(f"{text}; for y1^a y2^(1-a), give 'exponents' as a row [a, 1 - a]")]

    def own_lengths(self) -> dict[str, int]:
        return {"matrix": self.matrix.shape[1]}

    def row_count(self) -> int:
        return len(self.firsts) - 1

    def row_name(self, row: int) -> str | None:
        if self.row_names:
            return f"cone {self.row_names[row]}"
        return f"cone {row}" if self.row_count() > 1 else None

    def only_rows(self, rows: np.ndarray) -> Self:
        """With just these cones, given in rising order, under the names that they have here."""
        sizes = np.diff(self.firsts)
        kept = np.repeat(np.isin(np.arange(len(sizes)), rows), sizes)
        return self.replace(
            matrix=self.sparse[kept],
            offset=spread(self.offset, len(kept))[kept],
            sizes=sizes[rows],
            exponents=None if self.exponents is None else self.powers[rows],
            row_names=[self.row_names[row] if self.row_names else str(row) for row in rows],
        )

    def loosened(self, amount: float) -> Self:
        """With each cone's value lower by this much."""
        head = _INWARD.get(self.cone) or (1.0,) * self.powers.shape[1]
        inward = np.zeros(self.matrix.shape[0])
        inward[self.firsts[:-1, None] + np.arange(len(head))] = head
        return self.replace(offset=self.offset + amount * inward)

    def pack_own(self, space: Space) -> Packed:
        matrix, firsts, count = self.sparse, self.firsts, self.row_count()
        owners = np.repeat(np.arange(count), np.diff(matrix.indptr[firsts]))
        pairs, places = np.unique(owners * space.dim + matrix.indices, return_inverse=True)
        column_starts = np.searchsorted(pairs, np.arange(count + 1) * space.dim)
        data = ConesData(
            rows=new_rows(matrix),
            offset=spread(self.offset, matrix.shape[0]),
            firsts=firsts,
            columns=pairs % space.dim,
            column_starts=column_starts,
            slots=places - column_starts[owners],
            weights=self.powers / self.powers.sum(axis=1, keepdims=True),
            bases=self.powers.shape[1],
            excess=_EXCESS.get(self.cone, _curved_excess),
        )
        scratch = int((2 * np.diff(firsts) + np.diff(column_starts)).max())
        work = (matrix.nnz + (4 if self.cone in _EXCESS else 100) * matrix.shape[0]) / count
        # ‖z‖ <= 2.2 for each kind, and the Frobenius norm bounds that of a cone's rows.
        lipschitz = 2.2 * np.sqrt(np.bincount(owners, matrix.data**2, count))
        return Packed(cone_value, data, scratch, work, count, lipschitz)

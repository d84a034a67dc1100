"""Linear constraints: one row, or a matrix of them."""

import functools
import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
import scipy.sparse
from pydantic import model_validator

from feas.constraints.base import Constraint, Region, require_ordered
from feas.constraints.complex_data import paired_equations
from feas.constraints.rows import Rows, pack_rows, row_product, squared_row_norms
from feas.cuts.operator_rows import OperatorRows
from feas.cuts.pool import Packed, Space, pack_products
from feas.errors import InputError
from feas.native import Floats, Kernel, Struct, kernel
from feas.native.vectors import add_multiple
from feas.operators.base import Operator
from feas.operators.combined import Chain
from feas.operators.external import as_operator, is_matrix_free
from feas.operators.matrices import take_rows
from feas.operators.stored import StoredMatrix
from feas.readers.matrices import AnyMatrix, as_matrix
from feas.spec.fields import (
    INFINITY,
    Bounds,
    ComplexVector,
    Number,
    Vector,
    one_of,
    require_length,
    spread,
)
from feas.spec.fields import ComplexOperator as MatrixOrOperator
from feas.spec.name_lists import NameList, held_names, unpacked_on_use

Storage = Literal["float64", "float32"]


@dataclass(frozen=True)
class RowSystem:
    """lower <= matrix @ x <= upper."""

    matrix: AnyMatrix
    lower: np.ndarray
    upper: np.ndarray

    @functools.cached_property
    def norms2(self) -> np.ndarray:
        return squared_row_norms(self.matrix)

    def pack(self) -> Packed:
        return pack_rows(self.matrix, self.lower, self.upper, self.norms2)


class RowConstraint(Constraint):
    """Rows whose value is the excess over their bounds, in their own units."""

    def own_rows(self, dim: int) -> tuple[AnyMatrix, Any, Any]:
        """The matrix, and its lower and upper bounds."""
        raise NotImplementedError

    @functools.cached_property
    def _systems(self) -> dict[int, RowSystem]:
        return {}

    def is_stored(self) -> bool:
        """Whether the rows on x are at hand, with no LinearOperator in the way."""
        return not is_matrix_free(self.map)

    def system(self, dim: int) -> RowSystem | None:
        """The rows as they act on x itself; None if they act through a LinearOperator."""
        if not self.is_stored():
            return None
        if dim not in self._systems:
            matrix, lower, upper = self.own_rows(self.inner_space(Space(dim)).dim)
            count = matrix.shape[0]
            self._systems[dim] = RowSystem(
                self._on_x(matrix, dim), spread(lower, count), spread(upper, count)
            )
        return self._systems[dim]

    def _on_x(self, matrix: AnyMatrix, dim: int) -> AnyMatrix:
        if self.map is not None:
            chosen = self.map if self.coordinates is None else take_rows(self.map, self.coordinates)
            return as_matrix(matrix.astype(np.float64, copy=False) @ chosen)
        if self.coordinates is None:
            return matrix
        rows = scipy.sparse.csr_array(matrix)
        parts = (rows.data, self.coordinates[rows.indices], rows.indptr)
        return as_matrix(scipy.sparse.csr_array(parts, shape=(rows.shape[0], dim)))

    def pack_own(self, space: Space) -> Packed:
        return RowSystem(*self.own_rows(space.dim)).pack()

    def pack(self, space: Space) -> Packed:
        system = self.system(space.dim)
        return system.pack() if system else super().pack(space)

    def products(self, dim: int) -> OperatorRows:
        """The rows as they act on x, for a run that knows them by products alone."""
        if system := self.system(dim):
            return OperatorRows(StoredMatrix(system.matrix), system.lower, system.upper)
        matrix, lower, upper = self.own_rows(self.inner_space(Space(dim)).dim)
        operator, inner = as_operator(matrix), self.image_map()
        if inner is None and self.coordinates is not None:
            inner = StoredMatrix(scipy.sparse.eye_array(dim, format="csr")[self.coordinates])
        operator = Chain(operator, inner) if inner else operator
        return OperatorRows(operator, np.asarray(lower), np.asarray(upper))

    def projects_exactly(self) -> bool:
        return self.is_stored()

    def as_rows(self) -> Self:
        return self

    def has_accurate_cuts(self, near: float, far: float) -> bool:
        return True

    def is_box_image(self) -> bool:
        """Whether it was stated as a matrix that maps x into a box, as in a split problem."""
        return False


def system_of(constraint: Constraint, dim: int) -> RowSystem | None:
    rows = constraint.as_rows()
    return None if rows is None else rows.system(dim)


def operator_rows_of(constraint: Constraint, dim: int) -> OperatorRows | None:
    """The rows of a `linear` whose matrix is an operator."""
    if isinstance(constraint, Linear) and constraint.operator:
        return constraint.products(dim)
    return None


@unpacked_on_use("row_names")
class Linear(RowConstraint):
    """Rows of a dense or sparse matrix: `equals`, or `lower` and `upper`. Each is a constraint.

    From Python, the matrix may be a SciPy LinearOperator. Simultaneous and block methods then work
    by products, and subgradient methods take all its rows as one constraint.
    """

    type = "linear"

    matrix: MatrixOrOperator
    equals: ComplexVector | None = None
    lower: Bounds = -INFINITY
    upper: Bounds = INFINITY
    row_names: NameList | None = None
    storage: Annotated[Storage, one_of(Storage)] = "float64"

    @model_validator(mode="after")
    def _bounds_fit(self) -> Self:
        given = {"equals", "lower", "upper"} & self.model_fields_set
        given -= {"equals"} if self.equals is None else set()
        if not given or ("equals" in given and len(given) > 1):
            raise InputError("give either 'equals', or 'lower' and/or 'upper'")
        for field in given:
            require_length(getattr(self, field), self.matrix.shape[0], field, "rows")
        if (names := vars(self)["row_names"]) is not None and len(names) != self.matrix.shape[0]:
            require_length(np.array(names), self.matrix.shape[0], "row_names", "rows")
        require_ordered(self.lower, self.upper)
        return self

    @functools.cached_property
    def operator(self) -> Operator | None:
        """The matrix, if it is not stored."""
        return as_operator(self.matrix) if is_matrix_free(self.matrix) else None

    def is_stored(self) -> bool:
        return not is_matrix_free(self.matrix) and super().is_stored()

    def transpose_mismatch(self) -> float:
        return max(self.operator.mismatch if self.operator else 0.0, super().transpose_mismatch())

    def pack(self, space: Space) -> Packed:
        return pack_products(self.products(space.dim)) if self.operator else super().pack(space)

    def pack_own(self, space: Space) -> Packed:
        if not self.operator:
            return super().pack_own(space)
        _, lower, upper = self.own_rows(space.dim)
        return pack_products(OperatorRows(self.operator, lower, upper))

    def own_lengths(self) -> dict[str, int]:
        return {"matrix": self.matrix.shape[1]}

    def own_rows(self, dim: int) -> tuple[AnyMatrix, Any, Any]:
        matrix: Any = self.operator or self.matrix
        if not self.operator and "storage" in self.model_fields_set:
            matrix = matrix.astype(self.storage, copy=False)  # else as given: kernels sum in double
        if self.equals is None:
            return matrix, self.lower, self.upper
        return matrix, self.equals, self.equals

    def row_count(self) -> int:
        return 1 if is_matrix_free(self.matrix) else int(self.matrix.shape[0])

    def row_name(self, row: int) -> str | None:
        if (names := held_names(self, "row_names")) and not self.operator:
            return f"row {names[row]}"
        return super().row_name(row)

    def has_row_names(self) -> bool:
        return bool(held_names(self, "row_names"))

    def is_box_image(self) -> bool:
        return self.is_stored() or is_matrix_free(self.matrix)

    def loosened(self, amount: float) -> "Linear":
        lower, upper = (self.lower, self.upper) if self.equals is None else (self.equals,) * 2
        return widened_rows(self, self.matrix, lower, upper, amount)

    def real_parameters(self, size: int, is_paired: bool) -> dict[str, Any] | None:
        changes = paired_equations(self.matrix, self.equals, is_paired)
        if changes:
            names, parts = self.row_names or range(self.matrix.shape[0]), ("real", "imaginary")
            changes["row_names"] = [f"{name} ({part} part)" for name in names for part in parts]
        return changes


def widened_rows(
    constraint: Constraint, matrix: Any, lower: Any, upper: Any, amount: float
) -> Linear:
    """Rows on the constraint's argument, with both of their bounds moved outward."""
    return Linear(
        matrix=matrix,
        lower=lower - amount,
        upper=upper + amount,
        **constraint.placement(),
    )


class _OneRow(RowConstraint):
    vectors = ("normal",)

    normal: Vector

    def row_bounds(self) -> tuple[Any, Any]:
        raise NotImplementedError

    def own_rows(self, dim: int) -> tuple[AnyMatrix, Any, Any]:
        return spread(self.normal, dim)[None, :], *self.row_bounds()


@kernel
def _project_onto_halfspace(rows: Rows, x: Floats) -> None:
    excess = row_product(rows, rows.values, 0, x) - rows.upper[0]
    if excess > 0.0:
        add_multiple(x, -excess / rows.norms2[0], rows.values, rows.starts[1])


class Halfspace(_OneRow, Region):
    """<normal, x> <= offset."""

    type = "halfspace"

    offset: Number = 0.0

    def row_bounds(self) -> tuple[Any, Any]:
        return -math.inf, self.offset

    def pack_projection(self, dim: int) -> tuple[Kernel, Struct]:
        if not self.normal.any():
            raise InputError("the normal of a domain must not be zero", ("normal",))
        rows = self.pack_own(Space(dim)).data
        assert rows is not None
        return _project_onto_halfspace, rows

    def loosened(self, amount: float) -> Self | None:
        return self.replace_if_valid(offset=self.offset + amount)


class Hyperplane(_OneRow):
    """<normal, x> = offset."""

    type = "hyperplane"

    offset: Number = 0.0

    def row_bounds(self) -> tuple[Any, Any]:
        return self.offset, self.offset

    def loosened(self, amount: float) -> "Slab":
        lower, upper = self.offset - amount, self.offset + amount
        return Slab(normal=self.normal, lower=lower, upper=upper, **self.placement())


class Slab(_OneRow):
    """lower <= <normal, x> <= upper."""

    type = "slab"

    lower: Number
    upper: Number

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_ordered(np.array(self.lower), np.array(self.upper))
        return self

    def row_bounds(self) -> tuple[Any, Any]:
        return self.lower, self.upper

    def loosened(self, amount: float) -> Self | None:
        return self.replace_if_valid(lower=self.lower - amount, upper=self.upper + amount)

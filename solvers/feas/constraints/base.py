"""What every constraint declares."""

import functools
import math
from enum import IntEnum
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from feas.constraints.mapping import pack_mapped, pack_subset
from feas.cuts.pool import Packed, Space
from feas.errors import InputError
from feas.native import Kernel, Struct
from feas.operators.base import Operator, Selection
from feas.operators.complex_maps import is_complex
from feas.operators.external import as_operator, is_matrix_free
from feas.spec.entries import Shape
from feas.spec.fields import ComplexOperator as MatrixOrOperator
from feas.spec.fields import Fraction, IndexList, Positive, Text, require_length
from feas.spec.registry import Registered, Registry, Spec

if TYPE_CHECKING:
    from feas.constraints.linear import RowConstraint
    from feas.formulas.batch.graph import FormulaRows
    from feas.formulas.graph import Node

CONSTRAINTS = Registry("constraint")

BoxBounds = tuple[np.ndarray | float, np.ndarray | float]


class FunctionClass(IntEnum):
    """What is known of g, from the most to the least. Cuts are valid up to ZERO_CONVEX."""

    CONVEX = 0
    QUASICONVEX = 1
    ZERO_CONVEX = 2
    NONCONVEX = 3
    UNKNOWN = 4


class StatisticLimit(NamedTuple):
    """sign * statistic(y) <= sign * limit, for a statistic of the coordinates of y."""

    statistic: Literal["quantile", "tail_mean", "power_mean"]
    sign: float
    limit: float
    parameter: float  # how many coordinates may fail, how many the tail holds, or the exponent


class Holder(Spec):
    """|g(x) - g(y)| <= constant * ‖x - y‖^degree."""

    constant: Positive
    degree: Fraction = 1.0


class Constraint(Registered):
    """The set {x: g(x) <= 0}, or a numbered batch of such sets.

    The function acts on its argument, (Ax)[coordinates] for the `map` A. Methods named `own_...`
    speak of that argument, and their namesakes speak of x.
    """

    registry = CONSTRAINTS
    function_class: ClassVar[FunctionClass] = FunctionClass.CONVEX
    exact: ClassVar[bool] = True  # whether its kernel answers PROJECTION
    vectors: ClassVar[tuple[str, ...]] = ()  # fields with one entry per coordinate
    is_conic_program: ClassVar[bool] = False  # whether it is how conic programs are stated
    needs_restarts: ClassVar[bool] = False  # whether `auto` seeks its points from random starts

    name: Text | None = None
    coordinates: IndexList | None = None
    map: MatrixOrOperator | None = None
    holder: Holder | None = None

    def pack_own(self, space: Space) -> Packed:
        """The kernel and its data, before `coordinates` and `map` apply."""
        raise NotImplementedError

    def own_lengths(self) -> dict[str, int]:
        """The dimension that each field implies."""
        arrays = {field: getattr(self, field) for field in self.vectors}
        return {field: len(array) for field, array in arrays.items() if np.ndim(array)}

    def own_least_dimension(self) -> int:
        """A lower bound on the dimension, or 0 if there is none to give."""
        return 0

    def own_enclosure(self) -> BoxBounds:
        """Bounds that the set implies on the coordinates of its argument."""
        return -math.inf, math.inf

    def typical_entry(self) -> float:
        """The scale of the entries of its points, or 0 if its parameters suggest none."""
        return 0.0

    def own_holder(self, space: Space) -> Holder | None:
        """Hölder constants on the space, where the function is not simply Lipschitz."""
        return None

    def reads_a_matrix(self) -> bool:
        """Whether the set depends on how its argument is cut into rows."""
        return False

    def stated_shape(self) -> Shape | None:
        """The shape of its argument, if its keys or its data give one."""
        return None

    def data_shape(self) -> Shape | None:
        """The shape of its argument, if it has data that were given in that shape."""
        return None

    def on_matrix(self, shape: Shape) -> Self:
        """The set for an argument of this shape. It is refused if it states another."""
        return self

    def is_symmetric(self) -> bool:
        """Whether it holds only symmetric matrices."""
        return False

    def classify(self) -> FunctionClass:
        return self.function_class

    def own_class_on(self, space: Space) -> FunctionClass:
        """The class on a box, where that is better than on the whole space."""
        return self.classify()

    def class_on(self, space: Space) -> FunctionClass:
        return self.own_class_on(self.inner_space(space))

    def own_exactness(self) -> bool:
        return self.exact

    def projects_exactly(self) -> bool:
        return self.own_exactness() and self.map is None

    def coverage(self) -> str | None:
        """What a verdict of `feasible` rests on, if that is not the whole constraint."""
        return None

    @functools.cached_property
    def whole_map(self) -> Operator | None:
        return None if self.map is None else as_operator(self.map)

    def image_map(self) -> Operator | None:
        """x -> (Ax)[coordinates], if there is a `map`."""
        if self.whole_map is None or self.coordinates is None:
            return self.whole_map
        if is_matrix_free(self.map):  # coordinates need not rise, as the rows of a block do
            return Selection(self.whole_map, self.coordinates)
        return self.whole_map.block(self.coordinates)

    def transpose_mismatch(self) -> float:
        """The worst dot test of the operators that its cuts go through."""
        inner = (each.transpose_mismatch() for each in self.members())
        return max([self.whole_map.mismatch if self.whole_map else 0.0, *inner])

    def members(self) -> list["Constraint"]:
        """The constraints that it is made of."""
        return [each for _, each in self.inner_specs() if isinstance(each, Constraint)]

    def row_count(self) -> int:
        return 1

    def row_name(self, row: int) -> str | None:
        return f"row {row}" if self.row_count() > 1 else None

    def has_row_names(self) -> bool:
        return False

    @model_validator(mode="after")
    def _lengths_agree(self) -> Self:
        size = self._inner_dimension()
        for field, length in self.own_lengths().items():
            size = size or length
            if length != size:
                raise InputError(f"'{field}' has dimension {length}; give it {size}", (field,))
        if size and size < self.own_least_dimension():
            raise InputError(
                f"it acts on {size} coordinates and needs {self.own_least_dimension()}"
            )
        if self.coordinates is not None:
            if len(np.unique(self.coordinates)) < len(self.coordinates):
                raise InputError("a coordinate is listed twice; list each once", ("coordinates",))
            if self.map is not None and self.coordinates.max() >= self.map.shape[0]:
                message = f"the map has {self.map.shape[0]} rows; count them from 0"
                raise InputError(message, ("coordinates",))
        return self

    def _inner_dimension(self) -> int | None:
        if self.coordinates is not None:
            return len(self.coordinates)
        return None if self.map is None else int(self.map.shape[0])

    def lengths(self) -> dict[str, int]:
        """The dimension of x that each field implies."""
        if self.map is not None:
            return {"map": self.map.shape[1]}
        return self.own_lengths() if self.coordinates is None else {}

    def least_dimension(self) -> int:
        if self.map is not None:
            return 0
        if self.coordinates is not None:
            return int(self.coordinates.max()) + 1
        return self.own_least_dimension()

    def inner_space(self, space: Space) -> Space:
        """The space of (Ax)[coordinates], on which the function itself acts."""
        size = self._inner_dimension()
        if size is None:
            return space
        if self.map is not None:
            return Space(size)
        lower, upper = (np.broadcast_to(side, space.dim) for side in (space.lower, space.upper))
        return Space(size, lower[self.coordinates], upper[self.coordinates])

    def pack(self, space: Space) -> Packed:
        return self.lift(self.pack_own(self.inner_space(space)), space)

    def lift(self, packed: Packed, space: Space, image_metric: bool = False) -> Packed:
        """Make a kernel on the inner space act on x."""
        if operator := self.image_map():
            return pack_mapped(packed, operator, image_metric)
        return packed if self.coordinates is None else pack_subset(packed, self.coordinates)

    def enclosure(self, dim: int) -> tuple[np.ndarray, np.ndarray]:
        """A box that holds the set."""
        lower, upper = np.full(dim, -math.inf), np.full(dim, math.inf)
        if self.map is None:
            place = slice(None) if self.coordinates is None else self.coordinates
            lower[place], upper[place] = self.own_enclosure()
        return lower, upper

    # Capabilities. Each default says that the family does not support it.

    def as_rows(self) -> "RowConstraint | None":
        """Itself, if it is a batch of linear rows."""
        return None

    def as_formula(self) -> "Node | None":
        """g as one formula, if it is stated so, before `coordinates` and `map` apply."""
        return None

    def as_batch(self) -> "FormulaRows | None":
        """Its rows, if it is a batch of formulas, before `coordinates` and `map` apply."""
        return None

    def box_bounds(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Its lower and upper bounds, if it is a box before `coordinates` and `map` apply."""
        return None

    def simplex_total(self) -> float | None:
        """The sum of the coordinates, if it is a simplex before `coordinates` and `map` apply."""
        return None

    def statistic_limit(self, dim: int) -> StatisticLimit | None:
        """Its limit, if it bounds a quantile or a mean of its `dim` coordinates."""
        return None

    def loosened(self, amount: float) -> "Constraint | None":
        """A larger set, which asks for less by `amount` in the constraint's own units.

        It is also None where the amount would take a parameter out of its range. A family may
        need to know the size of its argument, which `with_size` supplies.
        """
        return None

    def only_rows(self, rows: np.ndarray) -> "Constraint | None":
        """The batch with just these of its rows, which are given in rising order."""
        return None

    def convex_cover(self, dim: int) -> "Constraint | None":
        """A convex set that contains this nonconvex one, before `coordinates` and `map` apply."""
        return None

    def real_parameters(self, size: int, is_paired: bool) -> dict[str, Any] | None:
        """The parameters to change so that it states the same set in real numbers alone.

        Its argument has `size` numbers. If `is_paired`, they are complex, and the real form holds
        each as its real part and then its imaginary part. If `type` is among them, they are all the
        parameters of a real form in that other family.
        """
        return None if is_paired or self.has_complex_data() else {}

    def has_accurate_cuts(self, near: float, far: float) -> bool:
        """Whether rounding hardly moves its cuts, for lengths between `near` and `far`."""
        return False

    # What the capabilities are built from.

    def with_size(self, dim: int) -> Self:
        """The same set, with the size of its argument written into the parameters that need it."""
        return self

    def placement(self) -> dict[str, Any]:
        """The keys that give another constraint the same argument."""
        return {"map": self.map, "coordinates": self.coordinates}

    def has_complex_data(self) -> bool:
        return any(
            value.has_complex_data() if isinstance(value, Constraint) else is_complex(value)
            for value in vars(self).values()
        )

    def replace_if_valid(self, **changes: Any) -> Self | None:
        """A copy with some parameters changed, or None if the family refuses their values."""
        try:
            return self.replace(**changes)
        except ValueError:
            return None


AnyConstraint = Annotated[Constraint, CONSTRAINTS]


class Region(Constraint):
    """A set that can also be the domain Ω."""

    def pack_projection(self, dim: int) -> tuple[Kernel, Struct]:
        """A kernel `project(data, x)` that works in place, and its data."""
        raise NotImplementedError

    def diameter(self, dim: int) -> float:
        return math.inf

    def farthest(self, x: np.ndarray) -> float:
        """An upper bound on the distance from x, in the set, to any other point of it."""
        return self.diameter(len(x))

    def sample(self, dim: int, generator: np.random.Generator) -> np.ndarray:
        """A random point, which is projected onto the set afterwards."""
        return generator.standard_normal(dim)


def require_ordered(lower: np.ndarray, upper: np.ndarray) -> None:
    if lower.ndim:
        require_length(upper, len(lower), "upper", "lower bounds")
    empty = (lower > upper) | (lower == math.inf) | (upper == -math.inf)
    if empty.any():
        entry = f" at entry {np.argmax(empty)}" if empty.ndim else ""
        raise InputError(f"no number lies between 'lower' and 'upper'{entry}; are they swapped?")

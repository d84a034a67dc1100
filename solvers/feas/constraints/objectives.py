"""Objectives, for superiorization and approximate minimization, and their level sets."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from feas.constraints.ball import BallData
from feas.constraints.base import Constraint, FunctionClass
from feas.constraints.linear import Halfspace
from feas.constraints.matrix.shapes import require_shape
from feas.constraints.polytopes import l1_excess
from feas.constraints.user import Expression, Function, Parameter
from feas.cuts.cut import GRADIENT, SUBGRADIENT, VALUE, Cut, set_dense, set_subgradient, wants_cut
from feas.cuts.pool import Block, Oracle, Packed, Pool, Space, new_block
from feas.errors import InputError
from feas.formulas import Formula, pack_formula
from feas.formulas.printing import grouped
from feas.native import Floats, Struct, invoke, kernel
from feas.native.vectors import fill, squared_distance, subtract
from feas.operators.complex_maps import is_complex, paired_vector
from feas.spec.entries import Shape
from feas.spec.fields import (
    ZERO,
    ComplexVector,
    Count,
    Number,
    PythonCallable,
    Text,
    Vector,
    spread,
)
from feas.spec.registry import Registered, Registry

OBJECTIVES = Registry("objective")
LEVEL_NAME = "the objective's level"


class Objective(Registered):
    """A function to reduce. Its kernel is a constraint's, asked for a gradient everywhere."""

    registry = OBJECTIVES

    def pack(self, space: Space) -> Packed:
        raise NotImplementedError

    def lengths(self) -> dict[str, int]:
        return {name: len(value) for name, value in self if np.ndim(value) and name != "shape"}

    def classify(self) -> FunctionClass:
        return FunctionClass.CONVEX

    def _require_dimension(self, dim: int) -> None:
        for field, length in self.lengths().items():
            if length != dim:
                raise InputError(f"the objective's '{field}' has dimension {length}; give it {dim}")

    def has_complex_data(self) -> bool:
        return any(is_complex(value) for _, value in self)

    def paired_fields(self, size: int) -> dict[str, Any]:
        """What changes when its argument is `size` complex numbers, held as pairs."""
        raise InputError(
            f"the objective '{self.type}' has no meaning for complex numbers, as l1 and "
            "squared_norm do; if x is real and only the data are complex, set 'unknowns: real'"
        )

    def real_form(self, dim: int, is_paired: bool) -> Self:
        """The same function of `dim` real numbers, which may be the parts of complex ones."""
        if not is_paired:
            if self.has_complex_data():
                raise InputError(
                    "the objective has complex data but acts on real numbers; make them real, or "
                    "set 'unknowns: complex'"
                )
            return self
        return self.replace(**self.paired_fields(dim // 2))

    def pack_checked(self, space: Space) -> Packed:
        self._require_dimension(space.dim)
        return self.pack(space)

    def evaluator(self, space: Space) -> Callable[[np.ndarray], float]:
        oracle = Oracle(Pool([self.pack_checked(space)], space.dim), GRADIENT)
        return lambda x: oracle(0, x)[0]

    def at_most(self, level: float) -> Constraint:
        return LevelSet(objective=self, level=level, name=LEVEL_NAME)


AnyObjective = Annotated[Objective, OBJECTIVES]


class LinearObjective(Objective):
    """<weights, x>."""

    type = "linear"

    weights: Vector

    def pack(self, space: Space) -> Packed:
        return self.at_most(0.0).pack(space)

    def at_most(self, level: float) -> Constraint:
        return Halfspace(normal=self.weights, offset=level, name=LEVEL_NAME)


@kernel
def squared_norm(ball: BallData, row: int, x: Floats, cut: Cut) -> float:
    value = squared_distance(x, ball.center, ball.dim)
    subtract(cut.buffer, x, ball.center, ball.dim)
    set_dense(cut, cut.buffer, ball.dim, 2.0, 4.0 * value)
    return value


class _Centered(Objective):
    center: ComplexVector = ZERO

    def paired_fields(self, size: int) -> dict[str, Any]:
        self._require_dimension(size)
        return {"center": paired_vector(self.center, size)}


class SquaredNorm(_Centered):
    """‖x - center‖²."""

    type = "squared_norm"

    def pack(self, space: Space) -> Packed:
        data = BallData(center=spread(self.center, space.dim), dim=space.dim)
        return Packed(squared_norm, data, space.dim, work=2 * space.dim)


@kernel
def sum_of_moduli(ball: BallData, row: int, x: Floats, cut: Cut) -> float:
    direction, value = cut.buffer, 0.0
    subtract(direction, x, ball.center, ball.dim)
    for j in range(0, ball.dim, 2):
        modulus = math.hypot(direction[j], direction[j + 1])
        value += modulus
        if modulus > 0.0:
            direction[j] /= modulus
            direction[j + 1] /= modulus
    if wants_cut(cut, value):
        set_subgradient(cut, direction, ball.dim)
    return value


class L1Norm(_Centered):
    """Σ |x - center|, which for complex unknowns is the sum of the moduli.

    With `pairs`, a real x is taken as complex numbers: (re, im), (re, im), ...
    """

    type = "l1"

    pairs: bool = False

    def paired_fields(self, size: int) -> dict[str, Any]:
        if self.pairs:
            raise InputError("the numbers are complex already; leave this out", ("pairs",))
        return super().paired_fields(size) | {"pairs": True}

    def pack(self, space: Space) -> Packed:
        if self.pairs and space.dim % 2:
            raise InputError(f"'pairs' needs an even dimension, not {space.dim}")
        data = BallData(center=spread(self.center, space.dim), dim=space.dim)
        value = sum_of_moduli if self.pairs else l1_excess
        return Packed(value, data, space.dim, 2 * space.dim, lipschitz=math.sqrt(space.dim))


class ImageData(Struct):
    lines: int
    length: int


@kernel
def total_variation(image: ImageData, row: int, x: Floats, cut: Cut) -> float:
    length, size, gradient = image.length, image.lines * image.length, cut.buffer
    wanted = wants_cut(cut, 1.0)
    if wanted:
        fill(gradient, 0.0, size)
    value = 0.0
    for line in range(image.lines):
        for here in range(line * length, (line + 1) * length):
            along = here + 1 if here + 1 < (line + 1) * length else here
            across = here + length if line + 1 < image.lines else here
            first, second = x[along] - x[here], x[across] - x[here]
            jump = math.sqrt(first * first + second * second)
            value += jump
            if wanted and jump > 0.0:
                gradient[along] += first / jump
                gradient[across] += second / jump
                gradient[here] -= (first + second) / jump
    if wanted:
        set_subgradient(cut, gradient, size)
    return value


class TotalVariation(Objective):
    """The isotropic total variation of x as an image: `shape` is [lines, length of a line].

    The default is the shape of the `start` or the image, or else a square. [1, n] is a signal.
    """

    type = "total_variation"

    shape: tuple[Count, Count] | None = None

    def image_shape(self, dim: int) -> tuple[int, int]:
        shape = self.shape or (math.isqrt(dim), math.isqrt(dim))
        if math.prod(shape) != dim:
            raise InputError(f"total variation needs a 'shape' of {dim} pixels, such as [1, {dim}]")
        return shape

    def as_understood(self, dim: int) -> dict[str, Any]:
        return {"shape": self.shape or "that of x, or else a square"}

    def on_matrix(self, shape: Shape) -> Self:
        if self.shape and min(self.shape) > 1:
            require_shape(self.shape, shape, "shape")
        return self if self.shape else self.replace(shape=shape)

    def pack(self, space: Space) -> Packed:
        shaped = self.on_matrix(space.shape) if space.shape else self
        lines, length = shaped.image_shape(space.dim)
        data = ImageData(lines=lines, length=length)
        return Packed(total_variation, data, space.dim, work=20 * space.dim)


class FormulaObjective(Objective):
    """A formula without a comparison, such as "x1^2 + abs(x2)"."""

    type = "expression"

    formula: Text
    parameters: dict[str, Parameter] = {}
    convex: bool | None = None

    @functools.cached_property
    def expression(self) -> Expression:
        return self.expression_at(0.0)

    def expression_at(self, level: float) -> Expression:
        return Expression(
            formula=f"({self.formula}) <= {float(level)!r}",
            parameters=self.parameters,
            convexity="convex" if self.convex else None,
        )

    @model_validator(mode="after")
    def _parses(self) -> Self:
        Formula(self.parameters).check_objective(self.formula, ("formula",))
        self.expression.classify()
        return self

    def lengths(self) -> dict[str, int]:
        return self.expression.lengths()

    def as_understood(self, dim: int) -> dict[str, Any]:
        return super().as_understood(dim) | {"formula": grouped(self.formula)}

    def classify(self) -> FunctionClass:
        return self.expression.classify()

    def pack(self, space: Space) -> Packed:
        return pack_formula(self.expression.parsed[0], None, space.dim)


class FunctionObjective(Objective):
    """Python callables `value(x)` and `subgradient(x)`."""

    type = "function"

    value: PythonCallable
    subgradient: PythonCallable
    convex: bool | None = None

    def classify(self) -> FunctionClass:
        return FunctionClass.CONVEX if self.convex else FunctionClass.UNKNOWN

    def pack(self, space: Space) -> Packed:
        return Function(value=self.value, subgradient=self.subgradient).pack(space)


class LevelData(Struct):
    objective: Block
    level: float


@kernel
def above_level(data: LevelData, row: int, x: Floats, cut: Cut) -> float:
    mode = cut.mode
    cut.mode = GRADIENT if mode >= SUBGRADIENT else VALUE
    value = invoke(data.objective.evaluate, data.objective.data, 0, x, cut)
    cut.mode = mode
    return value - data.level


class LevelSet(Constraint):
    """objective(x) <= level (Censor and Reem 2014, Section 8.3)."""

    type = "level_set"
    exact = False

    objective: AnyObjective
    level: Number

    def own_lengths(self) -> dict[str, int]:
        return {f"objective.{field}": size for field, size in self.objective.lengths().items()}

    def reads_a_matrix(self) -> bool:
        return isinstance(self.objective, TotalVariation)

    def stated_shape(self) -> Shape | None:
        return self.objective.shape if isinstance(self.objective, TotalVariation) else None

    def on_matrix(self, shape: Shape) -> Self:
        if not isinstance(self.objective, TotalVariation):
            return self
        return self.replace(objective=self.objective.on_matrix(shape))

    def classify(self) -> FunctionClass:
        return self.objective.classify()

    @functools.cached_property
    def expression(self) -> Expression | None:
        """The level set of a formula is a formula, with its natural domain."""
        if isinstance(self.objective, FormulaObjective):
            return self.objective.expression_at(self.level)
        return None

    def own_class_on(self, space: Space) -> FunctionClass:
        return self.expression.own_class_on(space) if self.expression else self.classify()

    def pack_own(self, space: Space) -> Packed:
        inner = self.objective.pack_checked(space)
        if self.expression:
            return self.expression.pack_own(space)
        data = LevelData(objective=new_block(inner), level=self.level)
        return dataclasses.replace(inner, evaluate=above_level, data=data)

    def loosened(self, amount: float) -> Self | None:
        return self.replace_if_valid(level=self.level + amount)

    def real_parameters(self, size: int, is_paired: bool) -> dict[str, Any] | None:
        if not is_paired:
            return super().real_parameters(size, is_paired)
        return {"objective": self.objective.real_form(2 * size, is_paired)}

    def has_complex_data(self) -> bool:
        return super().has_complex_data() or self.objective.has_complex_data()

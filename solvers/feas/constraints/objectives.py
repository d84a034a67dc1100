"""Objectives, for superiorization and approximate minimization, and their level sets."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from feas.constraints.ball import BallData
from feas.constraints.base import Constraint, FunctionClass
from feas.constraints.formulas import Formula, pack_formula
from feas.constraints.linear import Halfspace
from feas.constraints.matrix.shapes import require_shape
from feas.constraints.polytopes import l1_excess
from feas.constraints.user import Expression, Function, Parameter
from feas.cuts.cut import GRADIENT, SUBGRADIENT, VALUE, Cut, set_dense, set_subgradient, wants_cut
from feas.cuts.pool import Block, Oracle, Packed, Pool, Space, new_block
from feas.errors import InputError
from feas.native import Floats, Struct, invoke, kernel
from feas.native.vectors import fill, squared_distance, subtract
from feas.spec.entries import Shape
from feas.spec.fields import ZERO, Count, Number, PythonCallable, Text, Vector, spread
from feas.spec.registry import Registered, Registry

OBJECTIVES = Registry("objective")


class Objective(Registered):
    """A function to reduce. Its kernel is a constraint's, asked for a gradient everywhere."""

    registry = OBJECTIVES

    def pack(self, space: Space) -> Packed:
        raise NotImplementedError

    def lengths(self) -> dict[str, int]:
        return {name: len(value) for name, value in self if np.ndim(value) and name != "shape"}

    def classify(self) -> FunctionClass:
        return FunctionClass.CONVEX

    def pack_checked(self, space: Space) -> Packed:
        for field, length in self.lengths().items():
            if length != space.dim:
                raise InputError(
                    f"the objective's '{field}' has dimension {length}; give it {space.dim}"
                )
        return self.pack(space)

    def evaluator(self, space: Space) -> Callable[[np.ndarray], float]:
        oracle = Oracle(Pool([self.pack_checked(space)], space.dim), GRADIENT)
        return lambda x: oracle(0, x)[0]

    def at_most(self, level: float) -> Constraint:
        return LevelSet(objective=self, level=level, name="the objective's level")


AnyObjective = Annotated[Objective, OBJECTIVES]


class LinearObjective(Objective):
    """<weights, x>."""

    type = "linear"

    weights: Vector

    def pack(self, space: Space) -> Packed:
        return self.at_most(0.0).pack(space)

    def at_most(self, level: float) -> Constraint:
        return Halfspace(normal=self.weights, offset=level, name="the objective's level")


@kernel
def squared_norm(ball: BallData, row: int, x: Floats, cut: Cut) -> float:
    value = squared_distance(x, ball.center, ball.dim)
    subtract(cut.buffer, x, ball.center, ball.dim)
    set_dense(cut, cut.buffer, ball.dim, 2.0, 4.0 * value)
    return value


class SquaredNorm(Objective):
    """‖x - center‖²."""

    type = "squared_norm"

    center: Vector = ZERO

    def pack(self, space: Space) -> Packed:
        data = BallData(center=spread(self.center, space.dim), dim=space.dim)
        return Packed(squared_norm, data, space.dim, work=2 * space.dim)


class L1Norm(Objective):
    """Σ |x - center|."""

    type = "l1"

    center: Vector = ZERO

    def pack(self, space: Space) -> Packed:
        data = BallData(center=spread(self.center, space.dim), dim=space.dim)
        return Packed(l1_excess, data, space.dim, 2 * space.dim, lipschitz=math.sqrt(space.dim))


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

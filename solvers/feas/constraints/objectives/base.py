"""What every objective declares, and the set in which one stays below a level."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Annotated, Any, Self

import numpy as np

from feas.constraints.base import Constraint, FunctionClass
from feas.constraints.complex_data import IF_REAL
from feas.constraints.user import Expression
from feas.cuts.cut import GRADIENT, SUBGRADIENT, VALUE, Cut
from feas.cuts.pool import Block, Oracle, Packed, Pool, Space, new_block
from feas.errors import InputError
from feas.formulas import Node
from feas.native import Floats, Struct, invoke, kernel
from feas.operators.complex_maps import is_complex
from feas.spec.entries import Shape
from feas.spec.fields import (
    Number,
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
            f"squared_norm do; {IF_REAL}"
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

    def expression_at(self, level: float) -> Expression | None:
        """Its level set as a formula, if the objective is one."""
        return None

    def reads_a_matrix(self) -> bool:
        """Whether the value depends on how its argument is cut into rows."""
        return False

    def stated_shape(self) -> Shape | None:
        return None

    def on_matrix(self, shape: Shape) -> Self:
        """The objective for an argument of this shape. It is refused if it states another."""
        return self


AnyObjective = Annotated[Objective, OBJECTIVES]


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
        return self.objective.reads_a_matrix()

    def stated_shape(self) -> Shape | None:
        return self.objective.stated_shape()

    def on_matrix(self, shape: Shape) -> Self:
        if not self.reads_a_matrix():
            return self
        return self.replace(objective=self.objective.on_matrix(shape))

    def classify(self) -> FunctionClass:
        return self.objective.classify()

    @functools.cached_property
    def expression(self) -> Expression | None:
        """The level set of a formula is a formula, with its natural domain."""
        return self.objective.expression_at(self.level)

    def as_formula(self) -> Node | None:
        return self.expression.as_formula() if self.expression else None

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

"""Objectives that the user states: formulas and Python callables."""

import functools
from typing import Any, Self

from pydantic import model_validator

from feas.constraints.base import FunctionClass
from feas.constraints.objectives.base import Objective
from feas.constraints.user import Expression, Function, Parameter, Sublevel
from feas.cuts.pool import Packed, Space
from feas.formulas import Formula, pack_formula
from feas.formulas.printing import grouped
from feas.spec.fields import (
    PythonCallable,
    Text,
)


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
        return Sublevel(
            formula=self.formula,
            level=level,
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

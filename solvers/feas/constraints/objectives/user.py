"""Objectives that the user states: formulas and Python callables."""

import functools
import re
from typing import Any

from feas.constraints.base import FunctionClass
from feas.constraints.naming import InScope, WithFormulas
from feas.constraints.objectives.base import Objective
from feas.constraints.user import Convexity, Expression, Function, Parameter, Sublevel
from feas.cuts.pool import Packed, Space
from feas.doubt import Doubt
from feas.errors import InputError
from feas.formulas import Node, pack_formula
from feas.formulas.printing import grouped
from feas.spec.fields import (
    PythonCallable,
    Text,
)


class FormulaObjective(WithFormulas, Objective):
    """A formula without a comparison, such as "x1^2 + abs(x2)". It may use the problem's names."""

    type = "expression"

    formula: Text
    parameters: dict[str, Parameter] = {}
    convex: bool | None = None

    @functools.cached_property
    def expression(self) -> Expression:
        return self.expression_at(0.0)

    def expression_at(self, level: float) -> Expression:
        convexity: Convexity | None = "convex" if self.convex else None
        with InScope(self.scope):
            return Sublevel(
                formula=self.formula, level=level, parameters=self.parameters, convexity=convexity
            )

    def texts(self) -> list[str]:
        return [self.formula]

    @functools.cached_property
    def _written(self) -> Node:
        return self.parser().objective(self.formula, ("formula",))

    def read(self) -> object:
        _ = self._written
        return self.parser().excess_over(self.formula, 0.0, ("formula",))

    def allow_waiting(self, error: InputError) -> None:
        """A solver's objective is never made within its problem, so any name may be of that."""
        if all(re.fullmatch(r"x_?[1-9]\d*|x", each) for each in self.words()):
            raise error

    def own_doubts(self) -> list[Doubt]:
        if self.is_waiting or self._written.size == 1:
            return super().own_doubts()
        text = "the objective is a vector, and its largest entry is taken; write max() or sum()"
        return [*super().own_doubts(), Doubt(text)]

    def lengths(self) -> dict[str, int]:
        return {} if self.is_waiting else self.expression.lengths()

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

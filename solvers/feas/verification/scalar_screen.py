"""A compiled screen for small formulas and sets, on which NumPy's overhead would outweigh a trial.

Each is written out as operations on scalars, and each scalar carries a bound on its error. Like the
other screen it only ever accepts, and what it leaves open goes to the rules.
"""

from typing import Any

import numpy as np

from feas.constraints.affine import Affine
from feas.constraints.ball import Ball
from feas.constraints.base import Constraint
from feas.constraints.box import Box
from feas.constraints.cone import SecondOrderCone
from feas.constraints.polytopes import L1Ball
from feas.constraints.quadratic import Ellipsoid, Quadratic
from feas.constraints.user import Expression
from feas.formulas.graph import Node
from feas.formulas.passes import fold
from feas.verification.operations.records import RULES
from feas.verification.scalar_steps import (
    ABS,
    ADD,
    DIVIDE,
    LARGER,
    SMALLER,
    SQRT,
    SUBTRACT,
    Steps,
    StepWriter,
    Unsuited,
    run_steps,
)

_MOST_STEPS = 3000  # for one constraint; on a larger one, NumPy's overhead matters little


class _Writer(StepWriter):
    def _formula(self, root: Node, y: np.ndarray) -> np.ndarray:
        def write(node: Node, operands: list[np.ndarray]) -> np.ndarray:
            if node.is_constant:
                return self.data(node.value)
            if not operands:
                return y if node.operation == "x" else y[[node.value]]
            if (steps := RULES[node.operation].screen) is None:
                raise Unsuited
            return steps(self, node, operands)

        return fold(root, write)[root]

    def constraint(self, c: Any, x: np.ndarray) -> np.ndarray:
        y = x if c.map is None else self.dot(self.data(c.map), x)
        y, kind = y if c.coordinates is None else y[c.coordinates], type(c)
        if kind is Expression:
            return self._formula(c.written, y)
        if kind is Ball:
            return self.minus(self.norm(self.minus(y, c.center)), c.radius)
        if kind is L1Ball:
            return self.minus(self.folded(ADD, self.step(ABS, self.minus(y, c.center))), c.radius)
        if kind is Box:
            low, high = (
                self.data(np.where(np.isinf(s), np.sign(s) * 1e299, s)) for s in (c.lower, c.upper)
            )
            return self.norm(
                self.step(SUBTRACT, y, self.step(LARGER, self.step(SMALLER, y, high), low))
            )
        if kind is Ellipsoid:
            y = self.minus(y, c.center)
            if c.matrix is None:
                return self.minus(self.norm(self.step(DIVIDE, y, self.data(c.semi_axes))), 1.0)
            return self.minus(self.step(SQRT, self.dot(y, self.dot(self.data(c.matrix), y))), 1.0)
        if kind is Quadratic:
            inner = self.step(ADD, self.dot(self.data(c.matrix), y), self.data(c.linear))
            return self.minus(self.dot(y, inner), -c.constant)
        if kind is Affine:
            residuals = self.minus(self.dot(self.data(c.matrix), y), c.equals)
            return self.folded(LARGER, self.step(ABS, residuals))
        if kind is SecondOrderCone and len(y := self.minus(y, c.apex)) > 1:
            return self.step(SUBTRACT, self.norm(y[:-1]), self.dot(y[-1:], self.data(c.slope)))
        raise Unsuited


class ScalarScreen:
    def __init__(self, constraints: dict[int, Constraint], dim: int, tolerance: float) -> None:
        writer, results = _Writer(dim), {}
        for place, constraint in constraints.items():
            writer.room, length = _MOST_STEPS, len(writer.code)
            try:
                results[place] = writer.constraint(constraint, np.arange(dim))[0]
            except Unsuited:
                del writer.code[length:]
        self.places = list(results)
        self._values, self._is_open = np.array(writer.values, float), np.zeros(len(results), int)
        self._steps = Steps(code=writer.code, length=len(writer.code), values=self._values)
        self._steps.assign(errors=np.zeros(len(writer.values)), results=list(results.values()))
        self._steps.assign(count=len(results), tolerance=tolerance, is_open=self._is_open)

    def open_places(self, point: np.ndarray) -> list[int]:
        self._values[: len(point)] = point
        if not self.places or not run_steps.entry(self._steps.address):
            return []
        return [self.places[k] for k in np.flatnonzero(self._is_open)]

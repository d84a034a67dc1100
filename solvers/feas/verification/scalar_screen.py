"""A compiled screen for small formulas and sets, on which NumPy's overhead would outweigh a trial.

Each is written out as operations on scalars, and each scalar carries a bound on its error. Like the
other screen it only ever accepts, and what it leaves open goes to the rules.
"""

import functools
import math
from typing import Any

import numpy as np
import scipy.sparse

from feas.constraints.affine import Affine
from feas.constraints.ball import Ball
from feas.constraints.base import Constraint
from feas.constraints.box import Box
from feas.constraints.cone import SecondOrderCone
from feas.constraints.polytopes import L1Ball
from feas.constraints.quadratic import Ellipsoid, Quadratic
from feas.constraints.user import Expression
from feas.formulas.nodes import Node, in_order
from feas.operators.external import is_matrix_free
from feas.verification.scalar_steps import (
    ABS,
    ADD,
    DIVIDE,
    EXP,
    LARGER,
    LOG,
    MULTIPLY,
    ROOT,
    SMALLER,
    SQRT,
    SUBTRACT,
    Steps,
    run_steps,
)

_MOST_STEPS = 3000  # for one constraint


def _is_small_count(node: Node) -> bool:
    return node.operation == "constant" and node.size == 1 and node.value[0] in range(1, 17)


class _Unsuited(Exception):
    """The constraint is too large, or has an operation that is not compiled here."""


class _Writer:
    """A vector is an array of the numbers of its scalars, of which x has the first."""

    def __init__(self, dim: int) -> None:
        self.values = [0.0] * dim
        self.code: list[tuple[int, ...]] = []
        self.room = 0

    def _new(self, values: np.ndarray) -> np.ndarray:
        self.room -= values.size
        if self.room < 0:
            raise _Unsuited
        self.values += values.ravel().tolist()
        return np.arange(len(self.values) - values.size, len(self.values)).reshape(values.shape)

    def data(self, values: Any) -> np.ndarray:
        if is_matrix_free(values) or math.prod(np.shape(values)) > self.room:
            raise _Unsuited
        return self._new(
            values.toarray() if scipy.sparse.issparse(values) else np.atleast_1d(values)
        )

    def step(self, operation: int, a: np.ndarray, b: np.ndarray | None = None) -> np.ndarray:
        a, b = np.broadcast_arrays(a, a if b is None else b)
        targets = self._new(np.zeros(a.shape))
        self.code += [(operation, *each) for each in zip(targets.flat, a.flat, b.flat, strict=True)]
        return targets

    def folded(self, operation: int, a: np.ndarray) -> np.ndarray:
        """Along the last axis."""
        return np.atleast_1d(functools.reduce(functools.partial(self.step, operation), a.T))

    def dot(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return self.folded(ADD, self.step(MULTIPLY, a, b))

    def norm(self, a: np.ndarray) -> np.ndarray:
        return self.step(ROOT, self.dot(a, a))

    def minus(self, a: np.ndarray, values: Any) -> np.ndarray:
        return self.step(SUBTRACT, a, self.data(values))

    def _operation(self, node: Node, operands: list[np.ndarray]) -> np.ndarray:
        first, last, name = operands[0], node.operands[-1], node.operation
        folds = {"sum": ADD, "prod": MULTIPLY, "max": LARGER, "min": SMALLER}
        plain = {"add": ADD, "subtract": SUBTRACT, "multiply": MULTIPLY, "divide": DIVIDE}
        plain |= {"larger": LARGER, "smaller": SMALLER, "abs": ABS, "sqrt": SQRT}
        plain |= {"square": MULTIPLY, "exp": EXP, "log": LOG}
        match name:
            case _ if name in plain:
                return self.step(plain[name], *operands)
            case _ if name in folds:
                return self.folded(folds[name], first)
            case "stack":
                return np.concatenate(operands)
            case "negate":
                return self.step(SUBTRACT, self.data(0.0), first)
            case "norm":
                return self.norm(first)
            case "power" if _is_small_count(last):
                return self.folded(MULTIPLY, np.repeat(first[:, None], int(last.value[0]), axis=1))
            case "power":
                return self.step(EXP, self.step(MULTIPLY, self.step(LOG, first), operands[1]))
        raise _Unsuited

    def _formula(self, root: Node, y: np.ndarray) -> np.ndarray:
        written: dict[Node, np.ndarray] = {}
        for node in in_order(root):
            if node.operands:
                written[node] = self._operation(node, [written[each] for each in node.operands])
            elif node.operation == "constant":
                written[node] = self.data(node.value)
            else:
                written[node] = y if node.operation == "x" else y[[node.value]]
        return written[root]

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
        raise _Unsuited


class ScalarScreen:
    def __init__(self, constraints: dict[int, Constraint], dim: int, tolerance: float) -> None:
        writer, results = _Writer(dim), {}
        for place, constraint in constraints.items():
            writer.room, length = _MOST_STEPS, len(writer.code)
            try:
                results[place] = writer.constraint(constraint, np.arange(dim))[0]
            except _Unsuited:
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

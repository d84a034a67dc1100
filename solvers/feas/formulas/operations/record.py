"""What the record of an operation holds, and the words in which it states curvature."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from feas.formulas.graph import Node

# The instructions that have loops of their own. Others are numbered between SQUARE and SELECT.
ADD, SUBTRACT, MULTIPLY, SQUARE = range(4)
SELECT, SUM, NORM, MAX, MIN, PROD, LOG_SUM_EXP, GEOMETRIC_MEAN = range(100, 108)

Range = tuple[Any, Any]  # bounds on the entries of a node
UNBOUNDED: Range = (-math.inf, math.inf)


class Shape(NamedTuple):
    """What is known of a node's curvature and sign, wherever it is defined."""

    convex: bool = False
    concave: bool = False
    nonnegative: bool = False
    nonpositive: bool = False

    @property
    def affine(self) -> bool:
        return self.convex and self.concave

    def __neg__(self) -> "Shape":
        return Shape(self.concave, self.convex, self.nonpositive, self.nonnegative)


ShapeRule = Callable[["Node", Sequence[Shape]], Shape]  # given the shapes of the operands


class Monotonicity(Enum):
    RISING = auto()
    FALLING = auto()
    RISING_WITH_SIZE = auto()  # it grows with the operand's absolute value


RISING, FALLING, RISING_WITH_SIZE = Monotonicity


def as_rising(operand: Shape, monotonicity: Monotonicity) -> Shape:
    """The shape of u, -u or |u|: of that in which the function rises."""
    if monotonicity is not RISING_WITH_SIZE:
        return operand if monotonicity is RISING else -operand
    grows = (operand.convex and operand.nonnegative) or (operand.concave and operand.nonpositive)
    return Shape(convex=operand.affine or grows, nonnegative=True)


def in_common(shapes: Sequence[Shape]) -> Shape:
    """What holds of each, and so of their sum."""
    return functools.reduce(_of_both, shapes)


@functools.cache
def _of_both(first: Shape, second: Shape) -> Shape:
    return Shape(*map(min, first, second))


def convex(monotonicity: Monotonicity, nonnegative: bool = False) -> ShapeRule:
    """The composition rule of a convex function with this monotonicity in every operand."""
    return lambda node, operands: Shape(
        convex=all(as_rising(each, monotonicity).convex for each in operands),
        nonnegative=nonnegative,
    )


def concave(monotonicity: Monotonicity, nonnegative: bool = False) -> ShapeRule:
    """The composition rule of a concave function with this monotonicity in every operand."""
    return lambda node, operands: Shape(
        concave=all(as_rising(each, monotonicity).concave for each in operands),
        nonnegative=nonnegative,
    )


def unknown_shape(node: "Node", operands: Sequence[Shape]) -> Shape:
    return Shape()


def additive(node: "Node", operands: Sequence[Shape]) -> Shape:
    return in_common(operands)


@dataclass(frozen=True)
class Domain:
    """Operands must lie between `low` and `high`. Beyond, the kernel continues by a tangent.

    `tangent` gives the value and both slopes, from `a`, `b` and the `floor`, which says how far
    inside to take it; `u` and `v` are `a` and `b` with the floor in place of 0 or less. `operands`
    tells which operands, from 0, are bounded in a given node.
    """

    tangent: str = ""
    operands: Callable[["Node", Sequence[Shape]], tuple[int, ...]] = lambda node, shapes: (0,)
    low: float = 0.0
    high: float = math.inf


@dataclass(frozen=True)
class Operation:
    """An operation's meaning for the solvers.

    `value` and `slopes` are the kernel's source for one entry, in the operands `a` and `b`; slopes
    may use the `result`, and at a kink they give a subgradient. They are text so that all are
    compiled as one function, since numba takes long over each function, however small.
    """

    name: str
    numpy: Callable[..., Any]
    value: str = ""
    slopes: str = ""  # none for a step function
    _: KW_ONLY
    spellings: tuple[str, ...] = ()  # by which a formula calls it, with one argument
    code: int | None = None  # of an instruction with a loop of its own
    shape: ShapeRule = unknown_shape
    range: Callable[..., Range] | None = None  # given the node, its operands' ranges and `dim`
    domain: Domain | None = None
    keeps_truth: bool = False  # NumPy gives Booleans if all that it may give are Booleans

    @property
    def is_reduction(self) -> bool:
        return self.code is not None and self.code >= SUM

    def compute(self, values: list[np.ndarray]) -> np.ndarray:
        """The result by NumPy, with NaN where it is undefined or overflows."""
        with np.errstate(all="ignore"):
            result = self.numpy(*values)
        if self.name == "stack":
            return result
        defined = np.isfinite(result)
        for value in values[:1] if self.code == SELECT else values:
            finite = np.isfinite(value)
            defined = defined & (finite.all() if self.is_reduction else finite)
        return np.atleast_1d(np.where(defined, result, np.nan))

"""What the verifier's record of an operation holds."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from feas.formulas.graph import Node
from feas.verification.conic.program import Form
from feas.verification.conic.terms import Terms
from feas.verification.intervals import Interval
from feas.verification.scalar_steps import StepWriter
from feas.verification.trees.quantities import Quantity


@dataclass(frozen=True)
class TangentQuery:
    """Where a tangent is wanted. `hints` and `floor` only steer: it holds whatever they are."""

    node: Node
    hints: Sequence[np.ndarray]  # the operands' values in the kernel
    floor: float  # how far inside the domain the kernel took it, for an operand beyond the edge
    is_minorant: bool  # whether a bound from below is wanted, if the function has both
    like: Callable[[Any], Interval]  # puts numbers into the arithmetic to use
    fixed: Callable[[Node], Interval]  # encloses a node that does not vary with x

    def floored(self, side: int = 0) -> np.ndarray:
        return np.where(self.hints[side] > 0, self.hints[side], self.floor)


@dataclass(frozen=True)
class Tangent:
    """sign * f(operands) >= sign * (Σ slopes * operands + constant).

    The sign is 1 if f is convex, -1 if it is concave and 0 if the two sides are equal. Each such
    inequality holds for any slope in the function's range, so slopes are plain doubles from a hint,
    and only the constant is enclosed. An operand that is only a coefficient has None for its slope.
    """

    sign: int
    slopes: tuple[Interval | float | None, ...]
    constant: Interval | float | None = None
    nonnegative: Node | None = None  # what it assumes to be so, besides the function's domain


@dataclass(frozen=True)
class Bounds:
    """The function is undefined for an operand outside these, given that a node is nonnegative."""

    low: float = 0.0
    high: float = math.inf
    nonnegative: Node | None = None


@dataclass(frozen=True)
class ConicStep:
    """An operation to write as cones, on the terms of its operands."""

    form: Form
    node: Node
    operands: Sequence[Terms]
    fixed: Callable[[Node], Interval]  # encloses a node that does not vary with x
    require_nonnegative: Callable[[Node], None]

    @property
    def first(self) -> Terms:
        return self.operands[0]

    @property
    def last(self) -> Terms:
        return self.operands[-1]

    def result(self, size: int | None = None) -> Terms:
        """New variables, for cones to hold above a convex function or below a concave one."""
        return self.form.auxiliaries(size or len(self.first))


def with_errors(value: Interval) -> tuple[np.ndarray, np.ndarray]:
    if value.hi is value.lo:
        return value.lo, np.zeros(value.shape)
    return value.middle, abs(value - value.middle).upper


Values = Mapping[Node, np.ndarray]  # a row for each member of a family, a column for each entry
SizeRule = Callable[[Node, list[np.ndarray], Values], np.ndarray | None]


def _no_size(node: Node, sizes: list[np.ndarray], values: Values) -> None:
    return None


@dataclass(frozen=True)
class Size:
    """How the size of an operation's largest term follows from those of its operands."""

    linear: SizeRule = _no_size  # where the operands' terms are its own, but for a constant factor
    expanded: SizeRule = _no_size  # with the brackets multiplied out
    is_choice: bool = False
    least: float = 0.0  # if it is small only where terms of this size cancel


def candidates(node: Node, operands: list[np.ndarray]) -> np.ndarray:
    """What each entry of the node is made of, along a last axis."""
    if node.size == 1 and len(operands) == 1:
        return operands[0][:, None, :]
    return np.stack(np.broadcast_arrays(*operands), axis=-1)


def _largest(node: Node, sizes: list[np.ndarray], values: Values) -> np.ndarray:
    return np.fmax.reduce(candidates(node, sizes), axis=-1)


OF_A_SUM, OF_A_LENGTH = Size(linear=_largest), Size(expanded=_largest)
OF_A_CHOICE = Size(expanded=_largest, is_choice=True)

ScreenRule = Callable[[StepWriter, Node, list[np.ndarray]], np.ndarray]


def one_step(code: int) -> ScreenRule:
    return lambda writer, node, operands: writer.step(code, *operands)


def folded_steps(code: int) -> ScreenRule:
    return lambda writer, node, operands: writer.folded(code, *operands)


@dataclass(frozen=True)
class Rules:
    """An operation's meaning for the verifier.

    `enclosure` takes the operands, each with a row for each member and a column for each entry.
    `slopes` has an enclosure of the derivative by each operand, given the operands and then the
    result; at a kink it holds both sides, and at a jump it is undefined. Without a `tangent` or a
    `conic` form, or where that gives None, no proof by convexity passes through the operation.
    `factored` restates an entrywise operation for proofs by a tree. What it gives must be defined,
    and equal, wherever the operation is.
    """

    name: str
    enclosure: Callable[..., Interval]
    slopes: tuple[Callable[..., Interval | float], ...] = ()
    _: KW_ONLY
    is_reduction: bool = False
    domain: Callable[[Node, int], Bounds | None] = lambda node, side: None
    tangent: Callable[[TangentQuery], Tangent | None] = lambda query: None
    conic: Callable[[ConicStep], Terms | None] = lambda step: None
    screen: ScreenRule | None = None
    size: Size = Size()
    factored: Callable[..., Quantity] = lambda first, *others: first.unknown()

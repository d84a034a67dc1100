"""Operations that choose among their operands or list them, and tests and steps."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from feas.formulas.operations.record import (
    RISING_WITH_SIZE,
    SELECT,
    Operation,
    Shape,
    additive,
    convex,
    in_common,
)

if TYPE_CHECKING:
    from feas.formulas.graph import Node

_FIRST_THAT_FITS = "1.0 * (result == a), 1.0 * (result != a)"


def largest(node: "Node", shapes: Sequence[Shape]) -> Shape:
    every = in_common(shapes)
    return Shape(every.convex, False, any(each.nonnegative for each in shapes), every.nonpositive)


def smallest(node: "Node", shapes: Sequence[Shape]) -> Shape:
    return -largest(node, [-each for each in shapes])


RECORDS = (
    # Its instruction copies one operand to its place in the list.
    Operation(
        "stack",
        lambda *parts: np.concatenate(parts),
        "a",
        "1.0, 0.0",
        shape=additive,
        keeps_truth=True,
    ),
    # It needs no instruction.
    Operation("reuse", np.asarray, shape=additive, range=lambda node, a, dim: a),
    Operation(
        "select",
        np.where,
        code=SELECT,
        shape=lambda node, shapes: Shape() if node.operands[0].varies else in_common(shapes[1:]),
        keeps_truth=True,
    ),
    Operation("larger", np.maximum, "max(a, b)", _FIRST_THAT_FITS, shape=largest, keeps_truth=True),
    Operation(
        "smaller", np.minimum, "min(a, b)", _FIRST_THAT_FITS, shape=smallest, keeps_truth=True
    ),
    Operation(
        "abs",
        np.abs,
        "abs(a)",
        "np.sign(a), 0.0",
        spellings=("abs",),
        shape=convex(RISING_WITH_SIZE, nonnegative=True),
        keeps_truth=True,
    ),
    Operation("less", np.less, "1.0 * (a < b)"),
    Operation("at_most", np.less_equal, "1.0 * (a <= b)"),
    Operation("equal", np.equal, "1.0 * (a == b)"),
    Operation("sign", np.sign, "np.sign(a)", spellings=("sign",)),
    Operation("floor", np.floor, "np.floor(a)", spellings=("floor",), keeps_truth=True),
    Operation("ceil", np.ceil, "np.ceil(a)", spellings=("ceil",), keeps_truth=True),
    Operation("modulo", np.mod, "a % b", "1.0, -np.floor(a / b)"),
)

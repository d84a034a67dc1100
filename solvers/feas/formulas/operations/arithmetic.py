"""Sums, products, powers and roots."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from feas.formulas.operations.record import (
    ADD,
    MULTIPLY,
    RISING,
    RISING_WITH_SIZE,
    SQUARE,
    SUBTRACT,
    UNBOUNDED,
    Domain,
    Operation,
    Range,
    Shape,
    additive,
    as_rising,
    concave,
    convex,
    in_common,
)

if TYPE_CHECKING:
    from feas.formulas.graph import Node


def _scaled(factor: Shape, inner: Shape) -> Shape:
    if factor.nonnegative or factor.nonpositive:
        return inner if factor.nonnegative else -inner
    return Shape(inner.affine, inner.affine)


def _quotient_shape(node: "Node", shapes: Sequence[Shape]) -> Shape:
    return Shape() if node.operands[1].varies else _scaled(shapes[1], shapes[0])


def _product_shape(node: "Node", shapes: Sequence[Shape]) -> Shape:
    if node.operands[1].varies and not node.operands[0].varies:
        return _scaled(shapes[0], shapes[1])
    return _quotient_shape(node, shapes)


def _product_range(node: "Node", a: Range, b: Range, dim: int | None) -> Range:
    """A factor of 0 cancels an infinite bound."""
    if all(isinstance(end, float) for end in (*a, *b)):  # NumPy's overhead would slow loading
        numbers = [u * v if u and v else 0.0 for u in a for v in b]
        return min(numbers), max(numbers)
    ends = [np.where((u == 0) | (v == 0), 0, u * v) for u in a for v in b]
    return functools.reduce(np.minimum, ends), functools.reduce(np.maximum, ends)


def _quotient_range(node: "Node", a: Range, b: Range, dim: int | None) -> Range:
    if not node.operands[1].is_constant:
        return UNBOUNDED
    ends = [end / node.operands[1].value for end in a]
    return np.minimum(*ends), np.maximum(*ends)


def _power_shape(node: "Node", shapes: Sequence[Shape]) -> Shape:
    (base_node, exponent_node), (base, exponent) = node.operands, shapes
    if base_node.is_positive_constant:
        rising = (base_node.value >= 1).all()
        return Shape(exponent.affine or (rising and exponent.convex), nonnegative=True)
    if not exponent_node.is_constant or exponent_node.size != 1:
        return Shape()
    power = exponent_node.value[0]
    if power == 1:
        return base
    if power > 1 and power % 2 == 0:
        return as_rising(base, RISING_WITH_SIZE)
    if power % 1 == 0 and not base.nonnegative:
        return Shape()
    if power > 1:
        return Shape(base.affine or (base.convex and base.nonnegative), nonnegative=True)
    return Shape(power < 0 and base.concave, power > 0 and base.concave, nonnegative=True)


def _bounded_base(node: "Node", shapes: Sequence[Shape]) -> tuple[int, ...]:
    """The base of a fractional power, or that of a negative power if it keeps to one side of 0."""
    exponent = node.operands[1]
    if not exponent.is_constant:
        return ()
    has_pole = (exponent.value < 0).all() and shapes[0].nonnegative
    return (0,) if has_pole or (exponent.value % 1 != 0).all() else ()


def _power_tangent(exponent: str) -> str:
    value = f"u**{exponent}"
    slope = f"{exponent} * {value}"
    return f"{value} + {slope} * (a - u) / u, {slope} / u, 0.0"


def _square_over_shape(node: "Node", shapes: Sequence[Shape]) -> Shape:
    above, below = shapes
    if not below.nonnegative:
        return Shape()
    return Shape(as_rising(above, RISING_WITH_SIZE).convex and below.concave, nonnegative=True)


RECORDS = (
    Operation(
        "add",
        np.add,
        slopes="1.0, 1.0",
        code=ADD,
        shape=additive,
        range=lambda node, a, b, dim: (a[0] + b[0], a[1] + b[1]),
    ),
    Operation(
        "subtract",
        np.subtract,
        slopes="1.0, -1.0",
        code=SUBTRACT,
        shape=lambda node, shapes: in_common([shapes[0], -shapes[1]]),
        range=lambda node, a, b, dim: (a[0] - b[1], a[1] - b[0]),
    ),
    Operation(
        "multiply",
        np.multiply,
        slopes="b, a",
        code=MULTIPLY,
        shape=_product_shape,
        range=_product_range,
        keeps_truth=True,
    ),
    Operation(
        "square",
        np.square,
        slopes="2.0 * a, 0.0",
        code=SQUARE,
        shape=convex(RISING_WITH_SIZE, nonnegative=True),
    ),
    Operation(
        "divide",
        np.divide,
        "a / b",
        "1.0 / b, -result / b",
        shape=_quotient_shape,
        range=_quotient_range,
    ),
    Operation(
        "negate",
        np.negative,
        "-a",
        "-1.0, 0.0",
        shape=lambda node, shapes: -shapes[0],
        range=lambda node, a, dim: (-a[1], -a[0]),
    ),
    Operation(
        "power",
        np.power,
        "a**b",
        "b * a ** (b - 1.0) if b else 0.0, result * math.log(a) if a > 0.0 else 0.0",
        shape=_power_shape,
        domain=Domain(
            f"(0.0, 0.0, 0.0) if b > 1.0 and a <= 0.0 else ({_power_tangent('b')})", _bounded_base
        ),
    ),
    Operation(
        "sqrt",
        np.sqrt,
        "math.sqrt(a)",
        "0.5 / result, 0.0",
        spellings=("sqrt",),
        shape=concave(RISING, nonnegative=True),
        domain=Domain(_power_tangent("0.5")),
    ),
    Operation(
        "hypot",
        np.hypot,
        "math.hypot(a, b)",
        "(a / result, b / result) if result else (0.0, 0.0)",
        shape=convex(RISING_WITH_SIZE, nonnegative=True),
    ),
    Operation(
        "square_over",
        lambda a, b: a * a / b,
        "a * a / b",
        "2.0 * a / b, -result / b",
        shape=_square_over_shape,
        domain=Domain(
            "a / v * (2.0 * a - a / v * b), 2.0 * a / v, -((a / v) ** 2)",
            lambda node, shapes: (1,) if shapes[1].nonnegative else (),
        ),
    ),
)

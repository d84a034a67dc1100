"""The hyperbolic functions and their inverses."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from feas.formulas.operations.record import (
    RISING,
    RISING_WITH_SIZE,
    Domain,
    Operation,
    Shape,
    concave,
    convex,
)

if TYPE_CHECKING:
    from feas.formulas.graph import Node

_PAST_ONE = "(1.0 + max(floor, 2.0**-50))"  # a much smaller floor would be lost in the sum


def _asinh_shape(node: "Node", shapes: Sequence[Shape]) -> Shape:
    """It rises through 0, and is convex below and concave above."""
    (u,) = shapes
    return u._replace(convex=u.convex and u.nonpositive, concave=u.concave and u.nonnegative)


def _atanh_shape(node: "Node", shapes: Sequence[Shape]) -> Shape:
    """It rises through 0, and is concave below and convex above."""
    (u,) = shapes
    return u._replace(convex=u.convex and u.nonnegative, concave=u.concave and u.nonpositive)


def _tangent(name: str, slope: str, at: str) -> str:
    slope = slope.format(a=at)
    return f"math.{name}({at}) + (a - {at}) * ({slope}), {slope}, 0.0"


_ACOSH_SLOPE = "1.0 / (math.sqrt({a} - 1.0) * math.sqrt({a} + 1.0))"
_ATANH_SLOPE = "1.0 / ((1.0 - {a}) * (1.0 + {a}))"

RECORDS = (
    Operation("sinh", np.sinh, "math.sinh(a)", "math.cosh(a), 0.0", spellings=("sinh",)),
    Operation(
        "cosh",
        np.cosh,
        "math.cosh(a)",
        "math.sinh(a), 0.0",
        spellings=("cosh",),
        shape=convex(RISING_WITH_SIZE, nonnegative=True),
    ),
    Operation("tanh", np.tanh, "math.tanh(a)", "1.0 - result * result, 0.0", spellings=("tanh",)),
    Operation(
        "asinh",
        np.arcsinh,
        "math.asinh(a)",
        "1.0 / math.hypot(a, 1.0), 0.0",
        spellings=("asinh", "arcsinh"),
        shape=_asinh_shape,
    ),
    Operation(
        "acosh",
        np.arccosh,
        "math.acosh(a)",
        f"{_ACOSH_SLOPE.format(a='a')}, 0.0",
        spellings=("acosh", "arccosh"),
        shape=concave(RISING, nonnegative=True),
        domain=Domain(_tangent("acosh", _ACOSH_SLOPE, f"(a if a > 1.0 else {_PAST_ONE})"), low=1.0),
    ),
    Operation(
        "atanh",
        np.arctanh,
        "math.atanh(a)",
        f"{_ATANH_SLOPE.format(a='a')}, 0.0",
        spellings=("atanh", "arctanh"),
        shape=_atanh_shape,
        domain=Domain(
            _tangent("atanh", _ATANH_SLOPE, f"(a if abs(a) < 1.0 else np.sign(a) / {_PAST_ONE})"),
            low=-1.0,
            high=1.0,
        ),
    ),
)

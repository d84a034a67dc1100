"""The exponential, the logarithm, the error function, and the atoms that are made of them."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import scipy.special

from feas.formulas.operations.record import RISING, Domain, Operation, Shape, concave, convex

if TYPE_CHECKING:
    from feas.formulas.graph import Node


LOG_BASES = {"log2": 2.0, "log10": 10.0}


def _logarithm(name: str) -> Operation:
    """It is exact at the powers of its base, which a quotient of natural logarithms is not."""
    scale = math.log(LOG_BASES[name])
    tangent = f"math.{name}(u) + (a - u) / u / {scale}, 1.0 / u / {scale}, 0.0"
    return Operation(
        name,
        getattr(np, name),
        f"math.{name}(a)",
        f"1.0 / a / {scale}, 0.0",
        spellings=(name,),
        shape=concave(RISING),
        domain=Domain(tangent),
    )


def _entropy_shape(node: "Node", shapes: Sequence[Shape]) -> Shape:
    a, b = shapes
    return Shape(convex=a.affine and b.concave and b.nonnegative)


RECORDS = (
    Operation(
        "exp",
        np.exp,
        "math.exp(a)",
        "result, 0.0",
        spellings=("exp",),
        shape=convex(RISING, nonnegative=True),
    ),
    Operation(
        "log",
        np.log,
        "math.log(a)",
        "1.0 / a, 0.0",
        spellings=("log", "ln"),
        shape=concave(RISING),
        domain=Domain("math.log(u) + (a - u) / u, 1.0 / u, 0.0"),
    ),
    *map(_logarithm, LOG_BASES),
    Operation(
        "erf",
        scipy.special.erf,
        "math.erf(a)",
        "2.0 / math.sqrt(math.pi) * math.exp(-a * a), 0.0",
        spellings=("erf",),
    ),
    Operation(
        "log_add_exp",
        np.logaddexp,
        "max(a, b) + math.log1p(math.exp(-abs(a - b)))",
        "math.exp(a - result), math.exp(b - result)",
        shape=convex(RISING),
    ),
    Operation(
        "relative_entropy",
        lambda a, b: np.where((a == 0) & (b != 0), 0.0, a * np.log(a / b)),
        "0.0 if a == 0.0 and b else a * math.log(a / b)",
        "math.log(a / b) + 1.0, -a / b",
        shape=_entropy_shape,
        domain=Domain(
            "(math.log(u / v) + 1.0) * a - u / v * b, math.log(u / v) + 1.0, -u / v",
            lambda node, shapes: (0, 1) if shapes[1].nonnegative else (),
        ),
    ),
)

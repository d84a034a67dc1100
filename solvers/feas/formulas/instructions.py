"""The kernel's instructions that work entry by entry, put together from the operations' records."""

import math
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from feas.formulas.operations import OPERATIONS
from feas.formulas.operations.record import SQUARE, SUBTRACT, Operation
from feas.native import Floats, inline

CODES = {
    name: SQUARE + 1 + place if record.code is None else record.code
    for place, (name, record) in enumerate(OPERATIONS.items())
}


def _switch(header: str, case: Callable[[Operation], str | None], otherwise: str) -> Any:
    """A compiled function that returns the expression which `case` gives for its `operation`."""
    cases = (
        f"    if operation == {CODES[name]}: return {expression}"
        for name, record in OPERATIONS.items()
        if (expression := case(record))
    )
    source = "\n".join([header, "    _ = CHECKSUM", *cases, f"    return {otherwise}"])
    # The cache of kernels follows the constants that a function names, and so sees any change.
    names = {"__name__": __name__, "math": math, "np": np, "CHECKSUM": zlib.crc32(source.encode())}
    exec(compile(source, __file__, "exec"), names)
    return inline(names["switch"])  # type: ignore[type-var]


def _margin(record: Operation) -> str | None:
    if record.domain is None or (record.domain.low, record.domain.high) == (0, math.inf):
        return None
    above, below = f"(a - {record.domain.low}, 1.0)", f"({record.domain.high} - a, -1.0)"
    middle = (record.domain.low + record.domain.high) / 2
    return above if middle == math.inf else f"{above} if a < {middle} else {below}"


# Sums and products pass on a pole or an overflow, and here it cannot turn finite again.
scalar_value = _switch(
    "def switch(operation, a, b):\n"
    "    if not (math.isfinite(a) and math.isfinite(b)): return math.nan",
    lambda record: record.value,
    "math.nan",
)
# The derivatives by a and by b.
elementwise_slopes = _switch(
    "def switch(operation, a, b, result):", lambda record: record.slopes, "0.0, 0.0"
)
# The value and the slopes of the tangent that continues a function past its domain.
tangent = _switch(
    "def switch(operation, a, b, floor):\n"
    "    u, v = a if a > 0.0 else floor, b if b > 0.0 else floor",
    lambda record: record.domain.tangent if record.domain else None,
    "math.nan, 0.0, 0.0",
)
# How far an operand is inside the nearer edge of the domain, and the slope of that distance.
margin = _switch("def switch(operation, a):", _margin, "a, 1.0")


@inline
def elementwise(
    operation: int, target: Floats, a: Floats, a_stride: int, b: Floats, b_stride: int, size: int
) -> None:
    """A stride of 0 repeats a scalar. The commonest operations get loops of their own."""
    sign = -1.0 if operation == SUBTRACT else 1.0
    if operation > SQUARE:
        for j in range(size):
            target[j] = scalar_value(operation, a[j * a_stride], b[j * b_stride])
    elif a_stride and b_stride:
        for j in range(size):
            target[j] = a[j] + sign * b[j] if operation <= SUBTRACT else a[j] * b[j]
    else:
        vector, number = (a, sign * b[0]) if a_stride else (b, a[0])
        sign = 1.0 if a_stride else sign
        for j in range(size):
            target[j] = number + sign * vector[j] if operation <= SUBTRACT else number * vector[j]


@inline
def arithmetic_backwards(
    adjoints: Floats, weights: Floats, scale: float, factors: Floats, by_entry: bool, size: int
) -> None:
    """adjoints += scale * weights * factors. A weight of 0 cancels an undefined factor too."""
    if by_entry:
        for j in range(size):
            adjoints[j] += scale * weights[j] * (factors[j] if weights[j] != 0.0 else 0.0)
    else:
        for j in range(size):
            adjoints[j] += weights[j] * (scale if weights[j] != 0.0 else 0.0)

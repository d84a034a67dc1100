"""The hyperbolic functions."""

import numpy as np

from feas.formulas.operations.record import RISING_WITH_SIZE, Operation, convex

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
)

"""The circular functions and their inverses."""

import numpy as np

from feas.formulas.operations.record import Operation

RECORDS = (
    Operation("sin", np.sin, "math.sin(a)", "math.cos(a), 0.0", spellings=("sin",)),
    Operation("cos", np.cos, "math.cos(a)", "-math.sin(a), 0.0", spellings=("cos",)),
    Operation("tan", np.tan, "math.tan(a)", "1.0 + result * result, 0.0", spellings=("tan",)),
    Operation(
        "asin",
        np.arcsin,
        "math.asin(a)",
        "1.0 / math.sqrt(1.0 - a * a), 0.0",
        spellings=("asin", "arcsin"),
    ),
    Operation(
        "acos",
        np.arccos,
        "math.acos(a)",
        "-1.0 / math.sqrt(1.0 - a * a), 0.0",
        spellings=("acos", "arccos"),
    ),
    Operation(
        "atan", np.arctan, "math.atan(a)", "1.0 / (1.0 + a * a), 0.0", spellings=("atan", "arctan")
    ),
    # Adding 0 turns -0 into 0, whose sign would otherwise decide between π and -π.
    Operation(
        "atan2",
        lambda y, x: np.arctan2(y + 0.0, x + 0.0),
        "math.atan2(a + 0.0, b + 0.0)",
        "b / (a * a + b * b), -a / (a * a + b * b)",
    ),
)

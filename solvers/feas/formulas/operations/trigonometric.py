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
)

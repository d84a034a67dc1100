"""One record for each operation: all that the verifier knows of it.

They are written from the operations' definitions, and use nothing of `formulas/operations/`.
"""

from feas.verification.operations.records import (
    arithmetic,
    choices,
    exponentials,
    hyperbolic,
    means_and_norms,
    powers,
    trigonometric,
)

_MODULES = arithmetic, choices, exponentials, hyperbolic, means_and_norms, powers, trigonometric
RULES = {record.name: record for module in _MODULES for record in module.RECORDS}

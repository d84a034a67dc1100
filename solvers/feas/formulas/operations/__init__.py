"""One record for each operation: all that the parser, the kernel and the rules of curvature know.

A new operation is a record in one of these files, and another in `verification/operations/`.
"""

from feas.formulas.operations import (
    arithmetic,
    choices,
    exponentials,
    hyperbolic,
    reductions,
    trigonometric,
)

OPERATIONS = {
    record.name: record
    for module in (arithmetic, choices, exponentials, hyperbolic, reductions, trigonometric)
    for record in module.RECORDS
}

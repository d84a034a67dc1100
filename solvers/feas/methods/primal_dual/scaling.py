"""Diagonal step sizes D and E, for the variables and the rows, with ‖E^½ A D^½‖ <= 1."""

import math
from typing import NamedTuple

import numpy as np

from feas.constraints.rows import Rows, new_rows
from feas.native import Floats, is_null, kernel
from feas.operators.base import Operator
from feas.operators.combined import squared_norm_bound
from feas.readers.matrices import AnyMatrix

_RUIZ_PASSES = 5  # More of them do not shorten the runs.
_POWER_STEPS = 8
_POWER_MARGIN = 1.25  # So few steps may leave the squared norm this much too small.


class Steps(NamedTuple):
    of_columns: np.ndarray
    of_rows: np.ndarray


@kernel
def _measure(rows: Rows, by_row: Floats, by_column: Floats, sizes: Floats, adds: int) -> None:
    """Rescale each row by its largest entry or its sum, and leave the columns' in `sizes`."""
    for row in range(rows.count):
        first, size = rows.starts[row], 0.0
        for k in range(first, rows.starts[row + 1]):
            column = k - first if is_null(rows.columns) else rows.columns[k]
            entry = abs(rows.values[k]) * by_row[row] * by_column[column]
            size = size + entry if adds else max(size, entry)
            sizes[column] = sizes[column] + entry if adds else max(sizes[column], entry)
        by_row[row] /= math.sqrt(size) if size else 1.0


def equilibrating_steps(matrix: AnyMatrix) -> Steps:
    """Passes of Ruiz (2001), and then that of Pock and Chambolle (2011), which bounds the norm."""
    rows, by_row, by_column = new_rows(matrix), np.ones(matrix.shape[0]), np.ones(matrix.shape[1])
    for number in range(_RUIZ_PASSES + 1):
        sizes = np.zeros(len(by_column))
        _measure(rows, by_row, by_column, sizes, int(number == _RUIZ_PASSES))
        by_column /= np.sqrt(sizes, where=sizes > 0, out=np.ones(len(sizes)))
    return Steps(np.square(by_column, out=by_column), np.square(by_row, out=by_row))


def steps_by_norms(parts: list[Operator]) -> Steps:
    """For operators one below the other, whose entries are not known."""
    sizes = [1 / (len(parts) * squared_norm_bound(part) or 1.0) for part in parts]
    return Steps(np.ones(parts[0].shape[1]), np.repeat(sizes, [part.shape[0] for part in parts]))


def squared_norm(operator: Operator, steps: Steps) -> float:
    """About ‖E^½ A D^½‖², and seldom less."""
    roots = np.sqrt(steps.of_columns)
    x, estimate = np.random.default_rng(0).normal(0.1, 1, len(roots)), 0.0
    for _ in range(_POWER_STEPS):
        image = operator.multiply(roots * x / (np.linalg.norm(x) or 1.0))
        image *= steps.of_rows
        x = roots * operator.multiply_transposed(image)
        estimate = float(np.linalg.norm(x))
    return _POWER_MARGIN * estimate or 1.0

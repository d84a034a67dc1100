"""Conflicts among linear rows.

The irreducible ones are the supports of the extreme Farkas vectors (Gleeson and Ryan 1990), so one
run of the simplex method finds one. One factorization then shows that each member is needed.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse

from feas.auto.conflicts.members import BOUND
from feas.auto.search import Setting
from feas.libraries.failure import LibraryFailure
from feas.methods.baselines.highs_session import Frame, Program, Session
from feas.native.factors import Factors
from feas.verification.exact import EPSILON
from feas.verification.farkas import column_sums

_NEGLIGIBLE = 1e-11  # of the largest multiplier, or of a column's terms
_WITNESSES_AT_ONCE = 64


def program_of(setting: Setting) -> Program:
    rows = setting.rows(np.arange(setting.pool.rows))
    return Program(rows, setting.row_lower, setting.row_upper, setting.lower, setting.upper)


def row_numbers(members: np.ndarray) -> np.ndarray:
    """Each member's row in the program of these members; for a bound, its column after the rows."""
    numbers, is_row = members[:, 1].copy(), members[:, 0] != BOUND
    rows, numbers[is_row] = np.unique(
        (members[is_row, 0] << 32) + members[is_row, 1], return_inverse=True
    )
    numbers[~is_row] += len(rows)
    return numbers


def extreme_multipliers(
    program: Program, members: np.ndarray, pause: Callable[[], None], seconds: float
) -> np.ndarray | None:
    """A multiplier for each member, most of them 0: the duals of the least largest violation."""
    frame = Frame.balanced(program).about(np.zeros(len(program.lower)), program, 1e2)
    elastic, cost, rows = frame.of(program).without_far_bounds().elastic()
    session = Session(elastic, pause, cost)
    status = session.run(seconds, solver="simplex", dual_feasibility_tolerance=1e-10)
    if status != "kOptimal" or (duals := session.duals()) is None or not duals.any():
        return None
    y = np.bincount(rows, duals, len(frame.rows))
    y = np.where(abs(y) > _NEGLIGIBLE * abs(y).max(), y * frame.rows, 0.0)
    combined, sizes = column_sums(program.matrix, y)
    of_bounds = np.where(abs(combined) > 100 * _NEGLIGIBLE * sizes, -combined, 0.0)
    return np.maximum(np.concatenate([y, of_bounds])[row_numbers(members)] * members[:, 2], 0.0)


def single_loosenings(
    program: Program,
    members: np.ndarray,
    y: np.ndarray,
    tolerance: float,
    pause: Callable[[], None],
) -> np.ndarray:
    """How far each member alone must give way; NaN unless a point shows that this is enough.

    With the others tight, member i is off by the proof's gap over y_i.
    """
    numbers, sides, count = row_numbers(members), members[:, 2], len(members)
    both = scipy.sparse.vstack([program.matrix, scipy.sparse.eye_array(len(program.lower))], "csr")
    normals = scipy.sparse.csr_array(scipy.sparse.diags_array(1.0 * sides) @ both[numbers])
    normals = normals[:, np.unique(normals.indices)]
    lowers, uppers = [program.row_lower, program.lower], [program.row_upper, program.upper]
    offsets = np.where(sides > 0, np.concatenate(uppers)[numbers], -np.concatenate(lowers)[numbers])
    gap, width = -(y @ offsets), normals.shape[1]
    if count == 1 or not gap > 0:
        return -offsets if count == 1 else np.full(count, np.nan)
    amounts = (gap + 4 * EPSILON * (y @ abs(offsets))) / y  # large bounds cancel in the gap
    shown, amounts = y > 0, np.where(y > 0, amounts, 0.0)
    frame = Frame.balanced(Program(normals, offsets, offsets, np.zeros(width), np.zeros(width)))
    scaled = normals * frame.rows[:, None] * frame.columns
    kept = shown & (np.arange(count) != np.argmax(y / frame.rows))  # the rest are independent
    independent = scaled.tocsr()[kept]
    blocks = [[1e-4 * scipy.sparse.eye_array(width), independent.T], [independent, None]]
    try:
        factors = Factors(scipy.sparse.block_array(blocks, format="csc"), pause)
    except RuntimeError:  # singular, so the members are not irreducible; or SuperLU failed
        return np.full(count, np.nan)
    for first in range(0, count, _WITNESSES_AT_ONCE):
        pause()
        chosen = np.arange(first, min(count, first + _WITNESSES_AT_ONCE))
        targets = np.tile(offsets[:, None], len(chosen))
        targets[chosen, chosen - first] += amounts[chosen]
        points = np.zeros((width, len(chosen)))
        for _ in range(2):
            lack = ((targets - normals @ points) * frame.rows[:, None])[kept]
            try:
                steps = factors.solve(np.vstack([np.zeros_like(points), lack]))[:width]
            except LibraryFailure:
                return np.full(count, np.nan)
            points += frame.columns[:, None] * steps
        excess = normals @ points - targets
        excess[chosen, chosen - first] -= 1e-6 * amounts[chosen]
        shown[chosen] &= (excess <= tolerance + 1e-14 * (abs(normals) @ abs(points))).all(axis=0)
    return np.where(shown, amounts * (1 + 1e-6), np.nan)

"""The linear model by an interior-point method, for when many bounds and inequalities take part.

Active sets then change by a few members in each round, as along a discretized curve. Here the step
d and a target v for each row stay strictly within their bounds, while ‖J d - v‖² + s² ‖d‖² falls
along the central path (Wright 1997, Chapter 6). Each Newton step is a damped least-squares problem.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from feas.methods.linearized.least_squares import LeastSquares
from feas.methods.linearized.system import Jacobian

Sides = tuple[np.ndarray, np.ndarray]

_MOST_STEPS = 40
_TO_THE_BOUNDARY = 0.99
_CALL_WORK = 2e5  # what a step costs in NumPy, in operations


def _longest_step(values: np.ndarray, changes: np.ndarray) -> float:
    """The share of the changes that leaves the values positive."""
    return min(1.0, _TO_THE_BOUNDARY / max(float((-changes / values).max(initial=0)), 1e-300))


def central_path(
    jacobian: Jacobian, sides: Sides, room: Sides, damping: float, solver: LeastSquares
) -> Iterator[tuple[np.ndarray, float]]:
    """Each d, with the gap by which its objective may exceed the least."""
    (rows, columns, entries), width, height = jacobian, len(room[0]), len(sides[0])
    lower, upper = np.append(room[0], sides[0]), np.append(room[1], sides[1])
    is_fixed, first = lower == upper, np.minimum(np.maximum(0.0, lower), upper)
    size = np.sqrt(first @ first)  # of the violations
    norms = np.sqrt(np.bincount(columns, entries**2, width) + damping)
    margins = np.minimum(size / np.append(norms, np.ones(height)), (upper - lower) / 4)
    point = np.minimum(np.maximum(first, lower + margins), upper - margins)
    bounded, is_upper = np.nonzero(np.isfinite([lower, upper]).T & ~is_fixed[:, None])
    signs = 1.0 - 2.0 * is_upper
    slacks = signs * (point[bounded] - np.where(is_upper, upper[bounded], lower[bounded]))
    duals, centering = size**2 / (slacks * len(slacks)), 0.1
    for _ in range(_MOST_STEPS if len(slacks) else 0):
        solver.work += _CALL_WORK + 20 * len(entries)
        aim = centering * (slacks @ duals) / len(slacks)
        curvatures: Any = np.bincount(bounded, duals / slacks, len(point))
        pulls = np.bincount(bounded, signs * aim / slacks, len(point))
        curvatures[:width] += damping
        pulls[:width] -= damping * point[:width]
        units = np.where(is_fixed | (curvatures == 0), 0.0, curvatures**-0.5)
        drift = pulls * units**2  # where the barrier alone would move each unknown
        moved = point + drift
        missed = np.bincount(rows, entries * moved[columns], height) - moved[width:]
        weights = np.where(
            is_fixed[width:] | (curvatures[width:] > 0), (1 + units[width:] ** 2) ** -0.5, 0.0
        )
        scaled = Jacobian(rows, columns, entries * units[columns] * weights[rows])
        if (free := solver.solve(scaled, width, -weights * missed, 1.0)) is None:
            return
        free *= units[:width]
        left = (missed + np.bincount(rows, entries * free[columns], height)) * weights**2
        change = drift + np.append(free, left * units[width:] ** 2)
        slack_changes = signs * change[bounded]
        dual_changes = (aim - duals * slack_changes) / slacks - duals
        primal, dual = _longest_step(slacks, slack_changes), _longest_step(duals, dual_changes)
        point, slacks = point + primal * change, slacks + primal * slack_changes
        duals = duals + dual * dual_changes
        centering = min(0.3, max(0.01, (1 - min(primal, dual)) ** 2))
        yield point[:width], float(slacks @ duals) if primal > 0.9 else np.inf

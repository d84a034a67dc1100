"""What a report shows of a plan: each goal's outcome, the histogram, and a slice of the dose."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from feas.applications.radiotherapy.anatomy import Anatomy, Grid
from feas.applications.radiotherapy.goals import Goal
from feas.presentation import DoseHistogram, DoseSlice, GoalOutcome

_HISTOGRAM_POINTS = 401  # enough for a smooth curve at the width of a figure
_BORDER = 2  # voxels around the dose and the structures

Goals = Mapping[str, list[Goal]]


def outcomes(goals: Goals, anatomy: Anatomy, dose: np.ndarray) -> list[GoalOutcome]:
    found = []
    for structure, listed in goals.items():
        own = dose[anatomy.rows[structure]]
        for goal in listed:
            quantity, limit, achieved, is_met = goal.outcome(own, anatomy.voxel_volume)
            outcome = GoalOutcome(
                structure,
                quantity,
                goal.is_upper,
                limit,
                achieved,
                text=str(goal),
                unit=goal.unit if goal.kind == "V" else "",
                met=is_met,
                mark=goal.mark(len(own), anatomy.voxel_volume),
            )
            found.append(outcome)
    return found


def histogram(anatomy: Anatomy, dose: np.ndarray, notes: list[str]) -> DoseHistogram:
    shown = {name: np.sort(dose[rows]) for name, rows in anatomy.rows.items() if len(rows)}
    levels = np.linspace(0, 1.05 * max(dose.max(), 1e-9), _HISTOGRAM_POINTS)
    volumes = [1 - rising.searchsorted(levels) / len(rising) for rising in shown.values()]
    return DoseHistogram(list(shown), levels, np.array(volumes), notes)


def _span(used: Any) -> slice:
    places = np.flatnonzero(used)
    return slice(max(0, places[0] - _BORDER), places[-1] + 1 + _BORDER)


def dose_slice(goals: Goals, anatomy: Anatomy, grid: Grid, intensities: np.ndarray) -> DoseSlice:
    """Across z, where the structure that is prescribed the most dose is widest."""
    height, width, _ = grid.shape

    def prescribed(name: str) -> float:
        return max((goal.dose for goal in goals[name] if not goal.is_upper), default=-1.0)

    counts = np.bincount(anatomy.voxels(max(goals, key=prescribed)) // (height * width))
    widest = np.flatnonzero(counts == counts.max())
    level = int(widest[len(widest) // 2])
    cells = np.arange(height * width).reshape(width, height).T + level * height * width
    dose = anatomy.whole_dose(intensities)[cells]
    names = [name for name, rows in anatomy.rows.items() if len(rows)]
    masks = np.array([np.isin(cells, anatomy.voxels(name)) for name in names])
    used = masks.any(axis=0) | (dose > 0)
    down, across = _span(used.any(axis=1)), _span(used.any(axis=0))
    return DoseSlice(
        structures=names,
        number=level + 1,
        z=float(grid.z[level]),
        spacing=list(grid.spacing),
        x=grid.x[across],
        y=grid.y[down],
        dose=dose[down, across].astype(np.float32),
        masks=masks[:, down, across],
    )

"""What a report shows of a plan: each goal's outcome, the histogram, and a slice of the dose."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from feas.applications.radiotherapy.anatomy import Anatomy
from feas.applications.radiotherapy.goals import Goal

_HISTOGRAM_POINTS = 401
_BORDER = 2  # voxels around the dose and the structures

Goals = Mapping[str, list[Goal]]


def outcomes(goals: Goals, anatomy: Anatomy, dose: np.ndarray) -> dict[str, Any]:
    """`prescription` has the rows of the JSON output; `goals` adds to each what tables need."""
    rows, additions = [], []
    for name, goal in ((name, goal) for name, listed in goals.items() for goal in listed):
        own = dose[anatomy.rows[name]]
        quantity, limit, achieved, is_met = goal.outcome(own, anatomy.voxel_volume)
        rows.append([name, quantity, "<=" if goal.is_upper else ">=", limit, achieved])
        additions.append(
            {
                "text": str(goal),
                "unit": goal.unit if goal.kind == "V" else "",
                "met": is_met,
                "mark": goal.mark(len(own), anatomy.voxel_volume),
            }
        )
    return {"prescription": rows, "goals": additions}


def histogram(anatomy: Anatomy, dose: np.ndarray) -> dict[str, Any]:
    shown = {name: np.sort(dose[rows]) for name, rows in anatomy.rows.items() if len(rows)}
    levels = np.linspace(0, 1.05 * max(dose.max(), 1e-9), _HISTOGRAM_POINTS)
    volumes = [1 - rising.searchsorted(levels) / len(rising) for rising in shown.values()]
    return {"dose_levels": levels, "dose_volumes": np.array(volumes), "structures": list(shown)}


def _span(used: Any) -> slice:
    places = np.flatnonzero(used)
    return slice(max(0, places[0] - _BORDER), places[-1] + 1 + _BORDER)


def dose_slice(goals: Goals, anatomy: Anatomy, intensities: np.ndarray) -> dict[str, Any]:
    """Across z, where the structure that is prescribed the most dose is widest."""
    if not (grid := anatomy.grid):
        return {}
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
    return {
        "dose_slice": dose[down, across].astype(np.float32),
        "slice_masks": masks[:, down, across],
        "slice_x": grid.x[across],
        "slice_y": grid.y[down],
        "slice": {"z": float(grid.z[level]), "number": level + 1, "spacing": list(grid.spacing)},
    }

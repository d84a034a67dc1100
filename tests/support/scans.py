"""Small scans with known contents."""

import numpy as np

from feas.applications.tomography.phantoms import projections
from feas.hosting import PROBLEMS

DEGREES = np.arange(30) * 6.0
FLAT, DARK = 30_000, 100


def line_integrals(rows=3, columns=40, degrees=DEGREES, center=None, name="disks", radius=None):
    """As (angle, row, column), at most about 1, and different in each row."""
    offsets = np.arange(columns) - ((columns - 1) / 2 if center is None else center)
    radii = (radius or 0.45 * columns) * (1 - 0.4 * np.arange(rows) / rows)
    return np.stack([projections(name, degrees, offsets / each) for each in radii], axis=1)


def counts(depths):
    return np.round(DARK + (FLAT - DARK) * np.exp(-depths)).astype(np.uint16)


def fields(level, like, count=2):
    return np.full((count, *like.shape[1:]), level, np.uint16)


def scan(data, **keys):
    return PROBLEMS.resolve({"type": "scan", "data": data, **keys})


def sinograms(model):
    """What the model fits, as (angle, slice, column)."""
    problems = [model.build(0, part) for part in range(model.parts())]
    return np.stack(
        [each.constraints[0].equals.reshape(-1, each.projection_length) for each in problems], 1
    )


def degrees_of(model):
    across, down = model.build().constraints[0].matrix.geometry.steps.T
    return np.degrees(np.unwrap(np.arctan2(-down, across)))


def error(found, expected):
    return np.linalg.norm(np.ravel(found) - np.ravel(expected)) / np.linalg.norm(expected)

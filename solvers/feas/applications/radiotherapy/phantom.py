"""A small planar phantom for radiotherapy: a C-shaped target around a core, in a round body."""

import functools

import numpy as np
import scipy.sparse

from feas.applications.radiotherapy.anatomy import Anatomy
from feas.applications.radiotherapy.files.treatment_cases import Grid
from feas.readers.matrices import AnyMatrix

_VOXEL, _BODY_RADIUS = 3.0, 90.0  # in mm
_BEAMS = 9
_BEAMLET, _PENUMBRA = 5.0, 2.5  # in mm: the beamlets' spacing, and the deviation of each one's bell
_ATTENUATION = 0.005  # per mm of depth


def _grid() -> Grid:
    steps = np.arange(-_BODY_RADIUS, _BODY_RADIUS + 1, _VOXEL)
    return Grid(steps, steps, np.zeros(1), (_VOXEL,) * 3)


def _layout() -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Each voxel of the grid as x + iy, and which of them each structure holds."""
    steps = _grid().x
    voxels = (steps[:, None] + 1j * steps).ravel()
    radius = abs(voxels)
    target = (radius >= 18) & (radius <= 37) & (abs(np.angle(voxels, deg=True)) >= 45)
    masks = {
        "target": target,
        "core": radius <= 10,
        "body": ~target & (radius > 10) & (radius <= _BODY_RADIUS),
    }
    return voxels, masks


@functools.cache
def c_shape_phantom() -> tuple[AnyMatrix, dict[str, range]]:
    """The dose of beams that decay with depth and blur sideways, and each structure's rows."""
    voxels, masks = _layout()
    voxels = np.concatenate([voxels[mask] for mask in masks.values()])
    ends = np.cumsum([0, *(mask.sum() for mask in masks.values())]).tolist()
    beams = []
    for angle in np.arange(_BEAMS) * 2 * np.pi / _BEAMS:
        turned = (voxels * np.exp(-1j * angle))[:, None]
        depth = turned.real + np.sqrt(np.maximum(_BODY_RADIUS**2 - turned.imag**2, 0))
        sideways = (turned.imag - np.arange(-45, 46, _BEAMLET)) / _PENUMBRA
        beams.append(np.exp(-_ATTENUATION * depth - sideways**2 / 2) * (abs(sideways) < 3.5))
    return scipy.sparse.csr_array(np.hstack(beams)), dict(
        zip(masks, map(range, ends, ends[1:]), strict=True)
    )


def phantom_anatomy() -> Anatomy:
    matrix, structures = c_shape_phantom()
    cells = np.concatenate([np.flatnonzero(mask) for mask in _layout()[1].values()])
    rows, grid = {name: np.array(span) for name, span in structures.items()}, _grid()
    return Anatomy(matrix, rows, grid=grid, kept=cells, voxel_count=grid.size)

"""What the readers of matRad and CORT cases share: the grid, and lists of voxels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from feas.errors import InputError
from feas.limits import MAX_DIMENSION


@dataclass(frozen=True, eq=False)
class Grid:
    """The centres of the voxels, in mm. Voxels are numbered along y, then x, then z."""

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    spacing: tuple[float, ...]  # along x, y and z
    is_unit_guessed: bool = False

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.y), len(self.x), len(self.z)

    @property
    def size(self) -> int:
        return len(self.y) * len(self.x) * len(self.z)

    @property
    def voxel_volume(self) -> float:
        """In cc."""
        return float(np.prod(self.spacing)) / 1000

    def __str__(self) -> str:
        sizes = " x ".join(f"{self.spacing[axis]:.4g}" for axis in (1, 0, 2))
        return f"{' x '.join(map(str, self.shape))} voxels of {sizes} mm"

    def matches(self, other: "Grid") -> bool:
        pairs = ((self.x, other.x), (self.y, other.y), (self.z, other.z))
        return self.shape == other.shape and all(np.allclose(*pair, 0, 1e-9) for pair in pairs)

    def resampled(self, voxels: np.ndarray, onto: "Grid") -> np.ndarray:
        """The voxels of another grid whose nearest voxel here is among these."""
        inside = np.zeros(self.size, bool)
        inside[voxels] = True
        cube = inside.reshape(self.shape[::-1])
        axes = ((self.z, onto.z, 2), (self.x, onto.x, 0), (self.y, onto.y, 1))
        for axis, (centres, wanted, side) in enumerate(axes):
            nearest = _nearest(centres, wanted)
            beyond = abs(centres[nearest] - wanted) > self.spacing[side] / 2 * (1 + 1e-9)
            beyond &= (wanted < centres.min()) | (wanted > centres.max())
            cube = cube.take(nearest, axis)
            np.moveaxis(cube, axis, 0)[beyond] = False
        return np.flatnonzero(cube)

    def beyond(self, voxels: np.ndarray, other: "Grid") -> np.ndarray:
        """Those of these voxels whose centres another grid does not reach."""
        axes = zip(
            (self.x, self.y, self.z), (other.x, other.y, other.z), other.spacing, strict=True
        )
        x, y, z = (_unreached(*each) for each in axes)
        if not (x.any() or y.any() or z.any()):
            return voxels[:0]
        along_y, along_x, along_z = np.unravel_index(voxels, self.shape, order="F")
        return voxels[x[along_x] | y[along_y] | z[along_z]]


def _unreached(centres: np.ndarray, others: np.ndarray, step: float) -> np.ndarray:
    """Which centres are over half a step past the others, at an end with room for a whole step.

    matRad's own grid steps across the CT as far as it can, and what is left over is no cropping.
    """
    unreached, slack = np.zeros(len(centres), bool), 1e-4 * step  # axes may be single precision
    for past in (others.min() - centres, centres - others.max()):
        if past.max() >= step - slack:
            unreached |= past > step / 2 + slack
    return unreached


def _nearest(centres: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Halfway between two centres, the one with the larger coordinate."""
    order = np.argsort(centres)
    rising = centres[order]
    return order[np.searchsorted((rising[1:] + rising[:-1]) / 2, wanted, "right")]


def voxels_from_one(given: Any) -> np.ndarray:
    """MATLAB's indices, or a logical mask, as sorted indices from 0."""
    if not isinstance(given, np.ndarray) or given.dtype.kind not in "biuf":
        raise InputError("its voxels are not a list of numbers")
    numbers = given.ravel(order="F")
    if numbers.dtype == bool:
        return np.flatnonzero(numbers)
    wrong = ~((numbers >= 1) & (numbers <= MAX_DIMENSION) & (numbers == np.floor(numbers)))
    if wrong.any():
        raise InputError(f"it lists voxel {numbers[wrong][0]:g}; voxels are whole numbers from 1")
    voxels = numbers.astype(np.int32) - 1
    return voxels if (np.diff(voxels) > 0).all() else np.unique(voxels)


def dose_columns(given: Any, name: str) -> Any:
    """A dose matrix as it was saved, by columns."""
    is_dense = isinstance(given, np.ndarray) and given.dtype.kind in "iuf" and given.ndim == 2
    if not (is_dense or (scipy.sparse.issparse(given) and given.dtype.kind in "iuf")):
        raise InputError(f"'{name}' is not a matrix of real numbers")
    if 0 in given.shape:
        raise InputError(f"'{name}' is empty; compute the dose matrix, and save it again")
    matrix = scipy.sparse.csc_array(given)
    matrix.sum_duplicates()
    if matrix.nnz and not np.isfinite([matrix.data.min(), matrix.data.max()]).all():
        entry = np.argmin(np.isfinite(matrix.data))
        place = f"{matrix.indices[entry] + 1},{matrix.indptr.searchsorted(entry, 'right')}"
        raise InputError(f"{name}({place}) is {matrix.data[entry]}; a dose must be finite")
    return matrix

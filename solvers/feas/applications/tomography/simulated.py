"""Two-dimensional computed tomography."""

import functools
import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from feas.applications.tomography.center import find_center
from feas.applications.tomography.noise import Noise
from feas.applications.tomography.phantoms import PhantomName, phantom
from feas.applications.tomography.projector.geometry import circular_scan
from feas.applications.tomography.projector.operator import Projector
from feas.applications.tomography.ray_matrix import intersection_matrix, ray_lines
from feas.applications.tomography.slips import (
    counts_caution,
    radians_caution,
    small_data_caution,
    transposed_caution,
)
from feas.constraints.box import Box
from feas.constraints.linear import Linear, Storage
from feas.constraints.objectives import TotalVariation
from feas.constraints.rounded_rows import RoundedRows
from feas.doubt import Doubt
from feas.errors import InputError
from feas.limits import require_memory
from feas.model import Defaults, Model
from feas.presentation import Findings, Image, Presentation
from feas.problem import INSTANCE, Problem, generator_for
from feas.readers.matrices import AnyMatrix
from feas.spec.entries import start_image
from feas.spec.fields import (
    Count,
    DenseMatrix,
    GrayPicture,
    NonNegative,
    Number,
    Positive,
    Vector,
    one_of,
)

Beam = Literal["parallel", "fan"]
ProjectorName = Literal["matrix", "linear"]

_LARGEST_SIZE = 46_340  # whose square fits a 32-bit index


@functools.lru_cache(maxsize=1)  # the cases of a sweep mostly share one geometry
def _system_matrix(
    size: int,
    angles: tuple[float, ...],
    rays: int,
    spacing: float,
    source: float | None,
    center: float,
    storage: str,
) -> AnyMatrix:
    lines = ray_lines(size, np.array(angles), rays, spacing, source, center)
    return intersection_matrix(lines, size).astype(storage, copy=False)


class Tomography(Model):
    """The pixels of an image whose line integrals match the data, exactly or within `slab`.

    The data come from a `phantom` or an `image`, with any `noise` drawn anew in each trial, or are
    a measured `sinogram` with a row for each angle. `angles` is their number or a list in degrees.
    Rays that miss the image are left out of the fit. The `projector` is a stored `matrix` of exact
    lengths, or the `linear` interpolation of `scan`, which stores none.
    """

    type = "tomography"

    size: Count | None = None
    phantom: Annotated[PhantomName, one_of(PhantomName)] | None = None
    image: GrayPicture | None = None
    sinogram: DenseMatrix | None = None
    beam: Annotated[Beam, one_of(Beam)] = "parallel"
    angles: Vector | None = None
    rays: Count | None = None
    spacing: Positive = 1.0
    source_distance: Positive | None = None
    center: Number | None = None
    projector: Annotated[ProjectorName, one_of(ProjectorName)] = "matrix"
    noise: Noise | None = None
    slab: NonNegative = 0.0
    nonnegative: bool = True
    upper: Number | None = None
    storage: Annotated[Storage, one_of(Storage)] = "float64"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.phantom and self.image is not None:
            raise InputError("give either 'phantom' or 'image'", ("image",))
        if self.image is not None:
            side = math.isqrt(self.image.size)
            if side * side != self.image.size or min(self.image.shape) not in (1, side):
                raise InputError(
                    f"the image is {self.image.shape}; crop or pad it to a square", ("image",)
                )
            if self.size not in (None, side):
                raise InputError(f"the image is {side} pixels wide; leave 'size' out", ("size",))
        elif self.sinogram is not None and self.size is None:
            raise InputError("a sinogram needs the 'size' of the image in pixels; add it")
        if self._size() > _LARGEST_SIZE:
            raise InputError(f"an image may be {_LARGEST_SIZE:,} pixels wide at most", ("size",))
        if self.source_distance and (
            self.beam != "fan" or self.source_distance <= self._size() / math.sqrt(2)
        ):
            raise InputError(
                "the source belongs to a fan beam, outside the image", ("source_distance",)
            )
        if self.sinogram is not None and self.noise:
            raise InputError("a measured sinogram has its own noise; remove this", ("noise",))
        if self.nonnegative and (self.upper or 0) < 0:
            raise InputError("no nonnegative image is below this; raise it", ("upper",))
        shape = (len(self._angles()), self._rays())
        if self.sinogram is not None and self.sinogram.shape not in (
            shape,
            (math.prod(shape), 1),
            (1, math.prod(shape)),
        ):
            found = self.sinogram.shape
            message = f"the sinogram is {found}; give one row an angle, {shape}"
            if found[1] == shape[0] and self.rays in (None, found[0]):
                message = f"the sinogram is {found}, rays by angles; transpose it to {found[::-1]}"
            raise InputError(message, ("sinogram",))
        return self

    def _size(self) -> int:
        return math.isqrt(self.image.size) if self.image is not None else self.size or 64

    def _sinogram_side(self, axis: int) -> int | None:
        return (
            self.sinogram.shape[axis]
            if self.sinogram is not None and min(self.sinogram.shape) > 1
            else None
        )

    def _angles(self) -> np.ndarray:
        if self.angles is not None and self.angles.ndim:
            return self.angles
        count = self._sinogram_side(0) or 180 if self.angles is None else float(self.angles)
        if count != int(count) or not 1 <= count <= 1e6:
            raise InputError("give the number of angles, or a list of them in degrees", ("angles",))
        return np.arange(count) * (180 if self.beam == "parallel" else 360) / count

    def _source(self) -> float | None:
        return self.source_distance or 2.0 * self._size() if self.beam == "fan" else None

    def _rays(self) -> int:
        """By default, enough to cover the image's diagonal."""
        width, source = math.sqrt(2) * self._size(), self._source()
        width /= math.sqrt(1 - (width / 2 / source) ** 2) if source else 1
        return self.rays or self._sinogram_side(1) or max(1, round(width / self.spacing))

    def _center(self) -> float:
        return (self._rays() - 1) / 2 if self.center is None else self.center

    def matrix(self) -> AnyMatrix:
        """Row a * rays + r is ray r of angle a; pixels go down each column in turn."""
        geometry = (tuple(self._angles()), self._rays(), self.spacing, self._source())
        return _system_matrix(self._size(), *geometry, self._center(), self.storage)

    @functools.cached_property
    def _projector(self) -> Projector:
        source, shape = self._source(), (self._size(), self._size())
        rays = (self._rays(), self._center(), self.spacing, source and -source)
        return Projector(circular_scan(shape, self._angles(), *rays).transposed())

    def own_doubts(self) -> list[Doubt]:
        return list(map(Doubt, self._likely_slips))

    @functools.cached_property
    def _likely_slips(self) -> list[str]:
        cautions = radians_caution(self._angles(), "if so, multiply them by 180 / π")
        if self.sinogram is None:
            return cautions
        sinogram = self.sinogram.reshape(-1, self._rays())
        cautions += transposed_caution(sinogram, "if so, transpose it")
        cautions += counts_caution(
            sinogram, "if so, use the problem type 'scan', which takes the logarithm"
        )
        if not cautions and self.center is None and self.beam == "parallel":
            axis = find_center(sinogram, self._angles(), None)
            if axis.is_by_symmetry and not axis.obstacle and abs(axis.column - self._center()) > 1:
                cautions.append(
                    f"the rotation axis seems off center; if so, set center: {axis.column:.1f}"
                )
        return cautions

    def run_cautions(self, problem: Problem, tolerance: float) -> list[str]:
        rays = problem.constraints[0]
        assert isinstance(rays, Linear)
        data = rays.upper - self.slab if rays.equals is None else rays.equals
        return small_data_caution(float(np.abs(data).max()), tolerance)

    def truth(self) -> np.ndarray | None:
        if self.image is not None:
            return self.image.ravel(order="F")
        if self.sinogram is not None and not self.phantom:
            return None
        require_memory(100.0 * self._size() ** 2, "this image")
        return phantom(self.phantom or "shepp_logan", self._size()).ravel(order="F")

    def defaults(self) -> Defaults:
        return Defaults(solver=None if self.projector == "matrix" else {"type": "sart"})

    def varies_by_trial(self) -> bool:
        return self.noise is not None

    def build(self, seed: int = 0, trial: int = 0) -> Problem:
        truth, noise, is_stored = self.truth(), None, self.projector == "matrix"
        matrix: Any = self.matrix() if is_stored else self._projector
        hits = np.diff(matrix.indptr) > 0 if is_stored else matrix.row_sums(1) > 0
        data = (matrix @ truth if self.sinogram is None else self.sinogram.ravel() * hits).astype(
            float
        )
        if self.noise:
            clean = data[hits]
            data[hits] = self.noise.added_to(clean, generator_for(seed, trial, INSTANCE))
            noise = float(np.linalg.norm(data[hits] - clean))
        bounds = {"lower": data - self.slab, "upper": data + self.slab}
        bounds = bounds if is_stored or self.slab else {"equals": data}
        kind = RoundedRows if is_stored and self.storage == "float32" else Linear
        rays = kind(name="rays", matrix=matrix, storage=self.storage, **bounds)
        lower = 0.0 if self.nonnegative else -math.inf
        upper = math.inf if self.upper is None else self.upper
        start = start_image(self, (self._size(), self._size()))
        domain = Box(lower=np.array(lower), upper=np.array(upper))
        return Problem(
            constraints=[rays],
            domain=domain,
            start=start.T if np.ndim(start) == 2 else start,  # pixels go down each column
            truth=truth,
            noise=noise,
            image_shape=(self._size(), self._size()),
            projection_length=self._rays(),
        )

    def present(self, problem: Problem, point: np.ndarray) -> Presentation:
        size, truth = self._size(), None
        image = point.reshape(size, size).T
        metrics = {"total_variation": TotalVariation().evaluator(problem.space)(point)}
        if problem.truth is not None and problem.truth.any():
            error = np.linalg.norm(point - problem.truth)
            peak = np.ptp(problem.truth) or np.abs(problem.truth).max()
            metrics["relative_error"] = float(error / np.linalg.norm(problem.truth))
            metrics["psnr"] = 20 * math.log10(peak * size / error) if error else math.inf
            truth = problem.truth.reshape(size, size).T
        return Presentation(
            {"image": image.astype(np.float32)},
            findings=Findings(metrics=metrics),
            pictures=[Image(image, truth)],
        )

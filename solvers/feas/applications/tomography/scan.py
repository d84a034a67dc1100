"""Tomography of measured data."""

import dataclasses
import functools
import math
from typing import Self, cast

import numpy as np
from pydantic import model_validator

from feas.applications.tomography.measurement import Measurement
from feas.applications.tomography.projector.operator import Projector
from feas.applications.tomography.projector.weights import STACK
from feas.applications.tomography.scan_settings import ScanSettings
from feas.applications.tomography.slips import small_data_caution
from feas.constraints.box import Box
from feas.constraints.linear import Linear
from feas.doubt import Doubt
from feas.errors import InputError
from feas.model import Defaults
from feas.presentation import Findings, Presentation, Sinogram
from feas.problem import Problem
from feas.result import Result, Status
from feas.spec.entries import start_image

_LEAST_STACKED_WEIGHTS = 4e6  # views times pixels; a smaller pass is too short to gain by sharing
_MOST_STACKED_PIXELS = 7e6  # a stack of larger slices takes too much memory
_LARGEST_PICTURE = 1024  # pixels along a side; the store keeps a larger sinogram thinned
_ENDINGS = {
    "discrepancy": "the residual fell to the level of the noise",
    "ncp": "what is left of the data is as near to white noise as it will come",
    "stagnation": "the fit to the data has stopped improving",
}


class Scan(ScanSettings):
    """The slices of a measured scan, each an image whose line integrals match a row of the `data`.

    Data Exchange and NXtomo files give their own `flat`, `dark` and `angles`. `center` is the
    column of the rotation axis, `rows` chooses the slices, and `channel` one of a TIFF file's.
    Slice k is trial k. With lengths given, pixel values are per unit of length, and otherwise per
    pixel.
    """

    type = "scan"

    @functools.cached_property
    def _measurement(self) -> Measurement:
        return Measurement(self)

    @model_validator(mode="after")
    def _readable(self) -> Self:
        _ = self._measurement  # so that every fault is found before any work
        return self

    def notes(self) -> list[str]:
        geometry, count = self._measurement.geometry, self.parts()
        result = f"{count} slice{'s' * (count > 1)} of {geometry.height} x {geometry.width}"
        result += f", binned by {self.bin}" * (self.bin > 1)
        if self.pixel or self.detector_pixel:
            unit = self.unit or "unit of length"
            result += f", with pixels of {self.image_pixel():.5g} and values per {unit}"
        phrases = "; ".join([*self._measurement.done, result])
        return [f"{self.data.stack.name} ({self.data.kind}): {phrases}"]

    def own_doubts(self) -> list[Doubt]:
        return list(map(Doubt, self._measurement.cautions.caveats))

    def cautions(self) -> list[str]:
        return [*super().cautions(), *self._measurement.cautions.advice]

    def run_cautions(self, problem: Problem, tolerance: float) -> list[str]:
        return small_data_caution(self._measurement.largest / self.image_pixel(), tolerance)

    def parts(self) -> int:
        return len(self._measurement.slices)

    def parts_in_step(self) -> int:
        geometry = self._measurement.geometry
        pixels = geometry.height * geometry.width
        pays = geometry.views * pixels >= _LEAST_STACKED_WEIGHTS and self.parts() > 2
        return STACK if pays and pixels <= _MOST_STACKED_PIXELS else 1

    def concluded(self, result: Result) -> Result:
        """No image fits noisy data exactly, so a run that ends without a verdict is finished."""
        if result.status is not Status.NOT_FOUND:
            return result
        ending = _ENDINGS.get(result.stopped_by or "", f"stop.{result.stopped_by} was reached")
        return dataclasses.replace(result, message=f"the reconstruction is finished: {ending}")

    def defaults(self) -> Defaults:
        stop = {"ncp": {"window": 5}, "stagnation": 0.01, "max_sweeps": 100}
        return Defaults(solver={"type": "ordered_subsets"}, stop=stop)

    def _name(self, part: int) -> str:
        return f"the rays of row {self._measurement.slices[part].start}"

    def build(self, seed: int = 0, trial: int = 0) -> Problem:
        """Rays that miss the image are left out of the fit."""
        geometry, part = self._measurement.geometry, trial if self.parts() > 1 else 0
        if part >= self.parts():
            raise InputError(f"slice {part} is past the last; there are {self.parts()}", ("rows",))
        data = self._measurement.sinogram(part).astype(float) * geometry.hits / self.image_pixel()
        rays = Linear(name=self._name(part), matrix=Projector(geometry), equals=data.ravel())
        lower = 0.0 if self.nonnegative else -math.inf
        upper = math.inf if self.upper is None else self.upper
        return Problem(
            constraints=[rays],
            domain=Box(lower=np.array(lower), upper=np.array(upper)),
            start=start_image(self, (geometry.height, geometry.width)),
            image_shape=(geometry.height, geometry.width),
            projection_length=geometry.rays,
        )

    def present(self, problem: Problem, point: np.ndarray) -> Presentation:
        """The middle slice also shows its data, and what the image leaves of them."""
        geometry, (rays,) = self._measurement.geometry, problem.constraints
        first, *others = self._measurement.slices[:2]
        is_middle = rays.name == self._name(self.parts() // 2)
        return Presentation(
            {"volume": point.reshape(-1, geometry.height, geometry.width).astype(np.float32)},
            self.scale(others[0].start - first.start if others else len(first)),
            Findings(is_reconstruction=True),
            [self._sinogram_picture(cast(Linear, rays), point)] if is_middle else [],
        )

    def _sinogram_picture(self, rays: Linear, point: np.ndarray) -> Sinogram:
        assert rays.equals is not None
        shape = self._measurement.geometry.views, self._measurement.geometry.rays
        step = math.ceil(max(shape) / _LARGEST_PICTURE)
        data, residual = (
            (values.reshape(shape)[::step, ::step] * self.image_pixel()).astype(np.float32)
            for values in (rays.equals, rays.equals - rays.matrix @ point)
        )
        return Sinogram(data, residual, np.array(shape))

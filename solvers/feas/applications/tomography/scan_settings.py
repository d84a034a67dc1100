"""The keys of the `scan` model, and the geometry that they describe."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from feas.applications.tomography.projector.geometry import Geometry, circular_scan
from feas.applications.tomography.scan_fields import Angles, Axes, Data, Level, Size, Span
from feas.applications.tomography.simulated import Beam
from feas.applications.tomography.sinograms import Mending
from feas.errors import InputError
from feas.parts import ModelInParts
from feas.presentation import Attributes
from feas.spec.fields import Count, IndexList, Natural, Number, Positive, number, one_of, word_or

Values = Literal["counts", "transmission", "line_integrals"]
AngleUnit = Literal["degrees", "radians"]
LengthUnit = Literal["m", "cm", "mm", "um", "nm", "angstrom"]
Auto = Literal["auto"]

_FAN_KEYS = ("source_to_axis", "source_to_detector", "detector_pixel")


class ScanSettings(ModelInParts):
    # These two come first, since they say how the files are opened.
    axes: Axes | None = None
    channel: Natural | None = None
    data: Data
    values: Annotated[Values, one_of(Values)] | None = None
    flat: Level | None = None
    dark: Level | None = None
    dead_pixels: Annotated[Mending, one_of(Mending)] = "interpolate"
    angles: Angles | None = None
    angle_unit: Annotated[AngleUnit, one_of(AngleUnit)] | None = None
    skip: IndexList | None = None
    center: Annotated[float | Auto, word_or(Auto, number)] | None = None
    rows: Span | None = None
    bin: Count = 1
    size: Size | None = None
    beam: Annotated[Beam, one_of(Beam)] = "parallel"
    source_to_axis: Positive | None = None
    source_to_detector: Positive | None = None
    detector_pixel: Positive | None = None
    pixel: Positive | None = None
    unit: Annotated[LengthUnit, one_of(LengthUnit)] | None = None
    nonnegative: bool = True
    upper: Number | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.beam == "fan" and (absent := [key for key in _FAN_KEYS if not getattr(self, key)]):
            raise InputError(f"a fan beam needs {', '.join(absent)}, all in one unit", ("beam",))
        if self.beam != "fan" and (self.source_to_axis or self.source_to_detector):
            raise InputError("a source belongs to a fan beam; add beam: fan")
        if self._magnification() < 1:
            raise InputError(
                "the detector lies beyond the axis, so this is the larger distance",
                ("source_to_detector",),
            )
        if self.values == "line_integrals" and self.flat is not None:
            raise InputError(
                "line integrals need no flat; remove it, or set values: counts", ("flat",)
            )
        if self.nonnegative and (self.upper or 0) < 0:
            raise InputError("no nonnegative image is below this; raise it", ("upper",))
        return self

    def _magnification(self) -> float:
        return (self.source_to_detector or 1.0) / (self.source_to_axis or 1.0)

    def _ray_spacing(self) -> float:
        """At the axis, after binning, in the unit of the lengths given; else it is the pixel."""
        if self.detector_pixel is None:
            return self.pixel or 1.0
        return self.detector_pixel * self.bin / self._magnification()

    def image_pixel(self) -> float:
        return self.pixel or self._ray_spacing()

    def geometry(self, degrees: np.ndarray, center: float, columns: int) -> Geometry:
        rays, pixel = columns // self.bin, self.image_pixel()
        shape, spacing = self.size or (rays, rays), self._ray_spacing() / pixel
        if not 0.02 <= spacing <= 50:
            message = f"rays would be {spacing:.3g} pixels apart; give all lengths in one unit"
            raise InputError(message, ("pixel",))
        source = self.source_to_axis / pixel if self.source_to_axis else None
        if source and source <= math.hypot(*shape) / 2 + 2:
            raise InputError(
                "the source would pass through the image; give all lengths in one unit, or a "
                "smaller 'size'",
                ("source_to_axis",),
            )
        binned_center = (center - (self.bin - 1) / 2) / self.bin
        return circular_scan(shape, degrees, rays, binned_center, spacing, source)

    def scale(self, rows_apart: int) -> Attributes:
        """A pixel size that only the file gives is passed on, and does not scale the values."""
        factor, unit = 1.0, str(self.unit or "")
        if not (self.pixel or self.detector_pixel):
            if not self.data.pixel:
                return Attributes()
            factor, unit = self.data.pixel[0] * self.bin, self.data.pixel[1]
        spacing = factor * self._ray_spacing() * rows_apart / self.bin
        return Attributes(factor * self.image_pixel(), spacing, unit or None)

"""What a model hands the runner about a point: what to tabulate, to draw and to export.

These are plain records. The runner stores them, so that a report needs neither the model nor its
files. The names of their fields are therefore part of the store's format.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class GoalOutcome(NamedTuple):
    """A dose goal, beside the value that a plan achieves."""

    structure: str
    quantity: str
    is_upper: bool
    limit: float
    achieved: float
    text: str  # the goal, in the clinic's notation
    unit: str  # of a volume; a dose has none
    met: bool
    mark: Sequence[float] | None  # its dose and percentage, in a dose-volume histogram


class Findings(NamedTuple):
    """What tables and JSON say of every trial."""

    metrics: dict[str, float] | None = None
    lines: Sequence[str] = ()  # the point, laid out for a terminal
    goals: Sequence[GoalOutcome] = ()
    dose_note: str = ""  # whether the goals' doses are totals, or those of one fraction
    is_complex: bool = False  # the point has each real part, followed by its imaginary part
    is_reconstruction: bool = False  # the data are measured, so a fit counts as a success


@dataclass(frozen=True)
class Image:
    pixels: np.ndarray
    truth: np.ndarray | None = None


@dataclass(frozen=True)
class Sinogram:
    """A slice's line integrals, and what its image leaves unexplained. Both may be thinned."""

    data: np.ndarray
    residual: np.ndarray
    full_shape: np.ndarray  # projections and columns


@dataclass(frozen=True)
class DoseHistogram:
    """`volumes[s, k]` is the share of structure s that gets at least `levels[k]`."""

    structures: list[str]
    levels: np.ndarray
    volumes: np.ndarray
    notes: list[str]  # how the case was read


@dataclass(frozen=True)
class DoseSlice:
    """The dose across z, with a mask for each structure. Lengths are in mm."""

    structures: list[str]
    number: int  # from 1
    z: float
    spacing: list[float]
    x: np.ndarray
    y: np.ndarray
    dose: np.ndarray
    masks: np.ndarray


@dataclass(frozen=True)
class Plane:
    """`values[s, i, j]` is the value of set s at (x[j], y[i])."""

    labels: list[str]
    x: np.ndarray
    y: np.ndarray
    values: np.ndarray


Picture = Image | Sinogram | DoseHistogram | DoseSlice | Plane


class Attributes(NamedTuple):
    """What goes with exported arrays, in the formats that can hold it."""

    pixel_size: float | None = None
    slice_spacing: float | None = None
    unit: str | None = None
    notes: str | None = None

    def given(self) -> dict[str, float | str]:
        return {name: value for name, value in self._asdict().items() if value is not None}


class Presentation(NamedTuple):
    """`arrays` are exported in place of the point, with the main one first."""

    arrays: dict[str, np.ndarray] | None = None
    attributes: Attributes = Attributes()
    findings: Findings | None = None
    pictures: Sequence[Picture] = ()

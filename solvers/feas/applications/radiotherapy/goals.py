"""A goal on a structure's dose: what it demands, and what a dose achieves.

Dx is the least dose among the hottest x of the structure: with the voxels sorted from the hottest,
the dose of the first at which x is reached. Vd is the volume of the voxels with a dose of d or
more. Neither is interpolated.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from feas.errors import InputError

Kind = Literal["min", "max", "mean", "EUD", "tail", "D", "V", "exceeding"]
Shape = Literal["every", "mean", "EUD", "tail", "all_but", "nothing"]


class Demand(NamedTuple):
    """A goal in voxels. `parameter` is an exponent, a tail's size, or how many voxels may fail."""

    shape: Shape
    dose: float
    parameter: float = 0.0


class Outcome(NamedTuple):
    quantity: str
    limit: float
    achieved: float
    is_met: bool


@dataclass(frozen=True)
class Goal:
    """`volume` is in percent or in cc. "exceeding" lets at most that volume exceed the dose."""

    kind: Kind
    is_upper: bool
    dose: float
    volume: float = 0.0
    in_cc: bool = False
    exponent: float = 0.0
    excludes_limit: bool = False  # written with < or >

    @property
    def unit(self) -> str:
        return "cc" if self.in_cc else "%"

    @property
    def quantity(self) -> str:
        volume = f"{self.volume:g}{self.unit}"
        return {
            "min": "minimum dose",
            "max": "maximum dose",
            "mean": "mean dose",
            "EUD": f"EUD (a = {self.exponent:g})",
            "tail": f"mean {'hottest' if self.is_upper else 'coldest'} {volume}",
            "V": f"V{self.dose:g} ({self.unit})",
        }.get(self.kind, f"D{volume}")

    def __str__(self) -> str:
        sense = ("<" if self.is_upper else ">") + ("" if self.excludes_limit else "=")
        if self.kind == "V":
            return f"V{self.dose:.10g} {sense} {self.volume:.10g}{self.unit}"
        left = self.kind if self.kind in ("min", "max", "mean") else self.quantity
        is_short = self.kind == "D" and self.volume >= 1
        return f"{left.removesuffix('%') if is_short else left} {sense} {self.dose:.10g}"

    def voxels(self, count: int, voxel_volume: float | None) -> float:
        """Its volume, in voxels of a structure that has `count`."""
        if not self.in_cc:
            return round(self.volume * count / 100, 9)
        if voxel_volume is None:
            raise InputError(f"'{self}' needs the size of a voxel; give 'voxel_volume', in cc")
        voxels = round(self.volume / voxel_volume, 9)
        if voxels > count and not (self.kind == "V" and self.is_upper):
            raise InputError(f"'{self}' is about more than its {count * voxel_volume:.4g} cc")
        return voxels

    def _rank(self, count: int, voxel_volume: float | None) -> int:
        """The voxel whose dose decides, counted from 1 at the hottest."""
        voxels = self.voxels(count, voxel_volume)
        if self.kind == "exceeding" or (self.kind == "V" and self.is_upper != self.excludes_limit):
            return math.floor(voxels) + 1
        return max(1, math.ceil(voxels))

    def _bound(self) -> float:
        """The last dose that is allowed. A voxel at exactly d counts in Vd."""
        is_open = self.is_upper if self.kind == "V" else self.excludes_limit
        inward = -math.inf if self.is_upper else math.inf
        return math.nextafter(self.dose, inward) if is_open else self.dose

    def demand(self, count: int, voxel_volume: float | None) -> Demand:
        dose = self._bound()
        match self.kind:
            case "min" | "max":
                return Demand("every", dose)
            case "mean" | "EUD":
                return Demand(self.kind, dose, self.exponent)
            case "tail":
                return Demand("tail", dose, max(1.0, self.voxels(count, voxel_volume)))
        rank = self._rank(count, voxel_volume)
        if rank > count and not self.is_upper:
            raise InputError(f"'{self}' asks for more than the whole structure")
        spared = rank - 1 if self.is_upper else count - rank
        return Demand("nothing" if spared >= count else "all_but", dose, spared)

    def _statistic(self, dose: np.ndarray, voxel_volume: float | None) -> float:
        count = len(dose)
        match self.kind:
            case "min" | "max" | "mean":
                return float(getattr(dose, self.kind)())
            case "EUD":
                from scipy.stats import pmean

                unit = dose.max() or 1.0
                with np.errstate(all="ignore"):
                    return float(unit * pmean(np.maximum(dose, 0) / unit, self.exponent))
            case "tail":
                size = self.demand(count, voxel_volume).parameter
                worst_first = np.sort(dose)[:: -1 if self.is_upper else 1]
                return float(np.clip(size - np.arange(count), 0, 1) @ worst_first / size)
        rank = self._rank(count, voxel_volume)
        return float(np.sort(dose)[-rank]) if rank <= count else -math.inf

    def outcome(self, dose: np.ndarray, voxel_volume: float | None) -> Outcome:
        value, bound = self._statistic(dose, voxel_volume), self._bound()
        is_met = value <= bound if self.is_upper else value >= bound
        if self.kind != "V":
            return Outcome(self.quantity, self.dose, value, is_met)
        reached = int(np.count_nonzero(dose >= self.dose))
        volume = reached * (voxel_volume or 0.0) if self.in_cc else 100 * reached / len(dose)
        return Outcome(self.quantity, self.volume, round(volume, 12), is_met)

    def mark(self, count: int, voxel_volume: float | None) -> tuple[float, float] | None:
        """Its point in a dose-volume histogram, if it has one."""
        if self.kind in ("mean", "EUD", "tail"):
            return None
        share = self.voxels(count, voxel_volume) / count
        return self.dose, {"min": 100.0, "max": 0.0}.get(self.kind, min(100.0, 100 * share))

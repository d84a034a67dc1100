"""What a scan's readings are, and the levels of the open beam and of darkness."""

from dataclasses import dataclass

import numpy as np

from feas.applications.tomography.files.stacks import Frames
from feas.applications.tomography.sinograms import Field, OpenBeam, mended
from feas.applications.tomography.slips import (
    Cautions,
    casts_a_shadow,
    counts_caution,
    edge_width,
    edges_and_middle,
    is_signed,
)
from feas.errors import InputError

LARGEST_TRANSMISSION = 1.5


@dataclass
class Calibration:
    """Decided from a `sample`: the readings of a few rows, as (angle, row, column)."""

    sample: np.ndarray
    done: list[str]
    cautions: Cautions

    def __post_init__(self) -> None:
        rows = self.sample.astype(np.float32).swapaxes(0, 1)
        self._rows = [mended(row, ~np.isfinite(row), 0.0) for row in rows]
        self._mean = np.mean(self._rows, axis=0)

    def levels(
        self, values: str | None, flat: Field | None, dark: Field | None, nonnegative: bool
    ) -> tuple[Field | None, Field]:
        """The flat, which line integrals lack, and the dark."""
        if is_guess := values is None and flat is None:
            values = self._likely_values()
            self.done.append("'values' guessed from the detector's edges")
        if values == "line_integrals":
            self.done.append("line integrals")
            if dark is None:
                return None, self._background(nonnegative, is_guess)
            self.done[-1] += f", less {_described(dark, 'dark')}"
            return None, dark
        if dark is None:
            dark = self._shift_of_unsigned()
        if flat is not None:
            parts = [_described(flat, "flat")]
        elif values == "transmission" and 0 <= np.median(self._mean) < LARGEST_TRANSMISSION:
            self._doubt_the_shadow()
            self.done.append("transmission; -log")
            return 1.0, dark or 0.0
        else:
            flat, source = self._open_beam()
            parts = [source]
        parts += [] if dark is None else [_described(dark, "dark")]
        self.done.append(f"counts, with {' and '.join(parts)}; -log")
        return flat, dark or 0.0

    def _shift_of_unsigned(self) -> float | None:
        """FEI's software and IMOD shift counts down by half their range, to store them signed."""
        kind = self.sample.dtype.str[1:]
        is_shifted = is_signed(self._mean) if kind == "i1" else np.median(self._mean) < 0
        if kind not in ("i1", "i2") or not is_shifted:
            return None
        shift = float(np.iinfo(self.sample.dtype).min)
        self.cautions.assume(
            f"many counts are negative, so {shift:g} is taken to mean no count; give 'dark'"
        )
        return shift

    def _likely_values(self) -> str:
        is_real = self.sample.dtype.kind == "f"
        if not casts_a_shadow(self._mean) or (is_real and is_signed(self._mean)):
            return "line_integrals"
        is_share = is_real and 0.8 < np.percentile(self._mean, 99) < LARGEST_TRANSMISSION
        return "transmission" if is_share else "counts"

    def _doubt_the_shadow(self) -> None:
        if casts_a_shadow(-self._mean):
            text = (
                "the data are smallest at the detector's edges, so they look like line integrals "
                "or a dark-field signal; if so, set values: line_integrals"
            )
            self.cautions.suspect([text], "values")

    def _open_beam(self) -> tuple[float, str]:
        """The brighter edge of the detector, unless the object covers both."""
        from scipy.ndimage import uniform_filter

        self._doubt_the_shadow()
        columns = self._mean.shape[1]
        width = edge_width(columns)
        edges = [
            (row, span)
            for row in self._rows
            for span in (range(width), range(columns - width, columns))
        ]
        regions = [row[:, span.start : span.stop] for row, span in edges]
        levels = [float(each[each != 0].mean()) if each.any() else 0.0 for each in regions]
        level, span = max(levels), edges[int(np.argmax(levels))][1]
        smooth = uniform_filter(np.array(self._rows), (1, max(1, len(self._mean) // 8), 2 * width))
        if level >= smooth.max() - 0.15 * np.ptp(smooth):
            return (level, f"an open beam of {level:.6g} in columns {span.start}:{span.stop}")
        self.cautions.assume(
            "there is no flat field, and neither edge of the detector shows a steady open beam, so "
            "the brightest region stands for it; give 'flat' for true attenuation values"
        )
        return float(smooth.max()), f"the brightest region, {smooth.max():.6g}, as the flat"

    def _background(self, nonnegative: bool, is_guess: bool) -> float:
        """What to take off line integrals: a detector's offset, where no image could explain it."""
        level = min(min(edges_and_middle(row)[:2]) for row in self._rows)
        if slip := counts_caution(self._mean, "if so, set values: counts"):
            self.cautions.suspect(slip, "values")
        elif casts_a_shadow(self._mean) or abs(self._mean.mean()) < 0.02 * self._mean.std():
            if nonnegative:
                self.cautions.assume(
                    "the object is negative in places, yet the image is taken to be nonnegative; "
                    "set nonnegative: false, or values: counts",
                    "nonnegative",
                )
        elif abs(level) > 0.1 * np.ptp(self._mean.mean(axis=0)) > 0:
            if is_guess:
                self.cautions.assume(
                    "the data are taken as line integrals, as a dark-field signal is; set 'values' "
                    "to line_integrals or counts, to be sure"
                )
            if (level < 0 and nonnegative) or (is_guess and self.sample.dtype.kind in "iu"):
                self.done[-1] += f", less the background of {level:.6g} at the detector's edge"
                self.cautions.assume(
                    f"the {level:.6g} at the detector's edge is taken for an offset, and "
                    "subtracted; give 'dark', which may be 0"
                )
                return level
            if level > 0:
                self.cautions.assume(
                    f"the detector's edges read {level:.4g} or more, so the object is taken to be "
                    f"wider than it; for an offset, set dark: {level:.4g}, and for none, dark: 0"
                )
        return 0.0


def _described(level: Field, name: str) -> str:
    if isinstance(level, Frames):
        return f"{level.count} {name}{'s' * (level.count > 1)}"
    if isinstance(level, OpenBeam):
        return f"columns {level.columns.start}:{level.columns.stop} as the {name}"
    return f"a {name} level of {level:.6g}"


def require_every_projection(sample: np.ndarray, numbers: np.ndarray) -> None:
    """A dropped frame is all zero, or not a number, beside neighbours that hold much."""
    sizes = np.abs(np.nan_to_num(sample.astype(np.float32), posinf=0, neginf=0)).mean(axis=(1, 2))
    blank = np.flatnonzero(sizes == 0)
    if len(blank) == len(sizes) and not np.isfinite(sample).any():
        raise InputError("the data hold no finite number; check the file", ("data",))
    if sizes[0] == sizes[-1] == 0:  # the empty margins of a sinogram that is transposed
        return
    if len(blank) and sizes[sizes > 0].min() > 0.1 * np.median(sizes[sizes > 0]):
        raise missing_projections(numbers[blank], "with only zeros or NaN")


def missing_projections(numbers: np.ndarray, sign: str) -> InputError:
    shown = ", ".join(map(str, numbers[:12])) + ", ..." * (len(numbers) > 12)
    return InputError(
        f"{len(numbers)} of the projections {'is' if len(numbers) == 1 else 'are'} missing, "
        f"{sign}; copy the file again, or leave that out with skip: [{shown}]",
        ("data",),
    )

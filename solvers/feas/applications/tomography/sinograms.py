"""From a detector's readings to line integrals, one slice at a time."""

import threading
from dataclasses import dataclass
from typing import Literal

import numpy as np

from feas.applications.tomography.files.stacks import Frames
from feas.limits import require_memory

_SLAB_BYTES = {False: 1 << 23, True: 1 << 27}  # by whether the file is slow to read in part


@dataclass(frozen=True)
class OpenBeam:
    """Columns that see no object, and so stand for a flat field in each projection."""

    columns: range


Mending = Literal["interpolate", "mean"]
Field = Frames | OpenBeam | float


class Slabs:
    """Reads some rows ahead, since a file gives them much faster together than one by one."""

    def __init__(self, frames: Frames, rows: range, group: int) -> None:
        self.frames, self._rows, self._lock = frames, rows, threading.Lock()
        row_bytes = frames.count * frames.columns * frames.stack.dtype.itemsize
        require_memory(8.0 * group * row_bytes, "one slice of this scan")
        affordable = _SLAB_BYTES[frames.stack.is_slow] // (group * row_bytes)
        self._height = group * max(1, affordable // 4 * 4) if rows.step == 1 else group
        self._held: dict[int, np.ndarray] = {}

    def read(self, rows: range) -> np.ndarray:
        if self._rows.step > 1:
            return self.frames.read(slice(rows.start, rows.stop))
        first = rows.start - (rows.start - self._rows.start) % self._height
        with self._lock:
            if first not in self._held:
                self._held = dict(list(self._held.items())[-1:])  # another thread may need the last
                self._held[first] = self.frames.read(
                    slice(first, min(first + self._height, self._rows.stop))
                )
            return self._held[first][:, rows.start - first : rows.stop - first]


def mended(
    values: np.ndarray, bad: np.ndarray, blank: float, how: Mending = "interpolate"
) -> np.ndarray:
    """A sinogram with its bad pixels interpolated along the detector, or else between angles."""
    if bad.all():
        return np.full_like(values, blank)
    if how == "mean":
        return np.where(bad, values[~bad].mean(), values)
    for lines, marks in ((values, bad), (values.T, np.broadcast_to(bad.all(axis=1), bad.T.shape))):
        for line in np.flatnonzero(marks.any(axis=1) & ~marks.all(axis=1)):
            good, lost = np.flatnonzero(~marks[line]), np.flatnonzero(marks[line])
            lines[line, lost] = np.interp(lost, good, lines[line, good])
    return values


def usable_readings(frames: np.ndarray, is_flat: bool) -> np.ndarray:
    """Those of a flat or a dark that enter its mean. A flat's row of zeros is a dropped frame."""
    usable = np.isfinite(frames)
    return usable & frames.any(axis=2, keepdims=True) if is_flat else usable


@dataclass(frozen=True)
class Conversion:
    """-log((readings - dark) / (flat - dark)); or, with no flat, readings - dark."""

    flat: Field | None
    dark: Field
    mending: Mending

    def _level(self, field: Field, rows: range, readings: np.ndarray) -> np.ndarray:
        if isinstance(field, Frames):
            own = slice(rows.start, rows.stop) if field.rows > 1 else slice(None)
            frames = field.read(own)
            usable = usable_readings(frames, field is self.flat)
            return (frames.sum(0, float, where=usable) / usable.sum(0)).astype(np.float32)
        if isinstance(field, OpenBeam):
            region = readings[..., field.columns.start : field.columns.stop]
            usable = np.isfinite(region) & ((region > 0) | (self.flat is None))
            return np.where(usable, region, 0).sum(2, keepdims=True) / usable.sum(
                2, keepdims=True, dtype=np.float32
            )
        return np.array(field, np.float32)

    def sinogram(self, readings: np.ndarray, rows: range, binning: int) -> tuple[np.ndarray, int]:
        """Of the mean of some rows, and the count of pixels that were mended."""
        with np.errstate(all="ignore"):
            values = readings.astype(np.float32, order="C")
            dark = self._level(self.dark, rows, values)
            flat = None if self.flat is None else self._level(self.flat, rows, values)
            values -= dark
            if flat is not None:
                values /= np.where(flat > dark, flat - dark, np.nan)
            bad = ~np.isfinite(values) | ((values <= 0) & (flat is not None))
        total = sum(
            mended(values[:, row], bad[:, row], float(flat is not None), self.mending)
            for row in range(len(rows))
        )
        columns = values.shape[2] // binning
        binned = np.asarray(total)[:, : columns * binning].reshape(-1, columns, binning).mean(
            axis=2
        ) / len(rows)
        return binned if flat is None else -np.log(binned), int(bad.sum())

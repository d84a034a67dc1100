"""A scan's file and settings, checked against each other and turned into sinograms."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from feas.applications.tomography.angles import degrees_of
from feas.applications.tomography.calibration import (
    LARGEST_TRANSMISSION,
    Calibration,
    missing_projections,
    require_every_projection,
)
from feas.applications.tomography.center import find_center
from feas.applications.tomography.files.stacks import AXES, Frames, ScanFile, Stack, sides
from feas.applications.tomography.scan_fields import within
from feas.applications.tomography.scan_settings import ScanSettings
from feas.applications.tomography.sinograms import (
    Conversion,
    Field,
    OpenBeam,
    Slabs,
    usable_readings,
)
from feas.applications.tomography.slips import Cautions, transposed_caution
from feas.errors import InputError

_SAMPLED_SLICES = 3  # read before the run; more would find more faults, and delay its start


@contextlib.contextmanager
def _under(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise (error if error.where else error.within(key)) from None


def _frames_of(file: ScanFile, axes: Sequence[str] | None) -> Frames:
    axes = axes or file.axes or AXES
    if len(file.stack.shape) < 2:
        raise InputError(
            f"{file.stack.name} is one list of numbers; give a row for each angle", ("data",)
        )
    with _under("axes"):
        frames = Frames(
            file.stack, [axis for axis in axes if axis != "row" or len(file.stack.shape) > 2]
        )
    if frames.columns < 2:
        shape = sides(file.stack.shape)
        raise InputError(
            f"{file.stack.name} is {shape}, so the detector has one column; set 'axes'", ("data",)
        )
    return frames


def _field(given: Stack | OpenBeam | float | None, frames: Frames) -> Field | None:
    """A stack like the data's, or one frame. Files in a series each add a frame to the front."""
    if isinstance(given, OpenBeam) and given.columns.stop > frames.columns:
        raise InputError(f"the detector has the columns 0:{frames.columns}; choose among them")
    if not isinstance(given, Stack):
        return given
    frame = [axis for axis in frames.axes if axis != "angle"]
    for axes in (frames.axes, frame, ["angle", *frame], AXES, ["angle", "column"], ["column"]):
        with contextlib.suppress(InputError):
            field = Frames(given, axes)
            if (field.rows, field.columns) == (frames.rows, frames.columns) or (
                axes == ["column"] and field.columns == frames.columns
            ):
                return field
    raise InputError(
        f"{given.name} is {sides(given.shape)}, and a projection is {frames.rows} x "
        f"{frames.columns}; give fields of the same detector"
    )


def _kept_projections(skip: np.ndarray | None, count: int) -> np.ndarray:
    kept = np.setdiff1d(np.arange(count), [] if skip is None else skip)
    if skip is not None and (skip.max() >= count or not len(kept)):
        raise InputError(f"skip some of the projections 0 to {count - 1}", ("skip",))
    return kept


class Measurement:
    """`slices` are the detector's rows for each, and `done` says what was found and done."""

    def __init__(self, settings: ScanSettings) -> None:
        self._settings, file = settings, settings.data
        given = [key for key in settings.model_fields_set if getattr(settings, key) is not None]
        self.cautions = Cautions(given)
        self._frames = frames = _frames_of(file, settings.axes)
        with _under("angles"):
            turn = 360 if settings.beam == "fan" else 180
            degrees = degrees_of(
                settings.angles, settings.angle_unit, file, frames, turn, self.cautions
            )
        self._kept = _kept_projections(settings.skip, frames.count)
        degrees = degrees[self._kept]
        self.done = [
            f"{len(degrees)} projections of {frames.rows} x {frames.columns}, "
            f"from {degrees.min():.4g}° to {degrees.max():.4g}°"
        ]
        if frames.columns // settings.bin < 2:
            raise InputError(f"the detector has only {frames.columns} columns; bin less", ("bin",))
        with _under("rows"):
            rows = within(settings.rows or slice(None), frames.rows, "rows")
        group = min(settings.bin, len(rows)) if rows.step == 1 else 1
        self.slices = [range(row, row + group) for row in rows[: len(rows) - group + 1 : group]]
        self._slabs = Slabs(frames, rows, group)
        self._rows = rows
        self._require_written()
        sample = self._calibrate()
        self.geometry = settings.geometry(degrees, self._center(sample, degrees), frames.columns)

    def _require_written(self) -> None:
        unwritten, name = self._frames.unwritten(self._rows)[self._kept], self._frames.stack.name
        if unwritten.all():
            raise InputError(
                f"the chosen rows of {name} are missing, as they were never written or mapped",
                ("data",),
            )
        if (blank := unwritten.all(axis=1)).any():
            raise missing_projections(self._kept[blank], f"never written or mapped in {name}")
        if unwritten.any():
            self.cautions.assume(
                f"parts of the projections in {name} were never written or mapped, and are taken "
                "as dead pixels; leave them out with 'rows' or 'skip', or set 'dead_pixels'",
                "dead_pixels",
            )

    def _checked(self, key: str, field: Frames) -> Frames | None:
        """A flat or a dark, judged in the chosen rows. None for a dark that was never written."""
        rows = self._rows if field.rows > 1 else range(1)
        name, unwritten = field.stack.name, field.unwritten(rows)
        if unwritten.all():
            missing = f"the {key}s of {name} are missing: none was written or mapped"
            if key == "flat":
                raise InputError(f"{missing}; give 'flat'")
            self.cautions.assume(f"{missing}, so none is subtracted; give 'dark', which may be 0")
            return None
        middle = rows[len(rows) // 2]
        frames = field.read(slice(middle, middle + 1))
        usable = usable_readings(frames, key == "flat").any(axis=(1, 2))
        lacking = (unwritten & ~unwritten.all(axis=0)).any(axis=1) | (~usable & usable.any())
        if lacking.any():
            self.cautions.assume(
                f"{lacking.sum()} of the {field.count} {key}s of {name} are blank or missing, "
                f"wholly or in part, so the others are averaged; give '{key}' without them"
            )
        if field.rows < self._frames.rows:
            self.cautions.assume(
                f"the {key} in {name} has one row, which is taken for each of the detector's "
                f"{self._frames.rows}; give whole frames as '{key}'"
            )
        return field

    def _calibrate(self) -> np.ndarray:
        """From a few rows. Returns the mean of their sinograms, which is itself a sinogram."""
        settings, count = self._settings, min(_SAMPLED_SLICES, len(self.slices))
        middles = (self.slices[(2 * k + 1) * len(self.slices) // (2 * count)] for k in range(count))
        rows = [range(each[len(each) // 2], each[len(each) // 2] + 1) for each in middles]
        readings = [self._frames.read(slice(row.start, row.stop))[self._kept] for row in rows]
        sample, fields = np.concatenate(readings, axis=1), []
        require_every_projection(sample, self._kept)
        # The file's own fields are not for data that have been divided by them already.
        is_share = settings.values == "transmission" and np.nanmedian(sample) < LARGEST_TRANSMISSION
        for key in ("flat", "dark"):
            given = getattr(settings, key)
            if given is None and settings.values != "line_integrals" and not is_share:
                given = getattr(settings.data, key)
            with _under(key):
                field = _field(given, self._frames)
                fields.append(self._checked(key, field) if isinstance(field, Frames) else field)
        calibration = Calibration(sample, self.done, self.cautions)
        flat, dark = calibration.levels(settings.values, fields[0], fields[1], settings.nonnegative)
        self._conversion = Conversion(flat, dark, settings.dead_pixels)
        results = [self._conversion.sinogram(*each, 1) for each in zip(readings, rows, strict=True)]
        sinograms = np.array([sinogram for sinogram, _ in results])
        self.largest, mean = float(np.abs(sinograms).max()), sinograms.mean(axis=0)
        self._report_dead(sum(dead for _, dead in results), sample)
        if flat is not None and not -1 < np.median(mean) < 7:
            side = "above" if np.median(mean) < 0 else "below"
            text = f"the readings are far {side} the flat; check 'flat', and set 'values'"
            self.cautions.suspect([text], "values")
        swap = {"angle": "column", "column": "angle"}
        axes = ", ".join(swap.get(axis, axis) for axis in self._frames.axes)
        self.cautions.suspect(transposed_caution(mean, f"if so, set axes: [{axes}]"), "axes")
        return mean

    def _report_dead(self, count: int, sample: np.ndarray) -> None:
        if (share := count / sample.size) > 0.9:
            raise InputError(
                "nearly all readings or flats are at or below the dark level, or not finite; check "
                "that 'flat' and 'dark' are not swapped, and that 'values' is right"
            )
        if count:
            is_part = len(self.slices) * len(self.slices[0]) > sample.shape[1]
            where = f" in a sample of {sample.shape[1]} of the rows" * is_part
            how = "set to the mean" if self._settings.dead_pixels == "mean" else "interpolated"
            self.done.append(f"{count:,} dead or non-finite pixels{where} {how}")
        if share > 0.05:
            text = (
                f"{share:.0%} of the pixels are dead or not finite, and are filled in; check "
                "'values' and 'dark', or set 'dead_pixels'"
            )
            self.cautions.suspect([text], "dead_pixels")

    def _center(self, sample: np.ndarray, degrees: np.ndarray) -> float:
        """Left out, it is the middle unless the data clearly show otherwise."""
        settings, last = self._settings, sample.shape[1] - 1
        if isinstance(given := settings.center, float):
            if not -0.5 <= given <= last + 0.5:
                raise InputError(f"give the axis's column, from 0 to {last}, or auto", ("center",))
            self.done.append(f"center {given:g}")
            return given
        source = (settings.source_to_detector or 0) / (settings.detector_pixel or 1) or None
        found, middle = find_center(sample, degrees, source), f"center {last / 2:g}, the middle"
        is_clear = found.is_by_symmetry and abs(found.column - last / 2) > 0.25 + 2 * found.doubt
        if found.obstacle:
            cause = f"the data do not fix the rotation axis ({found.obstacle})"
            self.done.append(middle if given else f"{middle}, as {cause}")
            if given:
                self.cautions.assume(f"{cause}, so the middle is used; give 'center'")
        elif given or is_clear:
            self.done.append(f"center {found.column:.2f} (the rotation axis, estimated)")
            return round(found.column, 2)
        else:
            self.done.append(f"{middle} (the estimate is {found.column:.2f})")
        return last / 2

    def sinogram(self, place: int) -> np.ndarray:
        rows = self.slices[place]
        readings = self._slabs.read(rows)[self._kept]
        return self._conversion.sinogram(readings, rows, self._settings.bin)[0]

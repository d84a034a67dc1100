"""The angles of a scan: as given, or as found in its file, checked against its projections."""

import os
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field, ValidationInfo

from feas.applications.tomography.files.sources import read_angles
from feas.applications.tomography.files.stacks import Frames, ScanFile, sides
from feas.applications.tomography.slips import Cautions, looks_like_radians, radians_caution
from feas.errors import InputError
from feas.spec.fields import Count, Number, files_of, vector
from feas.spec.registry import Spec

_KEYS = ("from", "to", "count", "step", "endpoint")


class AngleRange(Spec):
    """Evenly spaced angles, with both ends unless `endpoint` is false."""

    first: Annotated[Number, Field(alias="from")] = 0.0
    to: Number | None = None
    count: Count | None = None
    step: Number | None = None
    endpoint: bool = True

    def values(self, projections: int) -> np.ndarray:
        count = self.count or projections
        if count > 1e7 or self.step == 0 or (self.to is None and self.step is None):
            raise InputError("give angles as {from: 0, to: 180, count: 181}, or with a 'step'")
        if self.to is None:
            return self.first + (self.step or 0) * np.arange(count)
        if self.step is not None:
            steps = abs((self.to - self.first) / self.step)
            if abs(steps - round(steps)) > 0.01 or steps > 1e7 or self.count:
                raise InputError("give a 'count', or a 'step' that divides the range")
            count = round(steps) + self.endpoint
        return np.linspace(self.first, self.to, count, endpoint=self.endpoint)


def in_data_file(given: Any, info: ValidationInfo) -> Any:
    """A `variable` with no `file` is in that of the data."""
    if isinstance(given, Mapping) and "variable" in given and "file" not in given:
        if "data" not in info.data:
            raise InputError("this variable is in the file of 'data', which must be right first")
        return {**given, "file": info.data["data"].stack.name}
    return given


def given_angles(given: Any, info: ValidationInfo) -> np.ndarray | AngleRange:
    if isinstance(given, AngleRange) or (isinstance(given, Mapping) and given.keys() & _KEYS):
        return AngleRange.model_validate(given)
    if isinstance(given, Mapping | os.PathLike) or (isinstance(given, str) and not given.isdigit()):
        given = read_angles(files_of(info), in_data_file(given, info))
    return vector(given, info)


def _require_one_each(count: int, file: ScanFile, frames: Frames, source: str) -> None:
    if count == frames.count:
        return
    shape = [side for side in file.stack.shape if side > 1]
    cause = file.gap or "a projection is missing, or these are the angles of another scan"
    if count < frames.count and not file.gap:
        cause = "give one angle for each"
    if count in shape:
        axes = ["row", "column"][3 - len(shape) :]
        axes.insert(shape.index(count), "angle")
        cause = f"if the data are transposed, set axes: [{', '.join(axes)}]"
    raise InputError(
        f"{source} {count} angles for the {frames.count} projections of {file.stack.name} "
        f"({sides(file.stack.shape)}); {cause}"
    )


def _unit_in(angles: np.ndarray, stated: str | None, cautions: Cautions) -> str:
    """Of a file's own angles. Half a turn or a whole one in radians leaves no doubt."""
    if stated in ("degrees", "radians"):
        return stated
    unit = "radians" if looks_like_radians(angles) else "degrees"
    half_turns = np.ptp(angles) / np.pi
    if stated or (unit == "radians" and not (0.9 < half_turns < 1.1 or half_turns > 1.8)):
        cautions.assume(
            f"the file's angles, from {angles.min():.4g} to {angles.max():.4g}, have "
            f"{f'the unknown unit {stated!r}' if stated else 'no unit'} and are taken as {unit}; "
            "set 'angle_unit'"
        )
    return unit


def degrees_of(
    given: np.ndarray | AngleRange | None,
    unit: str | None,
    file: ScanFile,
    frames: Frames,
    turn: float,
    cautions: Cautions,
) -> np.ndarray:
    """A number alone spreads that many angles over a `turn`."""
    is_counted = given is not None
    if given is None and file.angles is None and file.kind == "Data Exchange":
        given, unit = AngleRange(to=180), "degrees"
        cautions.assume("the file has no theta, so 0° to 180° is assumed; give 'angles' to be sure")
    if isinstance(given, AngleRange):
        angles, is_counted = (
            given.values(frames.count),
            bool(given.count or (given.step and given.to is not None)),
        )
    elif given is not None and given.ndim == 0:
        if given != int(given) or not 1 <= given <= 1e7:
            raise InputError("give the number of angles, a list, a file, or {from:, to:, count:}")
        angles, unit = np.arange(int(given)) * turn / given, "degrees"
    elif given is not None:
        angles = given
    elif file.angles is not None:
        angles, unit = file.angles, unit or _unit_in(file.angles, file.angle_unit, cautions)
    else:
        raise InputError(
            f"{file.stack.name} does not give its angles; add 'angles': a list, a file, or "
            f"{{from: 0, to: 180, count: {frames.count}}}"
        )
    _require_one_each(len(angles), file, frames, "the file gives" if given is None else "there are")
    if not np.isfinite(angles).all() or (len(angles) > 1 and not np.ptp(angles)):
        raise InputError("the angles are all alike, or not all finite; give the true 'angles'")
    if file.gap and not is_counted and given is not None:
        raise InputError(f"{file.gap}; restore it, or list the angles of the frames that are there")
    if file.gap and len(angles) > 1 and np.ptp(np.diff(angles)) < 0.5 * abs(angles[1] - angles[0]):
        is_listed = isinstance(given, np.ndarray) and given.ndim > 0
        text = (
            f"{file.gap}, yet the angles are evenly spaced; check them, and list them as 'angles'"
        )
        settled_by = ["angles"] if is_listed else []
        cautions.suspect([text], *settled_by)
    if unit == "radians" and np.ptp(angles) > 40 and np.abs(angles).max() <= 720:
        text = (
            f"the angles are taken as radians, but reach {np.abs(angles).max():g}, so they look "
            "like degrees; set angle_unit: degrees"
        )
        cautions.suspect([text], "angle_unit")
    if unit is None or (given is None and unit == "degrees"):
        cautions.suspect(radians_caution(angles, "if so, set angle_unit: radians"), "angle_unit")
    return np.degrees(angles) if unit == "radians" else angles

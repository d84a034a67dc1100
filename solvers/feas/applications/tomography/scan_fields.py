"""The types of the `scan` model's keys."""

import os
import re
from collections.abc import Mapping
from typing import Annotated, Any, get_args

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from feas.applications.tomography.angles import AngleRange, given_angles, in_data_file
from feas.applications.tomography.demonstration import demonstration
from feas.applications.tomography.files.sources import open_scan
from feas.applications.tomography.files.stacks import AXES, Reading, ScanFile, Stack, in_memory
from feas.applications.tomography.phantoms import PhantomName
from feas.applications.tomography.sinograms import OpenBeam
from feas.errors import InputError, suggestion
from feas.readers.names import normal_name
from feas.spec.fields import files_of, number, whole_number


def _is_named(given: Any) -> bool:
    first = given[0] if isinstance(given, list | tuple) and given else given
    return isinstance(first, str | os.PathLike | Mapping)


def _array(given: Any) -> Stack:
    """A NumPy array or memory map, or an open HDF5 dataset, is read only in part."""
    try:
        array = (
            given if hasattr(given, "dtype") and hasattr(given, "shape") else np.array(given, float)
        )
    except (TypeError, ValueError):
        raise InputError("expected the name of a file, or rows of numbers of one length") from None
    return in_memory("the array", array)


def _reading(info: ValidationInfo, is_field: bool = False) -> Reading:
    """Flats and darks are read in the channel of the data."""
    reading = Reading(is_field, info.data.get("channel"), info.data.get("axes") is not None)
    if data := info.data.get("data"):
        return reading._replace(channel=data.channel, channels=data.channels)
    return reading


def _data(given: Any, info: ValidationInfo) -> ScanFile:
    if isinstance(given, ScanFile):
        return given
    if isinstance(given, Mapping) and list(given) == ["phantom"]:
        if (name := normal_name(given["phantom"])) not in get_args(PhantomName):
            raise InputError(
                f"there is no such phantom; {suggestion(str(name), get_args(PhantomName))}"
            )
        return demonstration(name)
    if _is_named(given):
        return open_scan(files_of(info), given, _reading(info))
    if info.data.get("channel") is not None:
        raise InputError("an array has no channels; leave 'channel' out")
    return ScanFile(_array(given), "NumPy")


def span(given: Any) -> slice:
    """`first:end` or `first:end:step`, from 0 and with the end left out; or one number."""
    if isinstance(given, slice | range):
        return slice(given.start, given.stop, given.step)
    text = (
        ":".join(map(str, given))
        if isinstance(given, list | tuple) and len(given) == 2
        else str(given)
    )
    if text.strip().isdigit():
        return slice(int(text), int(text) + 1)
    if normal_name(text) == "all":
        return slice(None)
    if not (parts := re.fullmatch(r"\s*(\d*)\s*:\s*(\d*)\s*(?::\s*([1-9]\d*)\s*)?", text)):
        raise InputError('give "first:end", from 0 and with the end left out, or one number')
    return slice(*(int(part) if part else None for part in parts.groups()))


def within(wanted: slice, count: int, what: str) -> range:
    chosen = range(
        wanted.start or 0, count if wanted.stop is None else wanted.stop, wanted.step or 1
    )
    if not 0 <= chosen.start < chosen.stop <= count:
        raise InputError(
            f"{chosen.start}:{chosen.stop} is not a range within the {what} 0:{count}, whose "
            "end is left out"
        )
    return chosen


def _level(given: Any, info: ValidationInfo) -> Stack | OpenBeam | float:
    if isinstance(given, Stack | OpenBeam):
        return given
    if isinstance(given, Mapping) and list(given) == ["columns"]:
        columns = span(given["columns"])
        if columns.stop is None or columns.stop <= (columns.start or 0):
            raise InputError('give the columns as "first:end", such as "0:30"', ("columns",))
        return OpenBeam(range(columns.start or 0, columns.stop))
    if isinstance(given, int | float | np.number) or (
        isinstance(given, str) and re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", given)
    ):
        return number(given)
    if _is_named(given):
        return open_scan(files_of(info), in_data_file(given, info), _reading(info, True)).stack
    return _array(given)


def _axes(given: Any) -> tuple[str, ...]:
    names = (
        tuple(str(normal_name(each)).removesuffix("s") for each in given)
        if isinstance(given, list | tuple)
        else ()
    )
    if sorted(names) not in (sorted(AXES), ["angle", "column"]):
        raise InputError("list angle, row and column in the order of the array's axes")
    return names


def _size(given: Any) -> tuple[int, int]:
    sides = list(map(whole_number, given if isinstance(given, list | tuple) else [given] * 2))
    if len(sides) != 2 or min(sides) < 1 or sides[0] * sides[1] >= 2**31:
        raise InputError("give the image's side in pixels, or [height, width]")
    return sides[0], sides[1]


def _by(validate: Any) -> PlainValidator:
    return PlainValidator(validate, json_schema_input_type=Any)


Data = Annotated[ScanFile, _by(_data)]
Level = Annotated[Stack | OpenBeam | float, _by(_level)]
Angles = Annotated[np.ndarray | AngleRange, _by(given_angles)]
Axes = Annotated[tuple[str, ...], _by(_axes)]
Span = Annotated[slice, _by(span)]
Size = Annotated[tuple[int, int], _by(_size)]

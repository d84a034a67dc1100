"""Which channel, time, plane and series each page of a TIFF file belongs to."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from feas.errors import InputError

_KEYS = {"C": "channel", "T": "time", "Z": "plane"}
_PLURALS = {"series": "series", "channel": "channels", "time": "times", "plane": "planes"}

Position = dict[str, int]  # a page's place on each axis


class PageChoice(NamedTuple):
    """The reading options of a picture, besides `page`."""

    channel: int | None = None
    time: int | None = None
    plane: int | None = None
    series: int | None = None
    levels: str | None = None


def counted(count: int, key: str) -> str:
    return f"{count} {_PLURALS.get(key, f'places on its axis {key}') if count > 1 else key}"


def require_within(key: str, place: int | None, count: int) -> None:
    if place is not None and place >= count:
        raise InputError(f"it has no {key} {place}; it has {counted(count, key)}, counted from 0")


def _grid(axes: str, sides: Any, series: int = 0) -> Iterator[Position]:
    """With the last axis running fastest."""
    keys = [_KEYS.get(axis, str(place)) for place, axis in enumerate(axes)]
    for index in np.ndindex(*sides):
        yield {"series": series, **dict(zip(keys, index, strict=True))}


def _imagej(notes: dict[str, Any]) -> list[Position]:
    sides = {"T": "frames", "Z": "slices", "C": "channels"}
    axes = str(notes.get("order", "czt")).upper()[::-1]
    if not notes.keys() & sides.values():
        return list(_grid("Z", [int(notes.get("images", 1))]))
    return list(_grid(axes, [int(notes.get(sides[axis], 1)) for axis in axes]))


def _ome(description: str, file_name: str) -> list[Position]:
    """tifffile's own series would open every other file of a set, for each file of it."""
    root, pages = ElementTree.fromstring(description), {}
    for series, pixels in enumerate(root.iterfind("{*}Image/{*}Pixels")):
        axes, first_channel = pixels.attrib["DimensionOrder"][:1:-1], pixels.find("{*}Channel")
        samples = 1 if first_channel is None else int(first_channel.get("SamplesPerPixel", 1))
        sides = [int(pixels.attrib[f"Size{a}"]) // (samples if a == "C" else 1) for a in axes]
        for run in pixels.iterfind("{*}TiffData"):
            home = run.find("{*}UUID")
            if home is not None and not (
                home.text == root.get("UUID") or home.get("FileName") == file_name
            ):
                continue
            first = np.ravel_multi_index([int(run.get(f"First{a}", 0)) for a in axes], sides)
            count = int(run.get("PlaneCount", 1 if "IFD" in run.attrib else 0))
            for step in range(count or math.prod(sides) - first):
                index = map(int, np.unravel_index(first + step, sides))
                position = dict(zip((_KEYS[axis] for axis in axes), index, strict=True))
                pages[int(run.get("IFD", 0)) + step] = {"series": series, **position}
    return [pages[number] for number in range(len(pages))]


def _by_tifffile(file: Any) -> Iterator[Position]:
    for number, series in enumerate(file.series):
        if not series.keyframe.is_reduced:
            pages = series.size // series.keyframe.size
            ends = range(series.ndim + 1)
            end = next(end for end in ends if math.prod(series.shape[:end]) == pages)
            yield from _grid(series.axes[:end], series.shape[:end], number)


def page_positions(file: Any) -> list[Position]:
    """By the file's own notes; none if it has none, or none that make sense."""
    try:
        if file.is_ome and (positions := _ome(file.ome_metadata, file.filename)):
            return positions
        if file.is_imagej:
            return _imagej(file.imagej_metadata)
        if file.is_shaped or file.is_lsm or file.is_fluoview or file.is_scanimage:
            return list(_by_tifffile(file))
    except (ValueError, LookupError, RuntimeError, ElementTree.ParseError):
        pass
    return []


def axis_lengths(positions: list[Position]) -> dict[str, int]:
    """Of the axes along which these pages differ. Series of one page each are plain frames."""
    keys = dict.fromkeys(key for position in positions for key in position)
    lengths = {key: len({position.get(key, 0) for position in positions}) for key in keys}
    if lengths.get("series") == len(positions):
        return {}
    return {key: length for key, length in lengths.items() if length > 1}

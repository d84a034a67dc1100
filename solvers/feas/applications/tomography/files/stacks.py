"""Arrays of frames that stay in their files, and what a file says of its scan."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from feas.errors import InputError
from feas.readers.files import naming
from feas.readers.hdf5.gaps import Gaps
from feas.readers.matrices import working_type

AXES = ("angle", "row", "column")
_MAPPED_BYTES = 1 << 24  # of a file at a time, since mapped pages count as memory in use

Index = tuple[slice, ...]


@dataclass(frozen=True)
class Stack:
    """An array in the order of its file. `read` takes a slice for each axis."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[Index], np.ndarray]
    is_slow: bool = False  # whether a few rows cost nearly as much as many
    gaps: Gaps | None = None  # entries that the file lacks, which are read as NaN
    chosen: np.ndarray | None = None  # places on the first axis, if not all belong to it

    def __post_init__(self) -> None:
        working_type(self.dtype, False)
        if 0 in self.shape or sum(side > 1 for side in self.shape) > 3:
            raise InputError(f"its array is {sides(self.shape)}; a scan has two or three axes")

    def only(self, chosen: np.ndarray) -> "Stack":
        return replace(self, shape=(len(chosen), *self.shape[1:]), chosen=chosen)

    def transposed(self, order: Sequence[int]) -> "Stack":
        """Axis k of the result is axis `order[k]` of this one."""
        if list(order) == sorted(order):
            return self

        def read(index: Index) -> np.ndarray:
            return self.read(tuple(index[axis] for axis in np.argsort(order))).transpose(order)

        shape, gaps = tuple(self.shape[axis] for axis in order), self.gaps
        return replace(self, shape=shape, read=read, gaps=gaps and gaps.transposed(order))

    def flipped(self, axis: int) -> "Stack":
        def read(index: Index) -> np.ndarray:
            side = self.shape[axis]
            first, end, _ = index[axis].indices(side)
            mirrored = (*index[:axis], slice(side - end, side - first), *index[axis + 1 :])
            return np.flip(self.read(mirrored), axis)

        return replace(self, read=read)

    def squeezed(self) -> "Stack":
        """A stack of one frame is that frame."""
        if self.shape[0] > 1:
            return self
        return replace(self, shape=self.shape[1:], read=lambda at: self.read((slice(1), *at))[0])

    def take(self, index: Index) -> np.ndarray:
        with naming(self.name):
            if self.chosen is None:
                return self.read(index)
            wanted = self.chosen[index[0]]
            runs = np.split(wanted, np.flatnonzero(np.diff(wanted) != 1) + 1)
            spans = (slice(int(run[0]), int(run[-1]) + 1) for run in runs)
            return np.concatenate([self.read((span, *index[1:])) for span in spans])


def in_memory(name: str, array: np.ndarray) -> Stack:
    return Stack(name, array.shape, array.dtype, array.__getitem__)


def read_part(
    path: Path, dtype: np.dtype, start: int, shape: tuple[int, ...], index: Index
) -> np.ndarray:
    """Part of a plain array in C order. Mapped pages count as memory, so it goes in pieces."""
    frames, size = range(shape[0])[index[0]], math.prod(shape[1:]) * dtype.itemsize
    step, pieces = max(1, _MAPPED_BYTES // size), []
    for first in range(frames.start, frames.stop, step):
        some = (min(step, frames.stop - first), *shape[1:])
        pieces.append(
            np.array(np.memmap(path, dtype, "r", start + first * size, some)[:, *index[1:]])
        )
    return np.concatenate(pieces)


def sides(shape: Sequence[int]) -> str:
    return " x ".join(map(str, shape)) or "one number"


class Frames:
    """A stack as (angle, row, column). An axis that `axes` leaves out has length 1."""

    def __init__(self, stack: Stack, axes: Sequence[str]) -> None:
        self.stack, self.axes = stack, list(axes)
        spare = [place for place, side in enumerate(stack.shape) if side == 1]
        spare = spare[: max(0, len(stack.shape) - len(axes))]
        self._places = [place for place in range(len(stack.shape)) if place not in spare]
        if len(self._places) != len(axes):
            raise InputError(f"{stack.name} is {sides(stack.shape)}, not [{', '.join(axes)}]")
        lengths = {axis: stack.shape[place] for axis, place in zip(axes, self._places, strict=True)}
        self.count, self.rows, self.columns = (lengths.get(axis, 1) for axis in AXES)

    def read(self, rows: slice) -> np.ndarray:
        index = [slice(None)] * len(self.stack.shape)
        if "row" in self.axes:
            index[self._places[self.axes.index("row")]] = rows
        return self._arranged(np.asarray(self.stack.take(tuple(index))))

    def unwritten(self, rows: range) -> np.ndarray:
        """For each frame, whether the file lacks each of some patches that make up these rows."""
        if (gaps := self.stack.gaps) is None:
            return np.zeros((self.count, 1), bool)
        places = [np.arange(side) for side in self.stack.shape]
        if self.stack.chosen is not None:
            places[0] = self.stack.chosen
        for axis, place in zip(self.axes, self._places, strict=True):
            if axis != "angle":
                along = places[place][list(rows)] if axis == "row" else places[place]
                places[place] = along[np.unique(gaps.boxes(place, along), return_index=True)[1]]
        return self._arranged(gaps.at(places)).reshape(self.count, -1)

    def _arranged(self, values: np.ndarray) -> np.ndarray:
        axes = self.axes
        absent = [axis for axis in AXES if axis not in axes]
        values = values.reshape([values.shape[place] for place in self._places] + [1] * len(absent))
        return values.transpose([(axes + absent).index(axis) for axis in AXES])


class Reading(NamedTuple):
    """What the scan as a whole asks of each of its files."""

    is_field: bool = False  # a flat or a dark, which need not have channels
    channel: int | None = None
    as_stored: bool = False  # whether the scan's `axes` replace what a file says of its own
    channels: int = 1  # how many the data have; a flat with as many has them too


@dataclass(frozen=True)
class ScanFile:
    """The projections, and whatever came with them."""

    stack: Stack
    kind: str
    flat: Stack | None = None
    dark: Stack | None = None
    angles: np.ndarray | None = None
    angle_unit: str | None = None  # degrees or radians, if the file says
    axes: tuple[str, ...] | None = None
    pixel: tuple[float, str] | None = None  # the detector's, and its unit
    gap: str = ""  # a sign that frames are missing, such as in the numbering of the files
    channel: int | None = None  # the one that was chosen
    channels: int = 1

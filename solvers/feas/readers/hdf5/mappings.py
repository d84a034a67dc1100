"""Which entries of a source go where in a virtual dataset."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from feas.errors import InputError
from feas.readers.hdf5.gaps import Gaps, Piece, Places, common_places

Selection = list[list[np.ndarray]]  # nearly always one set of places


class Contents(NamedTuple):
    """A dataset's `gaps`, and a way to `take` the entries at some places.

    A dataset is `assembled` by `take` where HDF5 would fail: it looks for raw files in the working
    folder, and gives the fill value for any of the `sources` that it has no handle left to open.
    """

    gaps: Gaps | None
    take: Callable[[Places], np.ndarray]
    assembled: bool = False
    sources: int = 1


class Mapping(NamedTuple):
    """The entries at the `targets` are those at the `origins` in the `source`."""

    targets: Selection
    origins: Selection
    source: Contents

    def is_regular(self) -> bool:
        return len(self.targets) == len(self.origins) == 1

    def _source_axes(self) -> list[int | None] | None:
        """The source's axis for each long axis of the target; None if the shape changes."""
        if not self.is_regular():
            return None
        (places,), (origins,) = self.targets, self.origins
        long = [axis for axis, along in enumerate(origins) if len(along) > 1]
        if [len(origins[axis]) for axis in long] != [len(each) for each in places if len(each) > 1]:
            return None
        return [long.pop(0) if len(along) > 1 else None for along in places]

    def pieces(self) -> list[Piece]:
        """Where a part with gaps changes its shape, all that it fills counts as a gap."""
        gaps = self.source.gaps
        if not gaps or not any(gaps.among(origins).any() for origins in self.origins):
            return list(map(Piece, self.targets))
        if (axes := self._source_axes()) is None:
            return []
        origins = self.origins[0]
        firsts = [np.unique(gaps.boxes(*each), return_index=True)[1] for each in enumerate(origins)]
        starts = [np.zeros(1, int) if axis is None else firsts[axis] for axis in axes]
        empty = gaps.among(origins).reshape([len(each) for each in starts])
        return [Piece(self.targets[0], Gaps(starts, empty))]

    def fill(self, values: np.ndarray, places: Places) -> None:
        """Put its share into the `values` of the virtual dataset at some places."""
        if not self.is_regular():
            raise InputError("one of its mappings is irregular; save it as one dataset")
        (targets,), origins = self.targets, list(self.origins[0])
        _, outer, inner = zip(*map(common_places, places, targets), strict=True)
        if not all(map(len, inner)):
            return
        if (axes := self._source_axes()) is None:
            share = self.source.take(origins).reshape(list(map(len, targets)))[np.ix_(*inner)]
        else:
            for axis, wanted in zip(axes, inner, strict=True):
                if axis is not None:
                    origins[axis] = origins[axis][wanted]
            share = self.source.take(origins).reshape(list(map(len, inner)))
        values[np.ix_(*outer)] = share


def endless_axis(space: Any) -> int | None:
    import h5py

    if space.get_select_type() != h5py.h5s.SEL_HYPERSLABS or not space.is_regular_hyperslab():
        return None
    pairs = zip(*space.get_regular_hyperslab()[2:], strict=True)
    return next((axis for axis, pair in enumerate(pairs) if h5py.h5s.UNLIMITED in pair), None)


def selected(space: Any, shape: tuple[int, ...], number: int | None = None) -> Selection:
    """The places of a selection within a shape; with a `number`, of that one of endless blocks."""
    import h5py

    if space.get_select_type() == h5py.h5s.SEL_NONE:
        return []
    if space.get_select_type() == h5py.h5s.SEL_ALL:
        return [list(map(np.arange, shape))]
    if len(space.shape) != len(shape):
        return []
    if not space.is_regular_hyperslab():
        blocks = [
            list(map(np.arange, first, np.minimum(last + 1, shape)))
            for first, last in space.get_select_hyper_blocklist().astype(int)
        ]
        merged = [np.unique(np.concatenate(along)) for along in zip(*blocks, strict=True)]
        return [merged] if size_of([merged]) == size_of(blocks) else blocks
    places = []
    for side, start, stride, count, block in zip(
        shape, *space.get_regular_hyperslab(), strict=True
    ):
        if count == h5py.h5s.UNLIMITED and number is not None:
            start, count = start + number * stride, 1
        firsts = np.arange(start, min(side, start + count * stride), stride)
        along = (firsts[:, None] + np.arange(min(block, side))).ravel()
        places.append(along[along < side])
    return [places]


def size_of(selection: Selection) -> int:
    return sum(math.prod(map(len, places)) for places in selection)

"""The entries of an array for which its file holds no data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

Places = Sequence[np.ndarray]  # rising indices for each axis, taken in every combination


@dataclass(frozen=True)
class Gaps:
    """A grid of boxes, which begin at `starts` along each axis and are `empty` or not."""

    starts: Places
    empty: np.ndarray

    def boxes(self, axis: int, places: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.starts[axis], places, "right") - 1

    def at(self, places: Places) -> np.ndarray:
        """Whether each of these entries has no data."""
        return self.empty[np.ix_(*(self.boxes(*each) for each in enumerate(places)))]

    def among(self, places: Places) -> np.ndarray:
        """As `at`, with each box that is met only once."""
        return self.empty[np.ix_(*(np.unique(self.boxes(*each)) for each in enumerate(places)))]

    def transposed(self, order: Sequence[int]) -> "Gaps":
        return Gaps([self.starts[axis] for axis in order], self.empty.transpose(order))


class Piece(NamedTuple):
    """The entries at `places` have data, but for any `gaps`, which count within the piece."""

    places: Places
    gaps: Gaps | None = None


def places_in(shape: tuple[int, ...], index: tuple[slice, ...]) -> Places:
    """Those that a slice for each axis chooses; with no slices, all."""
    slices = index or [slice(None)] * len(shape)
    return [np.arange(side)[each] for side, each in zip(shape, slices, strict=True)]


def common_places(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, ...]:
    """The indices that are in both, and their positions in each."""
    return np.intersect1d(first, second, assume_unique=True, return_indices=True)


def gaps_between(shape: tuple[int, ...], pieces: list[Piece]) -> Gaps | None:
    """Those of an array that is put together from pieces, of which later ones lie on top."""
    if not shape:
        return None if pieces else Gaps([], np.array(True))
    starts = []
    for axis, side in enumerate(shape):
        is_start = np.zeros(side + 1, bool)
        is_start[0] = True
        for places, gaps in pieces:
            along = places[axis]
            breaks = np.diff(along) != 1
            is_start[along[np.r_[True, breaks]]] = is_start[along[np.r_[breaks, True]] + 1] = True
            if gaps:
                is_start[along[gaps.starts[axis]]] = True
        starts.append(np.flatnonzero(is_start[:side]))
    empty = np.ones([len(each) for each in starts], bool)
    for places, gaps in pieces:
        _, boxes, within = zip(*map(common_places, starts, places), strict=True)
        empty[np.ix_(*boxes)] = gaps.at(within) if gaps else False
    return Gaps(starts, empty) if empty.any() else None

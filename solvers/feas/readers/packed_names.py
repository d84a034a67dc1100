"""Many names in one block of bytes. As strings, each would take some sixty bytes more."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

_BATCH = 1 << 16  # names that are unpacked at a time


class PackedNames(Sequence[str]):
    """Name k is `content[starts[k]:starts[k + 1]]`, in UTF-8. Only the `chosen` ones count."""

    def __init__(
        self, content: np.ndarray, starts: np.ndarray, chosen: np.ndarray | None = None
    ) -> None:
        self._content, self._starts, self._chosen = content, starts, chosen

    def __len__(self) -> int:
        return len(self._starts) - 1 if self._chosen is None else len(self._chosen)

    def __getitem__(self, place: Any) -> Any:
        places = range(len(self))[place]
        if isinstance(places, int):
            return self._unpacked(range(places, places + 1))[0]
        return self._unpacked(places)

    def _unpacked(self, places: range) -> list[str]:
        numbers = np.arange(places.start, places.stop, places.step)
        if self._chosen is not None:
            numbers = self._chosen[numbers]
        spans = zip(self._starts[numbers].tolist(), self._starts[numbers + 1].tolist(), strict=True)
        content = self._content.data
        return [str(content[start:end], "utf-8") for start, end in spans]

    def __iter__(self) -> Iterator[str]:
        batches = (self[first : first + _BATCH] for first in range(0, len(self), _BATCH))
        return itertools.chain.from_iterable(batches)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, list | PackedNames):
            return NotImplemented
        return self is other or (len(self) == len(other) and all(map(str.__eq__, self, other)))

    __hash__ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        return f"<{len(self):,} names>"

    def at(self, places: np.ndarray) -> "PackedNames":
        chosen = places if self._chosen is None else self._chosen[places]
        return PackedNames(self._content, self._starts, chosen.astype(np.int32, copy=False))


def names_at(names: Sequence[str], places: np.ndarray) -> Sequence[str]:
    """Packed names stay packed."""
    return names.at(places) if isinstance(names, PackedNames) else [names[k] for k in places]

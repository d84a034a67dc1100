"""A dose matrix with its structures, whatever they were read from."""

import difflib
import itertools
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np

from feas.applications.radiotherapy.files.treatment_cases import Grid
from feas.doubt import Doubt
from feas.errors import InputError
from feas.operators.matrices import entry_count
from feas.readers.matrices import AnyMatrix, row_range


@dataclass(frozen=True, eq=False)
class Anatomy:
    """`rows` index the matrix. If it holds only some of the user's `voxel_count` voxels, `kept`
    lists them, from 0, and `dose_elsewhere` gives the whole dose unless the others get none."""

    matrix: AnyMatrix
    rows: dict[str, np.ndarray]
    first_index: int = 0
    voxel_volume: float | None = None
    grid: Grid | None = None
    kept: np.ndarray | None = None
    voxel_count: int = 0
    dose_elsewhere: Callable[[np.ndarray], np.ndarray] | None = None
    empty: dict[str, str] = field(default_factory=dict)  # why each of these has no rows
    notes: list[str] = field(default_factory=list)
    dose_note: str = ""  # the one of the notes that says over how many fractions the doses are
    # How many of a structure's CT voxels the dose grid misses, and how many it has.
    outside: dict[str, tuple[int, int]] = field(default_factory=dict)
    doubts: dict[str, Doubt] = field(default_factory=dict)  # by the key that settles each
    _last: list[np.ndarray] = field(default_factory=list, init=False)

    def voxels(self, structure: str) -> np.ndarray:
        rows = self.rows[structure]
        return rows if self.kept is None else self.kept[rows]

    def numbers(self, structure: str) -> np.ndarray:
        """Its voxels, as the user counts them."""
        return self.voxels(structure) + self.first_index

    def dose(self, intensities: np.ndarray) -> np.ndarray:
        """In each row. A few rows at a time, or SciPy would copy single precision to double."""
        count = self.matrix.shape[0]
        ends = np.unique(np.linspace(0, count, 2 + entry_count(self.matrix) // 2**22, dtype=int))
        spans = itertools.pairwise(ends.tolist())
        return np.concatenate([row_range(self.matrix, *span) @ intensities for span in spans])

    def whole_dose(self, intensities: np.ndarray) -> np.ndarray:
        """In each of the user's voxels. The last is remembered, since it may cost a reading."""
        if self.kept is None:
            return self.dose(intensities)
        if (last := self._last[:]) and np.array_equal(last[0], intensities):
            return last[1]
        elsewhere = self.dose_elsewhere
        dose = elsewhere(intensities) if elsewhere else np.zeros(self.voxel_count)
        dose[self.kept] = self.dose(intensities)
        self._last[:] = intensities.copy(), dose
        return dose


def structure_named(name: str, known: Collection[str]) -> str:
    """Case and separators are forgiven, where that leaves no doubt."""

    def plain(text: str) -> str:
        letters = unicodedata.normalize("NFC", text).casefold()
        return "".join(letter for letter in letters if letter not in " _-")

    alike = [name] if name in known else [each for each in known if plain(each) == plain(name)]
    if len(alike) == 1:
        return alike[0]
    by_plain = {plain(each): each for each in known}
    close = difflib.get_close_matches(plain(name), by_plain, n=1)
    hint = f" did you mean '{by_plain[close[0]]}'?" if close else ""
    held = f"{'The' if hint else 'the'} structures are {', '.join(known)}"
    raise InputError(f"there is no structure '{name}';{hint} {held}", ("prescription", name))

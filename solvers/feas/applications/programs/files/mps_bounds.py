"""The bounds that the sections RHS, RANGES and BOUNDS of an MPS file set."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from feas.applications.programs.files.draft import Draft
from feas.applications.programs.files.ledger import Ledger
from feas.applications.programs.files.linear import INFINITE
from feas.applications.programs.files.writers import OR_TOOLS, UNKNOWN
from feas.readers.records import at_line

# The lower and the upper bound that each type sets; `...` is the value on the line.
BOUND_TYPES = {
    "LO": (..., None), "LI": (..., None), "UP": (None, ...), "UI": (None, ...), "FX": (..., ...),
    "MI": (-math.inf, None), "PL": (None, math.inf), "FR": (-math.inf, math.inf), "BV": (0.0, 1.0),
}  # fmt: skip
KINDS = {name: kind for kind, name in enumerate(BOUND_TYPES)}

_IS_SET = np.array([[side is not None for side in sides] for sides in BOUND_TYPES.values()])
_OWN_VALUES = np.array(
    [[math.nan if side in (None, ...) else side for side in each] for each in BOUND_TYPES.values()]
)
_IS_INTEGER = np.array([name in ("LI", "UI", "BV") for name in BOUND_TYPES])
_BATCH = 1 << 15  # settings that are applied at a time, so that the work takes little memory


class Settings(NamedTuple):
    targets: np.ndarray  # rows or variables
    kinds: np.ndarray  # of bounds; 0 for a row
    values: np.ndarray
    lines: np.ndarray

    def only(self, chosen: np.ndarray | slice) -> "Settings":
        return Settings(*(field[chosen] for field in self))


class Vectors:
    """The named vectors of one section."""

    def __init__(self, keyword: str) -> None:
        self._keyword, self._settings = keyword, Ledger("iibdi")
        self.numbers: dict[str, int] = {}
        self.latest: str | None = None

    def __len__(self) -> int:
        self._settings.settle()
        return len(self._settings)

    def add(self, name: str, target: int, kind: int, value: float, line: int) -> None:
        self.latest = name
        vector = self.numbers.setdefault(name, len(self.numbers))
        self._settings.add((vector, target, kind, value, line))

    def extend(self, *settings: np.ndarray) -> None:
        """Further settings of the latest vector."""
        if self.latest is not None:
            self._settings.extend(np.full(len(settings[0]), self.numbers[self.latest]), *settings)

    def in_force(
        self, draft: Draft, identify: Callable[[np.ndarray], None] | None = None
    ) -> Settings:
        """Vectors that set the same thing are alternatives, of which the format takes the first.

        Under BOUNDS, `identify` first changes the targets so that each variable has one number.
        """
        vectors, *fields = self._settings.take()
        settings = Settings(*fields)
        if identify:
            identify(settings.targets)
            draft.has_integers |= bool(_IS_INTEGER[settings.kinds].any())
        if len(self.numbers) < 2:
            return settings
        overlap = any(
            _overlap(settings.targets[chosen], vectors[chosen])
            for chosen in _IS_SET[settings.kinds].T
        )
        names = ", ".join(name or "one with no name" for name in list(self.numbers)[:4])
        taken = "which state values twice, so only the first is" if overlap else "and all are"
        message = f"{self._keyword} has several vectors ({names}), {taken} used"
        draft.irregular(self._keyword, settings.lines[vectors.astype(bool).argmax()], message)
        return settings.only(vectors == 0 if overlap else np.argsort(vectors, kind="stable"))


def _overlap(targets: np.ndarray, vectors: np.ndarray) -> bool:
    """A negative target counts from the end of `owners`, where no other one reaches."""
    owners = np.empty(targets.max(initial=0) - targets.min(initial=0) + 1, vectors.dtype)
    owners[targets] = vectors
    return bool((owners[targets] != vectors).any())


def by_row(settings: Settings, names: Sequence[str], keyword: str) -> np.ndarray:
    """The value for each of the rows with these `names`, or NaN."""
    rows, _, given, lines = settings
    values = np.full(len(names), math.nan)
    values[rows[::-1]] = given[::-1]  # Of several, the first is the last to be stored.
    if (differs := values[rows] != given).any():
        name, line = names[rows[differs.argmax()]], lines[differs.argmax()]
        raise at_line(line, f"row {name} has another value under {keyword}; keep one")
    return values


def row_bounds(
    kinds: np.ndarray, sides: np.ndarray, ranged: np.ndarray, widths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A range reaches down from an L row, up from a G row, and by its sign from an E row."""
    lower = np.where(kinds == ord("L"), -math.inf, sides)
    upper = np.where(kinds == ord("G"), math.inf, sides)
    if len(ranged):
        down = (kinds[ranged] == ord("L")) | ((kinds[ranged] == ord("E")) & (widths < 0))
        is_finite, reach = abs(widths) < INFINITE, np.minimum(abs(widths), INFINITE)
        lower[ranged[down]] = np.where(is_finite, sides[ranged] - reach, -math.inf)[down]
        upper[ranged[~down]] = np.where(is_finite, sides[ranged] + reach, math.inf)[~down]
    return lower, upper


def bound_variables(draft: Draft, settings: Settings, integers: np.ndarray) -> None:
    """Of the `integers`, those with no stated bound are binary, except from OR-Tools."""
    for first in range(0, len(settings.targets), _BATCH):
        columns, kinds, given, lines = settings.only(slice(first, first + _BATCH))
        places, sides = np.nonzero(_IS_SET[kinds])
        own = _OWN_VALUES[kinds[places], sides]
        values = np.where(np.isnan(own), given[places], own)
        draft.bound(columns[places], sides, values, lines[places])
    draft.find_negative_uppers()
    lower, upper = draft.stated_bounds()
    if draft.writer is UNKNOWN:  # the known ones would have written MI
        lower[draft.negative_uppers] = -math.inf
    if integers.any():
        draft.has_integers = True
        draft.bare_integers = np.flatnonzero(integers & np.isnan(lower) & np.isnan(upper))
    if draft.writer is not OR_TOOLS:
        upper[draft.bare_integers] = 1.0

"""The bounds that the sections RHS, RANGES and BOUNDS of an MPS file set."""

import math

from feas.applications.programs.files.linear import INFINITE, Draft
from feas.applications.programs.files.writers import OR_TOOLS, UNKNOWN
from feas.readers.records import at_line

Setting = tuple[str, str, float, int]  # a row or a variable, which side, the value, the line


class Vectors:
    """The named vectors of one section."""

    def __init__(self, keyword: str) -> None:
        self._keyword = keyword
        self._by_name: dict[str, list[Setting]] = {}

    def add(self, name: str, setting: Setting) -> None:
        self._by_name.setdefault(name, []).append(setting)

    def in_force(self, draft: Draft) -> list[Setting]:
        """Vectors that set the same thing are alternatives, of which the format takes the first."""
        vectors = list(self._by_name.values())
        if len(vectors) < 2:
            return vectors[0] if vectors else []
        targets = [{setting[:2] for setting in vector} for vector in vectors]
        overlap = len(set().union(*targets)) < sum(map(len, targets))
        names = ", ".join(name or "one with no name" for name in list(self._by_name)[:4])
        taken = "which state values twice, so only the first is" if overlap else "and all are"
        message = f"{self._keyword} has several vectors ({names}), {taken} used"
        draft.irregular(self._keyword, vectors[1][0][3], message)
        return vectors[0] if overlap else [setting for vector in vectors for setting in vector]

    def by_row(self, draft: Draft) -> dict[str, float]:
        values: dict[str, float] = {}
        for name, _, value, line in self.in_force(draft):
            if values.setdefault(name, value) != value:
                raise at_line(line, f"row {name} has another value under {self._keyword}; keep one")
        return values


def row_bounds(kind: str, side: float, width: float | None) -> tuple[float, float]:
    """A range reaches down from an L row, up from a G row, and by its sign from an E row."""
    if width is None:
        width = 0.0 if kind == "E" else math.inf
    if kind == "L" or (kind == "E" and width < 0):
        return side - abs(width) if abs(width) < INFINITE else -math.inf, side
    return side, side + abs(width) if abs(width) < INFINITE else math.inf


def bound_variables(draft: Draft, vectors: Vectors, integers: set[int]) -> None:
    """Of the `integers`, those with no stated bound are binary, except from OR-Tools."""
    for setting in vectors.in_force(draft):
        draft.bound(*setting)
    lower, upper = draft.bounds["lower"], draft.bounds["upper"]
    draft.find_negative_uppers()
    if draft.writer is UNKNOWN:  # the known ones would have written MI
        lower |= dict.fromkeys(draft.negative_uppers, -math.inf)
    draft.bare_integers = sorted(integers - lower.keys() - upper.keys())
    if draft.writer is not OR_TOOLS:
        upper |= dict.fromkeys(draft.bare_integers, 1.0)
    draft.has_integers |= bool(integers)

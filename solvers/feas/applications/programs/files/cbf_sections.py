"""The keywords of a CBF file, and the lists that follow them."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from feas.applications.programs.files.conic import Cone
from feas.errors import InputError, suggestion
from feas.limits import require_memory
from feas.readers.records import Records, at_line, plain_records, read_records

_WIDTHS = {
    "PSDVAR": 1, "PSDCON": 1, "INT": 1, "OBJACOORD": 2, "OBJFCOORD": 4,
    "ACOORD": 3, "BCOORD": 2, "FCOORD": 5, "HCOORD": 5, "DCOORD": 4,
}  # fmt: skip
_LEAST_SIZES = {
    "F": 0, "L+": 0, "L-": 0, "L=": 0, "Q": 1, "QR": 2, "EXP": 3, "EXP*": 3,
    "GMEANABS": 2, "GMEANABS*": 2, "SVECPSD": 1,
}  # fmt: skip


class Sections:
    """What follows each keyword, up to the first CHANGE."""

    def __init__(self, text: str) -> None:
        self._lines, self._taken, self._keyword = text.split("\n"), 0, ""
        self.found: dict[str, Any] = {}
        readers: dict[str, Callable[[], Any]] = {
            "VER": self._version,
            "OBJSENSE": self._is_maximum,
            "POWCONES": self._exponents,
            "POW*CONES": self._exponents,
            "VAR": self._cones,
            "CON": self._cones,
            "OBJBCOORD": lambda: self._records(1, 1).values.item(),
        } | dict.fromkeys(_WIDTHS, lambda: self._list(_WIDTHS[self._keyword]))
        while keyword := self._next_line():
            self._keyword = keyword = keyword.upper()
            if keyword == "CHANGE":
                self.found[keyword] = True
                break
            if not keyword[0].isalpha() or keyword.split()[0] in _LEAST_SIZES:
                raise self._error("expected a keyword; the list above is longer than its count")
            if keyword not in readers:
                hint = suggestion(keyword, readers)
                raise self._error(f"feas does not read the keyword '{keyword[:40]}'; {hint}")
            if keyword in self.found:
                raise self._error(f"{keyword} comes twice; join the two")
            self.found[keyword] = readers[keyword]()

    def records(self, keyword: str) -> Records:
        return self.found.get(keyword) or Records(np.empty((0, _WIDTHS[keyword])), ())

    def _error(self, cause: str) -> InputError:
        return at_line(self._taken, cause)

    def _next_line(self) -> str:
        while self._taken < len(self._lines):
            self._taken += 1
            if line := self._lines[self._taken - 1].partition("#")[0].strip():
                return line
        return ""

    def _line(self) -> str:
        if not (line := self._next_line()):
            raise InputError(f"the file is cut short in {self._keyword}")
        if line in _WIDTHS or line in ("VAR", "CON", "OBJBCOORD", "OBJSENSE"):
            raise self._error(f"{self._keyword} has fewer lines than its count says")
        return line

    def _count(self, cell: str) -> int:
        if not re.fullmatch(r"\+?[0-9]{1,15}", cell):
            raise self._error(f"expected a count, not '{cell[:40]}'")
        return int(cell)

    def _counts(self, how_many: int) -> list[int]:
        if len(cells := self._line().split()) != how_many:
            raise self._error(f"expected {how_many} count{'s' * (how_many > 1)} in {self._keyword}")
        return list(map(self._count, cells))

    def _records(self, count: int, width: int) -> Records:
        first, end = self._taken, self._taken + count
        if count > 9 and end <= len(self._lines):
            values = plain_records(self._lines[first:end], width)
            if values is not None:
                self._taken = end
                return Records(values, range(first + 1, end + 1))
        numbered = [(self._line(), self._taken) for _ in range(count)]
        return read_records([line for line, _ in numbered], [at for _, at in numbered], width)

    def _list(self, width: int) -> Records:
        return self._records(self._counts(1)[0], width)

    def _version(self) -> int:
        if not 1 <= (version := self._counts(1)[0]) <= 4:
            raise self._error(f"this is CBF version {version}, and feas reads versions 1 to 4")
        return version

    def _is_maximum(self) -> bool:
        if (sense := self._line().upper()) not in ("MIN", "MAX"):
            raise self._error("OBJSENSE is MIN or MAX")
        return sense == "MAX"

    def _exponents(self) -> list[tuple[float, ...]]:
        (count, total), vectors = self._counts(2), []
        for _ in range(count):
            records = self._list(1)
            exponents = records.values[:, 0]
            wrong = (exponents < 1e-50) | (exponents > 1e50)
            records.refuse(wrong, "a power cone's exponents must be positive, from 1e-50 to 1e50")
            vectors.append(tuple(exponents.tolist()))
        if sum(map(len, vectors)) != total or not all(vectors):
            raise self._error(f"{self._keyword} does not have the {total} exponents it announces")
        return vectors

    def _cone(self, first: int) -> Cone:
        if len(cells := self._line().upper().split()) != 2:
            raise self._error("expected a cone and its size, such as Q 3")
        kind, size = cells[0], self._count(cells[1])
        if power := re.fullmatch(r"@([0-9]{1,15}):(POW\*?)", kind):
            vectors = self.found.get(f"{power[2]}CONES", [])
            if int(power[1]) >= len(vectors):
                raise self._error(f"{power[2]}CONES above has no exponents for {kind}")
            cone = Cone(power[2], first, size, vectors[int(power[1])])
        elif kind in _LEAST_SIZES:
            cone = Cone(kind, first, size)
        else:
            known = ", ".join([*_LEAST_SIZES, "POW", "POW*"])
            raise self._error(f"feas does not have the cone '{kind[:40]}'; it has {known}")
        if (
            size < _LEAST_SIZES.get(kind, len(cone.exponents))
            or (kind.startswith("EXP") and size != 3)
            or (kind == "SVECPSD" and math.isqrt(8 * size + 1) ** 2 != 8 * size + 1)
        ):
            raise self._error(f"a cone {kind} cannot have size {size}")
        require_memory(200.0 * (first + size), "a program of this size")
        if kind.startswith("GMEANABS"):
            return Cone(kind.replace("GMEANABS", "POW"), first, size, (1.0,) * (size - 1))
        return cone

    def _cones(self) -> list[Cone]:
        total, count = self._counts(2)
        cones, first = [], 0
        for _ in range(count):
            cones.append(self._cone(first))
            first += cones[-1].size
        if first != total:
            raise self._error(f"the cones of {self._keyword} add up to {first}, not to {total}")
        return cones

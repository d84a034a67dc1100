"""MPS files, free or fixed, with the extensions of CPLEX and Gurobi."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from feas.applications.programs.files.linear import Draft, LinearProgram, bound_value, lacking
from feas.applications.programs.files.mps_bounds import Vectors, bound_variables, row_bounds
from feas.applications.programs.files.mps_sections import (
    ROW_SECTIONS,
    SQUARE_SECTIONS,
    Section,
    fixed_fields,
    split_sections,
)
from feas.applications.programs.files.writers import GLPK_MPS, MPS_WRITERS, Writer, writer_of
from feas.errors import InputError
from feas.readers.records import (
    Records,
    at_line,
    finite_number,
    numbers_in,
    refuse_repeats,
    symmetric_entries,
)

Cells = Iterator[list[str]]

# The lower and the upper bound that each type sets; `...` is the value on the line.
_BOUNDS = {
    "LO": (..., None), "LI": (..., None), "UP": (None, ...), "UI": (None, ...), "FX": (..., ...),
    "MI": (-math.inf, None), "PL": (None, math.inf), "FR": (-math.inf, math.inf), "BV": (0.0, 1.0),
}  # fmt: skip
_MAXIMUM_IN_COMMENT = re.compile(
    r"^\*.*(maximi[sz]|(sense|objective|direction)\W+max\b)", re.I | re.M
)


def _oddity_of_matrix(terms: list[tuple[int, int, float]]) -> str | None:
    """One triangle, in a section that wants both, may be meant to count twice."""
    entries = {(i, j): value for i, j, value in terms}
    if len(entries) < len(terms):
        return "repeats an entry"
    is_symmetric = all(entries.get((j, i), 0) == value for (i, j), value in entries.items())
    return None if is_symmetric else "is not symmetric"


class _Reader:
    """Rows of type N, which bound nothing, are numbered -1, -2, ..."""

    def __init__(self, fixed: bool, writer: Writer) -> None:
        self.draft, self.line, self._fixed = Draft(writer), 0, fixed
        self._glpk_rows: int | None = None
        self._rows: dict[str, int] = {}
        self._kinds: list[str] = []
        self._objective_name = ""
        self._entries: list[Any] = []  # the row, column, value and line of each in turn
        self._integers: set[int] = set()
        self._vectors = {keyword: Vectors(keyword) for keyword in ("RHS", "RANGES", "BOUNDS")}

    def _records(self, section: Section) -> Cells:
        split = fixed_fields if self._fixed else str.split
        for number, text in enumerate(section.body.split("\n"), section.line):
            self.line = number
            if text[:1] != "*" and (cells := split(text)) and cells[0] != "*":
                yield self._without_remark(cells) if "$" in text else cells

    def _without_remark(self, cells: list[str]) -> list[str]:
        """A `$` starts a remark, unless it starts a name."""
        first = 2 if len(cells[0]) == 1 else 3
        for place, cell in enumerate(cells[1:], 1):
            is_name = cell in self._rows or cell in self.draft.columns
            if cell[0] == "$" and not is_name and (place >= first or cell == "$"):
                return cells[:place]
        return cells

    def read(self, section: Section) -> None:
        keyword, records, self.line = section.keyword, self._records(section), section.line
        if keyword in ("", "NAME", "ROWS") and "*" in section.body:
            self._read_comments(section.body)
        if keyword in ROW_SECTIONS:
            self._read_rows(records)
        elif keyword == "COLUMNS":
            self._read_columns(records)
        elif keyword in ("RHS", "RANGES"):
            self._read_sides(records, keyword)
        elif keyword == "BOUNDS":
            self._read_bounds(records)
        elif keyword in SQUARE_SECTIONS:
            self._read_square(records, section)
        elif keyword.startswith("OBJ"):
            self._read_setting(keyword, section.argument or " ".join(map(" ".join, records)))
        elif keyword == "PWLOBJ":
            self.draft.unread_objective = "it is piecewise linear (PWLOBJ)"
        elif keyword == "ENDATA" and section.has_data():
            self.draft.irregular("after", self.line, "what follows ENDATA is not read")
            if re.search(f"^({'|'.join(SQUARE_SECTIONS)})", section.body, re.M):
                self.draft.unread_objective = "its quadratic part comes after ENDATA"
        elif keyword in ("", "NAME") and next(records, None):
            raise InputError("expected the section ROWS; is this MPS, and not packed for emps?")

    def _read_comments(self, text: str) -> None:
        draft = self.draft
        draft.mentions_maximum |= bool(_MAXIMUM_IN_COMMENT.search(text))
        if sense := re.match(r"\s*\*SENSE:(Max|Min)", text):  # as PuLP notes it
            draft.maximize, draft.states_sense = sense[1] == "Max", True
        if draft.writer is GLPK_MPS and (count := re.search(r"^\* Rows:\s+(\d+)", text, re.M)):
            self._glpk_rows = int(count[1])

    def _read_setting(self, keyword: str, value: str) -> None:
        if keyword == "OBJNAME":
            self._objective_name = value
        elif re.fullmatch("(MIN|MAX)(IMI[SZ]E)?", value.upper()):
            self.draft.maximize, self.draft.states_sense = value.upper().startswith("MAX"), True
        else:
            raise InputError("OBJSENSE is MIN or MAX")

    def _read_rows(self, records: Cells) -> None:
        for kind, *rest in records:
            kind = kind.upper()
            if kind == "N" and len(rest) == 5:  # Gurobi's priority, weight and tolerances
                self.draft.unread_objective, rest = "the file has several", rest[:1]
            if kind not in ("N", "E", "L", "G") or len(rest) != 1:
                raise InputError("expected the type of a row (N, E, L or G) and its name")
            if rest[0] in self._rows:
                raise InputError(f"there are two rows called {rest[0]}; rename one")
            count = len(self._kinds)
            self._rows[rest[0]] = count - len(self._rows) - 1 if kind == "N" else count
            if kind != "N":
                self._kinds.append(kind)
                self.draft.row_names.append(rest[0])

    def _row(self, name: str) -> int:
        if name not in self._rows:
            raise InputError(f"there is no row {name} under ROWS, so it cannot be read in full")
        return self._rows[name]

    def _read_columns(self, records: Cells) -> None:
        rows, add, name, column, is_integer = self._rows, self._entries.extend, None, 0, False
        for cells in records:
            count = len(cells)
            if count > 1 and cells[-2] not in rows and "MARKER" in cells[-2].upper():
                is_integer = self._marks_integers(cells[-1].strip("'\"").upper())
                continue
            if self._fixed and name and count in (2, 4):  # a blank name repeats the last
                cells, count = [name, *cells], count + 1
            if count not in (3, 5):
                raise InputError("expected a variable, and one or two rows with their values")
            if cells[0] != name:
                column = self.draft.column(name := cells[0])
                if is_integer:
                    self._integers.add(column)
            add((self._row(cells[1]), column, cells[2], self.line))
            if count == 5:
                add((self._row(cells[3]), column, cells[4], self.line))

    @staticmethod
    def _marks_integers(marker: str) -> bool:
        if marker not in ("INTORG", "INTEND"):
            raise lacking(f"special ordered sets, nor other markers than INTORG ({marker})")
        return marker == "INTORG"

    def _read_sides(self, records: Cells, keyword: str) -> None:
        for cells in records:
            vector = cells.pop(0) if len(cells) % 2 else ""
            if len(cells) not in (2, 4):
                raise InputError("expected one or two rows with their values")
            for name, value in zip(cells[::2], cells[1::2], strict=True):
                self._row(name)
                self._vectors[keyword].add(vector, (name, keyword, bound_value(value), self.line))

    def _read_bounds(self, records: Cells) -> None:
        for kind, *cells in records:
            if (kind := kind.upper()) in ("SC", "SI"):
                raise lacking("semi-continuous variables (SC), which form no convex set")
            if kind not in _BOUNDS:
                raise InputError(f"'{kind}' is no type of bound; choose from {', '.join(_BOUNDS)}")
            known, sides = self.draft.columns, _BOUNDS[kind]
            # The vector's name may be left out, and a type that needs no value may have one.
            has_value = ... in sides or len(cells) == 3
            has_value |= len(cells) == 2 and cells[0] in known and cells[1] not in known
            if len(cells) - has_value not in (1, 2):
                raise InputError("expected the type of a bound, a name, a variable and a value")
            if ... in sides and len(cells) == 2 and cells[0] not in known and cells[1] in known:
                raise InputError("this bound has no value; give it one")
            given = bound_value(cells.pop()) if has_value else 0.0
            self.draft.has_integers |= kind in ("LI", "UI", "BV")
            for side, value in zip(("lower", "upper"), sides, strict=True):
                if value is not None:
                    setting = (cells[-1], side, given if value is ... else value, self.line)
                    self._vectors["BOUNDS"].add("".join(cells[:-1]), setting)

    def _read_square(self, records: Cells, section: Section) -> None:
        """QUADOBJ and QSECTION give one triangle, and all but QCMATRIX mean xᵀ Q x / 2."""
        row = self._row(section.argument) if section.argument else self._objective()
        terms, lines, known = [], [], self.draft.columns
        for first, *rest in records:
            if len(rest) not in (2, 4) or not {first, *rest[::2]} <= known.keys():
                raise InputError("expected two variables that are under COLUMNS, and a value")
            for second, value in zip(rest[::2], rest[1::2], strict=True):
                terms.append((known[first], known[second], finite_number(value)))
                lines.append(self.line)
        entries = Records(np.reshape(terms, (-1, 3)), lines)
        i, j = entries.values[:, :2].astype(int).T
        values = entries.values[:, 2] / (1 if section.keyword == "QCMATRIX" else 2)
        if section.keyword in ("QUADOBJ", "QSECTION"):
            values = symmetric_entries(entries, i, j) / np.where(i == j, 2, 1)
        if row >= 0 or row == self._objective():
            square = self.draft.squares.setdefault(row if row >= 0 else None, [])
            is_whole = section.keyword in ("QMATRIX", "QCMATRIX")
            if oddity := "comes twice" if square else is_whole and _oddity_of_matrix(terms):
                message = f"this quadratic part {oddity}; its entries are added up as they stand"
                self.draft.irregular("square" if row >= 0 else "objective", section.line, message)
            square.extend(zip(i, j, values, strict=True))

    def _objective(self) -> int:
        if self._objective_name and self._rows.get(self._objective_name, 0) >= 0:
            raise InputError(f"OBJNAME names {self._objective_name}, which is no row of type N")
        return self._rows.get(self._objective_name, -1)

    def finished(self) -> LinearProgram:
        *places, texts, lines = (self._entries[part::4] for part in range(4))
        (rows, columns), values = np.array(places, np.int64), numbers_in(texts, lines)
        refuse_repeats(Records(values, lines), rows, columns)
        costs = rows == (objective := self._objective())
        self.draft.cost = dict(zip(columns[costs].tolist(), values[costs].tolist(), strict=True))
        sides, ranges = (self._vectors[each].by_row(self.draft) for each in ("RHS", "RANGES"))
        side = sum(sides[name] for name in sides if self._rows[name] == objective)
        self.draft.constant += side if self.draft.writer is GLPK_MPS else -side
        if self._glpk_rows == len(self._rows) and not self._objective_name:
            # The count in GLPK's head leaves out the objective, so the file has no row for it.
            names = (name for name, row in self._rows.items() if row == objective)
            self.draft.stand_in_objective = next(names, None)
        self.draft.row_bounds = [
            row_bounds(kind, sides.get(name, 0.0), ranges.get(name))
            for name, kind in zip(self.draft.row_names, self._kinds, strict=True)
        ]
        bound_variables(self.draft, self._vectors["BOUNDS"], self._integers)
        return self.draft.finished(rows[rows >= 0], columns[rows >= 0], values[rows >= 0])


def read_mps(text: str) -> LinearProgram:
    """The free layout is tried first. If both fail, the one that got further is reported."""
    sections, failures = split_sections(text), []
    for fixed in (False, True):
        reader = _Reader(fixed, writer_of(text, MPS_WRITERS))
        try:
            for section in sections:
                reader.read(section)
        except InputError as error:
            failures.append((reader.line, str(error)))
        else:
            return reader.finished()
    line, cause = max(failures, key=lambda failure: failure[0])
    raise InputError(cause) if cause.startswith("line ") else at_line(line, cause)

"""MPS files, free or fixed, with the extensions of CPLEX and Gurobi."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from feas.applications.programs.files.draft import Draft, names_in
from feas.applications.programs.files.ledger import Ledger
from feas.applications.programs.files.linear import LinearProgram, bound_value, lacking
from feas.applications.programs.files.mps_bounds import (
    BOUND_TYPES,
    KINDS,
    Settings,
    Vectors,
    bound_variables,
    by_row,
    row_bounds,
)
from feas.applications.programs.files.mps_columns import Entries
from feas.applications.programs.files.mps_sections import (
    ROW_SECTIONS,
    SQUARE_SECTIONS,
    Part,
    Section,
    fixed_fields,
    has_data,
    split_sections,
)
from feas.applications.programs.files.mps_squares import add_square, factors_of
from feas.applications.programs.files.pieces import Piece, Sections
from feas.applications.programs.files.writers import GLPK_MPS, MPS_WRITERS, Writer, writer_of
from feas.errors import InputError
from feas.readers.matrices import row_range
from feas.readers.packed_names import names_at
from feas.readers.records import at_line, finite_number
from feas.readers.text_blocks import TextBlocks

if TYPE_CHECKING:
    from feas.applications.programs.files.bulk.mps import BulkMPS
    from feas.applications.programs.files.bulk.names import NameTable

Cells = Iterator[list[str]]

_FREE = ord("N")  # the kind of a row that bounds nothing
_BYTES_PER_STRING = 250  # for a name in a dict, with its number
_MAXIMUM_IN_COMMENT = re.compile(
    r"^\*.*(maximi[sz]|(sense|objective|direction)\W+max\b)", re.I | re.M
)


class _Reader:
    """In a large file, a kernel takes the ordinary lines, and these methods take the others."""

    def __init__(self, fixed: bool, writer: Writer, is_large: bool) -> None:
        self._bulk: BulkMPS | None = None
        if is_large:
            from feas.applications.programs.files.bulk import mps

            self._bulk = mps.BulkMPS(fixed)
        self.draft = Draft(writer, self._bulk.columns if self._bulk else {})
        self.line, self._fixed = 0, fixed
        self._glpk_rows: int | None = None
        self._rows: dict[str, int] | NameTable = self._bulk.rows if self._bulk else {}
        self._kinds = bytearray()
        self._objective_name = ""
        self._entries = Entries()
        self._column, self._is_integer = -1, False  # of the latest line under COLUMNS
        self._vectors = {keyword: Vectors(keyword) for keyword in ("RHS", "RANGES", "BOUNDS")}
        # Variables that are bounded before any column has their name, numbered -1, -2, ...
        self._strangers: dict[str, int] = {}

    def require_room(self) -> None:
        vectors = self._vectors.values()
        strings = len(self._strangers) + sum(len(each.numbers) for each in vectors)
        entries = len(self._entries) + len(self._entries.runs) // 2 + sum(map(len, vectors))
        self.draft.require_room(entries, self._rows, _BYTES_PER_STRING * strings)

    def _records(self, pieces: Iterable[Piece]) -> Cells:
        split = fixed_fields if self._fixed else str.split
        for line, body in pieces:
            for number, text in enumerate(body.split("\n"), line):
                self.line = number
                if text[:1] != "*" and (cells := split(text)) and cells[0] != "*":
                    yield self._without_remark(cells) if "$" in text else cells

    def _read_part(
        self,
        pieces: Iterable[Piece],
        part: Part,
        read: Callable[[Cells], None],
        keep: Callable[..., None],
    ) -> None:
        """`read` takes the cells of lines, and `keep` the kernel's records."""
        for piece in pieces:
            self.line = piece.line
            for lines in self._bulk.unusual_in(piece, part, keep) if self._bulk else [piece]:
                read(self._records([lines]))

    def _without_remark(self, cells: list[str]) -> list[str]:
        """A `$` starts a remark, unless it starts a name."""
        first = 2 if len(cells[0]) == 1 else 3
        for place, cell in enumerate(cells[1:], 1):
            may_start = cell[0] == "$" and (place >= first or cell == "$")
            if may_start and cell not in self._rows and cell not in self.draft.columns:
                return cells[:place]
        return cells

    def read(self, section: Section, pieces: Iterator[Piece]) -> None:
        keyword, self.line = section.keyword, section.line
        if keyword in ("", "NAME", "ROWS"):
            pieces = self._reading_comments(section, pieces)
        if keyword in ROW_SECTIONS:
            self._read_part(pieces, Part.ROWS, self._read_rows, self._keep_rows)
        elif keyword == "COLUMNS":
            self._follow_column(-1, False)
            self._read_part(pieces, Part.COLUMNS, self._read_columns, self._keep_columns)
        elif keyword in self._vectors:
            self._read_vectors(pieces, keyword)
        elif keyword in SQUARE_SECTIONS:
            self._read_square(pieces, section)
        elif keyword.startswith("OBJ"):
            words = map(" ".join, self._records(pieces))
            self._read_setting(keyword, section.argument or " ".join(words))
        elif keyword == "PWLOBJ":
            self.draft.unread_objective = "it is piecewise linear (PWLOBJ)"
        elif keyword == "ENDATA":
            self._note_rest(text for _, text in pieces if has_data(text))
        elif keyword in ("", "NAME") and next(self._records(pieces), None):
            raise InputError("expected the section ROWS; is this MPS, and not packed for emps?")

    def _note_rest(self, texts: Iterator[str]) -> None:
        if first := next(texts, None):
            self.draft.irregular("after", self.line, "what follows ENDATA is not read")
            square = re.compile(f"^({'|'.join(SQUARE_SECTIONS)})", re.M)
            if any(map(square.search, itertools.chain([first], texts))):
                self.draft.unread_objective = "its quadratic part comes after ENDATA"

    def _reading_comments(self, section: Section, pieces: Iterator[Piece]) -> Iterator[Piece]:
        draft = self.draft
        for piece in pieces:
            if "*" in (text := piece.text):
                draft.mentions_maximum |= bool(_MAXIMUM_IN_COMMENT.search(text))
                sense = re.match(r"\s*\*SENSE:(Max|Min)", text)  # as PuLP notes it
                if sense and piece.line == section.line:
                    draft.maximize, draft.states_sense = sense[1] == "Max", True
                count = draft.writer is GLPK_MPS and re.search(r"^\* Rows:\s+(\d+)", text, re.M)
                self._glpk_rows = int(count[1]) if count else self._glpk_rows
            yield piece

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
            self._rows.setdefault(rest[0], len(self._rows))
            self._kinds.append(ord(kind))

    def _keep_rows(self, kinds: np.ndarray, *_: np.ndarray) -> None:
        self._kinds += kinds.astype(np.uint8).tobytes()

    def _row(self, name: str) -> int:
        if (row := self._rows.get(name)) is None:
            raise InputError(f"there is no row {name} under ROWS, so it cannot be read in full")
        return row

    def _follow_column(self, column: int, is_integer: bool) -> None:
        self._column, self._is_integer = column, is_integer
        if self._bulk:
            self._bulk.state.column, self._bulk.state.is_integer = column, is_integer

    def _read_columns(self, records: Cells) -> None:
        found: list[Any] = []  # the row, value and line of each in turn
        rows, add, known, name = self._rows, found.extend, len(self._entries), None
        column, is_integer = self._column, self._is_integer
        for cells in records:
            count = len(cells)
            if count > 1 and cells[-2] not in rows and "MARKER" in cells[-2].upper():
                is_integer = self._marks_integers(cells[-1].strip("'\"").upper())
                continue
            if self._fixed and column >= 0 and count in (2, 4):  # a blank name repeats the last
                cells, count = ["", *cells], count + 1
            if count not in (3, 5):
                raise InputError("expected a variable, and one or two rows with their values")
            if cells[0] != name and cells[0]:
                previous, column = column, self.draft.column(name := cells[0])
                if column != previous:
                    self._entries.runs.add((column, known + len(found) // 3, is_integer))
            add((self._row(cells[1]), cells[2], self.line))
            if count == 5:
                add((self._row(cells[3]), cells[4], self.line))
        self._follow_column(column, is_integer)
        self._entries.extend_by_text(found[::3], found[1::3], found[2::3])

    def _keep_columns(self, *records: np.ndarray) -> None:
        assert self._bulk
        (rows, _, values, lines), (columns, starts, is_marked, _) = records, self._bulk.groups()
        self._entries.runs.extend(columns, starts + np.int64(len(self._entries)), is_marked)
        self._entries.extend(rows, values, lines)
        self._column, self._is_integer = self._bulk.state.column, bool(self._bulk.state.is_integer)

    @staticmethod
    def _marks_integers(marker: str) -> bool:
        if marker not in ("INTORG", "INTEND"):
            raise lacking(f"special ordered sets, nor other markers than INTORG ({marker})")
        return marker == "INTORG"

    def _read_vectors(self, pieces: Iterator[Piece], keyword: str) -> None:
        vectors, is_bounds = self._vectors[keyword], keyword == "BOUNDS"

        def read(records: Cells) -> None:
            (self._read_bounds if is_bounds else self._read_sides)(records, vectors)
            if self._bulk:
                self._bulk.follow_vector(vectors.latest)

        read(iter(()))
        self._read_part(pieces, Part.BOUNDS if is_bounds else Part.SIDES, read, vectors.extend)

    def _read_sides(self, records: Cells, vectors: Vectors) -> None:
        for cells in records:
            vector = cells.pop(0) if len(cells) % 2 else ""
            if len(cells) not in (2, 4):
                raise InputError("expected one or two rows with their values")
            for name, value in zip(cells[::2], cells[1::2], strict=True):
                vectors.add(vector, self._row(name), 0, bound_value(value), self.line)

    def _read_bounds(self, records: Cells, vectors: Vectors) -> None:
        for kind, *cells in records:
            if (kind := kind.upper()) in ("SC", "SI"):
                raise lacking("semi-continuous variables (SC), which form no convex set")
            if kind not in BOUND_TYPES:
                types = ", ".join(BOUND_TYPES)
                raise InputError(f"'{kind}' is no type of bound; choose from {types}")
            known, sides = self.draft.columns, BOUND_TYPES[kind]
            # The vector's name may be left out, and a type that needs no value may have one.
            has_value = ... in sides or len(cells) == 3
            has_value |= len(cells) == 2 and cells[0] in known and cells[1] not in known
            if len(cells) - has_value not in (1, 2):
                raise InputError("expected the type of a bound, a name, a variable and a value")
            if ... in sides and len(cells) == 2 and cells[0] not in known and cells[1] in known:
                raise InputError("this bound has no value; give it one")
            given = bound_value(cells.pop()) if has_value else 0.0
            if (column := known.get(cells[-1])) is None:
                column = self._strangers.setdefault(cells[-1], -1 - len(self._strangers))
            vectors.add("".join(cells[:-1]), column, KINDS[kind], given, self.line)

    def _read_square(self, pieces: Iterator[Piece], section: Section) -> None:
        row = self._row(section.argument) if section.argument else self._objective()
        terms, draft = Ledger("iidi"), self.draft

        def read(records: Cells) -> None:
            for first, *rest in records:
                i, *others = map(draft.columns.get, (first, *rest[::2]))
                if len(rest) not in (2, 4) or None in (i, *others):
                    raise InputError("expected two variables that are under COLUMNS, and a value")
                for j, value in zip(others, rest[1::2], strict=True):
                    terms.add((i, j, finite_number(value), self.line))
            terms.settle()
            draft.square_terms = before + len(terms)

        before = draft.square_terms
        self._read_part(pieces, Part.SQUARE, read, lambda j, i, *rest: terms.extend(i, j, *rest))
        factors = factors_of(section, *(entries := terms.take()))
        if row is not None and self._kinds[row] != _FREE:
            add_square(draft, row, section, entries, factors)
        elif row == self._objective():
            add_square(draft, None, section, entries, factors)

    def _objective(self) -> int | None:
        if not self._objective_name:
            return self._kinds.index(_FREE) if _FREE in self._kinds else None
        row = self._rows.get(self._objective_name)
        if row is None or self._kinds[row] != _FREE:
            raise InputError(f"OBJNAME names {self._objective_name}, which is no row of type N")
        return row

    def _bounds_in_force(self) -> Settings:
        """A stranger becomes a variable only if one of its bounds is in force."""
        draft, strangers = self.draft, ["", *reversed(self._strangers)]

        def identify(targets: np.ndarray) -> None:
            for at in np.flatnonzero(targets < 0):
                if (column := draft.columns.get(strangers[targets[at]])) is not None:
                    targets[at] = column

        settings = self._vectors["BOUNDS"].in_force(draft, identify)
        for at in np.flatnonzero(settings.targets < 0):
            name = strangers[settings.targets[at]]
            settings.targets[at] = draft.bounded_column(name, settings.lines[at])
        return settings

    def finished(self) -> LinearProgram:
        draft, kinds = self.draft, np.frombuffer(self._kinds, np.uint8)
        given = {each: self._vectors[each].in_force(draft) for each in ("RHS", "RANGES")}
        bounds, objective, names = self._bounds_in_force(), self._objective(), names_in(self._rows)
        draft.close_columns()
        self._bulk, self._rows = None, {}
        # The rows of type N go last, where the matrix can do without them and need no copy.
        is_free = kinds == _FREE
        kept = np.flatnonzero(~is_free).astype(np.int32)
        new_rows = np.empty(len(kinds), np.int32)
        new_rows[kept], new_rows[is_free] = np.arange(len(kept)), np.arange(len(kept), len(kinds))
        matrix, integers = self._entries.matrix(new_rows, len(draft.variable_names))
        sides = by_row(given.pop("RHS"), names, "RHS")
        sides[np.isnan(sides)] = 0.0
        widths = by_row(given.pop("RANGES"), names, "RANGES")[kept]
        widths = widths[ranged := np.flatnonzero(~np.isnan(widths))]
        bound_variables(draft, bounds, integers)
        del bounds
        cost = np.zeros(matrix.shape[1])
        if objective is not None:
            costs = slice(*matrix.indptr[new_rows[objective] :][:2])
            cost[matrix.indices[costs]] = matrix.data[costs]
            draft.constant += float(sides[objective]) * (1 if draft.writer is GLPK_MPS else -1)
            if self._glpk_rows == len(kinds) and not self._objective_name:
                # The count in GLPK's head leaves out the objective, so the file has no row for it.
                draft.stand_in_objective = names[objective]
        sides = sides[kept]
        limits = row_bounds(kinds[kept], sides, ranged, widths)
        squares = draft.squares.items()
        draft.squares = {row if row is None else int(new_rows[row]): each for row, each in squares}
        return draft.finished(row_range(matrix, 0, len(kept)), *limits, names_at(names, kept), cost)


def read_mps(text: TextBlocks) -> LinearProgram:
    """The free layout is tried first. If both fail, the one that got further is reported."""
    failures = []
    for fixed in (False, True):
        reader = _Reader(fixed, writer_of(text.head, MPS_WRITERS), text.is_large)
        sections = Sections(split_sections(text), reader.require_room)
        try:
            for section, pieces in sections:
                reader.read(section, pieces)
        except InputError as error:
            failures.append((reader.line, str(error)))
            if fixed or sections.fault:
                sections.finish()
        else:
            sections.finish()
            return reader.finished()
    line, cause = max(failures, key=lambda failure: failure[0])
    raise InputError(cause) if cause.startswith("line ") else at_line(line, cause)

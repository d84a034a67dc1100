"""The ordinary lines of an MPS file. Each is taken whole, or not at all."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from feas.applications.programs.files.bulk.names import (
    ABSENT,
    Bytes,
    NameTable,
    Spellings,
    find,
    find_or_add,
    is_name,
)
from feas.applications.programs.files.bulk.numbers import LOWER_CASE, MINUS, PLUS, unsigned_number
from feas.applications.programs.files.bulk.scan import (
    NEWLINE,
    SPACE,
    Scan,
    Scanner,
    has_room,
    is_blank,
    is_infinity,
    put,
    records_of,
    spelled,
)
from feas.applications.programs.files.mps_bounds import BOUND_TYPES
from feas.applications.programs.files.mps_sections import CARD_NUMBER, FIELDS, Part
from feas.applications.programs.files.pieces import Piece
from feas.native import Integers, Struct, inline, kernel, subroutine

_ROWS, _COLUMNS, _SIDES, _BOUNDS, _SQUARE = map(int, Part)
_MOST_CELLS = 6
_ASCII = 128  # Bytes below this are whole characters.
_UNUSUAL = -1  # in place of a count of cells
_STAR, _DOLLAR, _N, _E, _L, _G = b"*$NELG"
_MARKER, _INTORG, _INTEND = (
    int.from_bytes(each) for each in (b"'MARKER'", b"'INTORG'", b"'INTEND'")
)
_TYPES = tuple(int.from_bytes(name.lower().encode()) for name in BOUND_TYPES)
_NEEDS_VALUE = tuple(... in sides for sides in BOUND_TYPES.values())


class State(Struct):
    part: int
    is_fixed: int
    rows: Spellings
    columns: Spellings
    starts: Integers  # of the cells of the line
    ends: Integers
    line_end: int
    column: int  # that of the latest line, or ABSENT
    is_integer: int
    vector: Bytes  # the name of the vector of the latest line
    vector_size: int  # ABSENT if there is none yet


@subroutine
def _find(table: Spellings, scan: Scan, state: State, cell: int) -> int:
    return find(table, scan.text, state.starts[cell], state.ends[cell])


@subroutine
def _code(scan: Scan, state: State, cell: int, case: int) -> int:
    return spelled(scan.text, state.starts[cell], state.ends[cell], case)


@subroutine
def _number(scan: Scan, state: State, cell: int, may_be_infinite: bool) -> float:
    text, start, end = scan.text, state.starts[cell], state.ends[cell]
    sign = -1.0 if text[start] == MINUS else 1.0
    start += text[start] == MINUS or text[start] == PLUS
    value, at = unsigned_number(text, start, True, scan.powers)
    if at == end:
        return sign * value
    return sign * math.inf if may_be_infinite and is_infinity(text, start, end) else math.nan


@inline
def _starts_remark(scan: Scan, state: State, cell: int) -> bool:
    if scan.text[state.starts[cell]] != _DOLLAR or not cell:
        return False
    if max(_find(state.rows, scan, state, cell), _find(state.columns, scan, state, cell)) != ABSENT:
        return False
    first = 2 if state.ends[0] - state.starts[0] == 1 else 3
    return cell >= first or state.ends[cell] - state.starts[cell] == 1


@inline
def _split_free(scan: Scan, state: State, at: int) -> int:
    text, count = scan.text, 0
    while True:
        while is_blank(text[at]):
            at += 1
        state.line_end = at
        if text[at] == NEWLINE:
            return count
        if text[at] < SPACE or count == _MOST_CELLS:
            return _UNUSUAL
        state.starts[count] = at
        while text[at] > SPACE:
            at += 1
        state.ends[count] = state.line_end = at
        if _starts_remark(scan, state, count):
            # The first cell may be one character of several bytes, and this one may go on.
            is_sure = text[state.starts[0]] < _ASCII and (is_blank(text[at]) or text[at] == NEWLINE)
            return count if is_sure else _UNUSUAL
        count += 1


@inline
def _split_fixed(scan: Scan, state: State, first: int) -> int:
    text, count, last, marks = scan.text, 0, first, 0
    while SPACE <= text[last] < _ASCII and last < first + CARD_NUMBER:
        marks, last = marks + (text[last] != SPACE), last + 1
    state.line_end = last
    if last < first + CARD_NUMBER and text[last] != NEWLINE:
        return _UNUSUAL
    for field in FIELDS:
        start, end = first + field[0], min(first + field[1], last)
        while start < end and text[start] == SPACE:
            start += 1
        while start < end and text[end - 1] == SPACE:
            end -= 1
        if start < end:
            if text[start] == _DOLLAR:
                return _UNUSUAL
            state.starts[count], state.ends[count], count = start, end, count + 1
            for at in range(start, end):
                marks -= text[at] != SPACE
    return _UNUSUAL if marks else count  # Any that are left lie between the fields.


@inline
def _take_row(scan: Scan, state: State, count: int) -> bool:
    kind, known = _code(scan, state, 0, 0) & ~LOWER_CASE, state.rows.count
    if count != 2 or kind not in (_N, _E, _L, _G):
        return False
    if find_or_add(state.rows, scan.text, state.starts[1], state.ends[1]) != known:
        return False
    put(scan.entries, kind, 0, 0.0, scan.line)
    return True


@subroutine
def _take_pairs(scan: Scan, state: State, table: Spellings, first: int, count: int) -> bool:
    """One or two names of the table from the cell `first` on, each with its value."""
    if count - first != 2 and count - first != 4:
        return False
    for cell in range(first, count, 2):
        number = _find(table, scan, state, cell)
        value = _number(scan, state, cell + 1, state.part == _SIDES)
        if number == ABSENT or math.isnan(value):
            return False
        put(scan.entries, number, 0, value, scan.line)
    return True


@inline
def _take_marker(scan: Scan, state: State, count: int) -> bool:
    if count != 3 or _code(scan, state, 1, 0) != _MARKER:
        return False
    marker = _code(scan, state, 2, 0)
    if marker not in (_INTORG, _INTEND) or _find(state.rows, scan, state, 1) != ABSENT:
        return False
    state.is_integer = marker == _INTORG
    return True


@inline
def _take_column(scan: Scan, state: State, count: int) -> bool:
    text, start, end, column = scan.text, state.starts[0], state.ends[0], state.column
    if state.is_fixed and column != ABSENT and count % 2 == 0:
        return _take_pairs(scan, state, state.rows, 0, count)
    first_entry = scan.entries.count
    if not _take_pairs(scan, state, state.rows, 1, count):
        return _take_marker(scan, state, count)
    if column == ABSENT or not is_name(state.columns, column, text, start, end):
        column = find_or_add(state.columns, text, start, end)
        if column == ABSENT:
            return False
        state.column = column
        put(scan.groups, column, first_entry, float(state.is_integer), scan.line)
    return True


@subroutine
def _is_same_vector(scan: Scan, state: State, cell: int, is_named: bool) -> bool:
    start, size = state.starts[cell], state.ends[cell] - state.starts[cell] if is_named else 0
    same = 0
    while same < min(size, state.vector_size) and scan.text[start + same] == state.vector[same]:
        same += 1
    return same == size == state.vector_size


@inline
def _take_sides(scan: Scan, state: State, count: int) -> bool:
    named = count % 2
    is_same = _is_same_vector(scan, state, 0, named == 1)
    return is_same and _take_pairs(scan, state, state.rows, named, count)


@inline
def _take_bound(scan: Scan, state: State, count: int) -> bool:
    code, kind = _code(scan, state, 0, LOWER_CASE), 0
    while kind < len(_TYPES) and _TYPES[kind] != code:
        kind += 1
    if kind == len(_TYPES):
        return False
    has_value = _NEEDS_VALUE[kind] or count == 4
    cell = count - 2 if has_value else count - 1
    if not (1 <= cell <= 2 and _is_same_vector(scan, state, 1, cell == 2)):
        return False
    column = _find(state.columns, scan, state, cell)
    value = _number(scan, state, cell + 1, True) if has_value else 0.0
    if column == ABSENT or math.isnan(value):
        return False
    put(scan.entries, column, kind, value, scan.line)
    return True


@inline
def _take_square(scan: Scan, state: State, count: int) -> bool:
    column, first_entry = _find(state.columns, scan, state, 0), scan.entries.count
    if column == ABSENT or not _take_pairs(scan, state, state.columns, 1, count):
        return False
    for entry in range(first_entry, scan.entries.count):
        scan.entries.second[entry] = column
    return True


@inline
def _take_line(scan: Scan, state: State, start: int) -> bool:
    state.line_end = start
    if scan.text[start] == _STAR:
        return True
    count = _split_fixed(scan, state, start) if state.is_fixed else _split_free(scan, state, start)
    if count <= 0 or _code(scan, state, 0, 0) == _STAR:
        return count != _UNUSUAL
    if state.part == _COLUMNS:
        return _take_column(scan, state, count)
    if state.part == _ROWS:
        return _take_row(scan, state, count)
    if state.part == _SIDES:
        return _take_sides(scan, state, count)
    if state.part == _BOUNDS:
        return _take_bound(scan, state, count)
    return _take_square(scan, state, count)


@kernel
def _take_lines(scan: Scan, state: State) -> None:
    """The scan stands at the newline before a line."""
    while scan.at < scan.size and has_room(scan.entries):
        count = scan.entries.count
        scan.line += 1
        if not _take_line(scan, state, scan.at + 1):
            scan.line, scan.entries.count = scan.line - 1, count
            return
        at = state.line_end
        while scan.text[at] != NEWLINE:
            at += 1
        scan.at = at


class BulkMPS:
    def __init__(self, is_fixed: bool) -> None:
        self.rows, self.columns, self._scanner = NameTable(), NameTable(), Scanner()
        starts, ends = np.zeros((2, _MOST_CELLS), np.int64)
        tables = {"rows": self.rows.spellings, "columns": self.columns.spellings}
        self.state = State(is_fixed=is_fixed, starts=starts, ends=ends, **tables)

    def follow_vector(self, name: str | None) -> None:
        spelling = np.frombuffer((name or "").encode(), np.uint8)
        self.state.assign(vector=spelling, vector_size=ABSENT if name is None else len(spelling))

    def groups(self) -> list[np.ndarray]:
        return records_of(self._scanner.groups)

    def unusual_in(self, piece: Piece, part: Part, keep: Callable[..., None]) -> Iterator[Piece]:
        """The lines that are left to Python. The others' records go to `keep`, each in its turn."""
        (line, text), place, reach = piece, 0, 1
        scanner, self.state.part = self._scanner, part
        while place < len(text):
            start = scanner.run(_take_lines, self.state, text, place, line)
            if start > place:
                keep(*records_of(scanner.entries))
            # Where no line is ordinary, ever more are handed over at a time.
            reach = 1 if start > place else 2 * reach
            line, end = scanner.scan.line, text.find("\n", start + reach)
            place = len(text) if end < 0 else end
            yield Piece(line, text[start:place])
            line += text.count("\n", start, place)

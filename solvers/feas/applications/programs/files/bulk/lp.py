"""The ordinary terms, rows and bounds of an LP file. Each is taken whole, or not at all."""

import math

import numpy as np

from feas.applications.programs.files.bulk.lp_tokens import (
    CARET,
    CLOSE,
    COLON,
    EQUAL,
    FAILED,
    LESS,
    MORE,
    STAR,
    State,
    after_factor,
    after_mark,
    after_relation,
    after_signs,
    after_value,
    after_variable,
    ends_line,
    skip_blanks,
    starts_number,
    word_end,
)
from feas.applications.programs.files.bulk.names import (
    ABSENT,
    NameList,
    NameTable,
    append,
    find,
    find_or_add,
)
from feas.applications.programs.files.bulk.numbers import (
    LOWER_CASE,
    MINUS,
    PLUS,
    ZERO,
)
from feas.applications.programs.files.bulk.scan import (
    NEWLINE,
    SPACE,
    Scan,
    Scanner,
    has_room,
    put,
    records_of,
    spelled,
)
from feas.applications.programs.files.lp_tokens import LONGEST_LABEL, Run, Tokens
from feas.native import inline, kernel, subroutine

_TERMS, _SQUARES, _ROWS, _BOUNDS, _NAMES = map(int, Run)
_R, _TWO = b"R2"
_FREE = int.from_bytes(b"free")
_ROOM = 24  # bytes for R and a row's number


@inline
def _second_factor(scan: Scan, state: State, at: int, first: int) -> tuple[int, int]:
    """`^ 2`, or `*` and a variable. Returns its end, and that variable."""
    text, star = scan.text, after_mark(scan, state, at, STAR)
    if star != FAILED:
        end = after_variable(scan, state, star)
        return end, ABSENT if end == FAILED else find_or_add(state.columns, text, state.start, end)
    caret = after_mark(scan, state, at, CARET)
    end = after_mark(scan, state, caret, _TWO)
    is_two = end != FAILED and (text[end] <= SPACE or text[end] in (PLUS, MINUS, CLOSE))
    return end, first if is_two else ABSENT


@subroutine
def _term(scan: Scan, state: State, at: int, is_square: bool) -> int:
    """Signs, perhaps a number, and a variable; in a square, then a second factor."""
    text, at = scan.text, after_signs(scan, state, at)
    if at != FAILED and starts_number(text, at):
        at = after_factor(scan, state, at)
        if not is_square:
            at = max(at, after_mark(scan, state, at, STAR))
    at = after_variable(scan, state, at)
    if at == FAILED or not has_room(scan.entries):
        return FAILED
    first = second = find_or_add(state.columns, text, state.start, at)
    if is_square and first != ABSENT:
        at, second = _second_factor(scan, state, at, first)
    if second == ABSENT:
        return FAILED
    put(scan.entries, first, second, state.value, 0)
    return at


@subroutine
def _further_terms(scan: Scan, state: State, at: int, is_square: bool) -> int:
    """As many as there are with a sign, which may be none."""
    while at != FAILED and scan.text[skip_blanks(scan.text, at, True)] in (PLUS, MINUS):
        end = _term(scan, state, at, is_square)
        if end == FAILED:
            break
        at = end
    return at


@inline
def _sum(scan: Scan, state: State, at: int) -> tuple[int, float]:
    """At least one term, and any constants, up to a relation. Returns its end, and their total."""
    text, count, constant = scan.text, scan.entries.count, 0.0
    while True:
        end = _term(scan, state, at, False)
        if end == FAILED:
            state.unlabelled = 0
            end = after_value(scan, state, at)
            constant += state.value
        if end == FAILED or not math.isfinite(constant):
            return FAILED, constant
        at = end
        if text[skip_blanks(text, at, True)] not in (PLUS, MINUS):
            return at if scan.entries.count > count else FAILED, constant


@inline
def _number_row(state: State) -> int:
    start, number = _ROOM, state.rows.count + 1
    while number:
        start -= 1
        state.spelling[start], number = ZERO + number % 10, number // 10
    state.spelling[start - 1] = _R
    return append(state.rows, state.spelling, start - 1, _ROOM)


@inline
def _row(scan: Scan, state: State, at: int) -> int:
    """A label, a sum, a relation and a number. A range has a number and that relation first."""
    text = scan.text
    at = label = skip_blanks(text, at, True)
    label_end = word_end(text, label)
    colon = skip_blanks(text, label_end, False)
    has_label = text[colon] == COLON and 0 < label_end - label <= LONGEST_LABEL
    if has_label:
        at = colon + (2 if text[colon + 1] == COLON else 1)
    opening = after_relation(scan, state, after_value(scan, state, at))
    left, left_relation, state.unlabelled = state.value, state.relation, 0
    at, constant = _sum(scan, state, max(at, opening))
    at = after_value(scan, state, after_relation(scan, state, at))
    relation = state.relation
    if opening != FAILED and (relation != left_relation or relation == EQUAL):
        return FAILED
    if not ends_line(scan, at) or not has_room(scan.groups):
        return FAILED
    if (append(state.rows, text, label, label_end) if has_label else _number_row(state)) == ABSENT:
        return FAILED
    if opening == FAILED:
        left = -math.inf if relation == LESS else math.inf if relation == MORE else state.value
    lower, upper = (state.value, left) if relation == MORE else (left, state.value)
    put(scan.groups, scan.entries.count, 0, lower - constant, 0)
    put(scan.groups, scan.entries.count, 1, upper - constant, 0)
    return at


@subroutine
def _column(scan: Scan, state: State, start: int, end: int) -> int:
    if state.may_add:
        return find_or_add(state.columns, scan.text, start, end)
    return find(state.columns, scan.text, start, end)


@subroutine
def _put_bound(scan: Scan, column: int, relation: int, value: float) -> None:
    if relation != LESS:
        put(scan.entries, column, 0, value, scan.line)
    if relation != MORE:
        put(scan.entries, column, 1, value, scan.line)


@inline
def _bound(scan: Scan, state: State, at: int) -> int:
    text = scan.text
    for place in range(at, skip_blanks(text, at, True)):
        scan.line += text[place] == NEWLINE
    first = skip_blanks(text, at, True)
    opening = after_relation(scan, state, after_value(scan, state, at))
    left, left_relation, state.unlabelled = state.value, state.relation, 0
    end = after_variable(scan, state, max(at, opening))
    if end == FAILED:
        return FAILED
    start, following = state.start, skip_blanks(text, end, True)
    at = after_relation(scan, state, end)
    has_right, is_free = at != FAILED, at == FAILED and opening == FAILED
    if has_right:
        at = after_value(scan, state, at)
    elif is_free:
        at = after_variable(scan, state, end)
        if at != FAILED and spelled(text, following, at, LOWER_CASE) != _FREE:
            return FAILED
    elif following < scan.size:  # Otherwise the next piece might start with a relation.
        at = end
    column = _column(scan, state, start, end) if ends_line(scan, at) else ABSENT
    if column == ABSENT or not has_room(scan.entries):
        return FAILED
    if opening != FAILED:
        flipped = EQUAL if left_relation == EQUAL else LESS + MORE - left_relation
        _put_bound(scan, column, flipped, left)
    if has_right:
        _put_bound(scan, column, state.relation, state.value)
    if is_free:
        _put_bound(scan, column, MORE, -math.inf)
        if state.frees_both:
            _put_bound(scan, column, LESS, math.inf)
    for place in range(first, at):
        scan.line += text[place] == NEWLINE
    return at


@inline
def _listed(scan: Scan, state: State, at: int) -> int:
    at = after_variable(scan, state, at)
    column = ABSENT if at == FAILED else _column(scan, state, state.start, at)
    if column == ABSENT or not has_room(scan.entries):
        return FAILED
    put(scan.entries, column, 0, 0.0, 0)
    return at


@kernel
def _take_run(scan: Scan, state: State) -> None:
    state.unlabelled = 0
    if state.run == _TERMS or state.run == _SQUARES:
        scan.at = _further_terms(scan, state, scan.at, state.run == _SQUARES)
        return
    while True:
        count = scan.entries.count
        if state.run == _ROWS:
            end = _row(scan, state, scan.at)
        elif state.run == _BOUNDS:
            end = _bound(scan, state, scan.at)
        else:
            end = _listed(scan, state, scan.at)
        if end == FAILED:
            scan.entries.count = count
            return
        scan.at = end


class BulkLP:
    def __init__(self, frees_both: bool) -> None:
        self.rows, self.columns, self._scanner = NameList(), NameTable(), Scanner()
        tables = {"rows": self.rows.spellings, "columns": self.columns.spellings}
        self._state = State(frees_both=frees_both, spelling=np.zeros(_ROOM, np.uint8), **tables)

    def take(self, tokens: Tokens, run: Run, may_add: bool = True) -> list[np.ndarray]:
        """The records of as many ordinary items as come next; an empty list if there is none."""
        self._state.run, self._state.may_add = run, may_add
        end = self._scanner.run(_take_run, self._state, tokens.body, tokens.start, tokens.line)
        if end == tokens.start:
            return []
        tokens.move_to(end)
        return records_of(self._scanner.entries)

    def row_counts_and_bounds(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of the rows that were just taken."""
        ends, _, values, _ = records_of(self._scanner.groups)
        return np.diff(ends[::2], prepend=0), values[::2], values[1::2]

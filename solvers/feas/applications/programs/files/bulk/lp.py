"""The ordinary terms, rows and bounds of an LP file, by the tokens of `lp_tokens.py`.

A helper that reads something returns where that ends, or FAILED. It may be given FAILED in turn.
"""

import math

import numpy as np

from feas.applications.programs.files.bulk.names import (
    ABSENT,
    Bytes,
    NameList,
    NameTable,
    Spellings,
    append,
    find,
    find_or_add,
)
from feas.applications.programs.files.bulk.numbers import (
    LOWER_CASE,
    MINUS,
    PLUS,
    POINT,
    ZERO,
    is_digit,
    unsigned_number,
)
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
from feas.applications.programs.files.lp_tokens import LONGEST_LABEL, Run, Tokens
from feas.native import Struct, inline, kernel, subroutine

FAILED = -1

_TERMS, _SQUARES, _ROWS, _BOUNDS, _NAMES = map(int, Run)
_LESS, _MORE, _EQUAL, _COLON, _STAR, _CARET, _OPEN, _CLOSE, _COMMA, _SLASH = b"<>=:*^[],/"
_D, _R, _TWO = b"dR2"
_NAN, _FREE = (int.from_bytes(word) for word in (b"nan", b"free"))
_LABEL_ENDS = _LESS, _MORE, _EQUAL, _COLON
_NAME_ENDS = *_LABEL_ENDS, PLUS, MINUS, _STAR, _CARET, _OPEN, _CLOSE
_ROOM = 24  # bytes for R and a row's number


class State(Struct):
    run: int
    columns: Spellings
    rows: Spellings
    may_add: int  # whether a bound or a list may name a new variable
    frees_both: int  # whether `free` also takes away an upper bound
    unlabelled: int  # No label starts from the latest token up to here.
    start: int  # of the latest name
    value: float  # the latest number, with its signs
    relation: int  # the latest, as _LESS, _MORE or _EQUAL
    spelling: Bytes


@subroutine
def _skip(text: Bytes, at: int, crosses_lines: bool) -> int:
    while is_blank(text[at]) or (crosses_lines and text[at] == NEWLINE):
        at += 1
    return at


@subroutine
def _word_end(text: Bytes, at: int) -> int:
    while text[at] > SPACE and text[at] not in _LABEL_ENDS:
        at += 1
    return at


@inline
def _is_control(byte: int) -> bool:
    """Python takes some of these for blanks, and the others for letters."""
    return byte < SPACE and not is_blank(byte) and byte != NEWLINE


@subroutine
def _token(scan: Scan, state: State, at: int) -> int:
    """The start of the next token, unless that may be a label or there is none."""
    if at == FAILED:
        return FAILED
    text = scan.text
    at = _skip(text, at, True)
    if at >= state.unlabelled:
        end = _word_end(text, at)
        if _is_control(text[end]) or text[_skip(text, end, False)] == _COLON:
            return FAILED
        state.unlabelled = end
    return at


@subroutine
def _signs(scan: Scan, state: State, at: int) -> int:
    """Any signs, up to the start of the token after them."""
    text, at, state.value = scan.text, _token(scan, state, at), 1.0
    while at != FAILED and (text[at] == PLUS or text[at] == MINUS):
        state.value *= -1.0 if text[at] == MINUS else 1.0
        at = _token(scan, state, at + 1)
    return at


@inline
def _starts_number(text: Bytes, at: int) -> bool:
    return is_digit(text[at]) or (text[at] == POINT and is_digit(text[at + 1]))


@subroutine
def _factor(scan: Scan, state: State, at: int) -> int:
    value, end = unsigned_number(scan.text, at, False, scan.powers)
    state.value *= value
    return FAILED if math.isnan(value) or (scan.text[end] | LOWER_CASE) == _D else end


@subroutine
def _name_end(text: Bytes, at: int) -> int:
    if _starts_number(text, at) or text[at] in (_COMMA, _SLASH) or text[at] in _NAME_ENDS:
        return FAILED
    while True:
        while text[at] > SPACE and text[at] not in _NAME_ENDS:
            at += 1
        if text[at] != _OPEN:
            return FAILED if _is_control(text[at]) else at
        opened, at = at, at + 1
        while text[at] > SPACE and text[at] != _OPEN and text[at] != _CLOSE:
            at += 1
        if text[at] != _CLOSE or at - opened > LONGEST_LABEL:
            return FAILED
        at += 1


@subroutine
def _variable(scan: Scan, state: State, at: int) -> int:
    text, start = scan.text, _token(scan, state, at)
    end = FAILED if start == FAILED else _name_end(text, start)
    if end == FAILED or is_infinity(text, start, end):
        return FAILED
    state.start = start
    return FAILED if spelled(text, start, end, LOWER_CASE) == _NAN else end


@subroutine
def _value(scan: Scan, state: State, at: int) -> int:
    text, at = scan.text, _signs(scan, state, at)
    if at == FAILED:
        return FAILED
    if _starts_number(text, at):
        return _factor(scan, state, at)
    end = _name_end(text, at)
    state.value *= math.inf
    return end if end != FAILED and is_infinity(text, at, end) else FAILED


@subroutine
def _relation(scan: Scan, state: State, at: int) -> int:
    if at == FAILED:
        return FAILED
    text = scan.text
    at = _skip(text, at, True)
    if text[at] not in (_LESS, _MORE, _EQUAL):
        return FAILED
    first, second = text[at], text[at + 1]
    is_turned = first == _EQUAL and second in (_LESS, _MORE)
    state.relation = second if is_turned else first
    return at + 2 if is_turned or second == _EQUAL else at + 1


@subroutine
def _after(scan: Scan, state: State, at: int, mark: int) -> int:
    at = _token(scan, state, at)
    return at + 1 if at != FAILED and scan.text[at] == mark else FAILED


@inline
def _second_factor(scan: Scan, state: State, at: int, first: int) -> tuple[int, int]:
    """`^ 2`, or `*` and a variable. Returns its end, and that variable."""
    text, star = scan.text, _after(scan, state, at, _STAR)
    if star != FAILED:
        end = _variable(scan, state, star)
        return end, ABSENT if end == FAILED else find_or_add(state.columns, text, state.start, end)
    caret = _after(scan, state, at, _CARET)
    end = _after(scan, state, caret, _TWO)
    is_two = end != FAILED and (text[end] <= SPACE or text[end] in (PLUS, MINUS, _CLOSE))
    return end, first if is_two else ABSENT


@subroutine
def _term(scan: Scan, state: State, at: int, is_square: bool) -> int:
    """Signs, perhaps a number, and a variable; in a square, then a second factor."""
    text, at = scan.text, _signs(scan, state, at)
    if at != FAILED and _starts_number(text, at):
        at = _factor(scan, state, at)
        if not is_square:
            at = max(at, _after(scan, state, at, _STAR))
    at = _variable(scan, state, at)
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
    while at != FAILED and scan.text[_skip(scan.text, at, True)] in (PLUS, MINUS):
        end = _term(scan, state, at, is_square)
        if end == FAILED:
            break
        at = end
    return at


@subroutine
def _ends_line(scan: Scan, at: int) -> bool:
    """The last line of a piece may go on in the next."""
    end = scan.size if at == FAILED else _skip(scan.text, at, False)
    return end < scan.size and scan.text[end] == NEWLINE


@inline
def _sum(scan: Scan, state: State, at: int) -> tuple[int, float]:
    """At least one term, and any constants, up to a relation. Returns its end, and their total."""
    text, count, constant = scan.text, scan.entries.count, 0.0
    while True:
        end = _term(scan, state, at, False)
        if end == FAILED:
            state.unlabelled = 0
            end = _value(scan, state, at)
            constant += state.value
        if end == FAILED or not math.isfinite(constant):
            return FAILED, constant
        at = end
        if text[_skip(text, at, True)] not in (PLUS, MINUS):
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
    at = label = _skip(text, at, True)
    label_end = _word_end(text, label)
    colon = _skip(text, label_end, False)
    has_label = text[colon] == _COLON and 0 < label_end - label <= LONGEST_LABEL
    if has_label:
        at = colon + (2 if text[colon + 1] == _COLON else 1)
    opening = _relation(scan, state, _value(scan, state, at))
    left, left_relation, state.unlabelled = state.value, state.relation, 0
    at, constant = _sum(scan, state, max(at, opening))
    at = _value(scan, state, _relation(scan, state, at))
    relation = state.relation
    if opening != FAILED and (relation != left_relation or relation == _EQUAL):
        return FAILED
    if not _ends_line(scan, at) or not has_room(scan.groups):
        return FAILED
    if (append(state.rows, text, label, label_end) if has_label else _number_row(state)) == ABSENT:
        return FAILED
    if opening == FAILED:
        left = -math.inf if relation == _LESS else math.inf if relation == _MORE else state.value
    lower, upper = (state.value, left) if relation == _MORE else (left, state.value)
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
    if relation != _LESS:
        put(scan.entries, column, 0, value, scan.line)
    if relation != _MORE:
        put(scan.entries, column, 1, value, scan.line)


@inline
def _bound(scan: Scan, state: State, at: int) -> int:
    text = scan.text
    for place in range(at, _skip(text, at, True)):
        scan.line += text[place] == NEWLINE
    first = _skip(text, at, True)
    opening = _relation(scan, state, _value(scan, state, at))
    left, left_relation, state.unlabelled = state.value, state.relation, 0
    end = _variable(scan, state, max(at, opening))
    if end == FAILED:
        return FAILED
    start, following = state.start, _skip(text, end, True)
    at = _relation(scan, state, end)
    has_right, is_free = at != FAILED, at == FAILED and opening == FAILED
    if has_right:
        at = _value(scan, state, at)
    elif is_free:
        at = _variable(scan, state, end)
        if at != FAILED and spelled(text, following, at, LOWER_CASE) != _FREE:
            return FAILED
    elif following < scan.size:  # Otherwise the next piece might start with a relation.
        at = end
    column = _column(scan, state, start, end) if _ends_line(scan, at) else ABSENT
    if column == ABSENT or not has_room(scan.entries):
        return FAILED
    if opening != FAILED:
        flipped = _EQUAL if left_relation == _EQUAL else _LESS + _MORE - left_relation
        _put_bound(scan, column, flipped, left)
    if has_right:
        _put_bound(scan, column, state.relation, state.value)
    if is_free:
        _put_bound(scan, column, _MORE, -math.inf)
        if state.frees_both:
            _put_bound(scan, column, _LESS, math.inf)
    for place in range(first, at):
        scan.line += text[place] == NEWLINE
    return at


@inline
def _listed(scan: Scan, state: State, at: int) -> int:
    at = _variable(scan, state, at)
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

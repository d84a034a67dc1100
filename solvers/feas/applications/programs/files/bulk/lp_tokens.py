"""Compiled reading of the tokens of an LP file, as the reader in Python tells them apart.

A helper that reads something returns where that ends, or FAILED. It may be given FAILED in turn.
"""

import math

from feas.applications.programs.files.bulk.names import (
    Bytes,
    Spellings,
)
from feas.applications.programs.files.bulk.numbers import (
    LOWER_CASE,
    MINUS,
    PLUS,
    POINT,
    is_digit,
    unsigned_number,
)
from feas.applications.programs.files.bulk.scan import (
    NEWLINE,
    SPACE,
    Scan,
    is_blank,
    is_infinity,
    spelled,
)
from feas.applications.programs.files.lp_tokens import LONGEST_LABEL
from feas.native import Struct, inline, subroutine

FAILED = -1
LESS, MORE, EQUAL, COLON, STAR, CARET, _OPEN, CLOSE, _COMMA, _SLASH = b"<>=:*^[],/"
_D = ord("d")
_NAN = int.from_bytes(b"nan")
_LABEL_ENDS = LESS, MORE, EQUAL, COLON
_NAME_ENDS = *_LABEL_ENDS, PLUS, MINUS, STAR, CARET, _OPEN, CLOSE


class State(Struct):
    run: int
    columns: Spellings
    rows: Spellings
    may_add: int  # whether a bound or a list may name a new variable
    frees_both: int  # whether `free` also takes away an upper bound
    unlabelled: int  # No label starts from the latest token up to here.
    start: int  # of the latest name
    value: float  # the latest number, with its signs
    relation: int  # the latest, as LESS, MORE or EQUAL
    spelling: Bytes


@subroutine
def skip_blanks(text: Bytes, at: int, crosses_lines: bool) -> int:
    while is_blank(text[at]) or (crosses_lines and text[at] == NEWLINE):
        at += 1
    return at


@subroutine
def word_end(text: Bytes, at: int) -> int:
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
    at = skip_blanks(text, at, True)
    if at >= state.unlabelled:
        end = word_end(text, at)
        if _is_control(text[end]) or text[skip_blanks(text, end, False)] == COLON:
            return FAILED
        state.unlabelled = end
    return at


@subroutine
def after_signs(scan: Scan, state: State, at: int) -> int:
    """Any signs, up to the start of the token after them."""
    text, at, state.value = scan.text, _token(scan, state, at), 1.0
    while at != FAILED and (text[at] == PLUS or text[at] == MINUS):
        state.value *= -1.0 if text[at] == MINUS else 1.0
        at = _token(scan, state, at + 1)
    return at


@inline
def starts_number(text: Bytes, at: int) -> bool:
    return is_digit(text[at]) or (text[at] == POINT and is_digit(text[at + 1]))


@subroutine
def after_factor(scan: Scan, state: State, at: int) -> int:
    value, end = unsigned_number(scan.text, at, False, scan.powers)
    state.value *= value
    return FAILED if math.isnan(value) or (scan.text[end] | LOWER_CASE) == _D else end


@subroutine
def _name_end(text: Bytes, at: int) -> int:
    if starts_number(text, at) or text[at] in (_COMMA, _SLASH) or text[at] in _NAME_ENDS:
        return FAILED
    while True:
        while text[at] > SPACE and text[at] not in _NAME_ENDS:
            at += 1
        if text[at] != _OPEN:
            return FAILED if _is_control(text[at]) else at
        opened, at = at, at + 1
        while text[at] > SPACE and text[at] != _OPEN and text[at] != CLOSE:
            at += 1
        if text[at] != CLOSE or at - opened > LONGEST_LABEL:
            return FAILED
        at += 1


@subroutine
def after_variable(scan: Scan, state: State, at: int) -> int:
    text, start = scan.text, _token(scan, state, at)
    end = FAILED if start == FAILED else _name_end(text, start)
    if end == FAILED or is_infinity(text, start, end):
        return FAILED
    state.start = start
    return FAILED if spelled(text, start, end, LOWER_CASE) == _NAN else end


@subroutine
def after_value(scan: Scan, state: State, at: int) -> int:
    text, at = scan.text, after_signs(scan, state, at)
    if at == FAILED:
        return FAILED
    if starts_number(text, at):
        return after_factor(scan, state, at)
    end = _name_end(text, at)
    state.value *= math.inf
    return end if end != FAILED and is_infinity(text, at, end) else FAILED


@subroutine
def after_relation(scan: Scan, state: State, at: int) -> int:
    if at == FAILED:
        return FAILED
    text = scan.text
    at = skip_blanks(text, at, True)
    if text[at] not in (LESS, MORE, EQUAL):
        return FAILED
    first, second = text[at], text[at + 1]
    is_turned = first == EQUAL and second in (LESS, MORE)
    state.relation = second if is_turned else first
    return at + 2 if is_turned or second == EQUAL else at + 1


@subroutine
def after_mark(scan: Scan, state: State, at: int, mark: int) -> int:
    at = _token(scan, state, at)
    return at + 1 if at != FAILED and scan.text[at] == mark else FAILED


@subroutine
def ends_line(scan: Scan, at: int) -> bool:
    """The last line of a piece may go on in the next."""
    end = scan.size if at == FAILED else skip_blanks(scan.text, at, False)
    return end < scan.size and scan.text[end] == NEWLINE

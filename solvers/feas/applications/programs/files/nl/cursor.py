"""Compiled reading of the letters, integers and numbers of a .nl file, in either encoding.

The first fault is kept, and moves the cursor to the end. So every later read fails at once, and a
caller needs to look only before it uses what was read as an index.
"""

from feas.native import Indices, Struct, subroutine
from feas.native.structs import Pointer

(
    NO_FAULT,
    ENDS_EARLY,
    NO_INTEGER,
    NO_NUMBER,
    NO_LINE_END,
    NO_SEGMENT,
    NO_EXPRESSION,
    NO_BOUND,
    OUT_OF_RANGE,
    REPEATED,
    UNDEFINED,
    UNKNOWN_OPERATOR,
    LOGICAL,
    COMPLEMENTARITY,
) = range(14)

INTEGER_WIDTH, NUMBER_WIDTH = 4, 8  # bytes, in a binary file
LARGEST_INTEGER = 2**31 - 1

_SPACE, _TAB, _NEWLINE, _COMMENT, _PLUS, _MINUS, _ZERO, _NINE, _COLON = b" \t\n#+-09:"


class Bytes(Pointer[int]):
    dtype = "uint8"


class Cursor(Struct):
    content: Bytes  # Text ends in a newline, which stops every loop over a line.
    size: int
    at: int
    is_text: int
    is_big_endian: int
    item: int  # where the latest thing that was read begins
    spellings: Bytes  # the numbers as the file has them; in text, a line for each
    spelled: int
    number_places: Indices
    numbers: int
    fault: int
    fault_place: int
    fault_value: int


@subroutine
def fail(cursor: Cursor, fault: int, value: int) -> None:
    if not cursor.fault:
        cursor.fault, cursor.fault_place, cursor.fault_value = fault, cursor.item, value
    cursor.at = cursor.size


@subroutine
def _begin(cursor: Cursor, width: int) -> bool:
    """Move to the next item. Returns whether one is left; in binary it takes `width` bytes."""
    at = cursor.at
    if cursor.is_text:
        while at < cursor.size and (cursor.content[at] == _SPACE or cursor.content[at] == _TAB):
            at += 1
        width = 1
    cursor.at = cursor.item = at
    if at + width > cursor.size:
        fail(cursor, ENDS_EARLY, 0)
    return not cursor.fault


@subroutine
def skip_empty_lines(cursor: Cursor) -> None:
    at, is_comment = cursor.at, False
    while cursor.is_text and at < cursor.size:
        byte = cursor.content[at]
        is_comment = byte == _COMMENT or (is_comment and byte != _NEWLINE)
        if not (is_comment or byte in (_NEWLINE, _SPACE, _TAB)):
            break
        at += 1
    cursor.at = at


@subroutine
def end_line(cursor: Cursor) -> None:
    if cursor.is_text and _begin(cursor, 1):
        if cursor.content[cursor.at] != _NEWLINE and cursor.content[cursor.at] != _COMMENT:
            fail(cursor, NO_LINE_END, 0)
        skip_empty_lines(cursor)


@subroutine
def read_letter(cursor: Cursor) -> int:
    if not _begin(cursor, 1):
        return 0
    cursor.at += 1
    return cursor.content[cursor.item] + 0


@subroutine
def read_integer(cursor: Cursor, width: int) -> int:
    if not _begin(cursor, width):
        return 0
    content, at, value = cursor.content, cursor.at, 0
    if not cursor.is_text:
        for k in range(width):
            value = 256 * value + content[at + (k if cursor.is_big_endian else width - 1 - k)]
        cursor.at = at + width
        return value - (value >> (8 * width - 1) << (8 * width))
    sign = -1 if content[at] == _MINUS else 1
    first = at = at + (content[at] == _MINUS or content[at] == _PLUS)
    while _ZERO <= content[at] <= _NINE and value <= LARGEST_INTEGER:
        value, at = 10 * value + content[at] - _ZERO, at + 1
    cursor.at = at
    is_ended = content[at] <= _SPACE or content[at] == _COMMENT or content[at] == _COLON
    if at == first or value > LARGEST_INTEGER or not is_ended:
        fail(cursor, NO_INTEGER, 0)
    return sign * value


@subroutine
def read_index(cursor: Cursor, first: int, end: int) -> int:
    """An integer from `first` up to but without `end`; or else `first`, after a fault."""
    value = read_integer(cursor, INTEGER_WIDTH)
    if not first <= value < end:
        fail(cursor, OUT_OF_RANGE, value)
    return first if cursor.fault else value


@subroutine
def skip_word(cursor: Cursor, width: int) -> None:
    """Pass over a word of text, or over `width` bytes. It begins at `cursor.item`."""
    if _begin(cursor, width):
        at = cursor.at + (0 if cursor.is_text else width)
        while cursor.is_text and cursor.content[at] > _SPACE and cursor.content[at] != _COMMENT:
            at += 1
        cursor.at = at


@subroutine
def read_number(cursor: Cursor) -> int:
    """Copy a number's spelling, to be converted later. Returns its place among the numbers."""
    skip_word(cursor, NUMBER_WIDTH)
    if cursor.at == cursor.item:
        fail(cursor, NO_NUMBER, 0)
    if cursor.fault:
        return 0
    spelled = cursor.spelled
    for at in range(cursor.item, cursor.at):
        cursor.spellings[spelled] = cursor.content[at]
        spelled += 1
    cursor.spellings[spelled] = _NEWLINE
    cursor.spelled = spelled + cursor.is_text
    cursor.number_places[cursor.numbers] = cursor.item
    cursor.numbers += 1
    return cursor.numbers - 1


@subroutine
def skip_string(cursor: Cursor) -> None:
    """In text its length is followed by a colon, and it may hold newlines."""
    length = read_index(cursor, 0, LARGEST_INTEGER) + cursor.is_text
    if cursor.at + length + cursor.is_text > cursor.size:
        fail(cursor, ENDS_EARLY, 0)
    else:
        cursor.at += length

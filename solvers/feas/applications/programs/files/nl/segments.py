"""One compiled pass over the segments of a .nl file, which checks every index that it keeps.

A body is a row, an objective or a defined variable; they are numbered in that order. Each has an
expression, which is a run of items in prefix order, and a run of linear terms.
"""

import numpy as np

from feas.applications.programs.files.nl.cursor import (
    COMPLEMENTARITY,
    INTEGER_WIDTH,
    LARGEST_INTEGER,
    LOGICAL,
    NO_BOUND,
    NO_EXPRESSION,
    NO_SEGMENT,
    REPEATED,
    UNDEFINED,
    UNKNOWN_OPERATOR,
    Cursor,
    end_line,
    fail,
    read_index,
    read_integer,
    read_letter,
    read_number,
    skip_empty_lines,
    skip_string,
    skip_word,
)
from feas.applications.programs.files.nl.header import Header
from feas.applications.programs.files.nl.operators import (
    CALL,
    LISTED,
    NUMBER,
    OPCODES,
    OPERAND_COUNTS,
    PIECEWISE,
    REFERENCE,
    STRING,
    UNKNOWN,
    WHOLE_NUMBER,
)
from feas.native import Indices, Struct, kernel, shift, subroutine

ABSENT = -1  # As the place of a number, it stands for the default.

_ROW, _OBJECTIVE, _DEFINED, _LOGICAL, _FUNCTION, _SUFFIX = b"COVLFS"
_JACOBIAN, _GRADIENT, _RANGES, _BOUNDS, _START, _DUALS, _OFFSETS, _LENGTHS = b"JGrbxdkK"
_OPERATOR, _REFERENCE, _NUMBER, _SHORT, _LONG, _CALL, _STRING = b"ovnslfh"
_BETWEEN, _AT_MOST, _AT_LEAST, _FREE, _EQUAL, _COMPLEMENTS = b"012345"
_HAS_REAL_VALUES = 4  # a bit in the kind of a suffix
_SHORTEST_ITEM, _SHORTEST_NUMBER = 3, 2  # in bytes, with any separator


class Segments(Struct):
    cursor: Cursor
    opcode_width: int
    variables: int
    rows: int
    objectives: int
    defined: int
    segment: int  # where the latest one begins
    # The items of all expressions:
    opcodes: Indices
    operand_counts: Indices
    arguments: Indices  # a reference's variable, a number's place, or a call's function
    item_places: Indices
    items: int
    # The linear terms of all bodies:
    columns: Indices
    coefficients: Indices  # as places among the numbers, like the bounds and the start
    terms: int
    # For each body, the first and the end of its run:
    item_spans: Indices
    term_spans: Indices
    senses: Indices  # of each objective: 0 to minimize, 1 to maximize
    definitions: Indices  # the bodies of the defined variables, in the file's order
    definition_count: int
    bounds: Indices  # the lower and the upper, of each row and then each variable
    has_ranges: int
    has_bounds: int
    start: Indices
    labels: Indices  # of each suffix and function: its place, kind or number, and its name's span
    label_count: int


@subroutine
def _read_reference(file: Segments, end: int) -> int:
    variable = read_index(file.cursor, 0, end)
    body = variable - file.variables + file.rows + file.objectives
    if variable >= file.variables and file.item_spans[2 * body] == ABSENT:
        fail(file.cursor, UNDEFINED, variable)
    return variable


@subroutine
def _read_expression(file: Segments, body: int) -> None:
    cursor, first, missing = file.cursor, file.items, 1
    while missing and not cursor.fault:
        letter, count, argument = read_letter(cursor), 0, 0
        place, opcode = cursor.item, NUMBER
        if letter == _OPERATOR:
            opcode = read_integer(cursor, file.opcode_width)
            count = OPERAND_COUNTS[opcode] if 0 <= opcode < OPCODES else UNKNOWN
            if count == UNKNOWN:
                fail(cursor, UNKNOWN_OPERATOR, opcode)
            elif count == LISTED:
                end_line(cursor)
                count = read_index(cursor, 1, LARGEST_INTEGER // 2)
                count *= 2 if opcode == PIECEWISE else 1  # slopes, breakpoints and the argument
        elif letter == _REFERENCE:
            opcode, argument = REFERENCE, _read_reference(file, file.variables + file.defined)
        elif (letter in (_SHORT, _LONG)) and not cursor.is_text:
            opcode, argument = WHOLE_NUMBER, read_integer(cursor, 2 if letter == _SHORT else 4)
        elif letter in (_NUMBER, _SHORT, _LONG):
            argument = read_number(cursor)
        elif letter == _CALL:
            opcode, argument = CALL, read_index(cursor, 0, LARGEST_INTEGER)
            count = read_index(cursor, 0, LARGEST_INTEGER)
        elif letter == _STRING:
            opcode = STRING
            skip_string(cursor)
        else:
            fail(cursor, NO_EXPRESSION, letter)
        end_line(cursor)
        item, missing = file.items, missing + count - 1
        file.opcodes[item], file.operand_counts[item] = opcode, count
        file.arguments[item], file.item_places[item], file.items = argument, place, item + 1
    file.item_spans[2 * body], file.item_spans[2 * body + 1] = first, file.items


@subroutine
def _read_terms(file: Segments, body: int, count: int, variables: int) -> None:
    cursor, first = file.cursor, file.terms
    while file.terms < first + count and not cursor.fault:
        file.columns[file.terms] = _read_reference(file, variables)
        file.coefficients[file.terms] = read_number(cursor)
        file.terms += 1
        end_line(cursor)
    file.term_spans[2 * body], file.term_spans[2 * body + 1] = first, file.terms


@subroutine
def _read_body(file: Segments, letter: int) -> None:
    """A segment that gives the expression of a body, its linear terms, or both."""
    cursor, variables, stated = file.cursor, file.variables, file.rows + file.objectives
    has_terms = letter != _ROW and letter != _OBJECTIVE
    has_expression = letter != _JACOBIAN and letter != _GRADIENT
    if letter == _DEFINED:
        body = read_index(cursor, variables, variables + file.defined) - variables + stated
        variables += file.defined
    elif letter in (_ROW, _JACOBIAN):
        body = read_index(cursor, 0, file.rows)
    else:
        body = read_index(cursor, 0, file.objectives) + file.rows
    if not cursor.fault and (file.term_spans if has_terms else file.item_spans)[2 * body] != ABSENT:
        fail(cursor, REPEATED, 0)
    if cursor.fault:
        return
    count = read_index(cursor, 0, LARGEST_INTEGER) if has_terms else 0
    if letter == _OBJECTIVE:
        file.senses[body - file.rows] = read_index(cursor, 0, 2)
    elif letter == _DEFINED:
        read_integer(cursor, INTEGER_WIDTH)  # the body that uses it, if only one does
        file.definitions[file.definition_count] = body
        file.definition_count += 1
    end_line(cursor)
    if has_terms:
        _read_terms(file, body, count, variables)
    if has_expression:
        _read_expression(file, body)


@subroutine
def _read_bounds(cursor: Cursor, bounds: Indices, count: int, are_rows: bool) -> None:
    end_line(cursor)
    for entry in range(count):
        kind, lower, upper = read_letter(cursor), ABSENT, ABSENT
        if kind == _COMPLEMENTS and are_rows:
            fail(cursor, COMPLEMENTARITY, entry)
        elif not _BETWEEN <= kind <= _EQUAL:
            fail(cursor, NO_BOUND, kind)
        if kind != _AT_MOST and kind != _FREE:
            lower = read_number(cursor)
        if kind in (_BETWEEN, _AT_MOST):
            upper = read_number(cursor)
        bounds[2 * entry], bounds[2 * entry + 1] = lower, lower if kind == _EQUAL else upper
        end_line(cursor)


@subroutine
def _read_label(file: Segments, key: int) -> None:
    cursor, label = file.cursor, shift(file.labels, 4 * file.label_count)
    skip_word(cursor, 0 if cursor.is_text else read_index(cursor, 0, LARGEST_INTEGER))
    label[0], label[1], label[2], label[3] = file.segment, key, cursor.item, cursor.at
    file.label_count += 1


@subroutine
def _read_table(file: Segments, letter: int) -> None:
    """A segment with a count of lines. Only the start is kept."""
    cursor, least, end, has_reals = file.cursor, 0, LARGEST_INTEGER, True
    is_indexed = letter != _OFFSETS and letter != _LENGTHS
    kind = read_index(cursor, 0, LARGEST_INTEGER) if letter == _SUFFIX else 0
    if not is_indexed:
        least, end, has_reals = file.variables - 1, file.variables, False
    count = read_index(cursor, least, end)
    if letter == _SUFFIX:
        _read_label(file, kind)
        has_reals = kind & _HAS_REAL_VALUES != 0
    else:
        end = file.variables if letter == _START else file.rows
    end_line(cursor)
    while count and not cursor.fault:
        index = read_index(cursor, 0, end) if is_indexed else 0
        if has_reals or (cursor.is_text and is_indexed):
            number = read_number(cursor)
            if letter == _START:
                file.start[index] = number
        else:
            read_integer(cursor, INTEGER_WIDTH)
        end_line(cursor)
        count -= 1


@kernel
def _read_segments(file: Segments) -> None:
    cursor = file.cursor
    skip_empty_lines(cursor)
    while cursor.at < cursor.size:
        letter = read_letter(cursor)
        file.segment = cursor.item
        if letter in (_ROW, _OBJECTIVE, _DEFINED, _JACOBIAN, _GRADIENT):
            _read_body(file, letter)
        elif letter in (_START, _DUALS, _SUFFIX, _OFFSETS, _LENGTHS):
            _read_table(file, letter)
        elif letter == _RANGES and not file.has_ranges:
            file.has_ranges = 1
            _read_bounds(cursor, file.bounds, file.rows, True)
        elif letter == _BOUNDS and not file.has_bounds:
            file.has_bounds = 1
            _read_bounds(cursor, shift(file.bounds, 2 * file.rows), file.variables, False)
        elif letter == _FUNCTION:
            function = read_integer(cursor, INTEGER_WIDTH)
            for _ in range(2):  # its kind, and its number of arguments
                read_integer(cursor, INTEGER_WIDTH)
            _read_label(file, function)
            end_line(cursor)
        elif letter in (_RANGES, _BOUNDS):
            fail(cursor, REPEATED, 0)
        else:
            fail(cursor, LOGICAL if letter == _LOGICAL else NO_SEGMENT, letter)


def read_segments(content: bytes, header: Header) -> Segments:
    """Any fault is left in the cursor.

    The arrays have room for whatever so many bytes can hold. Their unused pages cost no memory.
    """
    size, bodies = len(content), header.rows + header.objectives + header.defined
    cursor = Cursor(content=np.frombuffer(content, np.uint8), size=size, at=header.size)
    cursor.assign(is_text=header.is_text, is_big_endian=header.is_big_endian)
    cursor.assign(spellings=np.empty(size, np.uint8))
    cursor.assign(number_places=np.empty(size // _SHORTEST_NUMBER, np.int32))
    file = Segments(cursor=cursor, opcode_width=header.opcode_width, variables=header.variables)
    file.assign(rows=header.rows, objectives=header.objectives, defined=header.defined)
    for name in ("opcodes", "operand_counts", "arguments", "item_places", "columns"):
        file.assign(**{name: np.empty(size // _SHORTEST_ITEM, np.int32)})
    file.assign(coefficients=np.empty(size // _SHORTEST_ITEM, np.int32))
    file.assign(labels=np.empty(size, np.int32))
    lengths = {
        "item_spans": 2 * bodies,
        "term_spans": 2 * bodies,
        "senses": header.objectives,
        "definitions": header.defined,
        "bounds": 2 * (header.rows + header.variables),
        "start": header.variables,
    }
    file.assign(**{name: np.full(length, ABSENT, np.int32) for name, length in lengths.items()})
    _read_segments(file)
    return file

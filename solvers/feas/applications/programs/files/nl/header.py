"""The ten lines of text that begin a .nl file of either encoding."""

import re
from dataclasses import dataclass

from feas.errors import InputError

CUT_SHORT = "the file is cut short; write or copy it again"

_FIRST_LINE = re.compile(rb"[gbzh](\d[\d\s.e+-]*|\s*)(#.*)?", re.I)
_LINES = 10
_LEAST_COUNTS = (3, 2, 2, 2, 2, 2, 2, 2, 5)  # on lines 2 to 10; older writers leave out the rest
_MOST_COUNTS = 6
_UNSTATED, _LITTLE_ENDIAN, _BIG_ENDIAN = range(3)


@dataclass(frozen=True)
class Header:
    size: int  # in bytes
    is_text: bool
    is_big_endian: bool
    opcode_width: int
    variables: int
    rows: int
    objectives: int
    defined: int  # variables that stand for expressions
    integers: int
    an_integer: int  # the column of one of them
    jacobian_entries: int
    gradient_entries: int
    longest_row_name: int
    longest_variable_name: int


def begins_as_nl(content: bytes) -> bool:
    return _FIRST_LINE.fullmatch(content[:4096].partition(b"\n")[0]) is not None


def _counts(line: bytes, number: int, least: int) -> list[int]:
    words = line.partition(b"#")[0].split()
    if len(words) < least or not all(word.isdigit() and len(word) < 19 for word in words):
        found = b" ".join(words)[:40].decode(errors="replace")
        raise InputError(f"line {number}: expected {least} or more counts, not {found!r}")
    return [*map(int, words), *[0] * _MOST_COUNTS][:_MOST_COUNTS]


def _an_integer(variables: int, nonlinear: list[int], discrete: list[int]) -> int:
    """Each group of variables has its integers last."""
    in_rows, in_objectives, in_both = nonlinear[:3]
    ends = variables, variables, in_both, in_rows, max(in_rows, in_objectives)
    end = next((end for end, count in zip(ends, discrete, strict=False) if count), variables)
    return (end - 1) % variables


def read_header(content: bytes) -> Header:
    if not content:
        raise InputError(f"there is nothing in it: {CUT_SHORT}")
    if not begins_as_nl(content):
        raise InputError("line 1: this is not a .nl file, which begins with g (text) or b (binary)")
    lines, size = [], 0
    for number in range(1, _LINES + 1):
        if (end := content.find(b"\n", size)) < 0:
            raise InputError(f"line {number}, in the header: {CUT_SHORT}")
        if number > 1:
            lines.append(_counts(content[size:end], number, _LEAST_COUNTS[number - 2]))
        size = end + 1
    sizes, _, _, nonlinear, machine, discrete, entries, names, defined = lines
    variables, rows, objectives, _, _, logical = sizes
    form, arithmetic = content[:1].lower(), machine[2]
    if form == b"h":
        raise InputError("line 1: feas cannot read the binary form 'h'; write the file as text")
    if form != b"g" and arithmetic not in (_UNSTATED, _LITTLE_ENDIAN, _BIG_ENDIAN):
        raise InputError(
            f"line 6: the numbers are of arithmetic kind {arithmetic}, which is not IEEE's in "
            "either byte order; write the file as text"
        )
    if not variables:
        raise InputError("line 2: the model has no variables; a presolve may have removed them all")
    if logical:
        raise InputError(f"line 2: the model has logical constraints ({logical}); feas has none")
    if variables + rows + objectives + sum(defined) > len(content):
        raise InputError(f"the header counts more than {len(content)} bytes can hold: {CUT_SHORT}")
    return Header(
        size=size,
        is_text=form == b"g",
        is_big_endian=arithmetic == _BIG_ENDIAN,
        opcode_width=2 if form == b"z" else 4,
        variables=variables,
        rows=rows,
        objectives=objectives,
        defined=sum(defined),
        integers=sum(discrete),
        an_integer=_an_integer(variables, nonlinear, discrete),
        jacobian_entries=entries[0],
        gradient_entries=entries[1],
        longest_row_name=names[0],
        longest_variable_name=names[1],
    )

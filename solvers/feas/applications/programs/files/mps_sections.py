"""The sections of an MPS file, and the fields of its lines in the free and the fixed layout."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple

from feas.applications.programs.files.linear import lacking
from feas.applications.programs.files.pieces import Piece
from feas.errors import InputError
from feas.readers.records import at_line

ROW_SECTIONS = ("ROWS", "LAZYCONS", "USERCUTS")
SQUARE_SECTIONS = ("QUADOBJ", "QMATRIX", "QCMATRIX", "QSECTION")
_LACKING = {
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLCON": "piecewise linear constraints",
    "CSECTION": "cones, other than in CBF files",
    "SCENARIOS": "scenarios",
}
_WITH_ARGUMENT = {"NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QCMATRIX", "QSECTION", "CSECTION"}
_KEYWORDS = {*_WITH_ARGUMENT, *ROW_SECTIONS, *SQUARE_SECTIONS, *_LACKING}
_KEYWORDS |= {"COLUMNS", "RHS", "RANGES", "BOUNDS", "PWLOBJ", "ENDATA"}
CARD_NUMBER = 72  # the place in a line from which the cards are numbered
FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
# A line that has one word, or starts in the first column with a keyword; all others hold data.
_MAYBE_HEADING = re.compile(
    r"\n([ \t]++[A-Za-z]++[ \t]*+$|(?=[^\s*])"
    rf"(?:\S++[^\S\n]*+(?:$|(?<=.{{{CARD_NUMBER}}}))|(?i:{'|'.join(sorted(_KEYWORDS))})\b).*)",
    re.M,
)
_ENDATA = re.compile(r"\n[ \t]*+ENDATA( {66,}\S+)?[ \t]*$", re.I | re.M)
_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49), (61, 72))


def fixed_fields(line: str) -> list[str]:
    """Names may hold spaces. Columns 73 on number the cards, and a `$` starts a remark."""
    for start in (14, 39):
        line = line[:start] if line[start : start + 1] == "$" else line
    if any(line[start:end].strip() for start, end in _GAPS):
        raise InputError("it has spaces in its names, and this line is out of the fixed columns")
    return [cell for start, end in FIELDS if (cell := line[start:end].strip())]


class Part(IntEnum):
    """What the lines of a section hold."""

    ROWS, COLUMNS, SIDES, BOUNDS, SQUARE = range(5)


class Section(NamedTuple):
    """Its heading is on `line`."""

    keyword: str
    argument: str
    line: int


def has_data(text: str) -> bool:
    return re.search(r"^(?!\*).*\S", text, re.M) is not None


def _heading(line: str, previous: str | None) -> tuple[str, str] | None:
    """Data may start in the first column too, and a row or a vector may be called RHS or NAME."""
    first, *rest = line.split()
    if not line[:72].split()[1:] and line[71:72] == " ":  # only the number of the card follows
        line, rest = line[:72], []
    keyword = first.upper()
    if keyword == "NAME":
        return (keyword, "") if previous in (None, "OBJSENSE", "OBJSENS") else None
    if keyword in _KEYWORDS and (not rest or keyword in _WITH_ARGUMENT):
        return keyword, line.strip()[len(first) :].strip()
    if not rest and not line[0].isspace() and previous not in ("OBJSENSE", "OBJSENS", "OBJNAME"):
        raise InputError(f"'{first[:40]}' is no section of an MPS file that feas reads")
    return None


def _up_to_an_end(blocks: Iterable[str]) -> Iterator[str]:
    has_end = False
    for block in blocks:
        has_end = has_end or _ENDATA.search(block) is not None
        yield block
    if not has_end:
        raise InputError("there is no ENDATA line; the file is cut short, or is not MPS")


def _pieces(blocks: Iterator[str]) -> Iterator[tuple[Section, Piece]]:
    section, number = Section("", "", 0), 0
    for text in blocks:
        line, start, counted = number, 0, 0
        for match in _MAYBE_HEADING.finditer(text):
            if section.keyword == "ENDATA":
                break
            number, counted = number + text.count("\n", counted, match.end()), match.end()
            try:
                heading = _heading(match[1], section.keyword or None)
            except InputError as error:
                deque(blocks, maxlen=0)  # The file may well be cut short, or not be MPS at all.
                raise at_line(number, error) from None
            if heading:
                yield section, Piece(line, text[start : match.start()])
                section, line, start = Section(*heading, number), number, match.end()
        number += text.count("\n", counted)
        yield section, Piece(line, text[start:])


def split_sections(blocks: Iterable[str]) -> Iterator[tuple[Section, Piece]]:
    """Those up to ENDATA, which comes last and holds whatever follows it."""
    refused = None
    for section, piece in _pieces(_up_to_an_end(blocks)):
        if not refused and section.keyword in _LACKING and has_data(piece.text):
            refused = section
        yield section, piece
    if refused:
        raise at_line(refused.line, lacking(f"{_LACKING[refused.keyword]} ({refused.keyword})"))

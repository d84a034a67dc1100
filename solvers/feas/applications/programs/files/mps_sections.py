"""The sections of an MPS file, and the fields of its lines in the free and the fixed layout."""

import re
from dataclasses import dataclass

from feas.applications.programs.files.linear import lacking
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
# A line that starts in the first column, or has one word; all others hold data.
_MAYBE_HEADING = re.compile(r"\n([^\s*].*|[ \t]+[A-Za-z]+[ \t]*$)", re.M)
_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49), (61, 72))


def fixed_fields(line: str) -> list[str]:
    """Names may hold spaces. Columns 73 on number the cards, and a `$` starts a remark."""
    for start in (14, 39):
        line = line[:start] if line[start : start + 1] == "$" else line
    if any(line[start:end].strip() for start, end in _GAPS):
        raise InputError("it has spaces in its names, and this line is out of the fixed columns")
    return [cell for start, end in _FIELDS if (cell := line[start:end].strip())]


@dataclass
class Section:
    """`body` starts at the end of the heading, which is on `line`."""

    keyword: str
    argument: str
    line: int
    body: str = ""

    def has_data(self) -> bool:
        return re.search(r"^(?!\*).*\S", self.body, re.M) is not None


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


def split_sections(text: str) -> list[Section]:
    """Those up to ENDATA, which comes last and holds whatever follows it."""
    if not re.search(r"\n[ \t]*ENDATA( {66,}\S+)?[ \t]*$", text, re.I | re.M):
        raise InputError("there is no ENDATA line; the file is cut short, or is not MPS")
    text, sections = "\n" + text, [Section("", "", 0)]
    start = counted = number = 0
    for match in _MAYBE_HEADING.finditer(text):
        number, counted = number + text.count("\n", counted, match.end()), match.end()
        try:
            heading = _heading(match[1], sections[-1].keyword or None)
        except InputError as error:
            raise at_line(number, error) from None
        if heading:
            sections[-1].body, start = text[start : match.start()], match.end()
            sections.append(Section(*heading, number))
            if heading[0] == "ENDATA":
                break
    sections[-1].body = text[start:]
    for section in sections:
        if section.keyword in _LACKING and section.has_data():
            raise at_line(section.line, lacking(f"{_LACKING[section.keyword]} ({section.keyword})"))
    return sections

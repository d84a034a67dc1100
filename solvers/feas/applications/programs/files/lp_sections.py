"""The sections of a file in CPLEX's LP format."""

import re
from typing import NamedTuple

from feas.applications.programs.files.linear import lacking
from feas.errors import InputError
from feas.readers.records import at_line

_HEADINGS = {
    "minimize": r"min(?:imi[sz]e|imum)?",
    "maximize": r"max(?:imi[sz]e|imum)?",
    "rows": r"subject[ \t]*to|such[ \t]*that|s\.t\.?|st\.?|user[ \t]+cuts"
    r"|lazy[ \t]+constraints(?:[ \t]+-?[0-3](?=[ \t]*$))?",
    "general constraints": r"general[ \t]+constr(?:aints?|s)?|gencons|g\.c\.",
    "bounds": r"bounds?",
    "integers": r"generals?|gen|integers?|int",
    "binaries": r"binary|binaries|bin",
    "semi-continuous variables": r"semi[- ](?:continuous|integers?)|semis?",
    "special ordered sets": r"sos[12]?",
    "piecewise linear constraints": r"pwl",
    "piecewise objective": r"pwlobj",
    "scenarios": r"scenario",
    "end": r"end",
}
_READ = ("minimize", "maximize", "rows", "bounds", "integers", "binaries", "piecewise objective")
_HEADING = re.compile(
    rf"\n[ \t]*(?:{'|'.join(f'({each})' for each in _HEADINGS.values())})(?![^\s:])([ \t]*:)?",
    re.I | re.M,
)
_GOES_ON = re.compile(r"[ \t]*([-+*^<>=\]]|free[ \t]*$)", re.I | re.M)


class Section(NamedTuple):
    kind: str
    line: int
    body: str


def _is_listed_variable(match: re.Match[str], heading: str, sections: list[Section]) -> bool:
    """Whether a keyword in a list is a variable of the rows, and unlike the list's own heading."""
    word = match[0].strip()
    is_unlike = match[0][1].isspace() != heading[1].isspace() or len(word) < 5 < len(
        heading.strip()
    )
    as_variable = re.compile(rf"(?<![^\s+-]){re.escape(word)}(?![^\s<>=+-])")
    return is_unlike and any(as_variable.search(section.body) for section in sections)


def _is_heading(match: re.Match[str], kind: str, current: str) -> bool:
    """A row or a variable may be called `max`, `bin` or `end` too."""
    text, has_colon = match.string, bool(match[len(_HEADINGS) + 1])
    if kind in ("minimize", "maximize") or not current:
        return not current
    rest = text[match.end() : text.index("\n", match.end())].strip()
    if kind == "rows" and (current.endswith("imize") or len(match[0].split()) > 1):
        return not rest or has_colon or len(match[0].strip()) > 2 or rest[0] not in "*^"
    if has_colon or _GOES_ON.match(text, match.end()):
        return False
    if current in ("integers", "binaries"):
        return not rest or not match[0][1].isspace()
    return not text[max(0, match.start() - 99) : match.start()].rstrip().endswith(("+", "-", "*"))


def _without_comments(text: str) -> str:
    text = re.sub(r"\\.*", "", text)
    return re.sub(r"(?m)^[ \t]*/\*(?s:.*?)\*/", lambda found: "\n" * found[0].count("\n"), text)


def split_sections(text: str) -> list[Section]:
    """Those before End."""
    text = f"\n{_without_comments(text)}\n"
    if re.match(r"\s*(//.*\s*)*(max|min)\w*[ \t]*:[^;:]*;", text, re.I):
        raise InputError("this is lp_solve's format, and feas reads CPLEX's; write it as MPS")
    sections: list[Section] = []
    kind, heading, line, start, last = "", "", 0, 0, len(text.rstrip())
    for match in _HEADING.finditer(text):
        found = next(name for place, name in enumerate(_HEADINGS, 1) if match[place])
        may_be_listed = kind in ("integers", "binaries") and match.end() < last
        if may_be_listed and _is_listed_variable(match, heading, sections):
            continue
        if kind != "end" and _is_heading(match, found, kind):
            heading = match[0]
            sections.append(Section(kind, line, text[start : match.start()]))
            kind, line, start = found, line + text.count("\n", start, match.end()), match.end()
    if kind != "end":
        raise InputError("there is no End line; the file is cut short, or is not in the LP format")
    if text[start:].strip():
        raise at_line(line, "the file goes on after End; remove one of the two")
    for section in sections:
        if section.kind not in _READ and section.body.strip():
            if not section.kind:
                raise InputError("it does not start with Minimize or Maximize; is it an LP file?")
            raise at_line(section.line, lacking(section.kind))
    return sections

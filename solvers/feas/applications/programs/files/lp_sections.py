"""The sections of a file in CPLEX's LP format."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from feas.applications.programs.files.linear import lacking
from feas.applications.programs.files.pieces import Piece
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
READ = ("minimize", "maximize", "rows", "bounds", "integers", "binaries", "piecewise objective")
_HEADING = re.compile(
    r"\n[ \t]*+(?=[begilmpsu])"  # This look at the first letter passes over most lines quickly.
    rf"(?:{'|'.join(f'({each})' for each in _HEADINGS.values())})(?![^\s:])([ \t]*:)?",
    re.I | re.M,
)
_GOES_ON = re.compile(r"[ \t]*([-+*^<>=\]]|free[ \t]*$)", re.I | re.M)
_BLOCK_COMMENT = re.compile(r"^[ \t]*/\*(?s:.*?)\*/", re.M)
_LP_SOLVE = re.compile(r"\s*(//.*\s*)*(max|min)\w*[ \t]*:", re.I)
_SPACED_SIGN = re.compile(" [-+]")
_LONGEST_PIECE = 1 << 19  # characters; more than in a block of ordinary lines
_CONTEXT = 99  # characters before a keyword that tell whether a sum goes on


class Section(NamedTuple):
    kind: str
    line: int


def _is_unlike(match: re.Match[str], heading: str) -> bool:
    """Whether a keyword in a list is written unlike the list's own heading."""
    is_shorter = len(match[0].strip()) < 5 < len(heading.strip())
    return match[0][1].isspace() != heading[1].isspace() or is_shorter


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
    return (
        not text[max(0, match.start() - _CONTEXT) : match.start()]
        .rstrip()
        .endswith(("+", "-", "*"))
    )


def _without_comments(blocks: Iterable[str]) -> Iterator[str]:
    held: list[str] = []  # since a comment was opened

    def cleared() -> str:
        return _BLOCK_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), "".join(held))

    for block in blocks:
        text = re.sub(r"\\.*", "", block) if "\\" in block else block
        if not held and "/*" not in text:
            yield text
            continue
        held.append(text)
        may_close = "*/" in text or len(held) == 1
        if may_close and not re.search(r"^[ \t]*/\*", text := cleared(), re.M):
            held.clear()
            yield text
    if held:
        yield cleared()


def _with_content(blocks: Iterator[str]) -> Iterator[tuple[str, bool]]:
    """Blocks that are not blank, unless all are, and whether each is the last."""
    held = ""
    for block in blocks:
        if held and not held.isspace() and not block.isspace():
            yield held, False
            held = ""
        held += block
    yield held, True


def _not_of_lp_solve(blocks: Iterator[tuple[str, bool]]) -> Iterator[tuple[str, bool]]:
    """There the objective follows `max:` or `min:`, and ends in a semicolon."""
    first = next(blocks)
    opening = _LP_SOLVE.match(first[0])
    start = opening.end() if opening else None
    for text, is_last in itertools.chain([first], blocks):
        if start is not None:
            mark = re.compile("[;:]").search(text, start)
            if mark and mark[0] == ";":
                raise InputError(
                    "this is lp_solve's format, and feas reads CPLEX's; write it as MPS"
                )
            start = None if mark else 0
        yield text, is_last


def _cut(text: str, start: int, end: int, line: int) -> Iterator[Piece]:
    """Some writers put a whole sum on one line, which is cut before a sign."""
    while sign := _SPACED_SIGN.search(text, start + _LONGEST_PIECE, end):
        yield Piece(line, text[start : sign.start()])
        start, line = sign.start(), line + text.count("\n", start, sign.start())
    yield Piece(line, text[start:end])


def _pieces(
    blocks: Iterable[str], is_variable: Callable[[str, Section], bool]
) -> Iterator[tuple[Section, Piece]]:
    section, heading, line, context = Section("", 0), "", 0, ""
    for block, is_last in _not_of_lp_solve(_with_content(_without_comments(blocks))):
        text, start = f"{context}{block}\n", len(context)
        last = len(text.rstrip()) if is_last else len(text)
        for match in _HEADING.finditer(text, start):
            found = next(name for place, name in enumerate(_HEADINGS, 1) if match[place])
            may_be_listed = section.kind in ("integers", "binaries") and match.end() < last
            is_odd = may_be_listed and _is_unlike(match, heading)
            if is_odd and is_variable(match[0].strip(), section):
                continue
            if section.kind != "end" and _is_heading(match, found, section.kind):
                yield from ((section, each) for each in _cut(text, start, match.start(), line))
                line, start = line + text.count("\n", start, match.end()), match.end()
                section, heading = Section(found, line), match[0]
                yield section, Piece(line, "")
        yield from ((section, each) for each in _cut(text, start, len(text) - 1, line))
        line, context = line + text.count("\n", start, -1), text[-_CONTEXT - 1 : -1]


def split_sections(blocks: Iterable[str]) -> Iterator[tuple[Section, Piece]]:
    """Those up to End. The `blocks` are passed again if a keyword in a list may be a variable."""
    answers: dict[tuple[str, Section], bool] = {}

    def is_variable(word: str, current: Section) -> bool:
        if (word, current) not in answers:
            alone = re.compile(rf"(?<![^\s+-]){re.escape(word)}(?![^\s<>=+-])")
            earlier = itertools.takewhile(
                lambda each: each[0] != current, _pieces(blocks, is_variable)
            )
            answers[word, current] = any(
                word in text and alone.search(text) for _, (_, text) in earlier
            )
        return answers[word, current]

    unread: dict[Section, None] = {}
    for section, piece in _pieces(blocks, is_variable):
        if section.kind not in READ and piece.text.strip():
            unread[section] = None
        yield section, piece
    if section.kind != "end":
        raise InputError("there is no End line; the file is cut short, or is not in the LP format")
    if section in unread:
        raise at_line(section.line, "the file goes on after End; remove one of the two")
    for section in unread:
        if not section.kind:
            raise InputError("it does not start with Minimize or Maximize; is it an LP file?")
        raise at_line(section.line, lacking(section.kind))

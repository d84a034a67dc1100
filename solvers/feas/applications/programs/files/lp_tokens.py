"""The tokens of a section of an LP file."""

import re
from collections.abc import Iterator
from enum import IntEnum

from feas.applications.programs.files.pieces import Piece

LABEL, NUMBER, NAME, SIGN, RELATION, OTHER, END = range(1, 8)
LONGEST_LABEL = 255  # characters, also between the brackets in a name

_LETTER = r"[^\s+\-*^<>=:\[\]]"
# Also x[1,-2].
_NAME = rf"(?![0-9,/]|\.[0-9]){_LETTER}++(?:\[[^\s\[\]]{{0,{LONGEST_LABEL}}}\]{_LETTER}*+)*+"
_NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?+"
_TOKEN = re.compile(
    rf"\s*+(?:([^\s:<>=]{{1,{LONGEST_LABEL}}}+)[ \t]*+::?"
    rf"|([0-9]*+\.[0-9]*+[dD][-+][0-9]++(?!\S)|{_NUMBER})"
    rf"|({_NAME})"
    r"|([-+](?!>))"
    r"|([<>]=?(?!-+>)|=[<>=]?)"
    r"|(<?-+>|\S)"
    r"|())"
)
_TERM = rf"([-+])\s*+(?:({_NUMBER})\s++)?+(?!(?i:inf|infinity|nan)\s)({_NAME})\s++"
_ONE_TERM = re.compile(_TERM)
# Terms are taken a hundred at a time at most, since each is then three strings.
_TERMS = re.compile(f"(?:{re.sub(r'[(](?![?])', '(?:', _TERM)}){{1,100}}+")


class Run(IntEnum):
    """What a file has many of in a row."""

    TERMS, SQUARES, ROWS, BOUNDS, NAMES = range(5)


class Tokens:
    """`kind`, `text` and `line` are those of the token that is next to be taken.

    It lies at `start` in `body`, the current piece of the section. No token spans two lines.
    """

    def __init__(self, pieces: Iterator[Piece]) -> None:
        self._pieces, self.start = pieces, 0
        self.line, self.body = next(pieces, (0, ""))
        self.move_to(0)

    def move_to(self, place: int) -> None:
        line, match = self.line, _TOKEN.match(self.body, place)
        while match and match.lastindex == END and (piece := next(self._pieces, None)):
            (line, self.body), self.start, match = piece, 0, _TOKEN.match(piece.text)
        assert match and match.lastindex  # the last alternative matches anything
        self.kind, self.text, self._end = match.lastindex, match[match.lastindex], match.end()
        start = match.start(self.kind)
        line = self.line if self.kind == END else line + self.body.count("\n", self.start, start)
        self.start, self.line, self.starts_line = start, line, line > self.line

    def take(self) -> str:
        text = self.text
        self.move_to(self._end)
        return text

    def takes(self, text: str) -> bool:
        return self.text == text and self.kind != LABEL and bool(self.take())

    def take_plain_terms(self) -> list[tuple[str, str, str]]:
        """The sign, number and name of each term like `+ 2 x` from here on: most of a file."""
        if not (run := _TERMS.match(self.body, self.start)):
            return []
        self.move_to(run.end())
        return _ONE_TERM.findall(run[0])

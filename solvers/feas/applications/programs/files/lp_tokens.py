"""The tokens of a section of an LP file."""

import re

LABEL, NUMBER, NAME, SIGN, RELATION, OTHER, END = range(1, 8)

_LETTER = r"[^\s+\-*^<>=:\[\]]"
_NAME = rf"(?![0-9,/]|\.[0-9]){_LETTER}++(?:\[[^\s\[\]]{{0,255}}\]{_LETTER}*+)*+"  # also x[1,-2]
_NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?+"
_TOKEN = re.compile(
    r"\s*+(?:([^\s:<>=]{1,255}+)[ \t]*+::?"
    rf"|([0-9]*+\.[0-9]*+[dD][-+][0-9]++(?!\S)|{_NUMBER})"
    rf"|({_NAME})"
    r"|([-+](?!>))"
    r"|([<>]=?(?!-+>)|=[<>=]?)"
    r"|(<?-+>|\S)"
    r"|())"
)
_TERM = rf"([-+])\s*+(?:({_NUMBER})\s++)?+(?!(?i:inf|infinity|nan)\s)({_NAME})\s++"
_ONE_TERM, _TERMS = re.compile(_TERM), re.compile(f"(?:{re.sub(r'[(](?![?])', '(?:', _TERM)})++")


class Tokens:
    """`kind`, `text` and `line` are those of the token that is next to be taken."""

    def __init__(self, body: str, line: int) -> None:
        self._body, self._start, self.line = body, 0, line
        self._move_to(0)

    def _move_to(self, place: int) -> None:
        match = _TOKEN.match(self._body, place)
        assert match and match.lastindex  # the last alternative matches anything
        self.kind, self.text, self._end = match.lastindex, match[match.lastindex], match.end()
        start = match.start(self.kind)
        lines = 0 if self.kind == END else self._body.count("\n", self._start, start)
        self._start, self.line, self.starts_line = start, self.line + lines, lines > 0

    def take(self) -> str:
        text = self.text
        self._move_to(self._end)
        return text

    def takes(self, text: str) -> bool:
        return self.text == text and self.kind != LABEL and bool(self.take())

    def take_plain_terms(self) -> list[tuple[str, str, str]]:
        """The sign, number and name of each term like `+ 2 x` from here on: most of a file."""
        if not (run := _TERMS.match(self._body, self._start)):
            return []
        self._move_to(run.end())
        return _ONE_TERM.findall(run[0])

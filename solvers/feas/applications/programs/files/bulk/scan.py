"""A kernel's pass over a piece of text, and the records that it leaves."""

import re

import numpy as np

from feas.applications.programs.files.bulk.names import Bytes
from feas.applications.programs.files.bulk.numbers import LOWER_CASE, powers_of_ten
from feas.native import Floats, Indices, Kernel, Struct, inline, subroutine

SPACE, TAB, NEWLINE = b" \t\n"

_CAPACITY = 1 << 16  # records from one call
_MOST_AT_ONCE = 4  # records from a line, a term or a bound
_OTHER_BLANK = re.compile(r"[^\S\x00-\x7f]")  # Kernels take these for parts of names.
_INF, _INFINITY = (int.from_bytes(word) for word in (b"inf", b"infinity"))


class Output(Struct):
    first: Indices
    second: Indices
    values: Floats
    lines: Indices
    count: int


class Scan(Struct):
    text: Bytes  # It ends in a newline and a zero byte, which stop every loop.
    size: int  # without those two
    at: int  # the end of what has been taken
    line: int
    powers: Floats
    entries: Output
    groups: Output  # where the entries of a row or a column start or end


@inline
def has_room(output: Output) -> bool:
    return output.count + _MOST_AT_ONCE <= _CAPACITY


@subroutine
def put(output: Output, first: int, second: int, value: float, line: int) -> None:
    at = output.count
    output.first[at], output.second[at] = first, second
    output.values[at], output.lines[at] = value, line
    output.count = at + 1


@inline
def is_blank(byte: int) -> bool:
    return byte in (SPACE, TAB)


@subroutine
def spelled(text: Bytes, start: int, end: int, case: int) -> int:
    """Up to eight bytes as one integer, each joined with the bit `case`; 0 if there are more."""
    code = 0
    for at in range(start, end if end - start <= 8 else start):
        code = code << 8 | text[at] | case
    return code


@inline
def is_infinity(text: Bytes, start: int, end: int) -> bool:
    return spelled(text, start, end, LOWER_CASE) in (_INF, _INFINITY)


def _output() -> Output:
    first, second, lines = np.empty((3, _CAPACITY), np.int32)
    return Output(first=first, second=second, values=np.empty(_CAPACITY), lines=lines)


def records_of(output: Output) -> list[np.ndarray]:
    """Its first numbers, second numbers, values and lines, which the next call overwrites."""
    return [output.held[field][: output.count] for field in ("first", "second", "values", "lines")]


class Scanner:
    """Runs kernels on text. Its own places count characters, and a kernel's count bytes."""

    def __init__(self) -> None:
        self.entries, self.groups = _output(), _output()
        self.scan = Scan(powers=powers_of_ten(), entries=self.entries, groups=self.groups)
        self._text, self._bytes, self._place, self._is_plain = "", b"", 0, False

    def _load(self, text: str) -> None:
        self._text, self._bytes, self._place = text, text.encode() + b"\n\0", 0
        self._is_plain = text.isascii() or not _OTHER_BLANK.search(text)
        self.scan.assign(text=np.frombuffer(self._bytes, np.uint8), size=len(self._bytes) - 2, at=0)

    def run(self, kernel: Kernel, state: Struct, text: str, place: int, line: int) -> int:
        """The end of what the kernel takes from `place` on, which is on `line`."""
        if text is not self._text or place < self._place:
            self._load(text)
        scan = self.scan
        self.entries.count = self.groups.count = 0
        start = place if text.isascii() else scan.at + len(text[self._place : place].encode())
        scan.at, scan.line = start, line
        if self._is_plain:
            kernel.entry(scan.address, state.address)
        taken = scan.at - start if text.isascii() else len(self._bytes[start : scan.at].decode())
        self._place = place + taken
        return self._place

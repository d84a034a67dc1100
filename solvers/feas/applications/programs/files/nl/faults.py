"""What is wrong with a .nl file, or cannot be used, in words and with its place."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from feas.applications.programs.files.nl import cursor
from feas.applications.programs.files.nl.header import CUT_SHORT, Header
from feas.applications.programs.files.nl.names import Names
from feas.applications.programs.files.nl.operators import CALL, NUMBER, OPERATORS
from feas.applications.programs.files.nl.segments import ABSENT, Segments
from feas.errors import InputError

_CAUSES = {
    cursor.ENDS_EARLY: CUT_SHORT,
    cursor.NO_INTEGER: "expected a whole number below 2^31, not {found}",
    cursor.NO_NUMBER: "expected a number like 2.5 or 1e-5, not {found}",
    cursor.NO_LINE_END: "expected the end of the line, not {found}",
    cursor.NO_SEGMENT: "expected a segment, such as C, r or J, not {found}; check the count of "
    "the lines before it",
    cursor.NO_EXPRESSION: "expected an operator (o), a variable (v) or a number (n), not {found}",
    cursor.NO_BOUND: "expected a kind of bound, from 0 to 4, not {found}; check the header's count",
    cursor.OUT_OF_RANGE: "{value} is out of range here; check it against the header's counts",
    cursor.REPEATED: "this segment is given twice",
    cursor.UNDEFINED: "the defined variable v{value} is used before its segment V{value}",
    cursor.UNKNOWN_OPERATOR: "the operator o{value} is unknown",
    cursor.LOGICAL: "this is a logical constraint; feas has none",
    cursor.COMPLEMENTARITY: "row {row} is a complementarity constraint; feas has none, so state "
    "it with bounds and a product",
}
_SOS_SUFFIXES = ("sosno", "sos")  # as a modeller declares the sets, and as AMPL does for itself
_SUFFIX_TARGET = 3  # the bits of a suffix's kind that say what it is on; 0 is the variables
_WORD = re.compile(rb"[^ \t\n#]{0,40}")


@dataclass(frozen=True)
class Diagnosis:
    content: bytes
    header: Header
    names: Names
    file: Segments

    def place(self, at: int) -> str:
        if not self.header.is_text:
            return f"byte {at}"
        line = self.content.count(b"\n", 0, min(at, len(self.content) - 1)) + 1
        return f"line {line}"

    def _found(self, at: int) -> str:
        if not self.header.is_text:
            return f"0x{self.content[at : at + 1].hex()}"
        word = _WORD.match(self.content, at)
        return repr(word[0].decode(errors="replace")) if word and word[0] else "the line's end"

    def error(self, fault: int, at: int, value: int = 0) -> InputError:
        row = self.names.rows[value] if fault == cursor.COMPLEMENTARITY else ""
        cause = _CAUSES[fault].format(found=self._found(at), value=value, row=row)
        segment = chr(self.content[self.file.segment])
        is_inside = fault not in (cursor.NO_NUMBER, cursor.NO_SEGMENT, cursor.LOGICAL)
        return InputError(f"{self.place(at)}{f', in segment {segment}' * is_inside}: {cause}")

    def _labels(self, letter: bytes) -> Iterator[tuple[int, int, str]]:
        """The place, the kind or number, and the name of each suffix (S) or function (F)."""
        labels = self.file.held["labels"][: 4 * self.file.label_count].reshape(-1, 4)
        for at, key, first, end in labels.tolist():
            if self.content.startswith(letter, at):
                yield at, key, self.content[first:end].decode(errors="replace")

    def _missing(self) -> str | None:
        file, header = self.file, self.header
        rows, stated = header.rows, header.rows + header.objectives
        if len(absent := np.flatnonzero(file.held["item_spans"][: 2 * stated : 2] == ABSENT)):
            segment = f"C{absent[0]}" if absent[0] < rows else f"O{absent[0] - rows}"
            return f"there is no segment {segment}"
        if rows and not file.has_ranges:
            return "there is no segment r, with the bounds of the rows"
        if not file.has_bounds:
            return "there is no segment b, with the bounds of the variables"
        spans = file.held["term_spans"]
        counts = spans[1::2] - spans[::2]
        for letter, found, announced in (
            ("J", counts[:rows].sum(), header.jacobian_entries),
            ("G", counts[rows:stated].sum(), header.gradient_entries),
        ):
            if found != announced:
                return f"the segments {letter} have {found} entries, where line 8 has {announced}"
        return None

    def require_sound(self) -> None:
        """The file is whole, and holds no kind of constraint that would be lost."""
        scan = self.file.held["cursor"]
        if scan.fault:
            raise self.error(scan.fault, scan.fault_place, scan.fault_value)
        if missing := self._missing():
            raise InputError(
                f"it ends at {self.place(len(self.content))}, and {missing}: the file is cut "
                "short or damaged; write or copy it again"
            )
        for at, kind, name in self._labels(b"S"):
            if name in _SOS_SUFFIXES and not kind & _SUFFIX_TARGET:
                raise InputError(
                    f"{self.place(at)}: the suffix '{name}' declares special ordered sets (SOS); "
                    "feas has none"
                )

    def unsupported(self, item: int) -> str:
        """Why an item of an expression has no value."""
        held = self.file.held
        opcode, argument = int(held["opcodes"][item]), int(held["arguments"][item])
        if opcode == CALL:
            names = {number: f"'{name}'" for _, number, name in self._labels(b"F")}
            what = f"the imported function {names.get(argument, f'f{argument}')}"
        elif opcode in OPERATORS:
            what = f"the operator o{opcode} ({OPERATORS[opcode].name})"
        else:
            what = "a number that is not finite" if opcode == NUMBER else "a string"
        spans = held["item_spans"]
        body = int(np.argmax((spans[::2] <= item) & (item < spans[1::2])))
        return f"{self.place(held['item_places'][item])}: {self.body(body)} has {what}"

    def body(self, body: int) -> str:
        rows, stated = self.header.rows, self.header.rows + self.header.objectives
        if body < rows:
            return f"row {self.names.rows[body]}"
        if body < stated:
            return f"the objective {self.names.objectives[body - rows]}"
        return f"the defined variable V{body - stated + self.header.variables}"

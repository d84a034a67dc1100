"""The lines of a text table, and the cells of a line."""

import csv
import re
from typing import NamedTuple

from feas.limits import require_memory
from feas.readers.numbers import PLAIN_FORMS

MISSING = {"na", "n/a", "null", "none", "-", "?"}
MISSING |= {"#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}

Line = tuple[int, str]

# Memory, as measured: for a numbered line, for a cell as a string, and for a row of such cells.
_BYTES_PER_LINE, _BYTES_PER_CELL, _BYTES_PER_ROW = 170.0, 100.0, 300.0
_LONG_LINE = 1 << 20  # characters, below which the cells of a line are not worth counting


class Layout(NamedTuple):
    """What the user says of a table. What is None is told from the text."""

    decimal: str | None = None
    delimiter: str | None = None
    header: bool | int | None = None
    index_column: bool | None = None
    is_csv: bool = False  # by the file's ending
    takes_triangle: bool = False  # whether a lower triangle may stand for a symmetric matrix


def _is_comment(line: str) -> bool:
    """A spreadsheet's error values start with # too."""
    first_cell = re.split(r"[\s,;|]", line.strip(), maxsplit=1)[0].lower()
    return first_cell.startswith(("#", "%")) and first_cell not in MISSING


def content_lines(text: str) -> list[Line]:
    """Numbered lines, without blank ones, empty rows and comments."""
    require_memory(4.0 * len(text) + _BYTES_PER_LINE * text.count("\n"), "reading this table")
    lines = enumerate(text.translate(PLAIN_FORMS).split("\n"), 1)
    return [
        (number, line)
        for number, line in lines
        if line.strip().strip(' \t,;|"')
        and not _is_comment(line)
        and not line.lower().startswith("sep=")
    ]


def find_delimiter(lines: list[str]) -> str | None:
    """The character between cells, or None for white space."""
    sample = "\n".join(re.sub(r'"[^"]*"', "0", line.strip()) for line in lines)
    for delimiter in ";|":
        if delimiter in sample:
            return delimiter
    separating_comma = re.search(r"(?<!\d),|,(?!\d)", sample)
    if "\t" in sample and not separating_comma:
        return "\t" if " " not in sample or "\t\t" in sample else None
    spaced = re.search(r"\d +[-+]?\d", sample)
    return "," if "," in sample and (separating_comma or not spaced) else None


def require_room_for_cells(lines: list[Line], width: int, as_strings: bool) -> None:
    """To hold the lines, their text and their cells at once. A cell's number takes three copies."""
    per_line = _BYTES_PER_ROW + _BYTES_PER_CELL * width if as_strings else 24.0 * width
    needed = (3 if as_strings else 2) * sum(len(line) for _, line in lines)
    require_memory(needed + (_BYTES_PER_LINE + per_line) * len(lines), "reading this table")


def split_cells(line: str, delimiter: str | None) -> list[str]:
    if len(line) > _LONG_LINE:  # Such a line is studied in two copies.
        count = line.count(delimiter) if delimiter else line.count(" ") + line.count("\t")
        require_memory(4.0 * len(line) + 1.5 * _BYTES_PER_CELL * count, "reading this table")
    if '"' in line:
        line = line if delimiter else line.strip().replace("\t", " ")
        cells = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells

"""CSV and plain-text tables of numbers."""

import csv
import io
import re
from dataclasses import dataclass

import numpy as np

from feas.errors import InputError, suggestion
from feas.readers.numbers import PLAIN_FORMS, decimal_mark, parse_number

_STARTS_NUMBER = re.compile(r"""["'\s]*[-+]?([.,]?\d|(inf|infinity|nan)\b)""", re.I)
_MISSING = {"na", "n/a", "#n/a", "null", "none", "-", "?", "#div/0!", "#value!", "#ref!", "#num!"}
_SAMPLE = 200

Line = tuple[int, str]


@dataclass(frozen=True)
class NumberTable:
    values: np.ndarray
    names: list[str]

    def column(self, wanted: str | int) -> np.ndarray:
        """A column by its heading, or by its position from 0."""
        names = [name.lower() for name in self.names]
        if isinstance(wanted, str):
            if wanted.lower() not in names:
                raise InputError(f"no column is headed '{wanted}'; {suggestion(wanted, names)}")
            wanted = names.index(wanted.lower())
        if not 0 <= wanted < self.values.shape[1]:
            raise InputError(f"there is no column {wanted}; they are counted from 0")
        return self.values[:, wanted]


def content_lines(text: str) -> list[Line]:
    """Numbered lines, without blank ones, empty rows and comments."""
    lines = enumerate(text.translate(PLAIN_FORMS).split("\n"), 1)
    return [
        (number, line)
        for number, line in lines
        if line.strip(' \t,;|"')
        and (line.lower().strip() in _MISSING or not line.lstrip().startswith(("#", "%")))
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


def split_cells(line: str, delimiter: str | None) -> list[str]:
    if '"' in line:
        line = line if delimiter else line.strip().replace("\t", " ")
        cells = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_heading(line: str, delimiter: str | None, width: int) -> bool:
    cells = [cell for cell in split_cells(line, delimiter) if cell]
    numeric = [bool(_STARTS_NUMBER.match(cell)) or cell.lower() in _MISSING for cell in cells]
    if not numeric[0] and len(cells) != width:
        return True
    if len(cells) == 1 and re.search(r"[^\W\d]{4}", cells[0]) and " " in cells[0]:
        return True
    return 2 * sum(numeric) < len(cells)


def _is_one_comma_column(data: list[str]) -> bool:
    """Whether lines like `1,5` are one number each, given that a vector is wanted."""
    number = r"\s*[-+]?(\d+([,.]\d+)?([eE][-+]?\d+)?|\d{1,3}(,\d{3}){2,}(\.\d+)?)\s*"
    if len(data) < 2 or not all(re.fullmatch(number, line) for line in data):
        return False
    leading = [line.partition(",")[0].strip() for line in data if "," in line]
    if any(leading == [str(first + k) for k in range(len(data))] for first in (0, 1)):
        raise InputError(
            "the lines may be numbers with decimal commas, or an index and a value; "
            "say which with decimal: ',' or column: 1"
        )
    return True


def _common_mark(rows: list[list[str]]) -> str | None:
    return next((mark for row in rows for cell in row if (mark := decimal_mark(cell))), None)


def _parse_rows(lines: list[Line], delimiter: str | None, mark: str | None) -> np.ndarray:
    rows = [split_cells(line, delimiter) for _, line in lines]
    mark = mark or _common_mark(rows)
    values = np.empty((len(rows), len(rows[0])))
    for place, ((number, _), cells) in enumerate(zip(lines, rows, strict=True)):
        try:
            if len(cells) != len(rows[0]):
                raise InputError(f"it has {len(cells)} cells, and the first row has {len(rows[0])}")
            if "" in cells:
                raise InputError(f"cell {cells.index('') + 1} is empty; give a number there")
            values[place] = [parse_number(cell, mark) for cell in cells]
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    return values


def read_table(text: str, vector: bool = False, decimal: str | None = None) -> NumberTable:
    """The numbers below any title and header rows."""
    lines = content_lines(text)
    numeric = [line for _, line in lines[-_SAMPLE:] if _STARTS_NUMBER.match(line)]
    if not numeric:
        raise InputError("no row starts with a number; give a table of numbers only")
    delimiter = find_delimiter(numeric)
    width = len(split_cells(numeric[-1], delimiter))
    skipped = 0
    while skipped < len(lines) - 1 and _is_heading(lines[skipped][1], delimiter, width):
        skipped += 1
    # A header that starts with an empty cell stands over an index column, as pandas writes it.
    indexed = bool(delimiter) and lines[skipped][1].startswith(f"{delimiter}0")
    skipped += indexed
    names = split_cells(lines[skipped - 1][1], delimiter) if skipped else []
    lines = lines[skipped:]
    data = [line for _, line in lines]
    if delimiter == "," and (decimal == "," or (vector and len(names) != 2)):
        if decimal == "," or _is_one_comma_column(data):
            delimiter = ";"
    elif delimiter is None and vector and any(re.match(r"\s*-?\d{1,3}( \d{3})+", d) for d in data):
        delimiter = ";" if len(data) > 1 else None
    try:
        if decimal == ",":
            raise ValueError
        values = np.loadtxt(
            io.StringIO("\n".join(data)), delimiter=delimiter, ndmin=2, comments=None
        )
    except ValueError:
        values = _parse_rows(lines, delimiter, decimal)
    if np.isnan(values).any():
        line = lines[np.argmax(np.isnan(values).any(axis=1))][0]
        raise InputError(f"line {line}: a cell is NaN; give a number there")
    if names[:1] == [""] and values.shape[1] > 1:
        return NumberTable(values[:, 1:], names[1:])
    return NumberTable(values, names)

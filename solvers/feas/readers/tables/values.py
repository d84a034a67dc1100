"""CSV and plain-text tables of numbers."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np

from feas.doubt import doubt
from feas.errors import InputError
from feas.readers.names import normal_name
from feas.readers.numbers import decimal_mark, doubt_long_integers, parse_complex, parse_number
from feas.readers.tables.cells import (
    Layout,
    Line,
    content_lines,
    find_delimiter,
    require_room_for_cells,
    split_cells,
)
from feas.readers.tables.headings import without_headings
from feas.readers.tables.labels import first_count, has_index_column, has_numbered_header

_SAMPLE, _SAMPLE_CHARACTERS = 200, 100_000  # of the first rows, whose spelling is studied

Row = tuple[int, list[str]]


def _is_one_comma_column(data: list[str], decimal: str | None) -> bool:
    """Whether lines like `1,5` are one number each, given that a vector is wanted."""
    if decimal == ".":
        return all(re.fullmatch(r"\s*[-+]?(\d+|\d{1,3}(,\d{3})+)(\.\d*)?\s*", d) for d in data)
    number = r"\s*[-+]?(\d+([,.]\d+)?([eE][-+]?\d+)?|\d{1,3}(,\d{3}){2,}(\.\d+)?)\s*"
    if len(data) < 2 or not all(re.fullmatch(number, line) for line in data):
        return False
    leading = [line.partition(",")[0].strip() for line in data if "," in line]
    if len(leading) == len(data) and first_count(leading) is not None:
        raise InputError(
            "the lines may be numbers with decimal commas, or an index and a value; "
            "say which with decimal: ',' or column: 1"
        )
    if _could_be_columns(data, ","):
        doubt(
            f"lines such as '{data[0].strip()}' are each taken as one number with a decimal "
            "comma; say decimal: ',', or delimiter: ',' if they are two"
        )
    return True


def _is_one_spaced_column(data: list[str]) -> bool:
    """Whether lines like `1 500` are one number each, given that a vector is wanted."""
    if len(data) < 2 or not any(re.match(r"\s*-?\d{1,3}( \d{3})+", line) for line in data):
        return False
    if not all(re.fullmatch(r"\s*(\S+|[-+]?\d{1,3}( \d{3})+([.,]\d*)?)\s*", d) for d in data):
        return False
    if _could_be_columns(data, None):
        doubt(
            f"lines such as '{data[0].strip()}' are each taken as one number with spaces between "
            "its thousands; say delimiter: ';', or delimiter: ' ' if they are several"
        )
    return True


def _could_be_columns(data: list[str], delimiter: str | None) -> bool:
    """Whether the lines split evenly into numbers, of which none is spelled like 05 or -0."""
    rows = [line.strip().split(delimiter) for line in data]
    is_part = any(re.match(r"0\d|-0$", cell) for row in rows for cell in row)
    return len(set(map(len, rows))) == 1 and len(rows[0]) > 1 and not is_part


def _common_mark(rows: list[list[str]]) -> str | None:
    return next((mark for row in rows for cell in row if (mark := decimal_mark(cell))), None)


def _real_or_complex(cell: str, mark: str | None) -> complex:
    value = parse_complex(cell)
    return parse_number(cell, mark) if value is None else value


def _parse_rows(numbered: list[Row], mark: str | None) -> np.ndarray:
    rows = [cells for _, cells in numbered]
    mark = mark or _common_mark(rows)
    is_complex = any(
        cell[-1:] in "ij)" and parse_complex(cell) is not None for row in rows for cell in row
    )
    values = np.empty((len(rows), len(rows[0])), complex if is_complex else float)
    parse = _real_or_complex if is_complex else parse_number
    for place, (number, cells) in enumerate(numbered):
        try:
            if len(cells) != len(rows[0]):
                raise InputError(f"it has {len(cells)} cells, and the first row has {len(rows[0])}")
            if "" in cells:
                raise InputError(f"cell {cells.index('') + 1} is empty; give a number there")
            values[place] = [parse(cell, mark) for cell in cells]
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    return values


def _cell_delimiter(
    data: list[str], found: str | None, may_be_one_column: bool, decimal: str | None
) -> str | None:
    """A semicolon, which no line has, where commas or spaces lie within the numbers."""
    if found == ",":
        is_one = decimal == "," or (may_be_one_column and _is_one_comma_column(data, decimal))
    else:
        is_one = found is None and may_be_one_column and _is_one_spaced_column(data)
    return ";" if is_one else found


def _doubt_empty_rows(text: str, lines: list[Line], is_one_column: bool = False) -> None:
    """Between rows of numbers, `,,` and `""` are what pandas writes for missing values.

    In a single column a spreadsheet writes a blank line, unless all lines are spaced alike.
    """
    first, last = lines[0][0], lines[-1][0]
    if last - first < len(lines):
        return
    is_blank_missing = is_one_column and len(set(np.diff([at for at, _ in lines]))) > 1
    for number, line in enumerate(text.split("\n")[first:last], first + 1):
        if (is_blank_missing or line.strip()) and not line.strip(' \t,;|"'):
            doubt(f"line {number} has only empty cells, and is left out; fill it or remove it")
            return


def _numbers(
    lines: list[Line], width: int, delimiter: str | None, decimal: str | None
) -> np.ndarray:
    require_room_for_cells(lines, width, as_strings=False)
    values, data = None, [line for _, line in lines]
    if decimal != ",":
        with contextlib.suppress(ValueError):  # the slow way below reads more, or says why not
            values = np.loadtxt(data, delimiter=delimiter, ndmin=2, comments=None)
            doubt_long_integers(values, data)
    if values is None:
        require_room_for_cells(lines, width, as_strings=True)
        values = _parse_rows([(at, split_cells(line, delimiter)) for at, line in lines], decimal)
    if np.isnan(values).any():
        line = lines[np.argmax(np.isnan(values).any(axis=1))][0]
        raise InputError(f"line {line}: a cell is NaN; give a number there")
    return values


def _mirrored_triangle(lines: list[Line], delimiter: str | None) -> list[Row] | None:
    """The rows of a symmetric matrix, if the cells above the diagonal are blank."""
    rows: list[list[str]] = []
    for _, line in lines:
        rows.append(split_cells(line, delimiter))
        if len(rows[-1]) != len(rows):
            return None
    if len(rows) < 3:  # two rows are more likely to be ragged by mistake
        return None
    doubt("it is blank above its diagonal, and is read as a symmetric matrix; give both triangles")
    return [
        (number, rows[i] + [row[i] for row in rows[i + 1 :]]) for i, (number, _) in enumerate(lines)
    ]


def _doubt_points(rows: list[list[str]]) -> None:
    """Where semicolons separate cells, 1.500 among whole numbers may well be 1500."""
    cells = [cell for row in rows for cell in row]
    pointed = [cell for cell in cells if "." in cell]
    if 0 < len(pointed) < len(cells) and not _common_mark(rows):
        doubt(
            f"the point in '{pointed[0]}' is taken as a decimal mark; say decimal: '.', or "
            "decimal: ',' if it separates thousands"
        )


def read_table(text: str, vector: bool, layout: Layout) -> np.ndarray:
    """The numbers below any title and header rows, without an index column."""
    is_octave = text.startswith("# Created by Octave")
    if is_octave and (text.count("# name:") > 1 or re.search("# (nnz|ndims|base)", text)):
        raise InputError("Octave's text format is read for one full matrix only; use save -v7")
    lines, names, delimiter = without_headings(content_lines(text), layout)
    from_spreadsheet = layout.is_csv or delimiter is not None
    if not layout.delimiter:
        may_be_one = vector and not layout.index_column and (len(names) != 2 or not delimiter)
        data = [line for _, line in lines]
        delimiter = _cell_delimiter(data, delimiter, may_be_one, layout.decimal)
    sampled = max(3, min(_SAMPLE, _SAMPLE_CHARACTERS // len(lines[0][1])))
    rows = [split_cells(line, delimiter) for _, line in lines[:sampled]]
    if layout.takes_triangle and (whole := _mirrored_triangle(lines, delimiter)):
        return _parse_rows(whole, layout.decimal)
    if delimiter == ";" and not layout.decimal:
        _doubt_points(rows)
    is_unheaded = layout.header is None and (not names or len(names) < len(rows[0]) - 1)
    if is_unheaded and has_numbered_header(rows, from_spreadsheet):
        lines, rows, names = lines[1:], rows[1:], []
    _doubt_empty_rows(text, lines, layout.is_csv and len(rows[0]) == 1)
    values = _numbers(lines, len(rows[0]), delimiter, layout.decimal)
    if values.shape[1] == 1 and layout.index_column:
        raise InputError("it has only one column; leave 'index_column' out")
    has_index = layout.index_column
    if has_index is None and values.shape[1] > 1:
        is_quoted = all(re.match(r'\s*"\d+"[^"]*$', line) for _, line in lines[:_SAMPLE])
        is_named_by_r = is_quoted and (bool(names) or rows[0][0] == "1")
        has_index = is_named_by_r or has_index_column(values, rows, names, from_spreadsheet)
    return values[:, 1:] if has_index else values


def named_cells(text: str, wanted: Sequence[str]) -> list[Row]:
    """Each row's line number and cells under these headings. Other columns may hold anything."""
    lines, names = iter(content_lines(text)), list(map(normal_name, wanted))
    for _, line in lines:
        delimiter = find_delimiter([line])
        header = [normal_name(cell) for cell in split_cells(line, delimiter)]
        if set(names) <= set(header):
            break
    else:
        raise InputError(
            f"no header row names the column{'s' * (len(names) > 1)} {', '.join(wanted)}"
        )
    if twice := [name for name in wanted if header.count(normal_name(name)) > 1]:
        raise InputError(f"several columns are headed '{twice[0]}'; rename all but one")
    if body := list(lines):
        _doubt_empty_rows(text, body, len(header) == 1)
    require_room_for_cells(body, len(header), as_strings=True)
    rows = [(number, split_cells(line, delimiter)) for number, line in body]
    for number, cells in rows:
        if not max(map(header.index, names)) < len(cells) <= len(header):
            raise InputError(
                f"line {number}: it has {len(cells)} cells, and the header has {len(header)}"
            )
    if not rows:
        raise InputError("there are no rows below the header")
    return [(number, [cells[header.index(name)] for name in names]) for number, cells in rows]


def read_column(text: str, column: str | int, layout: Layout) -> np.ndarray:
    """A column by its heading, or by its position from 0."""
    if isinstance(column, str):
        return _parse_rows(named_cells(text, [column]), layout.decimal)
    values = read_table(text, False, layout)
    if not 0 <= column < values.shape[1]:
        raise InputError(f"there is no column {column}; they are counted from 0")
    return values[:, column]

"""The titles and the header above a table's numbers."""

import re

from feas.doubt import doubt
from feas.errors import InputError
from feas.readers.tables.cells import MISSING, Layout, Line, find_delimiter, split_cells
from feas.readers.tables.labels import first_count

_STARTS_NUMBER = re.compile(
    r"""["'\s]*([-+]?([.,]?\d|(inf|infinity|nan)\b)|\([-+.\de]+j\))""", re.I
)
_LIKE_A_NUMBER = re.compile(r"[\W_]*\d[\W\d]*([eE][-+]?\d+\W*)?|[lIO][.,]\d+")  # also $5, [1, l.5
_SAMPLE = 200  # last lines, which tell the delimiter; they lie well below any titles


def _is_heading(line: str, delimiter: str | None, width: int) -> bool:
    cells = [cell for cell in split_cells(line, delimiter) if cell]
    if not cells:
        return True
    numeric = [bool(_STARTS_NUMBER.match(cell)) or cell.lower() in MISSING for cell in cells]
    if not numeric[0] and len(cells) != width:
        return True
    if len(cells) == 1 and re.search(r"[^\W\d]{4}", cells[0]) and " " in cells[0]:
        return True
    return 2 * sum(numeric) < len(cells)


def _is_numbered_header(line: str, delimiter: str | None) -> bool:
    """Whether it counts the columns, and marks that as `,0,1,2` or `"0","1","2"` do."""
    cells = split_cells(line, delimiter)
    if len(cells) > 1 and not cells[0]:
        return first_count(cells[1:]) is not None
    return line.lstrip().startswith('"') and first_count(cells) is not None


def _holds_data(cells: list[str], width: int) -> bool:
    """Whether a title or a heading could be a row of the table, mistyped or labelled."""
    numbers = sum(bool(_LIKE_A_NUMBER.fullmatch(cell)) for cell in cells)
    return numbers > 0 if len(cells) == width else numbers >= width and len(cells) <= width + 2


def _heading_count(lines: list[Line], delimiter: str | None, width: int, layout: Layout) -> int:
    """How many rows above the numbers are plainly titles or a header."""
    count = 0
    while count < len(lines) - 1 and _is_heading(lines[count][1], delimiter, width):
        number, line = lines[count]
        if not layout.header and _holds_data(split_cells(line, delimiter), width):
            if layout.header is False:
                return count
            doubt(
                f"line {number} ('{line.strip()[:40]}') holds a number, but is left out as a "
                "heading; say 'header: true', or correct it"
            )
        count += 1
    if layout.header is False or count + 1 >= len(lines):
        return count
    line, below = lines[count][1], lines[count + 1][1]
    if not _is_numbered_header(line, delimiter):
        return count
    if split_cells(line, delimiter)[0]:  # quotes mark a header only where numbers have none
        return count + ('"' not in below)
    return count + split_cells(below, delimiter)[0].isdigit()


def _is_title_above_numbers(lines: list[Line], count: int, delimiter: str | None) -> bool:
    """Whether the last heading names no columns, and the next row counts them."""
    title, below = (split_cells(line, delimiter) for _, line in lines[count - 1 : count + 1])
    return len(title) < len(below) - 1 and first_count(below) is not None


def without_headings(lines: list[Line], layout: Layout) -> tuple[list[Line], list[str], str | None]:
    """The rows below any titles and named header, the last of those as cells, and the delimiter."""
    numeric = [line for _, line in lines[-_SAMPLE:] if _STARTS_NUMBER.match(line)]
    if not numeric:
        raise InputError("no row starts with a number; give numbers only, or name a 'column'")
    delimiter = layout.delimiter or find_delimiter(numeric)
    delimiter = None if delimiter == " " else delimiter
    width = len(split_cells(numeric[-1], delimiter))
    if type(layout.header) is int:
        skipped = layout.header
    else:
        skipped = _heading_count(lines, delimiter, width, layout)
        if layout.header and (not skipped or _is_title_above_numbers(lines, skipped, delimiter)):
            skipped += 1
    if skipped >= len(lines):
        raise InputError("there are no rows below the header; check 'header'")
    names = split_cells(lines[skipped - 1][1], delimiter) if skipped else []
    if delimiter and width < len(names) <= numeric[-1].count(delimiter) + 1:
        raise InputError(f"the column '{names[width]}' has no values; fill it or remove it")
    return lines[skipped:], names, delimiter

"""Tables that say which rows of a dose matrix belong to which structure."""

from pathlib import Path

from feas.errors import InputError
from feas.readers.numbers import parse_number
from feas.readers.tables import content_lines, find_delimiter, split_cells
from feas.readers.text import read_text
from feas.spec import normal_name

_COLUMNS = ("structure", "first_row", "rows")


def _count(cell: str) -> int:
    # A count has no fraction, so three digits after a mark are thousands.
    thousands = cell[-4:-3] in (".", ",") and cell[0] != "0"
    value = parse_number(cell, {".": ",", ",": "."}[cell[-4]] if thousands else None)
    if not (value >= 0 and value.is_integer()):
        raise InputError(f"'{cell}' is not a whole number of 0 or more")
    return int(value)


def read_organs(path: Path) -> dict[str, range]:
    """Each structure's rows, from the columns `structure`, `first_row` (from 0) and `rows`."""
    lines = content_lines(read_text(path))
    for place, (_, line) in enumerate(lines):  # noqa: B007
        delimiter = find_delimiter([line])
        header = [normal_name(cell) for cell in split_cells(line, delimiter)]
        if set(_COLUMNS) <= set(header):
            break
    else:
        raise InputError(f"no header row names the columns {', '.join(_COLUMNS)}")
    organs = {}
    for number, line in lines[place + 1 :]:
        cells = split_cells(line, delimiter)
        try:
            if not max(map(header.index, _COLUMNS)) < len(cells) <= len(header):
                raise InputError(f"it has {len(cells)} cells, and the header has {len(header)}")
            name, first, count = (cells[header.index(column)] for column in _COLUMNS)
            if name in organs:
                raise InputError(f"the structure '{name}' appears twice; remove one")
            organs[name] = range(_count(first), _count(first) + _count(count))
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    return organs

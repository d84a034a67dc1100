"""Tables that say which rows of a dose matrix belong to which structure."""

from pathlib import Path

from feas.errors import InputError
from feas.readers.numbers import parse_number
from feas.readers.tables.values import named_cells
from feas.readers.text import read_text

_COLUMNS = ("structure", "first_row", "rows")


def _count(cell: str) -> int:
    # A count has no fraction, so three digits after a mark are thousands.
    thousands = cell[-4:-3] in (".", ",") and cell[0] != "0"
    value = parse_number(cell, {".": ",", ",": "."}[cell[-4]] if thousands else None)
    if not (value >= 0 and value.is_integer()):
        raise InputError(f"'{cell}' is not a whole number of 0 or more")
    return int(value)


def read_organs(path: Path) -> dict[str, range]:
    """Each structure's rows, from the columns `structure`, `first_row` and `rows`."""
    organs = {}
    for number, (name, first, count) in named_cells(read_text(path), _COLUMNS):
        try:
            if not name or name in organs:
                raise InputError(f"the structure '{name}' needs a name of its own")
            organs[name] = range(_count(first), _count(first) + _count(count))
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    return organs

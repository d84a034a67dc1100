"""Whether a table's first row or column numbers the others, or is data itself.

pandas heads unnamed columns 0, 1, 2, ... and numbers the rows likewise; R and spreadsheets count
from 1. The evidence is in the spelling: a program that writes 4.0 would have written 0.0.
"""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from feas.doubt import OtherReading, doubt

Cells = Sequence[Sequence[str]]

_INTEGER = re.compile(r"[-+]?\d+")
_INDEX_NAMES = {"index", "idx", "id", "row", "no", "no.", "nr"}
_LONG_COUNT = 5  # data begin 1, 2, 3 often enough, but seldom count this far


def first_count(cells: Sequence[str]) -> int | None:
    """0 or 1, if the cells count up from there."""
    counts = (
        first for first in (0, 1) if list(cells) == [str(first + k) for k in range(len(cells))]
    )
    return next(counts, None)


def _is_fraction(cell: str) -> bool:
    return not _INTEGER.fullmatch(cell)


def _spells_zero_with_a_point(column: Sequence[str]) -> bool:
    """Whether these are floats as Python writes them, and as no spreadsheet does."""
    try:
        spelled = [cell.replace(",", ".") for cell in column]
        if any(repr(float(cell)) != cell for cell in spelled):
            return False
    except ValueError:
        return False
    return any(c.endswith(".0") or len(re.sub(r"e.*|\D", "", c).lstrip("0")) > 15 for c in spelled)


def _is_progression(rows: Cells) -> bool:
    """Whether the numbers, row by row, rise or fall in even steps, as angles and indices do."""
    try:
        steps = np.diff([float(cell.replace(",", ".")) for row in rows for cell in row])
    except ValueError:
        return False
    return bool(np.ptp(steps) <= 1e-3 * abs(steps[0]))


def _doubt_first_row(top: Sequence[str], is_header: bool) -> None:
    row = f"its first row ({', '.join(top[:3])}{', ...' if len(top) > 3 else ''})"
    as_header = (
        f"{row} is taken for the header that pandas writes, and left out; say 'header: true', or "
        "'header: false' if it is data"
    )
    as_data = (
        f"{row} is taken as data, but may number the columns; say 'header: false', or "
        "'header: true' if it is a header"
    )
    if is_header:
        doubt(as_header, other=OtherReading(False, as_data))
    else:  # a vector often starts with 0
        doubt(as_data, other=OtherReading(True, as_header, must_fit=len(top) == 1))


def has_numbered_header(rows: Cells, from_spreadsheet: bool) -> bool:
    """Judged by the first rows of a table with no other header. A close call is a doubt."""
    top, *rest = rows
    if not rest or any(len(row) != len(top) for row in rest) or any(map(_is_fraction, top)):
        return False
    width, first = len(top), first_count(top)
    by_pandas = any(map(_spells_zero_with_a_point, zip(*rest, strict=True)))
    all_fractions = all(map(_is_fraction, itertools.chain(*rest)))
    is_even = width * len(rows) > 2 and _is_progression(rows)
    # People type a grid as 0, 0.5, 1.0, which pandas could have written too.
    is_grid = width == 1 and is_even and not rest[0][0].endswith("0")
    if first == 0 and by_pandas and not is_grid:
        if width < 3 or not all_fractions:
            _doubt_first_row(top, is_header=True)
        return True
    if first == 0 and width == 1:
        is_likely = by_pandas or (from_spreadsheet and not is_even and rest != [["1"]])
    elif first == 0:
        is_likely = True
    elif first == 1:
        is_count = (width > 1 and all_fractions) or (from_spreadsheet and width >= _LONG_COUNT)
        is_likely = is_count and not is_even
    else:  # some of the numbered columns, or years
        is_likely = width > 2 and by_pandas and all_fractions and not is_even
    if is_likely:
        _doubt_first_row(top, is_header=False)
    return False


def has_index_column(
    values: np.ndarray, rows: Cells, names: Sequence[str], from_spreadsheet: bool
) -> bool:
    """`rows` are the first rows as they are spelled, and `names` the header's cells."""
    column, spelled = values[:, 0], [row[0] for row in rows]
    is_whole = not any(map(_is_fraction, spelled))
    heading = names[0].lower() if len(names) == values.shape[1] else None
    if heading in ("", "unnamed: 0"):
        if not is_whole or len(np.unique(column)) < len(column):
            doubt(
                "its first column has no heading, and is left out as an index; say "
                "'index_column: true', or 'index_column: false' if it is data"
            )
        return True
    first = first_count(spelled)
    if first is None or (np.diff(column) != 1).any():
        return False
    if heading is not None:
        is_likely = heading in _INDEX_NAMES
    elif len(names) == values.shape[1] - 1:  # as R's write.table heads a table
        is_likely = True
    elif len(rows) < 2 or _is_progression(rows):
        is_likely = False
    elif all(_is_fraction(cell) for row in rows for cell in row[1:]):
        is_likely = True
    else:
        is_likely = from_spreadsheet and len(column) >= (_LONG_COUNT if first else 3)
    if is_likely:
        doubt(
            f"its first column ({first}, {first + 1}, ...) is taken as data, but may number the "
            "rows; say 'index_column: false', or 'index_column: true' if it does"
        )
    return False

"""The entries under COLUMNS in an MPS file, and the matrix that they make."""

from typing import Any

import numpy as np
import scipy.sparse

from feas.applications.programs.files.draft import index_type
from feas.applications.programs.files.ledger import Ledger
from feas.errors import InputError
from feas.readers.records import Records, numbers_in, refuse_repeats

_LONGEST_STEP = 255
_BATCH = 1 << 16  # numbers that are looked up at a time, since NumPy would copy them all


def _renumber(numbers: np.ndarray, new: np.ndarray) -> None:
    for first in range(0, len(numbers), _BATCH):
        numbers[first : first + _BATCH] = new[numbers[first : first + _BATCH]]


class Entries:
    """They come in runs, each of one column. Nearly always, a column has a single run."""

    def __init__(self) -> None:
        self._entries = Ledger("idB")  # row, value, lines since the previous entry
        self._line = 0  # of the latest entry
        self._leaps: dict[int, int] = {}  # by entry, the steps that are too long for a byte
        self.runs = Ledger("iqb")  # column, first entry, whether it is marked as an integer
        self._bad_number: InputError | None = None

    def __len__(self) -> int:
        return len(self._entries)

    def extend(self, rows: np.ndarray, values: np.ndarray, lines: np.ndarray) -> None:
        if len(lines):
            steps = lines - np.concatenate([[self._line], lines[:-1]])
            for at in np.flatnonzero(steps > _LONGEST_STEP).tolist():
                self._leaps[len(self) + at] = steps[at]
            self._entries.extend(rows, values, steps)
            self._line = lines[-1]
        self.runs.settle()

    def extend_by_text(self, rows: list[int], texts: list[str], lines: list[int]) -> None:
        """A bad number says nothing of the layout, so it is reported once that is settled."""
        try:
            values = numbers_in(texts, lines)
        except InputError as error:
            self._bad_number, values = self._bad_number or error, np.zeros(len(rows))
        self.extend(np.array(rows), values, np.array(lines))

    def matrix(self, new_rows: np.ndarray, width: int) -> tuple[Any, np.ndarray]:
        """The CSR matrix with row k as `new_rows[k]`, and which variables are integers."""
        if self._bad_number:
            raise self._bad_number
        self.runs.add((0, len(self), False))
        (rows, values, steps), (columns, starts, is_marked) = self._entries.take(), self.runs.take()
        integers = np.zeros(width, bool)
        integers[columns[is_marked.view(bool)]] = True
        _renumber(rows, new_rows)
        starts, shape = starts.astype(index_type(len(values))), (len(starts) - 1, len(new_rows))
        by_row = scipy.sparse.csr_array((values, rows, starts), shape).tocsc()
        del values
        _renumber(by_row.indices, columns)
        parts = by_row.data, by_row.indices, by_row.indptr
        matrix = scipy.sparse.csr_array(parts, (len(new_rows), width))
        if not matrix.has_canonical_format:
            counts = np.diff(matrix.indptr)
            matrix.sum_duplicates()
            if len(suspects := np.flatnonzero((np.diff(matrix.indptr) < counts)[rows])):
                owners = columns[starts.searchsorted(suspects, "right") - 1]
                lines = steps.astype(np.int32)
                lines[list(self._leaps)] = list(self._leaps.values())
                lines = np.cumsum(lines, out=lines)[suspects]
                refuse_repeats(Records(suspects, lines.tolist()), rows[suspects], owners)
        return matrix, integers

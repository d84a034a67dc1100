"""SDPA's sparse format: the least <c, x> with Σ x_i F_i - F_0 positive semidefinite."""

import itertools
import re

import numpy as np
import scipy.sparse

from feas.applications.programs.files.conic import Affine, Cone, ConicProgram, block_matrix
from feas.errors import InputError
from feas.limits import require_memory
from feas.readers.records import (
    Records,
    at_line,
    finite_number,
    fortran_number,
    read_records,
    symmetric_entries,
)

_PUNCTUATION = str.maketrans(",(){}", "     ")
_COMMENT = re.compile(r'["*#=].*')


class _Header:
    """Lists of numbers. Each starts a line, may run over several, and may end in a remark."""

    def __init__(self, lines: list[str], line_numbers: list[int]) -> None:
        self._lines, self._line_numbers, self.taken = lines, line_numbers, 0

    def numbers(self, count: int, what: str) -> np.ndarray:
        values: list[float] = []
        while len(values) < count:
            if self.taken == len(self._lines):
                raise InputError(f"it ends before {what}; the file is cut short, or is not SDPA")
            cells = self._lines[self.taken].split()
            self.taken += 1
            wanted = count - len(values)
            try:
                values += map(finite_number, cells[:wanted])
            except InputError as error:
                raise self.error(f"in {what}, {error}") from None
            if cells[wanted:] and fortran_number(cells[wanted]) is not None:
                raise self.error(
                    f"expected {count} number{'s' * int(count > 1)} for {what}, not more"
                )
        return np.array(values)

    def sizes(self, count: int, what: str, signed: bool = False) -> np.ndarray:
        values = self.numbers(count, what)
        sizes = abs(values) if signed else values
        if ((sizes != np.floor(sizes)) | (sizes < 1) | (sizes >= 2**31)).any():
            raise self.error(f"{what} must be whole, from 1 to 2^31")
        return values.astype(np.int64)

    def error(self, cause: str) -> InputError:
        return at_line(self._line_numbers[self.taken - 1], cause)


def _integer_count(text: str) -> int:
    """SCIP-SDP lists integer variables and rank-one blocks in what SDPA takes for comments."""
    if re.search(r"^\*RANK1\s*\n\*\d", text, re.M):
        raise InputError("it asks for blocks of rank one (*RANK1), which feas does not read")
    listed = re.search(r"^\*INTEGER\*?((?:\s*\n\*\d+)+)", text, re.M)
    return listed[1].count("*") if listed else 0


def _split(entries: scipy.sparse.csr_array) -> Affine:
    return Affine(entries[:, 1:], -entries[:, [0]].toarray().ravel())


def _program(records: Records, sizes: np.ndarray, cost: np.ndarray, integers: int) -> ConicProgram:
    dim = len(cost)
    matrix = records.indices(0, dim + 1, "matrix", first=0)
    block = records.indices(1, len(sizes), "block", first=1)
    i = records.indices(2, abs(sizes)[block], "row", first=1)
    j = records.indices(3, abs(sizes)[block], "column", first=1)
    if not (matrix == dim).any():
        raise InputError(
            f"matrix {dim} has no entry, so the file seems cut short; give it one, even 0"
        )
    is_diagonal = sizes < 2  # a block of side 1 is a row too
    in_row = is_diagonal[block]
    records.refuse(in_row & (i != j), "this is off the diagonal of a diagonal block")
    values = symmetric_entries(records, i, j, block, matrix)

    counts = np.where(is_diagonal, abs(sizes), 0)
    rows = (np.cumsum(counts) - counts)[block] + i
    height = int(counts.sum())
    linear = scipy.sparse.csr_array(
        (values[in_row], (rows[in_row], matrix[in_row])), (height, dim + 1)
    )
    places = (np.cumsum(~is_diagonal)[block] - 1, i, j, matrix)
    full, sides = ~in_row, sizes[~is_diagonal]
    blocks = block_matrix(sides, dim + 1, np.array(places)[:, full], values[full])
    return ConicProgram(
        variable_cones=[],
        rows=_split(linear),
        row_cones=[Cone("L+", 0, height)] if height else [],
        row_names=[
            f"{k + 1} of block {b}" for b, count in enumerate(counts, 1) for k in range(count)
        ],
        blocks=_split(blocks),
        sides=sides,
        block_names=[str(b) for b in np.flatnonzero(~is_diagonal) + 1],
        variable_names=[f"x{k + 1}" for k in range(dim)],
        cost=cost,
        integers=integers,
    )


def read_sdpa(text: str) -> ConicProgram:
    lines = _COMMENT.sub("", text).translate(_PUNCTUATION).split("\n")
    filled = [bool(line.strip()) for line in lines]
    line_numbers = list(itertools.compress(itertools.count(1), filled))
    lines = list(itertools.compress(lines, filled))
    header = _Header(lines, line_numbers)
    (dim,) = header.sizes(1, "the number of variables")
    (count,) = header.sizes(1, "the number of blocks")
    sizes = header.sizes(count, "the sizes of the blocks", signed=True)
    cost = header.numbers(dim, "the objective")
    require_memory(100.0 * np.where(sizes < 0, -sizes, sizes**2.0).sum(), "a program of this size")
    records = read_records(lines[header.taken :], line_numbers[header.taken :], 5)
    return _program(records, sizes, cost, _integer_count(text))

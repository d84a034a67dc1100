"""Matrix Market files."""

import contextlib
import io
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from feas.doubt import doubt
from feas.errors import InputError
from feas.limits import MAX_DIMENSION, require_memory
from feas.readers.numbers import PLAIN_FORMS, doubt_long_integers, parse_number
from feas.readers.records import Records, at_line, fortran_number, plain_records

BANNER = re.compile(r"^[ \t]*%%? ?MatrixMarket[ \t]+(.*)", re.I | re.M)

_SIZES = re.compile(r"^[ \t]*([^%\s].*)", re.M)
_VALUES = {"pattern": 0, "real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2}
_MIRRORS = {
    "general": None,
    "symmetric": np.positive,
    "skew-symmetric": np.negative,
    "hermitian": np.conj,
}
_ZEROS = bytes.maketrans(b"123456789\tE", b"000000000 e")
_PLAIN_ENTRY = re.compile(rb" *0{1,9} +0{1,9} +-?(0+\.?0*|\.0+)(e[-+]?0{1,3})? *")
_BYTES_PER_ENTRY = 56.0  # in its chunk, in the list of all, and in the matrix
_CHUNK = 1 << 20  # characters parsed at a time, which bounds the memory of the copies


class _Header(NamedTuple):
    is_sparse: bool
    value_count: int
    symmetry: str
    shape: tuple[int, int]
    entries: int  # the lines that must follow


def _number(cell: str) -> float:
    value = fortran_number(cell)
    return parse_number(cell) if value is None else value


def _header(banner: str, sizes: str) -> _Header:
    words = banner.lower().split()
    kind, layout, values, symmetry = words if len(words) == 4 else [""] * 4
    if (
        (kind, layout) not in (("matrix", "coordinate"), ("matrix", "array"))
        or values not in _VALUES
        or symmetry not in _MIRRORS
        or (layout, values) == ("array", "pattern")
    ):
        raise InputError("expected a banner like %%MatrixMarket matrix coordinate real general")
    is_sparse, counts = layout == "coordinate", list(map(_number, sizes.replace(";", " ").split()))
    if len(counts) != 2 + is_sparse or not all(n >= 0 and n.is_integer() for n in counts):
        raise InputError(f"expected the numbers of rows, columns{' and entries' * is_sparse}")
    rows, columns, *entries = map(int, counts)
    if max(rows, columns) > MAX_DIMENSION:
        raise InputError(f"a matrix may have {MAX_DIMENSION:,} rows and columns at most")
    if symmetry != "general" and rows != columns:
        raise InputError(f"a {symmetry} matrix is square, and this is {rows} x {columns}")
    triangle = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    count = entries[0] if is_sparse else rows * columns if symmetry == "general" else triangle
    require_memory(40.0 * count + 8.0 * rows, f"a {rows} x {columns} matrix of {count} entries")
    return _Header(is_sparse, _VALUES[values], symmetry, (rows, columns), count)


def _plain_entries(chunk: str) -> np.ndarray | None:
    """SciPy is quick, but skips the rest of a line, so it gets only lines that are in order."""
    import scipy.io  # slow to import

    content = chunk.encode()
    forms = content.translate(_ZEROS).split(b"\n")
    if all(map(_PLAIN_ENTRY.fullmatch, set(forms))):
        head = f"%%MatrixMarket matrix coordinate real general\n{10**9} {10**9} {len(forms)}\n"
        with contextlib.suppress(ValueError):  # an index is 0
            entries = scipy.io.mmread(io.BytesIO(head.encode() + content + b"\n"), spmatrix=False)
            return np.array([entries.row + 1, entries.col + 1, entries.data]).T
    return None


def _records(chunk: str, first: int, header: _Header) -> Records:
    width = 2 * header.is_sparse + header.value_count
    values = _plain_entries(chunk) if width == 3 else None
    if values is None:
        values = plain_records(chunk.split("\n"), width)
    if values is not None:
        return Records(values, range(first, first + len(values)))
    rows, line_numbers = [], []
    for number, line in enumerate(chunk.split("\n"), first):
        if cells := line.partition("%")[0].replace(";", " ").split():
            try:
                if len(cells) != width:
                    raise InputError(
                        f"expected {width} number{'s' * (width > 1)}, not {len(cells)}"
                    )
                rows.append(list(map(_number, cells)))
            except InputError as error:
                raise at_line(number, error) from None
            line_numbers.append(number)
    return Records(np.reshape(rows, (-1, width)), line_numbers)


def _chunks(text: str, start: int) -> Iterator[tuple[str, int]]:
    """Whole lines, a megabyte at a time, with the number of the first."""
    number, last = text.count("\n", 0, start) + 1, len(text)
    while last > start and text[last - 1].isspace():
        last -= 1
    while start < last:
        end = text.find("\n", start + _CHUNK, last)
        chunk = text[start : last if end < 0 else end]
        yield chunk, number
        start, number = start + len(chunk) + 1, number + chunk.count("\n") + 1


def _values(records: Records, header: _Header) -> np.ndarray:
    if header.value_count == 2:
        return np.ascontiguousarray(records.values[:, -2:]).view(complex)[:, 0]
    return records.values[:, -1].copy() if header.value_count else np.ones(len(records.values))


def _mirrored(matrix: Any, symmetry: str) -> Any:
    if (mirror := _MIRRORS[symmetry]) is None:
        return matrix
    i, j, values = matrix.row, matrix.col, matrix.data
    off = i != j
    if (wrong := ~off & (values != mirror(values))).any():
        place = f"{i[wrong][0] + 1}, {j[wrong][0] + 1}"
        doubt(
            f"entry ({place}) is kept as {values[wrong][0]:g}, which no {symmetry} matrix has "
            "on its diagonal; correct it, or give the whole matrix as general"
        )
    given = scipy.sparse.coo_array((values != 0, (i, j)), matrix.shape)
    if (i < j).any() and (twice := scipy.sparse.triu(given.multiply(given.T), 1)).nnz:
        place = f"{twice.row[0] + 1}, {twice.col[0] + 1}"
        raise InputError(
            f"it is called {symmetry}, yet has both entry ({place}) and its mirror image; "
            "keep one triangle, or call it general"
        )
    places = np.r_[i, j[off]], np.r_[j, i[off]]
    return scipy.sparse.coo_array((np.r_[values, mirror(values[off])], places), matrix.shape)


def _dense(values: np.ndarray, header: _Header) -> np.ndarray:
    """The values go down each column, from the diagonal if the matrix is mirrored."""
    if header.symmetry == "general":
        return values.reshape(header.shape, order="F")
    j, i = np.triu_indices(header.shape[0], header.symmetry == "skew-symmetric")
    triangle = scipy.sparse.coo_array((values, (i, j)), header.shape)
    return _mirrored(triangle, header.symmetry).toarray()


def _doubt_duplicates(entries: Any) -> None:
    """The format does not say what they mean: most programs add them, and some keep the last."""
    keys = np.sort(entries.row.astype(np.int64) * entries.shape[1] + entries.col)
    row, column = divmod(int(keys[np.argmax(keys[1:] == keys[:-1])]), entries.shape[1])
    doubt(
        f"entry ({row + 1}, {column + 1}) is given more than once, and such entries are added "
        "up; say 'duplicates: sum', or give each once"
    )


def read_matrix_market(text: str, sums_duplicates: bool = False) -> Any:
    text = text if text.isascii() else text.translate(PLAIN_FORMS)
    if not (banner := BANNER.search(text)):
        raise InputError("no line starts with %%MatrixMarket; is it a Matrix Market file?")
    if not (sizes := _SIZES.search(text, banner.end())):
        raise InputError("the file is cut short before its sizes")
    header = _header(banner[1], sizes[1])
    per_entry = _BYTES_PER_ENTRY * (1 if header.symmetry == "general" else 2.2)
    require_memory(len(text) + per_entry * header.entries, "reading this file")
    values, places = [np.empty(0)], [np.empty((2, 0), np.int32)]
    for chunk, first in _chunks(text, sizes.end() + 1):
        records = _records(chunk, first, header)
        values.append(_values(records, header))
        doubt_long_integers(values[-1], [chunk])
        if header.is_sparse:
            sides = enumerate(zip(header.shape, ("row", "column"), strict=True))
            places.append(np.array([records.indices(k, *side, 1) for k, side in sides], np.int32))
    if (count := sum(map(len, values))) != header.entries:
        cause = "the file is cut short" if count < header.entries else "correct the sizes"
        raise InputError(
            f"it has {count} entries, and its header implies {header.entries}; {cause}"
        )
    if not header.is_sparse:
        return _dense(np.concatenate(values), header)
    entries = scipy.sparse.coo_array(
        (np.concatenate(values), tuple(np.hstack(places))), header.shape
    )
    require_memory(100.0 * sum(header.shape), f"a matrix of shape {header.shape}")
    summed = entries.tocsr()
    if summed.nnz < entries.nnz and not sums_duplicates:
        _doubt_duplicates(entries)
    return summed if header.symmetry == "general" else _mirrored(entries, header.symmetry)

"""Large MPS and LP files, from the file to the problem, beside HiGHS's `readModel`."""

import gzip
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.sparse

from harness import Line, at_most, in_new_process, peak_bytes, timed


class Shape(NamedTuple):
    """The formats are those of a name's number, and of a value."""

    rows: int
    columns: int
    per_column: int
    name: str = "{}"
    value: str = "{:.0f}"
    is_bounded: bool = False


SHAPES = {
    "short names and whole numbers": Shape(100_000, 300_000, 10),
    "a million bounded columns": Shape(2_000, 1_000_000, 2, is_bounded=True),
    "a million rows": Shape(1_000_000, 2_000, 1_000),
    "long names and 17 digits": Shape(50_000, 150_000, 5, "_flow(depot_{0},period_{0})", "{!r}"),
}


def _named(shape: Shape) -> tuple[scipy.sparse.csc_array, list[str], list[str]]:
    rng, (rows, columns, count, *_) = np.random.default_rng(0), shape
    # Each column has one entry in each of `count` bands of rows.
    places = rng.integers(rows // count, size=(columns, count)) + rows // count * np.arange(count)
    parts = rng.uniform(1, 9, places.size), places.ravel(), count * np.arange(columns + 1)
    row_names = ["r" + shape.name.format(row) for row in range(rows)]
    names = ["x" + shape.name.format(column) for column in range(columns)]
    return scipy.sparse.csc_array(parts, (rows, columns)), row_names, names


def _entries(matrix: scipy.sparse.sparray, names: list[str], shape: Shape) -> Iterator[list[tuple]]:
    """The names and the written values of each compressed row or column."""
    values = map(shape.value.format, matrix.data.tolist())
    pairs = zip(map(names.__getitem__, matrix.indices.tolist()), values, strict=True)
    for count in np.diff(matrix.indptr).tolist():
        yield [next(pairs) for _ in range(count)]


def mps_lines(shape: Shape, is_fixed: bool) -> Iterator[str]:
    matrix, rows, names = _named(shape)
    line = (" {:2} {:8}  {:8}  {:>12}\n" if is_fixed else " {} {} {} {}\n").format
    yield "NAME\nROWS\n N  cost\n"
    yield from (f" G  {row}\n" for row in rows)
    yield "COLUMNS\n"
    for name, entries in zip(names, _entries(matrix, rows, shape), strict=True):
        yield "".join(line("", name, *entry) for entry in [("cost", 1), *entries])
    yield "RHS\n"
    yield from (line("", "rhs", row, 1) for row in rows)
    yield "BOUNDS\n"
    yield from (line("UP", "bound", name, 9) for name in names if shape.is_bounded)
    yield "ENDATA\n"


def lp_lines(shape: Shape) -> Iterator[str]:
    matrix, rows, names = _named(shape)
    yield "Minimize\n cost:"
    yield from (f" + {name}" + "\n" * (place % 8 == 7) for place, name in enumerate(names))
    yield "\nSubject To\n"
    for row, entries in zip(rows, _entries(matrix.tocsr(), names, shape), strict=True):
        terms = "".join(f" + {value} {name}" for name, value in entries) or f" 0 {names[0]}"
        yield f" {row}:{terms} >= 1\n"
    yield "Bounds\n"
    yield from (f" {name} <= 9\n" for name in names if shape.is_bounded)
    yield "End\n"


def files(folder: Path) -> Iterator[tuple[str, Path, int]]:
    """What each file is, its path, and its size before any compression."""
    for place, (words, shape) in enumerate(SHAPES.items()):
        texts = {"free MPS": mps_lines(shape, False), "LP": lp_lines(shape)}
        if not place:
            texts["fixed MPS"] = mps_lines(shape, True)
        for kind, text in texts.items():
            path = folder / f"{place} {kind}.{kind.split()[-1].lower()}"
            with path.open("w") as file:
                file.writelines(text)
            yield f"{kind}, {words}", path, (size := path.stat().st_size)
            if not place and kind == "free MPS":
                with path.open("rb") as file, gzip.open(f"{path}.gz", "wb", 1) as packed:
                    shutil.copyfileobj(file, packed)
                yield "The same with gzip", Path(f"{path}.gz"), size


def measure(reader: str, path: str) -> tuple[float, float]:
    """The seconds and the added peak memory, which include the loading of feas's kernels."""
    import highspy

    import feas

    model, highs = feas.MPS, highspy.Highs()
    highs.silent()

    def by_highs() -> None:
        assert highs.readModel(path) == highspy.HighsStatus.kOk

    before = peak_bytes()
    seconds = timed(by_highs if reader == "HiGHS" else lambda: model(file=path).build())
    return seconds, peak_bytes() - before


def lines() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        for place, (words, path, size) in enumerate(files(Path(folder))):
            if place < 3:  # compiles the kernels
                in_new_process("reading.py", "feas", path)
            (ours, added), (theirs, by_highs) = (
                in_new_process("reading.py", reader, path) for reader in ("feas", "HiGHS")
            )
            yield at_most(f"{words}, {size / 1e6:.0f} MB, beside HiGHS", ours, theirs, 1)
            figures = f"{added / size:.1f} times the size; HiGHS {by_highs / size:.1f}"
            yield Line("Its added peak memory", figures, "at most 3", added <= 3 * size)


if __name__ == "__main__":
    print(*measure(*sys.argv[1:]))

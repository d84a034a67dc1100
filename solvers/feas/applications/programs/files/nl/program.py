"""A nonlinear program, read from a .nl file."""

import contextlib
import functools
import io
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from feas.applications.programs.files.nl.bodies import NO_ROOT, Bodies, build_bodies
from feas.applications.programs.files.nl.cursor import NO_NUMBER
from feas.applications.programs.files.nl.faults import Diagnosis
from feas.applications.programs.files.nl.header import CUT_SHORT, Header, begins_as_nl, read_header
from feas.applications.programs.files.nl.names import Names, read_names
from feas.applications.programs.files.nl.segments import ABSENT, read_segments
from feas.errors import InputError
from feas.formulas.batch.graph import FormulaRows
from feas.limits import require_memory
from feas.readers.text import decode, read_bytes

_LARGEST_FILE = 2**30  # bytes; places and nodes are counted in 32 bits
_MEMORY_PER_BYTE = 30.0  # Ordinary files need 10 to 20, and one long product 26.


@dataclass(frozen=True, eq=False)
class NonlinearProgram:
    header: Header
    names: Names
    bodies: Bodies
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    start: np.ndarray | None
    maximize: list[bool]  # for each objective
    describe_item: Callable[[int], str] | None  # kept only if some item is unsupported

    @functools.cached_property
    def bounded_rows(self) -> np.ndarray:
        return np.flatnonzero(np.isfinite(self.row_lower) | np.isfinite(self.row_upper))

    def unsupported_in(self, bodies: np.ndarray) -> str | None:
        """The first thing that these bodies need and feas cannot evaluate, with its place."""
        if self.describe_item is None:
            return None
        roots = self.bodies.roots[bodies]
        roots = roots[roots != NO_ROOT]
        depths = FormulaRows(self.bodies.graph, roots, roots, roots).depths
        items = [item for node, item in self.bodies.unsupported.items() if depths[node] >= 0]
        return self.describe_item(min(items)) if items else None


def _content(path: Path) -> bytes:
    """A binary file as it is, or text with Unix line ends and nothing after the last."""
    content = read_bytes(path)
    if len(content) > _LARGEST_FILE:
        raise InputError("feas reads .nl files of up to 1 GiB")
    require_memory(_MEMORY_PER_BYTE * len(content), "reading this file")
    is_plain = begins_as_nl(content)
    if is_plain and content[:1] not in b"gG":
        return content
    if not (is_plain and content.endswith(b"\n")) or b"\r" in content:
        content = decode(content, path.name).strip(" \t").lstrip().encode()
    if begins_as_nl(content) and not content.endswith(b"\n"):
        line = content.count(b"\n") + 1
        raise InputError(
            f"line {line} has no line end: {CUT_SHORT}, or end that line if it is whole"
        )
    return content


def _is_number(word: bytes) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return b"_" not in word


def _numbers(source: Diagnosis) -> np.ndarray:
    """All of the file's numbers, each rounded correctly, and a last entry for ABSENT to index."""
    cursor = source.file.held["cursor"]
    spellings = cursor.held["spellings"][: cursor.spelled]
    if not source.header.is_text:
        return np.append(spellings.view(">f8" if source.header.is_big_endian else "<f8"), 0.0)
    lines = spellings.tobytes() + b"0"
    if b"_" not in lines:  # Python would read 1_0 as 10.
        with contextlib.suppress(ValueError):
            return np.fromiter(map(float, io.BytesIO(lines)), float, cursor.numbers + 1)
    first = next(place for place, line in enumerate(io.BytesIO(lines)) if not _is_number(line))
    raise source.error(NO_NUMBER, cursor.held["number_places"][first])


def _require(source: Diagnosis, holds: np.ndarray, numbers: np.ndarray, cause: str) -> None:
    """`numbers` are the places, among all of the file's, of those that were tested."""
    if not holds.all():
        at = source.file.held["cursor"].held["number_places"][numbers[np.argmin(holds)]]
        raise InputError(f"{source.place(at)}: {cause}")


def _bounds(source: Diagnosis, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the rows and then the variables."""
    below, above = source.file.held["bounds"].reshape(-1, 2).T
    lower = np.where(below == ABSENT, -np.inf, numbers[below])
    upper = np.where(above == ABSENT, np.inf, numbers[above])
    _require(source, lower < np.inf, below, "a lower bound must be a number below infinity")
    _require(source, upper > -np.inf, above, "an upper bound must be a number above -infinity")
    return lower, upper


def read_nl(path: Path) -> NonlinearProgram:
    content = _content(path)
    header = read_header(content)
    file = read_segments(content, header)
    source = Diagnosis(content, header, read_names(path, header), file)
    source.require_sound()
    numbers, rows = _numbers(source), header.rows
    lower, upper = _bounds(source, numbers)
    places = file.held["coefficients"][: file.terms]
    _require(source, np.isfinite(numbers[places]), places, "a coefficient must be finite")
    bodies, start = build_bodies(file, numbers), numbers[file.held["start"]]
    program = NonlinearProgram(
        header=header,
        names=source.names,
        bodies=bodies,
        row_lower=lower[:rows],
        row_upper=upper[:rows],
        lower=lower[rows:],
        upper=upper[rows:],
        start=np.where(np.isfinite(start), start, 0.0) if start.any() else None,
        maximize=(file.held["senses"] == 1).tolist(),
        describe_item=source.unsupported if bodies.unsupported else None,
    )
    if unsupported := program.unsupported_in(program.bounded_rows):
        raise InputError(f"{unsupported}, which feas cannot evaluate")
    return program

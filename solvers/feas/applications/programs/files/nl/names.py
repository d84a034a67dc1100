"""The names of a .nl file's rows and variables, from the .row and .col files beside it."""

from pathlib import Path
from typing import NamedTuple

from feas.applications.programs.files.nl.header import Header
from feas.doubt import doubt
from feas.readers.files import naming
from feas.readers.linked import Linked, draw_on
from feas.readers.text import format_of, read_text


class Names(NamedTuple):
    variables: list[str]
    rows: list[str]
    objectives: list[str]
    sources: list[str]  # the files that gave them
    are_announced: bool  # whether the header says that such files were written


def _beside(path: Path, ending: str) -> Path | None:
    """model.row for model.nl; for model.nl.gz, also model.row.gz."""
    packing = path.suffix if format_of(path) != path.suffix.lower() else ""
    stem = path.name.removesuffix(packing)
    stem = stem[:-3] if format_of(path) == ".nl" else stem
    endings = ending, ending + packing, ending.upper()
    places = (path.absolute().with_name(stem + each) for each in dict.fromkeys(endings))
    return next(filter(Path.is_file, places), None)


def _listed(path: Path | None, counts: range, longest: int, things: str) -> list[str]:
    """The names in a file, or none if it was not written with this model."""
    if path is None:
        return []
    draw_on(Linked(path, path))
    with naming(path.name):
        names = [
            name
            for line in read_text(path, bytes_per_line=100).split("\n")
            if (name := line.strip())
        ]
    if len(names) not in counts:
        misfit = f"has {len(names)} names for {counts[-1]} {things}"
    elif 0 < longest < max(map(len, names), default=0):
        misfit = f"has a name longer than the {longest} characters that the header allows"
    else:
        return names
    doubt(f"{path.name} {misfit}, so it is not used; write the files again together, or remove it")
    return []


def _with_or_without(count: int, further: int) -> range:
    return range(count, count + further + 1, further or 1)


def _numbered(letter: str, count: int) -> list[str]:
    return [f"{letter}{number}" for number in range(count)]


def read_names(path: Path, header: Header) -> Names:
    """Without such files, the names are those of the file's own items: v0, C0 and O0."""
    row_file, column_file = _beside(path, ".row"), _beside(path, ".col")
    counts = _with_or_without(header.rows, header.objectives)
    bodies = _listed(row_file, counts, header.longest_row_name, "constraints and objectives")
    counts = _with_or_without(header.variables, header.defined)[::-1]
    columns = _listed(column_file, counts, header.longest_variable_name, "variables")
    return Names(
        columns[: header.variables] or _numbered("v", header.variables),
        bodies[: header.rows] or _numbered("C", header.rows),
        bodies[header.rows :] or _numbered("O", header.objectives),
        [
            file.name
            for file, names in ((row_file, bodies), (column_file, columns))
            if file and names
        ],
        bool(header.longest_row_name or header.longest_variable_name),
    )

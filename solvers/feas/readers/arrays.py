"""One array from a file of any format."""

from pathlib import Path
from typing import Any, NamedTuple

from feas.errors import InputError
from feas.readers.cells import Layout
from feas.readers.hdf5 import accepting_fill_values, hdf5_tree, is_hdf5, open_hdf5
from feas.readers.images import IMAGE_FORMATS, read_image, read_measured
from feas.readers.matlab import is_matlab, open_matlab
from feas.readers.matrices import as_matrix, working_type
from feas.readers.matrix_market import BANNER, read_matrix_market
from feas.readers.numpy_files import read_npy, read_npz
from feas.readers.tables import read_column, read_table
from feas.readers.text import format_of, note_open_end, read_text
from feas.readers.tiff_axes import PageChoice
from feas.readers.trees import numeric_array

_FORMATS = {".mtx": "mtx", ".mm": "mtx", ".npy": "npy", ".npz": "npz", ".mat": "matlab"}
_FORMATS |= dict.fromkeys(IMAGE_FORMATS, "picture")
_FORMATS |= dict.fromkeys((".h5", ".hdf5", ".nxs"), "hdf5")
_CHOICES = {
    "variable": (("npz", "matlab", "hdf5"), "a MATLAB, HDF5 or .npz file"),
    "column": (("text",), "a text table"),
    "header": (("text",), "a text table"),
    "index_column": (("text",), "a text table"),
    "delimiter": (("text",), "a text table"),
    "duplicates": (("mtx", "text"), "a Matrix Market file"),
    "page": (("picture",), "a picture"),
}
_CHOICES |= dict.fromkeys(PageChoice._fields, _CHOICES["page"])
_CHOICES["unwritten"] = (("matlab", "hdf5"), "an HDF5 or MATLAB file")


class Choice(NamedTuple):
    """Which part of a file is meant, and how to read it."""

    variable: str | int | None = None
    column: str | int | None = None
    page: int | None = None
    decimal: str | None = None
    header: bool | int | None = None
    index_column: bool | None = None
    delimiter: str | None = None
    duplicates: str | None = None
    channel: int | None = None
    time: int | None = None
    plane: int | None = None
    series: int | None = None
    levels: str | None = None
    unwritten: str | None = None
    as_shown: bool = False  # a picture gives gray levels, not its stored values
    any_shape: bool = False  # a matrix would do as well as a vector
    keeps_doubtful_row: bool = False  # a first row that may be a header is data


def _format(path: Path) -> str:
    if (ending := format_of(path)) in (".pkl", ".pickle", ".xlsx", ".xls"):
        raise InputError(f"{ending} files are not read; save the numbers as .csv, .npy or .npz")
    if ending == ".mat" or is_matlab(path):
        return "matlab"
    return "hdf5" if is_hdf5(path) else _FORMATS.get(ending, "text")


def _read(path: Path, kind: str, vector: bool, choice: Choice) -> Any:
    variable = None if choice.variable is None else str(choice.variable)
    match kind:
        case "matlab":
            with open_matlab(path) as tree:
                return numeric_array(tree, variable, vector, choice.any_shape)
        case "hdf5":
            with open_hdf5(path) as file:
                return numeric_array(hdf5_tree(file), variable, vector, choice.any_shape)
        case "npz":
            return read_npz(path, variable, vector, choice.any_shape)
        case "npy":
            return read_npy(path)
        case "picture":
            pages = PageChoice(*(getattr(choice, key) for key in PageChoice._fields))
            return (read_image if choice.as_shown else read_measured)(path, choice.page, pages)
    text = read_text(path)
    is_csv = format_of(path) in (".csv", ".tsv")
    layout = Layout(
        choice.decimal,
        choice.delimiter,
        choice.header,
        choice.index_column,
        is_csv,
        choice.any_shape,
        choice.keeps_doubtful_row,
    )
    if choice.column is not None:
        return read_column(text, choice.column, layout)
    if kind == "mtx" or BANNER.search(text[:4096]):
        note_open_end(text, path.name)
        return read_matrix_market(text, choice.duplicates == "sum")
    return read_table(text, vector, layout)


def read_array(path: Path, vector: bool, choice: Choice, allow_complex: bool) -> Any:
    """A matrix is checked; a vector is left as it was saved."""
    kind = _format(path)
    for key, (kinds, named) in _CHOICES.items():
        if getattr(choice, key) is not None and kind not in kinds:
            raise InputError(f"'{key}' chooses from {named} only")
    with accepting_fill_values(choice.unwritten == "fill"):
        array = _read(path, kind, vector, choice)
    if 0 in array.shape:
        named = "it" if choice.variable is None else f"'{choice.variable}'"
        shape = " x ".join(map(str, array.shape))
        raise InputError(f"{named} is an empty {shape} array; leave out what has no numbers")
    working_type(array.dtype, allow_complex)
    return array if vector else as_matrix(array, allow_complex)

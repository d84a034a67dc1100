"""One array from a file of any format."""

from pathlib import Path
from typing import Any, NamedTuple

from feas.errors import InputError
from feas.readers.formats import Format, sniff
from feas.readers.hdf5.datasets import accepting_fill_values, hdf5_tree
from feas.readers.hdf5.links import open_hdf5
from feas.readers.images.pictures import read_image, read_measured
from feas.readers.images.tiff_axes import PageChoice
from feas.readers.matlab.variables import open_matlab
from feas.readers.matrices import as_matrix, working_type
from feas.readers.matrix_market import BANNER, read_matrix_market
from feas.readers.numpy_files import read_npy, read_npz
from feas.readers.options import require_applicable
from feas.readers.tables.cells import Layout
from feas.readers.tables.values import read_column, read_table
from feas.readers.text import format_of, note_open_end, read_text
from feas.readers.trees import numeric_array

_BANNER_REACH = 4096  # characters searched for Matrix Market's banner, which opens such a file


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


def _read(path: Path, kind: Format, vector: bool, choice: Choice) -> Any:
    variable = None if choice.variable is None else str(choice.variable)
    match kind:
        case Format.MATLAB:
            with open_matlab(path) as tree:
                return numeric_array(tree, variable, vector, choice.any_shape)
        case Format.HDF5:
            with open_hdf5(path) as file:
                return numeric_array(hdf5_tree(file), variable, vector, choice.any_shape)
        case Format.NPZ:
            return read_npz(path, variable, vector, choice.any_shape)
        case Format.NPY:
            return read_npy(path)
        case Format.PICTURE:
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
    )
    if choice.column is not None:
        return read_column(text, choice.column, layout)
    if kind is Format.MATRIX_MARKET or BANNER.search(text[:_BANNER_REACH]):
        note_open_end(text, path.name)
        return read_matrix_market(text, choice.duplicates == "sum")
    return read_table(text, vector, layout)


def read_array(path: Path, vector: bool, choice: Choice, allow_complex: bool) -> Any:
    """A matrix is checked; a vector is left as it was saved."""
    kind = sniff(path).format
    require_applicable(choice._asdict(), kind)
    with accepting_fill_values(choice.unwritten == "fill"):
        array = _read(path, kind, vector, choice)
    if 0 in array.shape:
        named = "it" if choice.variable is None else f"'{choice.variable}'"
        shape = " x ".join(map(str, array.shape))
        raise InputError(f"{named} is an empty {shape} array; leave out what has no numbers")
    working_type(array.dtype, allow_complex)
    return array if vector else as_matrix(array, allow_complex)

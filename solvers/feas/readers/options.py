"""The keys that may stand beside `file`, to say which part of it is meant and how to read it."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from feas.errors import InputError, suggestion
from feas.readers.formats import Format
from feas.readers.names import normal_name


class _Values(NamedTuple):
    accepts: Callable[[Any], bool]
    complaint: str  # may hold {key}


class _Formats(NamedTuple):
    members: Collection[Format]
    in_words: str


def _one_of(complaint: str, *values: str) -> _Values:
    return _Values(lambda value: value in values, complaint)


_ANY_VALUE = _Values(lambda _: True, "")  # checked where it is used
_NAME = _Values(lambda value: isinstance(value, str | int), "'{key}' takes a name")
_SWITCH = _Values(lambda value: isinstance(value, bool), "'{key}' takes true or false")
_INDEX = _Values(
    lambda value: type(value) is int and value >= 0, "'{key}' takes a whole number, from 0"
)
_HEADER = _Values(
    lambda value: isinstance(value, int) and value >= 0,
    "'header' takes true, false or a number of rows",
)
_DELIMITER = _one_of('the delimiter is ",", ";", "|", " " or "\\t"', ",", ";", "|", " ", "\t")

_ANY_FORMAT = _Formats(tuple(Format), "any file")
_TABLES = _Formats([Format.TEXT], "a text table")
_PICTURES = _Formats([Format.PICTURE], "a picture")
_TREES = _Formats([Format.NPZ, Format.MATLAB, Format.HDF5], "a MATLAB, HDF5 or .npz file")
_CHUNKED = _Formats([Format.MATLAB, Format.HDF5], "an HDF5 or MATLAB file")
_TRIPLETS = _Formats([Format.MATRIX_MARKET, Format.TEXT], "a Matrix Market file")

_OPTIONS: dict[str, tuple[_Values, _Formats]] = {
    "file": (_ANY_VALUE, _ANY_FORMAT),
    "variable": (_NAME, _TREES),
    "column": (_NAME, _TABLES),
    "rows": (_ANY_VALUE, _ANY_FORMAT),
    "decimal": (_one_of("the decimal mark is '.' or ','", ".", ","), _ANY_FORMAT),
    "page": (_INDEX, _PICTURES),
    "header": (_HEADER, _TABLES),
    "index_column": (_SWITCH, _TABLES),
    "delimiter": (_DELIMITER, _TABLES),
    "duplicates": (_one_of("'duplicates' takes only sum", "sum"), _TRIPLETS),
    "channel": (_INDEX, _PICTURES),
    "time": (_INDEX, _PICTURES),
    "plane": (_INDEX, _PICTURES),
    "series": (_INDEX, _PICTURES),
    "levels": (_one_of("'levels' takes stored or shown", "stored", "shown"), _PICTURES),
    "pages": (_one_of("'pages' takes only frames", "frames"), _PICTURES),
    "unwritten": (_one_of("'unwritten' takes only fill", "fill"), _CHUNKED),
    "signed": (_SWITCH, _ANY_FORMAT),  # for MRC files, which only a scan reads
}


def reading_options(source: Any) -> dict[str, Any]:
    """A path, or a mapping of `file` and options, as a mapping whose values are checked."""
    if not isinstance(source, Mapping):
        return {"file": source}
    options = {normal_name(key): value for key, value in source.items()}
    for key, value in options.items():
        if key not in _OPTIONS:
            raise InputError(f"unknown key '{key}'; {suggestion(str(key), _OPTIONS)}", (key,))
        values, _ = _OPTIONS[key]
        if not values.accepts(value):
            raise InputError(values.complaint.format(key=key), (key,))
    if "file" not in options:
        raise InputError("a mapping here needs the key 'file'")
    return options


def require_applicable(options: Mapping[str, Any], found: Format) -> None:
    """Refuse an option that the file's reader would ignore."""
    for key, (_, formats) in _OPTIONS.items():
        if options.get(key) is not None and found not in formats.members:
            raise InputError(f"'{key}' chooses from {formats.in_words} only")

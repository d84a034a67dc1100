"""The types of parameters: numbers as people type them, and arrays given directly or by file."""

import math
import os
import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, get_args

import numpy as np
import scipy.sparse
from pydantic import AfterValidator, BeforeValidator, PlainValidator, ValidationInfo, WithJsonSchema

from feas.doubt import doubt
from feas.errors import InputError, suggestion
from feas.limits import MAX_DIMENSION, require_memory
from feas.readers.files import Files
from feas.readers.matrices import AnyMatrix, as_doubles, as_matrix, plain_array
from feas.readers.names import normal_name
from feas.readers.numbers import EXACT_INTEGERS, doubt_rounding, parse_complex, parse_number

Array = np.ndarray


def extended_number(given: Any) -> float:
    """A number that may be infinite."""
    if isinstance(given, str):
        given = parse_number(given)
    if isinstance(given, bool) or not isinstance(given, int | float | np.integer | np.floating):
        raise InputError(f"expected a number, not {_shown(given)}")
    if isinstance(given, int) and abs(given) > 1e308:
        raise InputError("the number is too large; give one below 1e308")
    if isinstance(given, int | np.integer) and abs(int(given)) > EXACT_INTEGERS:
        doubt_rounding([int(given)])
    if math.isnan(given):
        raise InputError("NaN is not a number that can be used; give a finite one")
    return float(given)


def number(given: Any) -> float:
    value = extended_number(given)
    if math.isinf(value):
        raise InputError("the number is infinite; give a finite one")
    return value


def whole_number(given: Any) -> int:
    if isinstance(given, str) and re.fullmatch(r"[1-9]\d{0,2},\d{3}", given):
        given = given.replace(",", "")  # a count has no fraction, so this is not ambiguous
    if isinstance(given, np.integer) or (
        isinstance(given, str) and re.fullmatch(r"\d{1,30}", given)
    ):
        given = int(given)
    value = given if type(given) is int else number(given)
    if value != int(value):
        raise InputError(f"expected a whole number, not {value:g}")
    if abs(value) >= 2**63:
        raise InputError("the number is too large; give one below 2^63")
    return int(value)


def _shown(given: Any) -> str:
    names = {dict: "a mapping", list: "a list", type(None): "an empty value"}
    return names.get(type(given)) or repr(given)[:60]


def _such_that(holds: Callable[[float], bool], wanted: str) -> AfterValidator:
    def check(value: float) -> float:
        if not holds(value):
            raise InputError(f"{value:g} is out of range; give a number {wanted}")
        return value

    return AfterValidator(check)


def _schema(*kinds: str) -> WithJsonSchema:
    return WithJsonSchema({"type": list(kinds)})


_NUMERIC = _schema("number", "string")
Number = Annotated[float, PlainValidator(number), _NUMERIC]
Positive = Annotated[Number, _such_that(lambda value: value > 0, "above 0")]
NonNegative = Annotated[Number, _such_that(lambda value: value >= 0, "of 0 or more")]
Fraction = Annotated[Number, _such_that(lambda value: 0 < value <= 1, "in (0, 1]")]
Share = Annotated[Number, _such_that(lambda value: 0 <= value <= 1, "in [0, 1]")]
Whole = Annotated[int, PlainValidator(whole_number), _NUMERIC]
Natural = Annotated[Whole, _such_that(lambda value: value >= 0, "of 0 or more")]
Count = Annotated[Whole, _such_that(lambda value: value >= 1, "of 1 or more")]
Dimension = Annotated[Count, _such_that(lambda value: value <= MAX_DIMENSION, "below 2^31")]
Text = Annotated[str, BeforeValidator(lambda v: str(v) if isinstance(v, int | float) else v)]


def one_of(choices: Any) -> BeforeValidator:
    """Validation of a Literal that forgives case and hyphens, and suggests the nearest name."""
    names = get_args(choices)

    def check(given: Any) -> Any:
        if normal_name(given) not in names:
            hint = suggestion(str(normal_name(given)), names)
            raise InputError(f"{_shown(given)} is not a choice here; {hint}")
        return normal_name(given)

    return BeforeValidator(check)


def word_or(choices: Any, otherwise: Callable[[Any], Any]) -> PlainValidator:
    """Validation of a field that takes one of some words, or else a value."""
    names = get_args(choices)

    def check(given: Any) -> Any:
        if isinstance(given, str) and normal_name(given) in names:
            return normal_name(given)
        if isinstance(given, str) and given.replace("_", "").isalpha() and otherwise is number:
            raise InputError(f"'{given}' is not a number; {suggestion(given, names)}")
        return otherwise(given)

    return PlainValidator(check, json_schema_input_type=Any)


def files_of(info: ValidationInfo) -> Files:
    """Where paths are looked up: the validation context, or else the working directory."""
    return info.context if isinstance(info.context, Files) else Files()


def _names_file(given: Any) -> bool:
    if isinstance(given, str):
        return parse_complex(given) is None and (
            re.fullmatch(r"[-+−\s]*\.?(inf|infinity|nan|[\d.,\s]+(e[-+−]?\d+)?)", given.lower())
            is None
        )
    return isinstance(given, os.PathLike | Mapping)


def _inline_number(given: Any) -> complex:
    if isinstance(given, str) and re.fullmatch(r"-?[1-9]\d{0,2}( [1-9]\d\d)+", given):
        doubt(f"'{given}' is taken as one number; write it without spaces, or several with commas")
    value: Any = parse_complex(given) if isinstance(given, str) else given
    is_complex = isinstance(value, complex | np.complexfloating)
    return complex(value) if is_complex else extended_number(given)


def _inline_array(given: Any) -> Any:
    if not isinstance(given, list | tuple):
        return _inline_number(given) if np.isscalar(given) or given is None else given
    items = []
    for place, item in enumerate(given):
        try:
            items.append(_inline_array(plain_array(item) if isinstance(item, Array) else item))
        except InputError as error:
            raise error.within(place) from None
        if np.shape(items[-1]) != np.shape(items[0]):
            raise InputError("the rows differ in length; give each the same", (place,))
    return items


def _dense_array(
    given: Any, info: ValidationInfo, allow_complex: bool, any_shape: bool = False
) -> Array:
    if _names_file(given):
        given = files_of(info).array(
            given, vector=True, allow_complex=allow_complex, any_shape=any_shape
        )
    if scipy.sparse.issparse(given):
        require_memory(8.0 * math.prod(given.shape), "this array")
        given = given.toarray()
    array = as_doubles(_inline_array(given), allow_complex)
    if np.isnan(array).any():
        raise InputError(f"entry {np.argmax(np.isnan(array))} is NaN; give a number there")
    return array


def _finite(array: Array) -> Array:
    if np.isinf(array).any():
        raise InputError(f"entry {np.argmax(np.isinf(array))} is infinite; give a finite number")
    return array


def _flat(array: Array) -> Array:
    if array.ndim > 1 and array.size != max(array.shape):
        shape = " x ".join(map(str, array.shape))
        raise InputError(f"expected a vector, not {shape} numbers; give one row or column")
    return array.ravel() if array.ndim > 1 else array


def bounds(given: Any, info: ValidationInfo) -> Array:
    """A number, which stands for a constant vector, or a vector. Entries may be infinite."""
    return _flat(_dense_array(given, info, allow_complex=False))


def vector(given: Any, info: ValidationInfo) -> Array:
    return _finite(bounds(given, info))


def complex_vector(given: Any, info: ValidationInfo) -> Array:
    """As `vector`, but complex values stay complex."""
    return _finite(_flat(_dense_array(given, info, allow_complex=True)))


def shaped_array(given: Any, info: ValidationInfo, allow_complex: bool = False) -> Array:
    """Finite numbers, in whatever shape they were given."""
    return _finite(_dense_array(given, info, allow_complex, any_shape=True))


def _positive_vector(given: Any, info: ValidationInfo) -> Array:
    array = vector(given, info)
    if (array <= 0).any():
        raise InputError(f"entry {np.argmax(array <= 0)} is not positive; give numbers above 0")
    return array


def _any_matrix(given: Any, info: ValidationInfo, allow_complex: bool) -> AnyMatrix:
    if _names_file(given):
        return files_of(info).array(given, vector=False, allow_complex=allow_complex)
    return as_matrix(_inline_array(given), allow_complex)


def _matrix(given: Any, info: ValidationInfo) -> AnyMatrix:
    return _any_matrix(given, info, allow_complex=False)


def complex_matrix(given: Any, info: ValidationInfo) -> AnyMatrix:
    return _any_matrix(given, info, allow_complex=True)


def _densified(matrix: AnyMatrix) -> Array:
    require_memory(8.0 * matrix.shape[0] * matrix.shape[1], "this table")
    dense = matrix.toarray() if scipy.sparse.issparse(matrix) else matrix
    return as_doubles(dense, allow_complex=True)


def dense_matrix(given: Any, info: ValidationInfo) -> Array:
    return _densified(_matrix(given, info))


def gray_picture(given: Any, info: ValidationInfo) -> Array:
    """As `dense_matrix`, but a picture gives gray levels from 0 to 1, not its stored values."""
    if _names_file(given):
        given = files_of(info).array(given, vector=False, as_shown=True)
    return dense_matrix(given, info)


def complex_dense_matrix(given: Any, info: ValidationInfo) -> Array:
    return _densified(complex_matrix(given, info))


def _operator(given: Any, info: ValidationInfo) -> Any:
    return given if hasattr(given, "rmatvec") else _matrix(given, info)


def complex_operator(given: Any, info: ValidationInfo) -> Any:
    return given if hasattr(given, "rmatvec") else complex_matrix(given, info)


def index_list(given: Any, info: ValidationInfo) -> Array:
    """Indices from 0: a list, a file, or `first:end` with the end left out."""
    if isinstance(given, str) and (span := re.fullmatch(r"\s*(\d+)\s*:\s*(\d+)\s*", given)):
        given = range(int(span[1]), int(span[2]))
    if isinstance(given, range):
        require_memory(16.0 * abs(given.stop - given.start), "this range")
        given = np.arange(given.start, given.stop, given.step)
    array = np.atleast_1d(vector(given, info))
    if (array != np.floor(array)).any() or array.min() < 0 or array.max() > MAX_DIMENSION:
        raise InputError("indices are whole numbers, counted from 0")
    return array.astype(np.int64)


_ARRAY = _schema("number", "string", "array", "object")
Bounds = Annotated[Array, PlainValidator(bounds), _ARRAY]
Vector = Annotated[Array, PlainValidator(vector), _ARRAY]
PositiveVector = Annotated[Array, PlainValidator(_positive_vector), _ARRAY]
Matrix = Annotated[AnyMatrix, PlainValidator(_matrix), _ARRAY]
DenseMatrix = Annotated[Array, PlainValidator(dense_matrix), _ARRAY]
Operator = Annotated[Any, PlainValidator(_operator), _ARRAY]
IndexList = Annotated[Array, PlainValidator(index_list), _ARRAY]
GrayPicture = Annotated[Array, PlainValidator(gray_picture), _ARRAY]
ShapedArray = Annotated[Array, PlainValidator(shaped_array), _ARRAY]
ComplexVector = Annotated[Array, PlainValidator(complex_vector), _ARRAY]
ComplexMatrix = Annotated[AnyMatrix, PlainValidator(complex_matrix), _ARRAY]
ComplexDenseMatrix = Annotated[Array, PlainValidator(complex_dense_matrix), _ARRAY]
ComplexOperator = Annotated[Any, PlainValidator(complex_operator), _ARRAY]


def _python_callable(given: Any) -> Any:
    if not callable(given):
        raise InputError("expected a Python callable, which a config cannot hold; use a formula")
    return given


PythonCallable = Annotated[
    Callable[..., Any], PlainValidator(_python_callable), WithJsonSchema({"not": {}})
]

ZERO, ONE, INFINITY = np.array(0.0), np.array(1.0), np.array(np.inf)


def spread(values: Array | float, size: int) -> Array:
    """A number or a vector, as a vector of the given size."""
    return np.full(size, values) if np.ndim(values) == 0 else np.asarray(values)


def require_length(values: Array, size: int, field: str, what: str) -> None:
    if values.ndim and len(values) != size:
        message = f"'{field}' has {len(values)} entries for {size} {what}; give {size}"
        if abs(len(values) - size) == 1 and not field.endswith("names"):
            message += ", or say of a file whether its first row is a 'header'"
        raise InputError(message, (field,))

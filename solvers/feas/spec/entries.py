"""The field type of a point, which may be given as the matrix or image that it holds."""

from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from feas.errors import InputError
from feas.spec.fields import complex_matrix, shaped_array
from feas.spec.registry import Spec

Shape = tuple[int, int]

_SHAPES = "_given_shapes"


def _vector_or_matrix(array: np.ndarray) -> np.ndarray:
    squeezed = array.squeeze()
    if squeezed.ndim > 2:
        raise InputError(f"expected a vector or a matrix, not {in_words(array.shape)} numbers")
    return squeezed if squeezed.ndim == 2 or not array.ndim else array.ravel()


def entries(given: Any, info: ValidationInfo) -> np.ndarray:
    """A real or complex vector or matrix. Its owner calls `flatten`."""
    try:
        array = shaped_array(given, info, allow_complex=True)
    except InputError as error:
        try:  # some tables can be told apart only once a matrix is asked for
            array = shaped_array(complex_matrix(given, info), info, allow_complex=True)
        except InputError:
            raise error from None
    return _vector_or_matrix(array)


def _real_entries(given: Any, info: ValidationInfo) -> np.ndarray:
    return _vector_or_matrix(shaped_array(given, info))


def flatten(owner: Spec, field: str) -> None:
    """While the owner is validated, turn a matrix into its rows in turn, and keep its shape."""
    if np.ndim(value := getattr(owner, field)) == 2:
        vars(owner)[_SHAPES] = given_shapes(owner) | {field: value.shape}
        vars(owner)[field] = value.ravel()


def given_shapes(owner: Spec) -> dict[str, Shape]:
    """The fields that were given as matrices, with their shapes."""
    return dict(vars(owner).get(_SHAPES, {}))


def as_given(owner: Spec) -> dict[str, np.ndarray]:
    """Those fields as matrices again."""
    shapes = given_shapes(owner).items()
    return {field: getattr(owner, field).reshape(shape) for field, shape in shapes}


def in_words(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape))


Entries = Annotated[np.ndarray, PlainValidator(entries, json_schema_input_type=Any)]
RealEntries = Annotated[np.ndarray, PlainValidator(_real_entries, json_schema_input_type=Any)]


def start_image(model: Any, shape: tuple[int, ...]) -> Any:
    """The start of a model whose x is an image. One that has another shape is refused."""
    given = given_shapes(model).get("start")
    if given and given != tuple(side for side in shape if side > 1):
        message = f"this is {in_words(given)}, and the image is {in_words(shape)}"
        raise InputError(f"{message}; make them agree", ("start",))
    return as_given(model).get("start", model.start)

"""The shape that x was given in, passed on to the sets that read it as a matrix."""

import math
from collections.abc import Iterator

import numpy as np

from feas.constraints.base import Constraint
from feas.constraints.precision import asymmetry, is_triangle
from feas.doubt import doubt
from feas.errors import InputError
from feas.spec.entries import Shape, in_words


def _block_shape(constraint: Constraint, shape: Shape) -> Shape | None:
    """The shape of its argument, if that is the matrix or some of its rows and columns."""
    if constraint.map is not None:
        return None
    if constraint.coordinates is None:
        return shape
    rows, columns = np.divmod(constraint.coordinates, shape[1])
    width = int((rows != rows[0]).argmax())
    if width < 2 or len(rows) % width:
        return None
    rows, columns = rows.reshape(-1, width), columns.reshape(-1, width)
    is_block = (rows == rows[:, :1]).all() and (columns == columns[0]).all()
    return (len(rows), width) if is_block else None


def in_shape(constraint: Constraint, shape: Shape) -> Constraint:
    """The constraint for an x of this shape. It is refused if it states another."""
    if not any(each.reads_a_matrix() for each in _with_members(constraint)):
        return constraint
    if not (block := _block_shape(constraint, shape)):
        return constraint
    is_part = block[0] * block[1] < shape[0] * shape[1]
    if is_part and constraint.stated_shape():  # a part of x may be laid out in any way
        return constraint
    constraint = constraint.on_matrix(block)
    for field, value in constraint:
        if isinstance(value, Constraint):
            constraint = constraint.replace(**{field: in_shape(value, block)})
        elif field == "constraints":
            constraint = constraint.replace(constraints=all_in_shape(value, block))
    return constraint


def all_in_shape(constraints: list[Constraint], shape: Shape) -> list[Constraint]:
    shaped = []
    for place, constraint in enumerate(constraints):
        try:
            shaped.append(in_shape(constraint, shape))
        except InputError as error:
            raise error.within("constraints", place) from None
    return shaped


def _with_members(constraint: Constraint) -> Iterator[Constraint]:
    yield constraint
    for member in constraint.members():
        yield from _with_members(member)


def matrix_sets(constraints: list[Constraint]) -> Iterator[Constraint]:
    """Those that read all of x as a matrix, at any depth."""
    for each in constraints:
        if each.map is None and each.coordinates is None:
            yield from [each] if each.reads_a_matrix() else matrix_sets(each.members())


def doubt_squares(sets: list[Constraint]) -> None:
    """For sets that are square by default, beside one that states another shape."""
    stated = [each.stated_shape() for each in sets]
    oblong = next((shape for shape in stated if shape and 1 < min(shape) < max(shape)), None)
    if oblong and None in stated:
        doubt(
            f"'{sets[stated.index(None)].type}' takes x as a square matrix, though another set "
            f"takes it as {in_words(oblong)}; give each its 'shape', or psd its 'size'"
        )


def symmetric_start(start: np.ndarray, constraints: list[Constraint]) -> np.ndarray:
    """The start, with a triangle mirrored in whatever part of x must be symmetric."""
    if any(each.is_symmetric() for each in matrix_sets(constraints)):
        return _mirrored(start)
    for each in constraints:
        if each.is_symmetric() and each.map is None and each.coordinates is not None:
            block, side = start.flat[each.coordinates], math.isqrt(len(each.coordinates))
            start = start.copy()
            is_matrix = start.ndim > 1 and side * side == len(block)
            start.flat[each.coordinates] = _mirrored(
                block.reshape(side, -1) if is_matrix else block
            )
    return start


def _mirrored(start: np.ndarray) -> np.ndarray:
    """The start of a symmetric matrix. One triangle stands for the whole."""
    if start.ndim == 1:  # any vector will do as a start, but a triangle was meant as a matrix
        side = math.isqrt(start.size)
        if side * side != start.size or not is_triangle(start.reshape(side, side)):
            return start
        start = start.reshape(side, side)
    if not (uneven := asymmetry(start)):
        return start
    if is_triangle(start):
        doubt(
            "'start' has only zeros on one side of its diagonal, and is read as one triangle of "
            "a symmetric matrix; give 'start' with both triangles"
        )
        return start + start.T - np.diag(start.diagonal())
    doubt(
        f"'start' is not symmetric, as x must be: {uneven}, so each counts as their mean; "
        "give a symmetric 'start'"
    )
    return start

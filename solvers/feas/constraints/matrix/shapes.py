"""The shape that turns a block of x into a matrix."""

import math
from typing import Any, Self

from pydantic import model_validator

from feas.constraints.base import Constraint
from feas.errors import InputError
from feas.spec.entries import Shape, as_given, flatten, given_shapes, in_words
from feas.spec.fields import Count


def side_of(dim: int, remedy: str = "give all n x n entries, row by row") -> int:
    side = math.isqrt(dim)
    if side * side != dim:
        raise InputError(f"{dim} coordinates are not a square matrix; {remedy}")
    return side


def require_shape(stated: Shape | None, given: Shape, field: str) -> None:
    if stated and stated != given:
        raise InputError(
            f"this reads x as {in_words(stated)}, but it was given as {in_words(given)}; make "
            "them agree, or give x as one row",
            (field,),
        )


def require_square(given: Shape) -> None:
    if given[0] != given[1]:
        raise InputError(f"a semidefinite matrix is square, but x was given as {in_words(given)}")


class OnMatrix(Constraint):
    """A set of matrices of a `shape`, [rows, columns]: by default the data's, or else square."""

    shape: tuple[Count, Count] | None = None

    @model_validator(mode="after")
    def _has_a_shape(self) -> Self:
        for field in self.vectors:
            flatten(self, field)
        if given := self.data_shape():
            require_shape(self.shape, given, "shape")
        self.shape_for(self._inner_dimension() or max([1, *self.own_lengths().values()]))
        return self

    def shape_for(self, dim: int) -> tuple[int, int]:
        return self.stated_shape() or (side_of(dim, "give 'shape' as [rows, columns]"),) * 2

    def as_understood(self, dim: int) -> dict[str, Any]:
        return super().as_understood(dim) | as_given(self) | {"shape": self.shape_for(dim)}

    def reads_a_matrix(self) -> bool:
        return True

    def data_shape(self) -> Shape | None:
        return next(iter(given_shapes(self).values()), None)

    def stated_shape(self) -> Shape | None:
        return self.shape or self.data_shape()

    def on_matrix(self, shape: Shape) -> Self:
        if self.is_symmetric():
            require_square(shape)
        require_shape(self.stated_shape(), shape, "shape" if self.shape else "center")
        return self if self.stated_shape() else self.replace(shape=shape)

    def replace(self, **changes: Any) -> Self:
        return super().replace(**as_given(self) | changes)

    def own_lengths(self) -> dict[str, int]:
        stated = {"shape": math.prod(self.shape)} if self.shape else {}
        arrays = {field: getattr(self, field) for field in self.vectors}  # perhaps not yet flat
        return stated | {field: array.size for field, array in arrays.items() if array.ndim}

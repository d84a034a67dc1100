"""Vectors with few nonzero entries."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from feas.constraints.base import BoxBounds, Constraint
from feas.constraints.box import Box
from feas.constraints.complex_data import IF_REAL
from feas.constraints.nonconvex.base import OnNumbers, distance_of_offset
from feas.constraints.selection import select_rank
from feas.cuts.cut import Cut
from feas.cuts.pool import Packed, Space
from feas.errors import InputError
from feas.native import Floats, Struct, inline, kernel, shift
from feas.native.vectors import all_finite, copy
from feas.readers.names import normal_name
from feas.spec.fields import ZERO, Natural, Vector, spread

_SIGN_WORDS = {"any": 0, "nonnegative": 1, "nonpositive": -1}


class SparsityData(Struct):
    signs: Floats
    nonzeros: int
    count: int
    width: int


@inline
def keep_largest(sizes: Floats, count: int, kept: int, spare: Floats) -> None:
    """Set all but the `kept` largest sizes to 0. Of equal ones, the first are kept."""
    if kept >= count:
        return
    copy(spare, sizes, count)
    largest_dropped = select_rank(spare, count, count - kept - 1)
    ties = kept
    for j in range(count):
        ties -= sizes[j] > largest_dropped
    for j in range(count):
        if sizes[j] == largest_dropped and ties > 0:
            ties -= 1
        elif sizes[j] <= largest_dropped:
            sizes[j] = 0.0


@kernel
def sparsity_distance(sparse: SparsityData, row: int, x: Floats, cut: Cut) -> float:
    count, width = sparse.count, sparse.width
    offset, sizes = cut.buffer, shift(cut.buffer, count * width)
    if not all_finite(x, count * width):
        return math.nan
    for j in range(count):
        if width == 2:
            sizes[j] = math.hypot(x[2 * j], x[2 * j + 1])
        else:
            sizes[j] = abs(x[j]) if sparse.signs[j] * x[j] >= 0.0 else 0.0
    keep_largest(sizes, count, sparse.nonzeros, offset)
    for j in range(count):
        for part in range(width * j, width * j + width):
            offset[part] = 0.0 if sizes[j] > 0.0 else x[part]
    return distance_of_offset(cut, count * width)


def _sign_word(given: Any) -> Any:
    if not (isinstance(given, str) and given.replace("-", "").replace("_", "").isalpha()):
        return given
    if (word := normal_name(given).replace("_", "")) not in _SIGN_WORDS:
        raise InputError(f"'{given}' is not a choice here; choose from {', '.join(_SIGN_WORDS)}")
    return _SIGN_WORDS[word]


class Sparsity(OnNumbers):
    """At most `nonzeros` entries are not 0. The value is the distance to the set.

    `signs` is `nonnegative`, `nonpositive`, or 1, -1 or 0 (any) for each entry. Of entries that
    are equally large, a projection keeps the first.
    """

    type = "sparsity"
    vectors = ("signs",)

    nonzeros: Natural
    signs: Annotated[Vector, BeforeValidator(_sign_word)] = ZERO

    @model_validator(mode="after")
    def _signs_make_sense(self) -> Self:
        if not np.isin(self.signs, (-1, 0, 1)).all():
            raise InputError("a sign is 1, -1, or 0 for either", ("signs",))
        if self.pairs and self.signs.any():
            raise InputError("complex numbers have no sign; leave 'signs' out", ("signs",))
        return self

    def own_enclosure(self) -> BoxBounds:
        return np.where(self.signs > 0, 0.0, -np.inf), np.where(self.signs < 0, 0.0, np.inf)

    def convex_cover(self, dim: int) -> Constraint | None:
        lower, upper = map(np.asarray, self.own_enclosure())
        return Box(lower=lower, upper=upper) if self.signs.any() else None

    def pack_own(self, space: Space) -> Packed:
        dim = space.dim
        if dim % self.width:
            raise InputError(f"{dim} coordinates are not pairs; leave 'pairs' out")
        data = SparsityData(signs=spread(self.signs, dim), nonzeros=self.nonzeros)
        data.assign(count=dim // self.width, width=self.width)
        return Packed(sparsity_distance, data, 2 * dim, work=12 * dim, lipschitz=1.0)

    def real_parameters(self, size: int, is_paired: bool) -> dict[str, Any] | None:
        if is_paired and self.signs.any():
            raise InputError(f"complex numbers have no sign; {IF_REAL}", ("signs",))
        return super().real_parameters(size, is_paired)

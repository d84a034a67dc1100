"""The cone of symmetric positive semidefinite matrices."""

import math
from typing import Any, Self

import numpy as np
import scipy.sparse
from pydantic import model_validator

from feas.constraints.base import Constraint
from feas.constraints.composite import Maximum
from feas.constraints.linear import Linear
from feas.constraints.matrix.eigenvalues import (
    eigenvalues_in,
    eigenvectors_in,
    find_eigenvalues,
    find_eigenvectors,
    room_for,
)
from feas.constraints.matrix.lapack import LOWER, NO, Lapack, fortran, routines
from feas.constraints.matrix.lmi import LMI
from feas.constraints.matrix.shapes import require_square, side_of
from feas.cuts.cut import Cut, set_separation, wants_cut
from feas.cuts.pool import Packed, Space
from feas.native import Floats, Struct, inline, kernel, shift
from feas.native.vectors import dot, fill
from feas.spec.entries import Shape
from feas.spec.fields import ZERO, Count

_CANCELLATION = 1e-3  # a distance below this share of ‖X‖ is too small to get as X - P(X)


class PsdData(Struct):
    lapack: Lapack
    side: int
    rank: int  # the most eigenvalues to keep


@inline
def _spectral_part(lapack: Lapack, room: Floats, n: int, first: int, count: int) -> bool:
    """Leave Σ |λ| v vᵀ, over these eigenvalues, in the upper triangle of the room's matrix."""
    if count == 0:
        fill(room, 0.0, n * n)
        return True
    if not find_eigenvectors(lapack, room, n, first, count):
        return False
    values, vectors = eigenvalues_in(room, n), eigenvectors_in(room, n)
    for k in range(count):
        root = math.sqrt(abs(values[first + k]))
        for j in range(n):
            vectors[k * n + j] *= root
    fortran(lapack.dsyrk, LOWER, NO, n, count, 1.0, vectors, n, 0.0, room, n)
    return True


@kernel
def psd_distance(psd: PsdData, row: int, x: Floats, cut: Cut) -> float:
    n = psd.side
    offset, room, skew = cut.buffer, shift(cut.buffer, n * n), 0.0
    for i in range(n):
        for j in range(i, n):
            room[i * n + j] = 0.5 * (x[i * n + j] + x[j * n + i])
            skew += 0.5 * (x[i * n + j] - x[j * n + i]) ** 2
    if not find_eigenvalues(psd.lapack, room, n):
        return math.nan
    values, dropped = eigenvalues_in(room, n), n - psd.rank
    while dropped < n and values[dropped] < 0.0:
        dropped += 1
    distance = math.sqrt(skew + dot(values, values, dropped))
    if not wants_cut(cut, distance):
        return distance
    by_kept = psd.rank < n or (2 * dropped > n and distance > _CANCELLATION * values[n - 1])
    first, count = (dropped, n - dropped) if by_kept else (0, dropped)
    if not _spectral_part(psd.lapack, room, n, first, count):
        return math.nan
    for i in range(n):
        for j in range(i, n):
            above, below = x[i * n + j], x[j * n + i]
            dropped_part = (0.5 * (above + below) if by_kept else 0.0) - room[i * n + j]
            offset[i * n + j] = dropped_part + 0.5 * (above - below)
            offset[j * n + i] = dropped_part - 0.5 * (above - below)
    set_separation(cut, distance, offset, n * n)
    return distance


def pack_psd(dim: int, rank: int | None = None) -> Packed:
    side = side_of(dim)
    data = PsdData(lapack=routines(), side=side, rank=min(side, rank or side))
    return Packed(psd_distance, data, dim + room_for(side), dim * (3.0 * side + 100), lipschitz=1.0)


class PSD(Constraint):
    """x, row by row, is a symmetric positive semidefinite matrix of `size` x `size`.

    The value is the distance to the set in the Frobenius norm, so it also bounds the asymmetry
    and the most negative eigenvalue.
    """

    type = "psd"

    size: Count | None = None

    @model_validator(mode="after")
    def _is_square(self) -> Self:
        side_of(self._inner_dimension() or 1)
        return self

    def as_understood(self, dim: int) -> dict[str, Any]:
        return super().as_understood(dim) | {"size": side_of(dim)}

    def reads_a_matrix(self) -> bool:
        return True

    def stated_shape(self) -> Shape | None:
        return (self.size, self.size) if self.size else None

    def on_matrix(self, shape: Shape) -> Self:
        require_square(shape)
        return self

    def is_symmetric(self) -> bool:
        return True

    def own_lengths(self) -> dict[str, int]:
        return {"size": self.size**2} if self.size else {}

    def pack_own(self, space: Space) -> Packed:
        return pack_psd(space.dim)

    def with_size(self, dim: int) -> Self:
        return self.replace(size=side_of(dim))

    def loosened(self, amount: float) -> Constraint | None:
        """The matrix stays symmetric, and its eigenvalues may fall to -amount."""
        if self.size is None:
            return None
        entries = scipy.sparse.eye_array(self.size**2, format="csr")
        places = np.arange(self.size**2).reshape(self.size, self.size)
        transposed = entries[places.T.ravel()]
        members: list[Constraint] = [
            LMI(constant=amount * np.eye(self.size), matrix=(entries + transposed) / 2)
        ]
        if self.size > 1:
            skew = (entries - transposed)[places[np.triu_indices(self.size, 1)]]
            members.append(Linear(matrix=skew, equals=ZERO))
        return Maximum(constraints=members, **self.placement())

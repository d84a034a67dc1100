"""Linear matrix inequalities."""

import functools
import math
import os
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
import scipy.sparse
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from feas.constraints.base import Constraint
from feas.constraints.matrix.eigenvalues import (
    eigenvalues_in,
    eigenvectors_in,
    find_eigenvalues,
    find_eigenvectors,
    room_for,
)
from feas.constraints.matrix.lapack import Lapack, routines
from feas.constraints.precision import differ
from feas.cuts.cut import Cut, set_subgradient, wants_cut
from feas.cuts.pool import Packed, Space
from feas.doubt import doubt
from feas.errors import InputError
from feas.native import Floats, Indices, Integers, Struct, kernel, shift
from feas.native.vectors import add_sparse_multiple, fill, sparse_dot
from feas.readers.matrices import as_matrix
from feas.spec.fields import Count, Matrix, Text, files_of, require_length

_ASYMMETRY = 1e-12  # relative to a matrix's largest entry; more than this is not rounding
_ROUNDING = 1e-13  # of an entry, beside itself and its two diagonal entries


class LmiData(Struct):
    lapack: Lapack
    sides: Integers
    firsts: Integers  # each block's first entry
    constant: Floats
    starts: Integers  # with `columns` and `values`, a sparse row for each entry
    columns: Indices
    values: Floats
    dim: int


@kernel
def lmi_excess(lmi: LmiData, block: int, x: Floats, cut: Cut) -> float:
    n, first = lmi.sides[block], lmi.firsts[block]
    gradient, room, starts = cut.buffer, shift(cut.buffer, lmi.dim), shift(lmi.starts, first)
    for i in range(n):
        for entry in range(i * n + i, i * n + n):
            start, size = starts[entry], starts[entry + 1] - starts[entry]
            varying = sparse_dot(shift(lmi.values, start), shift(lmi.columns, start), x, size)
            room[entry] = lmi.constant[first + entry] + varying
    if not find_eigenvalues(lmi.lapack, room, n):
        return math.nan
    value = -eigenvalues_in(room, n)[0]
    if not wants_cut(cut, value):
        return value
    if not find_eigenvectors(lmi.lapack, room, n, 0, 1):
        return math.nan
    v = eigenvectors_in(room, n)
    fill(gradient, 0.0, lmi.dim)
    for i in range(n):  # -vᵀ F_k v for each k
        for j in range(i, n):
            start, size = starts[i * n + j], starts[i * n + j + 1] - starts[i * n + j]
            weight = -v[i] * v[j] * (1.0 if i == j else 2.0)
            values, columns = shift(lmi.values, start), shift(lmi.columns, start)
            add_sparse_multiple(gradient, weight, values, columns, size)
    set_subgradient(cut, gradient, lmi.dim)
    return value


def _unstacked(given: Any, info: ValidationInfo) -> Any:
    if isinstance(given, str | os.PathLike | Mapping):
        given = files_of(info).array(given, vector=True, any_shape=True)
    return list(given) if isinstance(given, np.ndarray) and given.ndim else given


class LMI(Constraint):
    """F_0 + Σ x_i F_i is positive semidefinite. The value is minus its least eigenvalue.

    F_0 is `constant`. Give the symmetric F_i as the list `matrices`, or as the columns of one
    `matrix`, each read row by row. With the sides of `blocks`, the rows of `matrix` and the entries
    of `constant` are those of one diagonal block after another, and each block is a constraint.
    """

    type = "lmi"
    exact = False
    is_conic_program = True

    constant: Matrix | None = None
    matrices: Annotated[list[Matrix], Field(min_length=1), BeforeValidator(_unstacked)] | None = (
        None
    )
    matrix: Matrix | None = None
    blocks: Annotated[list[Count], Field(min_length=1)] | None = None
    row_names: list[Text] | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if (self.matrices is None) == (self.matrix is None):
            raise InputError("give either 'matrices', or one 'matrix' with a column for each")
        if self.matrices and self.blocks:
            raise InputError("'blocks' goes with 'matrix'; leave it out", ("blocks",))
        for place, each in enumerate(self.matrices or []):
            if each.shape != (self.sides[0],) * 2:
                message = "this is {} x {}; give square matrices of one size".format(*each.shape)
                raise InputError(message, ("matrices", place))
        if self.matrix is not None and self.matrix.shape[0] != self.firsts[-1]:
            wanted = f"the blocks have {self.firsts[-1]}" if self.blocks else "that is no square"
            message = f"there are {self.matrix.shape[0]} rows, one for each entry, but {wanted}"
            raise InputError(message, ("matrix",))
        if self.row_names is not None:
            require_length(np.array(self.row_names), self.row_count(), "row_names", "blocks")
        _ = self.coefficients, self.offset
        return self

    @functools.cached_property
    def sides(self) -> np.ndarray:
        if self.matrices:
            return np.array(self.matrices[0].shape[:1])
        assert self.matrix is not None
        return np.array(self.blocks or [math.isqrt(self.matrix.shape[0])])

    @functools.cached_property
    def firsts(self) -> np.ndarray:
        """The place of each block's first entry, and then the number of entries."""
        return np.cumsum([0, *self.sides**2])

    @functools.cached_property
    def coefficients(self) -> Any:
        """A CSR array with a row for each entry of each block, and F_i in column i."""
        if not self.matrices:
            return self._symmetric(self.matrix, "matrix")
        rows = [scipy.sparse.coo_array(each).reshape(1, -1) for each in self.matrices]
        return self._symmetric(scipy.sparse.vstack(rows).T, "matrices")

    @functools.cached_property
    def offset(self) -> np.ndarray:
        """The entries of F_0."""
        entries = int(self.firsts[-1])
        if self.constant is None:
            return np.zeros(entries)
        if math.prod(self.constant.shape) != entries:
            message = "this is {} x {}, and the other matrices have {} entries; make them agree"
            raise InputError(message.format(*self.constant.shape, entries), ("constant",))
        width = self.constant.shape[1]
        if min(self.constant.shape) > 1 and (self.sides != width).any():
            message = "this is {} x {}, unlike the other matrices; make them agree"
            raise InputError(message.format(*self.constant.shape), ("constant",))
        return self._symmetric(self.constant.reshape(-1, 1), "constant").toarray().ravel()

    def _symmetric(self, columns: Any, field: str) -> Any:
        given = scipy.sparse.coo_array(columns, dtype=float)
        block = np.searchsorted(self.firsts, given.row, "right") - 1
        i, j = np.divmod(given.row - self.firsts[block], self.sides[block])
        across = self.firsts[block] + j * self.sides[block] + i
        mirrored = scipy.sparse.coo_array((given.data, (across, given.col)), given.shape)
        skew = scipy.sparse.coo_array(given - mirrored)
        if skew.nnz:
            self._judge_asymmetry(given, skew, field)
        return as_matrix(given - 0.5 * skew)

    def _judge_asymmetry(self, given: Any, skew: Any, field: str) -> None:
        """Refuse what cannot be rounding, and doubt what only a larger entry would excuse."""
        block = np.searchsorted(self.firsts, skew.row, "right") - 1
        first, side, entries = self.firsts[block], self.sides[block], given.tocsr()
        i, j = np.divmod(skew.row - first, side)
        here, there, left, right = (
            entries[first + row * side + column, skew.col]
            for row, column in ((i, j), (j, i), (i, i), (j, j))
        )
        sizes = np.max([abs(here), abs(there), np.sqrt(abs(left)) * np.sqrt(abs(right))], axis=0)
        largest = np.zeros(given.shape[1])
        np.maximum.at(largest, given.col, abs(given.data))
        wrong = differ(here, there, _ASYMMETRY * largest[skew.col])
        if not (uneven := wrong if wrong.any() else differ(here, there, _ROUNDING * sizes)).any():
            return
        at = uneven.argmax()
        which = "'constant'" if field == "constant" else f"matrix {skew.col[at]} (from 0)"
        found = (
            f"{which} is not symmetric: entry ({i[at]}, {j[at]}) is {here[at]:.17g} and entry "
            f"({j[at]}, {i[at]}) is {there[at]:.17g}"
        )
        if wrong.any():
            raise InputError(f"{found}; give both of its triangles", (field,))
        doubt(f"{found}, and their mean is used; give a symmetric '{field}'")

    def own_lengths(self) -> dict[str, int]:
        if self.matrix is not None:
            return {"matrix": self.matrix.shape[1]}
        return {"matrices": len(self.matrices)} if self.matrices else {}

    def row_count(self) -> int:
        return len(self.sides)

    def row_name(self, row: int) -> str | None:
        if self.row_names:
            return f"block {self.row_names[row]}"
        return f"block {row}" if self.row_count() > 1 else None

    def pack_own(self, space: Space) -> Packed:
        rows, count = self.coefficients, self.row_count()
        data = LmiData(lapack=routines(), sides=self.sides, firsts=self.firsts, dim=space.dim)
        data.assign(
            constant=self.offset, starts=rows.indptr, columns=rows.indices, values=rows.data
        )
        work = (rows.nnz + (2.0 * self.sides**3 + 50 * self.sides**2).sum()) / count + space.dim
        norms = np.sqrt(np.add.reduceat(rows.power(2).sum(axis=1), self.firsts[:-1]))
        scratch = space.dim + room_for(int(self.sides.max()))
        return Packed(lmi_excess, data, scratch, work, count, lipschitz=norms)

    def loosened(self, amount: float) -> Self | None:
        """The eigenvalues of each block may fall to -amount."""
        identities = np.concatenate([np.eye(side).ravel() for side in self.sides])
        return self.replace_if_valid(constant=(self.offset + amount * identities)[:, None])

    def only_rows(self, rows: np.ndarray) -> Self | None:
        """The blocks keep the names that they have here."""
        if self.row_count() == 1:
            return None
        kept = np.repeat(np.isin(np.arange(self.row_count()), rows), self.sides**2)
        return self.replace(
            matrix=self.coefficients[kept],
            constant=self.offset[kept, None],
            blocks=self.sides[rows].tolist(),
            row_names=[self.row_names[row] if self.row_names else str(row) for row in rows],
        )

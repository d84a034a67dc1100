"""An interior-point method for large semidefinite blocks in few variables.

Clarabel factors a matrix with a row for each entry of a block, at a cost of n⁶ for side n. This
method factors the Schur complement, with a row for each variable. It lowers t in
matrix @ u + offset + t e ⪰ 0 along the direction of Helmberg, Rendl, Vanderbei and Wolkowicz, with
Mehrotra's corrector. Its iterates are well inside the cones, and the first that verifies will do.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from feas.auto.conic.standard import Answer, Standard
from feas.auto.search import Search

_MOST_ITERATIONS = 80  # an interior-point method that needs more has stalled
_MOST_VARIABLES = 8000  # the dense Schur complement then takes half a gigabyte
_PRODUCTS_PER_PAIR = 150  # multiplications of BLAS that take as long as one gathered entry


def suits_schur(standard: Standard) -> bool:
    is_curved = standard.second_order or standard.exponential or standard.powers
    return not is_curved and standard.matrix.shape[1] + standard.equations <= _MOST_VARIABLES


class _Orthant:
    """Inequalities, as a diagonal block."""

    def __init__(self, rows: Any) -> None:
        self._rows = rows

    def unpacked(self, entries: np.ndarray) -> np.ndarray:
        return entries

    packed = unpacked

    def whitening(self, values: np.ndarray) -> np.ndarray:
        return values**-0.5

    def product(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return first * second

    def least(self, whitening: np.ndarray, change: np.ndarray) -> float:
        return float((whitening**2 * change).min(initial=0))

    def add_schur(self, schur: np.ndarray, dual: np.ndarray, inverse: np.ndarray) -> None:
        schur += (self._rows.T @ (self._rows * (dual * inverse)[:, None])).toarray()


class _Block:
    def __init__(self, rows: Any, side: int) -> None:
        self._side, (self._i, self._j) = side, np.tril_indices(side)
        self._units = np.where(self._i == self._j, 1, np.sqrt(2))
        self._rows, self._columns = rows, scipy.sparse.csc_array(rows)
        # The sparsest variables are taken together, on the entries that any of them touches.
        counts = np.diff(self._columns.indptr)
        order = np.argsort(counts, kind="stable")[np.count_nonzero(counts == 0) :]
        entries = self._columns[:, order]
        firsts = np.sort(np.unique(entries.indices, return_index=True)[1])
        touched = np.searchsorted(firsts, entries.indptr).astype(float)
        alone = 2 * side**3 + _PRODUCTS_PER_PAIR * (side**2 + rows.nnz / 10 + 2000)
        split = int((_PRODUCTS_PER_PAIR * touched**2 - alone * np.arange(len(touched))).argmin())
        self._sparse, self._dense = order[:split], order[split:]
        self._pattern = np.unique(entries.indices[: entries.indptr[split]])
        weights = self._units[self._pattern, None] / 2
        self._on_pattern = scipy.sparse.csr_array(rows[self._pattern][:, self._sparse] * weights)

    def unpacked(self, entries: np.ndarray) -> np.ndarray:
        matrix = np.empty((self._side, self._side))
        matrix[self._i, self._j] = matrix[self._j, self._i] = entries / self._units
        return matrix

    def packed(self, matrix: np.ndarray) -> np.ndarray:
        """Of its symmetric part."""
        return (matrix[self._i, self._j] + matrix[self._j, self._i]) * (self._units / 2)

    def whitening(self, matrix: np.ndarray) -> np.ndarray:
        """W with W matrix Wᵀ = I."""
        return scipy.linalg.lapack.dtrtri(np.linalg.cholesky(matrix), lower=True)[0]

    product = staticmethod(np.matmul)

    def least(self, whitening: np.ndarray, change: np.ndarray) -> float:
        whitened = whitening @ change @ whitening.T
        return float(scipy.linalg.eigvalsh(whitened, subset_by_index=(0, 0))[0])

    def add_schur(self, schur: np.ndarray, dual: np.ndarray, inverse: np.ndarray) -> None:
        """Entry (k, l) gains tr(F_k Y F_l S⁻¹)."""
        i, j = self._i[self._pattern], self._j[self._pattern]
        across = dual[i][:, j] * inverse[j][:, i]
        pairs = dual[i][:, i] * inverse[j][:, j] + dual[j][:, j] * inverse[i][:, i]
        pairs += across + across.T
        together = self._on_pattern.T @ (self._on_pattern.T @ pairs).T
        schur[np.ix_(self._sparse, self._sparse)] += together
        columns = self._columns
        for k in self._dense:
            entries, own = np.zeros(len(self._i)), slice(*columns.indptr[k : k + 2])
            entries[columns.indices[own]] = columns.data[own]
            column = self._rows.T @ self.packed(dual @ self.unpacked(entries) @ inverse)
            schur[:, k] += column
            schur[k, self._sparse] += column[self._sparse]


def _solver(schur: np.ndarray, equations: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Of [[schur, equationsᵀ], [equations, 0]], slightly regularized against dependence."""
    diagonal = schur.diagonal()
    columns = np.where(diagonal > 0, diagonal, diagonal.max()) ** -0.5
    rows = np.linalg.norm(equations * columns, axis=1)
    scales = np.concatenate([columns, 1 / np.where(rows > 0, rows, 1)])
    system = np.block([[schur, equations.T], [equations, np.zeros((len(rows),) * 2)]])
    system *= np.outer(scales, scales)
    system[np.diag_indices(len(scales))] += np.repeat([1e-14, -1e-14], [len(columns), len(rows)])
    factors = scipy.linalg.lu_factor(system, overwrite_a=True)
    return lambda right: scales * scipy.linalg.lu_solve(factors, scales * right)


class _Path:
    def __init__(self, standard: Standard) -> None:
        first, inward = standard.equations, standard.inward()
        matrix = scipy.sparse.hstack([standard.matrix, inward[:, None]], "csr")
        self._equations, self._levels = matrix[:first].toarray(), standard.offset[:first]
        self._matrix, self._offset = matrix[first:], standard.offset[first:]
        sizes = [standard.inequalities, *(side * (side + 1) // 2 for side in standard.sides)]
        self._ends = np.cumsum(sizes)
        rows = [self._matrix[end - size : end] for end, size in zip(self._ends, sizes, strict=True)]
        self._cones: list[Any] = [_Orthant(rows[0]), *map(_Block, rows[1:], standard.sides)]
        self._cost, self._degree = np.eye(1, matrix.shape[1], matrix.shape[1] - 1)[0], inward.sum()
        self.u = self._cost * (1 + 2 * np.linalg.norm(standard.offset))
        self.y, self.free = inward[first:] / self._degree, np.zeros(first)

    def _unpacked(self, entries: np.ndarray) -> list[np.ndarray]:
        parts = np.split(entries, self._ends[:-1])
        return [cone.unpacked(part) for cone, part in zip(self._cones, parts, strict=True)]

    def _each(self, action: str, *arguments: list[np.ndarray]) -> list[Any]:
        calls = zip(self._cones, *arguments, strict=True)
        return [getattr(cone, action)(*own) for cone, *own in calls]

    def _coupled(self, duals: np.ndarray, slacks: np.ndarray, inverses: list[Any]) -> np.ndarray:
        """Y S' S⁻¹."""
        products = self._each("product", self._unpacked(duals), self._unpacked(slacks))
        return np.concatenate(self._each("packed", self._each("product", products, inverses)))

    def _longest(self, whitenings: list[np.ndarray], change: np.ndarray, share: float) -> float:
        return share / max(-min(self._each("least", whitenings, self._unpacked(change))), share)

    def step(self) -> None:
        matrix, y, slack = self._matrix, self.y, self._matrix @ self.u + self._offset
        duals = self._unpacked(y)
        primal, dual = (
            self._each("whitening", self._unpacked(slack)),
            self._each("whitening", duals),
        )
        inverses = self._each("product", [each.T for each in primal], primal)
        schur = np.zeros((len(self.u),) * 2)
        self._each("add_schur", [schur] * len(duals), duals, inverses)
        solve, misses = _solver(schur, self._equations), self._equations @ self.u + self._levels

        def direction(aim: np.ndarray, share: float) -> tuple[Any, ...]:
            found = solve(np.concatenate([matrix.T @ aim - self._cost, -misses]))
            du, free = found[: len(self.u)], -found[len(self.u) :]
            ds = matrix @ du
            dy = aim - y - self._coupled(y, ds, inverses)
            return (
                du,
                ds,
                dy,
                free,
                self._longest(primal, ds, share),
                self._longest(dual, dy, share),
            )

        _, ds, dy, _, along, across = direction(np.zeros(len(y)), 1.0)
        gap, shorter = slack @ y, min(along, across)
        centering = ((slack + along * ds) @ (y + across * dy) / gap) ** max(1, 3 * shorter**2)
        aim = (
            np.concatenate(self._each("packed", inverses)) * min(centering, 1) * gap / self._degree
        )
        aim -= self._coupled(dy, ds, inverses)
        du, _, dy, free, along, across = direction(aim, 0.9 + 0.05 * shorter)
        self.u, self.y = self.u + along * du, y + across * dy
        self.free = self.free + across * (free - self.free)


def by_schur(search: Search, standard: Standard) -> Iterator[Answer]:
    search.begin("Schur complements")
    path = _Path(standard)
    for _ in range(_MOST_ITERATIONS):
        search.count(1, 0)
        try:
            path.step()
        except (np.linalg.LinAlgError, ValueError):  # rounding has left the cones, or overflowed
            return
        if path.u[-1] < 1e-4:
            yield Answer(point=path.u[:-1])
        ray = np.concatenate([path.free, path.y])
        if -standard.offset @ ray > 1e3 * np.linalg.norm(standard.matrix.T @ ray):
            yield Answer(ray=ray)

"""A problem as rows lower <= v(x) <= upper within a box, with the sparse Jacobian of v.

Formulas and linear rows give their own derivatives, and their equations stay equations. Any other
constraint is the row g(x) <= 0, whose gradient is its cut; that is the projection, if it has one.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from feas.constraints.base import Constraint
from feas.constraints.linear import system_of
from feas.cuts.cut import PROJECTION, SUBGRADIENT, VALUE, new_cut
from feas.cuts.pool import Oracle, Pool, update_values
from feas.formulas.batch.derivatives import Batch, TooDense
from feas.formulas.batch.graph import FormulaRows
from feas.formulas.batch.lowering import Lowering
from feas.problem import Problem

_MOST_GROWTH, _SMALL_JACOBIAN = 50, 3e5  # entries for each node of a graph, and in any case


class Jacobian(NamedTuple):
    """Its entries in coordinate form."""

    rows: np.ndarray
    columns: np.ndarray
    entries: np.ndarray


class Part:
    """Some rows of the system."""

    lower: np.ndarray
    upper: np.ndarray
    work: float  # rough operations of one Jacobian
    curved: np.ndarray | slice = slice(None)  # the variables in which it may not be linear

    def evaluate(self, x: np.ndarray) -> tuple[np.ndarray, Any]:
        """The values, which are NaN where undefined, and whatever `differentiate` needs."""
        raise NotImplementedError

    def differentiate(self, memory: Any) -> tuple[Jacobian, np.ndarray | None]:
        """Also how far x is outside the domain of each undefined row, as in `Batch.jacobian`."""
        raise NotImplementedError


def _smoothest(rows: FormulaRows) -> Batch:
    """Each entry of a vector is a row, unless that fills the Jacobian, as in x / sum(x) <= c."""
    try:
        return Batch(rows.split()[0], _MOST_GROWTH * len(rows.graph) + _SMALL_JACOBIAN)
    except TooDense:
        return Batch(rows)


class _Formulas(Part):
    def __init__(self, batch: Batch, coordinates: np.ndarray | None) -> None:
        self._batch, self._coordinates = batch, coordinates
        self.lower, self.upper, self.work = batch.rows.lower, batch.rows.upper, batch.work
        self._rows = np.repeat(np.arange(len(batch.rows)), np.diff(batch.starts))
        columns = batch.columns if coordinates is None else coordinates[batch.columns]
        self._columns = columns.astype(np.intp)
        curved = batch.rows.curved_columns()
        self.curved = curved if coordinates is None else coordinates[curved]

    def evaluate(self, x: np.ndarray) -> tuple[np.ndarray, Any]:
        values = self._batch.node_values(x if self._coordinates is None else x[self._coordinates])
        return values[self._batch.rows.roots], values

    def differentiate(self, memory: Any) -> tuple[Jacobian, np.ndarray]:
        entries, outside = self._batch.jacobian(memory)
        return Jacobian(self._rows, self._columns, entries), outside


class _Rows(Part):
    curved = slice(0)

    def __init__(self, matrices: list[Any], lower: np.ndarray, upper: np.ndarray) -> None:
        pieces = [scipy.sparse.csr_array(each, dtype=float) for each in matrices]
        self._matrix = matrix = scipy.sparse.vstack(pieces, "csr") if pieces[1:] else pieces[0]
        self.lower, self.upper, self.work = lower, upper, 4.0 * matrix.nnz
        rows = np.repeat(np.arange(len(lower)), np.diff(matrix.indptr))
        self._jacobian = Jacobian(rows, matrix.indices.astype(np.intp), matrix.data)

    def evaluate(self, x: np.ndarray) -> tuple[np.ndarray, Any]:
        return self._matrix @ x, None

    def differentiate(self, memory: Any) -> tuple[Jacobian, None]:
        return self._jacobian, None


class _Cuts(Part):
    _CALL_WORK = 1e4  # of fetching one cut through Python

    def __init__(self, problem: Problem, constraints: list[Constraint]) -> None:
        self._pool = pool = Pool(
            [each.pack(problem.space) for each in constraints], problem.dimension
        )
        self._cut = new_cut(pool.scratch, VALUE)
        self._oracles = Oracle(pool, SUBGRADIENT), Oracle(pool, PROJECTION)
        self._projects = np.repeat([each.projects_exactly() for each in constraints], pool.sizes)
        self.lower, self.upper = np.full(pool.rows, -np.inf), np.zeros(pool.rows)
        self.work = self._CALL_WORK * pool.rows + (pool.work if pool.work < np.inf else 1e5)

    def evaluate(self, x: np.ndarray) -> tuple[np.ndarray, Any]:
        values = np.zeros(self._pool.rows)
        update_values(self._pool.data, x, self._cut, values)
        values[~np.isfinite(values)] = np.nan
        return values, (x, values)

    def differentiate(self, memory: Any) -> tuple[Jacobian, None]:
        (x, values), none = memory, np.zeros(0, np.intp)
        pieces = [Jacobian(none, none, np.zeros(0))]
        for row in np.flatnonzero(values > 0).tolist():
            normal = self._oracles[int(self._projects[row])](row, x)[1]
            if normal is not None and np.isfinite(normal).all():
                columns = np.flatnonzero(normal)
                pieces.append(Jacobian(np.full(len(columns), row), columns, normal[columns]))
        return Jacobian(*map(np.concatenate, zip(*pieces, strict=True))), None


class Evaluation(NamedTuple):
    x: np.ndarray
    values: np.ndarray
    memories: tuple[Any, ...]


class System:
    def __init__(self, given: Problem) -> None:
        problem = given.on_a_box
        self.dim = dim = problem.dimension
        self.box = problem.domain.enclosure(dim)
        lowering, roots, systems, others = Lowering(dim), [], [], []
        self._parts: list[Part] = []
        for each in problem.constraints:
            is_direct = each.map is None
            if system := system_of(each, dim):
                systems.append(system)
            elif is_direct and (rows := each.as_batch()) is not None:
                self._parts.append(_Formulas(_smoothest(rows), each.coordinates))
            elif is_direct and (root := each.as_formula()) is not None:
                roots.append(
                    lowering.add(
                        root, None if each.coordinates is None else each.coordinates.tolist()
                    )
                )
            elif not (is_direct and each.box_bounds() and self._narrow_to(*each.enclosure(dim))):
                others.append(each)
        if roots:
            self._parts.append(_Formulas(_smoothest(lowering.rows(roots)), None))
        if systems:
            lower, upper = np.hstack([(each.lower, each.upper) for each in systems])
            self._parts.append(_Rows([each.matrix for each in systems], lower, upper))
        if others or not self._parts:
            self._parts.append(_Cuts(problem, others or problem.constraints))
        self.lower, self.upper = np.hstack([(each.lower, each.upper) for each in self._parts])
        self.work = sum(each.work for each in self._parts)
        self.is_curved = np.zeros(dim, bool)  # whether some row is not linear in the variable
        for part in self._parts:
            self.is_curved[part.curved] = True
        self._firsts = np.cumsum([0, *(len(each.lower) for each in self._parts)]).tolist()

    def _narrow_to(self, lower: np.ndarray, upper: np.ndarray) -> bool:
        """Take a constraint that is a box into the box, unless the two have no common point."""
        lower, upper = np.maximum(self.box[0], lower), np.minimum(self.box[1], upper)
        if meets := bool((lower <= upper).all()):
            self.box = lower, upper
        return meets

    def evaluate(self, x: np.ndarray) -> Evaluation:
        values, memories = zip(*(each.evaluate(x) for each in self._parts), strict=True)
        return Evaluation(x, np.concatenate(values), memories)

    def differentiate(self, at: Evaluation) -> tuple[Jacobian, np.ndarray]:
        pieces, outside = [], np.full(len(self.lower), np.nan)
        for part, memory, first in zip(self._parts, at.memories, self._firsts, strict=False):
            (rows, columns, entries), beyond = part.differentiate(memory)
            pieces.append((rows + first if first else rows, columns, entries))
            if beyond is not None:
                outside[first : first + len(beyond)] = beyond
        joined = map(np.concatenate, zip(*pieces, strict=True)) if pieces[1:] else pieces[0]
        return Jacobian(*joined), outside

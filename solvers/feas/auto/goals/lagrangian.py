"""All the limits of a problem as one smooth function of x, on working sets of rows."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse

from feas.auto.goals.products import RowProducts
from feas.auto.goals.terms import AllBut, Between, Mean, Tail, Term
from feas.constraints.base import Constraint, StatisticLimit
from feas.constraints.linear import system_of
from feas.constraints.rows import squared_row_norms
from feas.cuts.pool import Space
from feas.operators.external import is_matrix_free
from feas.operators.matrices import take_rows
from feas.problem import Problem
from feas.readers.matrices import AnyMatrix
from feas.spec.fields import spread

_TERMS: dict[str, Callable[..., Term]] = {"quantile": AllBut, "tail_mean": Tail, "power_mean": Mean}
_ROUNDS_KEPT = 4  # for which a row stays in the working set after it was last near a limit
_ROUGH_MARGIN = 1e-6  # under a wider margin, entries in single precision will do


def _statistic_limit(constraint: Constraint, dim: int) -> StatisticLimit | None:
    return constraint.statistic_limit(constraint.inner_space(Space(dim)).dim)


def _has_term(constraint: Constraint, dim: int) -> bool:
    """Whether it is stored linear rows, or a box or a limit on a statistic with a stored `map`."""
    if system_of(constraint, dim):
        return True
    if constraint.map is None or is_matrix_free(constraint.map):
        return False
    return bool(constraint.box_bounds() or _statistic_limit(constraint, dim))


def has_terms(problem: Problem) -> bool:
    if not problem.domain.box_bounds():
        return False
    return all(_has_term(each, problem.dimension) for each in problem.constraints)


def limits_of(constraint: Constraint, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """The lower and the upper limit of a constraint that has a term."""
    if system := system_of(constraint, dim):
        return system.lower, system.upper
    if bounds := constraint.box_bounds():
        return bounds
    stated = _statistic_limit(constraint, dim)
    assert stated is not None
    if stated.sign > 0:
        return np.array(-math.inf), np.array(stated.limit)
    return np.array(stated.limit), np.array(math.inf)


def largest_limit(problem: Problem) -> float:
    sides = (side for each in problem.constraints for side in limits_of(each, problem.dimension))
    return max(float(abs(side[np.isfinite(side)]).max(initial=0.0)) for side in sides) or 1.0


def _term(constraint: Constraint, size: int, dim: int, unit: float, tolerance: float) -> Term:
    if stated := constraint.statistic_limit(size):
        return _TERMS[stated.statistic](size, stated.sign, stated.limit, unit, stated.parameter)
    if constraint.box_bounds():  # its value is the norm of the excesses
        tolerance /= math.sqrt(size)
    lower, upper = limits_of(constraint, dim)
    return Between(spread(lower, size), spread(upper, size), unit, tolerance)


def _identity(matrix: AnyMatrix) -> tuple[object, ...]:
    """Equal for matrices that share their memory, as the limits on one structure do."""
    sparse = scipy.sparse.issparse(matrix)
    arrays = (matrix.data, matrix.indices, matrix.indptr) if sparse else (matrix,)
    return matrix.shape, *(array.ctypes.data for array in arrays)


class _Image:
    """One matrix, with the terms on its product by their constraints' places."""

    def __init__(self, matrix: AnyMatrix, norms2: np.ndarray) -> None:
        self.products, self.size = RowProducts(matrix), matrix.shape[0]
        self.weight, self._norms = 1 / (norms2.max() or 1.0), np.sqrt(norms2)
        self.terms: dict[int, Term] = {}
        self.rows = np.zeros(0, np.int64)
        self._rounds_left = np.zeros(self.size, int)
        self._whole, self._errors = np.zeros(self.size), np.zeros(self.size)

    def focus(self, x: np.ndarray, moved: float) -> float:
        """A row moves by at most its norm times the step, so most need no new product."""
        whole, errors, terms = self._whole, self._errors, self.terms.values()
        errors += moved * self._norms
        wanted = np.any([term.may_be_near(whole, errors) for term in terms], axis=0)
        stale = np.flatnonzero((wanted | (self._rounds_left > 0)) & (errors > 0))
        whole[stale], errors[stale] = self.products.multiply(stale, x), 0.0
        near = np.any([term.near(whole) for term in terms], axis=0)
        self._rounds_left = np.where(near, _ROUNDS_KEPT, self._rounds_left - 1)
        self.rows = np.flatnonzero(self._rounds_left > 0)
        for term in terms:
            term.focus(self.rows, whole)
        return max(term.excess(whole[self.rows]) for term in terms)


class Lagrangian:
    """The sum of the constraints' terms, with one product for each distinct matrix."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self.dim, self.margin = problem.dimension, 0.0
        self.lower, self.upper = problem.domain.enclosure(self.dim)
        unit, images = largest_limit(problem), dict[object, _Image]()
        for place, constraint in enumerate(problem.constraints):
            system = system_of(constraint, self.dim)
            matrix: AnyMatrix = system.matrix if system else constraint.map
            if not system and constraint.coordinates is not None:
                matrix = take_rows(matrix, constraint.coordinates)
            size = matrix.shape[0]
            if (key := _identity(matrix)) not in images:
                images[key] = _Image(matrix, system.norms2 if system else squared_row_norms(matrix))
            images[key].terms[place] = _term(constraint, size, self.dim, unit, tolerance)
        self._images = list(images.values())
        self._focused = np.zeros(self.dim)

    @property
    def working_rows(self) -> int:
        return sum(len(image.rows) for image in self._images)

    def focus(self, x: np.ndarray) -> float:
        """Choose the working rows anew. Returns the worst excess, of all the rows."""
        moved, self._focused = math.hypot(*(x - self._focused)), x
        return max(image.focus(x, moved) for image in self._images)

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray, bool]:
        """The value, the gradient, and whether the working rows meet every limit."""
        value, gradient, is_met = 0.0, np.zeros(self.dim), True
        for image in self._images:
            products = image.products.rough if self.margin >= _ROUGH_MARGIN else image.products
            y = products.multiply(image.rows, x)
            pull = np.zeros(len(y))
            for term in image.terms.values():
                penalty, slope = term.penalty(y, self.margin)
                value += image.weight * penalty
                pull += slope
                is_met = is_met and term.excess(y) <= 0
            if pull.any():
                products.add_transposed(image.rows, image.weight * pull, gradient)
        return value, gradient, is_met

    def multipliers(self, x: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each constraint's place, and its part of the gradient by the rows of its matrix."""
        for image in self._images:
            y = image.products.multiply(image.rows, x)
            for place, term in image.terms.items():
                slope = image.weight * term.penalty(y, self.margin)[1]
                yield place, np.bincount(image.rows, slope, image.size)

    def support(self, place: int, normal: np.ndarray) -> float:
        """The largest <normal, y> over a convex constraint's set, for its `multipliers`."""
        (term,) = (image.terms[place] for image in self._images if place in image.terms)
        return term.support(normal)

    def update(self, x: np.ndarray) -> None:
        for image in self._images:
            y = image.products.multiply(image.rows, x)
            for term in image.terms.values():
                term.update(y, self.margin)

    def forget(self) -> None:
        for image in self._images:
            for term in image.terms.values():
                term.forget()

"""Linear rows as the user wrote them: before `storage` rounds them or `map` is multiplied in."""

import operator
from typing import Any

import numpy as np
import scipy.sparse

from feas.constraints.base import Constraint
from feas.constraints.linear import RowConstraint
from feas.problem import Problem
from feas.spec.fields import spread
from feas.verification.intervals import Interval
from feas.verification.products import product
from feas.verification.rules import rules_of


def own_written_rows(rows: RowConstraint, dim: int) -> tuple[Any, np.ndarray, np.ndarray]:
    """The matrix that acts on the constraint's own argument, and a bound for each row."""
    rules: Any = rules_of(rows)
    matrix, lower, upper = rules.written_rows(rows, dim)
    return matrix, spread(lower, matrix.shape[0]), spread(upper, matrix.shape[0])


def pulled_back(constraint: Constraint, normal: Interval, dim: int) -> Interval:
    """The normal on x, of a half-space on the constraint's own argument."""
    if constraint.coordinates is not None:
        size = dim if constraint.map is None else constraint.map.shape[0]
        ends = [normal.like(np.zeros(size)).lo.copy() for _ in range(2)]
        ends[0][constraint.coordinates], ends[1][constraint.coordinates] = normal.lo, normal.hi
        normal = Interval(ends[0], ends[1], bool(np.all(normal.defined)))
    return normal if constraint.map is None else product(constraint.map, normal, transposed=True)


def own_dimension(constraint: Constraint, dim: int) -> int:
    if constraint.coordinates is not None:
        return len(constraint.coordinates)
    return dim if constraint.map is None else int(constraint.map.shape[0])


def rows_on_x(
    rows: RowConstraint, dim: int, chosen: np.ndarray, exactly: bool = False
) -> tuple[Any, Any, np.ndarray, np.ndarray]:
    """Some rows of stored matrices as (sparse doubles, their errors, lower, upper).

    Each true entry is within its error of the double. Only a `map` causes errors, and `exactly`
    removes those of the entries that doubles can hold.
    """
    matrix, lower, upper = own_written_rows(rows, own_dimension(rows, dim))
    own = scipy.sparse.csr_array(matrix[chosen], dtype=float)
    if rows.coordinates is not None:
        width = dim if rows.map is None else rows.map.shape[0]
        parts = (own.data, rows.coordinates[own.indices], own.indptr)
        own = scipy.sparse.csr_array(parts, shape=(len(chosen), width))
    if rows.map is None:
        return own, scipy.sparse.csr_array(own.shape), lower[chosen], upper[chosen]
    middles, errors = [], []
    with np.errstate(all="ignore"):
        for first, end in zip(own.indptr, own.indptr[1:], strict=False):
            entries = Interval(own.data[first:end])
            row = Interval(np.zeros(dim))
            if end > first:
                used = rows.map[own.indices[first:end]]
                row = product(used, entries.exactly() if exactly else entries, transposed=True)
            middles.append(scipy.sparse.csr_array(row.middle[None]))
            errors.append(scipy.sparse.csr_array(abs(row - row.middle).upper[None]))
    doubles, bounds = (scipy.sparse.vstack(each, "csr") for each in (middles, errors))
    return doubles, bounds, lower[chosen], upper[chosen]


def unrounded(problem: Problem) -> Problem:
    """The problem without any `storage` that rounds a matrix; the same object if there is none."""
    constraints = [rules_of(each).unrounded(each) for each in problem.constraints]
    if all(map(operator.is_, constraints, problem.constraints)):
        return problem
    return problem.replace(constraints=constraints)

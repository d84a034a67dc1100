"""Convex consequences of a limit on a quantile, and proofs that rest on them.

If at most k coordinates pass a limit, and none passes a far bound, then the mean of the worst
j > k is at most (k far + (j - k) limit) / j. A certificate of the kind "tails" lists such tails as
[the quantile's place, j, the place of the rows that give the far bound]. With no such place, the
bound is 0, from a matrix and a domain with nothing negative. Its `proof` is a certificate
for the convex constraints followed by those tails.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse

from feas.certificate import Tail
from feas.constraints.base import Constraint, StatisticLimit
from feas.constraints.tail_mean import TailMean
from feas.operators.external import is_matrix_free
from feas.problem import Problem
from feas.verification.claims import Refuted
from feas.verification.written_rows import own_written_rows


def quantile_limit(constraint: Constraint) -> StatisticLimit | None:
    """Its limit, if it is one on a quantile of all the rows of a stored `map`."""
    matrix: Any = constraint.map
    if matrix is None or is_matrix_free(matrix) or constraint.coordinates is not None:
        return None
    limit = constraint.statistic_limit(matrix.shape[0])
    return limit if limit and limit.statistic == "quantile" else None


def _is_same(first: Any, second: Any) -> bool:
    if first is second or is_matrix_free(first) or first.shape != second.shape:
        return first is second
    return not (scipy.sparse.csr_array(first) != scipy.sparse.csr_array(second)).nnz


def far_bound(problem: Problem, place: int, sign: float, source: int | None) -> float:
    """What the source allows the quantile's coordinates on this side; infinite if it is silent."""
    matrix: Any = problem.constraints[place].map
    if source is None:
        is_nonnegative = sign < 0 and np.min(problem.space.lower) >= 0 and matrix.min() >= 0
        return 0.0 if is_nonnegative else sign * math.inf
    rows = problem.constraints[source].as_rows()
    if not (rows and rows.is_stored() and rows.map is None and rows.coordinates is None):
        return sign * math.inf
    written, lower, upper = own_written_rows(rows, problem.dimension)
    if not _is_same(written, matrix):
        return sign * math.inf
    return float(upper.max() if sign > 0 else lower.min())


def _implied(problem: Problem, place: int, count: int, source: int | None) -> Constraint:
    """The limit on the mean of the worst `count` coordinates, rounded outward."""
    quantile: Any = problem.constraints[place]
    if not (stated := quantile_limit(quantile)):
        raise Refuted(f"{problem.label(place)} is not a quantile of a stored matrix's rows")
    size, sign, limit = quantile.map.shape[0], stated.sign, stated.limit
    spared, far = int(stated.parameter), far_bound(problem, place, sign, source)
    tail = TailMean.model_construct(name=problem.label(place), map=quantile.map, share=count / size)
    held = Fraction(tail.count(size))
    if not (spared < held <= size and (math.isfinite(far) or not spared)):
        raise Refuted(f"{problem.label(place)} sets no limit on the mean of {count} coordinates")
    beyond = spared * (Fraction(far) - Fraction(limit)) / held if spared else 0
    bound = math.nextafter(float(Fraction(limit) + beyond), sign * math.inf)
    return tail.model_copy(update={"upper" if sign > 0 else "lower": bound})


def relaxed(problem: Problem, tails: Sequence[Tail]) -> tuple[Problem, list[int]]:
    """A convex problem that every solution meets, and where each of its constraints came from."""
    places = sorted(set(range(len(problem.constraints))) - set(problem.without_valid_cuts()))
    constraints = [problem.constraints[place] for place in places]
    constraints += [_implied(problem, *tail) for tail in tails]
    convex = Problem(constraints=constraints, domain=problem.domain, dim=problem.dimension)
    return convex, places + [tail[0] for tail in tails]

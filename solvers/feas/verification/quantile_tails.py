"""Convex consequences of a limit on a quantile, and proofs that rest on them.

If at most k coordinates pass a limit, and none passes a far bound, then the mean of the worst
j > k is at most (k far + (j - k) limit) / j. A certificate of the kind "tails" lists such tails as
[the quantile's place, j, the place of the rows that give the far bound]. With no such place, the
bound is 0, from a matrix and a domain with nothing negative. Its `proof` is a "farkas" certificate
for the convex constraints followed by those tails.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse

from feas.certificate import Tail
from feas.constraints.base import Constraint
from feas.constraints.linear import Linear
from feas.constraints.quantile import Quantile
from feas.constraints.tail_mean import TailMean
from feas.operators.external import is_matrix_free
from feas.problem import Problem
from feas.verification.claims import Refuted


def is_on_a_stored_map(constraint: Constraint) -> bool:
    is_whole = isinstance(constraint, Quantile) and constraint.coordinates is None
    return is_whole and constraint.map is not None and not is_matrix_free(constraint.map)


def _is_same(first: Any, second: Any) -> bool:
    if first is second or is_matrix_free(first) or first.shape != second.shape:
        return first is second
    return not (scipy.sparse.csr_array(first) != scipy.sparse.csr_array(second)).nnz


def far_bound(problem: Problem, place: int, source: int | None) -> float:
    """What the source allows the quantile's coordinates; infinite if it does not bound them."""
    quantile: Any = problem.constraints[place]
    sign = quantile.side()[0]
    if source is None:
        is_signed = sign < 0 and np.min(problem.space.lower) >= 0 and quantile.map.min() >= 0
        return 0.0 if is_signed else sign * math.inf
    rows = problem.constraints[source]
    is_plain = isinstance(rows, Linear) and rows.map is None and rows.coordinates is None
    if not (isinstance(rows, Linear) and is_plain and _is_same(rows.matrix, quantile.map)):
        return sign * math.inf
    return float(rows.upper.max() if sign > 0 else rows.lower.min())


def _implied(problem: Problem, place: int, count: int, source: int | None) -> Constraint:
    quantile: Any = problem.constraints[place]
    if not is_on_a_stored_map(quantile):
        raise Refuted(f"{problem.label(place)} is not a quantile of a stored matrix's rows")
    size, (sign, limit) = quantile.map.shape[0], quantile.side()
    spared, far = size - quantile.required(size), far_bound(problem, place, source)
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

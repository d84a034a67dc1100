"""Steps of a few last digits, for a point that misses the rigorous check by rounding alone."""

from collections.abc import Iterable

import numpy as np

from feas.constraints.base import Constraint
from feas.constraints.domains import pack_domain
from feas.cuts.cut import GRADIENT, subgradient_of
from feas.cuts.pool import Oracle, Pool
from feas.engine.assembly import project_point
from feas.problem import Problem
from feas.verification.evidence import Evidence, Examiner, Passed
from feas.verification.points import Failure

_STEPS, _GROWTH = 24, 1.4  # the last step is some 3,000 times the miss, which outruns rounding
_ROUNDING = 1e-9  # of the point's size; a larger miss is for the solver to mend


def value_and_normal(
    constraint: Constraint, problem: Problem, row: int, x: np.ndarray
) -> tuple[float, np.ndarray]:
    """As the constraint's kernel has them, even where it holds; the normal may then be NaN."""
    oracle = Oracle(Pool([constraint.pack(problem.space)], len(x)), GRADIENT)
    return oracle(row, x)[0], subgradient_of(oracle.cut, len(x))


def _with_exact_sum(x: np.ndarray, total: float) -> np.ndarray:
    """On multiples of the total's last digit, sums are exact."""
    digit = np.spacing(total)
    counts = np.rint(np.maximum(x, 0) / digit).astype(np.int64)
    counts[counts.argmax()] += round(total / digit) - counts.sum()
    return counts * digit


def _stepped(
    problem: Problem, x: np.ndarray, failure: Failure, tolerance: float, stretch: float
) -> np.ndarray | None:
    domain = problem.domain
    if not np.isfinite(x).all() or x.shape != (problem.dimension,):
        return None
    if failure.place is None and (total := domain.simplex_total()):
        return _with_exact_sum(x, total) if abs(x.sum() / total - 1) < _ROUNDING else None
    constraint = domain if failure.place is None else problem.constraints[failure.place]
    value, normal = value_and_normal(constraint, problem, failure.row, x)
    if not 0 < (length := np.linalg.norm(normal)) < np.inf:
        return None
    if failure.value < np.inf:
        depth = max(failure.value - tolerance, 0.0) / length
        if depth > _ROUNDING * (1 + np.abs(x).max()):
            return None
    else:  # just past the edge of its natural domain, which the solver took for near enough
        depth = value / length if 0 < value <= tolerance else 0.0
    moved = x - stretch * (depth + np.spacing(np.abs(x * normal).max() / length)) * normal / length
    if failure.place is not None:
        project_point(pack_domain(domain, len(x)), moved)
    return np.clip(moved, problem.space.lower, problem.space.upper)


def passing_point(
    problem: Problem, examiner: Examiner, point: np.ndarray, evidence: Iterable[Evidence] = ()
) -> Passed | Failure:
    """The point or one very near it that passes; or else why the point itself does not."""
    first = outcome = examiner.examine(point, evidence)
    for step in range(1, _STEPS + 1):
        if isinstance(outcome, Passed):
            break
        with np.errstate(all="ignore"):
            moved = _stepped(problem, point, outcome, examiner.tolerance, _GROWTH**step)
            if moved is None:
                break
            point, outcome = moved, examiner.examine(moved)
    return outcome if isinstance(outcome, Passed) else first

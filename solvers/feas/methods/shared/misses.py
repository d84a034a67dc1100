"""The constraints that a point misses, in words."""

import numpy as np

from feas.cuts.cut import VALUE, new_cut
from feas.cuts.pool import Pool, update_values
from feas.problem import Problem

_MOST_NAMED = 5


def misses_in_words(problem: Problem, pool: Pool, x: np.ndarray, tolerance: float) -> str:
    """The worst come first. `pool` holds the problem's constraints."""
    values = np.zeros(pool.rows)
    update_values(pool.data, x, new_cut(pool.scratch, VALUE), values)
    values[np.isnan(values)] = np.inf
    missed = np.flatnonzero(values > tolerance)
    if not len(missed):
        return "the point is within the tolerance only as far as rounding shows"
    names = [
        f"{problem.label(*pool.locate(index))} "
        + (f"by {values[index]:.3g}" if values[index] < np.inf else "(undefined there)")
        for index in missed[np.argsort(-values[missed], kind="stable")][:_MOST_NAMED].tolist()
    ]
    more = f"; and {len(missed) - len(names):,} more" * (len(missed) > len(names))
    return f"the point misses {'; '.join(names)}{more}"

"""Whether a point of a nonconvex model exists only because of the tolerance.

x1 x2 <= -1 with x1, x2 >= 0 has no solution, and yet (-1e-6, 1e6) misses it by only 1e-6. The sign
of such a point is that to mend a small miss makes a very large one.
"""

import functools

import numpy as np

from feas.cuts.cut import SUBGRADIENT, VALUE, new_cut
from feas.cuts.pool import Oracle, Pool, update_values
from feas.problem import Problem

_MOST_TRIED = 5  # misses, the worst first; each costs a pass over the constraints
_WELL_WITHIN = 1e-3  # of the tolerance, over the point's size; a smaller miss changes little
_LEAST_GROWTH = 1e3  # The new miss must be this many times the tolerance,
_LEAST_MISS = 0.01  # and at least this.


class LeaningCheck:
    def __init__(self, problem: Problem, tolerance: float) -> None:
        self._problem, self._tolerance = problem, tolerance
        self._places = [
            place
            for place in problem.without_valid_cuts()
            if (each := problem.constraints[place]).as_formula() or each.as_batch() is not None
        ]

    @functools.cached_property
    def _pool(self) -> Pool:
        problem = self._problem
        return Pool([each.pack(problem.space) for each in problem.constraints], problem.dimension)

    def _values(self, x: np.ndarray) -> np.ndarray:
        values = np.zeros(self._pool.rows)
        update_values(self._pool.data, x, new_cut(self._pool.scratch, VALUE), values)
        return values

    def caveats(self, x: np.ndarray, largest_miss: float = np.inf) -> list[str]:
        """A bound on the `largest_miss` may spare the check."""
        least = _WELL_WITHIN * self._tolerance / max(1.0, np.abs(x).max())
        if not self._places or largest_miss <= least or self._pool.work == np.inf:
            return []
        problem, pool, values = self._problem, self._pool, self._values(x)
        is_curved = np.repeat(np.isin(np.arange(len(pool.sizes)), self._places), pool.sizes)
        missed = np.flatnonzero(values > least)
        for index in missed[np.argsort(-values[missed], kind="stable")[:_MOST_TRIED]].tolist():
            miss, normal = Oracle(pool, SUBGRADIENT)(index, x)
            if normal is None or not normal.any():
                continue
            mended = np.clip(
                x - miss / (normal @ normal) * normal, problem.space.lower, problem.space.upper
            )
            after = np.where(is_curved, np.nan_to_num(self._values(mended)), 0.0)
            after[index] = 0.0
            if after.max() > max(_LEAST_GROWTH * self._tolerance, _LEAST_MISS):
                own, other = (problem.label(*pool.locate(k)) for k in (index, int(after.argmax())))
                return [
                    f"{own}: the point misses it by {miss:.1e}, and to mend that would miss "
                    f"{other} by {after.max():.2g}; it may exist only within the tolerance, so "
                    "bound the variables, or rescale"
                ]
        return []

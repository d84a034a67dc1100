"""The mean of the highest or lowest coordinates: the mean tail dose of radiotherapy."""

import math

from feas.constraints.base import StatisticLimit
from feas.constraints.quantile import ShareLimit
from feas.constraints.selection import select_rank
from feas.cuts.cut import Cut, set_subgradient, wants_cut
from feas.cuts.pool import Packed, Space
from feas.native import Floats, Struct, kernel
from feas.native.vectors import all_finite


class TailData(Struct):
    sign: float
    limit: float
    count: float
    dim: int


@kernel
def tail_excess(tail: TailData, row: int, x: Floats, cut: Cut) -> float:
    weights, sign, dim = cut.buffer, tail.sign, tail.dim
    if not all_finite(x, dim):
        return math.nan
    for j in range(dim):
        weights[j] = sign * (x[j] - tail.limit)
    edge = select_rank(weights, dim, dim - math.ceil(tail.count))
    beyond, above, ties = 0.0, 0, 0
    for j in range(dim):
        beyond += max(weights[j] - edge, 0.0)
        above += weights[j] > edge
        ties += weights[j] == edge
    value = edge + beyond / tail.count
    if wants_cut(cut, value):
        tied = (tail.count - above) / ties
        for j in range(dim):
            excess = sign * (x[j] - tail.limit)
            weights[j] = sign * (1.0 if excess > edge else tied * (excess == edge)) / tail.count
        set_subgradient(cut, weights, dim)
    return value


class TailMean(ShareLimit):
    """The mean of the highest `share` of the coordinates is <= upper, or of the lowest >= lower.

    This is the conditional value at risk, and it is convex. The coordinate at the edge of the
    share counts in part.
    """

    type = "tail_mean"
    exact = False

    def count(self, dim: int) -> float:
        """How many coordinates the tail holds."""
        return max(1.0, round(self.share * dim, 9))

    def pack_own(self, space: Space) -> Packed:
        sign, limit = self.side()
        data = TailData(sign=sign, limit=limit, count=self.count(space.dim), dim=space.dim)
        return Packed(tail_excess, data, space.dim, work=10 * space.dim, lipschitz=1.0)

    def statistic_limit(self, dim: int) -> StatisticLimit:
        return StatisticLimit("tail_mean", *self.side(), self.count(dim))

"""Bounds on all the quantities of a factored problem, and the steps that may narrow them."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from feas.verification.claims import Refuted
from feas.verification.exact import exact_dot
from feas.verification.rounding import doubles_above, doubles_below
from feas.verification.trees import kinds
from feas.verification.trees.combinations import SumData, add_up, impose, least_of_cut
from feas.verification.trees.curves import MOST_PIECES, least_of_curve
from feas.verification.trees.factored import Factored
from feas.verification.trees.propagation import BoxData, propagate, require, restrict

_WIDE = 1e7  # Beyond this width, the rounding of a coefficient may outweigh what a sum proves.
_EXACT_TERM_WORK = 30  # operands that the kernels visit in the time of one term in fractions


class Combination(NamedTuple):
    """Cuts, as in `combinations.py`, each with a multiplier that is not 0."""

    quantities: np.ndarray
    multipliers: Sequence[float | Fraction] | np.ndarray
    slopes: np.ndarray  # α and β of each


class Box:
    """Every solution that the steps so far allow has its quantities within `lower` and `upper`."""

    def __init__(self, factored: Factored) -> None:
        self.factored, size = factored, len(factored)
        self._state = np.empty((3, size))
        self.lower, self.upper, self.states = self._state
        owners = np.repeat(np.arange(size), np.diff(factored.starts))
        uses = np.bincount(factored.operands, minlength=size)
        self.data = data = BoxData(
            size=size, lower=self.lower, upper=self.upper, states=self.states
        )
        shared = BoxData.layout.keys() & vars(factored).keys() - {"lower", "upper"}
        data.assign(**{name: getattr(factored, name) for name in shared})
        data.assign(users=owners[np.argsort(factored.operands, kind="stable")])
        data.assign(user_starts=np.append(0, np.cumsum(uses)))
        data.assign(queue=np.zeros(size), is_queued=np.zeros(size))
        self._low, self._high = np.zeros((2, size))
        self.total = SumData(box=data, low=self._low, high=self._high)
        self.total.assign(least_of_curve=least_of_curve, least_of_cut=least_of_cut)
        self.total.assign(pieces=np.zeros(MOST_PIECES + 4))

    @property
    def is_empty(self) -> bool:
        return bool(self.data.is_empty)

    def saved(self) -> np.ndarray:
        return self._state.copy()

    def restore(self, saved: np.ndarray) -> None:
        """Go back to a box that was not empty."""
        self._state[:], self.data.is_empty = saved, 0

    def begin(self, rows: np.ndarray) -> None:
        """Start from the domain, with these rows of the factored problem."""
        factored = self.factored
        self.restore(np.array([factored.lower, factored.upper, np.zeros(len(factored))]))
        self.states[: factored.dim + 1] = kinds.DEFINED
        columns = (
            factored.row_quantities,
            factored.row_weights,
            factored.row_lower,
            factored.row_upper,
        )
        require(self.data, len(rows), *(each[rows] for each in columns))
        propagate(self.data)

    def restrict(self, quantity: int, low: float, high: float) -> None:
        restrict(self.data, quantity, low, high)
        propagate(self.data)

    def combine(self, combination: Combination) -> bool:
        """Narrow the box by a sum of cuts. Returns whether every term of that was bounded."""
        quantities, multipliers, slopes = combination
        if not (self.states[quantities] == kinds.DEFINED).all():
            raise Refuted("a cut rests on a quantity that may be undefined")
        if isinstance(multipliers, np.ndarray):
            ends = np.repeat(multipliers, 2)
        else:
            exact = np.array(multipliers, object)
            ends = np.column_stack([doubles_below(exact), doubles_above(exact)])
        add_up(self.total, len(quantities), quantities, ends, slopes)
        if (straddles := (self._low < 0) & (self._high > 0)).any():
            self._sum_exactly(combination, straddles & (self.upper - self.lower > _WIDE))
        unbounded = impose(self.total)
        propagate(self.data)
        return not unbounded

    def coefficients(self, quantities: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, ...]:
        """The cut, the quantity and the value of each coefficient of these cuts."""
        factored = self.factored
        counts = factored.starts[quantities + 1] - factored.starts[quantities]
        cuts = np.repeat(np.arange(len(quantities)), counts)
        ranks = np.arange(len(cuts)) - (np.cumsum(counts) - counts)[cuts]
        edges = factored.starts[quantities][cuts] + ranks
        is_sum = factored.kinds[quantities][cuts] == kinds.SUM
        weights = np.where(is_sum, factored.weights[edges], slopes[cuts, np.minimum(ranks, 1)])
        return (
            np.append(np.arange(len(quantities)), cuts),
            np.append(quantities, factored.operands[edges]),
            np.append(np.ones(len(quantities)), -weights),
        )

    def _sum_exactly(self, combination: Combination, chosen: np.ndarray) -> None:
        """On a wide quantity, only a coefficient of exactly 0, or of a known sign, is of use."""
        if not chosen.any():
            return
        cuts, columns, values = self.coefficients(combination.quantities, combination.slopes)
        terms: dict[int, list[tuple[float | Fraction, float]]] = {}
        for place in np.flatnonzero(chosen[columns]).tolist():
            term = combination.multipliers[cuts[place]], values[place]
            terms.setdefault(columns[place], []).append(term)
        sums = np.array([exact_dot(*zip(*own, strict=True)) for own in terms.values()], object)
        self._low[list(terms)], self._high[list(terms)] = doubles_below(sums), doubles_above(sums)
        self.data.work += _EXACT_TERM_WORK * sum(map(len, terms.values()))

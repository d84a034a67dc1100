"""The members of an infinite family that are not among its rows.

The index's range is cut into pieces. A piece is settled if the formula is bounded over all of it,
directly or by the mean value theorem, and is cut again otherwise. The middles are the search.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from feas.constraints.family import Family
from feas.verification.intervals import Interval
from feas.verification.operations.checked import judged_root
from feas.verification.operations.slopes import slope_by_index
from feas.verification.operations.values import enclose, enclose_nodes
from feas.verification.rules import argument_of
from feas.verification.sets.formulas import member_values

# The first four trade the chance to bound all members against the time of each check of a point.
_FIRST_PIECES, _PARTS = 128, 8  # a piece that is not settled is cut into so many parts
_MOST_PIECES, _MOST_ENTRIES = 4096, 2_000_000  # of a round
_WORK = 16_000  # pieces, after which the search follows only the few most promising
_FEW = 8
_ROUNDS = 18  # 8^18 = 2^54, so that a piece has then shrunk to a double's precision
_LAST_COUNT = 2.0**53  # past this, doubles do not hold every whole number


@dataclass(frozen=True)
class Coverage:
    violated: list[float]  # members that are surely past the tolerance, the worst first
    caveat: str | None = None  # given if the family is neither violated nor wholly bounded


def _bounds(
    family: Family, y: Interval, pieces: Interval, middles: Interval, at: Interval
) -> np.ndarray:
    root = judged_root(family)
    values = enclose_nodes(root, y, pieces)
    direct = values[root][:, 0].spread(len(pieces))
    centered = at + slope_by_index(root, values) * (y.like(pieces) - middles)
    return np.minimum(direct.upper, centered.provided(direct.defined).upper)


class _Search:
    def __init__(self, family: Family, y: Interval, tolerance: float) -> None:
        self._family, self._y, self._tolerance = family, y, tolerance
        self._whole: Callable[[np.ndarray], np.ndarray] = np.asarray if family.interval else np.rint
        self._shift = 0.0 if family.interval else family.first or 0.0
        self.violations: dict[float, float] = {}
        self.is_complete = True

    def probe(self, members: np.ndarray) -> Interval:
        """An undefined member of a countable family may just be too large for doubles."""
        values = member_values(self._family, self._y, Interval(members))
        excesses = values.lower
        undefined = np.flatnonzero(values.upper == np.inf)[:_FEW]
        if self._family.interval and len(undefined):
            exact = member_values(self._family, self._y.exactly(), Interval(members[undefined]))
            excesses[undefined] = np.where(exact.defined, exact.lower, np.inf)
        worst = np.argsort(-excesses)[:_FEW]
        self.violations |= {
            float(members[k]): excesses[k] for k in worst if excesses[k] > self._tolerance
        }
        return values

    def cover(self, edges: np.ndarray) -> None:
        """The pieces between consecutive edges of each line."""
        most = min(_MOST_PIECES, _MOST_ENTRIES // len(self._y))
        work, sharpened = _WORK if self._family.interval else _WORK // 10, 0
        for turn in range(_ROUNDS):
            edges = self._whole(edges)
            low, high = np.unique([edges[:, :-1].ravel(), edges[:, 1:].ravel()], axis=1)
            middles = self._whole(low / 2 + high / 2) + self._shift
            pieces, at = Interval(low + self._shift, high + self._shift), self.probe(middles)
            is_open = ~(
                _bounds(self._family, self._y, pieces, Interval(middles), at) <= self._tolerance
            )
            if not self._family.interval and (ends := is_open & (high - low <= 1)).any():
                values = self.probe(np.concatenate([pieces.lo[ends], pieces.hi[ends]]))
                self.is_complete &= bool((values.upper <= self._tolerance).all())
                is_open &= ~ends
            if turn >= 3 and 0 < is_open.sum() <= _FEW and not self.violations:
                exact = self._y.exactly()
                centers = Interval(middles[is_open])
                there = member_values(self._family, exact, centers)
                bounds = _bounds(self._family, exact, pieces[is_open], centers, there)
                is_open[is_open] = ~(bounds <= self._tolerance)
            work, sharpened = work - len(low), sharpened + bool(self.violations)
            if not is_open.any() or sharpened > 2:
                return
            ranked = np.flatnonzero(is_open)[np.argsort(-at.upper[is_open], kind="stable")]
            kept = ranked[: _FEW if self.violations else max(_FEW, min(most, work) // _PARTS)]
            self.is_complete &= len(kept) == len(ranked)
            edges = np.linspace(low[kept], high[kept], _PARTS + 1, axis=1)
        self.is_complete = False


def coverage_of(family: Family, point: np.ndarray, tolerance: float) -> Coverage:
    with np.errstate(all="ignore"):
        y = argument_of(family, Interval(point))
        search = _Search(family, y, tolerance)
        if family.interval:
            search.cover(np.linspace(*family.interval, _FIRST_PIECES + 1)[None])
        else:
            search.cover(np.geomspace(family.checked, _LAST_COUNT, _FIRST_PIECES + 1)[None])
            tail = Interval([family.index_range()[0] + _LAST_COUNT / 2], [math.inf])
            if (
                not search.violations
                and not enclose(judged_root(family), y, tail).hi[0] <= tolerance
            ):
                search.is_complete = False
                far = np.array([t for t in 2.0 ** np.arange(54, 1000, 8) if family.has_member(t)])
                past = (
                    far[member_values(family, y, Interval(far)).lower > tolerance]
                    if len(far)
                    else far
                )
                search.violations |= dict.fromkeys(past[:1].tolist(), math.inf)  # the mildest
    if search.violations or search.is_complete:
        return Coverage(sorted(search.violations, key=lambda t: -search.violations[t]))
    low, high = family.checked_values[[0, family.checked - 1]]
    return Coverage(
        [],
        f"it was checked at {family.checked} evenly spaced values of {family.index} from {low:g} "
        f"to {high:g} and searched {'between' if family.interval else 'beyond'} them, but could "
        "not be bounded for all members",
    )

"""Whether the tolerance is small beside the numbers of the constraints that a point misses.

A part of a constraint is *tiny* if the tolerance is not small beside its bound, or, if that is 0,
beside its coefficients. That is decided once. Its scale at a point is that number or the size of
its terms there, whichever is larger.

A part such as x1 - x2 <= 0 is not tiny, and its terms are small wherever its coordinates are. They
are then most often the remains of a solver's steps toward 0. It is in doubt only if something else
holds them away from 0.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from feas.constraints.base import Constraint
from feas.constraints.formulas import Formulas
from feas.cuts.cut import SUBGRADIENT
from feas.cuts.pool import Oracle, Pool, Space
from feas.problem import Problem
from feas.stop import meaningful_tolerance, tiny_below
from feas.verification.gathered import Gathered, gathered_expressions
from feas.verification.intervals import Interval
from feas.verification.own_numbers import Numbers, image_reach
from feas.verification.points import PointCheck
from feas.verification.rules import argument_of, own_values, rules_of

_WELL_WITHIN = 1e-3  # A miss below this share of a part's scale raises no doubt.
_ORDINARY_GAIN = 1e-2  # larger coefficients are not tiny, however coarse the tolerance is
_MOST_NAMED = 5  # More caveats than this would bury the verdict.


def _chains(constraint: Constraint) -> Iterator[tuple[Constraint, ...]]:
    """The paths from a constraint down to each of its members that has none of its own."""
    members = rules_of(constraint).measured_members(constraint)
    if not members:
        yield (constraint,)
    for member in members:
        yield from ((constraint, *chain) for chain in _chains(member))


def _numbers_of(chain: tuple[Constraint, ...], space: Space) -> list[Numbers]:
    for each in chain:
        space = each.inner_space(space)
    rules = rules_of(member := chain[-1])
    finer = rules.finer_numbers(member, space)
    return [rules.numbers(member, space), finer] if finer else [rules.numbers(member, space)]


class _Member:
    """A constraint that has no members, or a member of one that has."""

    most_tried = _MOST_NAMED  # of its missed parts that have no number; the worst come first

    def __init__(
        self,
        problem: Problem,
        place: int,
        chain: tuple[Constraint, ...],
        numbers: Numbers,
        limit: float,
    ) -> None:
        self.place, self._chain, self._problem, self.numbers = place, chain, problem, numbers
        self.stated = stated = np.array(numbers.stated, float, ndmin=1)
        self.has_no_number = stated == 0
        if self.has_no_number.any():
            unit = self._reach(np.ones(problem.dimension))
            gain = numbers.gain(unit) if numbers.gain else numbers.terms(unit, unit)
            stated += np.where(self.has_no_number & (gain < _ORDINARY_GAIN), gain, 0.0)
            if numbers.is_unitless and isinstance(problem.start, np.ndarray):
                start = self._reach(np.abs(problem.raw_start(0, 0)))
                stated += np.where(stated == 0, numbers.terms(start, start), 0.0)
            self.has_no_number &= (stated == 0) | (stated >= limit)
            stated[self.has_no_number] = 0.0
        self.is_tiny = ~self.has_no_number & (stated < limit)

    def _reach(self, reach: np.ndarray) -> np.ndarray:
        for each in self._chain:
            reach = reach if each.map is None else image_reach(each.map, reach)
            reach = reach if each.coordinates is None else reach[each.coordinates]
        return reach

    def _argument(self, x: np.ndarray) -> np.ndarray | None:
        """Map x to the member's argument, or to None if another member of a union is nearer."""
        for each, inner in zip(self._chain, [*self._chain[1:], None], strict=True):
            x = argument_of(each, Interval(x)).middle
            if inner is not None and not rules_of(each).is_decided_by(each, inner, x):
                return None
        return x

    def measures(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The value and the scale of each part at the point."""
        if (y := self._argument(x)) is None:
            return np.zeros(len(self.stated)), np.full(len(self.stated), np.inf)
        numbers = self.numbers
        excess = (
            numbers.excess(y) if numbers.excess else own_values(self._chain[-1], Interval(y)).lower
        )
        scale = np.fmax(self.stated, numbers.terms(y, self._reach(np.abs(x))))
        return np.broadcast_to(excess, scale.shape), scale

    def coordinates(self, x: np.ndarray, part: int) -> np.ndarray:
        """Mark the coordinates in which the violated part has a slope."""
        whole = self._chain[0]
        row = part if len(self._chain) == 1 and len(self.stated) == whole.row_count() else 0
        normal = Oracle(Pool([whole.pack(self._problem.space)], len(x)), SUBGRADIENT)(row, x)[1]
        return np.ones(len(x), bool) if normal is None or not normal.any() else normal != 0

    def by_constraint(self, parts: np.ndarray) -> list[tuple[int, np.ndarray]]:
        """The place of each constraint that some of these parts belong to, with its own."""
        return [(self.place, parts)] if len(parts) else []

    def label(self, part: int) -> str:
        problem, whole = self._problem, self._chain[0]
        if len(self._chain) > 1 or len(self.stated) == 1:
            return problem.label(self.place)
        if len(self.stated) == whole.row_count():
            return problem.label(self.place, part)
        return f"{problem.label(self.place)}, {self.numbers.part} {part}"


class _Expressions(_Member):
    """Many expressions, measured together. Each part is a constraint of the problem."""

    most_tried = 100  # Each takes a pass over all of them.

    def __init__(self, problem: Problem, gathered: Gathered, limit: float) -> None:
        self._places = gathered.places
        chain = (Formulas.model_validate({"formulas": gathered.rows}),)
        (numbers,) = _numbers_of(chain, problem.space)
        super().__init__(problem, int(self._places[0]), chain, numbers, limit)

    def by_constraint(self, parts: np.ndarray) -> list[tuple[int, np.ndarray]]:
        return list(zip(self._places[parts].tolist(), parts[:, None], strict=True))

    def label(self, part: int) -> str:
        return self._problem.label(int(self._places[part]))


def _members_of(problem: Problem, limit: float) -> list[_Member]:
    gathered = gathered_expressions(problem)
    taken = set(gathered.places.tolist()) if gathered else set()
    members = [
        _Member(problem, place, chain, numbers, limit)
        for place, constraint in enumerate(problem.constraints)
        if place not in taken
        for chain in _chains(constraint)
        for numbers in _numbers_of(chain, problem.space)
    ]
    return [*members, _Expressions(problem, gathered, limit)] if gathered else members


class ScaleCheck:
    """Finds the caveats of scale, for any number of points that are within the tolerance."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self._problem, self._tolerance, self._limit = problem, tolerance, tiny_below(tolerance)
        self._small = math.sqrt(self._limit)  # a coordinate whose square is tiny
        with np.errstate(all="ignore"):
            members = _members_of(problem, self._limit)
        self._tiny = [each for each in members if each.is_tiny.any()]
        self._watched = [each for each in members if (each.is_tiny | each.has_no_number).any()]
        space = problem.space
        least = np.maximum(np.maximum(space.lower, -space.upper), 0.0)
        self._has_small_numbers = bool(self._tiny) or ((least > 0) & (least < self._small)).any()

    @functools.cached_property
    def _coarse_check(self) -> PointCheck:
        return PointCheck(self._problem, self._limit)

    def _misses_clearly(self, x: np.ndarray) -> bool:
        """Whether a constraint rules the point out by more than a doubt."""
        if self._coarse_check.failure(x):
            return True
        for member in self._tiny:
            excess, scale = member.measures(x)
            if (member.is_tiny & (excess > _WELL_WITHIN * scale)).any():
                return True
        return False

    @functools.cached_property
    def _is_origin_a_solution(self) -> bool:
        with np.errstate(all="ignore"):
            return not self._misses_clearly(np.zeros(self._problem.dimension))

    @functools.cached_property
    def _watched_near_origin(self) -> list[_Member]:
        """A run from the default start would have stayed at a solution there."""
        if not self._is_origin_a_solution:
            return self._watched
        has_start = self._problem.start is not None
        return [
            each
            for each in self._watched
            if each.is_tiny.any() or (each.numbers.is_unitless and not has_start)
        ]

    def _is_held_from_zero(self, member: _Member, part: int, x: np.ndarray, excess: float) -> bool:
        """Whether the miss cannot simply be mended by setting small coordinates to 0."""
        if self._is_origin_a_solution:
            return member.numbers.is_unitless and self._problem.start is None
        space, is_small = self._problem.space, np.abs(x) < self._small
        zeroed = np.where(member.coordinates(x, part) & is_small, 0.0, x)
        if not member.measures(zeroed)[0][part] <= _WELL_WITHIN * excess:
            return False  # its terms are small for another reason, as exp(-x1) is for a large x1
        inside = np.clip(zeroed, space.lower, space.upper)
        is_mended = member.measures(inside)[0][part] <= _WELL_WITHIN * excess
        return not is_mended or self._misses_clearly(inside)

    def caveats(self, x: np.ndarray) -> list[str]:
        members = self._watched
        if members and not self._has_small_numbers:
            is_small = abs(x[0]) < self._small and np.abs(x).max() < self._small
            members = self._watched_near_origin if is_small else []
        if not members:
            return []
        with np.errstate(all="ignore"):
            labels, least = self._doubts(members, x)
        advice = f"set stop.tolerance to {meaningful_tolerance(least):.0e}, or rescale"
        if len(labels) > _MOST_NAMED:
            labels[_MOST_NAMED - 1 :] = [f"{labels[_MOST_NAMED - 1]}, and others"]
        return [
            f"{label}: the point meets it only within the tolerance, which is not small beside its "
            f"own numbers; {advice}"
            for label in labels
        ]

    def _doubts(self, members: list[_Member], x: np.ndarray) -> tuple[list[str], float]:
        """A label for each constraint in doubt, and the least scale that a tolerance must respect.

        That takes in the tiny parts which this point happens to meet, since the next one may not.
        """
        labels: dict[int, str] = {}
        least = self._limit
        for member in members:
            excess, scale = member.measures(x)
            is_small = scale < self._limit
            least = member.stated.min(where=member.is_tiny & is_small, initial=least)
            shares = np.where(is_small & (scale > 0), excess / scale, 0.0)
            missed = np.flatnonzero(member.is_tiny & (shares > _WELL_WITHIN))
            for place, parts in member.by_constraint(missed):
                labels.setdefault(place, member.label(int(parts[0])))
            bare = np.flatnonzero(member.has_no_number & (shares > _WELL_WITHIN))
            worst = bare[np.argsort(-excess[bare], kind="stable")[: member.most_tried]]
            for place, parts in member.by_constraint(worst):
                for part in parts.tolist():
                    if self._is_held_from_zero(member, part, x, excess[part]):
                        labels.setdefault(place, member.label(part))
                        least = min(least, scale[part])
                        break
        return [labels[place] for place in sorted(labels)], float(least)

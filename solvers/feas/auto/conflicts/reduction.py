"""From a proof of infeasibility to an irreducible conflict, by solving parts of the problem."""

import dataclasses
import math
from collections.abc import Sequence
from time import perf_counter

import numpy as np

from feas.auto.confirmation.reporter import Reporter
from feas.auto.confirmation.runner import Confirmed
from feas.auto.conflicts.members import BOUND, CannotLoosen, Key, Parts, among
from feas.auto.conflicts.vertices import (
    extreme_multipliers,
    program_of,
    row_numbers,
    single_loosenings,
)
from feas.auto.cuts import row_cuts
from feas.auto.plan import Auto
from feas.auto.proofs import Prover
from feas.auto.search import SMALL_WORK, Ended, Search, Setting
from feas.doubt import Doubt
from feas.engine.assembly import pack_problem
from feas.engine.trial import Trial
from feas.errors import InputError
from feas.problem import Problem
from feas.result import Result, Status
from feas.stop import Stop

_ITERATIONS = 4000  # for each part, so that one that stalls leaves time for the others
_SEARCH_ITERATIONS = 300  # for a loosened part that is not convex
_MOST_GROUPS = 30  # sides of linear constraints that are tried as a whole, at a solve each
_MOST_BOUNDS = 100  # that are tried one by one, where each try takes seconds
_FINER = 1e-3  # of the tolerance, so that a loosening does not lean on it


class OutOfTime(Exception):
    """`stop.max_seconds` has passed."""


def _is_decided(result: Result) -> bool:
    return result.status in (Status.FEASIBLE, Status.INFEASIBLE)


def _has_nonconvex_formulas(problem: Problem) -> bool:
    doubtful = (problem.constraints[place] for place in problem.without_valid_cuts())
    return any(each.as_formula() or each.as_batch() for each in doubtful)


class Reduction:
    """`members` is at all times a set that was proved to have no solution."""

    def __init__(self, problem: Problem, stop: Stop, trial: Trial) -> None:
        self.parts, self._trial, self.tolerance = Parts(problem), trial, stop.tolerance
        self._given, self.is_late, self.keeps_bounds = stop, False, False
        self.is_large = SMALL_WORK < pack_problem(problem, "auto").work < math.inf
        self.fine_tolerance = stop.tolerance * (1 if self.is_large else _FINER)
        self._iterations = stop.max_iterations or _ITERATIONS
        self._deadline = perf_counter() + stop.limits(1)[2]
        self.members = self.parts.members
        self.amounts: dict[Key, float] = {}  # that end the conflict, member by member
        self._needed: dict[Key, np.ndarray | None] = {}  # a point for all the others
        self._loosened_point: np.ndarray | None = None
        self._proof_caveats: list[str] = []
        self._other_caveats: dict[str, None] = {}

    @property
    def is_irreducible(self) -> bool:
        """A point with one member loosened is also a point for all the others."""
        shown = self._needed.keys() | self.amounts.keys()
        return shown.issuperset(map(tuple, self.members.tolist()))

    @property
    def caveats(self) -> list[str]:
        return [*self._proof_caveats, *self._other_caveats]

    def rely_on(self, result: Result) -> None:
        """Something that is reported rests on this result, and so shares its caveats."""
        self._other_caveats |= dict.fromkeys(result.caveats)

    def _seconds_left(self) -> float:
        self._trial.pause(0.0)
        if (left := self._deadline - perf_counter()) <= 0:
            self.is_late = True
            raise OutOfTime
        return left

    def _pause(self) -> None:
        self._seconds_left()

    def _stop(self, iterations: int | None = None) -> Stop:
        left = self._seconds_left()
        seconds = left if left < math.inf else None
        return Stop(tolerance=self.tolerance, max_iterations=iterations, max_seconds=seconds)

    def begin(self, doubts: Sequence[Doubt] = ()) -> Result:
        """Solve the whole problem, within the user's own limits."""
        stop = self._given.replace(prove_infeasible=True, discrepancy=None, stagnation=None)
        result = Reporter(Auto(), self.parts.problem, stop, 1, doubts).run(self._trial)
        self._proof_caveats = result.caveats
        if result.status is Status.INFEASIBLE and result.certificate:
            self.members = self.parts.used_by(result.certificate, self.members, is_whole=True)
        return result

    def _solved(self, problem: Problem, stop: Stop, start: np.ndarray | None = None) -> Result:
        runner = Confirmed(Auto(), problem, stop, 1)
        return runner.with_scale_caveats(runner.run(dataclasses.replace(self._trial, start=start)))

    def attempt(self, members: np.ndarray, start: np.ndarray | None = None) -> Result | None:
        """Solve for these members, if they make a problem."""
        try:
            return self._solved(self.parts.problem_of(members), self._stop(self._iterations), start)
        except InputError:  # say, a family that needs a bound which was dropped
            return None

    def attempt_loosened(self, members: np.ndarray, amounts: np.ndarray) -> Result | None:
        """Solve for these members, with each loosened by its amount.

        A point that only just passes the tolerance would leave a problem that can still be proved
        infeasible. So the aim is finer, unless that leaves the matter undecided. Only a point
        counts here, so a search without convexity begins at the last one, and is kept short.
        """
        try:
            problem = self.parts.problem_of(members, amounts)
            is_searched = _has_nonconvex_formulas(problem)
            iterations = (
                min(self._iterations, _SEARCH_ITERATIONS) if is_searched else self._iterations
            )
            for tolerance in dict.fromkeys([self.fine_tolerance, self.tolerance]):
                stop = self._stop(iterations).replace(tolerance=tolerance)
                result = self._solved(problem, stop, self._loosened_point if is_searched else None)
                if _is_decided(result) or is_searched:
                    break
        except (InputError, CannotLoosen):
            return None
        if result.feasible:
            self._loosened_point = result.point
        return result

    def _narrow_to(self, members: np.ndarray, result: Result | None) -> bool:
        """Adopt these members, if the result proves them infeasible."""
        if not (result and result.status is Status.INFEASIBLE and result.certificate):
            return False
        self.members = self.parts.used_by(result.certificate, members)
        self._proof_caveats = result.caveats
        return True

    def drop_groups(self) -> None:
        """Whole sides of the linear constraints go first, so that few of them are named."""
        candidates = self.parts.members
        groups = np.unique(self.members[:, ::2], axis=0, return_counts=True)
        large = groups[0][(groups[0][:, 0] >= 0) & (groups[0][:, 1] != 0) & (groups[1] > 1)]
        if len(np.unique(large[:, 0])) < 2 or len(large) > _MOST_GROUPS:
            return
        for group in large:
            used = {tuple(each) for each in np.unique(self.members[:, ::2], axis=0).tolist()}
            if tuple(group) in used:
                kept = np.zeros(len(candidates), bool)
                for other in used - {tuple(group)}:
                    kept |= (candidates[:, ::2] == other).all(axis=1)
                self._narrow_to(candidates[kept], self.attempt(candidates[kept]))

    def _setting(self, members: np.ndarray) -> Setting:
        return Setting(self.parts.problem_of(members), self._stop())

    def _is_proved(self, members: np.ndarray, y: np.ndarray) -> bool:
        """Whether these multipliers of the rows can be made into a proof for the members."""
        setting, is_row = self._setting(members), members[:, 0] != BOUND
        cuts = row_cuts(setting, row_numbers(members)[is_row], members[is_row, 2])
        try:
            with np.errstate(all="ignore"):
                Prover(Search(setting, self._trial, perf_counter())).attempt(cuts, y[is_row], (0,))
        except Ended as ended:
            return ended.result.status is Status.INFEASIBLE
        return False

    def _proved_part(self, y: np.ndarray) -> np.ndarray | None:
        """Marks the support of y, and any bounds that its proof needs besides.

        Columns that cancel as decimals may leave a trace as doubles, which a bound must take up.
        """
        members, kept = self.members, y > 0
        if self._is_proved(members[kept], y[kept]):
            return kept
        blocks = [np.flatnonzero(~kept & (members[:, 0] == BOUND))]
        kept[blocks[0]] = True
        if not self._is_proved(members[kept], y[kept]):
            return None
        while blocks:
            kept[block := blocks.pop()] = False
            if not self._is_proved(members[kept], y[kept]):
                kept[block] = True
                blocks += np.array_split(block, 2) if len(block) > 1 else []
        return kept

    def _to_vertex(self) -> None:
        program = program_of(self._setting(self.members))
        y = extreme_multipliers(program, self.members, self._pause, self._seconds_left())
        if y is None or not y[self.members[:, 0] != BOUND].any():
            return
        if (kept := self._proved_part(y)) is None:
            return
        self.members = members = self.members[kept]
        program = program_of(self._setting(members))
        with np.errstate(all="ignore"):
            amounts = single_loosenings(program, members, y[kept], self.tolerance, self._pause)
        for member, amount in zip(map(tuple, members.tolist()), amounts.tolist(), strict=True):
            if amount > 0:
                self.amounts[member], self._needed[member] = amount, None

    def _drop(self, block: np.ndarray) -> None:
        """Drop as many of these as can go, by halving."""
        inside = among(self.members, block)
        if not inside.any():
            return
        block, others = self.members[inside], self.members[~inside]
        result = self.attempt(others)
        if self._narrow_to(others, result):
            self.amounts.clear()
        elif len(block) > 1:
            for half in np.array_split(block, 2):
                self._drop(half)
        elif result and result.feasible:
            self._needed[tuple(block[0].tolist())] = result.point
            self.rely_on(result)

    def _doubtful(self) -> np.ndarray:
        return self.members[[tuple(each) not in self._needed for each in self.members.tolist()]]

    def reduce(self) -> None:
        """A member that was left undecided is tried again once others have gone."""
        if self.members[:, 2].all():
            self._to_vertex()
        count = math.inf
        while len(self.members) < count:
            count, doubtful = len(self.members), self._doubtful()
            others, bounds = doubtful[doubtful[:, 0] >= 0], doubtful[doubtful[:, 0] < 0]
            self._drop(others)
            self.keeps_bounds = self.is_large and len(bounds) > _MOST_BOUNDS
            if not self.keeps_bounds:
                self._drop(bounds)
            if self.is_large:
                break

    def violation_without(self, member: np.ndarray) -> float:
        """How far a point that meets the other members misses this one, if one was found."""
        point = self._needed.get(tuple(member.tolist()))
        if point is None:
            return 1.0
        setting = self._setting(member[None])
        try:
            outside = np.linalg.norm(setting.checker.engine.onto_domain(point) - point)
            missed = max(float(outside), setting.checker.estimate(point).max_violation)
        except InputError:
            return 1.0
        return missed if 0 < missed < math.inf else 1.0

"""The stage of `auto` for linear rows with limits on quantiles, tail means and power means."""

import contextlib
import dataclasses
import functools

import numpy as np
import scipy.sparse

from feas.auto.cuts import Cuts, row_cuts
from feas.auto.goals.lagrangian import has_terms
from feas.auto.goals.pursuit import STEPS, Pursuit
from feas.auto.goals.tail_proofs import implied_tails, tails_certificate
from feas.auto.proofs import Prover
from feas.auto.search import Ended, Restatement, Search, Setting
from feas.result import Result, Status
from feas.verification.evidence import proof_of
from feas.verification.quantile_tails import relaxed

# Rounds without progress before a run ends: few while other stages wait, and more at the last.
_BRIEF, _PATIENT = 20, 70
# Each restart is a chance at a better local minimum for the cost of a run. The spread is that of
# the logarithm of each coordinate's random factor.
_RESTARTS, _RESTART_SPREAD = 2, 0.5
_SETTLING_ROUNDS = 12  # the length of a run that starts afresh from the best point
_ROUNDS_TO_A_PROOF = 6  # idle rounds between attempts, since an attempt costs more than a round
_NOT_CONVEX = "no point was found, and no proof, since limits on quantiles are not convex"


class _Spent(Exception):
    """The search has used up its iterations or its time."""


def suits_goal_search(setting: Setting) -> bool:
    problem = setting.original
    nonlinear = (
        each for each, rows in zip(problem.constraints, setting.systems, strict=False) if not rows
    )
    return has_terms(problem) and not all(each.box_bounds() for each in nonlinear)


class GoalSearch:
    """Each method ends the search if it meets every limit, and else moves it to the best point."""

    def __init__(self, search: Search) -> None:
        self._search, self._setting = search, search.setting
        self._pursuit = Pursuit(self._setting.problem, search.tolerance, search.x, self._spend)

    def _spend(self, rows: int) -> None:
        search = self._search
        if search.iterations >= search.limit or search.seconds_left() <= 0:
            raise _Spent
        search.count(1, rows)

    def _run(self, patience: int, prover: Prover | None = None, rounds: int = 2**62) -> None:
        search, pursuit = self._search, self._pursuit
        if not pursuit.rounds:
            search.record(pursuit.x)
        if not pursuit.is_met:
            search.begin("multipliers on the goals")
        end = pursuit.rounds + rounds
        with contextlib.suppress(_Spent):
            while not pursuit.is_met and pursuit.idle_rounds < patience and pursuit.rounds < end:
                pursuit.advance()
                search.evaluations += self._setting.pool.rows
                if pursuit.rounds.bit_count() == 1:  # a record costs passes over all the rows
                    search.record(pursuit.x)
                if prover and pursuit.idle_rounds % _ROUNDS_TO_A_PROOF == _ROUNDS_TO_A_PROOF - 1:
                    search.move_to(pursuit.best)
                    prover.attempt(*self._cuts())
        if pursuit.is_met and (result := self._measured(pursuit.best)).feasible:
            raise search.ending(result)
        search.move_to(pursuit.best)
        search.count(0, 0)

    def _measured(self, point: np.ndarray) -> Result:
        """The result at a point that meets every limit. A strict problem is checked later."""
        problem = self._setting.original
        if not (
            (part := problem.strict_part()) and len(part.constraints) == len(problem.constraints)
        ):
            return self._setting.checker.measure(point)
        return Result(
            status=Status.FEASIBLE,
            point=point,
            iterations=0,
            evaluations=0,
            max_violation=0.0,
            residual=0.0,
            proximity=0.0,
            seconds=0.0,
            method="",
            stopped_by="tolerance",
        )

    def _cuts(self) -> tuple[Cuts, np.ndarray]:
        """Where the sets do not meet, the multipliers grow along a proof, on the true limits."""
        setting, by_row, others = self._setting, np.zeros(self._setting.pool.rows), []
        for place, normal in self._pursuit.function.multipliers(self._pursuit.x):
            first = setting.pool.firsts[place]
            if setting.systems[place]:
                by_row[first : first + len(normal)] = normal
            elif normal.any():
                others.append((place, normal))
        used = np.flatnonzero(by_row)
        cuts = row_cuts(setting, used, np.where(by_row[used] > 0, 1, -1))
        for place, normal in others:
            first, operator = (
                setting.pool.firsts[place],
                setting.problem.constraints[place].image_map(),
            )
            offset = np.array([self._pursuit.function.support(place, normal)])
            assert operator is not None
            on_x = scipy.sparse.csr_array(operator.multiply_transposed(normal)[None])
            hints = np.array([{"own_normal": normal.tolist()}])
            cuts += Cuts(np.array([first]), np.zeros(1, int), on_x, offset, offset, hints)
        return cuts, np.append(abs(by_row[used]), np.ones(len(others)))

    def begin(self) -> None:
        """Seek a point or a proof if the limits are convex, and else a point, briefly."""
        left = self._search.limit - self._search.iterations
        rounds = left // 2 // STEPS  # the other stages get their turn
        if self._setting.has_valid_cuts:
            self._run(_PATIENT, Prover(self._search) if self._setting.may_prove else None, rounds)
        else:
            self._run(_BRIEF, rounds=rounds)

    def _prove_by_tails(self) -> None:
        search, problem = self._search, self._setting.original
        if not (self._setting.stop.seeks_proof and (tails := list(implied_tails(problem)))):
            return
        convex, origins = relaxed(problem, tails)
        trial = dataclasses.replace(search.trial, start=self._pursuit.best, history=False)
        restate = functools.partial(tails_certificate, problem, tails, origins)
        whole = Restatement(self._setting.given, restate)
        inner = Search(Setting(convex, self._setting.stop, whole), trial, search.began)
        inner.iterations, proof = search.iterations, None
        try:
            GoalSearch(inner).begin()
        except Ended as ended:
            proof = proof_of(ended.result, whole.problem)
        search.iterations = inner.iterations
        search.evaluations += inner.evaluations
        if proof:
            search.stages.append("implied tail means")
            raise search.proving(proof)

    def persist(self) -> None:
        """Seek a proof, and then go on, also from other starts, to a point that misses little."""
        search, pursuit = self._search, self._pursuit
        search.note = _NOT_CONVEX
        self._prove_by_tails()
        generator = np.random.default_rng([search.trial.number, search.trial.seed])
        self._run(_PATIENT)
        for _ in range(_RESTARTS):
            pursuit.restart(pursuit.best, _SETTLING_ROUNDS // 2)
            self._run(_PATIENT, rounds=_SETTLING_ROUNDS)
            pursuit.restart(pursuit.best * generator.lognormal(0, _RESTART_SPREAD, len(pursuit.x)))
            self._run(_PATIENT // 2)
        if self._setting.original.strict_part():  # other stages do no better on a plan
            raise search.giving_up(None)

"""What the stages of `auto` share: the best point, the accounts, and the ways to end."""

import dataclasses
import math
from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from feas.certificate import Certificate
from feas.constraints.linear import system_of
from feas.cuts.cut import SUBGRADIENT, VALUE, new_cut
from feas.cuts.pool import Oracle, update_values
from feas.digits import in_full, rounded_down
from feas.engine.assembly import pack_problem
from feas.engine.driver import limit_message
from feas.engine.trial import Recorder, Trial
from feas.methods.shared.linear_rows import row_pieces
from feas.methods.shared.misses import misses_in_words
from feas.methods.shared.stopping_test import StoppingTest
from feas.native.compiler import compiling_seconds
from feas.operators.matrices import reciprocal
from feas.problem import Problem, listing
from feas.result import Result, Status
from feas.stop import Stop
from feas.verification.evidence import Proved, proved, with_proof
from feas.verification.written_rows import unrounded

# The entries that one pass over the constraints reads. Below this many, working sets do not pay.
SMALL_WORK = 300_000
_STALLED = "every stage stalled without a point or a proof; try a larger tolerance, or rescale"
_STALE = 0.9  # x may travel this share of its distance to a satisfied row before a new evaluation
_NEAR = 2.0  # satisfied rows this many mean violations from their bounds join a working set


def near_rows(depths: np.ndarray, most_satisfied: int) -> np.ndarray:
    """Which rows are violated or nearly so, given signed distances of which some are positive."""
    near = depths > -_NEAR * depths[depths > 0].mean()
    if (most := np.count_nonzero(depths > 0) + most_satisfied) < np.count_nonzero(near):
        near[np.argpartition(-depths, most)[most:]] = False
    return near


class Ended(Exception):
    """The search is over, with this result."""

    def __init__(self, result: Result) -> None:
        self.result = result


class Restatement(NamedTuple):
    """A problem that is infeasible if a subproblem is, and the way from one proof to the other."""

    problem: Problem
    restate: Callable[[Any], Certificate]


class Setting:
    """What does not change from trial to trial.

    `given` is the problem that verdicts are about, and `original` the same with no matrix rounded.
    Stages work on `problem`, which is that over a box. The proofs of a subproblem are checked only
    once, as proofs for the `whole`.
    """

    def __init__(
        self,
        given: Problem,
        stop: Stop,
        whole: Restatement | None = None,
        threads: int = 1,
        solver: str = "auto",
    ) -> None:
        original = unrounded(given)
        self.given, self.original, self.stop = given, original, stop
        self.threads, self.solver = threads, solver
        self._whole = whole or Restatement(given, lambda certificate: certificate)
        self.checker = StoppingTest(original, stop.replace(prove_infeasible=False), solver, given)
        self.problem = problem = original.on_a_box
        self.pool = (
            self.checker.engine.pool if problem is original else pack_problem(problem, solver)
        )
        self.dim = problem.dimension
        self.entries = sum(part.work * part.rows for part in self.pool.parts)  # about, in one pass
        self.lower, self.upper = problem.domain.enclosure(self.dim)
        self.oracle = Oracle(self.pool, SUBGRADIENT)
        self.systems = [system_of(constraint, self.dim) for constraint in problem.constraints]
        self.is_linear = np.repeat([each is not None for each in self.systems], self.pool.sizes)
        self.row_lower = self.pool.per_row(
            [each.lower if each else np.nan for each in self.systems]
        )
        self.row_upper = self.pool.per_row(
            [each.upper if each else np.nan for each in self.systems]
        )
        norms2 = self.pool.per_row([each.norms2 if each else 1.0 for each in self.systems])
        self.inverse_norms = reciprocal(np.sqrt(norms2))
        self.has_rows_as_written = all(each.map is None for each in problem.constraints)
        self.has_valid_cuts = not problem.without_valid_cuts()
        _ = update_values.entry  # compiled now, and not on a trial's clock
        self.may_prove = stop.seeks_proof and self.has_valid_cuts

    def proved(self, certificate: Certificate) -> Proved:
        """What `Search.proving` asks for. Raises Refuted unless the verifier accepts it."""
        return proved(self._whole.problem, self._whole.restate(certificate))

    def rows(self, indices: np.ndarray) -> Any:
        """These linear rows, given in rising order, as one sparse matrix. It may be shared."""
        if len(self.systems) == 1 and len(indices) == self.pool.rows and (only := self.systems[0]):
            return scipy.sparse.csr_array(only.matrix, dtype=float)
        pieces = [
            piece
            if scipy.sparse.issparse(piece) and piece.dtype == float
            else scipy.sparse.csr_array(piece, dtype=float)
            for piece in row_pieces(self.problem, self.pool, indices)
        ]
        if len(pieces) == 1:
            return pieces[0]
        return scipy.sparse.vstack(pieces or [scipy.sparse.csr_array((0, self.dim))], format="csr")


class Search:
    """One trial. An iteration is one round of any stage, and about a pass over its constraints."""

    def __init__(self, setting: Setting, trial: Trial, began: float) -> None:
        self.setting, self.trial, self._began = setting, trial, began - compiling_seconds()
        self.tolerance = setting.stop.tolerance  # what stages aim for
        self.note = ""  # says why nothing was found, if a stage knows
        self.failure: Result | None = None  # a stage's error, which stands unless another decides
        self.names_misses = False  # if so, a failure gives way to what the best point misses
        self._radii: dict[str, float | Callable[[], float]] = {}
        self.limit, self._limit_key, self._seconds = setting.stop.limits(1)
        self.iterations = self.evaluations = 0
        self.stages: list[str] = []
        raw = (
            setting.original.raw_start(trial.seed, trial.number)
            if trial.start is None
            else trial.start
        )
        self.x = self._best = setting.checker.engine.onto_domain(raw)
        self.values = np.zeros(setting.pool.rows)
        self._travelled = np.zeros(setting.pool.rows)  # by x, since each value was computed
        self.least_violation = math.inf  # the largest one, at the best point
        self._cut = new_cut(setting.pool.scratch, VALUE)
        self._recorder = Recorder(setting.dim, 1, setting.original.truth) if trial.history else None

    def begin(self, stage: str) -> None:
        """Enter a stage's name in the result's `method`, unless a limit is already reached."""
        self.count(0, 0)
        if stage not in self.stages:
            self.stages.append(stage)

    @property
    def began(self) -> float:
        """Later by the time spent compiling, since a stage loads its kernels when it begins."""
        return self._began + compiling_seconds()

    def seconds_for(self, share: float) -> float | None:
        """A limit for an inner run that may take this share of the time that is left."""
        left = self.seconds_left()
        return max(share * left, 1e-9) if left < math.inf else None

    def seconds_left(self) -> float:
        return self._seconds - (perf_counter() - self.began)

    def count(self, iterations: int, evaluations: int) -> None:
        """Enter work in the accounts, and end the search at a limit."""
        if self.iterations >= self.limit:
            raise self.giving_up(self._limit_key)
        self.pause()
        self.iterations += iterations
        self.evaluations += evaluations

    def pause(self) -> None:
        """Within a round: end the search if its time is up, or if it is cancelled."""
        if (left := self.seconds_left()) <= 0:
            raise self.giving_up("max_seconds")
        used = 1 - left / self._seconds if self._seconds < math.inf else 0.0
        self.trial.pause(max(self.iterations / max(1, self.limit), used))

    def exclude(self, radius: float | Callable[[], float], source: str = "") -> None:
        """It is proved that no solution has a Euclidean norm up to this radius.

        A function is called only if the search fails, and replaces its source's earlier one.
        """
        self._radii[source if callable(radius) else repr(radius)] = radius

    def move_to(self, x: np.ndarray) -> None:
        """Evaluate the constraints at a new iterate, and end the search if it is feasible."""
        self.values = self._still_far(x := np.clip(x, self.setting.lower, self.setting.upper))
        self.x = x
        self.evaluations += int(np.count_nonzero(self.values == 0))
        update_values(self.setting.pool.data, self.x, self._cut, self.values)
        worst = self.values.max()
        self.offer(self.x, worst)
        self.record(self.x)
        if worst <= self.setting.stop.tolerance:
            result = self.setting.checker.measure(self.x)
            self.evaluations += result.evaluations
            if result.feasible:
                raise self.ending(result)
            self.tolerance = min(self.tolerance, max(worst, self.tolerance / 100) / 2)

    def offer(self, x: np.ndarray, worst: float) -> None:
        """Keep a point of the box, if its largest violation is the least so far."""
        if worst < self.least_violation:
            self._best, self.least_violation = x, worst

    def _still_far(self, x: np.ndarray) -> np.ndarray:
        """The old values of the rows that x still satisfies by far, and 0 for those to evaluate."""
        setting = self.setting
        if setting.pool.work <= SMALL_WORK:
            return np.zeros(len(self.values))
        if not x.any():
            self._travelled[:] = 0.0
            at_origin = np.maximum(setting.row_lower, -setting.row_upper)
            return np.where(at_origin < 0, at_origin, 0.0)
        self._travelled += np.linalg.norm(x - self.x)
        depths = -self.values * setting.inverse_norms
        is_far = setting.is_linear & (self._travelled < _STALE * depths)
        self._travelled[~is_far] = 0.0
        return np.where(is_far, self.values, 0.0)

    def record(self, x: np.ndarray) -> None:
        """Enter a point in the history, if one is kept and a record is due."""
        if self._recorder and self.iterations >= self._recorder.due:
            self._record(self.setting.checker.estimate(x))

    def return_to_best(self) -> None:
        if self.x is not self._best:
            self.move_to(self._best)

    def _record(self, result: Result) -> None:
        if self._recorder:
            self._recorder.note(self.iterations, self.evaluations, result)

    def ending(self, result: Result, **changes: Any) -> Ended:
        """What to raise to end with this result, given the counts of the whole search."""
        self._record(result)
        solver, stages = self.setting.solver, ", ".join(self.stages) or "the start"
        return Ended(
            dataclasses.replace(
                result,
                iterations=self.iterations,
                evaluations=self.evaluations,
                seconds=perf_counter() - self.began,
                method=f"auto: {stages}" if solver == "auto" else solver,
                history=self._recorder.history() if self._recorder else None,
                **changes,
            )
        )

    def giving_up(self, key: str | None) -> Ended:
        """End at the best point. `key` names the limit that was reached, if one was."""
        result = self.setting.checker.measure(self._best)
        if self.names_misses and not result.feasible:
            result = dataclasses.replace(result, status=Status.NOT_FOUND)
        elif result.status is not Status.NOT_FOUND:
            return self.ending(result)
        elif self.failure:
            return self.ending(self.failure)
        reasons = [self.note, limit_message(key) if key else ""]
        radii = (each() if callable(each) else each for each in self._radii.values())
        if (radius := max(radii, default=0.0)) > np.linalg.norm(self._best):
            shown = in_full(rounded_down(float(min(radius, 1e300)), 3))
            reasons.insert(
                0,
                f"no solution within radius {shown} of the origin; bound the variables to "
                "settle the rest",
            )
        message = "; ".join(filter(None, reasons)) or _STALLED
        if self.names_misses:
            setting = self.setting
            pool, tolerance = setting.checker.engine.pool, setting.stop.tolerance
            message += f"; {misses_in_words(setting.original, pool, result.point, tolerance)}"
        return self.ending(result, stopped_by=key, message=message)

    def proving(self, proof: Proved) -> Ended:
        """End with `infeasible`, unless the best point is within the tolerance."""
        result = self.setting.checker.measure(self._best)
        if result.feasible:  # within the tolerance, although the sets do not meet
            return self.ending(result)
        message = f"in conflict: {listing(proof.json['conflict'])}"
        if bounded := proof.json.get("bounded_variables"):
            message += f"; with the bounds of {listing(bounded, 3).replace(';', ',')}"
        return self.ending(
            with_proof(result, proof),
            status=Status.INFEASIBLE,
            stopped_by="prove_infeasible",
            message=message,
        )

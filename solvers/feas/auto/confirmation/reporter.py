"""The wrapper through which every verdict on a user's problem passes."""

from collections.abc import Sequence

from feas.auto.confirmation.runner import Confirmed
from feas.auto.confirmation.strictness import StrictLimits
from feas.doubt import Doubt, caveats_for
from feas.engine.trial import Trial
from feas.methods.shared.base import Solver
from feas.problem import Problem
from feas.result import Result, Status, with_caveats
from feas.stop import Stop
from feas.verification.evidence import without_evidence


class Reporter:
    """Runs a solver, and returns only verdicts that were checked, with all their caveats.

    `doubts` are those about the input, as the model that built the problem has them.
    """

    def __init__(
        self, solver: Solver, problem: Problem, stop: Stop, threads: int, doubts: Sequence[Doubt]
    ) -> None:
        self._solver = solver
        part = problem.strict_part()
        self._strict = StrictLimits(problem, part, stop) if part else None
        self._confirmed = Confirmed(solver, problem, stop, threads, self._strict)
        self.warnings, self.doubts = self._confirmed.warnings, [*doubts, *solver.doubts()]

    def run(self, trial: Trial) -> Result:
        result = without_evidence(self._confirmed.run(trial))
        if result.max_violation > 0 and result.status is Status.FEASIBLE:
            result = self._confirmed.with_scale_caveats(result)
        elif self._strict and result.status is Status.NOT_FOUND:
            result = self._strict.with_misses(result)
        if self.doubts:
            result = with_caveats(result, caveats_for(result.status, self.doubts))
            if self._solver.proves_bounds:
                result = with_caveats(result, caveats_for(Status.INFEASIBLE, self.doubts))
        return result

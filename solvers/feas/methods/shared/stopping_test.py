"""The engine's own stopping test, for solvers that find their points some other way."""

import dataclasses

import numpy as np

from feas.engine.assembly import pack_problem
from feas.engine.trial import Trial
from feas.errors import InputError
from feas.methods.shared.inward_steps import passing_point
from feas.methods.subgradient.ssp import SSP
from feas.problem import Problem
from feas.result import Result, Status
from feas.stop import Stop
from feas.verification.evidence import Examiner, with_point
from feas.verification.points import Failure


class StoppingTest:
    def __init__(
        self, problem: Problem, stop: Stop, solver: str, given: Problem | None = None
    ) -> None:
        """`given` is the problem as the user gave it, if this one stores its matrices otherwise."""
        test_only = Stop(
            tolerance=stop.tolerance, max_iterations=0, prove_infeasible=stop.seeks_proof
        )
        try:
            self._driver = SSP().prepare(problem, test_only, 1)
        except InputError:
            pack_problem(problem, solver)  # It raises the same refusal, in the right solver's name.
            raise
        self._driver.method = solver
        self.engine = self._driver.engine
        self.warnings = self._driver.warnings
        self._examiner = Examiner(given or problem, stop.tolerance)

    def estimate(self, point: np.ndarray) -> Result:
        """The measures of a point, once projected onto the domain, in floating point alone."""
        return self._driver.run(Trial(start=point))

    def measure(self, point: np.ndarray) -> Result:
        """The same, but `feasible` only with evidence from the rigorous check."""
        result = self.estimate(point)
        if not result.feasible:
            return result
        passed = passing_point(self.engine.problem, self._examiner, result.point)
        if isinstance(passed, Failure):
            return dataclasses.replace(
                result, status=Status.NOT_FOUND, message=passed.reason, stopped_by=None
            )
        return with_point(result, passed)

"""HiGHS, as a baseline for linear problems."""

import dataclasses
from time import perf_counter
from typing import Annotated, Literal

import numpy as np
import scipy.sparse

from feas.certificate import HighsVerdict
from feas.constraints.linear import system_of
from feas.engine.assembly import refusal
from feas.engine.trial import Trial
from feas.errors import InputError
from feas.methods.baselines.highs_session import Frame, Program, Session
from feas.methods.shared.base import Solver
from feas.methods.shared.stopping_test import StoppingTest
from feas.problem import Problem
from feas.result import Result, Status
from feas.spec.fields import Positive, one_of
from feas.stop import Stop

Algorithm = Literal["choose", "simplex", "ipm"]

_SCALED_DEMAND = 1e4  # large beside the tolerance of HiGHS, and small beside its rounding


class Highs(Solver):
    """The linear programming solver HiGHS, with a zero objective.

    Its points are held to `stop.tolerance` like any other. Its `infeasible` is its own
    floating-point verdict, without a certificate. `feasibility_tolerance` is HiGHS's own.
    """

    type = "highs"
    source = "Huangfu and Hall (2018)"
    conditions = "linear rows and a box domain"

    algorithm: Annotated[Algorithm, one_of(Algorithm)] = "choose"
    feasibility_tolerance: Positive | None = None

    def prepare(self, problem: Problem, stop: Stop, threads: int) -> "HighsRunner":
        return HighsRunner(self, problem, stop)


class HighsRunner:
    def __init__(self, solver: Highs, problem: Problem, stop: Stop) -> None:
        if problem.domain.box_bounds() is None:
            raise InputError("'highs' takes a box domain; use 'auto'", ("problem", "domain"))
        self._systems = []
        for place, constraint in enumerate(problem.constraints):
            if not (system := system_of(constraint, problem.dimension)):
                raise refusal(problem, place, solver.type, "it is not a set of linear rows")
            self._systems.append(system)
        self._solver, self._problem, self._stop = solver, problem, stop
        self._checker = StoppingTest(problem, stop, solver.type)
        self.warnings = self._checker.warnings

    def _program(self) -> Program:
        systems, dim = self._systems, self._problem.dimension
        pieces = [scipy.sparse.csr_array(system.matrix, dtype=float) for system in systems]
        return Program(
            scipy.sparse.vstack(pieces, "csr") if pieces[1:] else pieces[0],
            np.concatenate([system.lower for system in systems]),
            np.concatenate([system.upper for system in systems]),
            *self._problem.domain.enclosure(dim),
        )

    def _solve(self, program: Program, trial: Trial, began: float) -> Result:
        limit, limit_key, seconds = self._stop.limits(1)
        tolerance = self._solver.feasibility_tolerance or min(1e-7, self._stop.tolerance)
        frame = Frame.plain(program)
        if not program.has_sizes_within(1e-12, 1e15):
            frame = Frame.balanced(program).about(frame.origin, program, _SCALED_DEMAND)
        elif program.demand() >= 1e20:
            frame = frame.about(frame.origin, program, _SCALED_DEMAND)
        session = Session(
            frame.of(program), lambda: trial.pause((perf_counter() - began) / seconds)
        )
        status = session.run(
            seconds - (perf_counter() - began),
            solver=self._solver.algorithm,
            primal_feasibility_tolerance=max(tolerance, 1e-10),
            simplex_iteration_limit=min(limit, 2**31 - 1),
            ipm_iteration_limit=min(limit, 2**31 - 1),
        )
        point = session.point()
        result = self._checker.measure(frame.origin if point is None else frame.point(point))
        if result.status is Status.NOT_FOUND:
            said = f"HiGHS says: {session.message}"
            stopped_by = {"kTimeLimit": "max_seconds", "kIterationLimit": limit_key}.get(status)
            result = dataclasses.replace(result, message=said, stopped_by=stopped_by)
            if status == "kInfeasible" and not session.is_whole:
                said += ", but it left out entries that are too small for it; use 'auto'"
                result = dataclasses.replace(result, message=said)
            elif status == "kInfeasible" and self._stop.seeks_proof:
                result = dataclasses.replace(
                    result, status=Status.INFEASIBLE, certificate=HighsVerdict().to_json()
                )
        return dataclasses.replace(result, iterations=session.iterations)

    def run(self, trial: Trial) -> Result:
        began, program = perf_counter(), self._program()
        result = self._solve(program.without_far_bounds(), trial, began)
        if result.status is Status.NOT_FOUND and not result.stopped_by and program.has_far_bounds():
            result = self._solve(program, trial, began)
        return dataclasses.replace(result, seconds=perf_counter() - began)

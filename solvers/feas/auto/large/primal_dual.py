"""The solver `primal_dual`. It stands on this floor since its rays need the repairs of `auto`."""

import math
from time import perf_counter

import numpy as np

from feas.auto.large.first_order import PrimalDualStage
from feas.auto.proofs import Prover, prove_by_zero_rows
from feas.auto.search import Ended, Search, Setting
from feas.engine.assembly import refusal
from feas.engine.trial import Trial
from feas.errors import InputError
from feas.methods.primal_dual.splitting import splits
from feas.methods.shared.base import Solver
from feas.native.blas import one_blas_thread
from feas.problem import Problem
from feas.result import Result
from feas.stop import Stop


class PrimalDual(Solver):
    """Restarted, reflected Halpern PDHG, which needs only products with A and projections.

    For x in a box and A x in a set C, one step T is x' = P(x - D Aᵀ E u), and u' = v - P_C(v) for
    v = u + A (2 x' - x), with diagonal step sizes D and E. Step k after a restart at z₀ takes
    z = (x, u) to (k + 1) / (k + 2) (2 T z - z) + z₀ / (k + 2). It takes linear rows, and
    any set with a projection, behind a `map` or not. Where there is no solution, E u tends to a
    ray, which may become a certificate. It is slow if A is ill conditioned, as for a discretized
    differential equation. `reset_multipliers` is not in the paper: a restart then sets u to 0 where
    that lowers ‖T z - z‖, which is far quicker on some problems, such as networks.
    """

    type = "primal_dual"
    source = "Lu and Yang (2024), with the scaling of Applegate et al. (2021)"
    conditions = "closed convex sets; the rate is linear for linear rows"

    reset_multipliers: bool = False

    def prepare(self, problem: Problem, stop: Stop, threads: int) -> "_Runner":
        if stop.watches_residual:
            raise InputError(f"'{self.type}' has no rule for noisy data; use 'auto'", ("stop",))
        for place, constraint in enumerate(problem.constraints):
            if not splits(constraint):
                advice = (
                    "it has no exact projection; use 'auto', or a subgradient method like 'ssp'"
                )
                raise refusal(problem, place, self.type, advice)
        return _Runner(
            Setting(problem, stop, threads=threads, solver=self.type), self.reset_multipliers
        )


class _Runner:
    def __init__(self, setting: Setting, resets: bool) -> None:
        self._resets = resets
        self._setting, self.warnings = setting, setting.checker.warnings

    def run(self, trial: Trial) -> Result:
        search = Search(self._setting, trial, perf_counter())
        try:
            with np.errstate(all="ignore"), one_blas_thread():
                search.move_to(search.x)
                prove_by_zero_rows(search, prover := Prover(search))
                stage = PrimalDualStage(search, prover, self._resets)
                stage.take_turn(math.inf)
        except Ended as ended:
            return ended.result
        search.note = stage.failure
        return search.giving_up(None).result

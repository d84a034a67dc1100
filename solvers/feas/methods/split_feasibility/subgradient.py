"""The split methods of Nimana and Petrot, for zero-convex functions."""

import numpy as np

from feas.cuts.cut import SUBGRADIENT
from feas.engine.assembly import Engine
from feas.engine.state import Scheme, Step
from feas.errors import InputError
from feas.methods.shared.base import Resilient
from feas.methods.shared.step_sizes import gradient_step
from feas.methods.shared.terms import PositiveTerms
from feas.methods.split_feasibility.sides import (
    Side,
    Split,
    follow_alpha_and_beta,
    in_stages,
    unit_factors,
)
from feas.operators.combined import NORM_MARGIN

_ZERO_CONVEX = "zero-convex functions with bounded 0-subgradients"


class SplitCutter(Split):
    """x <- T(x + γ Aᵀ(S(Ax) - Ax)), for the 0-subgradient projections T of C and S of Q."""

    type = "split_cutter"
    source = "Nimana and Petrot, (4.5)"
    conditions = f"{_ZERO_CONVEX}; gamma in (0, 2 / ‖A‖²)"
    mode = SUBGRADIENT

    def scheme(self, engine: Engine) -> Scheme:
        return self._forward_backward(engine, unit_factors(), unit_factors(), one_set=False)


class SplitSubgradient(Split):
    """y = x + γ β Aᵀ(S(Ax) - Ax), then x <- y + α (T(y) - y), with 0-subgradient projections.

    Several sets on a side are averaged with equal weights (Remark 4.4).
    """

    type = "split_subgradient"
    source = "Nimana and Petrot, Algorithm 3.2"
    conditions = f"{_ZERO_CONVEX}; alpha in (0, 2); beta in (0, 1); gamma in (0, 2 / ‖A‖²)"
    mode = SUBGRADIENT

    alpha: PositiveTerms = 1.0
    beta: PositiveTerms = 0.9

    def scheme(self, engine: Engine) -> Scheme:
        factors = follow_alpha_and_beta(engine, self.alpha, self.beta)
        return self._forward_backward(engine, *factors, one_set=False)


class AlternatingSubgradient(Resilient):
    """`split_subgradient` with A = I, for two constraints: f is the first and g the second."""

    type = "alternating_subgradient"
    source = "Nimana and Petrot, Corollary 4.1"
    conditions = f"{_ZERO_CONVEX}; alpha in (0, 2); beta in (0, 1); gamma in (0, 2)"

    alpha: PositiveTerms = 1.0
    beta: PositiveTerms = 0.9
    gamma: PositiveTerms = 1.9

    def scheme(self, engine: Engine) -> Scheme:
        if engine.pool.rows != 2:
            raise InputError("this method takes two constraints; join several with 'max'")
        to_first, to_second = follow_alpha_and_beta(engine, self.alpha, self.beta)
        gradient_step(engine, self.gamma, NORM_MARGIN, "gamma", (to_second, "first"))
        first, second = (Side(np.array([row]), None, np.ones(1), 1) for row in range(2))
        stages = [([(second, 1.0)], to_second), ([(first, 1.0)], to_first)]
        return in_stages(engine, stages, Step(relaxation=1.0))

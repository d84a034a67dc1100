"""Gradient steps on the proximity function of a multiple-sets split problem."""

import math
from typing import Any

import numpy as np

from feas.cuts.cut import SUBGRADIENT, Cut
from feas.engine.assembly import Engine
from feas.engine.state import Run, Scheme, Step
from feas.errors import InputError
from feas.methods.shared.base import warn_outside
from feas.methods.shared.sequences import follow
from feas.methods.shared.step_sizes import gradient_step
from feas.methods.shared.terms import PositiveTerms, Terms
from feas.methods.split_feasibility.sides import SURVEY, Split, in_stages, sides_of, unit_factors
from feas.native import Struct, kernel
from feas.spec.fields import ONE, PositiveVector, require_length, spread


class MSFP(Split):
    """x <- P_Ω(x + γ (Σ α_i (P_Ci(x) - x) + Σ β_j A_jᵀ(P_Qj(A_j x) - A_j x))).

    These are projected gradient steps on the proximity function (5.2), which the result reports.
    `weights` has the α_i or β_j of each constraint as listed; by default they are equal and sum to
    1. The default γ is 1.9 / L. If the sets have no common point, it finds a least violating one.
    """

    type = "msfp"
    source = f"{SURVEY}, Algorithm 5.2"
    conditions = "closed convex sets; gamma in (0, 2 / L), with L = Σ α_i + Σ β_j ‖A_j‖²"

    weights: PositiveVector | None = None

    def _gradient_scheme(self, engine: Engine, step: Step, **options: Any) -> Scheme:
        sides = sides_of(engine)
        given = ONE / sum(side.sets for side in sides) if self.weights is None else self.weights
        require_length(given, len(sides), "weights", "constraints")
        weighted = list(zip(sides, spread(given, len(sides)), strict=True))
        lipschitz = sum(weight * side.sets * side.squared_norm() for side, weight in weighted)
        factors = unit_factors()
        gradient_step(engine, self.gamma, lipschitz, "gamma", (factors, "first"))
        engine.proximity_weights = np.concatenate(
            [weight * side.row_weights for side, weight in weighted]
        )
        return in_stages(engine, [(weighted, factors)], step, **options)

    def scheme(self, engine: Engine) -> Scheme:
        return self._gradient_scheme(engine, Step(relaxation=1.0))


class SubgradientMSFP(MSFP):
    """`msfp` with each set replaced by its subgradient cut, (5.6) or (5.7)."""

    type = "subgradient_msfp"
    source = f"{SURVEY}, Algorithm 5.3"
    conditions = "convex functions; gamma in (0, 2 / L), with L = Σ α_i + Σ β_j ‖A_j‖²"
    mode = SUBGRADIENT


class Inflation(Struct):
    distance: float


@kernel
def _to_superset(inflation: Inflation, run: Run, index: int, value: float, cut: Cut) -> float:
    """The coefficient of the step onto the set widened by the inflation."""
    return max(0.0, value - inflation.distance * math.sqrt(cut.norm2)) / cut.norm2


class PerturbedMSFP(MSFP):
    """x <- (1 - ε) x + ε N_k(x), where N_k is the step of `msfp` on supersets that shrink.

    At iteration k each set, or each row of a `linear`, is widened by the distance `inflation`: a
    formula in k that tends to 0. The domain is kept as it is.
    """

    type = "perturbed_msfp"
    source = f"{SURVEY}, Algorithm 5.5"
    conditions = "as for msfp; epsilon in (0, 1) with Σ ε (1 - ε) = ∞; a summable inflation"

    epsilon: PositiveTerms = 0.9
    inflation: Terms = "1/(k+1)^2"

    def scheme(self, engine: Engine) -> Scheme:
        inflation = Inflation()
        step = Step(relaxation=1.0, rule=_to_superset, rule_data=inflation)
        scheme = self._gradient_scheme(engine, step, previous=np.zeros(engine.dim))
        assert scheme.data is not None
        shares = follow(engine, self.epsilon, "epsilon", (scheme.data, "averaging"))
        if shares.leading.max() > 1:
            raise InputError("epsilon is out of range; give numbers in (0, 1]", ("epsilon",))
        if shares.most >= 1:
            warn_outside(engine, "epsilon is not below 1")
        elif shares.is_summable() or shares.is_summable(distance_from=1):
            warn_outside(engine, "Σ ε (1 - ε) is finite")
        if not follow(engine, self.inflation, "inflation", (inflation, "distance")).is_summable():
            warn_outside(engine, "the inflation is not summable")
        return scheme

"""Split problems: x in some sets C_i, and Ax in some sets Q_j.

A constraint with a `map` is a set Q_j. So is a `linear` constraint, as the box of its bounds under
its matrix. Every other constraint is a set C_i.
"""

import dataclasses
import math
from typing import Any, ClassVar

import numpy as np

from feas.constraints.base import Constraint
from feas.constraints.linear import Linear, system_of
from feas.constraints.mapping import is_matrix_free
from feas.controls.blocks import cycle_of
from feas.engine.assembly import Engine
from feas.engine.cut import PROJECTION, SUBGRADIENT, Cut, is_void
from feas.engine.pool import Packed, Space, evaluate
from feas.engine.state import Run, Scheme, Step, euclidean_move, fail, fault_in
from feas.errors import InputError
from feas.fields import ONE, Fraction, Positive, PositiveVector, require_length, spread
from feas.matrices import squared_norm_bound, take_rows
from feas.methods.base import Resilient, warn_outside
from feas.methods.scaled import gradient_step
from feas.methods.schemes import simultaneous
from feas.methods.sequences import Sequence, Terms, pack_sequence, timed
from feas.native import Address, Struct, invoke, kernel
from feas.native.vectors import copy

_SURVEY = "Censor and Segal (2007)"
_ZERO_CONVEX = "zero-convex functions with bounded 0-subgradients"


def _is_box_image(constraint: Constraint) -> bool:
    return isinstance(constraint, Linear) and not is_matrix_free(constraint.map)


@dataclasses.dataclass(frozen=True)
class _Side:
    """One constraint of a split problem."""

    rows: np.ndarray
    operator: Any  # None for a set C_i
    gauge: np.ndarray  # turns each row's projection in x into the step Aᵀ(P(Ax) - Ax)
    sets: int


def _sides(engine: Engine) -> list[_Side]:
    sides = []
    for place, constraint in enumerate(engine.problem.constraints):
        rows, operator = np.arange(*engine.pool.firsts[place : place + 2]), constraint.map
        if _is_box_image(constraint) and (system := system_of(constraint, engine.dim)):
            sides.append(_Side(rows, system.matrix, system.norms2, 1))
            continue
        if (
            operator is not None
            and constraint.coordinates is not None
            and not is_matrix_free(operator)
        ):
            operator = take_rows(operator, constraint.coordinates)
        sides.append(_Side(rows, operator, np.ones(len(rows)), len(rows)))
    return sides


def _in_stages(
    engine: Engine, stages: list[list[tuple[_Side, float]]], step: Step, **options: Any
) -> Scheme:
    """An iteration takes each stage's weighted sum of steps in turn."""
    stages = [stage for stage in stages if stage]
    blocks = [np.concatenate([side.rows for side, _ in stage]) for stage in stages]
    weights = np.concatenate([weight * side.gauge for stage in stages for side, weight in stage])
    options |= {"weights": weights, "weights_by_visit": True}
    return simultaneous(engine, cycle_of(engine, blocks), step, len(blocks), **options)


class _Split(Resilient):
    mode: ClassVar[int] = PROJECTION

    gamma: Positive | None = None

    def cut_mode(self) -> int:
        return self.mode

    def pack_constraint(self, constraint: Constraint, space: Space) -> Packed:
        if self.mode == PROJECTION and not constraint.own_exactness():
            raise InputError("it has no exact projection; use 'relaxed_cq' or 'subgradient_msfp'")
        if constraint.map is None or _is_box_image(constraint):
            return constraint.pack(space)
        return constraint.lift(constraint.pack_own(constraint.inner_space(space)), space, True)

    def _forward_backward(self, engine: Engine, alpha: float, beta: float, one_set: bool) -> Scheme:
        """Step towards the sets Q through Aᵀ, and then towards the sets C."""
        sides = _sides(engine)
        near = [side for side in sides if side.operator is None]
        far = [side for side in sides if side.operator is not None]
        near_sets, far_sets = (sum(side.sets for side in each) for each in (near, far))
        if not far:
            raise InputError(
                "no constraint has a 'map' or is 'linear', so nothing is split; use 'ssp'"
            )
        if one_set and near_sets > 1:
            raise InputError("this method takes one set C besides the domain; use 'msfp'")
        if one_set:  # several sets Q are one product set under the stacked maps
            bound = squared_norm_bound([side.operator for side in far for _ in range(side.sets)])
        else:
            bound, beta = max(squared_norm_bound([side.operator]) for side in far), beta / far_sets
        gamma = gradient_step(engine, self.gamma, bound, "gamma")
        engine.proximity_weights = np.concatenate([side.gauge for side in sides])
        stages = [
            [(side, gamma * beta) for side in far],
            [(side, alpha / near_sets) for side in near if alpha],
        ]
        return _in_stages(engine, stages, Step(relaxation=1.0))


class CQ(_Split):
    """x <- P_C(x + γ Aᵀ(P_Q(Ax) - Ax)), by default with γ = 1.9 / ‖A‖².

    C is the domain, or the one constraint that is neither `linear` nor has a `map`. A map may be a
    SciPy LinearOperator. Slow if A is ill conditioned.
    """

    type = "cq"
    source = f"{_SURVEY}, (5.1)"
    conditions = "closed convex sets; gamma in (0, 2 / ‖A‖²)"

    def scheme(self, engine: Engine) -> Scheme:
        return self._forward_backward(engine, 1.0, 1.0, one_set=True)


class Anchored(Struct):
    cut: Cut
    index: int
    advance: Address
    scheme: Address


@kernel
def _advance_anchored(data: Anchored, run: Run, count: int) -> None:
    """Take C's cut at x, step towards Q, and project onto that cut."""
    cut, x = data.cut, run.x
    for _ in range(count):
        value = evaluate(run.pool, data.index, x, cut)
        run.evaluations += 1
        if not value <= 0.0 and fault_in(value, cut):
            fail(run, fault_in(value, cut), data.index)
            return
        copy(cut.spare, x, run.dim)
        invoke(data.advance, data.scheme, run, 1)
        if run.status:
            return
        if value > 0.0 and not is_void(cut):
            for k in range(cut.size):
                j = cut.indices[k] if cut.is_sparse else k
                value += cut.scale * cut.normal[k] * (x[j] - cut.spare[j])
            euclidean_move(run, cut, max(value, 0.0) / cut.norm2)


class RelaxedCQ(CQ):
    """`cq` with each set replaced by its subgradient cut: C's at x, and Q's at Ax.

    A set that is satisfied there is replaced by the whole space.
    """

    type = "relaxed_cq"
    source = f"{_SURVEY}, Section 5.1"
    conditions = "convex functions; gamma in (0, 2 / ‖A‖²)"
    mode = SUBGRADIENT

    def scheme(self, engine: Engine) -> Scheme:
        scheme = self._forward_backward(engine, 0.0, 1.0, one_set=True)
        near = [side.rows[0] for side in _sides(engine) if side.operator is None]
        if not near:
            return scheme
        data = Anchored(
            cut=engine.new_cut(), index=int(near[0]), advance=scheme.advance, scheme=scheme.data
        )
        return dataclasses.replace(scheme, advance=_advance_anchored, data=data)


class SplitCutter(_Split):
    """x <- T(x + γ Aᵀ(S(Ax) - Ax)), for the 0-subgradient projections T of C and S of Q."""

    type = "split_cutter"
    source = "Nimana and Petrot, (4.5)"
    conditions = f"{_ZERO_CONVEX}; gamma in (0, 2 / ‖A‖²)"
    mode = SUBGRADIENT

    def scheme(self, engine: Engine) -> Scheme:
        return self._forward_backward(engine, 1.0, 1.0, one_set=False)


def _check_3_4(engine: Engine, alpha: float, beta: float) -> None:
    if alpha >= 2 or beta >= 1:
        warn_outside(engine, "alpha is not below 2, or beta not below 1")


class SplitSubgradient(_Split):
    """y = x + γ β Aᵀ(S(Ax) - Ax), then x <- y + α (T(y) - y), with 0-subgradient projections.

    Several sets on a side are averaged with equal weights (Remark 4.4).
    """

    type = "split_subgradient"
    source = "Nimana and Petrot, Algorithm 3.2"
    conditions = f"{_ZERO_CONVEX}; alpha in (0, 2); beta in (0, 1); gamma in (0, 2 / ‖A‖²)"
    mode = SUBGRADIENT

    alpha: Positive = 1.0
    beta: Positive = 0.9

    def scheme(self, engine: Engine) -> Scheme:
        _check_3_4(engine, self.alpha, self.beta)
        return self._forward_backward(engine, self.alpha, self.beta, one_set=False)


class AlternatingSubgradient(Resilient):
    """`split_subgradient` with A = I, for two constraints: f is the first and g the second."""

    type = "alternating_subgradient"
    source = "Nimana and Petrot, Corollary 4.1"
    conditions = f"{_ZERO_CONVEX}; alpha in (0, 2); beta in (0, 1); gamma in (0, 2)"

    alpha: Positive = 1.0
    beta: Positive = 0.9
    gamma: Positive = 1.9

    def scheme(self, engine: Engine) -> Scheme:
        if engine.pool.rows != 2:
            raise InputError("this method takes two constraints; join several with 'max'")
        _check_3_4(engine, self.alpha, self.beta)
        gamma = gradient_step(engine, self.gamma, 1.01, "gamma")
        first, second = (_Side(np.array([row]), None, np.ones(1), 1) for row in range(2))
        stages = [[(second, gamma * self.beta)], [(first, self.alpha)]]
        return _in_stages(engine, stages, Step(relaxation=1.0))


class MSFP(_Split):
    """Projected gradient steps on the proximity function (5.2), which the result reports.

    `weights` has the α_i or β_j of each constraint as listed; by default they are equal and sum to
    1. The default γ is 1.9 / L. If the sets have no common point, it finds a least violating one.
    """

    type = "msfp"
    source = f"{_SURVEY}, Algorithm 5.2"
    conditions = "closed convex sets; gamma in (0, 2 / L), with L = Σ α_i + Σ β_j ‖A_j‖²"

    weights: PositiveVector | None = None

    def _gradient_scheme(self, engine: Engine, step: Step, **options: Any) -> Scheme:
        sides = _sides(engine)
        given = ONE / sum(side.sets for side in sides) if self.weights is None else self.weights
        require_length(given, len(sides), "weights", "constraints")
        weighted = list(zip(sides, spread(given, len(sides)), strict=True))
        lipschitz = sum(
            weight
            * side.sets
            * (1.01 if side.operator is None else squared_norm_bound([side.operator]))
            for side, weight in weighted
        )
        gamma = gradient_step(engine, self.gamma, lipschitz, "gamma")
        engine.proximity_weights = np.concatenate(
            [weight * side.gauge for side, weight in weighted]
        )
        return _in_stages(
            engine, [[(side, gamma * weight) for side, weight in weighted]], step, **options
        )

    def scheme(self, engine: Engine) -> Scheme:
        return self._gradient_scheme(engine, Step(relaxation=1.0))


class SubgradientMSFP(MSFP):
    """`msfp` with each set replaced by its subgradient cut, (5.6) or (5.7)."""

    type = "subgradient_msfp"
    source = f"{_SURVEY}, Algorithm 5.3"
    conditions = "convex functions; gamma in (0, 2 / L), with L = Σ α_i + Σ β_j ‖A_j‖²"
    mode = SUBGRADIENT


@kernel
def _to_superset(inflation: Sequence, run: Run, index: int, value: float, cut: Cut) -> float:
    return max(0.0, value - inflation.current * math.sqrt(cut.norm2)) / cut.norm2


class PerturbedMSFP(MSFP):
    """x <- (1 - ε) x + ε N_k(x), where N_k is the step of `msfp` on supersets that shrink.

    At iteration k each set, or each row of a `linear`, is widened by the distance `inflation`: a
    formula in k that tends to 0. The domain is kept as it is.
    """

    type = "perturbed_msfp"
    source = f"{_SURVEY}, Algorithm 5.5"
    conditions = "as for msfp; epsilon in (0, 1); a summable inflation"

    epsilon: Fraction = 0.9
    inflation: Terms = "1/(k+1)^2"

    def scheme(self, engine: Engine) -> Scheme:
        if self.epsilon == 1:
            warn_outside(engine, "epsilon is not below 1")
        inflation = pack_sequence(self.inflation, "inflation")
        step = Step(relaxation=1.0, rule=_to_superset, rule_data=inflation)
        scheme = self._gradient_scheme(
            engine, step, averaging=self.epsilon, previous=np.zeros(engine.dim)
        )
        return timed(engine, scheme, [inflation], corrections=False)

"""Split problems: x in some sets C_i, and Ax in some sets Q_j.

A constraint with a `map` is a set Q_j. So is a `linear` constraint, as the box of its bounds under
its matrix. Every other constraint is a set C_i.
"""

import dataclasses
from typing import Any, ClassVar

import numpy as np

from feas.constraints.base import Constraint
from feas.constraints.linear import system_of
from feas.cuts.cut import PROJECTION
from feas.cuts.pool import Packed, Space
from feas.engine.assembly import Engine
from feas.engine.controls.blocks import cycle_of
from feas.engine.simultaneous import Factors
from feas.engine.state import Scheme, Step
from feas.errors import InputError
from feas.methods.shared.base import Resilient
from feas.methods.shared.schemes import simultaneous
from feas.methods.shared.sequences import follow_within
from feas.methods.shared.step_sizes import gradient_step
from feas.methods.shared.terms import PositiveTerms
from feas.operators.base import Operator
from feas.operators.combined import NORM_MARGIN, squared_norm_bound, stacked
from feas.operators.stored import StoredMatrix

SURVEY = "Censor and Segal (2007)"


def _is_box_image(constraint: Constraint) -> bool:
    rows = constraint.as_rows()
    return rows is not None and rows.is_box_image()


@dataclasses.dataclass(frozen=True)
class Side:
    """One constraint of a split problem."""

    rows: np.ndarray
    operator: Operator | None  # None for a set C_i
    row_weights: np.ndarray  # They turn the rows' projections in x into the step Aᵀ(P(Ax) - Ax).
    sets: int  # The rows of a `linear` constraint count as one set, a box.

    def squared_norm(self) -> float:
        """A bound on ‖A‖², where a set C_i has the identity as its map."""
        return NORM_MARGIN if self.operator is None else squared_norm_bound(self.operator)


def sides_of(engine: Engine) -> list[Side]:
    sides = []
    for place, constraint in enumerate(engine.problem.constraints):
        rows = np.arange(*engine.pool.firsts[place : place + 2])
        if products := engine.pool.parts[place].products:
            sides.append(Side(rows, products.operator, np.ones(1), 1))
        elif _is_box_image(constraint) and (system := system_of(constraint, engine.dim)):
            sides.append(Side(rows, StoredMatrix(system.matrix), system.norms2, 1))
        else:
            sides.append(Side(rows, constraint.image_map(), np.ones(len(rows)), len(rows)))
    return sides


Stage = tuple[list[tuple[Side, float]], Factors]
"""Some sides with their weights, and the size of their step."""


def in_stages(engine: Engine, stages: list[Stage], step: Step, **options: Any) -> Scheme:
    """An iteration takes each stage's weighted sum of steps in turn."""
    sums = [sides for sides, _ in stages if sides]
    blocks = [np.concatenate([side.rows for side, _ in sides]) for sides in sums]
    weights = np.concatenate(
        [weight * side.row_weights for sides in sums for side, weight in sides]
    )
    options |= {"weights": weights, "weights_by_visit": True}
    options |= {"stage_factors": [factors for sides, factors in stages if sides]}
    return simultaneous(engine, cycle_of(engine, blocks), step, len(blocks), **options)


def unit_factors() -> Factors:
    return Factors(first=1.0, second=1.0)


def follow_alpha_and_beta(engine: Engine, alpha: Any, beta: Any) -> tuple[Factors, Factors]:
    """The factors of the steps towards C and Q, under Condition 3.4 of Nimana and Petrot."""
    towards_c, towards_q = unit_factors(), unit_factors()
    follow_within(engine, alpha, "alpha", (towards_c, "second"), 2)
    follow_within(engine, beta, "beta", (towards_q, "second"), 1)
    return towards_c, towards_q


class Split(Resilient):
    mode: ClassVar[int] = PROJECTION

    gamma: PositiveTerms | None = None

    def cut_mode(self) -> int:
        return self.mode

    def pack_constraint(self, constraint: Constraint, space: Space) -> Packed:
        if self.mode == PROJECTION and not constraint.own_exactness():
            raise InputError("it has no exact projection; use 'relaxed_cq' or 'subgradient_msfp'")
        if constraint.map is None or _is_box_image(constraint):
            packed = constraint.pack(space)
            if packed.products:
                packed.products.image_metric = True
            return packed
        return constraint.lift(constraint.pack_own(constraint.inner_space(space)), space, True)

    def _forward_backward(
        self, engine: Engine, towards_c: Factors | None, towards_q: Factors, one_set: bool
    ) -> Scheme:
        """Step towards the sets Q through Aᵀ, and then, given their factors, towards the sets C."""
        sides = sides_of(engine)
        c_sides = [side for side in sides if side.operator is None]
        q_sides = [side for side in sides if side.operator is not None]
        c_count, q_count = (sum(side.sets for side in each) for each in (c_sides, q_sides))
        if not q_sides:
            raise InputError(
                "no constraint has a 'map' or is 'linear', so nothing is split; use 'ssp'"
            )
        if one_set and c_count > 1:
            raise InputError("this method takes one set C besides the domain; use 'msfp'")
        maps = [(side.operator, side.sets) for side in q_sides if side.operator]
        if one_set:  # several sets Q are one product set under the stacked maps
            bound = squared_norm_bound(stacked([each for each, sets in maps for _ in range(sets)]))
        else:
            bound = max(squared_norm_bound(each) for each, _ in maps)
        gradient_step(engine, self.gamma, bound, "gamma", (towards_q, "first"))
        engine.proximity_weights = np.concatenate([side.row_weights for side in sides])
        stages = [([(side, 1.0 if one_set else 1 / q_count) for side in q_sides], towards_q)]
        if towards_c is not None:
            stages.append(([(side, 1 / c_count) for side in c_sides], towards_c))
        return in_stages(engine, stages, Step(relaxation=1.0))

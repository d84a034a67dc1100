"""Level sets of objectives."""

import numpy as np

from feas.constraints import objectives
from feas.constraints.base import Constraint
from feas.constraints.objectives import LevelSet
from feas.constraints.user import Function
from feas.cuts.pool import Space
from feas.verification.functions import norm, shrunk_direction
from feas.verification.intervals import Interval, concatenate
from feas.verification.rules import (
    CutQuery,
    NoRule,
    ValidCut,
    own_point_caveats,
    own_proof_caveats,
    own_values,
    proof_caveats,
    valid_cut,
)
from feas.verification.sets.balls import l1_ball_cut


def _restated(level_set: LevelSet) -> Constraint | None:
    """As a constraint of another family, where it is one."""
    match objective := level_set.objective:
        case objectives.LinearObjective():
            return objective.at_most(level_set.level)
        case objectives.FunctionObjective(value=value):
            return Function(
                value=lambda y: value(y) - level_set.level,
                subgradient=objective.subgradient,
                convexity="convex" if objective.convex else None,
            )
    return level_set.expression


def _following(shape: tuple[int, int]) -> np.ndarray:
    """For each pixel, the next one along its line and across; the pixel itself at an edge."""
    lines, places = np.indices(shape)
    along = lines * shape[1] + np.minimum(places + 1, shape[1] - 1)
    across = np.minimum(lines + 1, shape[0] - 1) * shape[1] + places
    return np.stack([along.ravel(), across.ravel()], axis=1)


@own_values.register
def _value(level_set: LevelSet, y: Interval) -> Interval:
    match objective := level_set.objective:
        case objectives.SquaredNorm():
            value = (y - objective.center).square().sum()
        case objectives.L1Norm(pairs=True):
            value = norm((y - objective.center).reshape(-1, 2)).sum()
        case objectives.L1Norm():
            value = abs(y - objective.center).sum()
        case objectives.TotalVariation():
            value = norm(y[_following(objective.image_shape(len(y)))] - y[:, None]).sum()
        case _ if other := _restated(level_set):
            return own_values(other, y)
        case _:
            return own_values.dispatch(Constraint)(level_set, y)
    return value - level_set.level


def _variation_normal(shape: tuple[int, int], at: Interval) -> Interval:
    """Dᵀp, for a field p of vectors no longer than 1; then <Dᵀp, y> is at most the variation."""
    field = shrunk_direction(at.middle[_following(shape)] - at.middle[:, None]).reshape(*shape, 2)
    along, across = field[..., 0], field[..., 1]  # each is 0 at its far edge, which rolls round
    parts = (np.roll(along, 1, axis=1), -along, np.roll(across, 1, axis=0), -across)
    return concatenate([at.like(part.reshape(-1, 1)) for part in parts]).sum()


@valid_cut.register
def _cut(level_set: LevelSet, query: CutQuery) -> ValidCut:
    like, level = query.at.like, level_set.level
    match objective := level_set.objective:
        case objectives.SquaredNorm():
            v = like(query.at.middle - objective.center)  # ‖u‖² >= 2<v, u> - ‖v‖²
            return ValidCut(2 * v, (v * (v + 2 * like(objective.center))).sum() + level)
        case objectives.L1Norm(pairs=True):  # <n, u> <= max |n_j| Σ |u_j|, for pairs n_j and u_j
            normal = like(query.normal)
            reach = norm(normal.reshape(-1, 2)).max() * level
            return ValidCut(normal, (normal * objective.center).sum() + reach)
        case objectives.L1Norm():
            return l1_ball_cut(query, objective.center, level)
        case objectives.TotalVariation():
            shape = objective.image_shape(len(query.at))
            return ValidCut(_variation_normal(shape, query.at), like(level))
    if (other := _restated(level_set)) is None:
        raise NoRule
    return valid_cut(other, query)


@own_point_caveats.register
def _point_caveats(level_set: LevelSet) -> list[str]:
    return own_point_caveats(other) if (other := _restated(level_set)) else []


@own_proof_caveats.register
def _proof_caveats(level_set: LevelSet, space: Space) -> list[str]:
    return proof_caveats(other, space) if (other := _restated(level_set)) else []

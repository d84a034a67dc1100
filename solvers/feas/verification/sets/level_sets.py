"""Level sets of objectives. Each objective has rules of its own, to which the level set defers."""

from typing import Any

import numpy as np

from feas.constraints import objectives
from feas.constraints.base import Constraint
from feas.constraints.objectives import LevelSet
from feas.constraints.user import Function
from feas.cuts.pool import Space
from feas.formulas.batch.graph import FormulaRows
from feas.verification.conic.program import Form, Kind
from feas.verification.conic.terms import Terms
from feas.verification.conic.writing import write_ball
from feas.verification.functions import norm, shrunk_direction, sqrt
from feas.verification.intervals import Interval, concatenate
from feas.verification.operations.forms import formula_terms
from feas.verification.own_numbers import (
    Numbers,
    level_numbers,
)
from feas.verification.rules import (
    CutQuery,
    SetRules,
    ValidCut,
    own_values,
    point_caveats,
    proof_caveats,
    rules_of,
    valid_cut,
)


class LevelSetRules(SetRules[LevelSet]):
    def value(self, below: LevelSet, y: Interval) -> Interval:
        return rules_of(below.objective).value(below, y)

    def cut(self, below: LevelSet, query: CutQuery) -> ValidCut:
        return rules_of(below.objective).cut(below, query)

    def form(self, below: LevelSet, form: Form, y: Terms, space: Space) -> None:
        rules_of(below.objective).form(below, form, y, space)

    def formulas(self, below: LevelSet, dim: int) -> FormulaRows | None:
        return rules_of(below.objective).formulas(below, dim)

    def numbers(self, below: LevelSet, space: Space) -> Numbers:
        return rules_of(below.objective).numbers(below, space)

    def point_caveats(self, below: LevelSet) -> list[str]:
        return rules_of(below.objective).point_caveats(below)

    def proof_caveats(self, below: LevelSet, space: Space) -> list[str]:
        return rules_of(below.objective).proof_caveats(below, space)


class SquaredNormRules(SetRules, of=objectives.SquaredNorm):
    def value(self, below: Any, y: Interval) -> Interval:
        return (y - below.objective.center).square().sum() - below.level

    def cut(self, below: Any, query: CutQuery) -> ValidCut:
        """‖u‖² >= 2<v, u> - ‖v‖², for any v."""
        like, center = query.at.like, below.objective.center
        v = like(query.at.middle - center)
        return ValidCut(2 * v, (v * (v + 2 * like(center))).sum() + below.level)

    def form(self, below: Any, form: Form, y: Terms, space: Space) -> None:
        if below.level < 0:
            form.nonnegative(below.level)
        else:
            write_ball(form, y - below.objective.center, float(sqrt(Interval(below.level)).upper))

    def numbers(self, below: Any, space: Space) -> Numbers:
        return level_numbers(below.level, below.objective.center**2)


class L1NormRules(SetRules, of=objectives.L1Norm):
    def value(self, below: Any, y: Interval) -> Interval:
        offset = y - below.objective.center
        moduli = norm(offset.reshape(-1, 2)) if below.objective.pairs else abs(offset)
        return moduli.sum() - below.level

    def cut(self, below: Any, query: CutQuery) -> ValidCut:
        """<n, u> <= max |n_j| Σ |u_j|, whether n_j and u_j are numbers or pairs."""
        normal = query.at.like(query.normal)
        moduli = norm(normal.reshape(-1, 2)) if below.objective.pairs else abs(normal)
        reach = moduli.max() * below.level
        return ValidCut(normal, (normal * below.objective.center).sum() + reach)

    def form(self, below: Any, form: Form, y: Terms, space: Space) -> None:
        offset = y - below.objective.center
        if below.objective.pairs:
            real = np.arange(0, len(offset), 2)
            moduli = form.auxiliaries(len(real))
            form.each(Kind.SECOND_ORDER, moduli, offset[real], offset[real + 1])
        else:
            moduli = form.magnitudes(offset)
        form.nonnegative(below.level - moduli.sum())

    def numbers(self, below: Any, space: Space) -> Numbers:
        return level_numbers(below.level, below.objective.center)


def _next_pixels(shape: tuple[int, int]) -> np.ndarray:
    """For each pixel, the next one along its line and across; the pixel itself at an edge."""
    lines, places = np.indices(shape)
    along = lines * shape[1] + np.minimum(places + 1, shape[1] - 1)
    across = np.minimum(lines + 1, shape[0] - 1) * shape[1] + places
    return np.stack([along.ravel(), across.ravel()], axis=1)


def _variation_normal(shape: tuple[int, int], at: Interval) -> Interval:
    """Dᵀp, for a field p of vectors no longer than 1; then <Dᵀp, y> is at most the variation."""
    field = shrunk_direction(at.middle[_next_pixels(shape)] - at.middle[:, None]).reshape(*shape, 2)
    along, across = field[..., 0], field[..., 1]  # each is 0 at its far edge, which rolls round
    parts = (np.roll(along, 1, axis=1), -along, np.roll(across, 1, axis=0), -across)
    return concatenate([at.like(part.reshape(-1, 1)) for part in parts]).sum()


class TotalVariationRules(SetRules, of=objectives.TotalVariation):
    def value(self, below: Any, y: Interval) -> Interval:
        neighbours = _next_pixels(below.objective.image_shape(len(y)))
        return norm(y[neighbours] - y[:, None]).sum() - below.level

    def cut(self, below: Any, query: CutQuery) -> ValidCut:
        shape = below.objective.image_shape(len(query.at))
        return ValidCut(_variation_normal(shape, query.at), query.at.like(below.level))

    def form(self, below: Any, form: Form, y: Terms, space: Space) -> None:
        along, across = _next_pixels(below.objective.image_shape(len(y))).T
        jumps = form.auxiliaries(len(y))
        form.each(Kind.SECOND_ORDER, jumps, y[across] - y, y[along] - y)
        form.nonnegative(below.level - jumps.sum())

    def numbers(self, below: Any, space: Space) -> Numbers:
        return level_numbers(below.level)


class _RestatedRules(SetRules):
    """The rules of a level set that is also a constraint of another family."""

    def restated(self, below: Any) -> Constraint:
        raise NotImplementedError

    def value(self, below: Any, y: Interval) -> Interval:
        return own_values(self.restated(below), y)

    def cut(self, below: Any, query: CutQuery) -> ValidCut:
        return valid_cut(self.restated(below), query)

    def numbers(self, below: Any, space: Space) -> Numbers:
        other = self.restated(below)
        return rules_of(other).numbers(other, space)

    def point_caveats(self, below: Any) -> list[str]:
        return point_caveats(self.restated(below))

    def proof_caveats(self, below: Any, space: Space) -> list[str]:
        return proof_caveats(self.restated(below), space)


class LinearObjectiveRules(_RestatedRules, of=objectives.LinearObjective):
    def restated(self, below: Any) -> Constraint:
        return below.objective.at_most(below.level)

    def form(self, below: Any, form: Form, y: Terms, space: Space) -> None:
        form.nonnegative(below.level - y.times(below.objective.weights).sum())


class FormulaObjectiveRules(_RestatedRules, of=objectives.FormulaObjective):
    def restated(self, below: Any) -> Constraint:
        return below.expression

    def form(self, below: Any, form: Form, y: Terms, space: Space) -> None:
        form.nonnegative(below.level - formula_terms(below.objective.expression, form, y, space))

    def formulas(self, below: Any, dim: int) -> FormulaRows | None:
        return rules_of(below.expression).formulas(below.expression, dim)


class FunctionObjectiveRules(_RestatedRules, of=objectives.FunctionObjective):
    def restated(self, below: Any) -> Constraint:
        objective = below.objective
        return Function(
            value=lambda y: objective.value(y) - below.level,
            subgradient=objective.subgradient,
            convexity="convex" if objective.convex else None,
        )

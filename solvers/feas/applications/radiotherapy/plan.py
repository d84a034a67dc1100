"""Goals as constraints on the intensities."""

import math
import operator
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from feas.applications.radiotherapy.anatomy import Anatomy
from feas.applications.radiotherapy.goals import Demand, Goal
from feas.constraints.base import Constraint
from feas.constraints.box import Box
from feas.constraints.linear import Linear
from feas.constraints.means import PowerMean
from feas.constraints.quantile import Quantile
from feas.constraints.tail_mean import TailMean
from feas.operators.matrices import take_rows
from feas.problem import Problem
from feas.readers.matrices import AnyMatrix


class VoxelRows(Linear):
    """Rows that are named by the user's own voxel numbers."""

    voxels: np.ndarray

    def row_name(self, row: int) -> str:
        return f"voxel {self.voxels[row]}"


def is_equation(constraint: Constraint) -> bool:
    """Whether a lower limit on some dose equals the upper one."""
    if rows := constraint.as_rows():
        _, lower, upper = rows.own_rows(rows.least_dimension())
        return bool(np.any(lower == upper))
    bounds = constraint.box_bounds()
    return bounds is not None and bool(np.any(bounds[0] == bounds[1]))


class Plan(Problem):
    """Goals allow no tolerance; but two equal limits leave rounding no room, and so keep it."""

    first_index: int = 0

    def strict_part(self) -> Problem | None:
        strict = [each for each in self.constraints if not is_equation(each)]
        return (
            Problem(constraints=strict, domain=self.domain, dim=self.dimension) if strict else None
        )

    def variable_name(self, column: int) -> str:
        return f"beamlet {column + self.first_index}"


class Part(NamedTuple):
    """A constraint, and what it stands for."""

    constraint: Constraint
    structure: str
    goals: list[Goal]


def _intervals(limits: list[tuple[Goal, Demand]]) -> Iterator[tuple[list[Goal], dict[str, Any]]]:
    """The tightest lower and upper limit: together, or apart if they cross."""
    lowers = [(goal, demand.dose) for goal, demand in limits if not goal.is_upper]
    uppers = [(goal, demand.dose) for goal, demand in limits if goal.is_upper]
    # Of equal limits the last is taken, and so names the constraint.
    sides = [
        tightest(reversed(side), key=operator.itemgetter(1))
        for tightest, side in ((max, lowers), (min, uppers))
        if side
    ]
    if not sides:
        return
    cross = sides[0][1] > sides[-1][1]
    for group in [[side] for side in sides] if cross else [sides]:
        bounds = {"lower": np.array(-math.inf), "upper": np.array(math.inf)}
        bounds |= {"upper" if goal.is_upper else "lower": np.array(dose) for goal, dose in group}
        yield [goal for goal, _ in group], bounds


def _nonlinear(demand: Demand, is_upper: bool, dose: AnyMatrix, name: str) -> Constraint:
    fields: Any = {"name": name, "map": dose, "upper" if is_upper else "lower": demand.dose}
    count = dose.shape[0]
    if demand.shape == "EUD":
        return PowerMean.model_construct(exponent=demand.parameter, **fields)
    if demand.shape == "tail":
        return TailMean.model_construct(share=demand.parameter / count, **fields)
    return Quantile.model_construct(share=(count - demand.parameter - 0.5) / count, **fields)


def parts_of(
    structure: str, goals: list[Goal], anatomy: Anatomy, by_keys: bool, as_rows: bool
) -> Iterator[Part]:
    """The dose matrix is checked already, so these are made without a check, and share its memory.

    Stored certificates name constraints by their places, so limits given `by_keys` keep theirs.
    """

    def named(chosen: list[Goal], word: str) -> str:
        written = f"({', '.join(map(str, chosen))})"
        return f"{structure} {word if by_keys else written}".strip()

    dose = take_rows(anatomy.matrix, anatomy.rows[structure])
    shapes: dict[str, list[tuple[Goal, Demand]]] = {"every": [], "mean": [], "other": []}
    for goal in goals:
        demand = goal.demand(dose.shape[0], anatomy.voxel_volume)
        spares_none = demand.shape == "all_but" and not demand.parameter and not by_keys
        if demand.shape != "nothing":
            shapes.get("every" if spares_none else demand.shape, shapes["other"]).append(
                (goal, demand)
            )
    for chosen, bounds in _intervals(shapes["every"]):
        bounds["name"] = named(chosen, "")
        constraint = (
            VoxelRows.model_construct(matrix=dose, voxels=anatomy.numbers(structure), **bounds)
            if as_rows
            else Box.model_construct(map=dose, **bounds)
        )
        yield Part(constraint, structure, chosen)
    for chosen, bounds in _intervals(shapes["mean"]):
        row = np.full((1, dose.shape[0]), 1 / dose.shape[0]) @ dose
        yield Part(Linear(name=named(chosen, "mean"), matrix=row, **bounds), structure, chosen)
    for goal, demand in shapes["other"]:
        name = named([goal], "EUD" if goal.kind == "EUD" else "dose-volume")
        yield Part(_nonlinear(demand, goal.is_upper, dose, name), structure, [goal])

"""What a conflict among a plan's constraints means to a planner."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from feas.applications.radiotherapy.anatomy import Anatomy
from feas.applications.radiotherapy.goals import Goal
from feas.applications.radiotherapy.plan import Part, VoxelRows

_VOXELS_NAMED = 8

Stated = tuple[str, Goal]  # with its structure


def _voxels_text(numbers: np.ndarray) -> str:
    more = f" and {len(numbers) - _VOXELS_NAMED:,} more" * (len(numbers) > _VOXELS_NAMED)
    return f"voxel{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_VOXELS_NAMED]))}{more}"


class _Clash(NamedTuple):
    """Two goals on some of the same voxels, of which one wants more dose than the other allows."""

    wanting: Stated
    sparing: Stated
    shared: np.ndarray
    is_hopeless: bool  # they share more voxels than the two can spare

    def overlap(self) -> str:
        (first, low), (second, high) = self.wanting, self.sparing
        verb = "are" if len(self.shared) > 1 else "is"
        return f"{_voxels_text(self.shared)} {verb} in both {first} ({low}) and {second} ({high})"


def _clashes(goals: Iterable[Stated], anatomy: Anatomy) -> Iterator[_Clash]:
    demands = {
        (name, goal): goal.demand(len(anatomy.rows[name]), anatomy.voxel_volume)
        for name, goal in goals
    }
    for low, high in itertools.permutations(demands, 2):
        wanted, allowed = demands[low], demands[high]
        if high[1].is_upper > low[1].is_upper and wanted.dose > allowed.dose:
            numbers = anatomy.numbers(low[0])
            shared = numbers[np.isin(numbers, anatomy.numbers(high[0]))]
            by_voxel = {wanted.shape, allowed.shape} <= {"every", "all_but"}
            if len(shared) and "nothing" not in (wanted.shape, allowed.shape):
                spared = wanted.parameter + allowed.parameter
                yield _Clash(low, high, shared, by_voxel and spared < len(shared))


def contradictions(goals: Iterable[Stated], anatomy: Anatomy) -> Iterator[str]:
    """Pairs of goals that counting alone refutes, which no convex proof need see."""
    for clash in filter(lambda each: each.is_hopeless, _clashes(goals, anatomy)):
        (name, low), (other, high) = clash.wanting, clash.sparing
        if name == other:
            yield f"{name}: no dose meets both {low} and {high}"
        else:
            yield f"an overlap leaves no plan: {clash.overlap()}"


def remarks(parts: list[Part], anatomy: Anatomy, members: list[tuple[int, int, int]]) -> list[str]:
    """`members` are (place, row, side), as `explain` has them."""
    involved = dict.fromkeys(
        (parts[place].structure, goal)
        for place, _, side in sorted(members)
        for goal in parts[place].goals
        if not side or goal.is_upper == (side > 0)
    )
    goals = "; ".join(f"{structure} {goal}" for structure, goal in involved)
    lines = [f"The goals in conflict: {goals}."] if goals else []
    for place, row, _ in members if len(members) == 1 else ():
        constraint, structure, _ = parts[place]
        if isinstance(constraint, VoxelRows) and not abs(constraint.matrix[row : row + 1]).sum():
            lines.append(f"No beamlet reaches voxel {constraint.voxels[row]} of {structure}.")
    for clash in _clashes(involved, anatomy):
        if clash.wanting[0] != clash.sparing[0]:
            role = "The cause is an overlap" if clash.is_hopeless else "An overlap may take part"
            lines.append(f"{role}: {clash.overlap()}. Give such voxels to one of the two.")
    return lines

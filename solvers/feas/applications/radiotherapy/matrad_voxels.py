"""The voxels of a matRad file's structures: on the dose grid, and without their overlaps."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from feas.applications.radiotherapy.cases import Choices, require_within
from feas.applications.radiotherapy.files.matrad import Influence, Structure


@dataclass(frozen=True, eq=False)
class Placed:
    """Each chosen structure's voxels, and the fields of `Anatomy` that tell what was lost."""

    voxels: dict[str, np.ndarray]
    empty: dict[str, str]
    outside: dict[str, tuple[int, int]]
    notes: list[str]


def _owned(
    name: str, voxels: Mapping[str, np.ndarray], structures: Mapping[str, Structure]
) -> np.ndarray:
    """As matRad has it: a voxel goes to the least Priority, and equal ones share it."""
    owned, rank = voxels[name], structures[name].priority
    for other, claimed in voxels.items():
        other_rank = structures[other].priority
        if rank is not None and other_rank is not None and other_rank < rank:
            owned = owned[~np.isin(owned, claimed)]
    return owned


def _on_dose_grid(
    dij: Influence, listed: dict[str, np.ndarray]
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray], str]:
    """The voxels on the dose grid, those of the CT that it does not reach, and a note."""
    dose, ct = dij.dose_grid, dij.ct_grid
    whole = (ct.size, "the CT grid") if ct else (dij.matrix.shape[0], "the dose matrix")
    for name, voxels in listed.items():
        require_within(name, voxels, *whole)
    if not (dose and ct) or dose.matches(ct):
        size = dose or f"{dij.matrix.shape[0]:,} voxels"
        same = "as the CT" if ct else "taken to be that of the CT"
        none = {name: voxels[:0] for name, voxels in listed.items()}
        return listed, none, f"grid: {size}, {same}; voxels count from 1"
    return (
        {name: ct.resampled(voxels, dose) for name, voxels in listed.items()},
        {name: ct.beyond(voxels, dose) for name, voxels in listed.items()},
        f"grid: structures were moved from the CT's {ct} to the dose's {dose}, by the nearest "
        "voxel; voxel numbers are those of the dose grid, from 1",
    )


def _why_empty(listed: np.ndarray, on_grid: np.ndarray, beyond: np.ndarray) -> str:
    if not len(listed):
        return "has no voxels"
    if len(on_grid):
        return "lies wholly in structures that come first by Priority (see 'overlap: keep')"
    if len(beyond):
        return "lies outside the dose grid"
    return "is too small to hold a voxel of the dose grid"


def placed(structures: Mapping[str, Structure], dij: Influence, choices: Choices) -> Placed:
    """A structure claims its voxels if it is chosen or, as in matRad, has an objective in cst."""
    chosen, by_priority = choices.structures, choices.by_priority
    claimants = (name for name, each in structures.items() if each.objectives and by_priority)
    listed = {name: structures[name].voxels for name in (*chosen, *claimants)}
    whole, beyond, grid_note = _on_dose_grid(dij, listed)
    owned, lost = (
        {name: _owned(name, each, structures) if by_priority else each[name] for name in chosen}
        for each in (whole, beyond)
    )
    losses = [
        f"{name} gives up {len(whole[name]) - len(voxels):,} of {len(whole[name]):,} voxels"
        for name, voxels in owned.items()
        if len(voxels) < len(whole[name])
    ]
    overlaps = f"by Priority, {', '.join(losses) or 'which changes no structure'}"
    return Placed(
        owned,
        empty={
            name: _why_empty(listed[name], whole[name], beyond[name])
            for name in chosen
            if not len(owned[name])
        },
        outside={name: (len(each), len(listed[name])) for name, each in lost.items() if len(each)},
        notes=[grid_note, f"overlaps: {overlaps if by_priority else 'kept in every structure'}"],
    )

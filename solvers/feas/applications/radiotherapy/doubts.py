"""What is assumed in taking a treatment case, where that could change the verdict."""

from collections.abc import Iterator, Mapping

from feas.applications.radiotherapy.anatomy import Anatomy
from feas.applications.radiotherapy.goals import Goal
from feas.doubt import Doubt

Goals = Mapping[str, list[Goal]]


def _only_tightens(goal: Goal) -> bool:
    """Whether more voxels can only make it harder to meet. They could bring a mean down."""
    return goal.kind in ("min", "max") or (goal.in_cc and goal.is_upper)


def outside_grid(anatomy: Anatomy, goals: Goals) -> Iterator[Doubt]:
    for name, (count, total) in anatomy.outside.items():
        if name in goals:
            text = (
                f"{100 * count / total:.3g}% of {name} ({count:,} of {total:,} CT voxels) lies "
                "outside the dose grid and has no known dose, so its goals are held on the rest "
                "alone; widen the grid, or accept that with 'outside_grid: ignore'"
            )
            yield Doubt(text, "feasible" if all(map(_only_tightens, goals[name])) else None)


def guessed_volume(anatomy: Anatomy, goals: Goals) -> Iterator[Doubt]:
    in_cc = any(goal.in_cc for listed in goals.values() for goal in listed)
    if in_cc and anatomy.grid and anatomy.grid.is_unit_guessed:
        yield Doubt(
            f"the voxel sizes have no unit, so a voxel is taken to be {anatomy.voxel_volume:.4g} "
            "cc; give 'voxel_volume'"
        )


def namesakes(names: list[str], goals: Goals) -> Iterator[Doubt]:
    """The reader tells apart the rows of cst that share a name."""
    for name in names:
        first, has_row, _ = name.rpartition(" (row ")
        if has_row and first in goals and name not in goals:
            yield Doubt(
                f"several structures are called {first}, and the goals are held on the first; "
                f"add '{name}' to the 'prescription', or rename one in cst"
            )


def of_files_goals(anatomy: Anatomy, asked: Goals, left_out: list[str]) -> Iterator[Doubt]:
    """A goal that is left out cannot have caused a conflict."""
    emptied = [f"{name}: all, as it {why}" for name, why in anatomy.empty.items() if name in asked]
    if left_out or emptied:
        text = f"left out of the file's goals: {'; '.join(left_out + emptied)}"
        yield Doubt(f"{text}; a 'prescription' replaces them", "feasible")
    taken = (goal for name, goals in asked.items() if name not in anatomy.empty for goal in goals)
    if all(goal.is_upper for goal in taken):
        yield Doubt("none of the file's goals asks for any dose; give a 'prescription'", "feasible")

"""The convex problem on which a proof about nonconvex sets may rest."""

from feas.constraints.base import Constraint
from feas.problem import Problem


def _cover(constraint: Constraint, problem: Problem, label: str) -> Constraint | None:
    cover = constraint.convex_cover(constraint.inner_space(problem.space).dim)
    return cover and cover.replace(
        name=f"a convex set around {label}", map=constraint.map, coordinates=constraint.coordinates
    )


def covered(problem: Problem) -> Problem | None:
    """The convex constraints, and a convex set around each other one that has such a set.

    None if no constraint has.
    """
    doubtful, constraints, has_cover = set(problem.without_valid_cuts()), [], False
    for place, constraint in enumerate(problem.constraints):
        if place not in doubtful:
            constraints.append(constraint.model_copy(update={"name": problem.label(place)}))
        elif cover := _cover(constraint, problem, problem.label(place)):
            constraints.append(cover)
            has_cover = True
    return problem.replace(constraints=constraints, dim=problem.dimension) if has_cover else None

"""`explain`: an irreducible conflict in the user's names, and the least loosening that ends it."""

import contextlib
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from feas.auto.conflicts.amounts import (
    best_of,
    common_loosening,
    find_single_loosenings,
    reported,
    smallest,
)
from feas.auto.conflicts.members import BOUND, WHOLE, Key
from feas.auto.conflicts.reduction import OutOfTime, Reduction
from feas.doubt import caveats_for
from feas.engine.trial import Trial
from feas.model import PROBLEMS, Model
from feas.problem import Problem
from feas.result import Status
from feas.stop import Stop


@dataclass(frozen=True)
class Member:
    """A row's or a variable's bound, or a constraint that is not linear.

    `constraint` is its place in the problem, and `row` its row there; a variable's bound has its
    `variable`, counted from 0, in their place. `relation` is "<=" or ">=" for whatever has a
    `bound`. Loosening this member alone by `loosening`, in its own units, ends the conflict.
    """

    name: str
    constraint: int | None
    row: int | None
    variable: int | None
    relation: str | None
    bound: float | None
    loosening: float | None


@dataclass(frozen=True)
class Explanation:
    """Why a problem is infeasible. Any other `status` has only a `message` and `caveats`.

    The members of `conflict` are proved to have no common point; `problem` states them alone. If
    it is `irreducible`, any one of them less has a point. `least` has the smallest loosening, and
    `least_is_enough` says whether the whole problem then has a point; of members that tie, one that
    is enough is preferred. The whole has a point if every constraint is loosened by
    `common_loosening`, with the domain as it is. `caveats` says what any of this assumes.
    """

    status: Status
    message: str
    conflict: list[Member] = field(default_factory=list)
    irreducible: bool = False
    least: Member | None = None
    least_is_enough: bool | None = None
    common_loosening: float | None = None
    remarks: list[str] = field(default_factory=list)
    problem: Problem | None = None
    caveats: list[str] = field(default_factory=list)


def _members(reduction: Reduction) -> dict[Key, Member]:
    parts, lines, members = reduction.parts, reduction.members, {}
    for line, limit in zip(lines, parts.limits(lines).tolist(), strict=True):
        place, row, side = key = tuple(line.tolist())
        members[key] = Member(
            name=parts.name(line),
            constraint=place if place >= 0 else None,
            row=row if place >= 0 and row != WHOLE else None,
            variable=row if place == BOUND else None,
            relation={1: "<=", -1: ">="}.get(side),
            bound=limit if side else None,
            loosening=reported(reduction.amounts[key]) if key in reduction.amounts else None,
        )
    return members


def explain(
    problem: Model | Mapping[str, Any],
    stop: Stop | Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
    trial: int = 0,
    cancel: threading.Event | None = None,
) -> Explanation:
    """Find a conflict from which no member can be dropped, and the least loosening that ends it.

    Of `stop`, the tolerance holds for every point, and `max_seconds` for the whole search. If that
    runs out, the conflict so far is returned. A set `cancel` raises `Cancelled`. Doubts about
    the input are in `caveats`, and are not warned of.
    """
    model = PROBLEMS.resolve(problem)
    whole = model.build(seed, trial)
    reduction = Reduction(whole, Stop.model_validate(stop or {}), Trial(seed, trial, cancel=cancel))
    doubts = model.doubts_with(whole)
    result = reduction.begin(doubts)
    if result.status is not Status.INFEASIBLE:
        said = "the problem is feasible, so there is no conflict" if result.feasible else ""
        message = said or f"no conflict was proved: {result.message}"
        return Explanation(result.status, message, caveats=result.caveats)
    cause = "time ran out; raise stop.max_seconds"
    with contextlib.suppress(OutOfTime):
        reduction.drop_groups()
        reduction.reduce()
        cause = "without some of its members, the rest were not decided"
        cause = "its many variable bounds were all kept" if reduction.keeps_bounds else cause
        find_single_loosenings(reduction)
    least, is_enough = best_of(reduction, tied) if (tied := smallest(reduction)) else (None, None)
    common, remarks = common_loosening(reduction, result.max_violation)
    if reduction.is_late and reduction.is_irreducible:
        remarks.append(
            "time ran out, so loosenings may be missing or too large; raise stop.max_seconds"
        )
    conflict = _members(reduction)
    caveats = [*reduction.caveats, *caveats_for(Status.INFEASIBLE, doubts)]
    if reduction.is_irreducible or least or common:  # each says that something has a point
        caveats += caveats_for(Status.FEASIBLE, doubts)
    own = [
        (place, max(row, 0), side) for place, row, side in reduction.members.tolist() if place >= 0
    ]
    count = f"{len(conflict):,} member{'s' * (len(conflict) > 1)}"
    return Explanation(
        Status.INFEASIBLE,
        f"a conflict of {count}, none of which can be dropped"
        if reduction.is_irreducible
        else f"a conflict of {count}, which may not be minimal: {cause}",
        list(conflict.values()),
        reduction.is_irreducible,
        conflict[least] if least else None,
        is_enough,
        common,
        [*model.remarks_on_conflict(whole, own), *remarks],
        reduction.parts.problem_of(reduction.members),
        list(dict.fromkeys(caveats)),
    )

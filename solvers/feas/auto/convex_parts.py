"""Proofs for a nonconvex problem, by `auto` on a convex one that contains it."""

import contextlib
import dataclasses
from collections.abc import Callable

import numpy as np

from feas.auto.search import Search
from feas.certificate import ConvexSides, Cover
from feas.methods.shared.base import SOLVERS
from feas.problem import Problem
from feas.stop import Stop
from feas.verification.claims import Refuted
from feas.verification.convex_sides import convex_sides
from feas.verification.covers import covered
from feas.verification.evidence import proof_of

_PROOF_ROUNDS = 5000  # A proof must leave time for the search for a point.


def _prove_by(
    search: Search,
    stage: str,
    relaxed: Callable[[Problem], Problem | None],
    kind: type[Cover | ConvexSides],
) -> np.ndarray | None:
    """Returns a point of the convex problem, if it has one."""
    setting = search.setting
    if not setting.stop.seeks_proof or not (convex := relaxed(setting.original)):
        return None
    search.begin(stage)
    seconds = search.seconds_for(0.5)
    stop = Stop(tolerance=setting.stop.tolerance, max_iterations=_PROOF_ROUNDS, max_seconds=seconds)
    trial = dataclasses.replace(search.trial, history=False, progress=None)
    result = SOLVERS.resolve("auto").prepare(convex, stop, 1).run(trial)
    search.evaluations += result.evaluations
    if inner := proof_of(result, convex):
        conflict = list(dict.fromkeys(inner.json["conflict"]))
        with contextlib.suppress(Refuted):
            raise search.proving(setting.proved(kind(inner.certificate, conflict)))
    return result.point if result.feasible else None


def prove_by_covers(search: Search) -> None:
    _prove_by(search, "convex covers", covered, Cover)


def solve_convex_sides(search: Search) -> None:
    """Their point solves a model that is convex throughout, and is a good start for any other."""
    if (point := _prove_by(search, "convex sides", convex_sides, ConvexSides)) is not None:
        search.move_to(point)

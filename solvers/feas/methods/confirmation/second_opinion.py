"""Proofs that have no certificate to check: a proof by progress, and the word of HiGHS.

Each is about the sets as its solver saw them. Where those may differ from the written ones, as
after a factorization, a product with a `map` or a formula that cancels, the claim is reported only
if `auto` proves it too, with a certificate that the verifier accepts.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse

from feas.constraints.ball import Ball
from feas.constraints.base import Constraint
from feas.constraints.box import Box
from feas.constraints.linear import RowConstraint, system_of
from feas.constraints.user import Cutter, Function
from feas.constraints.voronoi import Voronoi
from feas.engine.assembly import pack_problem
from feas.engine.trial import Trial
from feas.methods.shared.base import SOLVERS
from feas.problem import Problem
from feas.result import Status
from feas.stop import DEFAULT_SECONDS, Stop

# Each step is docked for the rounding of a distance of up to some hundred times the domain's reach.
_FAR = 50.0
_NEAR = 1e-3  # of the reach; a site nearer to its center gives a value that cancels
_SAFE_SQUARES = (1e-200, 1e200)  # a row's squared norm and its reciprocal keep all their digits
# HiGHS drops entries of 1e-9 or less, also those that its presolve makes, and loses far bounds.
_HIGHS_ENTRIES, _HIGHS_BOUND = (1e-6, 1e6), 1e12
# A gap that progress has shown is wide, and takes `auto` few rounds once its first, cheap sweeps
# are over. The smaller the problem, the more of those it makes.
_ROUNDS, _WORK_OF_SWEEPS = 5000, 1e7
_SHARE_OF_TOLERANCE = 1e-3  # so that `auto` does not end at a point that merely comes near


def _has_faithful_steps(constraint: Constraint, dim: int, reach: float) -> bool:
    """Whether its cuts are off by no more than each step is docked for."""
    if constraint.map is not None or constraint.holder:
        return False
    if system := system_of(constraint, dim):
        squares = system.norms2[system.norms2 > 0]
        return bool(((_SAFE_SQUARES[0] < squares) & (squares < _SAFE_SQUARES[1])).all())
    if type(constraint) is Ball:
        return bool(np.linalg.norm(constraint.center) + constraint.radius <= _FAR * reach)
    if type(constraint) is Voronoi:
        lengths = np.linalg.norm(constraint.sites - constraint.center, axis=1)
        farthest = np.linalg.norm(constraint.center) + lengths.max()
        return bool(_NEAR * reach <= lengths.min() and farthest <= _FAR * reach)
    # The user's operator or function is the only statement of its set, as a caveat says.
    return isinstance(constraint, Box | RowConstraint | Function | Cutter)


def _are_ordinary_bounds(*sides: Any) -> bool:
    return not any(((np.abs(side) > _HIGHS_BOUND) & np.isfinite(side)).any() for side in sides)


def _reaches_highs_whole(constraint: Constraint, dim: int) -> bool:
    if constraint.map is not None or not (system := system_of(constraint, dim)):
        return False
    sizes = np.abs(scipy.sparse.csr_array(system.matrix).data)
    is_ordinary = (sizes == 0) | ((_HIGHS_ENTRIES[0] <= sizes) & (sizes <= _HIGHS_ENTRIES[1]))
    return bool(is_ordinary.all()) and _are_ordinary_bounds(system.lower, system.upper)


def _suspect(problem: Problem, kind: str) -> str | None:
    """The name of something that the solver may have seen otherwise than it was written."""
    dim, space = problem.dimension, problem.space
    if kind == "highs":
        if not _are_ordinary_bounds(space.lower, space.upper):
            return "the domain"
        faithful = [_reaches_highs_whole(each, dim) for each in problem.constraints]
    else:
        reach = float(np.hypot.reduce(np.maximum(np.abs(space.lower), np.abs(space.upper))))
        faithful = [_has_faithful_steps(each, dim, reach) for each in problem.constraints]
    return None if all(faithful) else problem.label(faithful.index(False))


def objection(problem: Problem, proof: Mapping[str, Any], stop: Stop, trial: Trial) -> str | None:
    """Why the proof cannot be reported, or None if it can. The answer is that of every trial."""
    if (kind := proof.get("kind")) not in ("progress", "highs"):
        return None
    if (suspect := _suspect(problem, kind)) is None:
        return None
    limits = Stop(
        tolerance=stop.tolerance * _SHARE_OF_TOLERANCE,
        max_iterations=_ROUNDS + int(_WORK_OF_SWEEPS / pack_problem(problem, "auto").work),
        max_seconds=stop.max_seconds or DEFAULT_SECONDS,
    )
    auto = SOLVERS.resolve(SOLVERS.default).prepare(problem, limits, 1)
    status = auto.run(Trial(cancel=trial.cancel)).status
    if status is Status.INFEASIBLE:
        return None
    claim = "HiGHS says: Infeasible" if kind == "highs" else "the steps cycle"
    declared = (k for k, each in enumerate(problem.constraints) if each.holder)
    place = next(declared, None) if kind == "progress" else None
    cause = f"rounding in {suspect}" if place is None else f"the `holder` of {problem.label(place)}"
    if status is Status.FEASIBLE:
        return f"{claim}, but 'auto' finds a point, so {cause} may be the cause; use 'auto'"
    return (
        f"{claim}, but no check confirms it, and {cause} may be the cause; "
        "move the origin nearer or rescale, or try 'auto'"
    )

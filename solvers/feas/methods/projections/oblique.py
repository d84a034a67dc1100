"""Component averaging for nonlinear sets, by seminorm-induced oblique projections."""

import dataclasses

import numpy as np

from feas.constraints.base import Constraint
from feas.constraints.linear import system_of
from feas.cuts.cut import PROJECTION, SUBGRADIENT, Cut, add_cut, is_void, set_dense
from feas.cuts.pool import Block, Packed, Space, new_block
from feas.engine.assembly import Engine, pack_problem
from feas.engine.controls.blocks import All
from feas.engine.state import Scheme
from feas.methods.shared.base import Resilient
from feas.methods.shared.relaxation import Relaxed
from feas.methods.shared.schemes import simultaneous
from feas.native import Floats, Struct, invoke, kernel, shift
from feas.native.vectors import copy, dot, squared_distance
from feas.operators.matrices import column_sums, reciprocal, row_sums
from feas.problem import Problem
from feas.stop import Stop

_MOST_ROUNDS = 100_000  # A safeguard; the rounds of a projection end when only rounding is left.
_USUAL_ROUNDS = 50  # A guess, used only to estimate the work of a sweep.


class Seminorm(Struct):
    inner: Block
    diagonal: Floats
    largest: float
    dim: int


@kernel
def oblique_cut(seminorm: Seminorm, row: int, x: Floats, cut: Cut) -> float:
    """A cut whose step is G(z - x), where z minimizes ‖z - x‖_G over the set.

    z comes from projected gradient steps, which contract by 1 - min G / max G each.
    """
    inner, dim, diagonal, buffer = seminorm.inner, seminorm.dim, seminorm.diagonal, cut.buffer
    value = invoke(inner.evaluate, inner.data, row, x, cut)
    if not value > 0.0 or cut.mode < SUBGRADIENT:
        return value
    z, before, cut.buffer = buffer, shift(buffer, dim), shift(buffer, 2 * dim)
    copy(z, x, dim)
    last_change = 1e300
    for _ in range(_MOST_ROUNDS):
        copy(before, z, dim)
        for j in range(dim):
            z[j] -= diagonal[j] / seminorm.largest * (z[j] - x[j])
        outside = invoke(inner.evaluate, inner.data, row, z, cut)
        if outside > 0.0 and not is_void(cut):
            add_cut(z, -outside / cut.norm2, cut)
        change = squared_distance(z, before, dim)
        if not 0.0 < change < last_change:  # Only rounding is left.
            break
        last_change = change
    cut.buffer = buffer
    for j in range(dim):
        before[j] = x[j] - z[j]
        z[j] = diagonal[j] * before[j]
    depth = dot(z, before, dim)
    scale = value / depth if depth > 0.0 else 0.0
    set_dense(cut, z, dim, scale, value * scale if depth > 0.0 else np.inf)
    return value


def _sharing(problem: Problem) -> np.ndarray:
    """The number s_j of sets that depend on each coordinate j."""
    counts = np.zeros(problem.dimension)
    for constraint in problem.constraints:
        if system := system_of(constraint, problem.dimension):
            counts += column_sums(system.matrix, 0)
        else:
            counts[_support(constraint)] += constraint.row_count()
    return counts


def _support(constraint: Constraint) -> np.ndarray | slice:
    """With a `map`, the `coordinates` are those of the image, and all of x may count."""
    if constraint.coordinates is None or constraint.map is not None:
        return slice(None)
    return constraint.coordinates


class Oblique(Relaxed, Resilient):
    """x <- x + λ Σ G_i (P_i(x) - x), with P_i the projection in the seminorm of G_i.

    G_i is 1 / s_j on the `coordinates` of set i and 0 elsewhere, so each set is a cylinder along
    the null space of its G_i. On linear rows this is `cav`. Every set must project exactly.
    """

    type = "oblique"
    source = "Censor and Segal (2007), Section 4.1 and (4.5)"
    conditions = "closed convex sets, each directionally affine for its G_i; relaxation in (0, 2)"

    def cut_mode(self) -> int:
        return PROJECTION

    def new_engine(self, problem: Problem, stop: Stop, threads: int) -> Engine:
        sharing = _sharing(problem)

        def pack(constraint: Constraint, space: Space) -> Packed:
            plain = self.pack_constraint(constraint, space)
            if system_of(constraint, space.dim):
                return plain
            diagonal = 1 / sharing[_support(constraint)]
            inner, dim = constraint.pack_own(constraint.inner_space(space)), len(diagonal)
            data = Seminorm(
                inner=new_block(inner), diagonal=diagonal, largest=diagonal.max(), dim=dim
            )
            scratch, work = inner.scratch + 2 * dim, _USUAL_ROUNDS * inner.work
            own = dataclasses.replace(
                inner, evaluate=oblique_cut, data=data, scratch=scratch, work=work
            )
            return constraint.lift(own, space)

        engine = Engine(
            problem, pack_problem(problem, self.type, pack), PROJECTION, stop.tolerance, threads
        )
        engine.moves_freely = True  # the oblique cuts are computed to rounding, not exactly
        return engine

    def scheme(self, engine: Engine) -> Scheme:
        sharing, weights = _sharing(engine.problem), []
        for constraint in engine.problem.constraints:
            system = system_of(constraint, engine.dim)
            weights.append(
                system.norms2 * reciprocal(row_sums(system.matrix, 2, sharing)) if system else 1.0
            )
        options = {"weights": engine.pool.per_row(weights), "weights_by_visit": True}
        return simultaneous(engine, All().visits(engine), self.relaxed_step(engine), 1, **options)

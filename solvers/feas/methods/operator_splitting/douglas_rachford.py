"""The Douglas-Rachford method and its cyclic form, which share one loop over pairs of sets.

They reflect z in place. The loop of `reflections` computes 2 P z - z instead, since its methods
need P z itself; that rounds differently, and takes more passes over z.
"""

import numpy as np

from feas.constraints.domains import project
from feas.engine.assembly import Engine
from feas.engine.state import Run, Scheme
from feas.methods.operator_splitting.projectors import OnEverySet, project_onto, set_count
from feas.methods.shared.base import warn_outside
from feas.native import Address, Floats, Struct, inline, invoke, kernel
from feas.native.vectors import copy
from feas.spec.fields import Positive


class Pairs(Struct):
    """Each set is paired with the next, and the last with the first."""

    z: Floats
    before: Floats
    project: Address
    relaxation: float
    sets: int
    opening: int  # The first pair begins with this set, and x is the projection of z onto it.
    cycle: int  # After this many pairs, the first comes again.
    per_iteration: int
    place: int  # Of the next pair, within the cycle.


@inline
def _reflect_twice(pairs: Pairs, run: Run, first: int, second: int) -> None:
    """z <- z + λ (R_second R_first z - z) / 2."""
    z, before = pairs.z, pairs.before
    copy(before, z, run.dim)
    invoke(pairs.project, run, first, z, 2.0)
    invoke(pairs.project, run, second, z, 2.0)
    for j in range(run.dim):
        z[j] = before[j] + 0.5 * pairs.relaxation * (z[j] - before[j])


@inline
def _cast_shadow(pairs: Pairs, run: Run) -> None:
    """Set x from z. This counts as no evaluation, or the count would depend on the pauses."""
    copy(run.x, pairs.z, run.dim)
    evaluations = run.evaluations
    invoke(pairs.project, run, pairs.opening, run.x, 1.0)
    project(run.domain, run.x)
    run.evaluations = evaluations


@kernel
def _advance_pairs(pairs: Pairs, run: Run, count: int) -> None:
    if run.iterations == 0:
        copy(pairs.z, run.x, run.dim)
        pairs.place = 0
    for _ in range(count):
        for _ in range(pairs.per_iteration):
            first = pairs.opening + pairs.place
            first = first if first < pairs.sets else first - pairs.sets
            _reflect_twice(pairs, run, first, first + 1 if first + 1 < pairs.sets else 0)
            if run.status:
                return
            pairs.place = pairs.place + 1 if pairs.place + 1 < pairs.cycle else 0
        run.iterations += 1
    _cast_shadow(pairs, run)


def _over_pairs(
    engine: Engine, relaxation: float, opening: int, cycle: int, per_iteration: int
) -> Scheme:
    z, before = np.zeros(engine.dim), np.zeros(engine.dim)
    pairs = Pairs(z=z, before=before, project=project_onto, relaxation=relaxation)
    pairs.assign(sets=set_count(engine), opening=opening, cycle=cycle, per_iteration=per_iteration)
    sweep = cycle // per_iteration
    return Scheme(_advance_pairs, pairs, sweep, sweep)


class DouglasRachford(OnEverySet):
    """z <- z + λ (R_B R_A z - z) / 2, with reflections R, and x = P_A z.

    A is the domain, or else the last set. With more than two sets, each is paired with the one
    before it in turn (Borwein and Tam 2014). Good for a few sets; each step costs the dimension.
    """

    type = "douglas_rachford"
    source = "Lions and Mercier (1979)"
    conditions = "closed convex sets with a common point; relaxation in (0, 2)"

    relaxation: Positive = 1.0

    def scheme(self, engine: Engine) -> Scheme:
        if self.relaxation >= 2:
            warn_outside(engine, "the relaxation is not below 2")
        sets = set_count(engine)
        cycle = 1 if sets == 2 else sets  # Two sets keep their order.
        return _over_pairs(engine, self.relaxation, opening=sets - 1, cycle=cycle, per_iteration=1)


class CyclicDouglasRachford(OnEverySet):
    """z <- T_m1 ... T_23 T_12 z, where T_ij = (I + R_j R_i) / 2, and x = P_1 z.

    An iteration is a whole cycle, with the domain as the last set. It needs no product space and
    stays bounded where the sets do not meet, but like alternating projections it can be trapped
    by nonconvex sets.
    """

    type = "cyclic_douglas_rachford"
    source = "Borwein and Tam (2014)"
    conditions = "closed convex sets with a common point"

    def scheme(self, engine: Engine) -> Scheme:
        sets = set_count(engine)
        return _over_pairs(engine, relaxation=1.0, opening=0, cycle=sets, per_iteration=sets)

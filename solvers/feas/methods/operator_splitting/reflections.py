"""The one iteration behind RRR, RAAR, hybrid input-output and AAMR."""

import functools
import math
from typing import ClassVar

import numpy as np

from feas.constraints.base import Constraint
from feas.constraints.domains import project
from feas.cuts.cut import PROJECTION
from feas.cuts.pool import Packed, Space
from feas.engine.assembly import Engine
from feas.engine.state import BAD_VALUE, Run, Scheme, fail
from feas.methods.operator_splitting.two_sets import TwoSets, require_projection, two_sets_of
from feas.methods.operator_splitting.update import Update
from feas.methods.shared.base import Method
from feas.native import Floats, Struct, inline, invoke, is_null, kernel
from feas.native.vectors import add_multiple, copy, squared_distance


class Reflections(Struct):
    sets: TwoSets
    update: Update
    z: Floats
    p: Floats
    q: Floats
    start: Floats
    anchor: Floats  # The first z, which only a method that seeks the nearest point keeps.


@inline
def _project_first(data: Reflections, run: Run) -> None:
    copy(data.p, data.z, data.sets.size)
    if math.isnan(invoke(data.sets.project_first, data.sets.first, run, data.p)):
        fail(run, BAD_VALUE, 0)


@kernel
def _advance_reflections(data: Reflections, run: Run, count: int) -> None:
    sets, update, z, p, q, size = data.sets, data.update, data.z, data.p, data.q, data.sets.size
    anchored = not is_null(data.anchor)
    if run.iterations == 0:
        if sets.spread:
            invoke(sets.spread, sets.first, data.start, z)
        else:
            copy(z, data.start, size)
        if anchored:
            copy(data.anchor, z, size)
        _project_first(data, run)
    for _ in range(count):
        for j in range(size):
            q[j] = update.reach * p[j] + update.recoil * z[j]
        if anchored:
            add_multiple(q, 1.0 - update.reach - update.recoil, data.anchor, size)
        invoke(sets.project_second, sets.second, run, q)
        if run.status:
            return
        if anchored:
            run.unsettled = not math.sqrt(squared_distance(p, q, size)) <= run.tolerance
        for j in range(size):
            z[j] += update.pull * (p[j] - z[j]) + update.step * (q[j] - p[j])
        _project_first(data, run)
        run.iterations += 1
    copy(run.x, p if is_null(sets.shadow) else sets.shadow, run.dim)
    project(run.domain, run.x)


@functools.singledispatch
def special_reflections(
    first: Constraint, engine: Engine, update: Update, magnitudes_first: bool
) -> Scheme | None:
    """A faster scheme for the whole problem, or None to use the general one.

    An application offers one by registering it for the family of the first constraint.
    """
    return None


class Reflecting(Method):
    """A method on two sets that tests and returns the shadow p = P_A z of its iterate z."""

    seeks_nearest: ClassVar[bool] = False
    magnitudes_first: ClassVar[bool] = False  # Whether A is the magnitudes in phase retrieval.

    def update(self, engine: Engine) -> Update:
        raise NotImplementedError

    def cut_mode(self) -> int:
        return PROJECTION

    def pack_constraint(self, constraint: Constraint, space: Space) -> Packed:
        require_projection(constraint, through_maps=not self.seeks_nearest)
        return constraint.pack(space)

    def scheme(self, engine: Engine) -> Scheme:
        update, nearest = self.update(engine), self.seeks_nearest
        if not nearest:
            first = engine.problem.constraints[0]
            if scheme := special_reflections(first, engine, update, self.magnitudes_first):
                return scheme
        sets = two_sets_of(engine, keeps_distances=nearest)
        z, p, q = np.zeros((3, sets.size))
        data = Reflections(sets=sets, update=update, z=z, p=p, q=q, start=engine.x)
        if nearest:
            data.assign(start=engine.anchor, anchor=np.zeros(sets.size))
            engine.run.unsettled = True
            engine.resettable(engine.run)
        return Scheme(_advance_reflections, data, 1, 1)

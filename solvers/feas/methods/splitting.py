"""Dykstra's and the Douglas-Rachford method, which treat the domain as one more set.

Both iterate on a point z of their own, and x is the projection of z onto the domain.
"""

import numpy as np

from feas.constraints.linear import system_of
from feas.domains import is_whole_space, project
from feas.engine.assembly import Engine
from feas.engine.cut import GRADIENT, PROJECTION, Cut, add_cut, is_void
from feas.engine.pool import evaluate
from feas.engine.state import Run, Scheme, fail, fault_in
from feas.fields import Positive
from feas.limits import require_memory
from feas.methods.base import Method, warn_outside
from feas.native import Address, Floats, Integers, Struct, inline, invoke, kernel, shift
from feas.native.vectors import add_multiple, copy, squared_distance, subtract


class Splitting(Struct):
    z: Floats
    before: Floats
    sets: int  # the constraints, and then the domain unless it is the whole space
    project: Address
    relaxation: float
    anchor: Floats
    is_row: Integers
    increments: Floats
    places: Integers  # of each set's increment, which is one number for a linear row
    row_cut: Cut
    change: float


@kernel
def _project_onto(run: Run, index: int, z: Floats, relaxation: float) -> None:
    """z <- z + relaxation (P(z) - z)."""
    cut = run.cut
    if index == run.pool.rows:
        copy(cut.spare, z, run.dim)
        project(run.domain, cut.spare)
        for j in range(run.dim):
            z[j] = cut.spare[j] + (1.0 - relaxation) * (z[j] - cut.spare[j])
        return
    value = evaluate(run.pool, index, z, cut)
    run.evaluations += 1
    if value <= 0.0:
        return
    fault = fault_in(value, cut)
    if fault:
        fail(run, fault, index)
    elif not is_void(cut):
        add_cut(z, -relaxation * value / cut.norm2, cut)


@inline
def _row_step(data: Splitting, run: Run, index: int) -> None:
    """Dykstra's step for a row, whose increment is a multiple of the row (Hildreth's method)."""
    cut, place = data.row_cut, data.places[index]
    evaluate(run.pool, index, data.z, cut)
    if is_void(cut):
        return
    add_cut(data.z, data.increments[place] * cut.scale, cut)
    multiple = max(0.0, evaluate(run.pool, index, data.z, cut)) / cut.norm2
    add_cut(data.z, -multiple, cut)
    run.evaluations += 2
    data.change += (multiple * cut.scale - data.increments[place]) ** 2 * cut.norm2
    data.increments[place] = multiple * cut.scale


@kernel
def _advance_dykstra(data: Splitting, run: Run, count: int) -> None:
    z, dim = data.z, run.dim
    if run.iterations == 0:
        copy(z, data.anchor, dim)
    for _ in range(count):
        index = run.iterations % data.sets
        data.change = data.change if index else 0.0
        if data.is_row[index]:
            _row_step(data, run, index)
        else:
            increment = shift(data.increments, data.places[index])
            add_multiple(z, 1.0, increment, dim)
            copy(data.before, z, dim)
            invoke(data.project, run, index, z, 1.0)
            subtract(data.before, data.before, z, dim)
            data.change += squared_distance(data.before, increment, dim)
            copy(increment, data.before, dim)
        if run.status:
            return
        run.iterations += 1
    run.unsettled = run.iterations % data.sets != 0 or not data.change <= run.tolerance**2
    copy(run.x, z, dim)
    project(run.domain, run.x)


@kernel
def _advance_douglas_rachford(data: Splitting, run: Run, count: int) -> None:
    z, dim, last = data.z, run.dim, data.sets - 1
    if run.iterations == 0:
        copy(z, run.x, dim)
    for _ in range(count):
        second = 0 if data.sets == 2 else run.iterations % data.sets
        copy(data.before, z, dim)
        invoke(data.project, run, second - 1 if second else last, z, 2.0)
        invoke(data.project, run, second, z, 2.0)
        if run.status:
            return
        for j in range(dim):
            z[j] = data.before[j] + 0.5 * data.relaxation * (z[j] - data.before[j])
        run.iterations += 1
    copy(run.x, z, dim)
    evaluations = run.evaluations  # the shadow's are not counted, since pauses would change them
    invoke(data.project, run, last, run.x, 1.0)
    project(run.domain, run.x)
    run.evaluations = evaluations


class _Splitting(Method):
    def cut_mode(self) -> int:
        return PROJECTION

    def _data(self, engine: Engine) -> Splitting:
        sets = engine.pool.rows + (not is_whole_space(engine.problem.domain))
        data = Splitting(z=np.zeros(engine.dim), before=np.zeros(engine.dim), sets=sets)
        data.assign(project=_project_onto)
        return data


class Dykstra(_Splitting):
    """Cyclic projections with a correction for each set: the feasible point nearest the start.

    It goes on past feasible iterates until a sweep changes the corrections by at most the
    tolerance. Slower than `pocs`, and each set but a linear row keeps a vector in memory.
    """

    type = "dykstra"
    source = "Boyle and Dykstra (1986)"
    conditions = "closed convex sets with a common point"

    def scheme(self, engine: Engine) -> Scheme:
        data, pool, dim = self._data(engine), engine.pool, engine.dim
        kinds = [bool(system_of(each, dim)) for each in engine.problem.constraints]
        is_row = np.append(np.repeat(kinds, pool.sizes), False)
        places = np.cumsum([0, *np.where(is_row, 1, dim)])
        require_memory(16.0 * places[-1], "Dykstra's corrections")
        data.assign(
            places=places, is_row=is_row, row_cut=engine.new_cut(GRADIENT), anchor=engine.anchor
        )
        data.assign(increments=engine.resettable(np.zeros(places[-1])))
        engine.run.unsettled = True
        engine.resettable(engine.run)
        return Scheme(_advance_dykstra, data, data.sets, data.sets)


class DouglasRachford(_Splitting):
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
        data = self._data(engine)
        data.relaxation = self.relaxation
        sweep = 1 if data.sets == 2 else data.sets
        return Scheme(_advance_douglas_rachford, data, sweep, sweep)

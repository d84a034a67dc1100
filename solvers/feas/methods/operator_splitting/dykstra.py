"""Dykstra's method."""

import numpy as np

from feas.constraints.domains import project
from feas.constraints.linear import system_of
from feas.cuts.cut import GRADIENT, Cut, add_cut, is_void
from feas.cuts.pool import evaluate
from feas.engine.assembly import Engine
from feas.engine.state import Run, Scheme
from feas.limits import require_memory
from feas.methods.operator_splitting.projectors import OnEverySet, project_onto, set_count
from feas.native import Address, Floats, Integers, Struct, inline, invoke, kernel, shift
from feas.native.vectors import add_multiple, copy, squared_distance, subtract


class Corrections(Struct):
    z: Floats
    anchor: Floats
    before: Floats
    project: Address
    sets: int
    is_row: Integers
    increments: Floats
    places: Integers  # Each set's increment begins here. That of a linear row is one number.
    row_cut: Cut
    change: float  # The sum of the squared changes of the increments in this sweep.


@inline
def _row_step(data: Corrections, run: Run, index: int) -> None:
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
def _advance_dykstra(data: Corrections, run: Run, count: int) -> None:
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


class Dykstra(OnEverySet):
    """y = x + c_i, then x <- P_i(y) and c_i <- y - x, for each set i in turn.

    The corrections c_i make it find the feasible point nearest the start. It goes on past feasible
    iterates until a sweep changes them by at most the tolerance. It is slower than `pocs`, and each
    set but a linear row keeps a vector in memory.
    """

    type = "dykstra"
    source = "Boyle and Dykstra (1986)"
    conditions = "closed convex sets with a common point"

    def scheme(self, engine: Engine) -> Scheme:
        dim, sets = engine.dim, set_count(engine)
        is_linear = [bool(system_of(each, dim)) for each in engine.problem.constraints]
        is_row = np.append(np.repeat(is_linear, engine.pool.sizes), False)  # The domain is no row.
        places = np.cumsum([0, *np.where(is_row, 1, dim)])
        require_memory(16.0 * places[-1], "Dykstra's corrections")
        data = Corrections(
            z=np.zeros(dim),
            anchor=engine.anchor,
            before=np.zeros(dim),
            project=project_onto,
            sets=sets,
            is_row=is_row,
            increments=engine.resettable(np.zeros(places[-1])),
            places=places,
            row_cut=engine.new_cut(GRADIENT),
        )
        engine.run.unsettled = True
        engine.resettable(engine.run)
        return Scheme(_advance_dykstra, data, sets, sets)

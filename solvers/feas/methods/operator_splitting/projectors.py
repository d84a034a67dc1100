"""Projections onto each set in place, for the splitting methods that need no product space.

The sets are the constraints' rows, and then the domain unless it is the whole space.
"""

from feas.constraints.domains import is_whole_space, project
from feas.cuts.cut import PROJECTION, add_cut, is_void
from feas.cuts.pool import evaluate
from feas.engine.assembly import Engine
from feas.engine.state import Run, fail, fault_in
from feas.methods.shared.base import Method
from feas.native import Floats, kernel
from feas.native.vectors import copy


@kernel
def project_onto(run: Run, index: int, z: Floats, relaxation: float) -> None:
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


def set_count(engine: Engine) -> int:
    return engine.pool.rows + (not is_whole_space(engine.problem.domain))


class OnEverySet(Method):
    """A method that iterates on a point z of its own, by exact projections onto single sets."""

    def cut_mode(self) -> int:
        return PROJECTION

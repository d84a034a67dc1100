"""The CQ method and its relaxed form."""

import dataclasses

from feas.cuts.cut import SUBGRADIENT, Cut, is_void
from feas.cuts.pool import evaluate
from feas.engine.assembly import Engine
from feas.engine.state import Run, Scheme, euclidean_move, fail, fault_in
from feas.methods.split_feasibility.sides import SURVEY, Split, sides_of, unit_factors
from feas.native import Address, Struct, invoke, kernel
from feas.native.vectors import copy


class CQ(Split):
    """x <- P_C(x + γ Aᵀ(P_Q(Ax) - Ax)), by default with γ = 1.9 / ‖A‖².

    C is the domain, or the one constraint that is neither `linear` nor has a `map`. A map may be a
    SciPy LinearOperator. It is slow if A is ill conditioned.
    """

    type = "cq"
    source = f"{SURVEY}, (5.1)"
    conditions = "closed convex sets; gamma in (0, 2 / ‖A‖²)"

    def scheme(self, engine: Engine) -> Scheme:
        return self._forward_backward(engine, unit_factors(), unit_factors(), one_set=True)


class Anchored(Struct):
    cut: Cut
    index: int
    advance: Address
    scheme: Address


@kernel
def _advance_anchored(data: Anchored, run: Run, count: int) -> None:
    """Take C's cut at x, step towards Q, and project onto that cut."""
    cut, x = data.cut, run.x
    for _ in range(count):
        value = evaluate(run.pool, data.index, x, cut)
        run.evaluations += 1
        if not value <= 0.0 and fault_in(value, cut):
            fail(run, fault_in(value, cut), data.index)
            return
        copy(cut.spare, x, run.dim)
        invoke(data.advance, data.scheme, run, 1)
        if run.status:
            return
        if value > 0.0 and not is_void(cut):
            for k in range(cut.size):
                j = cut.indices[k] if cut.is_sparse else k
                value += cut.scale * cut.normal[k] * (x[j] - cut.spare[j])
            euclidean_move(run, cut, max(value, 0.0) / cut.norm2)


class RelaxedCQ(CQ):
    """`cq` with each set replaced by its subgradient cut: C's at x, and Q's at Ax.

    A set that is satisfied there is replaced by the whole space.
    """

    type = "relaxed_cq"
    source = f"{SURVEY}, Section 5.1"
    conditions = "convex functions; gamma in (0, 2 / ‖A‖²)"
    mode = SUBGRADIENT

    def scheme(self, engine: Engine) -> Scheme:
        scheme = self._forward_backward(engine, None, unit_factors(), one_set=True)
        c_sides = [side.rows[0] for side in sides_of(engine) if side.operator is None]
        if not c_sides:
            return scheme
        data = Anchored(
            cut=engine.new_cut(), index=int(c_sides[0]), advance=scheme.advance, scheme=scheme.data
        )
        return dataclasses.replace(scheme, advance=_advance_anchored, data=data)

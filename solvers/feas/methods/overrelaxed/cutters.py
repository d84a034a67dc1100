"""Methods that step past each cut, and so end in finitely many steps if the sets have interior."""

import math
from typing import Annotated, ClassVar, Literal

import numpy as np

from feas.constraints.base import Constraint, FunctionClass
from feas.cuts.cut import PROJECTION, SUBGRADIENT, Cut
from feas.cuts.pool import Packed, Space
from feas.engine.assembly import Engine
from feas.engine.controls.base import AnyControl
from feas.engine.controls.blocks import All, AllViolated
from feas.engine.controls.periodic import Cyclic
from feas.engine.controls.random import Random
from feas.engine.state import Run, Scheme, Step, euclidean_move
from feas.errors import InputError
from feas.methods.shared.base import Method, warn_outside
from feas.methods.shared.schemes import averaged
from feas.methods.shared.sequences import Weights, follow
from feas.methods.shared.terms import Terms
from feas.native import Floats, Struct, kernel
from feas.spec.fields import Positive, one_of

_PAPER = "Kolobov, Reich and Zalas (2019)"
_DIVERGENT = "1/(k+1)"  # It tends to 0 and has an infinite sum, as the theorems ask.

CutterName = Literal["subgradient", "metric", "proximal"]


class Overshoot(Struct):
    overrelaxation: float
    in_value: int  # r is added to g, as in (3.11), and not to the distance, as in (3.4)
    pull: float  # the share of the way to the cut that the cutter goes
    before: Floats


@kernel
def _overshoot(data: Overshoot, run: Run, index: int, value: float, cut: Cut) -> float:
    """The coefficient (g + r) / ‖t‖² of (3.11), or (pull g + r ‖t‖) / ‖t‖² of (3.4)."""
    extra = data.overrelaxation * (1.0 if data.in_value else math.sqrt(cut.norm2))
    return (data.pull * value + extra) / cut.norm2


@kernel
def _counted_move(data: Overshoot, run: Run, value: float, cut: Cut, amount: float) -> None:
    """The counter (3.5) passes over a step that the projection onto the domain undoes."""
    x, before, is_local = run.x, data.before, cut.is_sparse and not run.domain.project
    size = cut.size if is_local else run.dim
    for k in range(size):
        before[k] = x[cut.indices[k] if is_local else k]
    euclidean_move(run, cut, amount)
    for k in range(size):
        if before[k] != x[cut.indices[k] if is_local else k]:
            run.moves += 1
            return


class _Overrelaxed(Method):
    in_value: ClassVar[bool] = False

    control: AnyControl = Cyclic()
    weights: Weights | None = None
    relaxation: Terms = 1.0
    overrelaxation: Terms = _DIVERGENT
    counter: bool = True

    def pull(self) -> float:
        return 1.0

    def counts_moves(self) -> bool:
        return self.counter

    def scheme(self, engine: Engine) -> Scheme:
        data = Overshoot(in_value=self.in_value, pull=self.pull(), before=np.zeros(engine.dim))
        step = Step(rule=_overshoot, rule_data=data, move=_counted_move, move_data=data)
        # (3.4) takes α_[k], and (3.11) takes α_k; both take r_[k].
        counts = self.counts_moves()
        counted = counts and not self.in_value
        alphas = follow(engine, self.relaxation, "relaxation", (step, "relaxation"), 2, counted)
        target = data, "overrelaxation"
        extras = follow(engine, self.overrelaxation, "overrelaxation", target, by_moves=counts)
        if alphas.leading.min() <= 0 or alphas.most > 2 or extras.leading.min() <= 0:
            warn_outside(engine, "the relaxation is not in (0, 2], or the overrelaxation is 0")
        elif alphas.is_summable() or extras.is_summable():
            warn_outside(engine, "Σ α r is finite")
        return averaged(engine, self.control, step, self.weights)


class OverrelaxedCutter(_Overrelaxed):
    """x <- P(x + α Σ w_i (r + ‖T_i x - x‖) u_i), with u_i the unit vector from x to T_i x.

    α and r are the `relaxation` and `overrelaxation`: each a number, a list or a formula in k,
    where k counts the steps that changed x, or all iterations if `counter` is false. The `proximal`
    cutter is the proximal operator of proximal_weight * distance² / 2; a `cutter` constraint
    brings any other. Of no use for equations, whose sets have no interior.
    """

    type = "overrelaxed_cutter"
    source = f"{_PAPER}, (3.4) and (4.8)"
    conditions = (
        "a ball of radius 2R in the sets, centered in the domain; α in (0, 2]; r <= R in the end; "
        "Σ α r = ∞; a well-matched control"
    )

    cutter: Annotated[CutterName, one_of(CutterName)] = "subgradient"
    proximal_weight: Positive = 1.0

    def cut_mode(self) -> int:
        return SUBGRADIENT if self.cutter == "subgradient" else PROJECTION

    def pull(self) -> float:
        if self.cutter != "proximal":
            return 1.0
        return self.proximal_weight / (1 + self.proximal_weight)


class OverrelaxedSubgradient(_Overrelaxed):
    """x <- P(x - α Σ w_i (r + g_i(x)) t_i / ‖t_i‖²), for subgradients t_i of convex functions.

    The parameters are those of `overrelaxed_cutter`, but that α always goes by the iteration.
    """

    type = "overrelaxed_subgradient"
    source = f"{_PAPER}, (3.11) and (4.14)"
    conditions = (
        "convex functions with a Slater point in the domain; α in (0, 2]; r -> 0; Σ r = ∞; "
        "a well-matched control"
    )
    in_value = True

    def pack_constraint(self, constraint: Constraint, space: Space) -> Packed:
        if constraint.classify() not in (FunctionClass.CONVEX, FunctionClass.UNKNOWN):
            raise InputError("its function is not convex; use 'overrelaxed_cutter'")
        return constraint.pack(space)


class IusemMoledo(OverrelaxedSubgradient):
    """`overrelaxed_subgradient` on all the constraints at once."""

    type = "iusem_moledo"
    source = f"{_PAPER}, (1.5)"

    control: AnyControl = All()


class DePierroIusem(OverrelaxedSubgradient):
    """`overrelaxed_subgradient` on one constraint at a time, without the counter."""

    type = "de_pierro_iusem"
    source = f"{_PAPER}, (1.6)"
    conditions = (
        "convex functions with a Slater point; α in (0, 2); r decreasing to 0; Σ r = ∞; "
        "an almost cyclic control"
    )

    counter: bool = False


class Polyak(OverrelaxedCutter):
    """x <- P(x - α (g_i(x) + r ‖t_i‖) t_i / ‖t_i‖²), for a random i, if g_i(x) > 0.

    The step overshoots the cut by a fixed distance r, the `overrelaxation`.
    """

    type = "polyak"
    source = f"{_PAPER}, (1.7)"
    conditions = "a ball of radius r in the sets, centered in the domain; every set has a chance"

    control: AnyControl = Random()
    overrelaxation: Terms = 1e-3


class Crombez(OverrelaxedCutter):
    """The mean of the steps of `polyak` over all the violated constraints."""

    type = "crombez"
    source = f"{_PAPER}, (1.10)"
    conditions = "a ball of radius r inside the sets"

    control: AnyControl = AllViolated()
    overrelaxation: Terms = 1e-3


class ProjectedCutter(OverrelaxedCutter):
    """`overrelaxed_cutter` for one set and the domain; join several sets with `max`."""

    type = "projected_cutter"
    source = f"{_PAPER}, (1.11)"
    conditions = "the set has an interior point in the domain; α in (0, 2]; r -> 0; Σ α r = ∞"

    def counts_moves(self) -> bool:
        return False  # (1.11) has no counter

    def scheme(self, engine: Engine) -> Scheme:
        if engine.pool.rows > 1:
            raise InputError("(1.11) takes one constraint; use 'overrelaxed_cutter' for several")
        return super().scheme(engine)

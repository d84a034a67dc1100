"""Row-action methods that use the width of a slab."""

import math

import numpy as np

from feas.constraints.linear import system_of
from feas.cuts.cut import Cut
from feas.engine.assembly import Engine
from feas.engine.controls.base import AnyControl, Control
from feas.engine.controls.periodic import Cyclic
from feas.engine.controls.working_set import WorkingSet
from feas.engine.state import Run, Scheme, Step
from feas.methods.shared.base import OnRows
from feas.methods.shared.relaxation import Relaxed
from feas.methods.shared.schemes import sequential
from feas.native import Floats, Kernel, Struct, kernel


class Slabs(Struct):
    half_widths: Floats


@kernel
def _reflect_or_center(slabs: Slabs, run: Run, index: int, value: float, cut: Cut) -> float:
    """The coefficient (g + min(g, ψ)) / ‖a‖², at g outside a slab of half-width ψ."""
    return (value + min(value, slabs.half_widths[index])) / cut.norm2


@kernel
def _automatic(slabs: Slabs, run: Run, index: int, value: float, cut: Cut) -> float:
    """(d² - ψ²) / 2d, at the distance d = g + ψ from the middle of a slab of half-width ψ."""
    half = slabs.half_widths[index]
    share = 1.0 if half == math.inf else 0.5 * (value + 2.0 * half) / (value + half)
    return share * value / cut.norm2


def _on_slabs(engine: Engine, control: Control, step: Step, rule: Kernel) -> Scheme:
    systems = (system_of(constraint, engine.dim) for constraint in engine.problem.constraints)
    half_widths = np.concatenate([(each.upper - each.lower) / 2 for each in systems if each])
    step.assign(rule=rule, rule_data=Slabs(half_widths=half_widths))
    return sequential(engine, control, step)


class ART3(OnRows):
    """Reflect in the nearer face of a slab, or from farther than its half-width go to its middle.

    It ends in finitely many steps if the slabs share an interior. On equations it is `kaczmarz`.
    """

    type = "art3"
    source = "Herman (1975)"
    conditions = "linear inequalities whose solutions have an interior; a repetitive control"

    control: AnyControl = Cyclic()

    def scheme(self, engine: Engine) -> Scheme:
        return _on_slabs(engine, self.control, Step(relaxation=1.0), _reflect_or_center)


class ART3Plus(ART3):
    """`art3`, dropping each row once it is satisfied, until none is left and all are restored."""

    type = "art3_plus"
    source = "Herman and Chen (2008)"

    control: AnyControl = WorkingSet(passes=None)


class ARM(Relaxed, OnRows):
    """The automatic relaxation method: x moves towards a slab by λ (d² - ψ²) / 2d.

    d is its distance from the slab's middle, and ψ the half-width. That is a full projection near
    the slab, and half of one from far away.
    """

    type = "arm"
    source = "Censor (1985)"
    conditions = (
        "linear inequalities with a solution; relaxation in (0, 2); an almost cyclic control"
    )

    control: AnyControl = Cyclic()

    def scheme(self, engine: Engine) -> Scheme:
        return _on_slabs(engine, self.control, self.relaxed_step(engine), _automatic)

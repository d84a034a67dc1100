"""Methods for quasiconvex functions, which get the depth of each cut from Hölder constants."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from feas.constraints.base import Constraint
from feas.constraints.holder import holder_constants, pack_with_holder_cut
from feas.cuts.cut import Cut
from feas.cuts.pool import Packed, Space
from feas.engine.assembly import Engine
from feas.engine.controls.base import AnyControl
from feas.engine.controls.blocks import All
from feas.engine.controls.greedy import MostViolated
from feas.engine.controls.periodic import Cyclic
from feas.engine.state import Run, Scheme
from feas.errors import InputError
from feas.methods.shared.base import Resilient
from feas.methods.shared.relaxation import Relaxed
from feas.methods.shared.schemes import averaged, row_weights, sequential, simultaneous
from feas.methods.shared.sequences import Weights
from feas.native import kernel
from feas.spec.fields import whole_number

_HOLDER = "quasiconvex functions with Hölder constants; relaxation in (0, 2)"


class _Quasiconvex(Relaxed, Resilient):
    uses_holder = True

    def pack_constraint(self, constraint: Constraint, space: Space) -> Packed:
        return pack_with_holder_cut(constraint, space)


class QuasiSubgradient(_Quasiconvex):
    """x <- x - λ (g(x) / L)^(1/β) u, for the unit normal u of the level set through x.

    It is very slow near the sets if β < 1 or L is loose; `ssp` needs no such constants.
    """

    type = "quasi_subgradient"
    source = "Censor and Segal (2007), Algorithm 6.5"
    conditions = f"{_HOLDER}; an almost cyclic or most violated control"

    control: AnyControl = Cyclic()

    def scheme(self, engine: Engine) -> Scheme:
        return sequential(engine, self.control, self.relaxed_step(engine))


class ParallelQuasiSubgradient(_Quasiconvex):
    """The weighted mean of the steps of `quasi_subgradient`."""

    type = "parallel_quasi_subgradient"
    source = "Censor and Segal (2007), Algorithm 6.7"
    conditions = _HOLDER

    control: AnyControl = All()
    weights: Weights | None = None

    def scheme(self, engine: Engine) -> Scheme:
        return averaged(engine, self.control, self.relaxed_step(engine), self.weights)


@kernel
def _by_weight(data: int, run: Run, index: int, value: float, cut: Cut) -> float:
    """Method 2: c_i is the weight alone, by which the scheme multiplies this."""
    return 1.0


@kernel
def _by_value(data: int, run: Run, index: int, value: float, cut: Cut) -> float:
    """Method 3: c_i = g_i."""
    return value


class Eremin(_Quasiconvex):
    """x <- x - λ d e / ‖e‖², where d = Σ c_i g_i and e = Σ c_i L_i u_i over the violated sets.

    `method` 1 takes the most violated alone, 2 has c_i = `weights` K_i, and 3 has c_i = g_i.
    """

    type = "eremin"
    source = "Censor and Segal (2007), Algorithm 6.10 with (6.15)-(6.19)"
    conditions = "quasiconvex Lipschitz functions; relaxation in (0, 2)"

    method: Annotated[Literal[1, 2, 3], BeforeValidator(whole_number)] = 3
    weights: Weights | None = None

    def pack_constraint(self, constraint: Constraint, space: Space) -> Packed:
        packed = super().pack_constraint(constraint, space)
        if holder_constants(constraint, space)[1] != 1:
            raise InputError("it is Hölder but not Lipschitz; use 'quasi_subgradient'")
        return packed

    def scheme(self, engine: Engine) -> Scheme:
        step = self.relaxed_step(engine)
        if self.method != 2 and self.weights is not None:
            raise InputError("only method 2 has weights; remove them", ("weights",))
        if self.method == 1:
            return sequential(engine, MostViolated(), step)
        step.assign(rule=_by_weight if self.method == 2 else _by_value)
        weights = row_weights(engine, self.weights)
        return simultaneous(engine, All().visits(engine), step, weights=weights, extrapolates=True)

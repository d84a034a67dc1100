"""Orthogonal projections onto one set at a time."""

from feas.cuts.cut import PROJECTION
from feas.engine.assembly import Engine
from feas.engine.controls.base import AnyControl
from feas.engine.controls.periodic import Cyclic
from feas.engine.state import Scheme
from feas.methods.shared.base import OnRows, Resilient
from feas.methods.shared.relaxation import Relaxed
from feas.methods.shared.schemes import sequential

CONVEX_SETS = "closed convex sets with a common point; relaxation in (0, 2)"


class POCS(Relaxed, Resilient):
    """x <- x + λ (P_i(x) - x), onto one set after another. Every set must project exactly."""

    type = "pocs"
    source = "Censor and Segal (2007), (3.1)"
    conditions = f"{CONVEX_SETS}; an almost cyclic control"

    control: AnyControl = Cyclic()

    def cut_mode(self) -> int:
        return PROJECTION

    def scheme(self, engine: Engine) -> Scheme:
        return sequential(engine, self.control, self.relaxed_step(engine))


class Kaczmarz(OnRows, POCS):
    """x <- x + λ r_i a_i / ‖a_i‖² for one row a_i after another; r_i is its residual to the bounds.

    This is `pocs` on linear rows, known in tomography as ART. On noisy data, lower the relaxation.
    """

    type = "kaczmarz"

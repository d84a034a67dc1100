"""Methods in a Bregman geometry. A start on the edge of the kernel's zone is moved inside."""

from feas.constraints.base import Constraint
from feas.constraints.holder import pack_with_holder_cut
from feas.constraints.linear import system_of
from feas.cuts.pool import Packed, Space
from feas.engine.assembly import Engine
from feas.engine.controls.base import AnyControl
from feas.engine.controls.blocks import All
from feas.engine.controls.greedy import MostViolated
from feas.engine.controls.periodic import Cyclic
from feas.engine.state import Scheme, Step
from feas.errors import InputError
from feas.methods.bregman.distances import Geometry, bregman_move, bregman_multiplier
from feas.methods.shared.base import CUT_MODES, CutterChoice, Method, warn_outside
from feas.methods.shared.schemes import averaged
from feas.methods.shared.sequences import Weights, follow
from feas.methods.shared.terms import PositiveTerms


class Bregman(Geometry, Method):
    """∇f(x) <- (1 - λ) ∇f(x) + λ ∇f(P_i(x)), for the Bregman projection P_i of each set in turn.

    f is the sum of the `kernel` over the coordinates. Each step ends with the Bregman projection
    onto the domain, a box or a simplex.

    Projections are exact for linear rows; with `cutter: subgradient` any other set is replaced by
    its cut. With the entropy kernel and equations this is MART. The sets must meet the zone.
    """

    type = "bregman"
    source = "Censor and Segal (2007), (3.3)"
    conditions = "a common point in the kernel's zone; relaxation in (0, 1]; a repetitive control"

    control: AnyControl = Cyclic()
    weights: Weights | None = None
    relaxation: PositiveTerms = 1.0
    cutter: CutterChoice = "metric"

    def cut_mode(self) -> int:
        return CUT_MODES[self.cutter]

    def pack_constraint(self, constraint: Constraint, space: Space) -> Packed:
        curved = self.kernel != "energy" and self.cutter == "metric"
        if curved and not system_of(constraint, space.dim):
            raise InputError(
                "only linear rows have exact Bregman projections; set cutter: subgradient"
            )
        return super().pack_constraint(constraint, space)

    def scheme(self, engine: Engine) -> Scheme:
        data = self.pack_geometry(engine)
        step = Step(rule=bregman_multiplier, rule_data=data, move=bregman_move, move_data=data)
        survey = follow(engine, self.relaxation, "relaxation", (step, "relaxation"))
        if survey.most > 1:
            warn_outside(engine, "the relaxation of a Bregman projection is above 1")
        if survey.comes_near(0) or survey.leading[-1] == 0:
            warn_outside(engine, "the relaxation tends to 0")
        return averaged(engine, self.control, step, self.weights)


class BregmanBIP(Bregman):
    """∇f(x) <- Σ w_i ∇f(P_i(x)), for underrelaxed Bregman projections P_i, block by block."""

    type = "bregman_bip"
    source = "Censor and Segal (2007), (3.12)"

    control: AnyControl = All()


class BregmanQuasiSubgradient(Geometry, Method):
    """x <- argmin over the domain of D(z, x) + step <Σ w_i (g_i⁺(x) / L_i)^(1/β_i) u_i, z>.

    u_i is the unit normal of the level set through x. The default `step` is σ / 2, where σ is the
    kernel's strong convexity; for the entropy, Burg and power kernels it needs an upper bound on x.
    """

    type = "bregman_quasi_subgradient"
    source = "Hu, Li, Liu and Yu (2023), Algorithm 3.1"
    conditions = (
        "quasiconvex functions with Hölder constants; 0 < step < σ; "
        "an α-most violated or s-intermittent control"
    )
    uses_holder = True

    control: AnyControl = MostViolated()
    weights: Weights | None = None
    step: PositiveTerms | None = None

    def pack_constraint(self, constraint: Constraint, space: Space) -> Packed:
        return pack_with_holder_cut(constraint, space)

    def scheme(self, engine: Engine) -> Scheme:
        data, sigma = self.pack_geometry(engine), self.strong_convexity(engine)
        if self.step is None and sigma == 0:
            message = f"'{self.kernel}' has σ = 0 on an unbounded domain; bound it, or give 'step'"
            raise InputError(message, ("kernel",))
        step, terms = Step(move=bregman_move, move_data=data), self.step
        survey = follow(engine, sigma / 2 if terms is None else terms, "step", (step, "relaxation"))
        if survey.most >= sigma:
            warn_outside(engine, f"the step is not below σ = {sigma:.3g}")
        elif not survey.stays_within(sigma):
            warn_outside(engine, f"the step keeps no margin within (0, σ = {sigma:.3g})")
        return averaged(engine, self.control, step, self.weights)

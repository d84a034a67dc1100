"""Orthogonal projections: one at a time, in blocks, or along strings."""

from feas.controls.base import AnyControl
from feas.controls.blocks import All, Blocks, Partition, groups_of
from feas.controls.periodic import Cyclic
from feas.engine.assembly import Engine
from feas.engine.cut import PROJECTION
from feas.engine.state import Scheme
from feas.engine.strings import advance_strings, new_strings
from feas.fields import ONE, PositiveVector, require_length, spread
from feas.methods.base import CUT_MODES, CutterChoice, OnRows, Relaxed, Resilient
from feas.methods.schemes import (
    averaged,
    obeys_lemma_1,
    row_weights,
    sequential,
    simultaneous,
    visits_of,
)

_CONVEX = "closed convex sets with a common point; relaxation in (0, 2)"


class POCS(Relaxed, Resilient):
    """x <- x + λ (P_i(x) - x), onto one set after another. Every set must project exactly."""

    type = "pocs"
    source = "Censor and Segal (2007), (3.1)"
    conditions = f"{_CONVEX}; an almost cyclic control"

    control: AnyControl = Cyclic()

    def cut_mode(self) -> int:
        return PROJECTION

    def scheme(self, engine: Engine) -> Scheme:
        return sequential(engine, self.control, self.relaxed_step(engine))


class Kaczmarz(OnRows, POCS):
    """POCS on linear rows, known in tomography as ART. On noisy data, lower the relaxation."""

    type = "kaczmarz"


class BIP(Relaxed, Resilient):
    """Block-iterative projections: x <- x + λ Σ w_i (P_i(x) - x), over each block in turn.

    The `weights` are scaled to sum to 1 in each block. Large blocks make short steps.
    """

    type = "bip"
    source = "Censor and Segal (2007), Section 3.3"
    conditions = f"{_CONVEX}; every set in infinitely many blocks"

    control: AnyControl = Blocks(blocks=2)
    weights: PositiveVector | None = None
    cutter: CutterChoice = "metric"

    def cut_mode(self) -> int:
        return CUT_MODES[self.cutter]

    def scheme(self, engine: Engine) -> Scheme:
        return averaged(engine, self.control, self.relaxed_step(engine), self.weights)


class Cimmino(BIP):
    """The weighted mean of all the projections. Slow on sparse rows, where `cav` is faster.

    If the sets have no common point, it tends to a minimizer of the proximity function.
    """

    type = "cimmino"
    source = "Censor and Segal (2007), (4.1) and (4.3)"
    conditions = "closed convex sets; relaxation in (0, 2)"

    control: AnyControl = All()


class SimultaneousSubgradient(Cimmino):
    """x <- x - λ Σ w_i g_i⁺(x) t_i / ‖t_i‖², for 0-subgradients t_i."""

    type = "simultaneous_subgradient"
    source = "Nimana and Petrot, (4.4)"
    conditions = "zero-convex functions with bounded 0-subgradients; relaxation in (0, 2)"

    cutter: CutterChoice = "subgradient"


class Extrapolated(Cimmino):
    """Cimmino's direction d, stretched by Σ w_i ‖P_i(x) - x‖² / ‖d‖², which is at least 1.

    Far faster than `cimmino` if the sets have a common point, and erratic if they have none.
    """

    type = "extrapolated"
    source = "Pierra (1984); Combettes (1997)"
    conditions = _CONVEX

    def scheme(self, engine: Engine) -> Scheme:
        visits, weights = visits_of(engine, self.control), row_weights(engine, self.weights)
        step = self.relaxed_step(engine)
        return simultaneous(engine, visits, step, weights=weights, extrapolates=True)


class StringAveraging(Relaxed, Resilient):
    """Project along each string from the same point, and take the weighted mean of the ends.

    `strings` is their number or their lists. Strings run on separate threads. Each step is
    projected onto the domain, and a random relaxation is drawn once an iteration.
    """

    type = "string_averaging"
    source = "Censor and Segal (2007), Algorithm 3.2"
    conditions = f"{_CONVEX}; every set in some string"

    strings: Partition = 2
    weights: PositiveVector = ONE
    cutter: CutterChoice = "metric"

    def cut_mode(self) -> int:
        return CUT_MODES[self.cutter]

    def scheme(self, engine: Engine) -> Scheme:
        strings, step = groups_of(self.strings, engine, "the strings"), self.relaxed_step(engine)
        require_length(self.weights, len(strings), "weights", "strings")
        weights = spread(self.weights, len(strings))
        data = new_strings(engine, strings, weights / weights.sum(), step)
        return Scheme(advance_strings, data, 1, 1, obeys_lemma_1(engine, step))

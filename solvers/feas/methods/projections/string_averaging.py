"""Means of orthogonal projections along strings of sets."""

from feas.engine.assembly import Engine
from feas.engine.controls.blocks import Partition, groups_of
from feas.engine.state import Scheme
from feas.engine.strings import advance_strings, new_strings
from feas.methods.projections.pocs import CONVEX_SETS
from feas.methods.shared.base import CUT_MODES, CutterChoice, Resilient
from feas.methods.shared.relaxation import Relaxed
from feas.methods.shared.schemes import is_fejer_monotone
from feas.methods.shared.sequences import Weights, current_weights
from feas.spec.fields import ONE


class StringAveraging(Relaxed, Resilient):
    """x <- Σ w_t T_t(x), where T_t makes the steps of `pocs` along the sets of string t.

    `strings` is their number or their lists. Strings run on separate threads. Each step is
    projected onto the domain, and a random relaxation is drawn once an iteration.
    """

    type = "string_averaging"
    source = "Censor and Segal (2007), Algorithm 3.2"
    conditions = f"{CONVEX_SETS}; every set in some string"

    strings: Partition = 2
    weights: Weights = ONE
    cutter: CutterChoice = "metric"

    def cut_mode(self) -> int:
        return CUT_MODES[self.cutter]

    def scheme(self, engine: Engine) -> Scheme:
        strings, step = groups_of(self.strings, engine, "the strings"), self.relaxed_step(engine)
        weights = current_weights(engine, self.weights, len(strings), "strings", normalized=True)
        data = new_strings(engine, strings, weights, step)
        return Scheme(advance_strings, data, 1, 1, is_fejer_monotone(engine, step))

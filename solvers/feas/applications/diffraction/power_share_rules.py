"""The verifier's rules for the power goal, which share no arithmetic with its kernel."""

import numpy as np

from feas.applications.diffraction.power_share import PowerShare
from feas.cuts.pool import Space
from feas.verification.intervals import Interval
from feas.verification.own_numbers import Numbers
from feas.verification.rules import SetRules, enclosed_values


class PowerShareRules(SetRules[PowerShare]):
    def value(self, goal: PowerShare, y: Interval) -> Interval:
        stray = enclosed_values(goal.support, y).square()
        allowed = y.square().sum() * (1 - y.like(goal.share))
        if ((stray - allowed).upper < 0).all() or (stray.upper == 0).all():
            return y.like(0.0)
        ratio = stray / allowed
        return ratio if (ratio.lower >= 1).all() else Interval(0.0, np.maximum(ratio.upper, 1.0))

    def numbers(self, goal: PowerShare, space: Space) -> Numbers:
        return Numbers(1.0)

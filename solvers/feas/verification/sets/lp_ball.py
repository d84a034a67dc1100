"""Balls in the p-norms, whose cuts are Hölder's inequality and whose forms are power cones."""

from feas.constraints.lp_ball import LpBall
from feas.cuts.pool import Space
from feas.verification.conic.program import Form
from feas.verification.conic.terms import Terms
from feas.verification.intervals import Interval
from feas.verification.own_numbers import Numbers, level_numbers
from feas.verification.rules import CutQuery, SetRules, ValidCut
from feas.verification.sets.means import power_mean


def _p_norm(y: Interval, exponent: float) -> Interval:
    return power_mean(abs(y), exponent, 1.0)


class LpBallRules(SetRules[LpBall]):
    def value(self, ball: LpBall, y: Interval) -> Interval:
        return _p_norm(y - ball.center, ball.exponent) - ball.radius

    def cut(self, ball: LpBall, query: CutQuery) -> ValidCut:
        """Norms fall as their exponent rises, so the conjugate exponent is rounded down."""
        normal, exponent = query.at.like(query.normal), query.at.like(ball.exponent)
        dual_norm = _p_norm(normal, float((exponent / (exponent - 1)).lower))
        return ValidCut(normal, (normal * ball.center).sum() + dual_norm * ball.radius)

    def form(self, ball: LpBall, form: Form, y: Terms, space: Space) -> None:
        """Each entry has a share s >= |(y - center) / radius|^p, and they add up to at most 1."""
        shares, ratios = form.auxiliaries(len(y)), (y - ball.center).over(ball.radius)
        form.mean_at_least(shares, 1, ratios, (1, ball.exponent - 1))
        form.nonnegative(1 - shares.sum())

    def numbers(self, ball: LpBall, space: Space) -> Numbers:
        return level_numbers(ball.radius)

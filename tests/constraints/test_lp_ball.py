"""The p-norm ball, against NumPy's norms and the conditions that a projection must meet."""

import numpy as np
import pytest

import feas
from feas.cuts.cut import PROJECTION
from feas.cuts.pool import Oracle, Pool, Space

norm = np.linalg.norm


@pytest.mark.parametrize("exponent", [1.05, 1.5, 2, 3, 40])
@pytest.mark.parametrize("distance", [1 + 1e-9, 1.3, 1e3])
def test_the_projection_is_on_the_sphere_and_attains_the_support(exponent, distance):
    generator = np.random.default_rng(0)
    center, away = generator.normal(size=(2, 7))
    away[2] = 0.0
    away *= 2 * distance / norm(away, exponent)
    ball = feas.LpBall(center=center, radius=2, exponent=exponent)
    value, normal = Oracle(Pool([ball.pack(Space(7))], 7), PROJECTION)(0, center + away)
    nearest = away - value / (normal @ normal) * normal
    assert value == pytest.approx(2 * distance - 2, abs=1e-12)
    assert norm(nearest, exponent) == pytest.approx(2, abs=1e-10)
    assert normal @ nearest == pytest.approx(2 * norm(normal, exponent / (exponent - 1)))


@pytest.mark.parametrize("exponent", [1.5, 4])
def test_verdicts_change_at_the_dual_norm_and_the_conflict_is_loosened(exponent):
    normal = np.array([1.0, -2, 0.5])
    reach = norm(normal, exponent / (exponent - 1))
    ball = feas.LpBall(radius=1, exponent=exponent)
    for factor, status in ((0.999, "feasible"), (1.001, "infeasible")):
        beyond = feas.Halfspace(normal=normal, offset=-factor * reach)
        problem = feas.Problem(constraints=[ball, beyond])
        result = feas.solve(problem)
        check = feas.verify(problem, result)
        assert result.status == status
        assert (check.holds, check.basis, check.caveats) == (True, "independent", ())
    assert ball.loosened(0.5).radius == 1.5


def test_an_exponent_of_one_is_sent_to_the_l1_ball():
    with pytest.raises(ValueError, match="l1_ball"):
        feas.LpBall(radius=1, exponent=1)

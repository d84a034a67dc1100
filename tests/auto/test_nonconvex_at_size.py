"""What the nonconvex stage must not cost, and what it must not call."""

import math

import numpy as np
import pytest
import scipy.sparse

import feas
from feas.methods.linearized import least_squares
from feas.methods.linearized.system import System
from feas.native.fill import elimination_work
from feas.verification.trees.factored import factored
from support.trees import of_formulas


@pytest.fixture
def never_factors(monkeypatch):
    monkeypatch.setattr(least_squares.LeastSquares, "solve", None)


@pytest.mark.parametrize("formula", ["x1*x2 >= -100", "sin(x1)*x2 >= 0.5"])
def test_rows_that_fill_in_are_projected_onto(never_factors, formula):
    generator, dim = np.random.default_rng(0), 5000
    matrix = scipy.sparse.random_array((2 * dim, dim), density=6 / dim, rng=generator)
    planted = np.append([1.0, 1.0], generator.normal(size=dim - 2))
    rows = feas.Linear(matrix=matrix, upper=matrix @ planted + 0.01)
    assert feas.solve({"constraints": [rows, feas.Expression(formula=formula)]}).feasible


def test_a_shared_sum_does_not_fill_the_jacobian():
    problem = of_formulas("x/sum(x) <= 0.05", lower=0.1, dim=3000)
    system = System(problem)
    assert len(system.differentiate(system.evaluate(np.ones(3000)))[0].entries) == 3000
    assert len(System(of_formulas("x^3 <= 1", dim=3000)).lower) == 3000


def test_fill_is_estimated_by_structure():
    side = 60
    line = scipy.sparse.diags_array([1.0, 1, 1], offsets=[-1, 0, 1], shape=(side, side))
    grid = scipy.sparse.kronsum(line, line, "csr")
    scattered = scipy.sparse.random_array(grid.shape, density=2.5 / side**2, rng=0)
    assert side**3 < elimination_work(grid) < 20 * side**3
    assert elimination_work(scipy.sparse.csr_array(scattered + scattered.T)) > side**6 / 100


def test_the_set_up_of_a_tree_can_be_ended():
    def pause():
        raise TimeoutError

    with pytest.raises(TimeoutError):
        factored(of_formulas("sum(sin(x)*x^2) >= 1e9", dim=2000), [0], 0.0, pause)


def logarithms(start):
    function = feas.Function(value=lambda x: -sum(map(math.log, x)), subgradient=lambda x: -1 / x)
    return {"constraints": [function, feas.Halfspace(normal=[1, 1], offset=1.9)], "start": start}


def test_a_restart_outside_a_callables_domain_is_no_error():
    result = feas.solve(logarithms([1, 1.2]), "auto", {"max_iterations": 400})
    assert result.status == "not_found" and "Levenberg" in result.method
    assert "a tree cannot use constraints.0 (function)" in result.message


def test_a_callable_that_fails_at_the_start_still_raises():
    with pytest.raises(ValueError, match=r"domain|positive"):
        feas.solve(logarithms([-1, 1.2]))


@pytest.mark.parametrize(
    "texts", [("x1*x2 <= -1", "x1 >= 0", "x2 >= 0"), ("x1*x2 == 1", "x1 == 0")]
)
def test_a_point_that_only_the_tolerance_allows_has_a_caveat(texts):
    problem = of_formulas(*texts, start=[1, 1])
    result = feas.solve(problem)
    assert result.feasible and "only within the tolerance" in result.caveats[0]
    assert list(feas.verify(problem, result).caveats) == result.caveats


def test_the_further_out_the_smaller_the_miss_that_counts():
    problem = of_formulas("x1*x2 == 1", "x1 == 0", start=[1e-12, 1e12])
    assert "only within the tolerance" in feas.solve(problem).caveats[-1]


def test_an_ordinary_miss_has_none():
    problem = of_formulas("x1*x2 == 1", "x1 == 2", start=[2 + 5e-6, 0.5])
    result = feas.solve(problem)
    assert result.feasible and result.max_violation > 1e-6 and not result.caveats

"""A proof by progress, or the word of HiGHS, must be about the problem as it was written."""

from fractions import Fraction

import numpy as np
import pytest

import feas

NEEDLE = [[2, 3], [3, 4.50000000001]]


def exact_form(matrix, x):
    x = np.array([Fraction(each) for each in x])
    return x @ np.array([[Fraction(entry) for entry in row] for row in matrix]) @ x


@pytest.mark.parametrize("solver", ["ssp", "pocs"])
def test_the_tip_of_an_ill_conditioned_ellipsoid_is_found(solver):
    domain = {"lower": [-474347, 316224.591], "upper": [-474327, 316235]}
    problem = feas.Problem(constraints=[feas.Ellipsoid(matrix=NEEDLE)], domain=domain)
    result = feas.solve(problem, solver)
    assert result.feasible
    assert exact_form(NEEDLE, result.point) <= (1 + 1e-5) ** 2

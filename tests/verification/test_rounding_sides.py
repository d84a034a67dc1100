"""Rules and forms round to the safe side, as fractions and long decimals show."""

import decimal
from fractions import Fraction

import numpy as np
import pytest

import feas
from feas.cuts.pool import Space
from feas.verification.conic.program import Form
from feas.verification.conic.terms import variables
from feas.verification.conic.writing import write_constraint
from feas.verification.intervals import Interval
from feas.verification.points import PointCheck
from feas.verification.rules import CutQuery, valid_cut

exact = np.vectorize(Fraction, otypes=[object])


@np.errstate(all="ignore")
def cut_along(constraint, normal):
    at = Interval(np.zeros(len(normal))).exactly()
    return valid_cut(constraint, CutQuery(0, at, np.array(normal), Space(len(normal))))


def program_of(constraint, dim):
    form = Form(dim)
    assert write_constraint(feas.Problem(constraints=[constraint], dim=dim), 0, form)
    return form.program()


def dual_norm(entries, exponent):
    with decimal.localcontext(prec=60):
        conjugate = decimal.Decimal(exponent) / (exponent - 1)
        return Fraction(sum(decimal.Decimal(v) ** conjugate for v in entries) ** (1 / conjugate))


def test_a_means_conjugate_exponent_is_rounded_outward():
    cut = cut_along(feas.PowerMean(exponent=4, upper=1), normal := [0.5, 2.0, 1.0])
    assert cut.offset.hi**4 >= 3 * dual_norm(normal, 4) ** 4


def test_a_p_norms_conjugate_exponent_is_rounded_outward():
    cut = cut_along(feas.LpBall(exponent=4, radius=1), normal := [0.5, 2.0, 1.0])
    assert cut.offset.hi >= dual_norm(normal, 4)


def test_a_cones_normal_lies_in_the_polar_cone():
    for start in np.random.default_rng(0).normal(size=(5, 2)):
        normal = cut_along(feas.SecondOrderCone(slope=0.7), [*start, 0.0]).normal.lo
        assert normal[2] < 0
        assert normal[2] ** 2 >= Fraction(0.7) ** 2 * (normal[0] ** 2 + normal[1] ** 2)


def test_a_ratio_is_undefined_where_its_denominator_is_negative():
    ratio = feas.LinearFractional(numerator=[1, 0], denominator=[0, 1], level=1)
    check = PointCheck(feas.Problem(constraints=[ratio]), 1e-6)
    assert check.failure(np.array([1.0, 2.0])) is None
    assert "undefined" in check.failure(np.array([1.0, -2.0])).reason


def test_the_roots_of_a_diagonal_matrix_are_rounded_down():
    diagonal = np.array([2.0, 3.0, 0.7, 5.0])
    roots = program_of(feas.Ellipsoid(matrix=np.diag(diagonal)), 4).matrix.data
    assert roots == pytest.approx(np.sqrt(diagonal))
    assert (exact(roots) ** 2 <= exact(diagonal)).all()


def test_a_quotients_coefficients_are_within_their_errors():
    divisors = np.array([3.0, 0.1, 7.0, 4.0])
    terms = variables(np.arange(4)).over(divisors)
    assert (abs(exact(terms.values) - 1 / exact(divisors)) <= exact(terms.errors)).all()


def test_a_voronoi_cells_limits_are_rounded_up():
    sites = np.random.default_rng(0).normal(size=(5, 3))
    program = program_of(feas.Voronoi(sites=sites), 3)
    limits = exact(program.offset) + exact(program.offset_errors)
    assert (limits >= (exact(sites) ** 2).sum(axis=1) / 2).all()

"""Proofs of semidefiniteness and bounding factors, on matrices whose spectra are known."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

import feas
from feas.cuts.pool import Space
from feas.verification.intervals import Interval
from feas.verification.rules import CutQuery, valid_cut
from feas.verification.semidefinite import bounding_factor, is_proved_semidefinite


def triples(count):
    """BᵀB in whole numbers, of rank count - 2 and not diagonally dominant."""
    rows = scipy.sparse.diags_array([1.0] * 3, offsets=[0, 1, 2], shape=(count - 2, count))
    return scipy.sparse.csr_array(rows.T @ rows)


def low_rank(count, rank):
    rows = np.random.default_rng(0).integers(-3, 4, (rank, count)).astype(float)
    return scipy.sparse.csr_array(rows.T @ rows)


SINGULAR = {
    "banded": lambda: triples(6000),
    "dense": lambda: low_rank(80, 10),
    "blocks": lambda: scipy.sparse.block_diag([triples(5)] * 100 + [low_rank(50, 7)], "csr"),
}


@pytest.mark.parametrize("name", SINGULAR)
def test_a_singular_matrix_is_proved_and_its_indefinite_neighbour_is_not(name):
    matrix = SINGULAR[name]()
    assert is_proved_semidefinite(feas.Quadratic(matrix=matrix).matrix)
    matrix[0, 0] = np.nextafter(matrix[0, 0], 0)  # some null vector is not 0 there
    assert not is_proved_semidefinite(matrix)


@pytest.mark.parametrize("count", [300, 20_000])
def test_validation_tells_the_sign_of_the_least_eigenvalue(count):
    unit, units = scipy.sparse.eye_array(count), scipy.sparse.diags_array(np.logspace(-5, 5, count))
    definite = feas.Quadratic(matrix=units @ (triples(count) + 1e-9 * unit) @ units)
    assert is_proved_semidefinite(definite.matrix)
    with pytest.raises(ValueError, match="not positive semidefinite"):
        feas.Quadratic(matrix=units @ (triples(count) - 1e-9 * unit) @ units)


def test_a_factor_with_full_last_columns_tells_that_sign_too():
    rows = scipy.sparse.random_array((700, 700), density=0.005, rng=1)
    matrix, unit = rows + rows.T, scipy.sparse.eye_array(700)
    least = np.linalg.eigvalsh(matrix.toarray())[0]
    assert is_proved_semidefinite(matrix + (1e-8 - least) * unit)
    assert not is_proved_semidefinite(matrix - (1e-12 + least) * unit)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csr_array])
def test_a_factor_bounds_its_matrix_in_fractions(kind, side):
    rows = np.random.default_rng(2).normal(size=(12, 8))
    matrix, exact = rows.T @ rows, np.frompyfunc(Fraction, 1, 1)
    factor = exact(scipy.sparse.csr_array(bounding_factor(kind(matrix), side)).toarray())
    rest = side * (factor @ factor.T - exact(matrix))
    assert abs(rest).max() < 1e-10
    while len(rest):
        assert rest[0, 0] > 0
        rest = rest[1:, 1:] - np.outer(rest[0, 1:], rest[0, 1:]) / rest[0, 0]


def test_a_large_tangent_encloses_the_exact_one_tightly():
    generator, exact = np.random.default_rng(3), np.frompyfunc(Fraction, 1, 1)
    rows = generator.normal(size=(5, 40)) * (np.arange(40) < 39)
    quadratic = feas.Quadratic(matrix=rows.T @ rows, constant=-1)
    v = generator.normal(size=40)
    v -= (1 - 1e-8) * np.linalg.lstsq(rows, rows @ v)[0]  # so that the gradient cancels
    cut = valid_cut(quadratic, CutQuery(0, Interval(v), v, Space(40)))
    normal = (exact(quadratic.matrix) + exact(quadratic.matrix.T)) @ exact(v)
    assert (exact(cut.normal.lo) <= normal).all()
    assert (normal <= exact(cut.normal.hi)).all()
    assert (cut.normal.hi - cut.normal.lo).max() < 1e-14 * abs(normal).max()
    assert float(cut.offset.lo) <= normal @ exact(v) / 2 + 1 <= float(cut.offset.hi)

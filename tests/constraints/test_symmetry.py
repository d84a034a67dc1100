"""Symmetry and definiteness are judged entry by entry, and whole numbers are exact."""

import numpy as np
import pytest
import scipy.sparse

import feas


def doubts_of(description):
    return " ".join(each.text for each in description.doubts())


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array])
@pytest.mark.parametrize("size", [1000001, 1000000.5, 10**15])
def test_an_exact_matrix_with_the_eigenvalue_minus_one_is_refused(size, form):
    with pytest.raises(ValueError, match="not positive semidefinite"):
        feas.Quadratic(matrix=form([[size, size + 1], [size + 1, size]]))


def test_the_rounding_of_other_rows_does_not_excuse_whole_numbers():
    matrix = np.float32([[1000001, 1000002, 0], [1000002, 1000001, 0], [0, 0, 0.1]])
    with pytest.raises(ValueError, match="not positive semidefinite"):
        feas.Quadratic(matrix=matrix)


def test_a_singular_gram_matrix_of_whole_numbers_is_semidefinite():
    factor = np.random.default_rng(0).integers(-999, 999, (3, 8))
    assert not feas.Quadratic(matrix=factor.T @ factor).doubts()


@pytest.mark.parametrize("family", [feas.Quadratic, feas.Ellipsoid])
def test_an_unsymmetric_form_is_doubted_and_a_computed_inverse_is_not(family):
    assert "only one triangle" in doubts_of(family(matrix=[[2, 0], [1, 2]]))
    hidden = [[1e15, 0, 0], [0, 2, 0.5], [0, 0.25, 2]]
    assert "(1, 2), from 0, is 0.5 and entry (2, 1) is 0.25" in doubts_of(family(matrix=hidden))
    factor = np.random.default_rng(0).standard_normal((9, 8))
    assert not family(matrix=np.linalg.inv(factor.T @ factor)).doubts()


def test_a_large_entry_excuses_no_asymmetry_in_an_lmi():
    def lmi(above, below):
        return feas.LMI(matrices=[[[1e15, 0, 0], [0, 1, above], [0, below, 1]]])

    with pytest.raises(ValueError, match="not symmetric"):
        lmi(1, 15)
    assert "their mean is used" in doubts_of(lmi(0.5, 0.25))
    assert not lmi(0.1 + 0.2, 0.3).doubts()


def test_a_large_magnitude_excuses_no_asymmetry():
    def problem(magnitudes, **others):
        return feas.Problem(constraints=[feas.FourierMagnitudes(magnitudes=magnitudes)], **others)

    with pytest.raises(ValueError, match="1 and 15"):
        feas.solve(problem([1e6, 1, 3, 15]))
    assert "1.5 and 2.5" in doubts_of(problem([1e6, 1.5, 3, 2.5]))
    assert not problem([1e6, 1.5, 3, 2.5], unknowns="complex").doubts()
    for signal in (np.random.default_rng(0).random((30, 21)), np.cos(np.arange(30) * np.pi / 5)):
        assert not problem(abs(np.fft.fftn(signal))).doubts()


def test_a_large_intensity_excuses_no_asymmetry():
    given = {"intensities": [1e12, 1, 9, 225], "support_size": 2}
    assert "1 and 225" in doubts_of(feas.PhaseRetrieval(**given))
    assert not feas.PhaseRetrieval(**given, symmetrize=True).doubts()
    counts = np.random.default_rng(0).poisson(30, (32, 32))
    assert not feas.PhaseRetrieval(intensities=counts, support_size=9).doubts()


@pytest.mark.parametrize("constraint", [{"type": "psd"}, {"type": "rank", "rank": 2, "psd": True}])
def test_a_triangle_starts_a_symmetric_matrix(constraint):
    whole = np.array([[1, 0.5], [0.5, 1]])
    problem = feas.Problem(constraints=[constraint], start=np.tril(whole))
    assert problem.start.tolist() == whole.ravel().tolist()
    assert "one triangle" in doubts_of(problem)
    flat = feas.Problem(constraints=[constraint], start=np.triu(whole).ravel())
    assert flat.start.tolist() == whole.ravel().tolist()
    assert not feas.Problem(constraints=[constraint], start=whole).doubts()
    uneven = feas.Problem(constraints=[constraint], start=[[1e15, 0.5], [0.25, 1]])
    assert "not symmetric" in doubts_of(uneven)


@pytest.mark.parametrize(
    ("constraint", "key"),
    [
        (feas.Cones(cone="power", matrix=np.eye(3), exponents=0.3), "'exponents'"),
        (feas.Voronoi(sites=[[3, 0]], center_weight=1), "'weights'"),
    ],
)
def test_a_number_that_has_no_effect_is_doubted(constraint, key):
    assert key in doubts_of(constraint)


@pytest.mark.parametrize(
    ("start", "block"),
    [([[1, 0, 0], [0.9, 1, 0], [0, 7, 1]], [0, 1, 3, 4]), ([5, 1, 0, 0.9, 1], [1, 2, 3, 4])],
)
def test_a_triangle_in_a_block_of_the_start_is_mirrored(start, block):
    problem = feas.Problem(constraints=[feas.PSD(coordinates=block)], start=start)
    assert problem.start[block].tolist() == [1, 0.9, 0.9, 1]
    assert np.array_equal(np.delete(problem.start, block), np.delete(np.ravel(start), block))
    assert "one triangle" in problem.doubts()[0].text


def test_large_singles_are_whole_by_rounding_and_not_exact():
    vector = np.float32([3001.3, 3503.7])
    matrix = np.outer(vector, vector)
    assert np.linalg.det(matrix.astype(float)) < 0
    assert feas.solve({"constraints": [feas.Quadratic(matrix=matrix, constant=-1)]}).feasible

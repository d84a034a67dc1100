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

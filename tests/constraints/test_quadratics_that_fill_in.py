import numpy as np
import pytest
import scipy.sparse

import feas
from feas.libraries.failure import LibraryFailure
from feas.operators import factors
from support.sparse_systems import scattered


def gram(side):
    root = scattered(side, side, 4)
    return scipy.sparse.csr_array(root.T @ root + scipy.sparse.eye_array(side))


def test_a_hopeless_factor_is_refused_at_once():
    with pytest.raises(ValueError, match=r"would fill in.*`map: B`"):
        feas.Quadratic(matrix=gram(30_000), constant=-1)


def test_a_moderate_one_is_dense(monkeypatch):
    monkeypatch.setattr(factors, "Factors", None)
    factor = factors.cholesky(matrix := gram(1200))
    assert abs(factor @ factor.T - matrix).max() < 1e-12


def test_a_failure_of_superlu_ends_only_its_stage(monkeypatch):
    def failing(*_, **__):
        raise LibraryFailure("SuperLU crashed")

    bands = scipy.sparse.diags_array([1.0, -4, 6.5, -4, 1], offsets=range(-2, 3), shape=(80, 80))
    constraints = [
        feas.Quadratic(matrix=bands, constant=-1),
        feas.Ball(center=np.ones(80), radius=1),
    ]
    monkeypatch.setattr(factors, "Factors", failing)
    result = feas.solve({"constraints": constraints}, "auto", {"max_iterations": 2000})
    assert result.status == "infeasible" and "taken as semidefinite" in result.caveats[0]
    with pytest.raises(ValueError, match="cannot be factored: SuperLU crashed"):
        feas.Quadratic(matrix=scipy.sparse.block_diag([bands] * 4), constant=-1)

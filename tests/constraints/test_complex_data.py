"""Complex data and unknowns, against complex arithmetic in NumPy."""

import dataclasses
import json

import numpy as np
import pytest
import scipy.sparse
from numpy.linalg import norm, pinv
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import feas
from support.runs import after

GENERATOR = np.random.default_rng(0)
TALL, X = (GENERATOR.normal(size=(*shape, 2)) @ [1, 1j] for shape in ((40, 6), (6,)))
WIDE, TIGHT = TALL[:3], {"tolerance": 1e-9, "max_iterations": 200_000}
FORMS = [np.asarray, scipy.sparse.csr_array, aslinearoperator]


def solved(problem, solver="auto"):
    result = feas.solve(problem, solver, TIGHT)
    assert result.feasible, result.message
    assert feas.verify(problem, result, TIGHT).holds
    return result


@pytest.mark.parametrize("form", FORMS)
def test_equations_give_a_complex_point(form):
    problem = feas.Problem(constraints=[feas.Linear(matrix=form(TALL), equals=TALL @ X)])
    result = solved(problem, "landweber")
    np.testing.assert_allclose(result.point, X, atol=1e-7)
    assert not feas.verify(problem, dataclasses.replace(result, point=X.conj())).holds


def test_two_steps_of_kaczmarz_are_one_complex_step():
    x = np.zeros(6)
    for row in WIDE:
        x = x + (row @ X - row @ x) / norm(row) ** 2 * row.conj()
    problem = {"constraints": [{"type": "linear", "matrix": WIDE, "equals": WIDE @ X}]}
    np.testing.assert_allclose(after(problem, "kaczmarz", 6), x)


@pytest.mark.parametrize("form", FORMS)
def test_real_unknowns_need_half_as_many_complex_equations(form):
    rows = {"type": "linear", "matrix": form(WIDE), "equals": WIDE @ X.real}
    point = solved({"constraints": [rows], "unknowns": "real", "domain": {"lower": -9}}).point
    assert point.dtype == float
    np.testing.assert_allclose(point, X.real, atol=1e-6)


def test_a_real_operator_acts_on_both_parts():
    matrix = TALL.real
    drops = LinearOperator(
        (40, 6), lambda x: matrix @ x.real, lambda y: matrix.T @ y.real, dtype=float
    )
    problem = {"constraints": [{"type": "linear", "matrix": drops, "equals": matrix @ X}]}
    np.testing.assert_allclose(solved(problem, "landweber").point, X, atol=1e-7)


@pytest.mark.parametrize(
    ("config", "nearest"),
    [
        ({"type": "ball", "center": "2i", "radius": 1}, 2j + (X - 2j) / norm(X - 2j)),
        ({"type": "sphere", "center": 1, "radius": 1}, 1 + (X - 1) / norm(X - 1)),
        ({"type": "affine", "matrix": WIDE, "equals": 1j}, X - pinv(WIDE) @ (WIDE @ X - 1j)),
        ({"type": "magnitudes", "magnitudes": 2}, 2 * X / abs(X)),
        ({"type": "sparsity", "nonzeros": 1}, X * (abs(X) == abs(X).max())),
        ({"type": "box", "coordinates": [4, 1], "lower": 0, "upper": 0}, X * [1, 0, 1, 1, 0, 1]),
        ({"type": "union", "constraints": [{"type": "ball", "radius": 1}]}, X / norm(X)),
        (
            {"type": "fourier_magnitudes", "magnitudes": np.arange(6)},
            np.fft.ifft(np.arange(6) * np.exp(1j * np.angle(np.fft.fft(X))), norm="ortho"),
        ),
    ],
    ids=lambda value: value["type"] if isinstance(value, dict) else "",
)
def test_projections(config, nearest):
    point = after({"constraints": [config], "start": X}, "pocs", 1)
    np.testing.assert_allclose(point, nearest, atol=1e-12)


def test_a_signal_from_the_magnitudes_of_its_measurements():
    measured = {"type": "magnitudes", "map": TALL, "magnitudes": abs(TALL @ X)}
    point = solved({"constraints": [measured], "start": "random"}, "rrr").point
    np.testing.assert_allclose(point * X[0] / point[0], X, atol=1e-6)


def test_a_conflict_names_the_part_of_a_row():
    rows = {"type": "linear", "matrix": [[1], [2]], "equals": ["1+1j", "2+3j"]}
    result = feas.solve({"constraints": [rows]})
    assert result.status == "infeasible"
    assert "row 1 (imaginary part)" in result.message
    assert feas.verify({"constraints": [rows]}, result).holds


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"constraints": [{"type": "linear", "matrix": WIDE, "upper": 1}]}, "no order"),
        ({"constraints": ["simplex"], "start": X}, "'simplex' has no meaning for complex"),
        ({"constraints": [{"type": "simplex", "map": WIDE}]}, "no meaning"),
        ({"constraints": [{"type": "spectral_ball", "radius": 1, "center": X}]}, "real numbers"),
        (
            {"constraints": [feas.Ball(center=X, radius=1)], "domain": {"lower": 0}},
            "unknowns: real",
        ),
        ({"constraints": [feas.Ball(center=X, radius=1)], "unknowns": "real"}, "complex data"),
        ({"constraints": ["simplex"], "start": X, "unknowns": "real"}, "unknowns are real"),
        ({"type": "tomography", "start": 1j}, "unknowns are real"),
    ],
)
def test_what_has_no_complex_meaning_is_refused(fields, cause):
    with pytest.raises(ValueError, match=cause):
        feas.solve(fields)


def test_a_start_may_be_given_as_a_matrix():
    point = after({"constraints": ["psd"], "start": [[2, 1], [1, 3]]}, "pocs", 0)
    assert point.tolist() == [2, 1, 1, 3]


def test_the_command_stores_pairs_and_exports_complex_numbers(cli):
    np.save("A.npy", TALL)
    np.save("b.npy", TALL @ X)
    cli.write("problem: {constraints: [{type: linear, matrix: A.npy, equals: b.npy}]}", "c.yaml")
    (case,) = json.loads(cli("run", "c.yaml", "--out=out", "--json").stdout)["cases"]
    (trial,) = case["trials"]
    assert trial["complex"] is True
    np.testing.assert_allclose(np.reshape(trial["point"], (-1, 2)) @ [1, 1j], X, atol=1e-4)
    cli("verify", "out")
    cli("export", "out", "x.npy")
    np.testing.assert_allclose(np.load("x.npy").ravel(), X, atol=1e-4)

"""Methods and stopping rules for tomography, beside their formulas written out."""

import numpy as np
import pytest

import feas
from feas.applications.tomography.phantoms import phantom
from support.scans import error, line_integrals, scan

SMALL = scan(
    line_integrals(rows=1, columns=16) + 0.02 * np.sin(np.arange(16) * 9.0), angles=30
).build()
RAYS = SMALL.constraints[0]
MATRIX, DATA = RAYS.matrix.columns(0, 256).toarray(), RAYS.equals
STORED = SMALL.replace(constraints=[feas.Linear(matrix=MATRIX, equals=DATA)])
BLOCKS = [rows.tolist() for rows in RAYS.matrix.partition(5)]


def after(problem, solver, sweeps=4):
    return feas.solve(problem, solver, {"max_sweeps": sweeps, "prove_infeasible": False}).point


@pytest.mark.filterwarnings("ignore:an all-zero row")
@pytest.mark.parametrize(
    "solver",
    [
        *({"type": name} for name in ("sart", "landweber", "cimmino", "cav", "drop")),
        *({"type": name, "blocks": BLOCKS} for name in ("sart", "bicav", "drop")),
        {"type": "sart", "superiorize": {"objective": "total_variation", "size": 0.01}},
    ],
)
def test_a_method_on_the_projector_is_that_on_its_matrix(solver):
    assert error(after(SMALL, solver), after(STORED, solver)) < 5e-3


@pytest.mark.parametrize("problem", [SMALL, STORED], ids=["projector", "matrix"])
def test_column_action(problem, monkeypatch):
    monkeypatch.setattr("feas.applications.tomography.projector.operator._ENTRIES_AT_A_TIME", 3000)
    x = np.zeros(256)
    for _ in range(4):
        for j, column in enumerate(MATRIX.T):
            x[j] = max(0, x[j] + 0.25 * column @ (DATA - MATRIX @ x) / (column @ column))
    assert error(after(problem, "column_action"), x) < 1e-5


def test_column_action_reaches_least_squares():
    generator = np.random.default_rng(0)
    matrix, data = generator.standard_normal((30, 5)), generator.standard_normal(30)
    problem = feas.Problem(constraints=[feas.Linear(matrix=matrix, equals=data)])
    assert error(after(problem, "column_action", 200), np.linalg.lstsq(matrix, data)[0]) < 1e-9


def test_ordered_subsets_without_smoothing():
    lengths, crossings = MATRIX.sum(axis=1), MATRIX.sum(axis=0)
    assert crossings.min() > 0.5 * np.median(crossings)
    weights, x, z = 1 / np.maximum(lengths, 0.05 * lengths.max()), np.zeros(256), np.zeros(256)
    for k, rows in enumerate(BLOCKS * 3):
        gradient = MATRIX[rows].T @ (weights[rows] * (MATRIX[rows] @ z - DATA[rows]))
        x, last = np.maximum(0, z - 5 * gradient / crossings), x
        z = x + k / (k + 4) * (x - last)
    assert (
        error(after(SMALL, {"type": "ordered_subsets", "blocks": 5, "smoothing": 0}, 3), x) < 1e-4
    )


@pytest.mark.parametrize(
    ("name", "noise"), [("shepp_logan", 0.02), ("shepp_logan", 0.1), ("disks", 0.04)]
)
def test_the_default_stops_with_a_better_image_than_the_best_of_sart(name, noise):
    degrees, truth = np.arange(60) * 3.0, phantom(name, 256).reshape(64, 4, 64, 4).mean(axis=(1, 3))
    depths = 32 * line_integrals(1, 64 * 4, degrees, name=name, radius=128).reshape(60, 64, 4).mean(
        2
    )
    depths += noise * np.sqrt(np.mean(depths**2)) * np.random.default_rng(0).normal(size=(60, 64))
    model = scan(depths, angles=degrees)
    plain = feas.solve(
        model.build().replace(truth=truth.ravel()), "sart", {"max_sweeps": 300}, history=True
    )
    assert plain.history.error.argmin() < len(plain.history.error) - 1
    result = feas.solve(model, history=True)
    assert result.history.sweeps[-1] < 15
    assert np.linalg.norm(result.point - truth.ravel()) < plain.history.error.min()
    scaled = feas.solve(scan(1024 * depths, angles=degrees))
    assert error(scaled.point, 1024 * result.point) < 1e-4


@pytest.mark.parametrize("projector", ["matrix", "linear"])
def test_the_ncp_rule(projector):
    model = feas.Tomography(size=24, angles=30, rays=24, noise=0.05, projector=projector)
    rays = model.build().constraints[0]
    matrix = (
        rays.matrix.toarray() if projector == "matrix" else rays.matrix.columns(0, 576).toarray()
    )
    data, x, distances = (
        rays.upper if rays.equals is None else rays.equals,
        np.zeros(576),
        [np.inf] * 2,
    )
    while True:
        residual = data - matrix @ x
        power = np.cumsum(abs(np.fft.fft(residual.reshape(30, 24))[:, 1:13]) ** 2, axis=1)
        distances.append(
            np.linalg.norm(power / power[:, -1:] - np.arange(1, 13) / 12, axis=1).mean()
        )
        if distances[-1] > max(distances[-3:-1]):
            break
        x = np.maximum(0, x + matrix.T @ (residual / matrix.sum(axis=1)) / matrix.sum(axis=0))
    prepared = feas.Prepared(model, "sart", {"ncp": True})
    for result in (prepared.run(), prepared.run()):
        assert (result.stopped_by, result.iterations) == ("ncp", len(distances) - 3)
    with pytest.raises(ValueError, match="signals of length 7"):
        feas.solve(model, "sart", {"ncp": {"length": 7}})

"""Sparse recovery, simulated diffraction and sudoku."""

import numpy as np
import pytest
import yaml

import feas
from support.command import EXAMPLES


@pytest.mark.parametrize(("measurements", "rate"), [(24, 0), (70, 1)])
def test_either_side_of_the_phase_transition(measurements, rate):
    model = {"type": "sparse_recovery", "length": 100, "nonzeros": 18, "measurements": measurements}
    prepared = feas.Prepared(model, "raar", {"max_iterations": 500})
    for trial in range(4):
        result = prepared.run(trial=trial)
        assert result.feasible == rate
        assert np.allclose(result.point, prepared.problem.truth, atol=1e-4) == rate


def test_simulated_atoms_are_found():
    model = {"type": "simulated_diffraction", "size": 32, "atoms": 5}
    result = feas.solve(model, stop={"max_iterations": 3000})
    image = result.point.reshape(32, 32)
    around = np.max([np.roll(image, (i, j), (0, 1)) for i in (-1, 0, 1) for j in (-1, 0, 1)], 0)
    assert result.feasible
    assert ((image == around) & (image > image.max() / 3)).sum() == 5


@pytest.mark.parametrize("solver", ["rrr", "auto"])
def test_the_shipped_sudoku_is_solved_by_its_rules(solver):
    model = yaml.safe_load((EXAMPLES / "sudoku.yaml").read_text())["problem"]
    prepared = feas.Prepared(model, solver, {"max_iterations": 100_000})
    grid = prepared.model.present(prepared.problem, prepared.run().point).arrays["grid"]
    for units in (grid, grid.T, grid.reshape(3, 3, 3, 3).swapaxes(1, 2).reshape(9, 9)):
        assert (np.sort(units) == np.arange(1, 10)).all()
    assert all(
        clue in (".", str(d)) for clue, d in zip(model["grid"].split(), grid.flat, strict=True)
    )


@pytest.mark.parametrize(
    "grid",
    [
        "1..4........2...",
        ["1 . | . 4", "----+----", "0000", "....", "2___"],
        [[1, 0, 0, 4], [0] * 4, [0] * 4, [2, 0, 0, 0]],
    ],
)
def test_a_grid_may_be_written_in_several_ways(grid):
    read = feas.Prepared({"type": "sudoku", "grid": grid}, "rrr").model.grid
    assert read.ravel().tolist() == [1, 0, 0, 4, *[0] * 8, 2, 0, 0, 0]


@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        ("1..4", "4 cells"),
        ("5" + "." * 15, "its digits"),
        ("1x", "'x'"),
        ([1234, "...."], "quotes"),
    ],
)
def test_a_bad_grid_is_refused(grid, cause):
    with pytest.raises(ValueError, match=cause):
        feas.solve({"type": "sudoku", "grid": grid})

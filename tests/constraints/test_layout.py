"""A matrix keeps the shape that it was given in."""

import numpy as np
import pytest

import feas
from feas.applications.puzzles.sudoku import Sudoku
from feas.constraints.objectives import TotalVariation

WIDE = np.random.default_rng(0).standard_normal((2, 8))
NORMS = {"spectral_ball": 2, "nuclear_ball": "nuc"}


def value_at(problem, point):
    return feas.solve(problem.replace(start=point), "pocs", {"tolerance": 1e9}).max_violation


@pytest.mark.parametrize("family", NORMS)
@pytest.mark.parametrize(
    "given", [{"start": WIDE}, {"truth": WIDE}, {"image_shape": [2, 8]}, {"center": 0 * WIDE}]
)
def test_a_ball_takes_the_shape_of_the_data(family, given):
    ball, given = {"type": family, "radius": 1}, dict(given)
    if "center" in given:
        ball["center"] = given.pop("center")
    problem = feas.Problem(constraints=[ball], **given)
    expected = np.linalg.norm(WIDE, NORMS[family]) - 1
    assert value_at(problem, WIDE.ravel()) == pytest.approx(expected)


@pytest.mark.parametrize("nested", [False, True])
def test_the_nearest_matrix_of_rank_one_has_the_given_shape(nested):
    rank = {"type": "rank", "rank": 1}
    constraint = {"type": "union", "constraints": [rank]} if nested else rank
    result = feas.solve(feas.Problem(constraints=[constraint], start=WIDE), "pocs")
    left, values, right = np.linalg.svd(WIDE)
    assert result.point == pytest.approx(values[0] * np.outer(left[:, 0], right[0]).ravel())


def test_some_rows_of_a_matrix_keep_its_width():
    ball = {"type": "spectral_ball", "radius": 1, "coordinates": "0:16"}
    start = np.vstack([WIDE, WIDE])
    problem = feas.Problem(constraints=[ball], start=start)
    assert value_at(problem, start) == pytest.approx(np.linalg.norm(WIDE, 2) - 1)


def test_total_variation_takes_the_shape_of_the_start():
    step = np.repeat([[0.0], [1.0]], 8, axis=1)  # eight jumps, where a square would have four
    level = {"type": "level_set", "objective": "total_variation", "level": 1}
    problem = feas.Problem(constraints=[level], start=step)
    assert problem.constraints[0].objective.shape == (2, 8)
    assert TotalVariation().evaluator(problem.space)(step.ravel()) == pytest.approx(8)


@pytest.mark.parametrize(
    ("constraint", "others"),
    [
        ({"type": "psd"}, {}),
        ({"type": "rank", "rank": 1, "psd": True}, {}),
        ({"type": "rank", "rank": 1, "shape": [8, 2]}, {}),
        ({"type": "nuclear_ball", "radius": 1, "center": WIDE.T}, {}),
        ({"type": "nuclear_ball", "radius": 1, "center": WIDE, "shape": [4, 4]}, {"start": None}),
        ({"type": "fourier_magnitudes", "magnitudes": np.ones((4, 4))}, {}),
        ({"type": "ball", "radius": 1}, {"truth": WIDE.T}),
        ({"type": "ball", "radius": 1}, {"image_shape": [4, 4]}),
        ({"type": "lmi", "matrices": [np.eye(4)], "constant": np.ones((2, 8))}, {"start": None}),
    ],
)
def test_shapes_that_disagree_are_refused(constraint, others):
    with pytest.raises(ValueError, match="2 x 8"):
        feas.Problem(**{"constraints": [constraint], "start": WIDE} | others)


def test_a_square_by_default_is_doubted_beside_another_shape():
    sets = [feas.Rank(rank=1, shape=[2, 8]), feas.NuclearBall(radius=1)]
    assert "takes x as a square" in feas.Problem(constraints=sets).doubts()[0].text


def test_an_image_is_its_own_start_in_tomography():
    image = np.arange(16.0).reshape(4, 4)
    problem = feas.Tomography(image=image, start=image, angles=4).build()
    assert problem.start.tolist() == problem.truth.tolist()
    with pytest.raises(ValueError, match="2 x 8"):
        feas.Tomography(image=image, start=WIDE, angles=4).build()
    with pytest.raises(ValueError, match="2 x 8"):
        feas.PhaseRetrieval(intensities=np.ones((4, 4)), support_size=2, start=WIDE)


@pytest.mark.parametrize(
    "grid", [["1...2", "...", "....", "...."], "1...2\n...\n....\n....", np.zeros((2, 8), int)]
)
def test_the_rows_of_a_sudoku_do_not_run_together(grid):
    with pytest.raises(ValueError, match="give each row 4"):
        Sudoku(grid=grid)

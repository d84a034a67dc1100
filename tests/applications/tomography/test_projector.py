"""The projector, beside Joseph's weights written out and the closed form of an ellipse."""

import functools
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feas.applications.tomography.projector.geometry import circular_scan
from feas.applications.tomography.projector.operator import Projector
from feas.operators.base import dot_test
from feas.operators.lockstep import in_lockstep, shared_product

ANGLES = np.r_[0, 45, 90, 180, np.random.default_rng(0).uniform(-360, 360, 7)]
GEOMETRIES = {  # the center, the spacing of the rays, and the source's distance
    "parallel": (None, 1, None),
    "fine rays": (20.2, 0.3, None),
    "very fine rays": (None, 0.05, None),
    "coarse rays": (5, 2.7, None),
    "fan": (33.3, 1, 80),
    "near source": (30, 0.4, 32),
    "wide fan": (None, 3, 33),
}


def rays_of(degrees, rays, center, spacing, source):
    """A point and a unit direction for each ray, as x + iy with y upwards."""
    turn = np.exp(1j * np.radians(degrees))[:, None]
    offsets = spacing * (np.arange(rays) - ((rays - 1) / 2 if center is None else center))
    directions = turn * (1j + offsets / (source or np.inf))
    return (turn * offsets).ravel(), (directions / abs(directions)).ravel()


def pixels_of(shape):
    rows, columns = np.indices(shape)
    return (columns - (shape[1] - 1) / 2 + 1j * ((shape[0] - 1) / 2 - rows)).ravel()


def joseph(shape, *scan):
    points, directions = (each[:, None] for each in rays_of(*scan))
    cosines = np.maximum(abs(directions.real), abs(directions.imag))
    distances = abs(((pixels_of(shape) - points) / directions).imag)
    return np.maximum(0, 1 - distances / cosines) / cosines


def assert_near(found, expected):
    np.testing.assert_allclose(found, expected, atol=3e-5 * max(1, abs(expected).max()))


@pytest.mark.parametrize("name", GEOMETRIES)
def test_products_sums_and_columns(name):
    scan = (37, 50), ANGLES, 61, *GEOMETRIES[name]
    projector, matrix = Projector(circular_scan(*scan)), joseph(*scan)
    generator = np.random.default_rng(1)
    x, y = generator.random(matrix.shape[1]), generator.random(len(matrix))
    assert dot_test(projector) < projector.mismatch
    assert_near(projector.multiply(x), matrix @ x)
    assert_near(projector.multiply_transposed(y), y @ matrix)
    assert_near(projector.columns(70, 900).toarray(), matrix[:, 70:900])
    assert_near(projector.row_sums(2, x), matrix**2 @ x)
    assert_near(projector.column_sums(2), (matrix**2).sum(axis=0))
    counts = projector.column_sums(0)
    assert ((matrix > 2e-3).sum(axis=0) <= counts).all()
    assert (counts <= (matrix > 5e-4).sum(axis=0)).all()
    for rows in (projector.partition(3)[1], np.array([3, 70, 71, 600])):
        assert_near(projector.block(rows).multiply(x), matrix[rows] @ x)
        assert_near(projector.block(rows).multiply_transposed(y[rows]), y[rows] @ matrix[rows])


@given(
    st.tuples(st.integers(1, 40), st.integers(1, 40)),
    st.lists(st.floats(-400, 400), min_size=1, max_size=3),
    st.integers(1, 50),
    st.floats(-60, 110),
    st.floats(0.1, 5),
    st.none() | st.floats(30, 300),
)
def test_any_geometry_stays_within_its_arrays(shape, degrees, rays, center, spacing, source):
    scan = shape, np.array(degrees), rays, center, spacing, source
    if source and spacing * max(abs(center), abs(rays - center)) > 3 * source:
        return
    projector, matrix = Projector(circular_scan(*scan)), joseph(*scan)
    x, y = np.linspace(1, 2, matrix.shape[1]), np.linspace(1, 2, len(matrix))
    np.testing.assert_allclose(projector.multiply(x), matrix @ x, atol=2e-3)
    np.testing.assert_allclose(projector.multiply_transposed(y), y @ matrix, atol=2e-3)


@pytest.mark.parametrize("source", [None, 300])
def test_an_ellipse_has_its_closed_form(source):
    def on_disk(points):
        turned = points * np.exp(-0.5j)
        return turned.real / 70 + 1j * turned.imag / 35

    shape, middle, scan = (190, 200), 12 - 9j, (ANGLES, 230, 111.3, 1, source)
    fine = abs(on_disk(pixels_of((760, 800)) / 4 - middle)) <= 1
    image = fine.reshape(190, 4, 200, 4).mean(axis=(1, 3))
    points, directions = rays_of(*scan)
    points, directions = on_disk(points - middle), on_disk(directions)
    misses = (points / directions * abs(directions)).imag
    chords = 2 * np.sqrt(np.maximum(0, 1 - misses**2)) / abs(directions)

    def error(center):
        found = Projector(circular_scan(shape, ANGLES, 230, center, 1, source)) @ image
        return np.linalg.norm(found - chords) / np.linalg.norm(chords)

    assert error(111.3) < 0.007 < error(111.55)


def test_blocks_are_whole_angles_and_well_spread():
    degrees = np.random.default_rng(0).permutation(np.arange(0, 180, 3))
    blocks = Projector(circular_scan((8, 8), degrees, 5)).partition(10)
    assert sorted(np.concatenate(blocks)) == list(range(300))
    angles = [np.sort(degrees[block[::5] // 5]) for block in blocks]
    assert all((np.diff(each) == 30).all() for each in angles)
    assert (abs(np.diff([each[0] for each in angles])) >= 9).all()


@pytest.mark.parametrize("source", [None, 400])
def test_threads_and_stacks_change_no_bit(source):
    projector = Projector(circular_scan((150, 140), np.arange(300) * 0.7, 160, 77.7, 1, source))
    images = np.random.default_rng(0).random((5, projector.shape[1]))

    def run(operator, place):
        x = images[place]
        for _ in range(1 + place % 3):  # so that slices leave the pass one by one
            x = operator.multiply_transposed(operator.multiply(x))
        return x

    tasks = [functools.partial(run, projector.threaded(3), place) for place in range(5)]
    for place, x in enumerate(in_lockstep(tasks, 2, threading.Event())):
        np.testing.assert_array_equal(x, run(projector, place))


def test_runs_in_step_share_a_pass_and_its_failure():
    sizes = []

    def doubled(vectors):
        sizes.append(len(vectors))
        return [2 * each for each in vectors]

    tasks = [functools.partial(shared_product, "key", doubled, k) for k in range(3)]
    assert in_lockstep([*tasks, lambda: "none"], 1, threading.Event()) == [0, 2, 4, "none"]
    assert sizes == [3]
    failing = [functools.partial(shared_product, "key", lambda _: 1 / 0, k) for k in range(2)]
    with pytest.raises(ZeroDivisionError):
        in_lockstep(failing, 1, cancel := threading.Event())
    assert cancel.is_set()

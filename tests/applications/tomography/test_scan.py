"""The scan model: its preparation, its axis, its geometry, and measured scans."""

import re

import numpy as np
import pytest

import feas
from feas.applications.tomography.center import find_center
from feas.applications.tomography.phantoms import phantom, projections
from feas.applications.tomography.projector.geometry import circular_scan
from feas.applications.tomography.projector.operator import Projector
from support.scans import DARK, DEGREES, FLAT, counts, error, line_integrals, scan, sinograms

DEPTHS = line_integrals(rows=4)
COUNTS, SINOGRAM = counts(DEPTHS), DEPTHS[:, 0]
FAN = {"beam": "fan", "source_to_axis": 100, "source_to_detector": 150, "detector_pixel": 0.3}


@pytest.mark.parametrize(
    ("data", "keys", "said"),
    [
        (COUNTS, {"dark": DARK}, "an open beam of 30000"),
        (COUNTS, {"dark": DARK, "values": "transmission"}, "an open beam of 30000"),
        (COUNTS - 32768.0, {"dark": DARK - 32768, "values": "counts"}, "-2768"),
        (np.exp(-DEPTHS), {}, "transmission"),
        (
            np.exp(-DEPTHS) * np.linspace(9, 5, 30)[:, None, None],
            {"flat": {"columns": "0:2"}},
            "0:2",
        ),
        (DEPTHS, {}, "line integrals"),
        (DEPTHS + 5, {"values": "line_integrals", "dark": 5}, "less a dark level of 5"),
    ],
)
def test_readings_become_line_integrals(data, keys, said):
    model = scan(data, angles=DEGREES, **keys)
    assert said in model.notes()[0] and not model.cautions()
    np.testing.assert_allclose(sinograms(model), DEPTHS, atol=1e-4)


def test_dead_pixels_are_interpolated():
    depths = line_integrals(rows=1, columns=90, name="smooth")[:, 0]
    data, flat = counts(depths).astype(float), np.full(90, FLAT)
    data[:, 40], data[3, 20], data[4, 50:52], data[5, 60], flat[33] = 0, np.nan, np.inf, 50, DARK
    model = scan(data, angles=DEGREES, flat=flat, dark=DARK, center=44.5)
    assert "64 dead or non-finite pixels interpolated" in model.notes()[0]
    np.testing.assert_allclose(sinograms(model)[:, 0], depths, atol=0.01)


def test_binning_keeps_the_axis_and_the_units():
    depths = line_integrals(
        rows=1, columns=129, degrees=np.arange(90) * 2.0, center=66.2, name="smooth"
    )
    keys = {"angles": 90, "center": 66.2, "detector_pixel": 0.5, "values": "line_integrals"}
    fine, coarse = (
        feas.solve(scan(np.repeat(depths, each, 1), **keys, bin=each, size=128 // each)).point
        for each in (1, 2)
    )
    assert error(coarse, fine.reshape(64, 2, 64, 2).mean(axis=(1, 3))) < 0.02
    assert fine.max() == pytest.approx(phantom("smooth", 200).max() / (0.45 * 129 * 0.5), rel=0.03)


def noisy(depths, photons, seed=0):
    found = np.random.default_rng(seed).poisson(photons * np.exp(-2 * depths / depths.max()))
    return -np.log(np.maximum(found, 1) / photons)


@pytest.mark.parametrize("name", ["shepp_logan", "disks"])
@pytest.mark.parametrize(
    ("degrees", "radius", "offsets"),
    [
        (np.arange(180), 100, (-17.3, 0.4, 8.8)),
        (np.linspace(180, 0, 91), 100, (-6.1, 12.7)),
        (np.arange(150) * 111.246 % 180, 100, (5.2,)),
        (np.arange(180), 200, (-17.3, 8.8)),  # wider than the detector
        (np.linspace(-180, 180, 200), 100, (-17.3, 0.4)),
        (np.arange(360), 200, (-95.6, 80.2)),  # each half of the object in one half turn
    ],
)
def test_the_axis_is_found_within_half_a_pixel(name, degrees, radius, offsets):
    for offset in offsets:
        depths = projections(name, degrees, (np.arange(256) - 127.5 - offset) / radius)
        found = find_center(noisy(depths, 3000), degrees, None)
        assert not found.obstacle and abs(found.column - 127.5 - offset) < 0.5


@pytest.mark.parametrize("turn", [360, 230])
def test_the_axis_of_a_fan(turn):
    degrees = np.arange(0, turn, 2.0)
    depths = Projector(circular_scan((100, 100), degrees, 128, 70.3, 1, 200)) @ phantom(
        "shepp_logan", 100
    )
    assert find_center(noisy(depths.reshape(-1, 128), 3000), degrees, 200).column == pytest.approx(
        70.3, abs=0.5
    )


def test_data_that_do_not_fix_the_axis():
    narrow = scan(line_integrals(1, degrees=DEGREES / 4), angles=DEGREES / 4, center="auto")
    assert "do not fix the rotation axis (the angles span only 43.5°)" in narrow.cautions()[0]
    for degrees in (np.arange(180.0), np.arange(360.0)):
        assert find_center(
            np.random.default_rng(0).normal(size=(len(degrees), 99)), degrees, None
        ).obstacle


@pytest.mark.parametrize(
    ("data", "keys", "said"),
    [
        (SINOGRAM, {"angles": np.radians(DEGREES)}, "look like radians"),
        (SINOGRAM, {"angle_unit": "radians"}, "look like degrees"),
        (SINOGRAM.T, {"angles": {"to": 174}}, "looks transposed.*axes: \\[column, angle\\]"),
        (COUNTS, {"values": "line_integrals"}, "look like counts"),
        (DEPTHS + 1, {"values": "counts"}, "look like line integrals"),
        (-SINOGRAM, {}, "the object is negative"),
        (SINOGRAM - SINOGRAM.mean(), {}, "nonnegative: false"),
        (SINOGRAM * 1e-6, {}, "an image of zeros meets it"),
        (COUNTS, {"flat": 1}, "far above the flat"),
    ],
)
def test_slips_are_named(data, keys, said):
    warnings = feas.Prepared(scan(data, **{"angles": DEGREES, **keys})).warnings
    assert re.search(said, "\n".join(warnings))


@pytest.mark.parametrize(
    ("data", "keys", "said"),
    [
        (DEPTHS, {"angles": 31}, "31 angles for the 30 projections"),
        (DEPTHS, {"angles": None}, "does not give its angles"),
        (SINOGRAM.T, {}, "transposed, set axes: \\[column, angle\\]"),
        (DEPTHS.swapaxes(0, 1), {}, "axes: \\[row, angle, column\\]"),
        (DEPTHS, {"rows": "2:9"}, "within the rows 0:4"),
        (DEPTHS, {"center": -3}, "from 0 to 39"),
        (COUNTS, {"flat": np.ones((4, 39))}, "a projection is 4 x 40"),
        (COUNTS, {"flat": DARK, "dark": FLAT}, "not swapped"),
        (DEPTHS, {"beam": "fan", "source_to_axis": 9}, "needs source_to_detector, detector_pixel"),
        (DEPTHS, {**FAN, "source_to_detector": 50}, "the larger distance"),
        (DEPTHS, {**FAN, "detector_pixel": 300}, "in one unit"),
        (DEPTHS * np.nan, {}, "no finite number"),
    ],
)
def test_faults_are_refused(data, keys, said):
    with pytest.raises(ValueError, match=said):
        scan(data, **{"angles": DEGREES, **keys})


def test_solve_gives_every_slice_as_it_would_be_alone():
    volume = feas.solve(scan(DEPTHS, angles=30, size=[24, 40]))
    assert volume.status == "not_found" and "reconstruction is finished" in volume.message
    alone = feas.solve(scan(DEPTHS, angles=30, size=[24, 40], rows=2))
    np.testing.assert_array_equal(volume.point.reshape(4, -1)[2], alone.point)
    blank = scan(np.zeros((30, 2, 40)), angles=30)
    assert feas.verify(blank, result := feas.solve(blank)).holds and result.feasible
    assert not feas.verify(scan(DEPTHS[:, :2] * [[0], [1]], angles=30), result).holds


TOOTH = {"data": "tooth/tooth.h5", "rows": 0}
NEUTRON = {"data": "neutron/sinogram_360_neutron_image.tif", "angles": {"from": 0, "to": 360}}
HTC = {"data": "htc/ta_category7.mat", "size": 512, "pixel": 0.14832, **FAN}
HTC |= {"source_to_axis": 410.66, "source_to_detector": 553.74, "detector_pixel": 0.2}


@pytest.mark.parametrize(
    ("keys", "bound"),
    [
        ({**TOOTH, "center": 296}, 0.02),
        ({**NEUTRON, "center": 245, "dead_pixels": "mean"}, 0.02),
        (HTC, 0.04),
    ],
    ids=["tooth", "neutron", "htc"],
)
def test_measured_scans_beside_astra(data, keys, bound):
    path = data / "scans" / keys["data"]
    image = feas.solve(scan(**{**keys, "data": path}), "sart", {"max_sweeps": 20}).point
    assert error(image * keys.get("pixel", 1), np.load(next(path.parent.glob("astra*")))) < bound


@pytest.mark.parametrize(("keys", "center"), [(TOOTH, 296), (NEUTRON, 244.9)])
def test_the_axis_of_measured_scans(data, keys, center):
    note = scan(**{**keys, "data": data / "scans" / keys["data"]}, center="auto").notes()[0]
    assert float(re.search(r"center ([\d.]+)", note)[1]) == pytest.approx(center, abs=0.5)

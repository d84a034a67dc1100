"""What is assumed of a scan is a caveat, until a key settles it."""

import h5py
import numpy as np
import pytest

from support.hdf5 import put
from support.scans import (
    DARK,
    DEGREES,
    FLAT,
    counts,
    degrees_of,
    fields,
    line_integrals,
    scan,
    sinograms,
)

DEPTHS = line_integrals()
COUNTS, SINOGRAM = counts(DEPTHS), DEPTHS[:, 0]
GIVEN = {"angles": DEGREES, "center": 19.5}
LEVELS = {"flat": FLAT, "dark": DARK}
HOLED = COUNTS * (np.arange(40) % 9 != 4)

pytestmark = pytest.mark.usefixtures("cli")


def caveats(data, **keys):
    return " ".join(each.text for each in scan(data, **keys).doubts())


@pytest.mark.parametrize(
    ("data", "keys", "said", "settled"),
    [
        (SINOGRAM, {"angles": DEGREES / 60}, "look like radians", {"angle_unit": "degrees"}),
        (
            SINOGRAM.T + 0.01,
            {"angles": 40, "center": 9},
            "transposed",
            {"axes": ["angle", "column"]},
        ),
        (DEPTHS - 0.3, {"values": "line_integrals"}, "taken for an offset", {"dark": 0}),
        (DEPTHS + 1, {"values": "line_integrals"}, "wider than it", {"dark": 0}),
        (np.int16(COUNTS - 32768.0), {}, "-32768 is taken", {"dark": -32768}),
        (COUNTS, {"flat": np.full(40, FLAT)}, "has one row", {"flat": FLAT}),
        (HOLED, LEVELS, "10% of the pixels", {"dead_pixels": "interpolate"}),
    ],
)
def test_a_caveat_names_the_key_that_settles_it(data, keys, said, settled):
    text = caveats(data, **GIVEN | keys)
    assert said in text and next(iter(settled)) in text
    assert not caveats(data, **GIVEN | keys | settled)


def exchange(theta, **attributes):
    put("scan.h5", exchange__data=COUNTS, exchange__theta=theta)
    with h5py.File("scan.h5", "a") as file:
        file["exchange/theta"].attrs.update(attributes)
    return "scan.h5"


def test_the_unit_and_the_packing_of_a_files_angles():
    for theta, attributes in [
        (1000 * np.radians(DEGREES), {"units": "mrad"}),
        (np.arange(30), {"scale_factor": 6.0}),
    ]:
        model = scan(exchange(theta, **attributes), **LEVELS)
        np.testing.assert_allclose(degrees_of(model), DEGREES, atol=1e-9)
        assert not model.doubts()
    assert "unknown unit 'gon'" in caveats(exchange(DEGREES, units="gon"), **LEVELS)
    assert "no unit and are taken as radians" in caveats(exchange(DEGREES / 99), **LEVELS)
    assert not caveats("scan.h5", **LEVELS, angle_unit="degrees")


def test_readings_that_are_marked_as_missing_are_dead():
    data = COUNTS.copy()
    data[3, :, 0] = 65535
    put("scan.h5", data=data)
    with h5py.File("scan.h5", "a") as file:
        file["data"].attrs["_FillValue"] = np.uint16(65535)
    np.testing.assert_allclose(sinograms(scan("scan.h5", **GIVEN, **LEVELS)), DEPTHS, atol=1e-4)


def test_a_blank_flat_is_left_out_of_the_mean():
    flats = fields(FLAT, COUNTS, 3) * np.array([1, 0, 1])[:, None, None]
    model = scan(COUNTS, **GIVEN, flat=flats, dark=DARK)
    np.testing.assert_allclose(sinograms(model), DEPTHS, atol=1e-4)
    assert "1 of the 3 flats" in model.cautions()[0]


def test_flats_in_an_order_of_their_own():
    gain = np.linspace(1, 2, 120).reshape(3, 40)
    data = (gain * np.exp(-DEPTHS)).swapaxes(0, 1)
    put("scan.h5", exchange__data=data, exchange__data_white=[gain] * 3)
    with h5py.File("scan.h5", "a") as file:
        file["exchange/data"].attrs["axes"] = "y:theta:x"
        file["exchange/data_white"].attrs["axes"] = "theta_white:y:x"
    np.testing.assert_allclose(sinograms(scan("scan.h5", **GIVEN)), DEPTHS, atol=1e-5)


def test_what_the_names_of_files_leave_open():
    for number, frame in enumerate(COUNTS):
        np.save(f"run1.{number + 1}.npy", frame)
        np.save(f"t{number // 2}_c{number % 2}.npy", frame)
    model = scan("run*.npy", **GIVEN, **LEVELS)
    np.testing.assert_allclose(sinograms(model), DEPTHS, atol=1e-4)
    assert not model.doubts()
    assert "numbered in more than one way" in caveats("t*.npy", **GIVEN, **LEVELS)
    assert not caveats(["t*.npy"], **GIVEN, **LEVELS)
    np.save("x_flat.npy", fields(FLAT, COUNTS))
    np.save("x_dark.npy", fields(DARK, COUNTS))
    assert "different kinds of frames" in caveats(COUNTS, **GIVEN, flat="x_*.npy")


def test_darks_that_were_never_written_are_a_caveat():
    with h5py.File("scan.h5", "w") as file:
        file["exchange/data"] = np.exp(-DEPTHS) * 1000
        file["exchange/data_white"] = np.full((2, *DEPTHS.shape[1:]), 1000.0)
        file.create_dataset("exchange/data_dark", (2, *DEPTHS.shape[1:]), float)
    assert "none is subtracted; give 'dark'" in caveats("scan.h5", **GIVEN)
    np.testing.assert_allclose(sinograms(scan("scan.h5", **GIVEN)), DEPTHS, atol=1e-5)
    assert not caveats("scan.h5", dark=0, **GIVEN)

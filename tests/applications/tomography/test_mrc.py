"""The order of an MRC file's axes, and the sign of its bytes."""

import itertools
import struct
from pathlib import Path

import mrcfile
import numpy as np
import pytest

from support.scans import DARK, DEGREES, FLAT, counts, line_integrals, scan, sinograms

DEPTHS = line_integrals()
COUNTS = counts(DEPTHS)
BYTES = np.round(240 * np.exp(-DEPTHS)).astype(np.uint8)
GIVEN = {"angles": DEGREES, "center": 19.5}

pytestmark = pytest.mark.usefixtures("cli")


def write(name, values, *patches):
    """Each patch is an offset in the header, a format and its values."""
    mrcfile.write(name, np.ascontiguousarray(values), overwrite=True)
    content = bytearray(Path(name).read_bytes())
    for offset, form, *numbers in patches:
        struct.pack_into(form, content, offset, *numbers)
    Path(name).write_bytes(content)
    return name


@pytest.mark.parametrize("order", list(itertools.permutations((1, 2, 3))), ids=str)
def test_every_order_of_the_axes(order):
    def turned(name, values):
        columns, rows, sections = ("xyz"[axis - 1] for axis in order)
        stored = np.einsum(f"zyx->{sections}{rows}{columns}", values)
        return write(name, stored, (64, "<3i", *order))

    gain = np.linspace(1, 2, 120).reshape(1, 3, 40)
    data, flat = turned("a.mrc", np.float32(gain * np.exp(-DEPTHS))), np.float32(gain)
    model = scan(data, **GIVEN, flat=turned("flat.mrc", flat), rows="1:")
    assert not model.cautions()
    np.testing.assert_allclose(sinograms(model), DEPTHS[:, 1:], atol=1e-5)


def test_the_key_axes_replaces_the_header():
    name = write("a.mrc", COUNTS.swapaxes(1, 2), (64, "<3i", 2, 1, 3))
    model = scan(name, **GIVEN, flat=FLAT, dark=DARK, axes=["angle", "column", "row"])
    np.testing.assert_allclose(sinograms(model), DEPTHS, atol=1e-4)
    assert "no order" in scan(write(name, COUNTS, (64, "<3i", 1, 1, 3)), **GIVEN).cautions()[0]


def test_rows_from_the_top_down():
    name = write("a.mrc", COUNTS[:, ::-1], (64, "<3i", 1, -2, 3))
    model = scan(name, **GIVEN, flat=FLAT, dark=DARK, rows="1:")
    np.testing.assert_allclose(sinograms(model), DEPTHS[:, 1:], atol=1e-4)


def imod(flags):
    return 152, "<4si", b"IMOD", flags


def old(least, most):
    return (108, "<i", 0), (76, "<2f", least, most)


@pytest.mark.parametrize(
    ("shift", "patches", "said", "settled"),
    [
        (128, [imod(1)], "", {}),
        (0, [imod(0)], "", {}),
        (0, [(76, "<2f", 0, 240)], "", {}),
        (0, old(0, 240), "", {}),
        (0, old(0, 0), "taken as unsigned", {"data": {"file": "a.mrc", "signed": False}}),
        (128, [], "-128 is taken to mean no count", {"dark": -128}),
        (128, old(-60, 112), "-128 is taken to mean no count", {"dark": -128}),
    ],
)
def test_bytes_with_and_without_a_sign(shift, patches, said, settled):
    def saved(name, values):
        return write(name, (values.astype(int) - shift).astype(np.int8), *patches)

    keys = {"data": saved("a.mrc", BYTES), **GIVEN}
    model = scan(**keys, flat=saved("flat.mrc", np.full((1, 3, 40), 240)))
    assert said in " ".join(model.cautions()) and bool(model.cautions()) == bool(said)
    np.testing.assert_allclose(sinograms(model), -np.log(BYTES / 240), atol=1e-5)
    assert not scan(**keys | settled, flat=240 - 128 * ("dark" in settled)).cautions()


def test_more_sections_than_the_header_counts():
    name = write("a.mrc", COUNTS, (8, "<i", 20))
    with pytest.raises(ValueError, match="holds 30 sections, and its header counts only 20"):
        scan(name, angles={"from": 0, "to": 174})

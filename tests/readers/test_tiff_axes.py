"""What a TIFF file says of its pages and its values."""

import numpy as np
import pytest
import tifffile

import feas
from support.files import matrix_of
from support.scans import DARK, DEGREES, FLAT, counts, fields, line_integrals, scan, sinograms

DEPTHS = line_integrals(rows=5)
COUNTS = counts(DEPTHS)
GIVEN = {"flat": FLAT, "dark": DARK, "angles": {"from": 0, "to": 174}, "center": 19.5}
VALUES = np.uint8([[4, 6, 100], [7, 3, 0]])

pytestmark = pytest.mark.usefixtures("cli")


def write(name, frames, axes, **options):
    """The frames are at place 1 of the first axis that is not among them, beside a decoy."""
    extra = next(axis for axis in "CSZ" if axis in axes)
    values = np.stack([frames // 2, frames], axes.index(extra))
    if extra == "S":
        options["planarconfig"] = "contig" if axes.endswith("S") else "separate"
    tifffile.imwrite(name, values, metadata={"axes": axes}, photometric="minisblack", **options)
    return name


def assert_right(model):
    assert not model.cautions()
    np.testing.assert_allclose(sinograms(model), DEPTHS, atol=1e-4)


@pytest.mark.parametrize(
    ("axes", "options"),
    [
        ("TCYX", {"imagej": True}),
        ("ZCYX", {"imagej": True, "truncate": True}),
        ("CTYX", {"ome": True}),
        ("ZCYX", {"ome": True, "compression": "zlib"}),
        ("CZYX", {}),
        ("TYXS", {}),
        ("TSYX", {"ome": True}),
    ],
    ids=str,
)
def test_a_channel_is_asked_for_and_holds_for_the_flats_too(axes, options):
    name = write("a.tif", COUNTS, axes, **options)
    with pytest.raises(ValueError, match=r"a\.tif.* 2 channels.*channel: 0"):
        scan(name, **GIVEN)
    tifffile.imwrite("dark.tif", fields(DARK, COUNTS))
    keys = GIVEN | {"flat": write("flat.tif", fields(FLAT, COUNTS), axes, **options)}
    assert_right(scan(name, **keys | {"dark": "dark.tif"}, channel=1))
    assert_right(scan({"file": name, "channel": 1}, **keys))
    assert matrix_of({"file": name, "channel": 1, "page": 7}) == COUNTS[7].tolist()
    with pytest.raises(ValueError, match="no channel 2"):
        scan(name, **GIVEN, channel=2)


def test_the_channels_of_single_frames():
    for number, frame in enumerate(COUNTS):
        write(f"p{number}.tif", frame, "CYX", imagej=True)
    with pytest.raises(ValueError, match="2 channels"):
        scan("p*.tif", **GIVEN)
    assert_right(scan("p*.tif", **GIVEN, channel=1))
    (caveat,) = scan(COUNTS, **GIVEN | {"flat": "p0.tif"}).cautions()
    assert "its 2 channels are averaged" in caveat


@pytest.mark.parametrize("kind", ["imagej", "ome"])
def test_frames_that_tifffile_calls_channels_are_frames(kind):
    tifffile.imwrite("a.tif", COUNTS, **{kind: True})
    assert_right(scan("a.tif", **GIVEN))


def test_times_planes_and_series():
    write("a.tif", COUNTS, "TZYX", imagej=True)
    with pytest.raises(ValueError, match=r"30 times and 2 planes.*plane: 0"):
        scan("a.tif", **GIVEN)
    assert_right(scan({"file": "a.tif", "plane": 1}, **GIVEN))
    tifffile.imwrite("b.tif", [COUNTS // 2, COUNTS], ome=True, metadata={"axes": "TZYX"})
    assert_right(scan({"file": "b.tif", "time": 1}, **GIVEN))
    for options in ({"ome": True}, {}):
        with tifffile.TiffWriter("c.tif", **options) as file:
            for frames in (COUNTS // 2, COUNTS):
                file.write(frames, metadata={"axes": "TYX"})
        assert "2 series" in scan("c.tif", **GIVEN).cautions()[0]
        assert_right(scan({"file": "c.tif", "series": 1}, **GIVEN))
    for frame in COUNTS:
        tifffile.imwrite("d.tif", frame, append=True)
    assert_right(scan("d.tif", **GIVEN))


def test_fewer_pages_than_the_notes_promise():
    notes = "ImageJ=1.53\nimages=40\nslices=40\n"
    tifffile.imwrite("a.tif", COUNTS, description=notes, metadata=None)
    with pytest.raises(ValueError, match="lacks some of the 40 pages"):
        scan("a.tif", **GIVEN)
    np.testing.assert_allclose(
        sinograms(scan("a.tif", **GIVEN | {"angles": DEGREES})), DEPTHS, atol=1e-4
    )


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ({"photometric": "miniswhite"}, 255 - VALUES),
        ({"colormap": np.uint16([np.arange(256) // 2 * 257] * 3)}, VALUES // 2),
    ],
)
def test_values_that_are_shown_otherwise_are_in_doubt(options, shown):
    tifffile.imwrite("a.tif", VALUES, **options)
    assert "levels: stored" in feas.Linear(matrix="a.tif", upper=0).doubts()[0].text
    for levels, values in {"stored": VALUES, "shown": shown}.items():
        source = {"file": "a.tif", "levels": levels}
        assert matrix_of(source) == values.tolist()
        assert not feas.Linear(matrix=source, upper=0).doubts()


def test_the_calibration_of_imagej_is_applied():
    def calibrated(values, **notes):
        tifffile.imwrite("a.tif", values, imagej=True, metadata=notes)
        return "a.tif"

    signed = VALUES.astype(int) - 5
    name = calibrated(np.uint16(signed + 32768), cf=0, c0=-32768, c1=1)
    assert matrix_of(name) == signed.tolist()
    name = calibrated(VALUES, cf=1, c0=1, c1=0.5, c2=2)
    assert matrix_of(name) == (1 + 0.5 * VALUES + 2.0 * VALUES * VALUES).tolist()
    assert matrix_of({"file": name, "levels": "stored"}) == VALUES.tolist()
    (found,) = feas.Linear(matrix=calibrated(VALUES, cf=4, c0=1, c1=1), upper=0).doubts()
    assert "no polynomial" in found.text


def five_channels(name, frames, axes):
    values = np.stack([frames // (1 + channel) for channel in range(5)], axes.index("C"))
    tifffile.imwrite(name, values, imagej=True, metadata={"axes": axes})
    return name


def test_a_flat_with_as_many_channels_as_the_data_is_read_in_their_channel():
    flat = five_channels("flat.tif", np.full_like(COUNTS[0], FLAT), "CYX")
    data = five_channels("data.tif", COUNTS, "TCYX")
    assert_right(scan(data, **GIVEN | {"flat": flat, "channel": 0}))


def test_many_channels_in_each_file_of_a_series_are_doubted_as_projections():
    for number, frame in enumerate(COUNTS):
        five_channels(f"p{number}.tif", frame, "CYX")
    assert "5 channels are taken as projections" in scan("p*.tif", **GIVEN).cautions()[0]
    assert_right(scan("p*.tif", channel=0, **GIVEN))


def test_pages_may_be_said_to_be_frames():
    for part in np.split(COUNTS, 2):
        tifffile.imwrite("appended.tif", part, append=True, photometric="minisblack")
    assert "'pages: frames'" in scan("appended.tif", **GIVEN).cautions()[0]
    assert_right(scan({"file": "appended.tif", "pages": "frames"}, **GIVEN))

"""One scan, saved as each kind of instrument saves it, and damaged as files get damaged."""

import struct
from pathlib import Path

import h5py
import mrcfile
import numpy as np
import pytest
import scipy.io
import tifffile

from feas.hosting import PROBLEMS, Files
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
COUNTS = counts(DEPTHS)
FLATS, DARKS = fields(FLAT, COUNTS), fields(DARK, COUNTS)
LEVELS = {"flat": FLAT, "dark": DARK}
GIVEN = {**LEVELS, "angles": DEGREES}

pytestmark = pytest.mark.usefixtures("cli")


def data_exchange(name="scan.dat", order=(0, 1, 2), frames=COUNTS):
    with h5py.File(name, "w") as file:
        for key, values in {"data": frames, "data_white": FLATS, "data_dark": DARKS}.items():
            file.create_dataset(f"exchange/{key}", data=values.transpose(order), compression="gzip")
        file["exchange/data"].attrs["axes"] = ":".join(np.take(["theta", "y", "x"], order))
        file["exchange/theta"] = DEGREES
    return name, {}


def nxtomo():
    keys = np.r_[2, 2, 1, [0] * 10, 3, 1, [0] * 20, -1]
    frames, angles = np.full((len(keys), 3, 40), 7, np.uint16), np.zeros(len(keys))
    frames[keys == 0], frames[keys == 1], frames[keys == 2] = COUNTS, FLAT, DARK
    angles[keys == 0] = np.radians(DEGREES)
    with h5py.File("frames.h5", "w") as file:
        file["frames"] = frames
    with h5py.File("scan.nxs", "w") as file:
        detector = file.create_group("entry1/tomo_entry/instrument/detector")
        detector["data"] = h5py.ExternalLink("frames.h5", "frames")
        detector["image_key"], detector["image_key_control"] = np.maximum(keys, 0), keys
        detector["x_pixel_size"] = 1.5
        detector["x_pixel_size"].attrs["units"] = "microns"
        file["entry1/tomo_entry/sample/rotation_angle"] = angles
        file["entry1/tomo_entry/sample/rotation_angle"].attrs["units"] = b"rad"
    return "scan.nxs", {}


def any_hdf5():
    with h5py.File("scan.h5", "w") as file:
        file["a/images"], file["a/open"], file["motor"] = COUNTS, FLATS[0], DEGREES
    keys = {"flat": {"variable": "a/open"}, "dark": DARK, "angles": {"variable": "motor"}}
    return {"file": "scan.h5", "variable": "a/images"}, keys


def tiff_stack():
    tifffile.imwrite("scan.tif", COUNTS, photometric="minisblack", compression="zlib")
    Path("angles.txt").write_text("\r\n".join(f"  {each:.2f}" for each in DEGREES) + "\r\n\r\n")
    return "scan.tif", {**LEVELS, "angles": "angles.txt"}


def tiffs(names, frames):
    Path("scan").mkdir(exist_ok=True)
    for name, frame in zip(names, frames, strict=True):
        tifffile.imwrite(f"scan/{name}.tif", frame, photometric="minisblack")


def tiff_folder():
    tiffs([f"proj_{k}" for k in range(30)], COUNTS)
    tiffs(["flat_0", "flat_1", "dark_0", "dark_1"], [*FLATS, *DARKS])
    Path("scan/log.txt").write_text("no projection")
    return "scan", {"angles": {"from": 0, "to": 174, "count": 30}}


def tiff_patterns():
    tiff_folder()
    keys = {"flat": ["scan/flat_0.tif", "scan/flat_1.tif"], "dark": "scan/dark_*.tif"}
    return "scan/proj_*.tif", {**keys, "angles": {"step": 6}}


def named_by_angle():
    tiffs([f"tilt_{(k - 12) * 0.25:g}" for k in range(30)], COUNTS)
    return "scan", GIVEN


def tiff_sinograms():
    tiffs(["sino_0", "sino_1", "sino_2"], COUNTS.swapaxes(0, 1))
    return "scan", {**GIVEN, "axes": ["row", "angle", "column"]}


def matlab():
    contents = {"images": COUNTS.transpose(1, 2, 0), "parameters": {"angles": DEGREES, "kV": 45}}
    scipy.io.savemat("scan.mat", {"CtData": contents})
    return "scan.mat", {**LEVELS, "axes": ["row", "column", "angle"]}


def npy(order="C"):
    np.save("scan.npy", np.asarray(COUNTS, order=order))
    return "scan.npy", GIVEN


def npz():
    np.savez("scan.npz", counts=COUNTS, theta=np.radians(DEGREES))
    return "scan.npz", LEVELS


def mrc():
    mrcfile.write("scan.ali", COUNTS, voxel_size=15.0)
    np.savetxt("scan.rawtlt", DEGREES)
    return "scan.ali", LEVELS


def old_mrc(frames, extended, record_sizes, order="<"):
    """With no stamps, as before 2014."""
    header = bytearray(1024)
    struct.pack_into(f"{order}4i", header, 0, 40, 3, 30, 1)
    struct.pack_into(f"{order}3i3f", header, 28, 40, 3, 30, 40, 3, 30)
    struct.pack_into(f"{order}i", header, 92, len(extended))
    struct.pack_into(f"{order}2h", header, 128, *record_sizes)
    Path("scan.mrc").write_bytes(header + extended + frames.astype(f"{order}i2").tobytes())
    return "scan.mrc"


def fei(frames=COUNTS):
    records = np.zeros((1024, 32), "<f4")
    records[:30, 0], records[:30, 11] = DEGREES, 1.5e-9
    return old_mrc(frames - 32768.0, records.tobytes(), (0, 32)), {
        "flat": FLAT - 32768,
        "dark": DARK - 32768,
    }


def serialem():
    records = np.zeros((30, 4), ">i2")
    records[:, 0] = 100 * DEGREES
    return old_mrc(COUNTS, records.tobytes(), (8, 1 + 4 + 8), ">"), LEVELS


def mdoc():
    sections = (f"[ZValue = {k}]\nTiltAngle = {each}\n" for k, each in enumerate(DEGREES))
    Path("scan.mrc.mdoc").write_text("PixelSpacing = 5\n[T = title]\n" + "\n".join(sections))
    return old_mrc(COUNTS, b"", (0, 0)), {**LEVELS, "angles": "scan.mrc.mdoc"}


def sinogram_order():
    return data_exchange(order=(1, 0, 2))


def npy_by_columns():
    return npy("F")


WRITERS = [
    data_exchange, sinogram_order, nxtomo, any_hdf5, tiff_stack, tiff_folder, tiff_patterns,
    named_by_angle, tiff_sinograms, matlab, npy, npy_by_columns, npz, mrc, fei, serialem, mdoc,
]  # fmt: skip


@pytest.mark.parametrize("write", WRITERS)
def test_every_form_gives_the_same_scan(write):
    data, keys = write()
    model = scan(data, **keys, center=19.5)
    assert not model.cautions()
    np.testing.assert_allclose(sinograms(model), DEPTHS, atol=1e-4)
    np.testing.assert_allclose(degrees_of(model), DEGREES, atol=1e-9)
    np.testing.assert_allclose(
        sinograms(scan(data, **keys, center=19.5, rows="1:2")), DEPTHS[:, 1:2], atol=1e-4
    )


@pytest.mark.parametrize(("write", "unit"), [(nxtomo, "um"), (mrc, "nm"), (fei, "nm")])
def test_the_pixel_size_is_passed_on(write, unit):
    data, keys = write()
    expected = {"pixel_size": 3.0, "slice_spacing": 3.0, "unit": unit}
    model = scan(data, **keys, bin=2)
    problem = model.build()
    assert model.present(problem, np.zeros(problem.dimension)).attributes.given() == expected


def test_a_dark_field_tilt_series_with_the_offset_of_fei():
    model = scan(fei(900 + 8000 * DEPTHS)[0], values="line_integrals")
    assert "less the background of -31868" in model.notes()[0]
    np.testing.assert_allclose(sinograms(model), 8000 * DEPTHS, atol=1.01)


def test_the_files_that_a_scan_draws_on_are_noted():
    for write, names in ((nxtomo, {"scan.nxs", "frames.h5"}), (mrc, {"scan.ali", "scan.rawtlt"})):
        data, keys = write()
        PROBLEMS.resolve({"type": "scan", "data": data, **keys}, files := Files())
        assert files.used == names


def test_transmission_is_not_divided_by_the_files_flats_again():
    data_exchange(frames=np.exp(-DEPTHS))
    np.testing.assert_allclose(
        sinograms(scan("scan.dat", values="transmission")), DEPTHS, atol=1e-4
    )


def test_matlab_version_7_3_has_its_axes_reversed():
    with h5py.File("scan.mat", "w", userblock_size=512) as file:
        for name, values in {"counts": COUNTS, "angles": DEGREES[None]}.items():
            file[name] = values.T
            file[name].attrs["MATLAB_class"] = np.bytes_(
                values.dtype.name.replace("float64", "double")
            )
    with open("scan.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    np.testing.assert_allclose(sinograms(scan("scan.mat", **LEVELS)), DEPTHS, atol=1e-4)


def test_only_the_chosen_rows_are_read():
    data_exchange()
    with h5py.File("scan.dat", "r+") as file:
        del file["exchange/data"]
        dataset = file.create_dataset(
            "exchange/data", data=COUNTS, chunks=(30, 1, 40), compression="gzip"
        )
        dataset.id.write_direct_chunk((0, 0, 0), b"not gzip")
    np.testing.assert_allclose(
        sinograms(scan("scan.dat", rows="1:", center=19.5)), DEPTHS[:, 1:], atol=1e-4
    )
    with pytest.raises(ValueError, match=r"scan\.dat cannot be read"):
        scan("scan.dat")


@pytest.mark.parametrize("write", [data_exchange, tiff_stack, npy, mrc, fei, matlab])
def test_a_file_that_is_cut_short(cli, write):
    name, _ = write()
    Path(name).write_bytes(Path(name).read_bytes()[:-300])
    said = cli.refusal(f"problem: {{type: scan, data: {name}, angles: 30}}")
    assert name in said and "cut short" in said
    assert not Path("results").exists()


def test_a_missing_file_of_a_series():
    tiff_folder()
    Path("scan/proj_17.tif").unlink()
    for angles in (30, {"from": 0, "to": 174}):
        with pytest.raises(ValueError, match=r"missing between scan/proj_16\.tif and scan/proj_18"):
            scan("scan", angles=angles)
    assert not scan("scan", angles=np.delete(DEGREES, 17)).cautions()
    assert "evenly spaced" in scan("scan", angles=29).cautions()[0]
    tiffs(["overview"], COUNTS[:1])
    with pytest.raises(ValueError, match=r"overview\.tif is not named as"):
        scan("scan", angles=30)


def test_a_missing_frame():
    data_exchange(frames=COUNTS[:-1])
    with pytest.raises(ValueError, match="the file gives 30 angles for the 29 projections"):
        scan("scan.dat")
    data_exchange(frames=COUNTS * (np.arange(30) != 17)[:, None, None])
    with pytest.raises(ValueError, match=r"skip: \[17\]"):
        scan("scan.dat")
    model = scan("scan.dat", skip=[17], center=19.5)
    np.testing.assert_allclose(sinograms(model), np.delete(DEPTHS, 17, 0), atol=1e-4)
    np.testing.assert_allclose(degrees_of(model), np.delete(DEGREES, 17), atol=1e-9)


def test_a_dark_level_is_taken_off_a_transmission():
    np.save("scan.npy", 0.05 + 0.95 * np.exp(-DEPTHS))
    model = scan("scan.npy", values="transmission", dark=0.05, angles=DEGREES, center=19.5)
    np.testing.assert_allclose(sinograms(model), DEPTHS, atol=1e-4)

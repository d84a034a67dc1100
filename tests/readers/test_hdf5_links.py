"""HDF5 data that lie in other files: all are found and noted, and none is filled in silently."""

import os
import resource
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import feas
from feas.hosting import PROBLEMS, Files
from feas.readers.hdf5.storage import Storage
from support.files import matrix_of, savemat_73
from support.hdf5 import linked_scan, put, virtual
from support.scans import DARK, DEGREES, FLAT, counts, line_integrals, scan, sinograms

MATRIX = np.arange(1.0, 13).reshape(4, 3)
DEPTHS = line_integrals()
ENDLESS = h5py.h5s.UNLIMITED

pytestmark = pytest.mark.usefixtures("cli")


def chain_of_links():
    """It is longer than the 16 links that HDF5 follows."""
    put("data/end.h5", group__A=MATRIX, soft=h5py.SoftLink("group"))
    put("data/0.h5", A=h5py.ExternalLink("end.h5", "soft/A"))
    for number in range(1, 20):
        put(f"data/{number}.h5", A=h5py.ExternalLink(f"{number - 1}.h5", "A"))
    put("data/top.h5", A=h5py.ExternalLink("19.h5", "/A"))


def nested_sources():
    put("data/raw/a.h5", A=MATRIX[::2])
    put("data/end.h5", A=MATRIX[1::2])
    put("data/raw/link.h5", A=h5py.ExternalLink("../end.h5", "A"))
    virtual("data/raw/mid.h5", (4, 3), (np.s_[::2], "a.h5"), (np.s_[1::2], "link.h5"))
    virtual("data/top.h5", (4, 3), (np.s_[:], "raw/mid.h5"))


def numbered_sources():
    for number in range(4):
        put(f"data/part%{number}.h5", A=MATRIX[number])
    space = h5py.h5s.create_simple((0, 3), (ENDLESS, 3))
    space.select_hyperslab((0, 0), (ENDLESS, 1), block=(1, 3))
    settings = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    settings.set_virtual(space, b"part%%%b.h5", b"A", h5py.h5s.create_simple((3,)))
    with h5py.File("data/top.h5", "w") as file:
        h5py.h5d.create(file.id, b"A", h5py.h5t.NATIVE_DOUBLE, space, dcpl=settings)
    return "data/part%2.h5"


def raw_storage(name="data/top.h5"):
    Path("data").mkdir()
    Path("data/start.bin").write_bytes(MATRIX.tobytes()[:40])
    Path("data/end.bin").write_bytes(bytes(8) + MATRIX.tobytes()[40:])
    with h5py.File(name, "w") as file:
        file.create_dataset("A", (4, 3), float, external=[("start.bin", 0, 40), ("end.bin", 8, 99)])
    return "data/end.bin"


def source_in_raw_storage():
    lost = raw_storage("data/mid.h5")
    put("data/plain.h5", A=MATRIX[1])
    layout, source = h5py.VirtualLayout((4, 3), float), h5py.VirtualSource("mid.h5", "A", (4, 3))
    layout[::2], layout[3] = source[::2], source[3:]
    layout[1] = h5py.VirtualSource("plain.h5", "A", (3,))
    with h5py.File("data/top.h5", "w") as file:
        file.create_virtual_dataset("A", layout)
    return lost


def absolute_source():
    put("data/far/end.h5", A=MATRIX)
    virtual("data/top.h5", (4, 3), (np.s_[:], os.path.abspath("data/far/end.h5")))
    return "data/far/end.h5"


def matlab_link():
    put("data/end.h5", A=MATRIX.T)
    savemat_73("data/top.h5", {"b": 1.0})
    put("data/top.h5", A=h5py.ExternalLink("end.h5", "A"))


WRITERS = [
    chain_of_links, nested_sources, numbered_sources, raw_storage, source_in_raw_storage,
    absolute_source, matlab_link,
]  # fmt: skip
TOP = {"file": "data/top.h5", "variable": "A"}


@pytest.mark.parametrize("write", WRITERS)
def test_every_file_is_read_noted_and_missed(write):
    lost = Path(write() or "data/end.h5")
    files = Files()
    for _ in range(2):
        files.used = set()
        np.testing.assert_array_equal(files.array(TOP, vector=False), MATRIX)
        assert files.used == {str(each) for each in Path("data").rglob("*.*")}
    lost.write_bytes(lost.read_bytes()[:-8])
    with pytest.raises(ValueError, match=rf"top\.h5.*({lost.name}.*cut short|cannot be read)"):
        matrix_of(TOP)
    lost.unlink()
    with pytest.raises(ValueError, match=rf"top\.h5.*{lost.name}, which is missing"):
        matrix_of(TOP)


def test_cycles_and_sources_that_do_not_fit_are_refused():
    virtual("data/top.h5", (4, 3), (np.s_[:], "other.h5"))
    virtual("data/other.h5", (4, 3), (np.s_[:], "top.h5"))
    with pytest.raises(ValueError, match="draws on itself"):
        matrix_of(TOP)
    for said, contents in {
        "leads back to itself": {"A": h5py.SoftLink("B"), "B": h5py.ExternalLink("other.h5", "A")},
        r"'A' in other\.h5, which is missing": {"B": MATRIX},
        "takes 12 entries .* gives 9": {"A": MATRIX[:3]},
    }.items():
        Path("data/other.h5").unlink()
        put("data/other.h5", **contents)
        with pytest.raises(ValueError, match=said):
            matrix_of(TOP)


def test_more_sources_than_may_be_open_at_once():
    for number in range(120):
        put(f"{number}.h5", A=[number, 1.0])
    virtual("top.h5", (120, 2), *((number, f"{number}.h5") for number in range(120)))
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (len(os.listdir("/dev/fd")) + 40, limits[1]))
    try:
        assert matrix_of("top.h5") == [[number, 1] for number in range(120)]
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def test_a_source_from_the_working_folder_is_in_doubt():
    put("end.h5", A=MATRIX)
    virtual("data/top.h5", (4, 3), (np.s_[:], "end.h5"))
    (found,) = feas.Linear(matrix=TOP, upper=0).doubts()
    assert "end.h5 of the working folder" in found.text


@pytest.mark.parametrize("seed", range(8))
def test_the_gaps_are_just_where_hdf5_gives_its_fill_value(seed):
    random = np.random.default_rng(seed)
    with h5py.File("end.h5", "w") as file:
        dataset = file.create_dataset("A", (6, 7), float, chunks=(2, 3), fillvalue=np.nan)
        for _ in range(6):
            row, column = random.integers(3, size=2)
            dataset[2 * row : 2 * row + 2, 3 * column : 3 * column + 3] = 1
    rows = sorted(random.choice(9, 6, replace=False))
    virtual("mid.h5", (9, 2, 7), (np.s_[rows, 1], "end.h5"))
    layout = h5py.VirtualLayout((8, 9), float)
    layout[1:5, 2:] = h5py.VirtualSource("mid.h5", "A", (9, 2, 7))[1::2, 1]
    layout[6, :7] = h5py.VirtualSource("end.h5", "A", (6, 7))[seed % 6]
    with h5py.File("top.h5", "w") as file:
        file.create_virtual_dataset("A", layout, fillvalue=np.nan)
    with h5py.File("top.h5") as file:
        gaps = Storage(file["A"]).gaps.at([np.arange(8), np.arange(9)])
        np.testing.assert_array_equal(gaps, np.isnan(file["A"][()]))


def test_an_endless_mapping_reaches_as_far_as_its_source():
    layout = h5py.VirtualLayout((4, 3), float, maxshape=(None, 3))
    for first, rows in enumerate((MATRIX[::2], MATRIX[1::2])):
        put(f"{first}.h5", A=rows)
        source = h5py.VirtualSource(f"{first}.h5", "A", (2, 3), maxshape=(None, 3))
        layout[first:ENDLESS:2] = source[0:ENDLESS]
    with h5py.File("top.h5", "w") as file:
        file.create_virtual_dataset("A", layout)
    assert matrix_of("top.h5") == MATRIX.tolist()
    assert not feas.Linear(matrix="top.h5", upper=0).doubts()
    put("0.h5", A=MATRIX[:1])
    assert "from [2, 0] on" in feas.Linear(matrix="top.h5", upper=0).doubts()[0].text


@pytest.mark.parametrize("chunks", [None, (1, 3)])
def test_entries_that_were_never_written_are_in_doubt(chunks):
    with h5py.File("a.h5", "w") as file:
        dataset = file.create_dataset("A", (4, 3), float, chunks=chunks)
        if chunks:
            dataset[0] = 1
    (found,) = feas.Linear(matrix="a.h5", upper=0).doubts()
    assert f"never written or mapped, from [{int(bool(chunks))}, 0] on" in found.text
    assert not feas.Linear(matrix={"file": "a.h5", "unwritten": "fill"}, upper=0).doubts()


def test_a_scan_may_mean_its_fill_value():
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("A", (30, 1, 50), float, chunks=(30, 1, 10))[..., :40] = DEPTHS[:, :1]
    model = scan({"file": "a.h5", "unwritten": "fill"}, angles=DEGREES, center=19.5)
    assert not model.doubts()
    expected = np.pad(DEPTHS[:, :1], [(0, 0), (0, 0), (0, 10)])
    np.testing.assert_allclose(sinograms(model), expected, atol=1e-6)


def test_a_filter_deep_down_is_added_or_asked_for(monkeypatch):
    import hdf5plugin

    with h5py.File("end.h5", "w") as file:
        file.create_dataset("A", data=np.tile(MATRIX, (50, 1)), **hdf5plugin.Bitshuffle())
    virtual("top.h5", (200, 3), (np.s_[:], "end.h5"))
    assert matrix_of("top.h5") == MATRIX.tolist() * 50
    monkeypatch.setitem(sys.modules, "hdf5plugin", None)
    monkeypatch.setattr(h5py.h5z, "filter_avail", lambda code: False)
    with pytest.raises(ValueError, match=r"end\.h5.*bitshuffle.*pip install hdf5plugin"):
        matrix_of("top.h5")


def test_every_part_of_a_scan_may_lie_elsewhere():
    name, parts = linked_scan(counts(DEPTHS))
    model = PROBLEMS.resolve({"type": "scan", "data": name}, files := Files())
    np.testing.assert_allclose(sinograms(model), DEPTHS, atol=1e-4)
    assert set(map(os.path.normpath, files.used)) == {name, *parts} and not model.doubts()
    for part in map(Path, parts):
        hidden = part.rename("hidden")
        with pytest.raises(ValueError, match=rf"{part.name}, which is missing"):
            scan(name)
        hidden.rename(part)


def test_a_scan_is_not_made_of_fill_values():
    with h5py.File("scan.h5", "w") as file:
        data = file.create_dataset("exchange/data", DEPTHS.shape, "u2", chunks=(1, 1, 20))
        data[1:-1], data[0, :2], data[0, 2, :20] = (
            counts(DEPTHS[1:-1]),
            counts(DEPTHS[0, :2]),
            counts(DEPTHS[0, 2, :20]),
        )
        flats = file.create_dataset("exchange/data_white", (3, 3, 40), "u2", chunks=(1, 3, 40))
        flats[:2], file["exchange/theta"] = FLAT, DEGREES
    keys = {"dark": DARK, "center": 19.5}
    with pytest.raises(ValueError, match=r"never written or mapped in scan\.h5.*skip: \[29\]"):
        scan("scan.h5", **keys)
    assert "taken as dead pixels" in scan("scan.h5", **keys, skip=[29], flat=FLAT).cautions()[0]
    assert not scan("scan.h5", **keys, skip=[29], flat=FLAT, rows="0:2").cautions()
    model = scan("scan.h5", **keys, skip=[0, 29])
    assert [each[:20] for each in model.cautions()] == ["1 of the 3 flats of "]
    np.testing.assert_allclose(sinograms(model), DEPTHS[1:-1], atol=1e-4)

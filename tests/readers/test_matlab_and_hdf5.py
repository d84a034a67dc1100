"""Files that hold many arrays."""

import functools
import os
import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import feas
from feas.readers.matlab.variables import matlab_names, read_matlab
from support.files import matrix_of, saved, savemat_73, vector_of

MATRIX = np.array([[1.5, 0, -2], [0, 4, 0.25]])


@pytest.fixture(
    params=[scipy.io.savemat, functools.partial(scipy.io.savemat, do_compression=True), savemat_73],
    ids=["v6", "v7", "v7.3"],
)
def save(request):
    return request.param


@pytest.fixture
def nested(save):
    cells = np.empty((2, 2), object)
    cells[0, 0], cells[0, 1], cells[1, 0], cells[1, 1] = "Cœur", MATRIX, 2 * MATRIX, np.ones((0, 3))
    beams = np.array([[(10.0, "first"), (20.0, "second")]], [("angle", "O"), ("name", "O")])
    problem = {"A": scipy.sparse.csc_array(MATRIX), "aux": {"b": np.array([[1.0], [2.0]])}}
    save("a.mat", {"Problem": problem, "cells": cells, "beams": beams})
    return "a.mat"


@pytest.mark.parametrize(
    ("variable", "expected"),
    [
        ("Problem.A", MATRIX),
        ("/Problem/A", MATRIX),
        ("Problem(1).aux.b", [[1], [2]]),
        ("cells{1,2}", MATRIX),
        ("cells{2}", 2 * MATRIX),
        ("beams(2).angle", [[20]]),
    ],
)
def test_fields_and_cells_are_reached_as_in_matlab(nested, variable, expected):
    assert matrix_of({"file": nested, "variable": variable}) == np.array(expected).tolist()


def test_every_version_gives_the_same_plain_values(nested):
    assert sorted(matlab_names(Path(nested))) == ["Problem", "beams", "cells"]
    cells, beams = read_matlab(Path(nested), "cells"), read_matlab(Path(nested), "beams")
    assert (cells.shape, cells[0, 0], cells[1, 1].shape) == ((2, 2), "Cœur", (0, 3))
    assert [(beam["angle"].item(), beam["name"]) for beam in beams[0]] == [
        (10, "first"),
        (20, "second"),
    ]


@pytest.mark.parametrize(
    ("variable", "cause"),
    [
        ("Problem.B", r"no variable 'Problem.B'.*Problem.A \(2 x 3\), Problem.aux.b \(2 x 1\)"),
        ("Problem", r"'Problem' holds Problem.A \(2 x 3\)"),
        ("cells{0}", "counted from 1"),
        ("cells{1}", "is text"),
        ("cells{2,2}", "empty 0 x 3 array"),
        (None, r"holds .*cells\{1,2\} \(2 x 3\).*choose with"),
    ],
)
def test_a_wrong_name_is_told_what_is_there(nested, variable, cause):
    with pytest.raises(ValueError, match=f"a.mat.*{cause}"):
        matrix_of({"file": nested, "variable": variable} if variable else nested)


def test_the_only_matrix_is_found_at_any_depth_and_keeps_its_precision(save):
    save("a.mat", {"n": 3.0, "Problem": {"A": np.float32(MATRIX), "title": "small"}})
    matrix = feas.Linear(matrix="a.mat", upper=0).matrix
    assert (matrix.tolist(), matrix.dtype) == (MATRIX.tolist(), np.float32)


def test_imaginary_parts_are_kept(save):
    save("a.mat", {"s": {"z": MATRIX * (1 + 2j)}})
    assert read_matlab(Path("a.mat"), "s.z").tolist() == (MATRIX * (1 + 2j)).tolist()


def test_a_file_that_is_cut_short_is_refused(nested):
    os.truncate(nested, os.path.getsize(nested) - 20)
    with pytest.raises(ValueError, match=r"a\.mat.*cut short"):
        matrix_of({"file": nested, "variable": "Problem.A"})


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def test_an_object_elsewhere_does_no_harm_and_is_not_read_as_numbers():
    scipy.io.savemat("old.mat", {"A": MATRIX})
    names = b"".join(element(1, name) for name in (b"note", b"MCOS", b"string"))
    with open("old.mat", "ab") as file:
        file.write(element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, b"")))
    savemat_73("new.mat", {"A": MATRIX, "note": np.ones((2, 3), "u4")})
    with h5py.File("new.mat", "r+") as file:
        file["note"].attrs["MATLAB_class"] = np.bytes_("string")
    for name in ("old.mat", "new.mat"):
        assert matrix_of(name) == MATRIX.tolist()
        with pytest.raises(ValueError, match="'note' is a MATLAB object"):
            matrix_of({"file": name, "variable": "note"})


def test_version_4_is_read_and_text_is_refused():
    scipy.io.savemat("a.mat", {"A": scipy.sparse.csc_array(MATRIX)}, format="4")
    assert matrix_of("a.mat") == MATRIX.tolist()
    with pytest.raises(ValueError, match="not a binary MATLAB file"):
        matrix_of(saved("b.mat", "# Created by Octave\n# name: A\n"))


def test_hdf5_is_known_by_its_content():
    sparse = scipy.sparse.csr_array(MATRIX)
    with h5py.File("run.dat", "w") as file:
        file["v1.2/A"], file["title"], file["packed"] = MATRIX.astype(">f4"), "text", [1, 2]
        file["packed"].attrs.update(scale_factor=0.5, add_offset=10.0)
        group = file.create_group("S")
        group.update(data=sparse.data, indices=sparse.indices, indptr=sparse.indptr)
        group.attrs.update({"encoding-type": "csr_matrix", "shape": sparse.shape})
        file["loop"] = file["/"]
    for variable in ("/v1.2/A", "S"):
        assert matrix_of({"file": "run.dat", "variable": variable}) == MATRIX.tolist()
    assert vector_of({"file": "run.dat", "variable": "packed"}) == [10.5, 11]
    with pytest.raises(ValueError, match=r"S \(2 x 3\)"):
        matrix_of({"file": "run.dat", "variable": "A"})


@pytest.mark.parametrize("variable", ["virtual", "linked", "gaps"])
def test_missing_data_are_not_filled_in(variable):
    layout = h5py.VirtualLayout((2, 3), float)
    layout[:] = h5py.VirtualSource("gone.h5", "data", (2, 3))
    with h5py.File("a.h5", "w") as file:
        file.create_virtual_dataset("virtual", layout)
        file["linked"], file["gaps"] = h5py.ExternalLink("gone.h5", "data"), MATRIX
        file["gaps"].attrs["_FillValue"] = -2.0
    with pytest.raises(ValueError, match=r"a\.h5.*missing"):
        matrix_of({"file": "a.h5", "variable": variable})

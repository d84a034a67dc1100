"""Matrices and vectors, as people save them."""

import gzip
import tracemalloc

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import tifffile

import feas
from feas.readers import matrix_market
from support.files import matrix_of, saved, vector_of

MATRIX, VECTOR = np.array([[1.5, 0, -2], [0, 1000000, 0.25]]), np.array([-1.5, 1000000])
CSV = "1.5,0,-2\n0,1000000,0.25\n"
BANNER = "%%MatrixMarket matrix coordinate real general\n"
MTX = BANNER + "2 3 4\n1 1 1.5\n1 3 -2\n2 2 1e6\n2 3 0.25\n"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", CSV),
        ("A.CSV", CSV.encode("utf-8-sig")),
        ("a.csv", CSV.encode("utf-16")),
        ("a.csv", CSV.encode("utf-16-be")),
        ("a.csv", ("Größe\nå,é,ü\n" + CSV).encode("cp1252")),
        ("a.csv", CSV.replace("\n", "\r\n")),
        ("a.csv", CSV.replace("\n", "\r")),
        ("a.csv", "\f\n" + CSV + "\f\n"),
        ("a.tsv", CSV.replace(",", "\t")),
        ("a.txt", CSV.replace(",", "   ")),
        ("a.csv", CSV.replace(",", ";").replace(".", ",")),
        ("a.csv", "Run 7 of the scanner\n\nx,y,z\n" + CSV + ",,\n\n"),
        ("a.csv", CSV.replace("-", "−")),
        ("a.csv", CSV.replace("1000000", '"1,000,000"')),
        ("a.csv", ",0,1,2\n0,1.5,0,-2\n1,0,1000000,0.25\n"),
        ("a.csv.gz", gzip.compress(CSV.encode(), mtime=0)),
        ("a.mtx", MTX),
        ("a.txt", MTX),
        ("a.mtx", MTX.replace("1.5", "+1.5")),
        ("a.mtx", MTX.replace("1.5", "0.15D+01").replace("1e6", "1.0+006")),
        ("a.mtx", MTX.replace("\n", "\r\n").encode("utf-16")),
        ("a.mtx", MTX.replace(".", ",").replace("-", "−")),
        ("a.mtx.gz", gzip.compress(MTX.encode(), mtime=0)),
        ("a.mtx", BANNER + "2 3 5\n2 3 0.25\n1 3 -2\n1 1 1\n2 2 1e6\n1 1 0.5"),
    ],
    ids=lambda each: repr(each)[:30],
)
def test_text_matrices(name, content):
    assert matrix_of(saved(name, content)) == MATRIX.tolist()


@pytest.mark.parametrize(
    "content",
    [
        "-1.5\n1e6\n",
        "-1.5 1e6",
        "-1.5,1e6\n",
        "b\n-1,5\n1000000\n",
        "-1.5\n1,000,000\n",
        "# b\n-1.5D0\n1 000 000\n",
    ],
)
def test_text_vectors(content):
    assert vector_of(saved("b.txt", content)) == VECTOR.tolist()


@pytest.mark.parametrize("dtype", ["f8", "f4", "i4", ">f8"])
def test_binary_files(dtype):
    matrix, vector = (4 * MATRIX).astype(dtype), (4 * VECTOR).astype(dtype)
    np.save("a.npy", np.asfortranarray(matrix))
    np.save("row.npy", vector[None])
    np.savez("both.npz", A=matrix, b=vector)
    scipy.sparse.save_npz("sparse.npz", scipy.sparse.coo_array(4 * MATRIX))
    scipy.io.savemat(
        "both.mat", {"A": scipy.sparse.csc_array(4 * MATRIX), "b": vector, "note": "hi"}
    )
    for source in (
        "a.npy",
        "both.npz",
        "sparse.npz",
        "both.mat",
        {"file": "both.mat", "variable": "A"},
    ):
        assert matrix_of(source) == matrix.tolist()
    for source in ("row.npy", "both.npz", "both.mat"):
        assert vector_of(source) == vector.tolist()


@pytest.mark.parametrize("layout", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize(
    ("symmetry", "sign"), [("general", 3), ("symmetric", 1), ("skew-symmetric", -1)]
)
def test_matrix_market_as_scipy_writes_it(layout, symmetry, sign, monkeypatch):
    monkeypatch.setattr(matrix_market, "_CHUNK", 50)
    half = np.random.default_rng(0).normal(size=(5, 5))
    scipy.io.mmwrite("a.mtx", layout(half + sign * half.T), symmetry=symmetry)
    assert matrix_of("a.mtx") == (half + sign * half.T).tolist()


def test_a_last_number_that_may_be_cut_short_draws_a_note(caplog):
    matrix_of(saved("whole.mtx", MTX))
    assert not caplog.text
    matrix_of(saved("cut.mtx", MTX[:-2]))
    assert "cut.mtx has no line end after its last number" in caplog.text


@pytest.mark.parametrize("write", [np.save, tifffile.imwrite])
def test_a_signature_counts_for_more_than_an_ending(write):
    with open("a.dat", "wb") as file:
        write(file, MATRIX)
    assert matrix_of("a.dat") == MATRIX.tolist()


def test_rows_past_the_last_are_refused():
    with pytest.raises(ValueError, match="rows 1:3 are not a range within 0:2"):
        matrix_of({"file": saved("a.csv", CSV), "rows": "1:3"})


def test_rows_and_columns():
    assert matrix_of({"file": saved("a.mtx", MTX), "rows": "1:2"}) == MATRIX[1:].tolist()
    assert vector_of({"file": saved("a.csv", "x,y,z\n" + CSV), "column": "z"}) == [-2, 0.25]
    assert vector_of({"file": saved("a.csv", CSV), "column": 2}) == [-2, 0.25]
    labelled = saved("b.csv", "Ray;Dose;Note\nfirst;1,5;ok\nsecond;2\n")
    assert vector_of({"file": labelled, "column": "dose"}) == [1.5, 2]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", "1,2\n3\n4,5\n", "line 2: it has 1 cells"),
        ("a.csv", "1,2,3\n4,,6\n", "line 2: cell 2 is empty"),
        ("a.csv", "1,2\n3,NaN\n", "line 2: a cell is NaN"),
        ("a.csv", "1,2\n3,x\n", "line 2: 'x' is not a number"),
        ("a.csv", "1,500;2\n3;4\n", "line 1: '1,500' is ambiguous"),
        ("a.csv", ",0,-2\n0,1,2\n", "line 1: cell 1 is empty"),
        ("a.csv", "#DIV/0!,0\n0,1\n", "line 1: '#DIV/0!' is not a number"),
        ("a.csv", "x,y,z\n1,2,\n3,4,\n", "column 'z' has no values"),
        ("a.txt", "# Created by Octave\n# name: A\n# nnz: 1\n1 1 5\n", "use save -v7"),
        ("a.csv", "", "no row starts with a number"),
        ("a.mtx", MTX[:-9], "cut short"),
        ("a.mtx", MTX + "1 2 7\n", "it has 5 entries"),
        ("a.mtx", MTX.replace("2 3 0.25", "9 3 0.25"), "line 6: there is no row 9"),
        ("a.mtx", MTX.replace("2 3 0.25", "2 3.25"), "line 6: expected 3 numbers"),
        ("a.mtx", MTX.replace("0.25", "0.25 7"), "line 6: expected 3 numbers"),
        ("a.mtx", MTX.replace("0.25", "0.25e"), "line 6: '0.25e' is not a number"),
        ("a.mtx", "%%MatrixMarket matrix array real symmetric\n3 3\n1\n2\n3\n", "cut short"),
        ("a.mtx", BANNER.replace("general", "symmetric") + "2 2 2\n1 2 5\n2 1 5\n", "mirror image"),
        ("a.mtx.gz", gzip.compress(MTX.encode(), mtime=0)[:-12], "cut short"),
        ("a.mtx", BANNER + "2000000000 2000000000 900000000000\n", "GiB of memory"),
        ("a.npy", CSV, "not a NumPy array file"),
        ("a.pkl", CSV, "not read"),
    ],
    ids=lambda each: repr(each)[:20],
)
def test_refusals_name_the_file_and_the_cause(name, content, cause):
    with pytest.raises(ValueError, match=f"{name}.*{cause}"):
        matrix_of(saved(name, content))


class Trap:
    def __reduce__(self):
        return open, ("unpickled", "w")


@pytest.mark.parametrize(("name", "save"), [("a.npy", np.save), ("a.npz", np.savez)])
def test_nothing_is_unpickled(name, save, tmp_path):
    save(name, np.array([[Trap()]]))
    with pytest.raises(ValueError, match=name):
        matrix_of(name)
    assert not (tmp_path / "unpickled").exists()


def test_matrix_market_and_matlab_give_the_same_run(data):
    folder = data / "tomography"
    first, second = (
        feas.solve(
            {"constraints": [feas.Linear(matrix=folder / a, equals=folder / b)]},
            "kaczmarz",
            {"max_sweeps": 9},
        )
        for a, b in (("A.mtx", "b.txt"), ("system.mat", "system.mat"))
    )
    np.testing.assert_allclose(first.point, second.point, atol=1e-14)


def test_a_sparse_matrix_is_used_where_it_lies():
    def run(model):
        feas.solve(model, "kaczmarz", {"max_sweeps": 1})

    model = feas.Tomography(size=128, angles=90)
    run(model)
    tracemalloc.start()
    run(model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < model.matrix().data.nbytes / 2

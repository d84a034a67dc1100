"""The compiled pass over large MPS and LP files reads what the reader of small ones does."""

import dataclasses
import gzip
import random
import re
import tracemalloc
from fractions import Fraction

import highspy
import numpy as np
import pytest
import scipy.sparse

import feas
from feas import limits
from feas.applications.programs.files import lp_sections
from feas.applications.programs.files.bulk.scan import Scanner
from feas.applications.programs.files.lp import read_lp
from feas.applications.programs.files.mps import read_mps
from feas.errors import InputError
from feas.readers import text_blocks
from support.files import saved

FREE = """\
ROWS
 N cost
 L top
 G low
 N spare
 e $same
COLUMNS
 M1 'MARKER' 'INTORG'
 x cost 1 top 2.5
 u low -1e-3 spare 4
 M2 'MARKER' 'INTEND'
 y $same 0.30000000000000004 $ a remark of several more words
 zé top 1D2
* a comment

 y top 3 low +.5
RHS
 rhs top 4 cost 1
 rhs $same 2 low -1e30
RANGES
 top 2 $same -1
 low Inf
BOUNDS
 UP b zé -1
 LO b y -3
 PL b y
 BV b x
 FX b unused 1
QUADOBJ
 x x 2 y 1
 y y 2
ENDATA
"""
FIXED = """\
ROWS
 N  my cost
 L  row 1
 E  row2
COLUMNS
    x 1       my cost              1   row 1               2.
              row2                 3
    y         row2               1e1                                    00000080
              row 1               -1   my cost              2
RHS
              row 1                4   row2                 5
BOUNDS
 UP B 1       x 1                  4
 MI B 1       y
ENDATA
"""
LP = """\
Maximize \\ a comment
 cost: 3 x + 2.5e1 y - z[1,-2] + 4 + [ - x ^ 2 - 2 y * y + x*y - y^2] / 2
Subject To
 top: x + y + 2 x <= 4
 low :: -3x+2 * y - -1.5 wé
   + bin + 2 >= -1e3
 x - y = 0
 range: -2 <= x + z[1,-2] <= 7
/* another
 comment */
 turned: 3 >= y + u
 none: x =< inf
Bounds
 -inf <= y <= 10
 2 <= z[1,-2]
 wé free
 u <= -1
 unused = 3
 8 >= y >= 1
Generals
 y
  bin
Binaries
 x s
End
"""
ODD = [
    *"+-*^[]:<=$/\\.2ed \t\n\r\x0b\x01\u2003−é",
    "->",
    "inf",
    "nan",
    "free",
    "1e999",
    "end",
    "UP",
]


@pytest.fixture
def as_large(monkeypatch):
    """Has every file read as a large one, in blocks of so many bytes."""

    def use(block):
        monkeypatch.setattr(text_blocks, "LARGE_BYTES", 0)
        monkeypatch.setattr(text_blocks, "BLOCK_BYTES", block)
        monkeypatch.setattr(lp_sections, "_LONGEST_PIECE", block)

    return use


def plain(value):
    if dataclasses.is_dataclass(value):
        return plain(vars(value))
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if scipy.sparse.issparse(value):
        return value.toarray().tolist()
    return value.tolist() if isinstance(value, np.ndarray) else value


def outcome(read, path, text):
    path.write_bytes(text.encode())
    try:
        return plain(read(text_blocks.TextBlocks(path)))
    except InputError as error:
        return str(error)


def mutated(text, rng):
    parts = re.split(rng.choice([r"(\n)", r"(\s+)", ""]), text)
    parts[rng.randrange(len(parts))] = rng.choice([rng.choice(parts), rng.choice(ODD), ""])
    return "".join(parts)


@pytest.mark.parametrize(
    ("read", "text"),
    [(read_mps, FREE), (read_mps, FIXED), (read_lp, LP)],
    ids=["free", "fixed", "lp"],
)
def test_size_changes_no_reading_and_no_error(tmp_path, as_large, read, text):
    rng, path = random.Random(0), tmp_path / "a"
    texts = [text, text.replace("\n", "\r\n"), *(mutated(text, rng) for _ in range(200))]
    expected = [outcome(read, path, each) for each in texts]
    assert isinstance(expected[0], dict) and 40 < sum(type(each) is str for each in expected) < 160
    for each, wanted in zip(texts, expected, strict=True):
        as_large(rng.choice([16, 90, 4096]))
        assert outcome(read, path, each) == wanted, each


def test_small_files_need_no_kernel(monkeypatch):
    monkeypatch.delattr(Scanner, "__init__")
    monkeypatch.delattr(Scanner, "run")
    assert feas.MPS(file=saved("a.mps", FIXED)).build().variable_names == ["x 1", "y"]
    assert feas.MPS(file=saved("a.lp", "min\nx\nst\nx >= 1\nend")).build().variable_names == ["x"]


def test_numbers_are_rounded_as_by_python(as_large):
    as_large(1 << 16)
    rng = np.random.default_rng(0)
    values = (rng.random(1500) * 10.0 ** rng.integers(-300, 300, 1500)).tolist()
    texts = [form.format(each) for each in values for form in ("{!r}", "{:.3e}", "{:.25e}")]
    for each in (rng.random(500) + 1).tolist():  # halfway between two doubles, and just beside
        halfway = int((Fraction(each) + Fraction(1, 2**53)) * 10**53)
        texts += [f"{halfway + step}e-53" for step in (-(10**33), -1, 0, 1, 10**33)]
    texts += ["1e23", "9007199254740993", "5e-324", "1.7976931348623157e308", "0." + "0" * 30 + "1"]
    columns = "".join(f" x{k} r {text}\n" for k, text in enumerate(texts))
    terms = "".join(f" + {text} x{k}\n" for k, text in enumerate(texts))
    for name, content in [
        ("a.mps", f"ROWS\n G r\nCOLUMNS\n{columns}ENDATA"),
        ("a.lp", f"min\nst\n{terms} >= 0\nend"),
    ]:
        assert feas.MPS(file=saved(name, content)).file.matrix.data.tolist() == [*map(float, texts)]


def written_by_highs(name, rows, columns):
    """Whole numbers, which any writer keeps exactly."""
    rng, model, highs = np.random.default_rng(0), highspy.HighsLp(), highspy.Highs()
    matrix = scipy.sparse.random_array((rows, columns), density=8 / rows, format="csc", rng=rng)
    matrix.data = np.ceil(99 * matrix.data)
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_, model.col_lower_ = np.ones(columns), -np.arange(columns)
    model.col_upper_ = np.where(np.arange(columns) % 3, 7, np.inf)
    model.row_lower_, model.row_upper_ = np.arange(rows), np.full(rows, np.inf)
    entries = model.a_matrix_
    entries.start_, entries.index_, entries.value_ = matrix.indptr, matrix.indices, matrix.data
    highs.silent()
    highs.passModel(model)
    highs.writeModel(name)
    return model, matrix


@pytest.mark.parametrize("name", ["a.mps", "a.lp"])
def test_a_large_file_is_read_in_little_memory(tmp_path, as_large, monkeypatch, name):
    as_large(1 << 15)
    model, matrix = written_by_highs(name, 5000, 30_000)
    content = (tmp_path / name).read_bytes()
    packed = saved(f"{name}.gz", gzip.compress(content, 1))
    feas.MPS(file=packed)  # loads the kernels
    tracemalloc.start()
    problem = feas.MPS(file=packed).build()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * len(content)
    (rows,) = problem.constraints
    assert (rows.matrix != matrix).nnz == 0 and rows.lower.tolist() == list(model.row_lower_)
    assert problem.domain.lower.tolist() == list(model.col_lower_)
    assert problem.domain.upper.tolist() == list(model.col_upper_)
    assert problem.variable_names == [f"c{column}" for column in range(30_000)]
    monkeypatch.setattr(limits, "memory_limit", lambda: 3 * peak)
    assert feas.MPS(file=packed).file.matrix.nnz == matrix.nnz
    monkeypatch.setattr(limits, "memory_limit", lambda: peak)
    with pytest.raises(ValueError, match=r"\.gz: the part of this file .* of memory"):
        feas.MPS(file=packed)


def test_a_repeated_entry_is_found_on_its_line(as_large):
    as_large(1 << 10)
    columns = "".join(f" x{k} r 1\n" for k in range(3000)) + "*\n" * 300
    with pytest.raises(ValueError, match="line 3305: this entry was given before"):
        feas.MPS(file=saved("a.mps", f"ROWS\n G r\nCOLUMNS\n{columns} y r 1\n x7 r 2\nENDATA"))

"""MPS and LP files."""

import bz2
import lzma

import highspy
import numpy as np
import pytest
import scipy.sparse

import feas
from support.files import saved

INF = np.inf
MPS = """\
NAME          SMALL
ROWS
 N  COST
 L  TOP
 G  BOTTOM
COLUMNS
    X         COST      1.0        TOP       1.5
    X         BOTTOM    1.0
    Y         TOP       2.0        BOTTOM    -1.0
RHS
    RHS       TOP       4.0        BOTTOM    1.0
BOUNDS
 UP BND       Y         3.0
ENDATA
"""
FIXED = """\
NAME          WITH SPACES
ROWS                                                                    00000020
 L  ROW 1
 G  ROW 2
COLUMNS
    X 1       ROW 1          1.5D+02
              ROW 2               1.   $ a blank name repeats the last
    Y         ROW 1               2.                                    00000080
RHS
    MY RHS    ROW 1               4.
ENDATA
"""
LP = """\
Minimize
 COST: X
Subject To
 TOP: 1.5 X + 2 Y <= 4
 BOTTOM: X - Y >= 1
Bounds
 Y <= 3
End
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("name", "text"), [("a.mps", MPS), ("a.lp", LP)], ids=["mps", "lp"])
def test_linear_programs(tmp_path, name, text, encoding):
    (tmp_path / name).write_text(text, encoding, newline="\r\n")
    model = feas.MPS(file=tmp_path / name)
    problem = model.build()
    (rows,) = problem.constraints
    assert rows.matrix.toarray().tolist() == [[1.5, 2], [1, -1]]
    assert (rows.lower.tolist(), rows.upper.tolist()) == ([-np.inf, 1], [4, np.inf])
    assert (problem.domain.lower.tolist(), problem.domain.upper.tolist()) == ([0, 0], [np.inf, 3])
    with pytest.warns(feas.FeasWarning, match="objective and integrality are ignored"):
        assert feas.solve(model).feasible


def read(text, **options):
    return feas.MPS(file=saved("a.mps" if "ENDATA" in text.upper() else "a.lp", text), **options)


def rows_of(text):
    program = read(text).file
    parts = program.row_lower, program.matrix.toarray().tolist(), program.row_upper
    return dict(zip(program.row_names, zip(*parts, strict=True), strict=True))


def bounds_of(text):
    program = read(text).file
    sides = zip(program.lower, program.upper, strict=True)
    return dict(zip(program.variable_names, sides, strict=True))


def with_bounds(*lines):
    return MPS.replace(" UP BND       Y         3.0", "\n".join(f" {line}" for line in lines))


ROWS = {"TOP": (-INF, [1.5, 2], 4), "BOTTOM": (1, [1, -1], INF)}


@pytest.mark.parametrize(
    "text",
    [
        MPS.replace("1.5", "0.015D+02"),
        MPS.replace(" G  BOTTOM", "LAZYCONS\n G  BOTTOM"),
        MPS.replace(" G  BOTTOM", " N  SPARE\nUSERCUTS\n G  BOTTOM"),
        MPS.replace("    RHS   ", "          ").replace("BND", "   "),
        MPS.replace("\n    ", "\n").replace("\n ", "\n").replace("   ", "\t"),
        MPS.replace("ROWS", "* remark\n\nrows").replace("1.0\n    Y", "1.0    $ remark\n    Y"),
        MPS.replace("ENDATA", "SOS\nRANGES\nENDATA"),
        MPS.replace("    X         BOTTOM    1.0\n", "").replace("RHS\n", " X BOTTOM 1\nRHS\n"),
        LP.replace("X + 2 Y <= 4", "X + 3 + 2 Y - 1 =< 6"),
        LP.replace("1.5 X + 2 Y", "X+2Y+.5X").replace("X - Y >= 1", "1 < X + - 1e0 * Y"),
        LP.replace(" BOTTOM:", "Lazy Constraints 2\n BOTTOM :"),
        "\\* *\\\nmin\no:\n+1 X\ns.t.\nTOP:\n+1.5 X\n+2 Y\n<= 4\nBOTTOM:\n+1 X\n-1 Y\n>= 1\nend",
        LP.replace("Minimize\n COST: X\nSubject To\n", "MIN: X \\ a remark\nST"),
        LP.replace("X", "x[1,-2]").replace("Y", "bin").replace("End", "bin\ngen\nsemi\nEnd"),
        LP.replace("X - Y", "X\n - Y").replace("X", "end").replace("Y", "e1(a,b)"),
    ],
)
def test_what_writers_produce(text):
    assert rows_of(text) == ROWS
    assert next(iter(bounds_of(text).values())) == (0, INF)


def test_fixed_names_may_hold_spaces_and_files_may_be_packed():
    assert rows_of(FIXED) == {"ROW 1": (-INF, [150, 2], 4), "ROW 2": (0, [1, 0], INF)}
    for name, pack in (("a.mps.bz2", bz2.compress), ("a.xz", lzma.compress)):
        assert feas.MPS(file=saved(name, pack(FIXED.encode()))).build().variable_names == [
            "X 1",
            "Y",
        ]


def test_no_entry_is_too_small_or_too_large():
    text = MPS.replace("1.5", "1e-13").replace("2.0", "2e16")
    assert rows_of(text)["TOP"][1] == [1e-13, 2e16]


@pytest.mark.parametrize(
    ("kind", "width", "expected"),
    [
        ("L", -3, (1, 4)),
        ("G", -3, (4, 7)),
        ("E", 3, (4, 7)),
        ("E", -3, (1, 4)),
        ("L", 1e30, (-INF, 4)),
    ],
)
def test_ranges(kind, width, expected):
    text = MPS.replace("L  TOP", f"{kind}  TOP").replace(
        "BOUNDS", f"RANGES\n R TOP {width}\nBOUNDS"
    )
    assert rows_of(text)["TOP"][::2] == expected


def test_ranged_and_empty_rows_in_lp():
    text = LP.replace(" BOTTOM: X - Y >= 1", " A: -1 <= X + 2 <= 5\n B: 3 >= Y >= -inf\n >= -2")
    assert list(rows_of(text).values())[1:] == [
        (-3, [1, 0], 3),
        (-INF, [0, 1], 3),
        (-2, [0, 0], INF),
    ]


@pytest.mark.parametrize(
    ("text", "expected", "caution"),
    [
        (with_bounds("MI B Y", "UP B Y -3"), (-INF, -3), None),
        (with_bounds("LO Y -1e30", "PL Y"), (-INF, INF), None),
        (with_bounds("FX B Y 2"), (2, 2), None),
        (with_bounds("BV B Y 1"), (0, 1), None),
        (with_bounds("LI B Y -2", "UI B Y Infinity"), (-2, INF), None),
        (with_bounds().replace("    Y ", " M 'MARKER' 'INTORG'\n Y "), (0, 1), "no bound (Y)"),
        (with_bounds("UP B Y -3"), (-INF, -3), "a negative upper bound alone (Y)"),
        (
            with_bounds("UP B Y 3", "UP B Y 5"),
            (0, 5),
            "line 14: the upper bound of Y is stated twice",
        ),
        (with_bounds("UP B Y 3", "UP C Y 5", "LO C Y 1"), (0, 3), "only the first is used"),
        (with_bounds("UP B Y 3", "LO C Y 1"), (1, 3), "all are used"),
        (with_bounds("UP B y 3"), (0, INF), "y has a bound, but is in no row"),
        (LP.replace("Y <= 3", "Y Free"), (-INF, INF), None),
        (LP.replace("Y <= 3", "X >= 1\n -Inf <= Y <= -3"), (-INF, -3), None),
        (LP.replace("Y <= 3", "2 = Y"), (2, 2), None),
        (LP.replace("End", "Binaries\n X Y\nEnd"), (0, 1), None),
    ],
    ids=range(15),
)
def test_bounds(text, expected, caution):
    assert bounds_of(text)["Y"] == expected
    cautions = [each.text for each in read(text, relax_integers=True).doubts()]
    assert caution in cautions[0] if caution else not cautions


@pytest.mark.parametrize("lists", ["Generals\ngen\nBinaries\nbin\n", "bin\n bin\ngen\n gen\n"])
def test_a_listed_variable_may_have_a_sections_name(lists):
    text = LP.replace("X", "bin").replace("Y", "gen").replace("End", f"{lists}End")
    assert bounds_of(text) == {"bin": (0, 1), "gen": (0, 3)}


@pytest.mark.parametrize("solver", ["auto", "kaczmarz"])
@pytest.mark.parametrize(
    ("text", "named"),
    [
        (with_bounds("LO B Y 0.5", "UP B Y 0.25"), "0.5 <= Y <= 0.25"),
        (LP.replace("X - Y >= 1", "2 <= X - Y <= 1"), "2 <= BOTTOM <= 1"),
    ],
    ids=["variable", "row"],
)
def test_crossed_bounds_are_infeasible_and_named(text, named, solver):
    model = read(text, objective_level=10)
    with pytest.warns(feas.FeasWarning, match=named):
        result = feas.solve(model, solver)
    assert result.status == "infeasible"
    assert named in result.message
    assert feas.verify(model, result).holds


@pytest.mark.parametrize(
    ("text", "best", "sign"),
    [
        (MPS.replace("BOUNDS", " RHS COST -5\nBOUNDS"), 6, 1),
        (MPS.replace("ROWS", "OBJSENSE\n    MAX\nROWS"), 8 / 3, -1),
        (MPS.replace("ROWS", "OBJNAME COST\nROWS\n N  SPARE"), 1, 1),
        (LP.replace("Minimize\n COST: X", "Maximize\n COST: 2 - X"), 1, -1),
    ],
    ids=range(4),
)
def test_the_level_has_the_files_sense_and_constant(text, best, sign):
    for gap, status in ((0.01, "feasible"), (-0.01, "infeasible")):
        assert feas.solve(read(text, objective_level=best + sign * gap)).status == status


@pytest.mark.parametrize(
    ("objective", "level", "words"),
    [
        ("Minimize X + 2 Y + 7", 0, "minimize 2 linear terms + 7; at most 0 is asked"),
        ("Maximize X - 0.5", 2, "maximize 1 linear term - 0.5; at least 2 is asked"),
        ("Minimize [ X ^2 + X * Y ]", None, "minimize 2 quadratic terms; it is ignored"),
        ("Minimize", None, None),
    ],
)
def test_the_objective_in_words(objective, level, words):
    text = LP.replace("Minimize\n COST: X", objective)
    assert read(text, objective_level=level).objective_in_words() == words


@pytest.mark.parametrize(
    "text",
    [
        MPS.replace("ENDATA", "QUADOBJ\n X X 4\n X Y 1\n Y Y 6\nENDATA"),
        MPS.replace("ENDATA", "QMATRIX\n X X 4\n X Y 1\n Y X 1\n Y Y 6\nENDATA"),
        LP.replace("COST: X", "X + [ 4 X ^2 + 2 X * Y + 6 Y^2 ]/2"),
    ],
    ids=range(3),
)
def test_a_quadratic_objective(text):
    level = read(text, objective_level=7).build().constraints[-1]
    assert level.matrix.toarray().tolist() == [[2, 0.5], [0.5, 3]]
    assert (level.linear.tolist(), level.constant) == ([1, 0], -7)


@pytest.mark.parametrize(
    "text",
    [
        MPS.replace("ENDATA", "QCMATRIX BOTTOM\n X X -3\nENDATA"),
        LP.replace("X - Y", "X - Y - [ 3 X ^ 2 ]"),
    ],
    ids=range(2),
)
def test_a_quadratic_row(text):
    linear, row = read(text).build().constraints
    assert (linear.row_names, row.matrix.toarray().tolist()) == (["TOP"], [[3, 0], [0, 0]])
    assert (row.linear.tolist(), row.constant) == ([-1, 1], 1)
    with pytest.raises(ValueError, match="row BOTTOM is quadratic, and not known to be convex"):
        read(text.replace("-3", "3").replace("- [", "+ ["))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1.5\n", "1,5\n", "line 7: '1,5' is not a number"),
        ("1.5\n", "1_5\n", "line 7: '1_5' is not a number"),
        ("Y         TOP", "Y         TIP", "line 9: there is no row TIP"),
        ("X         BOTTOM", "X         TOP", "line 8: this entry was given before"),
        ("G  BOTTOM", "G  TOP", "line 5: there are two rows called TOP"),
        ("Y         3.0", "Y", "line 13: .*no value"),
        (" UP BND", " SC BND", "line 13: feas has no semi-continuous"),
        ("ENDATA", "INDICATORS\n IF TOP X 1\nENDATA", "line 14: feas has no indicator"),
        ("ENDATA", "", "cut short"),
        ("BOUNDS", "BOUNDARY", "line 12: 'BOUNDARY' is no section"),
        ("1.5 X", "1,5 X", "line 4: expected .*, not ','"),
        ("<= 4", "<= 4 + Y", "line 4: expected the row to end"),
        ("X - Y >= 1", "X = 1 -> Y >= 1", "line 5: feas has no indicator"),
        ("End", "SOS\n s: S1:: X:1 Y:2\nEnd", "line 8: feas has no special ordered"),
        ("End", "", "cut short"),
        ("Bounds", "End\nBounds", "line 6: the file goes on after End"),
        ("Minimize\n COST: X", "max: 3X;", "lp_solve"),
    ],
)
def test_a_program_is_read_whole_or_refused(old, new, cause):
    name, text = ("a.mps", MPS) if old in MPS else ("a.lp", LP)
    with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
        feas.MPS(file=saved(name, text.replace(old, new)))


@pytest.mark.parametrize("name", ["a.mps", "a.lp"])
@pytest.mark.parametrize("seed", range(10))
def test_a_random_program_survives_being_written_by_highs(name, seed):
    random, highs = np.random.default_rng(seed), highspy.Highs()
    matrix = random.integers(-3, 4, (6, 5)) * 2.0 ** random.integers(-9, 9, (6, 5))
    cost = random.integers(1, 9, 5) / 4
    lower, upper = random.choice([-INF, -2.5, 0], 5), random.choice([0, 0.75, INF], 5)
    sides = [[(-INF, 1.5), (-2, INF), (3, 3)][kind] for kind in random.integers(3, size=6)]
    highs.silent()
    highs.addVars(5, lower, upper)
    highs.changeColsCost(5, np.arange(5), cost)
    for row, (low, high) in zip(matrix, sides, strict=True):
        highs.addRow(low, high, 5, np.arange(5), row)
    highs.writeModel(name)
    program = feas.MPS(file=name).file
    assert (program.matrix.toarray().tolist(), program.cost.tolist()) == (
        matrix.tolist(),
        list(cost),
    )
    assert list(zip(program.row_lower, program.row_upper, strict=True)) == sides
    assert (program.lower.tolist(), program.upper.tolist()) == (list(lower), list(upper))


@pytest.mark.parametrize("name", ["afiro.mps", "e226.mps", "stair.mps", "harder/nesm.mps.gz"])
def test_netlib_is_read_as_highs_reads_it(data, name):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(data / "netlib" / name))
    theirs, ours = highs.getLp(), feas.MPS(file=data / "netlib" / name).file
    entries = theirs.a_matrix_
    matrix = scipy.sparse.csc_array(
        (entries.value_, entries.index_, entries.start_), ours.matrix.shape
    )
    assert not (matrix != ours.matrix).nnz
    assert [ours.row_lower.tolist(), ours.row_upper.tolist()] == [
        theirs.row_lower_,
        theirs.row_upper_,
    ]
    assert [ours.lower.tolist(), ours.upper.tolist()] == [theirs.col_lower_, theirs.col_upper_]
    assert (ours.cost.tolist(), ours.constant) == (list(theirs.col_cost_), theirs.offset_)

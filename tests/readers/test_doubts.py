"""What a reader leaves out or guesses is decided by the file, or else doubted."""

import numpy as np
import pytest
import scipy.sparse

import feas
from support.files import saved

BANNER = "%%MatrixMarket matrix coordinate "


def read(content, vector=False, name="a.csv", **options):
    """The numbers, and the text of all doubts."""
    source = {"file": saved(name, content), **options}
    if vector:
        owner = feas.Ball(center=source, radius=1)
        values = owner.center
    else:
        owner = feas.Linear(matrix=source, upper=0)
        values = scipy.sparse.csr_array(owner.matrix).toarray()
    return values.tolist(), " ".join(each.text for each in owner.doubts())


def test_a_system_that_pandas_saved_has_its_solution():
    matrix = saved("A.csv", "0,1,2\n2.0,1,0\n1.0,3,1\n0.0,1,4\n")
    rows = feas.Linear(matrix=matrix, equals=saved("b.csv", "0\n4.0\n10.0\n14.0\n"))
    with pytest.warns(feas.FeasWarning, match="header: true"):
        result = feas.solve(feas.Problem(constraints=[rows]))
    assert result.point == pytest.approx([1, 2, 3], abs=1e-4)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("0,1,2\n1.0,2.5,3.0\n", [[1, 2.5, 3]]),
        ('"0","1"\n4,7\n', [[4, 7]]),
        (",1,2\n1,4,7\n2,5,9\n", [[4, 7], [5, 9]]),
        ("\t0\t1\n3\t4\t7\n8\t5\t9\n", [[4, 7], [5, 9]]),
        ("Unnamed: 0,a\n0,4\n1,7\n", [[4], [7]]),
        ('"a" "b"\n"1" 4 7\n"2" 5 9\n', [[4, 7], [5, 9]]),
        ("a,b,c\n0,1,2\n1.0,2.5,3.0\n", [[0, 1, 2], [1, 2.5, 3]]),
        ("0.0,1.0\n4.0,7.0\n", [[0, 1], [4, 7]]),
        ("1,2,3\n4,5,7\n", [[1, 2, 3], [4, 5, 7]]),
        ("0,1,2,3\n", [[0, 1, 2, 3]]),
        ("0\n1\n2\n3\n", [[0], [1], [2], [3]]),
        ("0\n22.5\n45\n", [[0], [22.5], [45]]),
        ('"1" 4 7\n"2" 5 9\n', [[4, 7], [5, 9]]),
    ],
)
def test_what_the_file_decides_is_not_doubted(content, expected):
    assert read(content) == (expected, "")


@pytest.mark.parametrize("form", ["%.18e", "%d", "%g"])
@pytest.mark.parametrize("values", [[[0, 1, 3], [1, 7, 3], [2, 0, 5]], [[0], [7], [3]]])
def test_files_of_savetxt_are_not_doubted(values, form):
    content = "\n".join(" ".join(form % each for each in row) for row in values)
    assert read(content, name="a.txt") == (values, "")


@pytest.mark.parametrize(
    ("content", "key", "if_true", "if_false"),
    [
        ("0,1\n4,7\n", "header", [[4, 7]], [[0, 1], [4, 7]]),
        ("0 1\n2 3\n", "header", [[2, 3]], [[0, 1], [2, 3]]),
        ("0\n4\n0\n", "header", [[4], [0]], [[0], [4], [0]]),
        ("0\n4\n7\n", "header", [[4], [7]], [[0], [4], [7]]),
        ("0\n4.0\n7.0\n", "header", [[4], [7]], [[0], [4], [7]]),
        ("1,2\n0.5,1.5\n", "header", [[0.5, 1.5]], [[1, 2], [0.5, 1.5]]),
        ("Run\n0,1,2\n4,7,5\n", "header", [[4, 7, 5]], [[0, 1, 2], [4, 7, 5]]),
        ("0,4\n1,7\n2,5\n", "index_column", [[4], [7], [5]], [[0, 4], [1, 7], [2, 5]]),
        ("id,a\n1,4\n2,7\n", "index_column", [[4], [7]], [[1, 4], [2, 7]]),
        (",a\n0.5,4\n2,7\n", "index_column", [[4], [7]], [[0.5, 4], [2, 7]]),
    ],
)
def test_a_doubt_names_the_key_that_settles_it(content, key, if_true, if_false):
    assert f"{key}: true" in read(content)[1]
    assert read(content, **{key: True}) == (if_true, "")
    assert read(content, **{key: False}) == (if_false, "")


@pytest.mark.parametrize("row", ["1,x,y", "$1,$2,$3", "first,1,2,3"])
def test_a_heading_that_holds_numbers_is_doubted(row):
    assert "line 1" in read(f"{row}\n4,7,5\n")[1]
    assert read(f"{row}\n4,7,5\n", header=True) == ([[4, 7, 5]], "")
    with pytest.raises(ValueError, match=r"line [12]"):
        read(f"{row}\n4,7,5\n", header=False)


def test_a_header_may_have_several_rows():
    assert read("400,500\n1,1\n4,7\n", header=2) == ([[4, 7]], "")


def test_a_row_of_missing_values_is_doubted():
    assert "line 2 has only empty cells" in read("4,7\n,\n5,9\n")[1]
    assert "line 3 has only empty cells" in read("4\n7\n\n5\n")[1]
    assert read("4\n\n7\n\n5\n") == ([[4], [7], [5]], "")
    assert "line 3 has only empty cells" in read('a\n4\n""\n5\n', vector=True, column="a")[1]


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ("3,5\n7,25\n", {"decimal": ","}, [3.5, 7.25]),
        ("3 500\n7 250\n", {"delimiter": ";"}, [3500, 7250]),
    ],
)
def test_one_column_that_could_be_two_is_doubted(content, options, values):
    found, doubts = read(content, vector=True)
    assert found == values
    assert next(iter(options)) in doubts
    assert read(content, vector=True, **options) == (values, "")


def test_two_columns_stay_two_if_the_user_says_so():
    for options in ({"delimiter": ","}, {"decimal": "."}):
        start = {"file": saved("x.csv", "3,5\n7,2\n"), **options}
        problem = feas.Problem(constraints=[feas.Ball(radius=1)], start=start)
        assert problem.start.tolist() == [3, 5, 7, 2]


def test_a_typed_grid_keeps_its_zero():
    values, doubts = read("0\n0.5\n1.0\n", vector=True)
    assert values == [0, 0.5, 1]
    assert "header: false" in doubts


def test_a_point_that_may_separate_thousands_is_doubted():
    assert "decimal: ','" in read("1.500;250\n")[1]
    assert read("1.500;250\n", decimal=",") == ([[1500, 250]], "")


def test_a_start_that_is_blank_above_its_diagonal_is_mirrored():
    name = saved("a.csv", "1,,\n0.9,1,\n0.7,0.3,1\n")
    problem = feas.Problem(constraints=["psd"], start=name)
    assert problem.start.tolist() == [1, 0.9, 0.7, 0.9, 1, 0.3, 0.7, 0.3, 1]
    assert "symmetric" in problem.doubts()[0].text
    with pytest.raises(ValueError, match="line 2"):
        feas.Linear(matrix=name, upper=0)


def test_matrix_market_duplicates_are_doubted():
    content = BANNER + "real general\n1 2 2\n1 2 3\n1 2 4\n"
    assert "entry (1, 2) is given more than once" in read(content)[1]
    assert read(content, duplicates="sum") == ([[0, 7]], "")


def test_matrix_market_symmetry_is_judged_for_each_entry():
    assert "(1, 1) is kept as 3" in read(BANNER + "real skew-symmetric\n2 2 1\n1 1 3\n")[1]
    with pytest.raises(ValueError, match="mirror image"):
        read(BANNER + "real symmetric\n2 2 2\n1 2 1e-200\n2 1 2e-200\n")


@pytest.mark.parametrize(("whole", "is_rounded"), [(2**53 + 1, True), (2**53 + 2, False)])
def test_whole_numbers_are_not_rounded_in_silence(whole, is_rounded):
    np.save("a.npy", [[whole]])
    sources = [
        [[whole]],
        [[str(whole)]],
        [np.array([whole]), [0.5]],
        np.uint64([[whole]]),
        scipy.sparse.csr_array([[-whole]]),
        "a.npy",
        saved("a.txt", f"{whole} 0.5\n"),
        saved("a.csv", f"{whole};0,5\n"),
        saved("a.mtx", f"{BANNER}integer general\n1 1 1\n1 1 {whole}\n"),
    ]
    owners = [feas.Linear(matrix=source, upper=0) for source in sources]
    owners.append(feas.Halfspace(normal=[1], offset=whole))
    assert [f"{whole} has too many" in str(each.doubts()) for each in owners] == [is_rounded] * 10


def test_a_masked_row_in_a_list_is_refused():
    with pytest.raises(ValueError, match="masked"):
        feas.Linear(matrix=[np.ma.masked_less([1.0, -1.0], 0)], upper=0)


def test_numbers_with_only_spaces_between_them_are_doubted():
    assert "one number" in feas.Ball(center=["100 200 300"], radius=1).doubts()[0].text


def test_a_variable_that_is_picked_among_others_that_would_do_is_doubted():
    np.savez("both.npz", X=np.eye(2), b=np.ones(4))
    ball = feas.Ball(center="both.npz", radius=1)
    assert not ball.doubts()
    assert "'b' is taken" in feas.Problem(constraints=[ball], start="both.npz").doubts()[0].text


@pytest.mark.parametrize(("size", "values"), [(3, [0, 2.5, 1]), (2, [2.5, 1])])
def test_a_doubtful_first_row_is_read_as_the_other_arrays_need(tmp_path, size, values):
    (path := tmp_path / "b.csv").write_text("0\n2.5\n1.0\n")
    rows = feas.Linear(matrix=np.eye(size), equals=path)
    problem = feas.Problem(constraints=[{"type": "ball", "center": path, "radius": 1}], dim=size)
    assert rows.equals.tolist() == problem.constraints[0].center.tolist() == values
    for (doubt,) in (rows.doubts(), problem.doubts()):
        assert ("is taken as data" if size == 3 else "is taken for the header") in doubt.text
    with pytest.raises(ValueError, match="2 entries for 5 rows"):
        feas.Linear(matrix=np.eye(5), equals=path)


def test_a_leading_zero_that_the_matrix_needs_is_no_doubt():
    rows = feas.Linear(matrix=np.eye(3), equals=saved("b.csv", "0\n4\n7\n"))
    assert (rows.equals.tolist(), rows.doubts()) == ([0, 4, 7], [])
    rows = feas.Linear(matrix=np.eye(2), equals="b.csv")
    assert rows.equals.tolist() == [4, 7]
    assert "taken for the header" in rows.doubts()[0].text


def test_files_that_fit_both_with_and_without_their_first_rows_stay_in_doubt():
    box = feas.Box(lower=saved("l.csv", "0\n-4\n0\n"), upper=saved("u.csv", "0\n4\n7\n"))
    assert box.upper.tolist() == [0, 4, 7]
    assert [each.text[:5] for each in box.doubts()] == ["l.csv", "u.csv"]

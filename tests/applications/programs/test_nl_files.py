""".nl files in each encoding, whole and damaged."""

import gzip
import math

import numpy as np
import pytest
from pydantic import ValidationError

import feas
from feas.formulas.batch.derivatives import Batch
from feas.formulas.batch.graph import CONSTANT, LINEAR, NAMES, VARIABLE
from support.files import saved
from support.nl import EVERY_SEGMENT, model_of, nl_bytes, one_row, row_values

pytestmark = pytest.mark.usefixtures("cli")

FORMS = ("text", "little", "big", "short")
TEXT = nl_bytes(EVERY_SEGMENT)
SAVINGS = {
    **{form: nl_bytes(EVERY_SEGMENT, form) for form in FORMS},
    "windows": b"\xef\xbb\xbf" + TEXT.replace(b"\n", b"\r\n"),
    "utf-16": TEXT.decode().encode("utf-16"),
    "comments": TEXT.replace(b"\n", b"\t#x['\xe9 1']\n").replace(b"C1", b"\n # a line\nC1")
    + b"\n ",
    "infinite bounds": TEXT.replace(b"\n2 0\n1 9\n", b"\n0 0 Infinity\n0 -Inf 9\n"),
    "packed text": gzip.compress(TEXT),
    "packed binary": gzip.compress(nl_bytes(EVERY_SEGMENT, "little")),
}


def refusal(content, **keys):
    with pytest.raises(ValidationError) as caught:
        feas.NL(file=saved("model.nl", content), **keys)
    error = caught.value.errors()[0]["ctx"]["error"]
    assert isinstance(error, feas.InputError)
    assert "cannot be read" not in str(error)  # which stands for an exception of another kind
    return str(error)


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_segment_in_every_encoding(saving):
    model = feas.NL(file=saved("model.nl", SAVINGS[saving]), objective_level=6)
    problem, d = model.build(), 2 * 0.5 + 0.5 * 3
    assert row_values(problem, [0.5, 3, -2]) == {
        "C0": (1, d**2 - 6, 40),
        "C1": (0.5, 210000, math.inf),
        "C2": (-math.inf, -2.5, 5),
        "O0": (6, pytest.approx(math.exp(d) - 8), math.inf),
    }
    assert [each.type for each in problem.constraints] == ["formulas", "linear", "formulas"]
    assert problem.domain.lower.tolist() == [-1, 0, -math.inf]
    assert problem.domain.upper.tolist() == [4, math.inf, 9]
    assert problem.start.tolist() == [0.5, 0, 9]
    assert not model.doubts()


@pytest.mark.parametrize("form", ["text", "little"])
def test_a_file_cut_at_any_byte_is_refused(form):
    for size in range(len(SAVINGS[form])):
        message = refusal(SAVINGS[form][:size])
        assert message.startswith("model.nl: ")
        assert "cut short" in message, size


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("g3", "NAME", "line 1: this is not a .nl file"),
        ("g3", "h3", "line 1: feas cannot read the binary form 'h'"),
        (" 3 4 1 0 0", " 3 4", "line 2: expected 3 or more counts, not '3 4'"),
        (" 3 4 1 0 0", " 0 4 1", "line 2: the model has no variables"),
        (" 3 4 1 0 0", " 3 4 1 0 0 2", "line 2: the model has logical constraints (2)"),
        (" 3 4 1 0 0", " 3 4000000000 1", "the header counts more than"),
        (" 3 4 1 0 0", " 4 4 1", "line 20, in segment b: expected a kind of bound"),
        (" 3 4 1 0 0", " 3 3 1", "line 29: expected a segment, such as C, r or J, not '3'"),
        (" 3 4 1 0 0", " 3 4 2", "there is no segment O1"),
        (" 8 3\n", " 7 3\n", "the segments J have 8 entries, where line 8 has 7"),
        ("C2\nn2\n", "", "there is no segment C2"),
        ("C2\n", "C1\n", "line 47, in segment C: this segment is given twice"),
        ("C2\n", "L0\n", "line 47: this is a logical constraint"),
        ("o2\nv0", "o2\nv3", "line 33, in segment V: the defined variable v3 is used before"),
        ("o2\nv0", "o2\nv4", "line 33, in segment V: 4 is out of range"),
        ("o2\nv0", "o2\nv-1", "-1 is out of range"),
        ("o2\nv0", "o2\nv0.5", "expected a whole number below 2^31, not '0.5'"),
        ("o44", "o99", "line 53, in segment O: the operator o99 is unknown"),
        ("o12\n3", "o12\n4", "line 47, in segment C: expected an operator (o), a variable (v)"),
        ("n2\n", "n2,5\n", "line 48: expected a number like 2.5 or 1e-5, not '2,5'"),
        ("n2\n", "n2_0\n", "not '2_0'"),
        ("n2\n", "n2 000\n", "expected the end of the line, not '000'"),
        ("n2\n", "nNaN\n", "line 48: row C2 has a number that is not finite"),
        ("\n2 3\n", "\n2 1e999\n", "a coefficient must be finite"),
        ("\n2 0.5\n", "\n2 inf\n", "line 27: a lower bound must be a number below infinity"),
        ("\n1 7\n", "\n1 nan\n", "line 28: an upper bound must be"),
        ("\n1 7\n", "\n5 1 2\n", "line 28, in segment r: row C2 is a complementarity constraint"),
        ("priority", "sosno", "line 12: the suffix 'sosno' declares special ordered sets"),
    ],
)
def test_refusals_name_the_place_and_the_cause(old, new, cause):
    assert old.encode() in TEXT
    assert cause in refusal(TEXT.replace(old.encode(), new.encode(), 1))


def test_other_arithmetic_is_refused_in_binary_alone():
    assert "arithmetic kind 3" in refusal(SAVINGS["little"].replace(b" 0 0 1 1", b" 0 0 3 1"))
    assert (
        feas.NL(file=saved("a.nl", TEXT.replace(b" 0 0 0 1", b" 0 0 3 1"))).build().dimension == 3
    )


@pytest.mark.parametrize("form", ["text", "big"])
@pytest.mark.parametrize(
    ("items", "cause"),
    [
        ("o57, v0, n0", "the operator o57 (round)"),
        ("o64, 2, n-1, n0, n1, v0", "the operator o64 (<<...>>, a piecewise-linear term)"),
        ("o59, 2, o22, v0, n1, n1", "the operator o59 (count)"),
        ("f0 2, h3:a#b, v0", "the imported function 'gsl_erf'"),
    ],
)
def test_an_unsupported_operator_is_refused_only_where_it_is_needed(form, items, cause):
    segments = f"F0 1 -1 gsl_erf, V1 0 0, o41, {items}, b, 3, r, 1 0, C0, {{}}, O0 0, {{}}"
    in_row = refusal(nl_bytes(segments.format(f"o2, n0, {items}", "n0"), form))
    assert f"row C0 has {cause}" in in_row
    assert in_row.startswith("model.nl: line " if form == "text" else "model.nl: byte ")
    in_objective = segments.format("o44, v0", "v1")
    assert row_values(model_of(in_objective, form).build(), [0]) == {"C0": (-math.inf, 1, 0)}
    leveled = refusal(nl_bytes(in_objective, form), objective_level=1)
    assert f"the defined variable V1 has {cause}" in leveled


def assert_sound(problem):
    """What kernels take on trust of a graph."""
    for rows in filter(None, (each.as_batch() for each in problem.constraints)):
        graph, counts = rows.graph, np.diff(rows.graph.starts)
        owners = np.repeat(np.arange(len(graph)), counts)
        assert ((graph.operands >= 0) & (graph.operands < owners)).all()
        assert set(graph.codes.tolist()) <= {VARIABLE, CONSTANT, LINEAR, *NAMES}
        assert ((counts == 0) == np.isin(graph.codes, (VARIABLE, CONSTANT))).all()
        assert np.isfinite(graph.numbers).all() and np.isfinite(graph.weights).all()
        assert graph.numbers[graph.codes == VARIABLE].tolist() == list(range(problem.dimension))
        batch = Batch(rows)
        batch.jacobian(batch.node_values(np.full(problem.dimension, 0.5)))


def mutated(content, generator):
    content = bytearray(content)
    for _ in range(generator.integers(1, 4)):
        at, other = generator.integers(len(content), size=2)
        byte = generator.choice([*b"0123456789" * 2, *b"-e. \n#ovnCJV", 0, 1, 2, 127, 255])
        changes = [byte], [byte], [], [content[at], byte], content[other : other + 12]
        content[at : at + 1] = changes[generator.integers(len(changes))]
    return bytes(content)


@pytest.mark.parametrize("form", FORMS)
def test_a_damaged_file_is_refused_or_gives_a_sound_graph(form):
    generator, read = np.random.default_rng(3), 0
    for _ in range(400):
        name = saved("model.nl", mutated(SAVINGS[form], generator))
        try:
            model = feas.NL(file=name, objective_level=1, relax_integers=True)
        except ValidationError as error:
            assert "cannot be read" not in str(error)
        else:
            assert_sound(model.build())
            read += 1
    assert read > 10


def test_the_densest_files_fit_the_arrays():
    for items in ("o4 v0 " * 3000 + "v1", "o2 n.1 " * 3000 + "o41 v0", "o71 3000" + " v0" * 3000):
        assert_sound(model_of(one_row(items)).build())
    assert_sound(model_of(one_row("o54 9000" + " s1" * 9000), "short").build())


def test_the_reference_files_have_their_published_sizes(data):
    for line in (data / "nonlinear" / "verdicts.csv").read_text().splitlines()[1:]:
        name, level, _, variables, constraints = line.split(",")
        problem = feas.NL(file=data / "nonlinear" / name, objective_level=level or None).build()
        assert problem.dimension == int(variables)
        assert sum(each.row_count() for each in problem.constraints) == int(constraints), name

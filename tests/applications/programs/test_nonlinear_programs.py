"""The model `nl`: its constraints, its keys and its names."""

import gzip
import math
from fractions import Fraction
from pathlib import Path

import pytest
from pydantic import ValidationError

import feas
from support.files import saved
from support.nl import EVERY_SEGMENT, model_of, nl_bytes, one_row, row_values

pytestmark = pytest.mark.usefixtures("cli")

TWO_OBJECTIVES = "O0 0, n5, O1 1, o2, v0, v1, b, 3, 3, G0 2, 0 1, 1 -2"
CONFIG = "problem: {type: nl, file: model.nl, objective_level: 6}\nsolver: levenberg_marquardt\n"


def named(rows="area\npeak\nside['a b']\nfree\ngain\n", columns="w\nh\nz\n", longest="11 1"):
    saved("model.row", rows)
    saved("model.col", columns)
    return saved("model.nl", nl_bytes(EVERY_SEGMENT, longest_names=longest))


def test_a_linear_expression_joins_the_linear_rows_unless_numbers_would_be_added():
    segments = "C0, o1, o3, v0, n4, n1, C1, v1, C2, n3, r, 4 2, 1 0, 1 2, b, 3, 3, J1 1, 1 0.1"
    problem = model_of(segments).build()
    assert [each.row_names for each in problem.constraints] == [["C1"], ["C0", "C2"]]
    assert row_values(problem, [8, 10]) == {
        "C0": (3, 2, 3),
        "C1": (-math.inf, 11, 0),
        "C2": (-math.inf, 0, -1),
    }


@pytest.mark.parametrize("constant", [0.1, -0.7, 1e17, -1e308])
def test_a_constant_moves_into_the_bounds_without_losing_a_point(constant):
    problem = model_of(one_row(f"o0 v0 n{constant}", "0 0.3 1e308")).build()
    lower, _, upper = row_values(problem, [0, 0, 0])["C0"]
    assert lower <= Fraction(0.3) - Fraction(constant) < math.nextafter(lower, math.inf)
    assert math.nextafter(upper, 0) < Fraction(1e308) - Fraction(constant) <= upper


@pytest.mark.parametrize(
    ("segments", "name"),
    [
        (one_row("o41 v0", "0 1 -1"), "1 <= C0 <= -1"),
        (one_row("v0", "0 1 -1"), "1 <= C0 <= -1"),
        ("b, 3, 0 2 1", "2 <= v1 <= 1"),
    ],
)
def test_crossed_bounds_are_infeasible(segments, name):
    model = model_of(segments)
    assert model.build().constraints[-1].row_names == [name]
    with pytest.warns(feas.FeasWarning, match=name):
        assert feas.solve(model, "auto").status == "infeasible"


def test_bounds_alone_are_a_problem():
    assert feas.solve(model_of("b, 0 1 2, 4 7")).point.tolist() == [1, 7]


def test_the_level_follows_the_chosen_objective_and_its_sense():
    def level(**keys):
        model = model_of(TWO_OBJECTIVES, objective_level=9, **keys)
        return *row_values(model.build(), [3, 4]).values(), len(model.doubts())

    assert level() == ((-math.inf, -5, 4), 1)
    assert level(objective="O0", objective_sense="maximize") == ((4, -5, math.inf), 0)
    assert level(objective="O1") == ((9, 12, math.inf), 0)
    assert level(objective="O1", objective_sense="minimize") == ((-math.inf, 12, 9), 0)
    assert not model_of(TWO_OBJECTIVES).doubts()


@pytest.mark.parametrize(
    ("segments", "keys", "cause"),
    [
        ("b, 3", {"objective_level": 1}, "the file has no objective"),
        (TWO_OBJECTIVES, {"objective": "cost"}, "no objective 'cost'; choose from O0, O1"),
        (TWO_OBJECTIVES, {"start": [1, 2, 3]}, "'start' has 3 entries for 2 variables"),
    ],
)
def test_keys_that_do_not_fit_the_file(segments, keys, cause):
    with pytest.raises(ValidationError, match=cause):
        model_of(segments, **keys)


def test_the_start_of_the_config_wins():
    assert model_of(EVERY_SEGMENT, start=[1, 2, 3]).build().start.tolist() == [1, 2, 3]


def test_integers_are_relaxed_only_when_asked():
    name = saved("model.nl", nl_bytes("b, 3, 0 0.25 0.75", integers="1 0 0 0 0"))
    with pytest.raises(ValidationError, match=r"integer variables \(1 on line 7, such as v1\)"):
        feas.NL(file=name)
    result = feas.solve(feas.NL(file=name, relax_integers=True))
    assert result.feasible and not result.caveats


def test_names_come_from_the_files_beside_it():
    saved("model.nl.gz", gzip.compress(Path(named(columns="w\r\nh\r\nz\r\nd\r\n")).read_bytes()))
    for name in ("model.nl", "model.nl.gz"):
        model = feas.NL(file=name, objective_level=6, objective="gain")
        assert model.build().variable_names == ["w", "h", "z"]
        assert list(row_values(model.build(), [1, 1, 1])) == ["area", "peak", "side['a b']", "gain"]
        assert not model.doubts()


@pytest.mark.parametrize(
    ("columns", "cause"),
    [("w\nh\n", "has 2 names for 3 variables"), ("w\nh\nzz\n", "has a name longer than the 1")],
)
def test_names_of_another_model_are_not_used(columns, cause):
    model = feas.NL(file=named(columns=columns))
    assert model.build().variable_names == ["v0", "v1", "v2"]
    assert f"model.nl: model.col {cause}" in model.doubts()[0].text


def test_names_that_the_header_does_not_announce_draw_a_note():
    assert "check that they belong" in feas.NL(file=named(longest="0 0")).notes()[0]
    assert feas.NL(file=named()).notes()[0] == "names are from model.row and model.col"


def test_a_run_is_shown_and_stored_with_its_names(cli):
    named()
    shown = cli("check", cli.write(CONFIG), "--show").stdout
    assert "row area: 1 <= (w * h + 2 * w)^2 + 3 * z <= 40" in shown
    assert "objective: maximize gain, which is nonlinear; at least 6 is asked" in shown
    run = cli("run", "config.yaml", "--out=out")
    assert "feasible" in run.stdout and "outside" not in run.output
    cli("verify", "out")
    named(columns="h\nw\nz\n")
    assert "model.col has changed" in cli("verify", "out", status=2).stderr


@pytest.mark.parametrize(
    ("model", "name", "other"),
    [
        ("mps", "a.nl", "nl"),
        ("conic", "a.NL.gz", "nl"),
        ("nl", "a.lp", "mps"),
        ("nl", "a.cbf", "conic"),
    ],
)
def test_a_file_of_another_model_is_sent_there(cli, model, name, other):
    config = f"problem: {{type: {model}, file: {saved(name, nl_bytes('b, 3', 'little'))}}}"
    assert f"use the problem type '{other}'" in cli.refusal(config)

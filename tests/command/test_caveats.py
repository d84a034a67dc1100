"""A doubt about the input reaches every place where a result is shown."""

import html
import json
from pathlib import Path
from typing import Annotated, Any

import pytest
from pydantic import PlainValidator

import feas
import feas_cli
from feas.doubt import Doubt, doubt
from feas.readers.files import Files
from feas.spec.fields import files_of
from support.command import draw_cheaply

INTEGER_PROGRAM = "Subject To\n c: 2 x >= 1\nBounds\n x <= {}\nGeneral\n x\nEnd\n"
FRACTIONAL = "the objective and integrality are ignored"


def guessing_reader(path):
    doubt("a guess was made")
    return path.name


class Guessing(feas.Ball):
    source: Annotated[
        Any, PlainValidator(lambda name, info: files_of(info).read(name, guessing_reader))
    ] = None


def test_a_doubt_of_a_reader_names_its_file_and_constraint_in_the_result(cli):
    ball = Guessing(radius=1, source=cli.write("", "data.txt"), name="probe")
    problem = feas.Problem(constraints=[ball], dim=2)
    with pytest.warns(feas.FeasWarning, match="a guess was made"):
        result = feas.solve(problem)
    assert result.caveats == ["probe: data.txt: a guess was made"]
    assert result.message == "caveat: probe: data.txt: a guess was made"
    assert list(feas.verify(problem, result).caveats) == result.caveats


def test_a_file_that_is_read_once_gives_its_doubt_to_each_user(cli):
    files, given = Files(), {"radius": 1, "source": cli.write("", "data.txt")}
    for _ in range(2):
        ball = Guessing.model_validate(given, context=files)
        assert ball.doubts() == [Doubt("data.txt: a guess was made")]
    assert feas.Maximum(constraints=[ball, feas.Ball(radius=1)]).doubts() == ball.doubts()
    assert feas.Ball(radius=1).doubts() == []


def test_a_doubt_outside_any_description_is_still_heard():
    with pytest.warns(feas.FeasWarning, match="unclaimed"):
        doubt("unclaimed")


def test_a_caveat_reaches_the_json_the_store_the_table_the_report_and_verify(cli, monkeypatch):
    for name, upper in (("wide.lp", 1), ("narrow.lp", 0.25)):
        cli.write(INTEGER_PROGRAM.format(upper), name)
    config = "problem: {type: mps}\nsweep: {grid: {problem.file: [wide.lp, narrow.lp]}}\n"
    fractional, infeasible = (case["trials"][0] for case in cli.json(config, "--out=out")["cases"])
    (caveat,) = fractional["caveats"]
    assert caveat.startswith(FRACTIONAL) and fractional["message"] == f"caveat: {caveat}"
    assert (infeasible["status"], infeasible["caveats"]) == ("infeasible", [])
    assert feas_cli.open_results("out").caveats.tolist() == [[caveat], []]
    table = cli("run", "config.yaml", "--out=out").stdout
    assert table.count("with a caveat") == table.count(caveat) == 1
    assert f"no. 1: caveat: {caveat}" in table
    assert f"caveat, case 1 (feasible): {caveat}" in cli("verify", "out").stdout
    draw_cheaply(monkeypatch)
    cli("report", "out")
    assert f'class="caveat">no. 1: caveat: {caveat}' in html.unescape(
        Path("out/report.html").read_text()
    )
    cli("export", "out", "trials.json")
    assert json.loads(Path("trials.json").read_text())["cases"][0]["trials"][0] == fractional


def test_a_clean_input_has_no_caveat(cli):
    trial = cli.trial("problem: {dim: 2, constraints: [{type: ball, center: 3, radius: 1}]}")
    assert (trial["caveats"], trial["message"]) == ([], "")


def test_a_lower_bound_has_the_caveats_of_an_infeasible_verdict(cli):
    cli.write("Subject To\n c: x >= 1\nBounds\n x >= 2\n x >= 3\nEnd\n", "twice.lp")
    config = "problem: {type: mps, file: twice.lp}\n"
    assert cli.trial(config)["caveats"] == []
    trial = cli.trial(config + "solver: {type: minimize, objective: l1}")
    assert "the minimum is above 2.99" in trial["message"]
    assert "stated twice; the later, 3, is used" in trial["caveats"][0]

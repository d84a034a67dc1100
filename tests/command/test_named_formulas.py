"""Variables' names and definitions, through the command."""

import math

import pytest

GARDEN = """\
problem:
  variable_names: [width, height]
  definitions:
    fence: 2 * (width + height)
    side: sqrt(width * height)
    budget: 12
  domain: {lower: 0, upper: 10}
  constraints:
    - {type: expression, formula: side >= 2}
    - {type: expression, formula: fence <= budget}
"""


def test_a_sweep_varies_a_definition(cli):
    grid = "problem.definitions.budget=7,9"
    cases = cli.json(GARDEN, "--grid", grid, "--jobs", 2, command="sweep")["cases"]
    assert [case["trials"][0]["status"] for case in cases] == ["infeasible", "feasible"]
    width, height = cases[1]["trials"][0]["point"]
    assert math.sqrt(width * height) >= 2 - 1e-5
    assert 2 * (width + height) <= 9 + 1e-5
    assert "confirmed independently" in cli("verify", "results/config").stdout


@pytest.mark.parametrize(
    ("span", "edge"),
    [("problem.definitions.budget=1:20", 8), ("problem.constraints.0.formula=1:9", 3)],
)
def test_bisection_finds_the_square(cli, span, edge):
    found = cli.json(GARDEN, span, command="bisect")
    assert found["feasible_at"] == pytest.approx(edge, abs=0.03)


def test_definitions_are_shown_as_they_were_understood(cli):
    shown = cli("check", cli.write(GARDEN), "--show").stdout
    assert "  fence: 2 * (width + height)\n" in shown
    assert "formula: fence <= budget\n" in shown


@pytest.mark.parametrize(
    ("right", "wrong", "said"),
    [
        ("* height", "* hight", "yaml:5: problem.definitions.side: unknown name 'hight'"),
        ("budget: 12", "budget: budget + 1", "yaml:6: problem.definitions.budget: budget uses"),
        ("<= budget", "<= Budget", "yaml:10: problem.constraints.1.formula: unknown name 'Budget'"),
        (
            "  domain",
            "  dim: 3\n  domain",
            "problem.variable_names: this has dimension 2, but dim has 3",
        ),
    ],
)
def test_a_mistake_is_placed(cli, right, wrong, said):
    assert said in cli.refusal(GARDEN.replace(right, wrong))

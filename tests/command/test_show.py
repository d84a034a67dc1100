"""`feas check --show` prints the problem as it was understood."""

import numpy as np
import pytest

import feas
from feas.hosting import Auto, statement
from support.command import EXAMPLES
from support.families import EXAMPLES as FAMILIES


def shown(cli, config, *words):
    lines = cli("check", cli.write(config), "--show", *words).stdout.splitlines()
    return [" ".join(line.split()) for line in lines]


def test_bounds_a_corner_and_a_grouping(cli):
    np.savetxt("A.csv", np.arange(70).reshape(10, 7) + 0.1, delimiter=",")
    lines = shown(
        cli,
        """\
problem:
  variable_names: [a, b, c, d, e, f, g]
  domain: {lower: [0, 0, 0, 0, -.inf, 2, -.inf], upper: [1, 1, 1, 1, 3, 2, .inf]}
  constraints:
    - {type: linear, name: rows, matrix: A.csv, upper: 1e-7}
    - {type: expression, formula: "-x1^2 / 2 * x2 <= 2^3^2", coordinates: [1, 0]}
""",
    )
    assert lines[:5] == ["variables: 7, real", "a, ..., d in [0, 1]", "e <= 3", "f = 2", "g free"]
    first = lines.index("rows (linear): convex, 10 rows on 7 variables")
    assert lines[first + 1 : first + 3] == ["matrix: 10 x 7", "0.1 1.1 2.1 3.1 4.1 5.1 ..."]
    assert lines[first + 6 : first + 9] == [
        "28.1 29.1 30.1 31.1 32.1 33.1 ...",
        "...",
        "upper: 1e-07",
    ]
    assert "formula: ((-(x1^2)) / 2) * x2 <= 2^(3^2)" in lines


def test_an_objectives_sense_and_constant(cli):
    cli.write("Maximize\n obj: 2 x + 3 y + 7\nSubject To\n c: x + y <= 1\nEnd\n", "model.lp")
    lines = shown(cli, "problem: {type: mps, file: model.lp, objective_level: 9}")
    assert "objective: maximize 2 linear terms + 7; at least 9 is asked" in lines


def test_each_distinct_problem_of_a_sweep_once_or_the_case_asked_for(cli):
    config = """\
problem: {dim: 2, constraints: [{type: ball, radius: 1}]}
sweep: {grid: {problem.constraints.0.radius: [1, 2], solver: [ssp, pocs]}}
"""
    assert [line for line in shown(cli, config) if "radius:" in line] == ["radius: 1", "radius: 2"]
    assert {"radius: 2", "solver: pocs"} <= set(shown(cli, config, "--case=4"))
    assert "the config has 4" in cli("check", "config.yaml", "--case=5", status=2).stderr


@pytest.mark.parametrize("family", FAMILIES)
def test_every_parameter_that_was_given_is_shown(family):
    given = FAMILIES[family].parameters
    problem = feas.Problem(constraints=[{"type": family, **given}], dim=4)
    keys = {line.split()[0].strip(":").partition(".")[0] for line in statement(problem, Auto())}
    assert set(given) <= keys


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_example_is_shown(cli, path):
    said = cli("check", path, "--show").stdout
    assert "variables: " in said and " (" in said.partition("constraints: ")[2]


def test_the_shape_that_a_set_takes_and_an_objectives_grouping(cli):
    config = """\
problem: {start: [[1, 2, 3], [4, 5, 6]], constraints: [{type: nuclear_ball, radius: 1}]}
solver: {type: minimize, objective: {type: expression, formula: "x1 / 2 * x2"}}
"""
    wanted = {"variables: 6, real, as a matrix of 2 x 3", "4 5 6", "shape: [2, 3]"}
    assert wanted | {"formula: (x1 / 2) * x2"} <= set(shown(cli, config))

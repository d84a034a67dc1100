"""What a config means, and what bad ones are told."""

import json
from pathlib import Path

import jsonschema
import pytest

from feas.methods.shared.base import SOLVERS
from feas_cli.config.document import read_document
from support.command import EXAMPLES, PROBE, ROOT

CLEAN = """\
problem:
  start: [4, -3]
  constraints:
    - {type: ball, center: [0, 0], radius: 2}
    - {type: halfspace, normal: [1, 0], offset: -1.5}
solver: {type: ssp, control: almost_cyclic, perturb: false}
stop: {tolerance: 0.00001, max_iterations: 5000000}
"""


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("0.00001", "1e-5"),
        ("5000000", "5e6"),
        ("5000000", "5,000,000"),
        ("5000000", "5_000_000"),
        ("false", "no"),
        ("almost_cyclic", "Almost-Cyclic"),
        ("max_iterations", "Max-Iterations"),
        ("-1.5", "−1.5"),
        ("-1.5", "'-1,5'"),
        ("-1.5", "-1,5"),
        ("\n", "\r\n"),
        ("problem", "\ufeffproblem"),
    ],
)
def test_other_spellings_mean_the_same(cli, clean, typed):
    expected, got = (cli.trial(text) for text in (CLEAN, CLEAN.replace(clean, typed)))
    assert expected["status"] == "feasible"
    assert got | {"seconds": 0} == expected | {"seconds": 0}


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_other_encodings(cli, encoding):
    Path("other.yaml").write_text("name: Größe\n" + CLEAN, encoding)
    result = cli("run", "other.yaml", "--json")
    assert json.loads(result.stdout)["name"] == "Größe"
    assert ("read as Windows-1252" in result.stderr) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("clean", "typed", "line", "said"),
    [
        ("radius", "raduis", 4, "unknown key 'raduis'; did you mean 'radius'?"),
        ("type: ssp", "type: spp", 6, "unknown solver 'spp'; did you mean 'ssp'?"),
        ("stop:", "stpo:", 7, "did you mean 'stop'?"),
        ("stop:", "solver:", 7, "given twice, first on line 6; remove one"),
        (
            "[1, 0]",
            "[1, 0, 0]",
            5,
            "has dimension 3, but constraints.0.center has 2; make them agree",
        ),
        ("[4, -3]", "[4, .nan]", 2, "NaN is not a number that can be used; give a finite one"),
        ("radius: 2", "radius: -2", 4, "-2 is out of range; give a number of 0 or more"),
        (", radius: 2", "", 4, "radius: this key is missing; add it"),
        (
            "halfspace, normal: [1, 0], offset: -1.5",
            "voronoi, sites: [[1, 0]], weights: 1",
            5,
            "breaks (2.19)",
        ),
        ("[4, -3]", "start.csv", 2, "there is no file 'start.csv'"),
        ("[4, -3]", "[4, -3", 3, "not valid YAML"),
        ("  start", "\tstart", 2, "indent with spaces"),
        ("[4, -3]", "!!python/object/apply:os.getcwd []", 2, "a config is plain data"),
        ("perturb: false", "perturb: true", 6, "give 'mu' or bound the domain"),
        ("5000000", "2.5", 7, "expected a whole number"),
        ("[4, -3]", "[" * 99 + "]" * 99, 2, "nested 50 deep"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_bad_input_gets_the_file_the_line_and_the_cause(cli, clean, typed, line, said):
    message = cli.refusal(CLEAN.replace(clean, typed))
    assert message.startswith(f"error: config.yaml:{line}: ")
    assert said in message
    assert not Path("results").exists()


def test_a_bad_override_is_blamed_on_the_option(cli):
    message = cli.refusal(CLEAN, "--set", "solver.relaxaton=1")
    assert "--set solver.relaxaton" in message
    assert "did you mean 'relaxation'" in message
    assert "'auto' has no parameters" in cli.refusal(
        CLEAN, "--set=solver=auto", "--set=solver.mu=1"
    )


def test_limits_on_size(cli):
    aliases = "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 10}]\n" for k in range(12))
    assert "aliases expanded" in cli.refusal("a0: &a0 1\n" + aliases)
    assert "10,000,000 bytes" in cli.refusal("#" * 10_000_001)
    grid = "sweep: {grid: {seed: {from: 1, to: 999, step: 1}, trials: {from: 1, to: 999, step: 1}}}"
    assert "100,000 is the most" in cli.refusal(CLEAN + grid)
    assert "GiB of memory" in cli.refusal(
        "problem: {type: molecular_probe, layout: random, dim: 2e9, rho: 1}"
    )


def test_parameters_outside_the_theorem_warn_once(cli):
    result = cli(
        "run", cli.write(PROBE + "sweep: {grid: {seed: [1, 2]}}"), "--set=solver.relaxation=2.02"
    )
    assert result.stderr.count("outside the convergence theorem") == 1


def test_paths_are_relative_to_the_config(cli):
    Path("deep").mkdir()
    Path("deep/start.txt").write_text("4\n-3\n")
    cli.write(CLEAN.replace("[4, -3]", "start.txt"), "deep/config.yaml")
    assert "is valid: 1 case, 1 trial" in cli("check", "deep/config.yaml").stdout


@pytest.mark.parametrize("path", sorted(EXAMPLES.rglob("*.yaml")), ids=lambda path: path.stem)
def test_every_example_runs_and_verifies(cli, path):
    result = cli("run", path, "--json", "--out=out")
    assert "warning" not in result.stderr
    trials = [trial for case in json.loads(result.stdout)["cases"] for trial in case["trials"]]
    assert not [text for each in trials for text in each["caveats"]]
    settled = {"discrepancy"}
    if path.stem in ("scan", "ordered_subsets"):
        settled = {"ncp", "stagnation"}
    assert any(each["status"] == "feasible" or each["stopped_by"] in settled for each in trials)
    assert f"0 of {len(trials):,} trials failed" in cli("verify", "out").stdout


def test_every_solver_has_an_example_and_a_listing(cli):
    built_in = {
        name: each for name, each in SOLVERS.members.items() if each.__module__.startswith("feas.")
    }
    assert {path.stem for path in (EXAMPLES / "methods").iterdir()} == set(built_in)
    for name, solver in built_in.items():
        listed = " ".join(cli("list", name).stdout.split())
        assert f"Converges for: {solver.conditions}" in listed
        assert "Source: " in listed or name == "auto"


def test_the_schema_accepts_the_shipped_configs_and_no_misspelling(cli):
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema").stdout))
    validator.check_schema(validator.schema)
    for path in (ROOT / "configs").rglob("*.yaml"):
        validator.validate(read_document(path).data)
    assert not validator.is_valid(
        read_document(Path(cli.write(CLEAN.replace("radius", "raduis")))).data
    )


def test_init_writes_a_starter_and_overwrites_nothing(cli):
    cli("init")
    cli("run", "experiment.yaml")
    assert "exists" in cli("init", "--template=tomography", status=2).stderr
    assert Path("experiment.yaml").read_bytes() == (EXAMPLES / "basic.yaml").read_bytes()


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_completion(cli, shell):
    assert "_FEAS_COMPLETE" in cli("completion", shell).stdout

"""The keys of each JSON document and exported table that the command writes, with their types."""

import csv
import json
from pathlib import Path

CONFIGS = {
    "two_balls.yaml": """\
problem:
  domain: {lower: -9, upper: 9}
  constraints:
    - {type: ball, center: [0, 0], radius: 1}
    - {type: halfspace, normal: [-1, 0], offset: -2}
""",
    "complex.yaml": """\
problem: {constraints: [{type: linear, matrix: [[1, 1j]], equals: [2]}]}
""",
    "minimum.yaml": """\
problem: {constraints: [{type: ball, center: [3, 0], radius: 1}]}
solver: {type: minimize, objective: l1}
""",
    "image.yaml": """\
problem: {type: tomography, phantom: shepp_logan, size: 8, angles: 6}
solver: sart
stop: {max_sweeps: 2}
""",
    "plan.yaml": """\
problem:
  type: radiotherapy
  dose: [[1, 0], [0, 1]]
  structures: {target: [0, 1]}
  prescription: {target: [min >= 1, max <= 2]}
""",
}
RADIUS = "problem.constraints.0.radius"
COMMANDS = [
    *(f"run {name}" for name in CONFIGS),
    "run two_balls.yaml --dry-run",
    f"sweep two_balls.yaml --grid={RADIUS}=1,3 --grid=solver=auto,ssp",
    "explain two_balls.yaml",
    f"bisect two_balls.yaml {RADIUS}=1:3.5 --precision=0.1",
]
_OPEN_MAPPINGS = ("parameters",)  # their keys are the user's


def _typed_keys(value, place):
    if isinstance(value, dict) and not place.endswith(_OPEN_MAPPINGS):
        for key, each in value.items():
            yield from _typed_keys(each, f"{place}.{key}".lstrip("."))
    elif isinstance(value, list):
        yield place, "list"
        for each in value:
            yield from _typed_keys(each, f"{place}[]")
    else:
        kinds = {int: "number", float: "number", type(None): "null"}
        yield place, kinds.get(type(value), type(value).__name__)


def json_keys(cli):
    """`cli` is a `support.command.Feas`, in an empty folder."""
    for name, text in CONFIGS.items():
        cli.write(text, name)
    found = {}
    for command in COMMANDS:
        document = json.loads(cli(*command.split(), "--json").stdout)
        found[command] = sorted({f"{place}: {kind}" for place, kind in _typed_keys(document, "")})
    cli("export", "results/image", "trials.csv")
    found["export"] = next(csv.reader(Path("trials.csv").read_text().splitlines()))
    return found

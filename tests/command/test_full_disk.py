"""Output that does not fit. A limit on the size of files stands in for a full disk."""

import json
import resource
import subprocess
import sys
from pathlib import Path

from feas_cli.report.arrays import WRITERS

CONFIG = """\
problem: {type: tomography, size: 150, angles: 8}
solver: kaczmarz
stop: {max_sweeps: 1}
"""
# One process runs every command, and must then also end cleanly.
COMMANDS = """\
import json, sys
from click.testing import CliRunner
from feas_cli.main import main

results = [CliRunner().invoke(main, line.split(), catch_exceptions=False) for line in sys.argv[1:]]
print(json.dumps([[each.exit_code, each.stderr] for each in results]))
"""


def test_a_full_disk_is_an_error_and_keeps_the_earlier_file(cli):
    cli("run", cli.write(CONFIG), "--out=out")
    Path("to").mkdir()
    names = [
        cli.write("earlier", f"to/a{each}") for each in (*WRITERS, ".csv", ".json", ".parquet")
    ]
    lines = [f"export out {name}" for name in names] + ["report out --out=report"]

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    # Under the limit, Python would leave bytecode that is cut short.
    words = [sys.executable, "-B", "-c", COMMANDS, *lines]
    done = subprocess.run(words, preexec_fn=limit_file_size, capture_output=True, text=True)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    for name, (status, said) in zip([*names, "report/"], json.loads(done.stdout), strict=True):
        assert status == 2 and f"error: {name}" in said and "cannot be written" in said, said
    assert {str(each): each.read_text() for each in Path("to").iterdir()} == dict.fromkeys(
        names, "earlier"
    )
    assert not list(Path("report").glob(".*"))

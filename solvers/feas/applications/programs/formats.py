"""Which model reads which file, for the user who gave it to another."""

from pathlib import Path

from feas.errors import InputError
from feas.readers.text import format_of

_KINDS = {
    "mps": ("a linear program", (".mps", ".lp", ".qps")),
    "conic": ("a conic program", (".cbf", ".dat-s")),
    "nl": ("a program in AMPL's .nl format", (".nl",)),
}


def refuse_other_formats(path: Path, model: str) -> None:
    for other, (kind, endings) in _KINDS.items():
        if other != model and format_of(path) in endings:
            raise InputError(f"this is {kind}; use the problem type '{other}'")

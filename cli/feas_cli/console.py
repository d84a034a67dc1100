"""Messages on standard error."""

import logging
import re

import click

_CONTROL_CHARACTERS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: object) -> str:
    """Users' text on one line, without characters that would steer a terminal."""
    return _CONTROL_CHARACTERS.sub(" ", str(text))


def note(message: str, kind: str = "", color: str | None = None) -> None:
    label = click.style(f"{kind}: ", fg=color, bold=True) if kind else ""
    click.echo(label + printable(message), err=True)


def warn(message: str) -> None:
    note(message, "warning", "yellow")


def complain(message: str) -> None:
    note(message, "error", "red")


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


def show_library_notes() -> None:
    log = logging.getLogger("feas")
    log.setLevel(logging.INFO)
    log.handlers, log.propagate = [_Notes()], False

"""What the library raises and warns of."""

import difflib
import importlib
from collections.abc import Iterable
from typing import Any

Place = tuple[str | int, ...]


class InputError(ValueError):
    """A problem, solver or file that cannot be used; `where` leads to the key at fault."""

    def __init__(self, message: str, where: Place = ()) -> None:
        super().__init__(message)
        self.where = where

    def within(self, *outer: str | int) -> "InputError":
        return InputError(str(self), (*outer, *self.where))


class FeasWarning(UserWarning):
    """The run goes on, but perhaps not as meant: say, outside the method's convergence theorem."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name."""
    names = sorted(known)
    if close := difflib.get_close_matches(word, names, n=1):
        return f"did you mean '{close[0]}'?"
    return "choose from " + ", ".join(names) if names else "there is nothing to choose from"


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """An optional dependency, or an error that says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs {module}; install it with: pip install 'feaskit[{extra}]'"
        ) from None

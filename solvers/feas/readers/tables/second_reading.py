"""A first row that is in doubt is left out as a header, unless the problem then does not fit.

A file alone cannot tell the vector 0, 2.5, 1.0 from the 2.5, 1.0 that pandas wrote under its
header. The lengths of the problem's other arrays can.
"""

import contextlib
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

Outcome = TypeVar("Outcome")


@dataclass
class _Attempt:
    is_second: bool = False
    met_doubt: bool = False


_attempt: ContextVar[_Attempt | None] = ContextVar("attempt at reading", default=None)


def keeps_doubtful_rows() -> bool:
    return bool((attempt := _attempt.get()) and attempt.is_second)


def note_doubtful_file() -> None:
    if attempt := _attempt.get():
        attempt.met_doubt = True


def by_either_reading(validate: Callable[[], Outcome]) -> Outcome:
    """Only the outermost call tries again. If both readings fail, the first failure is raised."""
    if _attempt.get():
        return validate()
    outer = _attempt.set(attempt := _Attempt())
    try:
        return validate()
    except ValueError:
        if attempt.met_doubt:
            attempt.is_second = True
            with contextlib.suppress(ValueError):
                return validate()
        raise
    finally:
        _attempt.reset(outer)

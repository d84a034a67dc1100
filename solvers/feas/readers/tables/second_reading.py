"""A first row that may be a header is settled by the lengths of the problem's other arrays.

A file alone cannot tell the vector 0, 4, 7 from the 4, 7 that pandas wrote under its header. So a
description with such a file is validated both ways. If only one way fits, that is taken.
"""

import contextlib
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

from feas.doubt import OtherReading, doubt

Outcome = TypeVar("Outcome")

_MOST_TRIED_ALONE = 4  # files; each costs one more validation


@dataclass
class _Attempt:
    others: dict[str, OtherReading] = field(default_factory=dict)  # by the file's name
    flipped: frozenset[str] = frozenset()  # the files that get their other reading
    settled: frozenset[str] = frozenset()  # the files whose first row can only be data

    def choices(self) -> list[frozenset[str]]:
        """Files that were saved alike are flipped together, and then each alone."""
        alone = [frozenset([name]) for name in list(self.others)[:_MOST_TRIED_ALONE]]
        return list(dict.fromkeys([frozenset(self.others), *alone]))


_attempt: ContextVar[_Attempt | None] = ContextVar("attempt at reading", default=None)


def note_other_reading(name: str, other: OtherReading) -> None:
    if attempt := _attempt.get():
        attempt.others.setdefault(name, other)


def header_of(name: str) -> bool | None:
    """The `header` to read a file with in this attempt; None leaves it to the file."""
    if not (attempt := _attempt.get()):
        return None
    if name in attempt.flipped:
        doubt(f"{name}: {attempt.others[name].text}")
        return attempt.others[name].header
    return False if name in attempt.settled else None


def _fits(attempt: _Attempt, flipped: frozenset[str], validate: Callable[[], Outcome]) -> bool:
    attempt.flipped = flipped
    with contextlib.suppress(ValueError):
        validate()
        return True
    return False


def by_either_reading(validate: Callable[[], Outcome]) -> Outcome:
    """Only the outermost call tries again. If no reading fits, the first failure is raised."""
    if _attempt.get():
        return validate()
    outer = _attempt.set(attempt := _Attempt())
    try:
        try:
            outcome = validate()
        except ValueError:
            for choice in attempt.choices() if attempt.others else ():
                attempt.flipped = choice
                with contextlib.suppress(ValueError):
                    return validate()
            raise
        if not (weak := {name for name, each in attempt.others.items() if each.must_fit}):
            return outcome
        fitting = [each for each in attempt.choices() if _fits(attempt, each, validate)]
        attempt.flipped, attempt.settled = frozenset(), frozenset(weak.difference(*fitting))
        return validate()
    finally:
        _attempt.reset(outer)

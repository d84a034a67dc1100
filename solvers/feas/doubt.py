"""What was assumed about the input, and could change the answer.

Code that drops, averages, reshapes or guesses either refuses or calls `doubt`. The description
that is being validated keeps each doubt, and every result on it carries them as caveats.
"""

import warnings
from collections.abc import Iterable
from contextvars import ContextVar
from typing import Literal, NamedTuple

from feas.errors import FeasWarning

Verdict = Literal["feasible", "infeasible"]


class OtherReading(NamedTuple):
    """The `header` that reads a table the other way, and the doubt that would then remain."""

    header: bool
    text: str
    must_fit: bool = False  # whether there is no doubt unless that reading fits the problem too


class Doubt(NamedTuple):
    """`text` says what was assumed, and the key that settles it.

    With `only`, the other verdict holds whether or not the assumption was right.
    """

    text: str
    only: Verdict | None = None
    other: OtherReading | None = None

    def about(self, subject: str) -> "Doubt":
        return self._replace(text=f"{subject}: {self.text}")


_noted: ContextVar[list[Doubt] | None] = ContextVar("noted doubts", default=None)


def doubt(text: str, only: Verdict | None = None, other: OtherReading | None = None) -> None:
    """Hand a doubt to the innermost `Noting`. Where there is none, it is a warning."""
    if (noted := _noted.get()) is None:
        warnings.warn(text, FeasWarning, stacklevel=2)
    else:
        noted.append(Doubt(text, only, other))


class Noting:
    """`with Noting() as doubts` collects those that are raised in the block."""

    def __enter__(self) -> list[Doubt]:
        doubts: list[Doubt] = []
        self._outer = _noted.set(doubts)
        return doubts

    def __exit__(self, *_: object) -> None:
        _noted.reset(self._outer)


def caveats_for(status: str, doubts: Iterable[Doubt]) -> list[str]:
    """The doubts that bear on a result with this status, each once."""
    return list(dict.fromkeys(each.text for each in doubts if each.only in (None, status)))

"""A file's sections, which are read in pieces so that its whole text is never held."""

import itertools
import operator
from collections import deque
from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple, TypeVar

from feas.errors import InputError

Heading = TypeVar("Heading")


class Piece(NamedTuple):
    """Text that starts on `line`."""

    line: int
    text: str


class Sections(Generic[Heading]):
    """Each heading, with the pieces under it.

    What is wrong with the file as a whole, such as that it is cut short, explains more than what
    is wrong with a line. So it is kept as the `fault`, and `finish` raises it.
    """

    def __init__(self, pieces: Iterator[tuple[Heading, Piece]], check: Callable[[], None]) -> None:
        self.fault: InputError | None = None
        self._pieces = self._until_fault(pieces, check)

    def _until_fault(
        self, pieces: Iterator[tuple[Heading, Piece]], check: Callable[[], None]
    ) -> Iterator[tuple[Heading, Piece]]:
        try:
            for each in pieces:
                yield each
                check()
        except InputError as error:
            self.fault = error

    def __iter__(self) -> Iterator[tuple[Heading, Iterator[Piece]]]:
        for heading, pairs in itertools.groupby(self._pieces, operator.itemgetter(0)):
            yield heading, map(operator.itemgetter(1), pairs)

    def finish(self) -> None:
        deque(self._pieces, maxlen=0)
        if self.fault:
            raise self.fault

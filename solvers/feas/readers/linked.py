"""The further files that a file leads its reader to, so that they are fingerprinted and sent."""

import contextlib
import os
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple


class Linked(NamedTuple):
    """Where a file was found, and where it is looked for beside the file that names it.

    It `is_guessed` if only the working folder had a file of its name.
    """

    path: Path
    beside: Path
    is_guessed: bool = False

    def name_from(self, name: str, origin: Path) -> str:
        """Its name in a config that gives the file at `origin` as `name`."""
        route = os.path.relpath(self.path, origin.parent)
        if (origin.parent / route).resolve() != self.path.resolve():  # `..` after a symbolic link
            route = os.path.relpath(self.path.resolve(), origin.parent.resolve())
        return os.path.join(os.path.dirname(name), route)


_drawn_on: ContextVar[set[Linked] | None] = ContextVar("linked files", default=None)


def draw_on(*files: Linked) -> None:
    if (noted := _drawn_on.get()) is not None:
        noted.update(files)


@contextlib.contextmanager
def noting_links() -> Iterator[set[Linked]]:
    """Collects the files that are drawn on in the block."""
    noted: set[Linked] = set()
    outer = _drawn_on.set(noted)
    try:
        yield noted
    finally:
        _drawn_on.reset(outer)

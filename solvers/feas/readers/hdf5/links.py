"""Opening HDF5 files, and following their links one at a time to learn each file on the way."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from feas.doubt import doubt
from feas.errors import InputError
from feas.readers.linked import Linked, draw_on

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MOST_LINKS = 200  # on the way to one item; more must be a cycle


class BrokenLink(InputError):
    """The message describes the link, as in "a link to a.h5, which is missing"."""


def is_hdf5(path: Path) -> bool:
    """The signature lies at byte 0, or after a user block of 512, 1024, 2048, ... bytes."""
    size, offset = path.stat().st_size, 0
    with path.open("rb") as file:
        while offset < size:
            file.seek(offset)
            if file.read(len(_SIGNATURE)) == _SIGNATURE:
                return True
            offset = max(512, 2 * offset)
    return False


def open_hdf5(path: Path) -> Any:
    """The h5py file. Unless it is closed, it stays open while any item of it is in use."""
    import h5py

    try:
        return h5py.File(path.absolute(), "r")
    except OSError as error:
        if "truncated" in str(error):
            raise InputError("the file is cut short; copy it again") from None
        if not is_hdf5(path):
            raise InputError("this is not an HDF5 file; check its format") from None
        raise


def file_of(item: Any) -> Path:
    return Path(item.file.filename).absolute()


def find_linked(item: Any, name: str, prefix_variable: str) -> Linked | None:
    """The file that an item names, from the places that HDF5 tries and in its order."""
    holder, given = file_of(item), Path(name)
    short = given.name if given.is_absolute() else given
    prefixes = os.environ.get(prefix_variable, "").replace("${ORIGIN}", str(holder.parent))
    folders: list[Any] = [*filter(None, prefixes.split(os.pathsep)), holder.parent, Path.cwd()]
    places = [given] if given.is_absolute() else []
    places += [Path(folder, short).absolute() for folder in (*folders, holder.resolve().parent)]
    return first_found(places, given, holder.parent / short)


def first_found(places: Iterable[Path], given: Path, beside: Path) -> Linked | None:
    if (path := next(filter(os.path.isfile, places), None)) is None:
        return None
    return Linked(path, beside, path == Path.cwd() / given.name and path not in (given, beside))


def rely_on(*files: Linked) -> None:
    """Note files that hold numbers which are read, or links to them."""
    draw_on(*files)
    for each in files:
        if each.is_guessed:
            doubt(
                f"it names a file {each.beside}, for which the {each.path.name} of the working "
                "folder is taken; to be sure of it, move that file there"
            )


def trail_of(item: Any) -> tuple[Linked, ...]:
    """The files that `member` passed through on its way to the item."""
    return getattr(item, "trail", ())


def member(group: Any, path: Any) -> Any:
    """The item at a path or a reference, with its trail; None if there is no such name."""
    import h5py

    item, trail, links, last_link = group, trail_of(group), 0, ""
    if isinstance(path, h5py.Reference):
        item, path = group.file[path], ""
    steps = _steps(path)
    own_steps = len(steps)  # those that are left of the path itself, and not of a link's target
    while steps:
        step, is_own = steps.pop(), len(steps) < own_steps
        own_steps -= is_own
        if step == "/":
            item = item.file
            continue
        link = item.get(step, getlink=True) if isinstance(item, h5py.Group) else None
        if link is None and is_own:
            return None
        if link is None:
            raise BrokenLink(f"a link to {last_link}, which is missing")
        if isinstance(link, h5py.HardLink):
            item = item[step]
            continue
        if (links := links + 1) > _MOST_LINKS:
            raise BrokenLink("a link that leads back to itself")
        steps, last_link = steps + _steps(link.path), f"'{link.path}'"
        if isinstance(link, h5py.ExternalLink):
            if (linked := find_linked(item, link.filename, "HDF5_EXT_PREFIX")) is None:
                raise BrokenLink(f"a link to {link.filename}, which is missing")
            try:
                item, trail = open_hdf5(linked.path), (*trail, linked)
            except (InputError, OSError) as error:
                raise BrokenLink(f"a link to {link.filename} ({error})") from None
            last_link += f" in {link.filename}"
    item.trail = trail
    return item


def _steps(path: str) -> list[str]:
    """The names along a path, with the first one last. A slash stands for the root."""
    names = [name for name in path.split("/") if name not in ("", ".")]
    return [*reversed(names), *["/"] * path.startswith("/")]

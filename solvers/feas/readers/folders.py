"""The files of a folder or a pattern, in the order that their numbers give."""

import fnmatch
import glob
import os
import re
from collections.abc import Collection
from pathlib import Path

from feas.doubt import doubt
from feas.errors import InputError


def is_pattern(name: str) -> bool:
    return re.search(r"[*?]|\[.+\]", name) is not None


def natural_key(name: str) -> tuple[list[int | str], str]:
    """Puts `p2` before `p10`."""
    parts = re.split(r"([0-9]+)", name.lower())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name


def paths_matching(base: Path, pattern: str) -> list[str]:
    """Of files and folders. A part of the pattern that names something as it stands is no pattern.

    Where brackets match nothing as a set of characters, they are taken as part of the name.
    """
    expanded = os.path.expanduser(pattern).replace(os.sep, "/")
    names = [""]
    for part in re.findall("[^/]*/|[^/]+", expanded):
        names = [start + each for start in names for each in _parts_matching(base / start, part)]
    return names


def _parts_matching(folder: Path, part: str) -> list[str]:
    if os.path.exists(folder / part):
        return [part]
    as_sets = glob.glob(part, root_dir=folder)
    literal = glob.glob(part.replace("[", "[[]"), root_dir=folder) if "[" in part else []
    if as_sets and (passed_over := sorted(set(literal) - set(as_sets))):
        doubt(
            f"the brackets in '{part}' are taken as a set of characters, which leaves out "
            f"{passed_over[0]}; write [[] for a bracket that is part of a name"
        )
    return as_sets or literal


def fits(name: str, pattern: str) -> bool:
    """Whether a pattern matches a name, with the brackets in either of their meanings."""
    literal = re.sub(r"\[(?=.*/)", "[[]", pattern), pattern.replace("[", "[[]")
    return any(fnmatch.fnmatchcase(name, os.path.expanduser(each)) for each in (pattern, *literal))


def files_matching(base: Path, name: str, endings: Collection[str]) -> list[str]:
    """Names that start as `name` does. Hidden files, such as macOS's `._` copies, are left out."""
    name = name.replace("\\", "/")
    expanded = os.path.expanduser(name)
    if os.path.isdir(base / expanded):
        names = [
            f"{name.rstrip('/')}/{each}"
            for each in os.listdir(base / expanded)
            if not each.startswith(".") and each.lower().endswith(tuple(endings) or "")
        ]
        wanted = f"the folder '{name}' has no {' or '.join(endings) + ' ' * bool(endings)}files"
    else:
        names = paths_matching(base, name)
        wanted = f"no file in {base.resolve()} matches '{name}'"
    names = [each for each in names if os.path.isfile(base / os.path.expanduser(each))]
    if not names:
        raise InputError(f"{wanted}; check the path")
    return sorted(names, key=natural_key)

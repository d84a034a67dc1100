"""File patterns on a sweep's axes, such as `netlib/*.mps`."""

import dataclasses
import os
import re
from pathlib import Path
from typing import Any

from feas.hosting import Files, InputError, paths_matching
from feas_cli.config.overrides import Override, canonical
from feas_cli.errors import Refusal

_WILDCARD = re.compile(r"[*?]|\[.+\]")
# Formulas have asterisks too, but none ends as the name of a file or a folder does.
_ENDS_AS_A_FILE = re.compile(r"(\.(?!e[-+]?\d+$)[a-z][\w-]*|[./].*\*|/)$", re.I)


def is_pattern(key: str, value: Any) -> bool:
    if not (isinstance(value, str) and _WILDCARD.search(value)):
        return False
    return canonical(key).endswith(".file") or bool(_ENDS_AS_A_FILE.search(value))


def _found(pattern: str, folder: Path) -> list[str]:
    """A pattern that ends in a slash matches folders, for models that read a whole one."""
    if os.path.exists(folder / os.path.expanduser(pattern)):  # its brackets are part of its name
        return [pattern]
    if not pattern.endswith("/"):
        return Files(folder).matching(pattern)
    if not (names := sorted(paths_matching(folder, pattern))):
        raise InputError(f"no folder in {folder} matches '{pattern}'; check the path")
    return names


def _matching(pattern: str, folder: Path, typed: bool) -> list[str]:
    """A pattern typed on the command line may also start from the working folder."""
    try:
        return _found(pattern, folder)
    except InputError:
        if not typed or Path.cwd() == folder:
            raise
    try:
        return [os.path.relpath(name, folder) for name in _found(pattern, Path())]
    except InputError:
        places = f"{folder} or {Path.cwd()}"
        raise InputError(f"nothing in {places} matches '{pattern}'; check the path") from None


def expanded(axis: list[Override], folder: Path) -> list[Override]:
    """The values of one key, with each pattern replaced by its files, in natural order."""
    values, seen = [], set()
    for each in axis:
        if not is_pattern(each.key, each.value):
            values.append(each)
            continue
        try:
            names = _matching(each.value, folder, isinstance(each.origin, str))
        except InputError as error:
            if isinstance(each.origin, str):
                raise Refusal(f"{each.origin}: {error}") from None
            raise error.within(*each.origin[:-1]) from None
        values += [dataclasses.replace(each, value=name) for name in names if name not in seen]
        seen.update(names)
    return values

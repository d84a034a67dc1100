"""A scan with one file for each projection: their order, their kinds, and gaps in their numbers."""

import collections
import os
import re

import numpy as np

from feas.applications.tomography.files.stacks import Index, Stack, sides
from feas.doubt import doubt
from feas.errors import InputError

_NUMBER = r"([-+]?)(\d+(?:\.\d+)?)"
_KINDS = {"flat": r"flat|white|open_?beam|^(ob|io|ff)[_#]", "dark": r"dark|^(dc|di|df)[_#]"}
_MOST_GAPS = 0.1  # of the steps; with more, the numbers are rounded angles and not a count


def _form(name: str) -> str:
    return re.sub(_NUMBER, "#", os.path.basename(name).lower())


def by_kind(names: list[str]) -> dict[str, list[str]]:
    """The names of the `data`, and of any `flat` and `dark` fields that lie among them."""
    forms, kinds = collections.Counter(map(_form, names)), collections.defaultdict(list)
    commonest = forms.most_common(1)[0][0]
    for name in names:
        fitting = (
            kind
            for kind, mark in _KINDS.items()
            if re.search(mark, _form(name)) and not re.search(mark, commonest)
        )
        kinds[next(fitting, "data")].append(name)
    others = [name for name in kinds["data"] if _form(name) != commonest]
    if others and forms[commonest] > 1:
        like = next(name for name in names if _form(name) == commonest)
        raise InputError(
            f"{others[0]} is not named as {like} is, so it may be no projection; choose the "
            "projections with a pattern such as 'scan/proj_*.tif', or list them"
        )
    return kinds


def _numbers(names: list[str]) -> np.ndarray | None:
    """A row for each name. A hyphen is a minus sign unless every name has it."""
    found = [re.findall(_NUMBER, name) for name in names]
    if len({len(each) for each in found}) != 1 or not found[0]:
        return None
    minus = np.array([[sign == "-" for sign, _ in each] for each in found])
    sizes = np.array([[float(digits) for _, digits in each] for each in found])
    return np.where(minus & ~minus.all(axis=0), -sizes, sizes)


def in_order(names: list[str]) -> list[str]:
    """Natural order, which the names are in, but with signs and decimals read as such."""
    numbers = _numbers(names)
    if numbers is None or len(set(map(_form, names))) > 1:
        return names
    if len(np.unique(numbers, axis=0)) < len(names):  # as with 1.1 and 1.10, which are no decimals
        return names
    return [names[place] for place in np.lexsort(numbers.T[::-1])]


def doubt_the_order(label: str, names: list[str]) -> None:
    """Names give an order if they are alike but for one number, or numbers that go together."""
    numbers, remedy = _numbers(names), "choose them with a narrower pattern, or list them in 'data'"
    if len(set(map(_form, names))) > 1:
        doubt(f"the files of {label} are not numbered alike, and are taken by name; {remedy}")
    elif numbers is not None and len(np.unique(numbers, axis=0)) == len(names):
        counts = [len(set(column)) for column in numbers.T]
        if 1 < max(counts) < len(names) and sorted(counts)[-2:][0] > 1:
            doubt(
                f"the files of {label} are numbered in more than one way, as channels or repeats "
                f"are, and all are taken as one run from {names[0]} and {names[1]} on; {remedy}"
            )


def doubt_mixed_fields(label: str, names: list[str]) -> None:
    """Files that are named as a flat or a dark should not lie among others."""
    kinds = {
        tuple(bool(re.search(mark, _form(name))) for mark in _KINDS.values()): name
        for name in reversed(names)
    }
    if len(kinds) > 1:
        doubt(
            f"{' and '.join(sorted(kinds.values()))} look like different kinds of frames, yet all "
            f"the files of {label} are averaged; choose them with a pattern, or list them"
        )


def gap_in(names: list[str]) -> str:
    numbers = _numbers(names)
    if numbers is None or len(names) < 3 or not np.ptp(numbers, axis=0).any():
        return ""
    steps = np.diff(numbers[:, np.argmax(np.ptp(numbers, axis=0) > 0)])
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    gaps = np.flatnonzero(steps > 1.75 * usual)
    if usual <= 0 or not 0 < len(gaps) <= max(1, _MOST_GAPS * len(steps)):
        return ""
    return f"a file is missing between {names[gaps[0]]} and {names[gaps[0] + 1]}"


def joined(name: str, stacks: list[Stack]) -> Stack:
    """Files of one frame each, or of several, along a first axis."""
    first = stacks[0]
    for stack in stacks:
        if stack.shape[-2:] != first.shape[-2:] or len(stack.shape) > 3:
            raise InputError(
                f"{stack.name} is {sides(stack.shape)}, and {first.name} is {sides(first.shape)}; "
                "give files of one size"
            )
    frames = [
        (stack, (slice(page, page + 1),) if len(stack.shape) == 3 else ())
        for stack in stacks
        for page in range(stack.shape[0] if len(stack.shape) == 3 else 1)
    ]

    def read(index: Index) -> np.ndarray:
        parts = [stack.take((*page, *index[1:])) for stack, page in frames[index[0]]]
        return np.stack([part.reshape(part.shape[-len(index) + 1 :]) for part in parts])

    dtype = np.result_type(*{stack.dtype for stack in stacks})
    return Stack(name, (len(frames), *first.shape[-2:]), dtype, read, is_slow=True)

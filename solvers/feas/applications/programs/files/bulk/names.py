"""A table of names that kernels and Python share, at about twenty bytes more than each name."""

import ctypes

import numpy as np

from feas.native import Indices, Integers, Struct, inline, kernel, subroutine
from feas.native.structs import Pointer
from feas.readers.packed_names import PackedNames

ABSENT = -1
_FIRST_COUNT = 1 << 10  # names that a new table has room for
_SLOT_BITS = 2**31 - 1
_MIXER = 0x2545F4914F6CDD1D  # Any odd number with evenly mixed bits serves.


class Bytes(Pointer[int]):
    dtype = "uint8"


class Spellings(Struct):
    """Name k is `content[starts[k]:starts[k + 1]]`."""

    content: Bytes
    starts: Integers
    count: int
    most_bytes: int
    most_names: int
    # There are twice `most_names` slots, a power of 2. One that is in use has a name's number plus
    # 1 in its low bits. Its other bits are the name's `tag`, which spares most comparisons.
    slots: Indices
    tag: int  # of the latest name that was sought


@inline
def is_name(table: Spellings, number: int, text: Bytes, start: int, end: int) -> bool:
    first = table.starts[number]
    if table.starts[number + 1] - first != end - start:
        return False
    while start < end and table.content[first] == text[start]:
        first, start = first + 1, start + 1
    return start == end


@subroutine
def _slot_of(table: Spellings, text: Bytes, start: int, end: int) -> int:
    """The slot that holds a name, or the empty one in which it belongs."""
    mixed, mask = 0, 2 * table.most_names - 1
    for at in range(start, end):
        mixed = (mixed ^ text[at]) * _MIXER
        mixed ^= mixed >> 29
    mixed *= _MIXER
    slot, table.tag = (mixed >> 32) & mask, (mixed >> 1) & _SLOT_BITS & ~mask
    while table.slots[slot]:
        held = table.slots[slot]
        if held & ~mask == table.tag and is_name(table, (held & mask) - 1, text, start, end):
            break
        slot = (slot + 1) & mask
    return slot


@inline
def _number_in(table: Spellings, slot: int) -> int:
    return (table.slots[slot] & (2 * table.most_names - 1)) - 1


@inline
def find(table: Spellings, text: Bytes, start: int, end: int) -> int:
    return _number_in(table, _slot_of(table, text, start, end))


@subroutine
def append(table: Spellings, text: Bytes, start: int, end: int) -> int:
    """The number of a further name, which `find` will not see; ABSENT if the table is full."""
    number = table.count
    first = table.starts[number]
    if number == table.most_names or first + end - start > table.most_bytes:
        return ABSENT
    for at in range(start, end):
        table.content[first + at - start] = text[at]
    table.starts[number + 1], table.count = first + end - start, number + 1
    return number


@subroutine
def find_or_add(table: Spellings, text: Bytes, start: int, end: int) -> int:
    """ABSENT if the name is new and the table is full."""
    slot = _slot_of(table, text, start, end)
    if not table.slots[slot] and append(table, text, start, end) != ABSENT:
        table.slots[slot] = table.tag | table.count
    return _number_in(table, slot)


_FIND, _ADD, _APPEND, _FILL_SLOTS = range(4)


@kernel
def _operate(table: Spellings, operation: int, text: Bytes, size: int) -> float:
    if operation == _FIND:
        return find(table, text, 0, size)
    if operation == _ADD:
        return find_or_add(table, text, 0, size)
    if operation == _APPEND:
        return append(table, text, 0, size)
    for number in range(table.count):
        start, end = table.starts[number], table.starts[number + 1]
        slot = _slot_of(table, table.content, start, end)
        table.slots[slot] = table.tag | (number + 1)
    return 0.0


def _enlarged(array: np.ndarray, size: int, used: int) -> np.ndarray:
    larger = np.empty(size, array.dtype)
    larger[:used] = array[:used]
    return larger


class NameList:
    """Stands in for a list of names."""

    def __init__(self) -> None:
        self._asked = ctypes.create_string_buffer(1)
        self.spellings = Spellings(
            content=np.empty(_FIRST_COUNT, np.uint8),
            starts=np.zeros(_FIRST_COUNT + 1, np.int64),
            most_bytes=_FIRST_COUNT,
            most_names=_FIRST_COUNT,
        )

    def __len__(self) -> int:
        return self.spellings.count

    @property
    def nbytes(self) -> int:
        """Of the spellings alone."""
        return int(self.spellings.held["starts"][len(self)])

    def _call(self, operation: int, name: str) -> int:
        spelling = name.encode()
        if len(spelling) > len(self._asked):
            self._asked = ctypes.create_string_buffer(2 * len(spelling))
        self._asked.raw, text = spelling, ctypes.addressof(self._asked)
        while True:
            number = int(_operate.entry(self.spellings.address, operation, text, len(spelling)))
            if number != ABSENT or operation == _FIND:
                return number
            self._grow(len(spelling))

    def _grow(self, size: int) -> None:
        table, used = self.spellings, self.nbytes
        if used + size > table.most_bytes:
            content = _enlarged(table.held["content"], 2 * (used + size), used)
            table.assign(content=content, most_bytes=len(content))
        if table.count == table.most_names:
            starts = _enlarged(table.held["starts"], 2 * table.count + 1, table.count + 1)
            table.assign(starts=starts, most_names=2 * table.count)
            self._index()

    def _index(self) -> None:
        """A list has no slots."""

    def append(self, name: str) -> None:
        self._call(_APPEND, name)

    def packed(self) -> PackedNames:
        held = self.spellings.held
        return PackedNames(held["content"][: self.nbytes], held["starts"][: len(self) + 1])


class NameTable(NameList):
    """Stands in for a dict that numbers names from 0, in the order in which they came."""

    def __init__(self) -> None:
        super().__init__()
        self._index()

    def _index(self) -> None:
        table = self.spellings
        table.assign(slots=np.zeros(2 * table.most_names, np.int32))
        _operate(table, _FILL_SLOTS, 0, 0)

    def __contains__(self, name: str) -> bool:
        return self._call(_FIND, name) != ABSENT

    def get(self, name: str) -> int | None:
        return None if (number := self._call(_FIND, name)) == ABSENT else number

    def setdefault(self, name: str, count: int) -> int:
        """`count` is that of the names so far, as a dict needs it."""
        return self._call(_ADD, name)

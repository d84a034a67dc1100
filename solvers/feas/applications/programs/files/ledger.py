"""A growing table of numbers, which takes no more memory than they do."""

from array import array
from typing import Any

import numpy as np


class Ledger:
    """It has a field for each of the type `codes` of `array`. `add` takes a number for each."""

    def __init__(self, codes: str) -> None:
        self._fields: list[array[Any]] = [array(code) for code in codes]
        self._pending: list[Any] = []
        self.add = self._pending.extend

    def __len__(self) -> int:
        return len(self._fields[0]) + len(self._pending) // len(self._fields)

    def settle(self) -> None:
        """Move what was added from a list of objects to the fields."""
        if self._pending:
            for place, field in enumerate(self._fields):
                field.fromlist(self._pending[place :: len(self._fields)])
            self._pending.clear()

    def extend(self, *columns: np.ndarray) -> None:
        self.settle()
        for field, column in zip(self._fields, columns, strict=True):
            field.frombytes(np.ascontiguousarray(column, field.typecode).view(np.uint8).data)

    def take(self) -> list[np.ndarray]:
        """Its fields. It is left empty, so that their memory is freed with the arrays."""
        self.settle()
        fields, self._fields = self._fields, [array(field.typecode) for field in self._fields]
        return [np.frombuffer(field, field.typecode) for field in fields]

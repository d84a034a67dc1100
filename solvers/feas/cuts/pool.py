"""A problem's constraints as kernels see them: one numbered list, perhaps an endless one."""

import functools
import hashlib
import math
from dataclasses import dataclass

import numpy as np

from feas.cuts.cut import Cut, new_cut, subgradient_of
from feas.cuts.operator_rows import OperatorRows
from feas.limits import require_memory
from feas.native import Address, Callback, Floats, Kernel, Struct, Table, inline, invoke, kernel


@dataclass(frozen=True)
class Space:
    """Where a constraint is evaluated: a dimension, and a box known to hold every iterate."""

    dim: int
    lower: np.ndarray | float = -math.inf
    upper: np.ndarray | float = math.inf
    shape: tuple[int, int] | None = None  # of x, if the problem gives it as a matrix

    @functools.cached_property
    def fingerprint(self) -> tuple[int, bytes]:
        """A short key for the box, since each of many constraints may keep facts under it."""
        sides = np.append(self.lower, self.upper).astype(float)
        return self.dim, hashlib.sha256(sides.tobytes() + b"%d" % np.size(self.lower)).digest()


@dataclass(frozen=True)
class Packed:
    """A constraint's kernel, with the data that it reads."""

    evaluate: Kernel | Callback
    data: Struct | None
    scratch: int  # how much of `cut.buffer` it needs
    work: float  # rough operations per row, for pacing and threading
    rows: int = 1
    lipschitz: np.ndarray | float = math.inf
    endless: bool = False  # rows go on past `rows`, which are the ones that are checked
    products: OperatorRows | None = None  # what the kernel calls, if it is a set of such rows


def pack_products(rows: OperatorRows) -> Packed:
    return Packed(rows.kernel(), None, rows.operator.shape[1], work=math.inf, products=rows)


class Block(Struct):
    evaluate: Address
    data: Address
    first: int
    rows: int


def new_block(packed: Packed, first: int = 0) -> Block:
    return Block(evaluate=packed.evaluate, data=packed.data, first=first, rows=packed.rows)


class PoolData(Struct):
    owners: Table[Block]
    rows: int
    endless: Table[Block]
    endless_count: int


@inline
def evaluate(pool: PoolData, index: int, x: Floats, cut: Cut) -> float:
    """g_index(x). Indices past `pool.rows` are dealt in turn to the endless families."""
    if index < pool.rows:
        block = pool.owners[index]
        row = index - block.first
    else:
        block = pool.endless[(index - pool.rows) % pool.endless_count]
        row = block.rows + (index - pool.rows) // pool.endless_count
    return invoke(block.evaluate, block.data, row, x, cut)


@kernel
def _evaluate_one(pool: PoolData, index: int, x: Floats, cut: Cut) -> float:
    return evaluate(pool, index, x, cut)


@kernel
def update_values(pool: PoolData, x: Floats, cut: Cut, values: Floats) -> None:
    """Evaluate every row at x, except those whose values are negative on entry."""
    for index in range(pool.rows):
        if not values[index] < 0.0:
            values[index] = evaluate(pool, index, x, cut)


class Pool:
    """Packed constraints, numbered row by row."""

    def __init__(self, parts: list[Packed], dim: int) -> None:
        self.parts = parts
        self.dim = dim
        self.sizes = [part.rows for part in parts]
        self.firsts = np.cumsum([0, *self.sizes])
        self.rows = int(self.firsts[-1])
        require_memory(100.0 * (self.rows + dim), f"a problem of {self.rows} x {dim}")
        self.scratch = max(part.scratch for part in parts)
        self.work = sum(part.work * part.rows for part in parts) + 10.0 * self.rows
        self.endless = [place for place, part in enumerate(parts) if part.endless]
        blocks = list(map(new_block, parts, self.firsts.tolist()))
        self.data = PoolData(
            owners=np.repeat([block.address for block in blocks], self.sizes),
            rows=self.rows,
            endless=[blocks[place] for place in self.endless],
            endless_count=len(self.endless),
        )
        self.data.held["blocks"] = blocks  # `owners` has their bare addresses

    def per_row(self, values: list[np.ndarray | float]) -> np.ndarray:
        """One array from each constraint's number or array."""
        spread = np.empty(self.rows)
        for first, size, each in zip(self.firsts, self.sizes, values, strict=False):
            spread[first : first + size] = each
        return spread

    def locate(self, index: int) -> tuple[int, int]:
        """The constraint that an index belongs to, and its row there."""
        if index >= self.rows:
            beyond, turn = divmod(index - self.rows, len(self.endless))
            return self.endless[turn], self.sizes[self.endless[turn]] + beyond
        place = int(np.searchsorted(self.firsts, index, "right")) - 1
        return place, index - int(self.firsts[place])


class Oracle:
    """Values and cuts of a pool, one at a time, for Python code."""

    def __init__(self, pool: Pool, mode: int) -> None:
        self._pool = pool
        self.cut = new_cut(pool.scratch, mode)

    def __call__(self, index: int, x: np.ndarray) -> tuple[float, np.ndarray | None]:
        """g(x), and a 0-subgradient if it is positive."""
        value = self.value(index, x)
        return value, subgradient_of(self.cut, len(x)) if value > 0 else None

    def value(self, index: int, x: np.ndarray) -> float:
        """g(x). Any 0-subgradient is left in `cut`."""
        x = np.ascontiguousarray(x, float)
        if x.shape != (self._pool.dim,):
            raise ValueError(f"expected a point of {self._pool.dim} coordinates")
        if index < 0 or (index >= self._pool.rows and not self._pool.endless):
            raise IndexError(f"there is no constraint {index}")
        return _evaluate_one(self._pool.data, int(index), x, self.cut)

    @property
    def found_void_cut(self) -> bool:
        """Whether the last cut was one to take no step for, such as an all-zero row's."""
        return self.cut.scale == 0 and self.cut.norm2 == math.inf

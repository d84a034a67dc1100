"""The memory of a run, which a method's parts are fitted to and each trial starts afresh from."""

import ctypes
import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from feas.constraints.base import Constraint
from feas.constraints.domains import DomainData, pack_domain, project
from feas.cuts.cut import Cut, new_cut
from feas.cuts.pool import Packed, Pool, Space
from feas.engine.sequences import Sequence
from feas.engine.state import Run
from feas.errors import InputError
from feas.limits import without_collections
from feas.native import Floats, Struct, kernel
from feas.native.random import STREAMS
from feas.problem import Problem

Memory = TypeVar("Memory", np.ndarray, Struct)


@kernel
def project_point(domain: DomainData, x: Floats) -> None:
    project(domain, x)


def refusal(problem: Problem, place: int, solver: str, cause: str) -> InputError:
    message = f"'{solver}' cannot use {problem.label(place)}: {cause}"
    return InputError(message, ("problem", "constraints", place))


@without_collections()
def pack_problem(
    problem: Problem, solver: str, pack: Callable[[Constraint, Space], Packed] | None = None
) -> Pool:
    parts = []
    for place, constraint in enumerate(problem.constraints):
        try:
            space = problem.space
            parts.append(pack(constraint, space) if pack else constraint.pack(space))
        except InputError as error:
            raise refusal(problem, place, solver, str(error)) from None
    return Pool(parts, problem.dimension)


class Engine:
    """What schemes, controls and steps are built on."""

    def __init__(self, problem: Problem, pool: Pool, mode: int, tolerance: float, threads: int):
        self.problem = problem
        self.pool = pool
        self.dim = problem.dimension
        self.mode = mode
        self.threads = threads
        self.tolerance = tolerance
        self.products = {
            int(first): part.products
            for first, part in zip(pool.firsts, pool.parts, strict=False)
            if part.products
        }
        for rows in self.products.values():
            rows.operator = rows.operator.threaded(threads)
        self.warnings: list[str] = []
        self.sequences: list[Sequence] = []
        self.moves_freely = False  # x changes in ways that `travel` and `progress` miss
        self.moves_all_coordinates = False  # and not only those of the cut
        self.proximity_weights = np.full(pool.rows, 1 / pool.rows)
        self.start_adjustment: Callable[[np.ndarray], None] | None = None
        self._resets: list[tuple[object, int, bytes]] = []
        self.x = np.zeros(self.dim)
        self.anchor = np.zeros(self.dim)  # the start, before it is projected onto the domain
        self.domain = pack_domain(problem.domain, self.dim)
        self.run = self.new_run(self.x)
        self.run.assign(streams=np.zeros(STREAMS), rounding=self._rounding())
        self.resettable(self.run)

    def _rounding(self) -> float:
        """A generous bound on what one step's rounding does to a squared distance in the domain.

        It allows several units of roundoff for each term of a sum, and for 100 other operations.
        """
        diameter = self.problem.domain.diameter(self.dim)
        if diameter == math.inf:
            return 0.0
        space = self.problem.space
        reach = float(np.hypot.reduce(np.maximum(np.abs(space.lower), np.abs(space.upper))))
        return 1e-15 * (self.dim + 100) * diameter * (diameter + reach)

    def new_cut(self, mode: int | None = None) -> Cut:
        cut = new_cut(self.pool.scratch, self.mode if mode is None else mode)
        cut.assign(tolerance=self.tolerance, spare=np.zeros(self.dim))
        return cut

    def new_run(self, x: np.ndarray) -> Run:
        run = Run(pool=self.pool.data, domain=self.domain, dim=self.dim, x=x, cut=self.new_cut())
        run.tolerance = self.tolerance
        return run

    def resettable(self, memory: Memory) -> Memory:
        """Have each trial begin with this array or struct as it is now."""
        if isinstance(memory, Struct):
            self._resets.append((memory, memory.address, bytes(memory)))
        else:
            self._resets.append((memory, memory.ctypes.data, memory.tobytes()))
        return memory

    def reset(self) -> None:
        for _, address, content in self._resets:
            ctypes.memmove(address, content, len(content))

    def onto_domain(self, point: np.ndarray) -> np.ndarray:
        projected = np.array(point, float)
        project_point(self.domain, projected)
        if self.start_adjustment:
            self.start_adjustment(projected)
        return projected

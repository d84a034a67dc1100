"""A conic program as the libraries take it: sorted by kind of cone, shifted and scaled."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from feas.verification.conic.dual_cones import bases_of
from feas.verification.conic.program import Kind, Program, side_of_triangle

_MEAN_PASSES, _LARGEST_PASSES = 8, 4  # of scaling, which need only be rough
_ROOT_HALF = np.sqrt(0.5)


@dataclass(frozen=True)
class Answer:
    """What a library has so far: either may be missing, and neither is to be trusted."""

    point: np.ndarray | None = None
    ray: np.ndarray | None = None


def _plainest_kinds(program: Program, bases: np.ndarray) -> np.ndarray:
    """Rotated cones are turned upright, and degenerate cones are simpler ones."""
    kinds, counts = program.kinds.copy(), program.per_cone(bases.astype(int))
    kinds[(kinds == Kind.ROTATED) | ((kinds == Kind.POWER) & (counts == 1))] = Kind.SECOND_ORDER
    kinds[counts == program.sizes] = Kind.NONNEGATIVE
    return kinds


def _change_of_entries(program: Program, kinds: np.ndarray, bases: np.ndarray) -> Any:
    """From the program's entries to the libraries', which keep each cone in its place."""
    count, own, positions = len(bases), program.per_entry(program.kinds), program.positions
    entries, values = np.arange(count), np.ones(count)
    values[(own == Kind.SEMIDEFINITE) & ~bases] = np.sqrt(2)
    sources = np.where(own == Kind.EXPONENTIAL, entries + 2 - 2 * positions, entries)
    first = program.firsts[(program.kinds == Kind.ROTATED) & (kinds == Kind.SECOND_ORDER)]
    values[first], values[first + 1] = _ROOT_HALF, -_ROOT_HALF
    values = np.concatenate([values, np.full(2 * len(first), _ROOT_HALF)])
    places = (
        np.concatenate([entries, first, first + 1]),
        np.concatenate([sources, first + 1, first]),
    )
    return scipy.sparse.csr_array((values, places), shape=(count, count))


def _balanced(program: Program, offset: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Scales for cones and columns that bring the entries, and then the offset, near 1.

    Geometric means come first, since they undo any choice of units; then the largest entries.
    """
    matrix, count = program.matrix, len(program.sizes)
    owners = np.repeat(program.per_entry(np.arange(count)), np.diff(matrix.indptr))
    cones, columns, logs = np.zeros(count), np.zeros(matrix.shape[1]), np.log(abs(matrix.data))
    sides = [(columns, matrix.indices.astype(np.intp)), (cones, owners)]
    counts = [np.maximum(np.bincount(groups, minlength=len(own)), 1) for own, groups in sides]
    for _ in range(_MEAN_PASSES):
        for (scales, groups), entries in zip(sides, counts, strict=True):
            means = np.bincount(groups, logs, len(scales)) / entries
            scales -= means
            logs -= means[groups]
    for scales, groups in sides[::-1] * _LARGEST_PASSES:
        largest = np.full(len(scales), -np.inf)
        np.maximum.at(largest, groups, logs)
        halves = np.where(largest > -np.inf, largest / 2, 0.0)
        scales -= halves
        logs -= halves[groups]
    cones, columns = np.exp(cones), np.exp(columns)
    levels = program.per_cone(abs(offset), np.maximum) * cones
    unit = np.median(levels[levels > 0]) if levels.any() else 1.0
    return cones / unit, columns * unit


class Standard:
    """matrix @ u + offset lies in the cones, where the program's z is origin + columns * u."""

    def __init__(self, program: Program, x: np.ndarray, balanced: bool = True) -> None:
        self.program, width = program, program.matrix.shape[1]
        self._origin = np.pad(x, (0, width - len(x)))
        offset, bases = program.offset + program.matrix @ self._origin, bases_of(program)
        unscaled = np.ones(len(program.sizes)), np.ones(width)
        cones, columns = _balanced(program, offset) if balanced else unscaled
        self.columns: np.ndarray = columns
        self.scales = program.per_entry(cones)
        kinds = _plainest_kinds(program, bases)
        order = np.argsort(program.per_entry(kinds), kind="stable")
        self._change = scipy.sparse.csr_array(
            _change_of_entries(program, kinds, bases)[order] * self.scales
        )
        self.matrix = scipy.sparse.csr_array((self._change @ program.matrix) * self.columns)
        self.offset = self._change @ offset
        self.equations = int(program.sizes[kinds == Kind.ZERO].sum())
        self.inequalities = int(program.sizes[kinds == Kind.NONNEGATIVE].sum())
        self.second_order = program.sizes[kinds == Kind.SECOND_ORDER].tolist()
        self.sides = list(map(side_of_triangle, program.sizes[kinds == Kind.SEMIDEFINITE].tolist()))
        self.exponential = int((kinds == Kind.EXPONENTIAL).sum())
        self.powers = [  # the exponents, which add up to 1, and the size
            (weights[weights > 0] / weights.sum(), len(weights))
            for cone in np.flatnonzero(kinds == Kind.POWER)
            for weights in [program.weights[program.firsts[cone] :][: program.sizes[cone]]]
        ]

    def inward(self) -> np.ndarray:
        """A vector inside both the cones and their duals; 0 at the equations."""
        parts: list[np.ndarray] = [np.zeros(self.equations), np.ones(self.inequalities)]
        parts += [np.eye(1, size)[0] for size in self.second_order]
        parts += [np.eye(side)[np.tril_indices(side)] for side in self.sides]
        parts += [np.tile([-1.0, 0.5, 1.25], self.exponential)]
        parts += [1.0 * (np.arange(size) < len(weights)) for weights, size in self.powers]
        return np.concatenate(parts)

    def point(self, u: np.ndarray) -> np.ndarray:
        """The x of a library's point."""
        return (self._origin + self.columns * u)[: self.program.dim]

    def multipliers(self, ray: np.ndarray) -> np.ndarray:
        """The program's multipliers for a library's ray."""
        return self._change.T @ ray

"""Whether multipliers lie in the dual cones, with room for a change of each entry.

All but the exponential and power cones are their own duals. The dual of a power cone asks
Π (z_j / α_j)^α_j >= ‖the rest‖, and that of the exponential cone z2 + u + u log(z1 / u) >= 0 for
u = -z3. A semidefinite cone's multipliers are Z_ii and 2 Z_ij.
"""

import numpy as np

from feas.verification import functions
from feas.verification.conic.program import WEIGHT_ERROR, Kind, Program
from feas.verification.eigenvalues import least_eigenvalue_bound
from feas.verification.exact import UNDERFLOW
from feas.verification.intervals import Interval, where

# How many of a cone's first entries are bases. Other kinds have theirs elsewhere, or have none.
_LEADING_BASES = {Kind.NONNEGATIVE: 1, Kind.SECOND_ORDER: 1, Kind.ROTATED: 2, Kind.EXPONENTIAL: 1}


def bases_of(program: Program) -> np.ndarray:
    """Marks the entries that are nonnegative in the dual cone, and bound the others."""
    kinds, positions = program.per_entry(program.kinds), program.positions
    count = np.array([_LEADING_BASES.get(kind, 0) for kind in Kind])[kinds]
    bases = (positions < count) | (program.weights > 0)
    for entries, side in program.triangles():
        bases[entries.start + np.cumsum(np.arange(1, side + 1)) - 1] = True
    return bases


def symmetric(triangle: np.ndarray, side: int) -> np.ndarray:
    """Build the matrix Z from its multipliers."""
    half = np.zeros((side, side))
    half[np.tri(side, dtype=bool)] = triangle / 2
    return half + half.T


def _matrix_rooms(triangle: np.ndarray, side: int) -> np.ndarray:
    matrix = symmetric(triangle, side)
    roots = np.sqrt(np.maximum(matrix.diagonal(), 0))
    used, units = roots > 0, np.outer(roots, roots)
    if not used.any():
        return np.zeros(len(triangle))
    least = np.linalg.eigvalsh(matrix[used][:, used] / units[used][:, used])[0]
    return max(least, 0) / (2 * used.sum()) * units[np.tri(side, dtype=bool)]


def _exponential_rooms(z: np.ndarray) -> np.ndarray:
    first, second, u = z[:, 0], z[:, 1], -z[:, 2]
    logarithm = np.log(first / u)
    slack = np.fmax(second + u + u * logarithm, 0) / 4
    rooms = [first * np.fmin(slack / u, 0.3), slack, np.fmin(u / 2, slack / (abs(logarithm) + 1))]
    return np.where(u > 0, rooms, np.maximum([first, second, 0 * u], 0) / 2).T


def rooms_of(program: Program, y: np.ndarray) -> np.ndarray:
    """About how far all entries can move at once and stay in the cones; inf for an equation's.

    It only steers: `in_dual_cones` decides.
    """
    bases, kinds = bases_of(program), program.per_entry(program.kinds)
    weights = np.where(kinds == Kind.POWER, program.weights, bases)
    weights = weights / program.per_entry(program.per_cone(weights))
    scaled = np.maximum(y, 0) / np.where(kinds == Kind.ROTATED, np.sqrt(0.5), weights)
    means = np.exp(program.per_cone(np.where(bases, weights * np.log(scaled), 0.0)))
    lengths = np.sqrt(program.per_cone(np.where(bases, 0.0, y * y)))
    shares = np.where(lengths > 0, np.fmax(1 - lengths / means, 0), 1.0) / 3
    tails = program.per_entry(means / np.sqrt(program.sizes))
    rooms = program.per_entry(shares) * np.where(bases, np.maximum(y, 0), tails)
    rooms[kinds == Kind.ZERO] = np.where(y[kinds == Kind.ZERO] != 0, np.inf, 0.0)
    exponential = kinds == Kind.EXPONENTIAL
    rooms[exponential] = _exponential_rooms(y[exponential].reshape(-1, 3)).ravel()
    for entries, side in program.triangles():
        rooms[entries] = _matrix_rooms(y[entries], side)
    return rooms


def _means_exceed_lengths(program: Program, kind: Kind, z: Interval, bases: np.ndarray) -> bool:
    entries, sizes = program.entries_of(kind), program.sizes[program.kinds == kind]
    z, bases, firsts = z[entries], bases[entries], np.cumsum(sizes) - sizes
    squares = where(bases, 0.0, z.square()).sums(firsts)
    if kind == Kind.POWER:
        given = Interval.around(program.weights[entries], WEIGHT_ERROR * program.weights[entries])
        weights = given / given.sums(firsts)[np.repeat(np.arange(len(sizes)), sizes)]
        logarithms = functions.log(where(bases, z / weights, 1.0)).where_defined()
        bounds = functions.exp(2 * (weights * logarithms).sums(firsts))
    else:
        bounds = z[firsts].square() if kind == Kind.SECOND_ORDER else 2 * z[firsts] * z[firsts + 1]
    return bool(((bounds.lower >= squares.upper) | (squares.upper == 0)).all())


def _in_exponential_duals(z: Interval) -> bool:
    first, second, u = z[:, 0], z[:, 1], -z[:, 2]
    slack = second + u * (1 + functions.log(first / u))
    on_the_edge = (u.lo == 0) & (u.hi == 0) & (second.lo >= 0)
    return bool((on_the_edge | ((u.lo > 0) & (slack.lower >= 0))).all())


def _is_semidefinite(triangle: np.ndarray, changes: np.ndarray, side: int) -> bool:
    matrix, radius = symmetric(triangle, side), symmetric(changes, side)
    used = np.flatnonzero(matrix.any(axis=0) | radius.any(axis=0))
    if not len(used):
        return True
    scales = np.ldexp(1.0, -np.frexp(matrix.diagonal()[used])[1] // 2)  # powers of 2 are exact
    matrix, radius = (each[used][:, used] * np.outer(scales, scales) for each in (matrix, radius))
    return least_eigenvalue_bound(matrix, radius + UNDERFLOW) >= 0


def in_dual_cones(program: Program, y: np.ndarray, changes: np.ndarray) -> bool:
    """Whether every vector within `changes` of y, entry by entry, is in the dual cones."""
    z, bases, present = Interval.around(y, changes), bases_of(program), set(program.kinds.tolist())
    return (
        bool((y >= changes)[bases].all())
        and all(
            _means_exceed_lengths(program, kind, z, bases)
            for kind in (Kind.SECOND_ORDER, Kind.ROTATED, Kind.POWER)
            if kind in present
        )
        and _in_exponential_duals(z[program.entries_of(Kind.EXPONENTIAL).reshape(-1, 3)])
        and all(
            _is_semidefinite(y[part], changes[part], side) for part, side in program.triangles()
        )
    )

"""Certificates of infeasibility, checked against the problem.

A certificate lists `cuts`, each with its `constraint`, `row` and `multiplier` (a number, or a
fraction as "numerator/denominator" in hexadecimal). The cut of a linear row is the row itself, at
its upper bound for a positive multiplier and its lower bound for a negative one. Any other cut
states <normal, z> <= offset, and the point `at` which it was taken. The box is that of the domain,
narrowed by the bounding boxes of the constraints under `enclosures`. A domain that is not a box
counts as one more constraint, after the others.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse

from feas.constraints.ball import Ball
from feas.constraints.base import Constraint
from feas.constraints.linear import system_of
from feas.constraints.voronoi import Voronoi
from feas.engine.cut import SUBGRADIENT
from feas.engine.pool import Oracle, Pool
from feas.problem import Problem
from feas.verification.farkas import proves_infeasible
from feas.verification.values import argument_of

_ROUNDING = 1e-12


class Refuted(Exception):
    """The claim does not hold; the message says why."""


def encode_multiplier(value: float | Fraction) -> float | str:
    return (
        f"{value.numerator:x}/{value.denominator:x}"
        if isinstance(value, Fraction)
        else float(value)
    )


def _multiplier(stored: float | str) -> float | Fraction:
    if isinstance(stored, str):
        numerator, denominator = stored.split("/")
        return Fraction(int(numerator, 16), int(denominator, 16))
    return float(stored)


def _holds_geometrically(
    constraint: Constraint, row: int, normal: np.ndarray, offset: float
) -> bool | None:
    """Whether the half-space contains the set; None where there is no closed form for that."""
    if constraint.map is not None or not isinstance(constraint, Ball | Voronoi):
        return None
    own = argument_of(constraint, normal)
    if np.count_nonzero(own) < np.count_nonzero(normal):
        return False
    center, length = np.broadcast_to(constraint.center, own.shape), np.linalg.norm(own)
    room = offset - own @ center - _ROUNDING * (abs(offset) + abs(own) @ abs(center))
    if isinstance(constraint, Ball):
        return bool(room >= constraint.radius * length * (1 + _ROUNDING))
    # The cell lies behind the bisector of its center and any point of a site's ball. The cut is
    # such a bisector, or lies beyond one, if the segment to the center's mirror image meets a ball.
    chosen = slice(row, row + 1) if constraint.separate else slice(None)
    sites, radii, unit = constraint.sites[chosen] - center, constraint.radii()[chosen], own / length
    nearest = np.clip(sites @ unit, 0, max(2 * room / length, 0))
    misses = np.linalg.norm(sites - nearest[:, None] * unit, axis=1) - radii
    return bool(room > 0 and (misses <= _ROUNDING * np.linalg.norm(sites, axis=1)).any())


def _holds_by_replay(problem: Problem, cut: Mapping[str, Any], normal: np.ndarray) -> bool:
    pool = Pool([problem.constraints[cut["constraint"]].pack(problem.space)], problem.dimension)
    at = np.array(cut["at"], float)
    value, again = Oracle(pool, SUBGRADIENT)(cut["row"], at)
    if again is None or not np.allclose(again, normal, rtol=_ROUNDING, atol=0):
        return False
    return bool(cut["offset"] >= normal @ at - value + _ROUNDING * (abs(normal) @ abs(at) + value))


def box_of(problem: Problem, enclosures: list[int]) -> tuple[np.ndarray, np.ndarray]:
    holders = [problem.domain, *(problem.constraints[place] for place in enclosures)]
    lowers, uppers = zip(*(each.enclosure(problem.dimension) for each in holders), strict=True)
    return np.max(lowers, axis=0), np.min(uppers, axis=0)


def check_certificate(original: Problem, certificate: Mapping[str, Any]) -> bool:
    """Raises Refuted unless it proves infeasibility. Returns whether a cut had to be replayed."""
    problem, replayed = original.on_a_box, False
    rows, offsets = [], []
    multipliers: list[Any] = []
    used = {cut["constraint"] for cut in certificate["cuts"]} | set(certificate["enclosures"])
    if not used <= set(range(len(problem.constraints))) - set(problem.without_valid_cuts()):
        raise Refuted(
            "the certificate rests on a constraint that is missing or not known to be convex"
        )
    for cut in certificate["cuts"]:
        constraint = problem.constraints[cut["constraint"]]
        row = cut["row"]
        multiplier = _multiplier(cut["multiplier"])
        if not 0 <= row < constraint.row_count():
            raise Refuted(f"{problem.label(cut['constraint'])} has no row {row}")
        if system := system_of(constraint, problem.dimension):
            sign = 1 if multiplier > 0 else -1
            rows.append(sign * scipy.sparse.csr_array(system.matrix[row : row + 1], dtype=float))
            offsets.append(system.upper[row] if sign > 0 else -system.lower[row])
            multipliers.append(abs(multiplier))
            continue
        normal = np.array(cut["normal"], float).reshape(problem.dimension)
        holds = _holds_geometrically(constraint, row, normal, cut["offset"])
        replayed |= holds is None
        if not (_holds_by_replay(problem, cut, normal) if holds is None else holds):
            raise Refuted(f"a cut does not contain {problem.label(cut['constraint'], row)}")
        rows.append(scipy.sparse.csr_array(normal[None, :]))
        offsets.append(cut["offset"])
        multipliers.append(multiplier)
    box = box_of(problem, certificate["enclosures"])
    if not rows or not proves_infeasible(
        scipy.sparse.vstack(rows), np.array(offsets, float), multipliers, *box
    ):
        raise Refuted("the cuts and multipliers do not add up to a contradiction")
    return replayed

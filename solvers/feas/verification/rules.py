"""What the verifier must know of a family of sets. A file in families/ registers its rules.

A rule speaks of the constraint's own argument y = (map @ x)[coordinates], from the family's
definition, and never calls its kernel.
"""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from feas.constraints.base import Constraint
from feas.cuts.cut import VALUE
from feas.cuts.pool import Oracle, Pool, Space
from feas.operators.external import is_matrix_free
from feas.verification.declarations import cut_declarations
from feas.verification.intervals import Interval
from feas.verification.products import product

Fact = TypeVar("Fact")

OWN_CODE = "it has no independent check, so its own code was run again"
OWN_PRODUCTS = "the products of its operator are taken as the operator computes them"


class NoRule(Exception):
    """The verifier has no argument of its own for this cut."""


@dataclass(frozen=True)
class CutQuery:
    """Which cut is wanted. `at` and `normal` only steer: the answer holds whatever they are."""

    row: int
    at: Interval  # the point where the cut was taken, in the arithmetic to use
    normal: np.ndarray  # what the solver found there
    space: Space  # a box that holds every solution
    declared: bool = False  # the user vouches that a gradient gives a cut


@dataclass(frozen=True)
class ValidCut:
    """The set lies in <n, y> <= b, for some n in `normal` and some b in `offset`."""

    normal: Interval
    offset: Interval


@functools.singledispatch
def own_values(constraint: Constraint, y: Interval) -> Interval:
    """An enclosure of g(y), for each row. A point is accepted by the upper end alone."""
    packed = constraint.pack_own(Space(len(y)))
    oracle = Oracle(Pool([packed], len(y)), VALUE)
    return Interval.reported([oracle(row, y.middle)[0] for row in range(packed.rows)])


@functools.singledispatch
def valid_cut(constraint: Constraint, query: CutQuery) -> ValidCut:
    """A half-space that surely holds the set, with a normal near a multiple of `query.normal`."""
    raise NoRule


@functools.singledispatch
def own_box(constraint: Constraint) -> tuple[np.ndarray | float, np.ndarray | float]:
    """Bounds on the set. The default suits a family whose box is plain from its parameters."""
    return constraint.own_enclosure()


@functools.singledispatch
def own_point_caveats(constraint: Constraint) -> list[str]:
    """What `feasible` takes on trust."""
    is_unknown = own_values.dispatch(type(constraint)) is own_values.dispatch(Constraint)
    return [OWN_CODE] if is_unknown else []


@functools.singledispatch
def own_proof_caveats(constraint: Constraint, space: Space) -> list[str]:
    """What a proof of infeasibility that uses this set takes on trust."""
    return []


def closest(query: CutQuery, cuts: Iterable[ValidCut]) -> ValidCut:
    """Of several valid cuts, the one that faces most nearly as the query does."""

    def alignment(cut: ValidCut) -> float:
        normal = cut.normal.middle / np.abs(cut.normal.middle).max()
        return float(np.nan_to_num(normal @ query.normal / np.linalg.norm(normal), nan=-np.inf))

    return max(cuts, key=alignment)


def remembered(function: Callable[[Any], Fact]) -> Callable[[Any], Fact]:
    """A costly fact about a constraint, kept as long as the constraint is."""
    key = f"_{function.__name__}"

    @functools.wraps(function)
    def recall(constraint: Any) -> Fact:
        if key not in vars(constraint):
            vars(constraint)[key] = function(constraint)
        fact: Fact = vars(constraint)[key]
        return fact

    return recall


def argument_of(constraint: Constraint, x: Interval) -> Interval:
    image = x if constraint.map is None else product(constraint.map, x)
    return image if constraint.coordinates is None else image[constraint.coordinates]


def enclosed_values(constraint: Constraint, x: Interval) -> Interval:
    """g(x), for each of the constraint's rows."""
    y = argument_of(constraint, x)
    return own_values(constraint, y).reshape(-1).provided(bool(np.all(y.defined)))


def point_caveats(constraint: Constraint) -> list[str]:
    covered = [f"it was checked at {text}"] if (text := constraint.coverage()) else []
    return own_point_caveats(constraint) + covered + [OWN_PRODUCTS] * is_matrix_free(constraint.map)


def proof_caveats(constraint: Constraint, space: Space) -> list[str]:
    own = own_proof_caveats(constraint, constraint.inner_space(space))
    return own + cut_declarations(constraint) + [OWN_PRODUCTS] * is_matrix_free(constraint.map)

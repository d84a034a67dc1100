"""What the verifier must know of a family of sets. Each has a class of rules in sets/.

A rule speaks of the constraint's own argument y = (map @ x)[coordinates], from the family's
definition, and never calls its kernel.
"""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, get_args

import numpy as np

from feas.constraints.base import BoxBounds, Constraint
from feas.cuts.cut import VALUE
from feas.cuts.pool import Oracle, Pool, Space
from feas.formulas.batch.graph import FormulaRows
from feas.operators.external import is_matrix_free
from feas.verification.conic.program import Form
from feas.verification.conic.terms import Terms
from feas.verification.intervals import Interval
from feas.verification.own_numbers import Numbers, probed_numbers
from feas.verification.products import product

Fact = TypeVar("Fact")
Family = TypeVar("Family", bound=Constraint)

OWN_CODE = "it has no independent check, so its own code was run again"
OWN_PRODUCTS = "the products of its operator are taken as the operator computes them"


class NoRule(Exception):
    """The verifier has no argument of its own for this cut."""


class NoForm(Exception):
    """The constraint has no conic form, and takes part through its cuts."""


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


class SetRules(Generic[Family]):
    """The rules of one family. `class BallRules(SetRules[Ball])` registers those of `Ball`.

    They serve its subclasses too. Rules that extend other rules name their class with `of`.
    """

    def __init_subclass__(cls, of: type | None = None) -> None:
        (base,) = vars(cls).get("__orig_bases__", [None])
        for family in (of,) if of else get_args(base):
            _RULES[family] = cls()
        _rules_of_class.cache_clear()

    def value(self, constraint: Family, y: Interval, /) -> Interval:
        """Enclose g(y), for each row. A point is accepted by the upper end alone."""
        packed = constraint.pack_own(Space(len(y)))
        oracle = Oracle(Pool([packed], len(y)), VALUE)
        return Interval.reported([oracle(row, y.middle)[0] for row in range(packed.rows)])

    def cut(self, constraint: Family, query: CutQuery, /) -> ValidCut:
        """Give a half-space that surely holds the set, facing nearly as `query.normal` does."""
        raise NoRule

    def form(self, constraint: Family, form: Form, y: Terms, space: Space, /) -> None:
        """Write the set as cones, for y in the box of `space`. See conic/writing.py."""
        raise NoForm

    def formulas(self, constraint: Family, dim: int, /) -> FormulaRows | None:
        """State a set around it by formulas in `dim` variables, for proofs without convexity.

        Each row is in the units of g. With as many rows as the constraint has, they are its own.
        """
        return None

    def box(self, constraint: Family, /) -> BoxBounds:
        """Bound the set. The default suits a family whose box is plain from its parameters."""
        return constraint.own_enclosure()

    def numbers(self, constraint: Family, space: Space, /) -> Numbers:
        """Give the sizes beside which the tolerance should be small."""
        return probed_numbers(constraint, space, functools.partial(self.value, constraint))

    def finer_numbers(self, constraint: Family, space: Space, /) -> Numbers | None:
        """Give those of smaller parts, where one ordinary number could hide a tiny one."""
        return None

    def measured_members(self, constraint: Family, /) -> list[Constraint]:
        """List the members whose numbers stand in for those of a composite set."""
        return []

    def is_decided_by(self, constraint: Family, member: Constraint, y: np.ndarray, /) -> bool:
        """Whether this member has a say in whether y is accepted."""
        return True

    def has_unlisted_members(self, constraint: Family, /) -> bool:
        """Whether it is an infinite family, whose rows are only some of its members."""
        return False

    def with_member(self, constraint: Family, index: float, /) -> Constraint | None:
        """Give an indexed family with this member as one more row, or None if it has no such."""
        return None

    def unrounded(self, constraint: Family, /) -> Constraint:
        """Give the set without any `storage` that rounds its data; itself if there is none."""
        return constraint

    def rounding_size(self, domain: Any, point: np.ndarray, /) -> float:
        """Give the size of the numbers that a projection onto this domain rounds."""
        return np.abs(point).sum() + domain.diameter(len(point))

    def declares_holder(self, constraint: Family, /) -> bool:
        """Whether a method that takes its depths from Hölder constants would use declared ones."""
        return bool(constraint.holder)

    def point_caveats(self, constraint: Family, /) -> list[str]:
        """List what `feasible` takes on trust."""
        return [OWN_CODE] if type(self).value is SetRules.value else []

    def proof_caveats(self, constraint: Family, space: Space, /) -> list[str]:
        """List what a proof of infeasibility that uses this set takes on trust."""
        return []

    def supplied(self, family: type[Family], /) -> frozenset[str]:
        """Name those of "value", "cut" and "form" that these rules give."""
        return frozenset(
            name
            for name in ("value", "cut", "form")
            if getattr(type(self), name) is not getattr(SetRules, name)
        )


_RULES: dict[type, SetRules[Any]] = {object: SetRules()}


@functools.cache
def _rules_of_class(family: type) -> SetRules[Any]:
    return next(_RULES[base] for base in family.__mro__ if base in _RULES)


def rules_of(owner: object) -> SetRules[Any]:
    """Find the rules of a constraint, or those of the level sets of an objective."""
    family: type = type(owner)
    return _rules_of_class(family)


def supplied_rules(family: type[Constraint]) -> frozenset[str]:
    """Name those of "value", "cut" and "form" that the verifier has for a family."""
    return _rules_of_class(family).supplied(family)


def own_values(constraint: Constraint, y: Interval) -> Interval:
    return rules_of(constraint).value(constraint, y)


def valid_cut(constraint: Constraint, query: CutQuery) -> ValidCut:
    return rules_of(constraint).cut(constraint, query)


def closest(query: CutQuery, cuts: Iterable[ValidCut]) -> ValidCut:
    """Choose the cut that faces most nearly as the query does."""

    def alignment(cut: ValidCut) -> float:
        normal = cut.normal.middle / np.abs(cut.normal.middle).max()
        return float(np.nan_to_num(normal @ query.normal / np.linalg.norm(normal), nan=-np.inf))

    return max(cuts, key=alignment)


def remembered(function: Callable[[Any], Fact]) -> Callable[[Any], Fact]:
    """Keep a costly fact about a constraint for as long as the constraint lives."""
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


def _map_caveats(constraint: Constraint) -> list[str]:
    return [OWN_PRODUCTS] if is_matrix_free(constraint.map) else []


def point_caveats(constraint: Constraint) -> list[str]:
    covered = [f"it was checked at {text}"] if (text := constraint.coverage()) else []
    return rules_of(constraint).point_caveats(constraint) + covered + _map_caveats(constraint)


def proof_caveats(constraint: Constraint, space: Space) -> list[str]:
    own = rules_of(constraint).proof_caveats(constraint, constraint.inner_space(space))
    return own + _map_caveats(constraint)

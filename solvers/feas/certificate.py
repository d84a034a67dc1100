"""Certificates of infeasibility: what each kind states, and its JSON.

Nothing here decides whether a proof is right; `verification/proofs.py` does. Constraints are
named by their places in the problem, from 0. A domain that is not a box counts as one more
constraint, after the others. `conflict` names things for the reader, and is no part of a proof.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from fractions import Fraction
from typing import Any, ClassVar, NotRequired, Self, TypedDict

import numpy as np

RowsUsed = dict[int, list[int] | None]  # by place; None stands for the whole constraint
Tail = Sequence[Any]  # [a quantile's place, a count of coordinates, a place or None]


class Malformed(ValueError):
    """The data are not a certificate. Nothing is rounded, dropped or reshaped to make them one."""

    def __init__(self, fault: str) -> None:
        super().__init__(f"the certificate is malformed: {fault}")


# A certificate may have many thousand entries, so they stay the dictionaries that JSON holds.
class CutEntry(TypedDict):
    """A half-space that contains one row's set, and its weight in the proof.

    The cut of a linear row is the row itself, at its upper bound for a positive multiplier and its
    lower bound for a negative one. Any other cut states <normal, z> <= offset.
    """

    constraint: int
    row: int
    multiplier: float | str  # see `encode_multiplier`
    normal: NotRequired[list[float]]
    offset: NotRequired[float]
    at: NotRequired[list[float]]  # the point at which the cut was taken
    own_normal: NotRequired[list[float]]  # in place of `at`: the normal before the set's `map`
    index: NotRequired[float]  # in place of `row`: a member of a family that is not listed


class DualEntry(TypedDict):
    """Multipliers for all the entries of one constraint's conic form."""

    constraint: int
    multipliers: list[float]
    rows: NotRequired[list[int]]  # of linear rows, the only ones that the form holds
    faces: NotRequired[list[Any]]  # to which its semidefinite cones are restricted
    pivots: NotRequired[list[list[int]]]  # for each large quadratic, its order of elimination


class CombinationEntry(TypedDict):
    """A weighted sum of cuts, one for each quantity listed; see verification/trees/."""

    quantities: list[int]
    weights: list[float | str]  # see `encode_multiplier`
    slopes: list[float]  # two for each cut


class TreeNode(TypedDict):
    """A box, narrowed by its combinations. It is then empty, or else it is split in two."""

    combinations: NotRequired[list[CombinationEntry]]
    split: NotRequired[list[Any]]  # a quantity, where the first half ends, where the second begins


def encode_multiplier(value: float | Fraction) -> float | str:
    """A fraction is stored as "numerator/denominator", in hexadecimal."""
    if isinstance(value, Fraction):
        return f"{value.numerator:x}/{value.denominator:x}"
    return float(value)


def decode_multiplier(stored: float | str) -> float | Fraction:
    if isinstance(stored, str):
        numerator, denominator = stored.split("/")
        return Fraction(int(numerator, 16), int(denominator, 16))
    return float(stored)


class Certificate:
    """The fields of each kind are the keys of its JSON, in their order."""

    kind: ClassVar[str]
    is_checkable: ClassVar[bool] = True  # if not, its trial can only be run again

    def to_json(self) -> dict[str, Any]:
        return {"kind": self.kind} | {
            key: value.to_json() if isinstance(value, Certificate) else value
            for key, value in vars(self).items()
        }

    def rows_used(self) -> RowsUsed | None:
        """The rows that are in conflict by this proof; None if it does not single any out."""
        return None

    def convex_places(self) -> set[int] | None:
        """The constraints whose convexity it relies on; None if that may be any convex one."""
        return None

    def renumbered(self, places: Sequence[int]) -> Self:
        """The same proof for a larger problem, which has constraint k at `places[k]`."""
        raise NotImplementedError(f"a '{self.kind}' proof is about its whole problem")

    def with_indices(self, indices: Mapping[tuple[int, int], float]) -> Self:
        """The same proof, with each of these (place, row) of a family named by its index."""
        return self


def _rows_of(entries: Iterable[Mapping[str, Any]], whole: Iterable[int] = ()) -> RowsUsed:
    rows: dict[int, list[Any]] = {}
    for entry in entries:
        rows.setdefault(entry["constraint"], []).append(entry.get("row"))
    by_place = {place: None if None in own else own for place, own in rows.items()}
    return by_place | dict.fromkeys(whole)


def _moved(entries: Iterable[Any], places: Sequence[int]) -> list[Any]:
    return [{**entry, "constraint": places[entry["constraint"]]} for entry in entries]


def _indexed(cuts: list[CutEntry], indices: Mapping[tuple[int, int], float]) -> list[CutEntry]:
    found = (indices.get((cut["constraint"], cut["row"])) for cut in cuts)
    return [
        cut if index is None else {**cut, "row": 0, "index": index}
        for cut, index in zip(cuts, found, strict=True)
    ]


@dataclass(frozen=True)
class Farkas(Certificate):
    """A nonnegative combination of `cuts` that no point of a box satisfies.

    The box is the domain's, narrowed by the bounding boxes of the constraints under `enclosures`.
    """

    kind = "farkas"

    cuts: list[CutEntry]
    enclosures: list[int]
    conflict: list[str] = field(default_factory=list)
    bounded_variables: list[str] = field(default_factory=list)  # whose bounds the proof leans on

    def rows_used(self) -> RowsUsed:
        return _rows_of(self.cuts, self.enclosures)

    def convex_places(self) -> set[int]:
        return {cut["constraint"] for cut in self.cuts} | set(self.enclosures)

    def renumbered(self, places: Sequence[int]) -> Self:
        enclosures = [places[each] for each in self.enclosures]
        return replace(self, cuts=_moved(self.cuts, places), enclosures=enclosures)

    def with_indices(self, indices: Mapping[tuple[int, int], float]) -> Self:
        return replace(self, cuts=_indexed(self.cuts, indices))


@dataclass(frozen=True)
class Conic(Certificate):
    """Multipliers in the dual cones of the constraints' conic forms, which add up to 0 < 0.

    `bounds` has those of the domain's box, and `cuts` stand for constraints that have no form.
    """

    kind = "conic"

    duals: list[DualEntry]
    bounds: list[float]
    cuts: list[CutEntry]
    enclosures: list[int] = field(default_factory=list)  # always empty, but its JSON has the key
    conflict: list[str] = field(default_factory=list)

    def rows_used(self) -> RowsUsed:
        return _rows_of(self.cuts, (dual["constraint"] for dual in self.duals))

    def convex_places(self) -> set[int]:
        return set(self.rows_used())

    def renumbered(self, places: Sequence[int]) -> Self:
        return replace(self, duals=_moved(self.duals, places), cuts=_moved(self.cuts, places))

    def with_indices(self, indices: Mapping[tuple[int, int], float]) -> Self:
        return replace(self, cuts=_indexed(self.cuts, indices))


@dataclass(frozen=True)
class Cover(Certificate):
    """A `proof` for the convex constraints together with convex sets around the others."""

    kind = "cover"

    proof: Certificate
    conflict: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class ConvexSides(Certificate):
    """A `proof` for the convex constraints followed by the convex sides of the other formulas."""

    kind = "convex_sides"

    proof: Certificate
    conflict: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Tails(Certificate):
    """A `proof` for the convex constraints followed by tail means that quantiles imply.

    `uses` restates what that proof rests on by the places of the problem itself, for `explain`.
    """

    kind = "tails"

    tails: list[Tail]
    proof: Certificate
    uses: list[dict[str, int]] = field(default_factory=list)
    conflict: list[str] = field(default_factory=list)

    def rows_used(self) -> RowsUsed | None:
        return _rows_of(self.uses) or None


@dataclass(frozen=True)
class Range(Certificate):
    """The formula of this `constraint` is violated or undefined throughout the domain's box."""

    kind = "range"

    constraint: int
    conflict: list[str] = field(default_factory=list)

    def rows_used(self) -> RowsUsed:
        return {self.constraint: None}

    def convex_places(self) -> set[int]:
        return set()

    def renumbered(self, places: Sequence[int]) -> Self:
        return replace(self, constraint=places[self.constraint])


@dataclass(frozen=True)
class Tree(Certificate):
    """Boxes that cover the domain, in depth-first order, of which each leaf holds no solution.

    The `constraints`, each loosened by `slack`, are taken apart into numbered quantities. Of their
    rows, the proof rests on those under `uses`.
    """

    kind = "tree"

    constraints: list[int]
    slack: float
    uses: list[dict[str, int]]
    nodes: list[TreeNode]
    conflict: list[str] = field(default_factory=list)

    def rows_used(self) -> RowsUsed:
        return _rows_of(self.uses)

    def convex_places(self) -> set[int]:
        return set()

    def renumbered(self, places: Sequence[int]) -> Self:
        constraints = [places[each] for each in self.constraints]
        return replace(self, constraints=constraints, uses=_moved(self.uses, places))


@dataclass(frozen=True)
class ZeroRow(Certificate):
    """The `row`, given as [place, row], is all zero, and its bounds leave out 0."""

    kind = "zero_row"

    row: list[int]
    conflict: list[str] = field(default_factory=list)

    def rows_used(self) -> RowsUsed:
        return {self.row[0]: [self.row[1]]}

    def convex_places(self) -> set[int]:
        return set()

    def renumbered(self, places: Sequence[int]) -> Self:
        return replace(self, row=[places[self.row[0]], self.row[1]])


@dataclass(frozen=True)
class Progress(Certificate):
    """The steps made more `progress` than a solution allows (Censor and Reem 2014, Lemma 1)."""

    kind = "progress"
    is_checkable = False

    progress: float
    budget: float


@dataclass(frozen=True)
class HighsVerdict(Certificate):
    """HiGHS found the problem infeasible, in floating point."""

    kind = "highs"
    is_checkable = False


@dataclass(frozen=True)
class Foreign(Certificate):
    """A kind that some solver outside feas has defined."""

    kind = "foreign"
    is_checkable = False

    data: Mapping[str, Any]

    def to_json(self) -> dict[str, Any]:
        return dict(self.data)


_KINDS: dict[str, Any] = {
    each.kind: each
    for each in (
        Farkas,
        Conic,
        Cover,
        ConvexSides,
        Tails,
        Range,
        Tree,
        ZeroRow,
        Progress,
        HighsVerdict,
    )
}
_INTEGERS = (int, np.integer)
_REALS = (*_INTEGERS, float, np.float32, np.float16)  # all of which doubles can stand for
_SEQUENCES = (list, tuple, np.ndarray)


def _are(values: Any, types: tuple[type, ...]) -> bool:
    return isinstance(values, _SEQUENCES) and all(
        issubclass(each, types) and each is not bool for each in set(map(type, values))
    )


def _are_indices(values: Any) -> bool:
    return _are(values, _INTEGERS) and min(values, default=0) >= 0


def _are_reals(values: Any) -> bool:
    return _are(values, _REALS)


def _is_tail(tail: Any) -> bool:
    return len(tail) == 3 and _are_indices(tail[:2] if tail[2] is None else tail)


def _is_face(face: Any) -> bool:
    return face is None or all(_are(row, _INTEGERS) for row in face)


def _is_split(split: Any) -> bool:
    is_triple = _are_reals(split) and len(split) == 3
    return is_triple and _are_indices(split[:1]) and all(each == float(each) for each in split[1:])


Test = Callable[[Any], bool]


def _each(test: Test) -> Test:
    return lambda values: isinstance(values, _SEQUENCES) and all(map(test, values))


_NESTED = ("cuts", "duals", "uses", "nodes", "combinations")  # keys that hold lists of entries
# Each test takes a list of values of its key, so that one call serves all the entries.
_TESTS: dict[str, Test] = {
    **dict.fromkeys(["constraint", "row"], _are_indices),
    **dict.fromkeys(["offset", "index", "progress", "budget", "slack"], _are_reals),
    **dict.fromkeys(["rows", "enclosures", "constraints", "quantities"], _each(_are_indices)),
    **dict.fromkeys(["normal", "own_normal", "at", "multipliers", "bounds"], _each(_are_reals)),
    "slopes": _each(_are_reals),
    "weights": _each(lambda values: _are(values, (*_REALS, str))),
    "split": _each(_is_split),
    **dict.fromkeys(_NESTED, _each(lambda entries: _are(entries, (Mapping,)))),
    "multiplier": lambda values: _are(values, (*_REALS, str)),
    "tails": _each(_each(_is_tail)),
    "pivots": _each(_each(_are_indices)),
    "faces": _each(_each(_is_face)),
}
_ZERO_ROW_TESTS = {"row": _each(lambda pair: _are_indices(pair) and len(pair) == 2)}


def _require_well_formed(entries: Sequence[Mapping[str, Any]], tests: dict[str, Test]) -> None:
    for key in sorted(tests.keys() & set().union(*entries)):
        values = [entry[key] for entry in entries if key in entry]
        if not tests[key](values):
            wrong = next(value for value in values if not tests[key]([value]))
            raise Malformed(f"its '{key}' cannot be {wrong!r:.60}")
        if key in _NESTED:
            _require_well_formed([entry for own in values for entry in own], _TESTS)


def read_certificate(data: Any) -> Certificate:
    """From JSON data. Raises Malformed unless its indices count from 0 and its numbers are real."""
    if not isinstance(data, Mapping):
        raise Malformed(f"{data!r:.60} is not a mapping")
    if not isinstance(name := data.get("kind"), str):
        raise Malformed(f"its 'kind' cannot be {name!r:.60}")
    if (kind := _KINDS.get(name)) is None:
        return Foreign(data)
    given = {}
    for each in fields(kind):
        if each.name in data:
            given[each.name] = data[each.name]
        elif each.default_factory is MISSING:
            raise Malformed(f"it has no '{each.name}'")
    _require_well_formed([given], _ZERO_ROW_TESTS if kind is ZeroRow else _TESTS)
    if "proof" in given:
        given["proof"] = read_certificate(given["proof"])
    return kind(**given)

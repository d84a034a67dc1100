"""What an MPS or LP file states, and the draft that both readers fill in."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from feas.applications.programs.files.writers import UNKNOWN, Writer
from feas.doubt import Doubt, Verdict
from feas.errors import InputError
from feas.readers.records import finite_number

INFINITE = 1e20  # as in CPLEX and HiGHS, a bound of this size stands for none

_CONSTANTS = ("Constant", "ONE_VAR_CONSTANT")  # as Gurobi and OR-Tools, and Pyomo, call it
_INFINITIES = {
    sign + word: float(f"{sign}inf") for sign in ("", "+", "-") for word in ("inf", "infinity")
}


@dataclass(frozen=True)
class Square:
    """The term xᵀ Q x. `matrix` is the symmetric Q on its own `variables` alone, which ascend."""

    variables: np.ndarray
    matrix: Any

    def __neg__(self) -> "Square":
        return Square(self.variables, -self.matrix)


def square_of(first: Any, second: Any, values: Any) -> Square:
    """The sum of values[k] x[first[k]] x[second[k]], without the variables that cancel out."""
    width = int(max(np.max(first), np.max(second))) + 1
    first, second = np.asarray(first, np.int64), np.asarray(second, np.int64)
    places, which = np.unique(first * width + second, return_inverse=True)
    halves = np.bincount(which, np.asarray(values) / 2)
    mirrored = places % width * width + places // width
    places, which = np.unique(np.concatenate([places, mirrored]), return_inverse=True)
    sums = np.bincount(which, np.concatenate([halves, halves]))
    rows, columns = np.divmod(places[sums != 0], width)
    variables, starts = np.unique(rows, return_index=True)
    parts = sums[sums != 0], variables.searchsorted(columns), np.append(starts, len(rows))
    return Square(variables, scipy.sparse.csr_array(parts, (len(variables),) * 2))


@dataclass(frozen=True)
class LinearProgram:
    """row_lower <= matrix @ x <= row_upper, and lower <= x <= upper.

    `squares` holds the quadratic term of each row that has one, and under None the objective's.
    """

    matrix: Any
    row_lower: np.ndarray
    row_upper: np.ndarray
    row_names: list[str]
    lower: np.ndarray
    upper: np.ndarray
    variable_names: list[str]
    cost: np.ndarray
    constant: float
    maximize: bool
    squares: dict[int | None, Square]
    unread_objective: str | None  # why the objective cannot be used
    has_integers: bool
    writer: Writer
    states_sense: bool  # in a way that its writer would also state a maximization
    mentions_maximum: bool  # in a comment
    stand_in_objective: str | None  # the free row that is taken for an objective left out
    negative_uppers: list[int]  # variables with a negative upper bound, and no lower one
    bare_integers: list[int]  # integer variables with no bound
    irregularities: list[Doubt]  # what solvers read differently, and how it is read here
    objective_irregularities: list[Doubt]

    @property
    def has_objective(self) -> bool:
        return bool(self.cost.any() or None in self.squares or self.unread_objective)


def bound_value(text: str) -> float:
    if text.isascii() and text.replace(".", "", 1).isdigit():  # the usual case, and far quicker
        return float(text)
    return _INFINITIES.get(text.lower()) or finite_number(text)


def lacking(what: str) -> InputError:
    return InputError(f"feas has no {what}; remove them from the file")


class Draft:
    """A program as far as it has been read. Variables are numbered as they first appear."""

    def __init__(self, writer: Writer) -> None:
        self.writer = writer
        self.columns: dict[str, int] = {}
        self.row_names: list[str] = []
        self.row_bounds: list[tuple[float, float]] = []
        self.bounds: dict[str, dict[int, float]] = {"lower": {}, "upper": {}}
        self.cost: dict[int, float] = {}
        self.constant, self.maximize = 0.0, False
        self.squares: dict[int | None, list[tuple[int, int, float]]] = {}
        self.unread_objective: str | None = None
        self.has_integers = False
        self.states_sense = self.mentions_maximum = False
        self.stand_in_objective: str | None = None
        self.negative_uppers: list[int] = []
        self.bare_integers: list[int] = []
        self._irregularities: dict[tuple[str, Verdict | None], list[str]] = {}

    def column(self, name: str) -> int:
        return self.columns.setdefault(name, len(self.columns))

    def irregular(self, kind: str, line: int, message: str, only: Verdict | None = None) -> None:
        """Of each kind, only the first is spelt out. The kind "objective" bears on that alone."""
        self._irregularities.setdefault((kind, only), []).append(f"line {line}: {message}")

    def bounded_column(self, name: str, line: int) -> int:
        """Programs write bounds for unused variables too, but they misspell none."""
        if name not in self.columns and self.writer is UNKNOWN:
            message = f"{name} has a bound, but is in no row, so it is taken as a further variable"
            self.irregular("unused", line, message)
        return self.column(name)

    def bound(self, name: str, side: str, value: float, line: int) -> None:
        column, known = self.bounded_column(name, line), self.bounds[side]
        if known.get(column, value) != value:
            is_looser = (value > known[column]) == (side == "upper")
            message = f"the {side} bound of {name} is stated twice; the later, {value:g}, is used"
            self.irregular("twice", line, message, "feasible" if is_looser else "infeasible")
        known[column] = value

    def find_negative_uppers(self) -> None:
        lower, upper = self.bounds["lower"], self.bounds["upper"]
        self.negative_uppers = [at for at, value in upper.items() if value < 0 and at not in lower]

    def _fold_constant(self) -> None:
        """Some writers state the objective's constant as the cost of a variable fixed at 1."""
        for column in (self.columns[name] for name in _CONSTANTS if name in self.columns):
            if all(side.get(column) == 1 for side in self.bounds.values()):
                self.constant += self.cost.pop(column, 0.0)

    def _doubts(self, of_objective: bool) -> list[Doubt]:
        return [
            Doubt(f"{first} (and {len(more)} more like it)" if more else first, only)
            for (kind, only), (first, *more) in self._irregularities.items()
            if (kind == "objective") == of_objective
        ]

    def _vector(self, entries: dict[int, float], default: float) -> np.ndarray:
        values = np.full(len(self.columns), default)
        values[list(entries)] = list(entries.values())
        return values

    def finished(self, rows: Any, columns: Any, values: Any) -> LinearProgram:
        """The program with these entries in its matrix. Repeated ones are added up."""
        if not self.columns:
            raise InputError("it has no variables, so there is nothing to solve")
        names, shape = list(self.columns), (len(self.row_names), len(self.columns))
        places = np.asarray(rows, np.int32), np.asarray(columns, np.int32)
        matrix = scipy.sparse.csr_array((np.asarray(values, float), places), shape)
        matrix.eliminate_zeros()
        self._fold_constant()
        cost = self._vector(self.cost, 0.0)
        squares = {
            row: square_of(*zip(*terms, strict=True))
            for row, terms in self.squares.items()
            if terms
        }
        numbers = [
            matrix.data,
            cost,
            self.constant,
            *(each.matrix.data for each in squares.values()),
        ]
        if not all(np.isfinite(each).all() for each in numbers):
            raise InputError("a coefficient is infinite, or beyond double precision; scale it")
        own = self._vector(self.bounds["lower"], 0.0), self._vector(self.bounds["upper"], math.inf)
        row_lower, row_upper = np.reshape(self.row_bounds, (-1, 2)).T
        return LinearProgram(
            matrix,
            *_checked(row_lower, row_upper, self.row_names),
            self.row_names,
            *_checked(*own, names),
            names,
            cost=cost,
            constant=self.constant,
            maximize=self.maximize,
            squares={row: square for row, square in squares.items() if square.matrix.nnz},
            unread_objective=self.unread_objective,
            has_integers=self.has_integers,
            writer=self.writer,
            states_sense=self.states_sense,
            mentions_maximum=self.mentions_maximum,
            stand_in_objective=self.stand_in_objective,
            negative_uppers=self.negative_uppers,
            bare_integers=self.bare_integers,
            irregularities=self._doubts(of_objective=False),
            objective_irregularities=self._doubts(of_objective=True),
        )


def _checked(
    lower: np.ndarray, upper: np.ndarray, names: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    if (wrong := ~((lower < math.inf) & (upper > -math.inf))).any():
        raise InputError(f"the bounds of {names[wrong.argmax()]} ask it to be infinite; mend them")
    is_fixed = lower == upper
    return (
        np.where((lower <= -INFINITE) & ~is_fixed, -math.inf, lower),
        np.where((upper >= INFINITE) & ~is_fixed, math.inf, upper),
    )

"""A program as far as its MPS or LP file has been read."""

import math
from array import array
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from feas.applications.programs.files.ledger import Ledger
from feas.applications.programs.files.linear import INFINITE, LinearProgram, square_of
from feas.applications.programs.files.writers import UNKNOWN, Writer
from feas.doubt import Doubt, Verdict
from feas.errors import InputError
from feas.limits import MAX_DIMENSION
from feas.readers.text import require_room_so_far

if TYPE_CHECKING:
    from feas.applications.programs.files.bulk.names import NameList, NameTable

LOWER, UPPER = 0, 1

_CONSTANTS = ("Constant", "ONE_VAR_CONSTANT")  # as Gurobi and OR-Tools, and Pyomo, call it
_NO_COLUMNS = np.zeros(0, np.int64)

# The most bytes that each takes until the problem is built, as measured, with a margin.
_BYTES_PER_ENTRY, _BYTES_PER_NAME, _BYTES_PER_LETTER = 32, 80, 2
_BYTES_PER_SQUARE, _BYTES_PER_SQUARE_TERM = 8000, 300


def names_in(table: "dict[str, int] | list[str] | NameList") -> Sequence[str]:
    return list(table) if isinstance(table, dict | list) else table.packed()


def index_type(entries: int) -> type:
    """With wider starts of rows than it needs, SciPy would widen a matrix's columns too."""
    return np.int32 if entries <= MAX_DIMENSION else np.int64


class Draft:
    """Variables are numbered as they first appear. A bound that is not stated is NaN."""

    def __init__(self, writer: Writer, columns: "dict[str, int] | NameTable") -> None:
        self.writer, self.columns = writer, columns
        self.constant, self.maximize = 0.0, False
        self.squares: dict[int | None, Ledger] = {}  # two variables and a factor for each term
        self.square_terms = 0
        self.unread_objective: str | None = None
        self.has_integers = False
        self.states_sense = self.mentions_maximum = False
        self.stand_in_objective: str | None = None
        self.negative_uppers = self.bare_integers = _NO_COLUMNS
        self.variable_names: Sequence[str] = ()  # once the columns are closed
        self._constants: list[int] = []
        self._bounds: tuple[array[float], array[float]] = array("d"), array("d")
        self._with_negative_upper = Ledger("i")
        self._irregularities: dict[tuple[str, Verdict | None], tuple[str, int]] = {}

    def column(self, name: str) -> int:
        return self.columns.setdefault(name, len(self.columns))

    def require_room(self, entries: int, rows: Any, other_bytes: int = 0) -> None:
        """Refuse the file as soon as what was read of it cannot be made a problem."""
        letters = sum(getattr(names, "nbytes", 0) for names in (rows, self.columns))
        needed = _BYTES_PER_ENTRY * entries + _BYTES_PER_NAME * (len(rows) + len(self.columns))
        needed += _BYTES_PER_SQUARE * len(self.squares) + _BYTES_PER_SQUARE_TERM * self.square_terms
        require_room_so_far(needed + _BYTES_PER_LETTER * letters + other_bytes)

    def irregular(self, kind: str, line: int, message: str, only: Verdict | None = None) -> None:
        """Of each kind, only the first is spelt out. The kind "objective" bears on that alone."""
        first, more = self._irregularities.get((kind, only), (f"line {line}: {message}", -1))
        self._irregularities[kind, only] = first, more + 1

    def bounded_column(self, name: str, line: int) -> int:
        """Programs write bounds for unused variables too, but they misspell none."""
        if self.writer is UNKNOWN and name not in self.columns:
            message = f"{name} has a bound, but is in no row, so it is taken as a further variable"
            self.irregular("unused", line, message)
        return self.column(name)

    def close_columns(self) -> None:
        """No name is looked up after this, so the table can go before the matrix is made."""
        numbers = map(self.columns.get, _CONSTANTS)
        self._constants = [column for column in numbers if column is not None]
        self.variable_names, self.columns = names_in(self.columns), {}

    def stated_bounds(self) -> list[np.ndarray]:
        """The lower and the upper ones, which may be changed in place."""
        for side in self._bounds:
            if missing := len(self.variable_names or self.columns) - len(side):
                side.extend(array("d", [math.nan]) * missing)
        return [np.frombuffer(side) for side in self._bounds]

    def bound(
        self, columns: np.ndarray, sides: np.ndarray, values: np.ndarray, lines: np.ndarray
    ) -> None:
        """State bounds, in this order."""
        is_contested = np.zeros(len(columns), bool)
        for side, stated in enumerate(self.stated_bounds()):
            chosen = np.flatnonzero(sides == side)
            at, given = columns[chosen], values[chosen]
            before = stated[at]
            stated[at] = given
            if (differs := (stated[at] != given) | (before < given) | (before > given)).any():
                again = np.isin(at, at[differs])
                stated[at[again]], is_contested[chosen[again]] = before[again], True
            if side == UPPER:
                self._with_negative_upper.extend(at[given < 0])
        for k in np.flatnonzero(is_contested):
            self._bound_again(columns[k], sides[k], values[k], lines[k])

    def _bound_again(self, column: int, side: int, value: float, line: int) -> None:
        known, self._bounds[side][column] = self._bounds[side][column], value
        if known < value or known > value:
            only: Verdict = "feasible" if (value > known) == (side == UPPER) else "infeasible"
            is_first = ("twice", only) not in self._irregularities
            name = (self.variable_names or names_in(self.columns))[column] if is_first else ""
            bound = f"the {('lower', 'upper')[side]} bound of {name}"
            message = f"{bound} is stated twice; the later, {value:g}, is used"
            self.irregular("twice", line, message, only)

    def find_negative_uppers(self) -> None:
        (lower, upper), (columns,) = self.stated_bounds(), self._with_negative_upper.take()
        if len(columns := columns[(upper[columns] < 0) & np.isnan(lower[columns])]):
            self.negative_uppers = columns[np.sort(np.unique(columns, return_index=True)[1])]

    def _doubts(self, of_objective: bool) -> list[Doubt]:
        return [
            Doubt(f"{first} (and {more} more like it)" if more else first, only)
            for (kind, only), (first, more) in self._irregularities.items()
            if (kind == "objective") == of_objective
        ]

    def finished(
        self,
        matrix: Any,
        row_lower: np.ndarray,
        row_upper: np.ndarray,
        row_names: Sequence[str],
        cost: np.ndarray,
    ) -> LinearProgram:
        """The program with these rows, whose arrays it takes over."""
        if not self.variable_names:
            raise InputError("it has no variables, so there is nothing to solve")
        matrix.eliminate_zeros()
        lower, upper = self.stated_bounds()
        # Some writers state the objective's constant as the cost of a variable fixed at 1.
        for column in self._constants:
            if lower[column] == upper[column] == 1:
                self.constant, cost[column] = self.constant + float(cost[column]), 0.0
        squares = {row: square_of(*terms.take()) for row, terms in self.squares.items() if terms}
        numbers = [
            matrix.data,
            cost,
            self.constant,
            *(each.matrix.data for each in squares.values()),
        ]
        if not all(np.isfinite(each).all() for each in numbers):
            raise InputError("a coefficient is infinite, or beyond double precision; scale it")
        lower[np.isnan(lower)], upper[np.isnan(upper)] = 0.0, math.inf
        return LinearProgram(
            matrix,
            *_checked(row_lower, row_upper, row_names),
            row_names,
            *_checked(lower, upper, self.variable_names),
            self.variable_names,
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
    lower: np.ndarray, upper: np.ndarray, names: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    if (wrong := ~((lower < math.inf) & (upper > -math.inf))).any():
        name = names[int(wrong.argmax())]
        raise InputError(f"the bounds of {name} ask it to be infinite; mend them")
    is_range = lower != upper
    lower[(lower <= -INFINITE) & is_range] = -math.inf
    upper[(upper >= INFINITE) & is_range] = math.inf
    return lower, upper

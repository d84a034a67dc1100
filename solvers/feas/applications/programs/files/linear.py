"""What an MPS or LP file states."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from feas.applications.programs.files.writers import Writer
from feas.doubt import Doubt
from feas.errors import InputError
from feas.readers.records import finite_number

INFINITE = 1e20  # as in CPLEX and HiGHS, a bound of this size stands for none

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
    row_names: Sequence[str]
    lower: np.ndarray
    upper: np.ndarray
    variable_names: Sequence[str]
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
    negative_uppers: np.ndarray  # variables with a negative upper bound, and no lower one
    bare_integers: np.ndarray  # integer variables with no bound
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

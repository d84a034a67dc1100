"""The constraints of a linear or a convex quadratic program."""

import functools
import re
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import scipy.sparse
from pydantic import PlainValidator, ValidationError, ValidationInfo, model_validator

from feas.applications.programs.crossed import crossed_bounds, uncrossed
from feas.applications.programs.files.linear import LinearProgram, Square
from feas.applications.programs.files.lp import read_lp
from feas.applications.programs.files.mps import read_mps
from feas.applications.programs.formats import refuse_other_formats
from feas.applications.programs.objective import OBJECTIVE, Sense, in_words, linear_level
from feas.applications.programs.readings import IntegerDefault, NegativeUpper, Reading
from feas.constraints.base import Constraint
from feas.constraints.box import Box
from feas.constraints.linear import Linear
from feas.constraints.quadratic import Quadratic
from feas.doubt import Doubt
from feas.errors import InputError
from feas.model import Model
from feas.problem import Problem
from feas.readers.packed_names import names_at
from feas.readers.text import format_of
from feas.readers.text_blocks import TextBlocks
from feas.spec.fields import Number, files_of, one_of

# Over many quadratic rows, SciPy's overhead for each small matrix would be most of the time.
_MANY_ROWS, _MOST_DENSE_SIDE = 100, 16


def _read(path: Path) -> LinearProgram:
    refuse_other_formats(path, "mps")
    ending, text = format_of(path), TextBlocks(path)
    is_lp = ending == ".lp" or (ending != ".mps" and re.match(r"\s*(\\|min|max)", text.head, re.I))
    return (read_lp if is_lp else read_mps)(text)


def _program(given: Any, info: ValidationInfo) -> LinearProgram:
    return given if isinstance(given, LinearProgram) else files_of(info).read(given, _read)


def _quadratic(
    name: str,
    square: Square,
    columns: np.ndarray,
    values: np.ndarray,
    limit: float,
    is_one_of_many: bool = False,
) -> Constraint:
    """square + <values, x[columns]> <= limit, on the variables that it has."""
    used, matrix = np.union1d(square.variables, columns), square.matrix
    places = used.searchsorted(square.variables)
    if is_one_of_many and len(used) <= _MOST_DENSE_SIDE:
        matrix = np.zeros((len(used),) * 2)
        matrix[places[:, None], places] = square.matrix.toarray()
    elif len(used) > len(square.variables):
        entries = matrix.tocoo()
        parts = entries.data, (places[entries.row], places[entries.col])
        matrix = scipy.sparse.csr_array(parts, (len(used),) * 2)
    linear = np.zeros(len(used))
    linear[used.searchsorted(columns)] = values
    try:
        return Quadratic(name=name, matrix=matrix, linear=linear, constant=-limit, coordinates=used)
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ").partition(";")[0]
        raise InputError(
            f"{name} is quadratic, and not known to be convex: {cause}; "
            "give a cone in a CBF file, to the type 'conic'",
            ("file",),
        ) from None


def _quadratic_rows(program: LinearProgram) -> list[Constraint]:
    starts, columns, values = program.matrix.indptr, program.matrix.indices, program.matrix.data
    return [
        _quadratic(
            f"row {program.row_names[row]}",
            square if sign > 0 else -square,
            columns[starts[row] : starts[row + 1]],
            sign * values[starts[row] : starts[row + 1]],
            sign * limits[row],
            is_one_of_many=len(program.squares) > _MANY_ROWS,
        )
        for row, square in program.squares.items()
        if row is not None
        for sign, limits in ((1, program.row_upper), (-1, program.row_lower))
        if np.isfinite(limits[row])
    ]


def _linear_rows(program: LinearProgram) -> list[Constraint]:
    matrix, lower, upper = program.matrix, program.row_lower, program.row_upper
    names: Any = program.row_names
    if (quadratic := program.squares.keys() - {None}) or (lower > upper).any():
        rows = np.delete(np.arange(len(names)), np.fromiter(quadratic, int))
        rows, lower, upper = uncrossed(rows, lower[rows], upper[rows])
        matrix, names = matrix[rows], names_at(names, rows)
    if not names:
        return []
    return [Linear(name="program", matrix=matrix, lower=lower, upper=upper, row_names=names)]


def _crossed_bounds(program: LinearProgram) -> list[Linear]:
    return crossed_bounds(
        (program.variable_names, program.lower, program.upper),
        (program.row_names, program.row_lower, program.row_upper),
    )


def _level(program: LinearProgram, level: float) -> Constraint:
    if program.unread_objective:
        message = (
            f"feas cannot use the file's objective, as {program.unread_objective}; remove this"
        )
        raise InputError(message, ("objective_level",))
    if None not in program.squares:
        return linear_level(program.cost, program.constant, program.maximize, level)
    sign, limit = -1 if program.maximize else 1, level - program.constant
    square, columns = program.squares[None], np.flatnonzero(program.cost)
    values = sign * program.cost[columns]
    return _quadratic(OBJECTIVE, square if sign > 0 else -square, columns, values, sign * limit)


class MPS(Model):
    """The rows and variable bounds of an MPS or LP `file`. Integrality is ignored.

    With an `objective_level`, the file's objective must also be at least as good as that. The other
    keys settle what a file can leave in doubt: the `objective_sense` and `objective_constant` of
    the model that was written; the lower bound under a `negative_upper` bound alone, which is -inf
    (free) or 0 (crossed); and the `integer_default` for an integer with no bound.
    `relax_integers: true` accepts a fractional point, and false refuses integers. `as_read` accepts
    the reading of an irregular file.
    """

    type = "mps"

    file: Annotated[LinearProgram, PlainValidator(_program, json_schema_input_type=str)]
    objective_level: Number | None = None
    objective_sense: Annotated[Sense, one_of(Sense)] | None = None
    objective_constant: Number | None = None
    negative_upper: Annotated[NegativeUpper, one_of(NegativeUpper)] | None = None
    integer_default: Annotated[IntegerDefault, one_of(IntegerDefault)] | None = None
    relax_integers: bool | None = None
    as_read: bool = False

    @property
    def _reading(self) -> Reading:
        objective = self.objective_sense, self.objective_constant
        return Reading(self.file, *objective, self.negative_upper, self.integer_default)

    @functools.cached_property
    def _settled(self) -> LinearProgram:
        return self._reading.settled()

    @functools.cached_property
    def _constraints(self) -> list[Constraint]:
        program, level = self._settled, self.objective_level
        rows = [*_linear_rows(program), *_quadratic_rows(program), *_crossed_bounds(program)]
        return rows if level is None else [*rows, _level(program, level)]

    @model_validator(mode="after")
    def _can_be_stated(self) -> Self:
        if self.file.has_integers and self.relax_integers is False:
            raise InputError(
                "the file has integer variables, and feas has none; set this to true to let them "
                "take any value",
                ("relax_integers",),
            )
        _ = self._constraints
        return self

    def objective_in_words(self) -> str | None:
        program = self._settled
        if program.unread_objective:
            return f"not read, as {program.unread_objective}; it is ignored"
        terms = {"linear": int(np.count_nonzero(program.cost))}
        if None in program.squares:
            terms["quadratic"] = scipy.sparse.triu(program.squares[None].matrix).nnz
        return in_words(program.maximize, terms, program.constant, self.objective_level)

    def notes(self) -> list[str]:
        writer = self.file.writer.name
        notes = [f"the file was written by {writer}, and is read by its habits"] if writer else []
        if self.objective_level is not None:
            notes.append(f"objective: {self.objective_in_words()}")
        return notes

    @property
    def _relaxes_unasked(self) -> bool:
        return self.file.has_integers and not self.relax_integers

    def own_doubts(self) -> list[Doubt]:
        program, is_leveled = self.file, self.objective_level is not None
        irregular = program.irregularities + program.objective_irregularities * is_leveled
        doubts = [
            Doubt(f"in the file, {text}; mend it, or accept that with 'as_read: true'", only)
            for text, only, _ in ([] if self.as_read else irregular)
        ]
        doubts += self._reading.bound_doubts()
        if is_leveled:
            doubts += self._reading.objective_doubts()
        if self._relaxes_unasked:
            ignored = "integrality is" if is_leveled else "the objective and integrality are"
            fractional = "so a point may be fractional; accept that with 'relax_integers: true'"
            doubts.append(Doubt(f"{ignored} ignored, {fractional}", "feasible"))
        return doubts

    def cautions(self) -> list[str]:
        if self.objective_level is None and self.file.has_objective and not self._relaxes_unasked:
            ignored = "only the constraints are used; the objective and integrality are ignored"
            return [*super().cautions(), ignored]
        return super().cautions()

    def build(self, seed: int = 0, trial: int = 0) -> Problem:
        names: Any = self.file.variable_names
        lower, upper = self._settled.lower, self._settled.upper
        if (lower > upper).any():
            lower, upper = np.minimum(lower, upper), np.maximum(lower, upper)
        domain = Box(lower=lower, upper=upper)
        constraints = self._constraints or [domain]
        return Problem(
            constraints=constraints, domain=domain, start=self.start, variable_names=names
        )

"""The constraints of a nonlinear program."""

import functools
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, ValidationInfo, model_validator

from feas.applications.programs.crossed import crossed_bounds, uncrossed
from feas.applications.programs.files.nl.bodies import NO_ROOT
from feas.applications.programs.files.nl.program import NonlinearProgram, read_nl
from feas.applications.programs.formats import refuse_other_formats
from feas.applications.programs.objective import OBJECTIVE, Sense, asked_of, in_words, linear_level
from feas.constraints.base import Constraint
from feas.constraints.box import Box
from feas.constraints.formulas import Formulas
from feas.constraints.linear import Linear
from feas.doubt import Doubt
from feas.errors import InputError, suggestion
from feas.formulas.batch.graph import FormulaRows
from feas.model import Model
from feas.problem import Problem, listing
from feas.spec.fields import Number, Text, files_of, one_of, require_length


def _read(path: Path) -> NonlinearProgram:
    refuse_other_formats(path, "nl")
    return read_nl(path)


def _program(given: Any, info: ValidationInfo) -> NonlinearProgram:
    return given if isinstance(given, NonlinearProgram) else files_of(info).read(given, _read)


def _difference_below(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a - b, rounded down. Its error is found as in Knuth's two-sum."""
    with np.errstate(all="ignore"):
        difference = a - b
        part_of_b = a - difference
        error = (a - (difference + part_of_b)) + (part_of_b - b)
        return np.where(error >= 0, difference, np.nextafter(difference, -np.inf))


def _linear_rows(program: NonlinearProgram, rows: np.ndarray) -> Constraint:
    """A row's constant moves into its bounds. They are rounded outward, so no point is lost."""
    rows, lower, upper = uncrossed(rows, program.row_lower[rows], program.row_upper[rows])
    if (constants := program.bodies.constants[rows]).any():
        lower, upper = _difference_below(lower, constants), -_difference_below(-upper, -constants)
    matrix, names = program.bodies.matrix[rows], [program.names.rows[row] for row in rows.tolist()]
    return Linear(name="linear rows", matrix=matrix, lower=lower, upper=upper, row_names=names)


def _nonlinear_rows(program: NonlinearProgram, rows: np.ndarray) -> Constraint:
    rows, lower, upper = uncrossed(rows, program.row_lower[rows], program.row_upper[rows])
    formulas: Any = FormulaRows(program.bodies.graph, program.bodies.roots[rows], lower, upper)
    names = [program.names.rows[row] for row in rows.tolist()]
    return Formulas(name="nonlinear rows", formulas=formulas, row_names=names)


class NL(Model):
    """The constraints and bounds of a nonlinear program, from a `file` in AMPL's .nl format.

    Names come from the .row and .col files beside it, and `start` defaults to the file's own.
    With an `objective_level`, the file's objective must also be at least as good as that, in the
    file's sense or the `objective_sense`; `objective` names one of several. A file with integer
    variables is refused, unless `relax_integers` lets them take any value.
    """

    type = "nl"

    file: Annotated[NonlinearProgram, PlainValidator(_program, json_schema_input_type=str)]
    objective_level: Number | None = None
    objective_sense: Annotated[Sense, one_of(Sense)] | None = None
    objective: Text | None = None
    relax_integers: bool = False

    @model_validator(mode="after")
    def _can_be_stated(self) -> Self:
        header, names = self.file.header, self.file.names
        if header.integers and not self.relax_integers:
            raise InputError(
                f"the file has integer variables ({header.integers} on line 7, such as "
                f"{names.variables[header.an_integer]}), and feas has none; add "
                "'relax_integers: true' to let them take any value",
                ("file",),
            )
        for key in ("objective_level", "objective"):
            if getattr(self, key) is not None and not header.objectives:
                raise InputError("the file has no objective; remove this", (key,))
        if self.objective is not None and self.objective not in names.objectives:
            hint = suggestion(self.objective, names.objectives)
            raise InputError(f"there is no objective '{self.objective}'; {hint}", ("objective",))
        needed = np.array([self._objective_body])
        if self.objective_level is not None and (unsupported := self.file.unsupported_in(needed)):
            message = f"in the file, {unsupported}, which feas cannot evaluate; remove this"
            raise InputError(message, ("objective_level",))
        if isinstance(self.start, np.ndarray):
            require_length(self.start, header.variables, "start", "variables")
        return self

    @property
    def _chosen(self) -> int:
        return 0 if self.objective is None else self.file.names.objectives.index(self.objective)

    @property
    def _objective_body(self) -> int:
        return self.file.header.rows + self._chosen

    @property
    def _maximizes(self) -> bool:
        sense = self.objective_sense
        return sense == "maximize" if sense else self.file.maximize[self._chosen]

    def objective_in_words(self) -> str | None:
        if not self.file.header.objectives:
            return None
        (_, roots, matrix, constants, _), body = self.file.bodies, self._objective_body
        if roots[body] == NO_ROOT:
            terms = {"linear": int(matrix.indptr[body + 1] - matrix.indptr[body])}
            return in_words(self._maximizes, terms, constants[body], self.objective_level)
        name = f"{self.file.names.objectives[self._chosen]}, which is nonlinear"
        return asked_of(self._maximizes, name, self.objective_level)

    def notes(self) -> list[str]:
        names, notes = self.file.names, []
        if names.sources:
            warning = "; the header announces none, so check that they belong to this file"
            sources = " and ".join(names.sources)
            notes.append(f"names are from {sources}{warning * (not names.are_announced)}")
        if self.objective_level is not None:
            notes.append(f"objective: {self.objective_in_words()}")
        elif self.objective_in_words():
            notes.append(
                "the file's objective is ignored; 'objective_level' would put a limit on it"
            )
        return notes

    def own_doubts(self) -> list[Doubt]:
        names = self.file.names.objectives
        if self.objective_level is None or self.objective is not None or len(names) < 2:
            return []
        return [
            Doubt(
                f"of the file's {len(names)} objectives ({listing(names)}), the level is put on "
                f"the first; give 'objective: {names[0]}', or another"
            )
        ]

    def _level(self, level: float) -> Constraint:
        bodies, body = self.file.bodies, self._objective_body
        if bodies.roots[body] == NO_ROOT:
            cost = np.zeros(self.file.header.variables)  # SciPy would take 0.1 ms to cut out a row
            span = slice(*bodies.matrix.indptr[body : body + 2])
            cost[bodies.matrix.indices[span]] = bodies.matrix.data[span]
            return linear_level(cost, float(bodies.constants[body]), self._maximizes, level)
        lower, upper = np.array([[level], [np.inf]] if self._maximizes else [[-np.inf], [level]])
        row: Any = FormulaRows(bodies.graph, bodies.roots[[body]], lower, upper)
        name = self.file.names.objectives[self._chosen]
        return Formulas(name=OBJECTIVE, formulas=row, row_names=[name])

    @functools.cached_property
    def _constraints(self) -> list[Constraint]:
        program, rows = self.file, self.file.bounded_rows
        is_linear = program.bodies.roots[rows] == NO_ROOT
        kinds = (_nonlinear_rows, rows[~is_linear]), (_linear_rows, rows[is_linear])
        constraints = [stated(program, chosen) for stated, chosen in kinds if len(chosen)]
        constraints += crossed_bounds(
            (program.names.variables, program.lower, program.upper),
            (program.names.rows, program.row_lower, program.row_upper),
        )
        level = self.objective_level
        return constraints if level is None else [*constraints, self._level(level)]

    def build(self, seed: int = 0, trial: int = 0) -> Problem:
        program, start = self.file, self.start
        lower = np.minimum(program.lower, program.upper)
        upper = np.maximum(program.lower, program.upper)
        if start is None and program.start is not None:
            start = np.clip(program.start, lower, upper)
        domain = Box(lower=lower, upper=upper)
        return Problem(
            constraints=self._constraints or [domain],
            domain=domain,
            start=start,
            variable_names=program.names.variables,
        )

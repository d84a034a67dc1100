"""The constraints of a conic program."""

import collections
import functools
import math
import re
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import scipy.sparse
from pydantic import PlainValidator, ValidationInfo, model_validator

from feas.applications.programs.files.cbf import read_cbf
from feas.applications.programs.files.conic import Affine, Cone, ConicProgram, block_matrix
from feas.applications.programs.files.sdpa import read_sdpa
from feas.applications.programs.formats import refuse_other_formats
from feas.applications.programs.objective import Sense, in_words, linear_level
from feas.constraints.base import Constraint
from feas.constraints.box import Box
from feas.constraints.cones import ConeKind, Cones
from feas.constraints.linear import Linear
from feas.constraints.matrix.lmi import LMI
from feas.doubt import Doubt
from feas.errors import InputError
from feas.model import Model
from feas.problem import Problem
from feas.readers.numbers import PLAIN_FORMS
from feas.readers.text import format_of, note_open_end, read_text
from feas.spec.fields import Number, files_of, one_of

_FAMILIES: dict[str, ConeKind] = {
    "Q": "second_order",
    "QR": "rotated",
    "EXP": "exponential",
    "POW": "power",
}
_EXPONENTIAL_OF_DUAL = np.array([[1.0, 0, 0], [0, 0, -1], [0, -1, 1]])
_BYTES_PER_LINE = 330.0  # CBF files take 150 to 310 until the problem is built, and SDPA 320.


def _read(path: Path) -> ConicProgram:
    refuse_other_formats(path, "conic")
    ending, text = format_of(path), read_text(path, _BYTES_PER_LINE).translate(PLAIN_FORMS)
    note_open_end(text, path.name)
    return (read_cbf if ending == ".cbf" or re.search(r"^VER\b", text, re.M) else read_sdpa)(text)


def _program(given: Any, info: ValidationInfo) -> ConicProgram:
    return given if isinstance(given, ConicProgram) else files_of(info).read(given, _read)


def _bounds(cones: list[Cone], count: int) -> tuple[np.ndarray, np.ndarray]:
    lower, upper = np.full(count, -np.inf), np.full(count, np.inf)
    for kind, first, size, _ in cones:
        if kind in ("L+", "L="):
            lower[first : first + size] = 0.0
        if kind in ("L-", "L="):
            upper[first : first + size] = 0.0
    return lower, upper


def _linear_rows(program: ConicProgram) -> list[Constraint]:
    matrix, offset = program.rows
    lower, upper = _bounds(program.row_cones, len(offset))
    rows = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
    if not len(rows):
        return []
    names = [program.row_names[row] for row in rows]
    lower, upper = (lower - offset)[rows], (upper - offset)[rows]
    return [Linear(name="program", matrix=matrix[rows], lower=lower, upper=upper, row_names=names)]


def _members(cones: list[Cone], values: Affine) -> Affine:
    """The values that lie in these cones, one cone after another."""
    firsts, sizes = np.array([(cone.first, cone.size) for cone in cones]).T
    rows = np.repeat(firsts - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())
    return Affine(values.matrix[rows], values.offset[rows])


def _mapped(change: Any, values: Affine) -> Affine:
    return Affine(change @ values.matrix, change @ values.offset)


def _to_primal(cones: list[Cone]) -> Any:
    """The linear map that takes these dual cones onto their primal ones."""
    if cones[0].kind == "EXP*":
        return scipy.sparse.kron(scipy.sparse.eye_array(len(cones)), _EXPONENTIAL_OF_DUAL, "csr")
    scales = [
        [*(sum(exponents) / each for each in exponents), *[1.0] * (size - len(exponents))]
        for _, _, size, exponents in cones
    ]
    return scipy.sparse.diags_array(np.concatenate(scales))


def _batch(cones: list[Cone], values: Affine, names: list[str], place: str) -> Constraint:
    kind, members = cones[0].kind, _members(cones, values)
    if kind == "SVECPSD":
        return _vectorized_blocks(cones, members, f"SVECPSD cones on {place}")
    if kind.endswith("*"):
        members = _mapped(_to_primal(cones), members)
    bases = len(cones[0].exponents)
    return Cones(
        name=f"{kind} cones{f' with {bases} exponents' * (bases not in (0, 2))} on {place}",
        cone=_FAMILIES[kind.rstrip("*")],
        matrix=members.matrix,
        offset=members.offset,
        sizes=np.array([cone.size for cone in cones]),
        exponents=np.array([cone.exponents for cone in cones]) if bases else None,
        row_names=[f"{names[cone.first]} to {names[cone.first + cone.size - 1]}" for cone in cones],
    )


def _vectorized_blocks(cones: list[Cone], members: Affine, name: str) -> Constraint:
    """Each is a lower triangle, column by column, with √2 times the entries off the diagonal."""
    sides = np.array([math.isqrt(2 * cone.size) for cone in cones])
    i, j = np.hstack([np.triu_indices(side) for side in sides])
    block = np.repeat(np.arange(len(cones)), [cone.size for cone in cones])
    places = np.array([block, i, j, np.arange(len(i))])
    unpacking = block_matrix(sides, len(i), places, np.where(i == j, 1, math.sqrt(0.5)))
    matrix, offset = _mapped(unpacking, members)
    return LMI(name=name, matrix=matrix, constant=offset, blocks=sides.tolist())


def _curved(cones: list[Cone], values: Affine, names: list[str], place: str) -> list[Constraint]:
    kinds = collections.defaultdict(list)
    for cone in cones:
        if cone.kind not in ("F", "L+", "L-", "L="):
            kinds[cone.kind, len(cone.exponents)].append(cone)
    return [_batch(alike, values, names, place) for alike in kinds.values()]


def _semidefinite(program: ConicProgram) -> list[Constraint]:
    if not len(program.sides):
        return []
    (matrix, offset), sides = program.blocks, program.sides.tolist()
    names = program.block_names
    return [LMI(name="semidefinite", matrix=matrix, constant=offset, blocks=sides, row_names=names)]


class Conic(Model):
    """The constraints of a conic program, from a CBF or an SDPA (.dat-s) `file`.

    With an `objective_level`, the file's objective must also be at least as good as that, in the
    file's sense or the `objective_sense`. A file with integer variables is refused, unless
    `relax_integers` lets them take any value. `as_read` accepts the first of several problems.
    """

    type = "conic"

    file: Annotated[ConicProgram, PlainValidator(_program, json_schema_input_type=str)]
    objective_level: Number | None = None
    objective_sense: Annotated[Sense, one_of(Sense)] | None = None
    relax_integers: bool = False
    as_read: bool = False

    @model_validator(mode="after")
    def _continuous(self) -> Self:
        if self.file.integers and not self.relax_integers:
            raise InputError(
                f"the file has integer variables ({self.file.integers}, under INT), and feas has "
                "none; add 'relax_integers: true' to let them take any value",
                ("file",),
            )
        return self

    @property
    def _maximizes(self) -> bool:
        return self.objective_sense == "maximize" if self.objective_sense else self.file.maximize

    def objective_in_words(self) -> str | None:
        program = self.file
        terms = {"linear": int(np.count_nonzero(program.cost))}
        return in_words(self._maximizes, terms, program.constant, self.objective_level)

    def notes(self) -> list[str]:
        if self.objective_level is not None:
            return [f"objective: {self.objective_in_words()}"]
        if self.file.cost.any():
            return ["the file's objective is ignored; 'objective_level' would put a limit on it"]
        return []

    def own_doubts(self) -> list[Doubt]:
        texts, knows_sense = [], self.file.states_sense or self.objective_sense
        if self.file.has_sequels and not self.as_read:
            texts.append(
                "the file goes on to further problems after CHANGE; only the first is used; "
                "accept that with 'as_read: true'"
            )
        if self.objective_level is not None and not knows_sense:
            texts.append(
                "the file has no OBJSENSE, so the objective is taken to be minimized; give "
                "'objective_sense: minimize', or maximize"
            )
        return list(map(Doubt, texts))

    @functools.cached_property
    def _constraints(self) -> list[Constraint]:
        program, dim = self.file, len(self.file.cost)
        x = Affine(scipy.sparse.eye_array(dim, format="csr"), np.zeros(dim))
        constraints = [
            *_linear_rows(program),
            *_curved(program.row_cones, program.rows, program.row_names, "rows"),
            *_curved(program.variable_cones, x, program.variable_names, "variables"),
            *_semidefinite(program),
        ]
        if (level := self.objective_level) is not None:
            constraints.append(linear_level(program.cost, program.constant, self._maximizes, level))
        return constraints

    def build(self, seed: int = 0, trial: int = 0) -> Problem:
        names = self.file.variable_names
        lower, upper = _bounds(self.file.variable_cones, len(names))
        domain = Box(lower=lower, upper=upper)
        constraints = self._constraints or [domain]
        return Problem(
            constraints=constraints, domain=domain, start=self.start, variable_names=names
        )

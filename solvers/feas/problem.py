"""A feasibility problem, as the solvers see it."""

import functools
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, ModelWrapValidatorHandler, model_validator

from feas.constraints.base import AnyConstraint, Constraint, FunctionClass
from feas.constraints.box import Box
from feas.constraints.complex_data import real_fields
from feas.constraints.domains import AnyDomain, WholeSpace
from feas.constraints.layout import all_in_shape, doubt_squares, matrix_sets, symmetric_start
from feas.constraints.linear import Hyperplane
from feas.constraints.naming import NAMELESS, PENDING, InScope, fields_in_scope, scope_of
from feas.cuts.pool import Space
from feas.doubt import Doubt
from feas.errors import InputError
from feas.formulas.names import Scope
from feas.limits import require_memory, without_collections
from feas.model import Model
from feas.operators.base import EXACT_MISMATCH
from feas.operators.complex_maps import from_pairs, is_complex
from feas.presentation import Findings, Presentation
from feas.readers.names import normal_name
from feas.spec.entries import Entries, Shape, as_given, flatten, given_shapes, in_words
from feas.spec.fields import ONE, Count, Dimension, NonNegative, Text, one_of, spread
from feas.spec.name_lists import NameList, held_names, unpacked_on_use
from feas.spec.registry import Spec

START, INSTANCE = range(2)
DOMAIN_LABEL = "the domain"

_SINGLE_PRECISION_MISMATCH = 1e-4  # a true transpose in float32 may miss the dot test by this much


def generator_for(seed: int, trial: int, purpose: int) -> np.random.Generator:
    return np.random.default_rng([purpose, trial, seed])


def _as_formula(given: Any) -> Any:
    """YAML reads [a, 2] as a list, and a formula means the same by it."""
    if isinstance(given, np.ndarray | np.generic):
        given = given.tolist()
    if isinstance(given, list | tuple):
        return f"[{', '.join(str(_as_formula(each)) for each in given)}]"
    return given


Unknowns = Literal["real", "complex"]
Definition = Annotated[
    Text, BeforeValidator(_as_formula, json_schema_input_type=str | float | list[Any])
]
Described = TypeVar("Described", bound=Spec)


@unpacked_on_use("variable_names")
class Problem(Model):
    """A point of the `domain` that satisfies all the `constraints`.

    `start` defaults to the point of the domain nearest 0. A known solution may be given as
    `truth`, and the norm of the noise in the data as `noise`. Messages use any `variable_names`.
    Formulas may use them too, and the `definitions`, each of which names a formula or a number.
    In tomography, x is an image of `image_shape`, with `projection_length` rows for each angle.
    A `start` or `truth` that is given as a matrix gives x its shape, for the sets of matrices.
    The `unknowns` are complex if any data are, unless they are said to be `real`.
    """

    type = "constraints"
    takes_complex_start = True
    is_paired: ClassVar[bool] = False

    constraints: Annotated[list[AnyConstraint], Field(min_length=1)]
    domain: AnyDomain = Field(default_factory=WholeSpace)
    dim: Dimension | None = None
    unknowns: Annotated[Unknowns, one_of(Unknowns)] | None = None
    truth: Entries | None = None
    noise: NonNegative | None = None
    variable_names: NameList | None = None
    image_shape: tuple[Count, Count] | None = None
    projection_length: Count | None = None
    definitions: dict[str, Definition] | None = None

    @functools.cached_property
    def dimension(self) -> int:
        """`dim`, given or inferred."""
        implied: dict[tuple[str | int, ...], int] = {("dim",): self.dim} if self.dim else {}
        implied |= {("domain", field): size for field, size in self.domain.lengths().items()}
        for place, constraint in enumerate(self.constraints):
            for field, size in constraint.lengths().items():
                implied["constraints", place, *field.split(".")] = size
        for field in ("start", "truth"):
            if np.ndim(getattr(self, field)):
                implied[field,] = len(getattr(self, field))
        if self.image_shape:
            implied["image_shape",] = self.image_shape[0] * self.image_shape[1]
        if names := held_names(self, "variable_names"):
            implied["variable_names",] = len(names) * (1 + self.is_paired)
        least = [constraint.least_dimension() for constraint in self.constraints]
        source, dim = next(iter(implied.items()), ((), max(least)))
        if not dim:
            raise InputError("the dimension cannot be inferred; add 'dim'")
        named = ".".join(map(str, source))
        for where, size in implied.items():
            if size != dim:
                message = f"this has dimension {size}, but {named} has {dim}; make them agree"
                raise InputError(message, where)
        if max(least) > dim:
            message = f"this needs {max(least)} coordinates, but {named} has {dim}; make them agree"
            raise InputError(message, ("constraints", least.index(max(least))))
        require_memory(100.0 * dim, f"dimension {dim}")
        return dim

    @model_validator(mode="wrap")
    @classmethod
    def _formulas_wait_for_names(
        cls, given: Any, validate: ModelWrapValidatorHandler[Self]
    ) -> Self:
        keys = map(normal_name, given) if isinstance(given, Mapping) else ()
        has_names = not {"variable_names", "definitions"}.isdisjoint(keys)
        with without_collections(), InScope(PENDING if has_names else NAMELESS):
            return validate(given)

    @functools.cached_property
    def scope(self) -> Scope:
        """The names that its formulas use. To find it is to read those that were waiting."""
        with without_collections():
            first = scope_of(self, held_names(self, "variable_names"), self.definitions)
            changes, scope = fields_in_scope(self, first)
        if scope.names.definitions != self.definitions:  # its constraints brought them along
            changes["definitions"] = scope.names.definitions
        vars(self).update(changes)
        self.model_fields_set.update(changes)
        return scope

    def with_names(self, solver: Described) -> Described:
        """The solver, with any formulas in it read by the names of this problem."""
        changes, _ = fields_in_scope(solver, self.scope)
        return solver.replace(**changes) if changes else solver

    def own_doubts(self) -> list[Doubt]:
        return self.scope.names.doubts

    @model_validator(mode="after")
    def _has_one_dimension(self) -> Self:
        if "dimension" not in vars(self):  # pydantic calls this again for a finished problem
            flatten(self, "truth")
            _ = self.scope, self.dimension
            self._keep_shape()
        _ = self._real_form
        return self

    @functools.cached_property
    def matrix_shape(self) -> Shape | None:
        """The shape of x, if the problem gives it one."""
        shapes = ({"image_shape": self.image_shape} if self.image_shape else {}) | given_shapes(
            self
        )
        if not shapes:
            of_data = {each.data_shape() for each in matrix_sets(self.constraints)} - {None}
            return of_data.pop() if len(of_data) == 1 else None
        (source, shape), *others = shapes.items()
        for field, other in others:
            if other != shape:
                message = f"this is {in_words(other)}, but {source} is {in_words(shape)}"
                raise InputError(f"{message}; make them agree", (field,))
        return shape

    def _keep_shape(self) -> None:
        sets = list(matrix_sets(self.constraints))
        if not (shape := self.matrix_shape):
            doubt_squares(sets)
        else:
            vars(self)["constraints"] = all_in_shape(self.constraints, shape)
        start: Any = as_given(self).get("start", self.start)
        if np.ndim(start) and not is_complex(start):
            vars(self)["start"] = symmetric_start(start, self.constraints).ravel()

    @functools.cached_property
    def _real_form(self) -> "Problem | None":
        """What solvers and the verifier see, if anything here is complex."""
        has_data = is_complex(self.start) or is_complex(self.truth)
        has_data = has_data or any(
            each.has_complex_data() for each in [self.domain, *self.constraints]
        )
        if not has_data and self.unknowns != "complex":
            return None
        is_paired = self.unknowns != "real"
        given = {name: getattr(self, name) for name in self.model_fields_set - {"unknowns"}}
        given |= {} if is_paired else as_given(self)
        fields = real_fields(dict(self), self.dimension, is_paired)
        return (_PairedProblem if is_paired else Problem)(**given | fields)

    def build(self, seed: int = 0, trial: int = 0) -> "Problem":
        return self._real_form or self

    def present(self, problem: "Problem", point: np.ndarray) -> Presentation | None:
        if not problem.is_paired:
            return None
        return Presentation({"point": from_pairs(point)}, findings=Findings(is_complex=True))

    @functools.cached_property
    def space(self) -> Space:
        return Space(self.dimension, *self.domain.enclosure(self.dimension), self.matrix_shape)

    @functools.cached_property
    def on_a_box(self) -> "Problem":
        """The same problem, with any other domain as its last constraint, inside a bounding box."""
        domain, name = self.domain, DOMAIN_LABEL
        if domain.box_bounds():
            return self
        last: Constraint = domain.replace(name=name)
        if (total := domain.simplex_total()) is not None:
            last = Hyperplane(name=name, normal=ONE, offset=total)
        lower, upper = domain.enclosure(self.dimension)
        box = Box(lower=lower, upper=upper)
        return self.replace(constraints=[*self.constraints, last], domain=box, dim=self.dimension)

    def label(self, place: int, row: int | None = None) -> str:
        """How messages name a constraint, or one of its rows."""
        constraint = self.constraints[place]
        name = constraint.name or f"constraints.{place} ({constraint.type})"
        part = None if row is None else constraint.row_name(row)
        return f"{name}, {part}" if part else name

    def strict_part(self) -> "Problem | None":
        """The constraints that a feasible point must meet with no tolerance, if there are any."""
        return None

    def variable_name(self, column: int) -> str:
        """As formulas name it, unless the problem has names of its own."""
        names = held_names(self, "variable_names")
        return names[column] if names else f"x{column + 1}"

    @functools.cached_property
    def classes(self) -> list[FunctionClass]:
        """What is known of each constraint, on the domain's box."""
        return [each.class_on(self.space) for each in self.constraints]

    def without_valid_cuts(self) -> list[int]:
        """The constraints on which no proof of infeasibility may rest."""
        return [
            place
            for place, each in enumerate(self.constraints)
            if self.classes[place] > FunctionClass.ZERO_CONVEX
            or not each.transpose_mismatch() <= EXACT_MISMATCH
        ]

    def inner_doubts(self, field: str) -> list[Doubt]:
        if field != "constraints":
            return super().inner_doubts(field)
        return [
            each.about(self.label(place))
            for place, constraint in enumerate(self.build().constraints)
            for each in constraint.doubts()
        ]

    def doubts_with(self, problem: "Problem") -> list[Doubt]:
        return self.doubts()  # what it builds only restates it

    def convergence_cautions(self, needs_convexity: bool = True) -> list[str]:
        if self._real_form:
            return self._real_form.convergence_cautions(needs_convexity)
        notes, doubtful = [], []
        for place in self.without_valid_cuts():
            constraint, label = self.constraints[place], self.label(place)
            if needs_convexity and self.classes[place] == FunctionClass.UNKNOWN:
                doubtful.append(label)
            if not (mismatch := constraint.transpose_mismatch()) <= _SINGLE_PRECISION_MISMATCH:
                notes.append(
                    f"the operator of {label} fails the dot test: <Ax, y> and <x, Aᵀy> differ by "
                    f"{mismatch:.2g} of their size, so the run may fail to converge and never "
                    "claims 'infeasible'; make rmatvec the transpose (adjoint) of matvec"
                )
        if doubtful:
            notes.append(
                f"convexity is neither derived nor declared for {listing(doubtful)}, so the run "
                "may fail to converge, and no proof rests on its cuts; set 'convexity' if you "
                "know it, or use 'auto'"
            )
        return notes

    def raw_start(self, seed: int, trial: int) -> np.ndarray:
        """The start, before it is projected onto the domain."""
        if isinstance(self.start, str):
            return self.domain.sample(self.dimension, generator_for(seed, trial, START))
        return spread(0.0 if self.start is None else self.start, self.dimension)


class _PairedProblem(Problem):
    """x holds the real and the imaginary part of each complex unknown in turn."""

    is_paired = True

    def variable_name(self, column: int) -> str:
        return f"{('Re', 'Im')[column % 2]} {super().variable_name(column // 2)}"


def listing(names: Sequence[str], most: int = 5) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return "; ".join(names[:most]) + more

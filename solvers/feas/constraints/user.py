"""Functions that the user states: formulas and Python callables."""

import contextlib
import functools
import math
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from feas.constraints.base import Constraint, FunctionClass
from feas.constraints.holder import with_holder_cut
from feas.constraints.naming import WithFormulas
from feas.cuts.cut import Cut, wants_cut, write_subgradient
from feas.cuts.pool import Packed, Space
from feas.doubt import doubt
from feas.errors import InputError
from feas.formulas import Node, pack_formula
from feas.formulas.atoms import with_atoms
from feas.formulas.convex_forms import convex_form
from feas.formulas.curvature import Curvature
from feas.formulas.graph import WHOLE
from feas.formulas.loosening import loosened_formula
from feas.formulas.natural_domain import Program
from feas.formulas.passes import Rewrite
from feas.formulas.printing import grouped
from feas.native import Callback, as_array
from feas.spec.fields import PythonCallable, Text, Vector, one_of

Convexity = Literal["convex", "quasiconvex", "zero_convex", "nonconvex"]


class Memo(dict[Any, Any]):
    """Facts that can be derived again, and that a pickle or a deep copy therefore leaves out."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, ()


def _doubt_a_column(given: Any) -> Any:
    """A file's column is its usual way to hold a vector, but NumPy would broadcast an array's."""
    with contextlib.suppress(ValueError):  # rows that differ in length are refused afterwards
        if len(shape := np.shape(given)) > 1 and shape[-1] == 1 < math.prod(shape):
            doubt("a column in 'parameters' is read as a plain vector; give it as one flat list")
    return given


Parameter = Annotated[Vector, BeforeValidator(_doubt_a_column)]


_is_exploring = ContextVar("is_exploring", default=False)


@contextlib.contextmanager
def exploring() -> Iterator[None]:
    """Within this, a callable that raises as `math.log(-1)` does is undefined at that point.

    It is for points far from the start, which the callable's author had no reason to expect.
    """
    token = _is_exploring.set(True)
    try:
        yield
    finally:
        _is_exploring.reset(token)


def pack_callable(function: Any, subgradient: Any, dim: int) -> Packed:
    """A kernel that calls `function(x)`, and `subgradient(x)` where a cut is wanted."""

    def value_and_cut(x: np.ndarray, cut: Cut) -> float:
        value = float(function(x))
        value = math.nan if value == -math.inf else value
        if wants_cut.py_func(cut, value):  # type: ignore[attr-defined]
            normal = np.ravel(subgradient(x))
            if len(normal) != dim:
                raise InputError(f"the subgradient has {len(normal)} entries; return {dim}")
            write_subgradient(cut, normal)
        return value

    def evaluate(data: int, row: int, address: int, cut_address: int) -> float:
        try:
            return value_and_cut(as_array(address, dim).copy(), Cut.from_address(cut_address))
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, InputError) or not _is_exploring.get():
                raise
            return math.nan

    return Packed(Callback(evaluate), None, scratch=dim, work=math.inf)


class _Stated(Constraint):
    exact = False

    convexity: Annotated[Convexity, one_of(Convexity)] | None = None

    def classify(self) -> FunctionClass:
        return FunctionClass[self.convexity.upper()] if self.convexity else FunctionClass.UNKNOWN

    def _with_valid_cut(self, packed: Packed) -> Packed:
        """A gradient of a quasiconvex function gives a direction, and `holder` gives the depth."""
        if self.convexity == "quasiconvex" and self.holder:
            return with_holder_cut(packed, self.holder.constant, self.holder.degree)
        return packed


class Function(_Stated):
    """Python callables: `value(x) <= 0`, with `subgradient(x)`. Declare their `convexity`.

    For a quasiconvex function, give the gradient and `holder`. For a zero-convex one, give a
    0-subgradient.
    """

    type = "function"

    value: PythonCallable
    subgradient: PythonCallable

    @model_validator(mode="after")
    def _has_depth(self) -> Self:
        if self.convexity == "quasiconvex" and not self.holder:
            raise InputError("a quasiconvex function needs 'holder'; or declare it zero_convex")
        return self

    def pack_own(self, space: Space) -> Packed:
        return self._with_valid_cut(pack_callable(self.value, self.subgradient, space.dim))

    def loosened(self, amount: float) -> Self | None:
        if self.convexity != "convex":  # the stated cut of another class holds at level 0 only
            return None
        return self.replace_if_valid(value=lambda x: self.value(x) - amount)

    def has_accurate_cuts(self, near: float, far: float) -> bool:
        return True  # the callable is the only statement of its set, as a caveat says


class Cutter(Constraint):
    """The fixed points of a Python callable T that is a cutter, such as a proximal operator.

    The value is ‖T(x) - x‖ (Kolobov, Reich and Zalas 2019, Definition 2.1). Say `projection=True`
    if T is the metric projection.
    """

    type = "cutter"
    function_class = FunctionClass.ZERO_CONVEX

    operator: PythonCallable
    projection: bool = False

    def own_exactness(self) -> bool:
        return self.projection

    def pack_own(self, space: Space) -> Packed:
        def offset(x: np.ndarray) -> np.ndarray:
            return x - self.operator(x.copy())

        def direction(x: np.ndarray) -> np.ndarray:
            away = offset(x)
            return away / np.linalg.norm(away)

        return pack_callable(lambda x: np.linalg.norm(offset(x)), direction, space.dim)

    def has_accurate_cuts(self, near: float, far: float) -> bool:
        return True  # the callable is the only statement of its set, as a caveat says

    def loosened(self, amount: float) -> Self | None:
        """The points within the amount of the set, if the operator is its projection."""
        if not self.projection:
            return None

        def project(x: np.ndarray) -> np.ndarray:
            step = self.operator(x.copy()) - x
            distance = np.linalg.norm(step)
            return x if distance <= amount else x + (1 - amount / distance) * step

        return self.replace(operator=project)


class Expression(WithFormulas, _Stated):
    """An inequality in x1, x2, ... or the vector x, such as "x1^2 + exp(x2) <= 3".

    It may use the problem's `variable_names` and `definitions`. The cut is the gradient, by
    automatic differentiation, unless `subgradient` states a 0-subgradient. Convexity is derived
    where the usual composition rules show it.
    """

    type = "expression"

    formula: Text
    parameters: dict[str, Parameter] = {}
    subgradient: Text | list[Text] | None = None

    def index_name(self) -> str | None:
        return None

    def index_range(self) -> tuple[float, float]:
        return 0.0, 0.0

    def own_names(self) -> tuple[dict[str, np.ndarray], str | None]:
        return self.parameters, self.index_name()

    def texts(self) -> list[str]:
        stated = self.subgradient or []
        return [self.formula, *([stated] if isinstance(stated, str) else stated)]

    def read(self) -> object:
        return self.parsed

    @functools.cached_property
    def written(self) -> Node:
        """g as it was written, which is what the verifier judges."""
        return self.parser().inequality(self.formula, ("formula",))

    @functools.cached_property
    def with_atoms(self) -> Rewrite:
        return with_atoms(self.written)

    @functools.cached_property
    def parsed(self) -> tuple[Node, Node | None]:
        """g with its atoms, and the stated 0-subgradient."""
        value = self.with_atoms.root
        if self.subgradient is None:
            return value, None
        return value, self.parser().subgradient(self.subgradient, value, ("subgradient",))

    def as_formula(self) -> Node | None:
        return None if self.index_name() else self.with_atoms.root

    def as_understood(self, dim: int) -> dict[str, Any]:
        return super().as_understood(dim) | {"formula": self.grouped_formula()}

    def grouped_formula(self) -> str:
        """The formula as it was understood, with brackets that make its grouping plain."""
        return grouped(self.formula)

    @model_validator(mode="after")
    def _has_valid_cut(self) -> Self:
        stated = self.subgradient is not None
        if self.convexity == "zero_convex" and not stated:
            message = "a gradient is no cut for a zero-convex function; state its 'subgradient'"
            raise InputError(message, ("convexity",))
        if self.convexity == "quasiconvex" and not (stated or self.holder):
            message = "a quasiconvex formula needs 'holder' constants or a stated 'subgradient'"
            raise InputError(message, ("convexity",))
        return self

    @functools.cached_property
    def _readings(self) -> Memo:
        """For each box, the curvature on it and the convex form."""
        return Memo()

    @functools.cached_property
    def _programs(self) -> Memo:
        return Memo()

    def _reading(self, space: Space | None) -> tuple[Curvature, Rewrite | None]:
        key = space and space.fingerprint
        if key not in self._readings:
            curvature, (value, stated) = Curvature(space, self.index_range()), self.parsed
            may_derive = stated is None and self.convexity in (None, "convex")
            self._readings[key] = curvature, convex_form(value, curvature) if may_derive else None
        return self._readings[key]

    def convex_form(self, space: Space | None) -> Rewrite | None:
        """A rewrite that equals g on the box and is convex by the composition rules, if any is."""
        return self._reading(space)[1]

    def program(self, space: Space) -> Program | None:
        """None where the user states the cut, or its depth."""
        return None if self.subgradient is not None or self.holder else self.own_program(space)

    def own_program(self, space: Space) -> Program:
        """The kernel that the formula has by itself."""
        curvature, form = self._reading(space)
        if curvature not in self._programs:
            is_declared = form is None and self.convexity not in (None, "nonconvex")
            root = (form or self.with_atoms).root
            self._programs[curvature] = Program(root, space.dim, curvature, is_declared)
        return self._programs[curvature]

    def classify(self) -> FunctionClass:
        return FunctionClass.CONVEX if self.convex_form(None) else super().classify()

    def own_class_on(self, space: Space) -> FunctionClass:
        return FunctionClass.CONVEX if self.convex_form(space) else super().classify()

    def own_lengths(self) -> dict[str, int]:
        if self.is_waiting:
            return {}
        value, stated = self.parsed
        sizes = {"formula": value.dimension}
        if stated:
            sizes["subgradient"] = stated.dimension if stated.size == WHOLE else stated.size
        return {field: size for field, size in sizes.items() if size}

    def own_least_dimension(self) -> int:
        if self.is_waiting:
            return 0
        value, stated = self.parsed
        return max(value.highest_variable, stated.highest_variable if stated else 0)

    def pack_own(self, space: Space) -> Packed:
        if program := self.program(space):
            return program.packed
        packed = pack_formula(*self.parsed, space.dim)
        return packed if self.subgradient else self._with_valid_cut(packed)

    def loosened(self, amount: float) -> Constraint | None:
        formula = loosened_formula(self.formula, amount) if self.subgradient is None else None
        return None if formula is None else self.replace_if_valid(formula=formula)


class Sublevel(Expression):
    """The set on which an objective's formula, which has no comparison, is at most `level`."""

    level: float

    @functools.cached_property
    def written(self) -> Node:
        return self.parser().excess_over(self.formula, self.level, ("formula",))

    def loosened(self, amount: float) -> Constraint | None:
        return self.replace_if_valid(level=self.level + amount)

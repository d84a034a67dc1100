"""A problem in words and numbers, as it was understood. Numbers are shown with every digit."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import scipy.sparse

from feas.constraints.base import Constraint, FunctionClass
from feas.cuts.pool import Space
from feas.formulas.batch.printing import printed_row
from feas.formulas.printing import grouped
from feas.methods.shared.base import Solver
from feas.model import Model
from feas.operators.external import is_matrix_free
from feas.problem import Problem
from feas.spec.entries import as_given, in_words
from feas.spec.registry import Spec

# So that a large problem still fits a screen or two:
_CORNER_ROWS, _CORNER_COLUMNS = 5, 6
_MOST_ENTRIES, _FIRST_ENTRIES = 12, 6  # of a vector that is shown whole, and of a longer one
_MOST_BOUNDS = 20
_MOST_BUILT_FORMULAS = 10
_MOST_BUILT_CONSTRAINTS = 40  # those that the user wrote are all shown
_LONGEST_TEXT = 2000

_CLASSES = {each: each.name.lower().replace("_", "-") for each in FunctionClass}
_CLASSES[FunctionClass.UNKNOWN] = "not known to be convex"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _indented(lines: Iterable[str]) -> Iterator[str]:
    return (f"  {line}" for line in lines)


def _scalar(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, complex | np.complexfloating):
        return str(value).strip("()")
    if isinstance(value, float | np.floating):
        return str(value + 0).removesuffix(".0")  # adding 0 turns -0 into 0
    text = "a Python function" if callable(value) else str(value)
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]} ..."


def _vector(values: Any) -> str:
    if len(values) <= _MOST_ENTRIES:
        return f"[{', '.join(map(_entry, values))}]"
    first = ", ".join(map(_entry, values[:_FIRST_ENTRIES]))
    return f"[{first}, ..., {_entry(values[-1])}] ({len(values):,} entries)"


def _entry(value: Any) -> str:
    return _vector(value) if np.ndim(value) else _scalar(value)


def _corner(matrix: Any) -> Iterator[str]:
    corner = matrix[:_CORNER_ROWS, :_CORNER_COLUMNS]
    corner = corner.toarray() if scipy.sparse.issparse(corner) else corner
    more = ["..."] if matrix.shape[1] > _CORNER_COLUMNS else []
    cells = [[*map(_scalar, row), *more] for row in corner]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "  ".join(map(str.rjust, row, widths))
    if matrix.shape[0] > _CORNER_ROWS:
        yield "..."


def _array(key: str, array: Any) -> Iterator[str]:
    size = " x ".join(f"{side:,}" for side in array.shape)
    if is_matrix_free(array):
        yield f"{key}: {size}, an operator known by its products"
    elif array.ndim < 2:
        yield f"{key}: {_entry(array[()])}"
    else:
        sparse = f", sparse with {_counted(array.nnz, 'nonzero')}" if hasattr(array, "nnz") else ""
        yield f"{key}: {size}{sparse}"
        yield from _indented(_corner(array[(0,) * (array.ndim - 2)] if array.ndim > 2 else array))


def _is_infinite(value: Any) -> bool:
    return isinstance(value, float | np.ndarray) and not np.ndim(value) and bool(np.isinf(value))


def _in_effect(spec: Spec, dim: int) -> dict[str, Any]:
    """Without what asks for nothing: an infinite bound, or a switch that is off by default."""
    return {
        key: value
        for key, value in spec.as_understood(dim).items()
        if not _is_infinite(value) and (value is not False or key in spec.model_fields_set)
    }


def _parameter(key: str, value: Any, space: Space) -> Iterator[str]:
    """`space` is that of any constraint which the value holds."""
    if isinstance(value, Constraint):
        yield from _constraint(f"{key} ({value.type})", value, space)
    elif isinstance(value, Spec):
        yield f"{key}: {getattr(value, 'type', '')}".rstrip()
        yield from _indented(_parameters(_in_effect(value, space.dim), space))
    elif isinstance(value, Mapping):
        yield f"{key}:"
        yield from _indented(_parameters(value, space))
    elif hasattr(value, "shape"):
        yield from _array(key, value)
    elif not isinstance(value, list | tuple):
        yield f"{key}: {_scalar(value)}"
    elif isinstance(value[0], Spec) or getattr(value[0], "ndim", 0) > 1:
        for place, each in enumerate(value[:_MOST_ENTRIES]):
            yield from _parameter(f"{key}.{place}", each, space)
        if len(value) > _MOST_ENTRIES:
            yield f"{key}: {len(value) - _MOST_ENTRIES:,} more"
    else:
        yield f"{key}: {_vector(value)}"


def _parameters(parameters: Mapping[str, Any], space: Space) -> Iterator[str]:
    for key, value in parameters.items():
        if value is not None and not (isinstance(value, list | dict) and not value):
            yield from _parameter(key, value, space)


def _constraint(label: str, constraint: Constraint, space: Space) -> Iterator[str]:
    inner, rows = constraint.inner_space(space), constraint.row_count()
    argument = "variable" if constraint.map is None else "mapped value"
    size = f"{_counted(rows, 'row')} on " if rows > 1 else "on "
    yield f"{label}: {_CLASSES[constraint.class_on(space)]}, {size}{_counted(inner.dim, argument)}"
    yield from _indented(_parameters(_in_effect(constraint, inner.dim) | {"name": None}, inner))


def _built_formulas(constraint: Constraint, problem: Problem) -> Iterator[str]:
    """The first rows of a batch that a model has made, and whose text the user may not have."""
    if rows := constraint.as_batch():
        for row in range(min(len(rows), _MOST_BUILT_FORMULAS)):
            formula = printed_row(rows, row, problem.variable_name)
            yield f"{constraint.row_name(row) or 'row 0'}: {formula}"
        if len(rows) > _MOST_BUILT_FORMULAS:
            yield f"and {_counted(len(rows) - _MOST_BUILT_FORMULAS, 'more row')}"


def _bounded(names: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f"{names} = {_scalar(lower)}"
    if np.isfinite(lower) and np.isfinite(upper):
        return f"{names} in [{_scalar(lower)}, {_scalar(upper)}]"
    if np.isfinite(lower):
        return f"{names} >= {_scalar(lower)}"
    return f"{names} <= {_scalar(upper)}" if np.isfinite(upper) else f"{names} free"


def _bounds(problem: Problem) -> Iterator[str]:
    """A line for each run of variables that have the same bounds."""
    lower, upper = problem.domain.enclosure(problem.dimension)
    changes = np.flatnonzero((lower[1:] != lower[:-1]) | (upper[1:] != upper[:-1])) + 1
    edges = [0, *changes[:_MOST_BOUNDS].tolist(), problem.dimension][: _MOST_BOUNDS + 1]
    for first, end in itertools.pairwise(edges):
        places = range(first, end) if end - first <= 3 else (first, None, end - 1)
        names = ", ".join("..." if k is None else problem.variable_name(k) for k in places)
        yield _bounded(names, lower[first], upper[first])
    if edges[-1] < problem.dimension:
        yield f"and {_counted(problem.dimension - edges[-1], 'more variable')}"


def statement(model: Model, solver: Solver, seed: int = 0) -> Iterator[str]:
    """The lines of `feas check --show`. A random model is shown by its first trial."""
    built = model.build(seed, 0)
    problem = model if isinstance(model, Problem) else built  # complex data as they were given
    space = Space(problem.dimension) if built.is_paired else problem.space
    kind = "complex" if built.is_paired else "real"
    shape = f", as a matrix of {in_words(problem.matrix_shape)}" if problem.matrix_shape else ""
    yield f"variables: {problem.dimension:,}, {kind}{shape}"
    if problem.domain.box_bounds():
        yield from _indented(_bounds(problem))
    else:
        yield from _indented(_parameter("domain", problem.domain, space))
    yield from _indented(
        _parameters({"start": as_given(problem).get("start", problem.start)}, space)
    )
    if problem.definitions:
        texts = {name: grouped(text) for name, text in problem.definitions.items()}
        yield from _parameter("definitions", texts, space)
    yield f"constraints: {len(problem.constraints):,}"
    shown = problem.constraints[: None if problem is model else _MOST_BUILT_CONSTRAINTS]
    for place, each in enumerate(shown):
        label = f"{each.name} ({each.type})" if each.name else problem.label(place)
        yield from _indented(_constraint(label, each, space))
        if problem is not model:
            yield from _indented(_indented(_built_formulas(each, problem)))
    if hidden := len(problem.constraints) - len(shown):
        yield f"  and {_counted(hidden, 'more constraint')}"
    if objective := model.objective_in_words():
        yield f"objective: {objective}"
    yield f"solver: {solver.type}"
    given = {key: getattr(solver, key) for key in sorted(solver.model_fields_set)}
    yield from _indented(_parameters(given, space))

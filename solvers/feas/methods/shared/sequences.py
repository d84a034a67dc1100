"""Making a method's parameters and weights follow their sequences."""

import math
import re
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, TypeAdapter, ValidationInfo

from feas.cuts.cut import VALUE, Cut, new_cut
from feas.cuts.pool import Packed, new_block
from feas.engine.assembly import Engine
from feas.engine.sequences import Sequence
from feas.errors import InputError
from feas.formulas import Formula, interpret, pack_formula
from feas.methods.shared.base import warn_outside
from feas.methods.shared.terms import Survey
from feas.native import Callback, Struct
from feas.spec.fields import PositiveVector, dense_matrix, require_length, spread

_POSITIVE_VECTOR: TypeAdapter[np.ndarray] = TypeAdapter(PositiveVector)
_FAR, _NEGLIGIBLE_SHARE, _MOST_WEIGHTS_SURVEYED = 10**15, 1e-7, 200


def _calling(function: Callable[[int], Any]) -> Packed:
    def call(data: int, row: int, x: int, cut: int) -> float:
        return float(function(int(Cut.from_address(cut).parameter)))

    return Packed(Callback(call), None, scratch=1, work=math.inf)


def _sequence_of(terms: Any) -> Sequence:
    if isinstance(terms, np.ndarray):
        return Sequence(listed=terms, last=len(terms) - 1)
    if callable(terms):
        packed = _calling(terms)
    else:
        packed = pack_formula(Formula({}, "k").sequence(terms), None, 0)
    return Sequence(formula=new_block(packed), cut=new_cut(packed.scratch, VALUE))


def follow(
    engine: Engine,
    terms: Any,
    field: str,
    target: tuple[Struct, str],
    limit: float = math.inf,
    by_moves: bool = False,
) -> Survey:
    """Have a struct's field hold term k in iteration k. A term at the limit ends all proof."""
    survey, (holder, name) = Survey(terms, field), target
    setattr(holder, name, survey.leading[0])
    if not isinstance(terms, float):
        sequence = _sequence_of(terms)
        sequence.assign(by_moves=by_moves, limit=limit)
        sequence.target = holder.address + getattr(type(holder), name).offset
        sequence.held["target"] = holder
        engine.sequences.append(sequence)
    return survey


def follow_within(
    engine: Engine, terms: Any, field: str, target: tuple[Struct, str], high: float
) -> None:
    """The same, for a theorem that wants the terms to keep a margin within (0, high)."""
    if not follow(engine, terms, field, target, high).stays_within(high):
        constant = isinstance(terms, float)
        kept = f"is not below {high:.3g}" if constant else f"keeps no margin within (0, {high:.3g})"
        warn_outside(engine, f"{field} {kept}")


def _is_formula(given: Any) -> bool:
    if not isinstance(given, str) or re.search(r"\.[A-Za-z]\w*$", given):  # a file's ending
        return False
    return bool(re.search(r"\b[ik]\b", given, re.ASCII))


def _weights(given: Any, info: ValidationInfo) -> Any:
    if isinstance(given, list | tuple) and any(map(_is_formula, given)):
        given = f"[{', '.join(map(str, given))}]"
    if callable(given) or _is_formula(given):
        return given
    rows = given if isinstance(given, list | tuple | np.ndarray) and np.iterable(given) else []
    if len(rows) > 1 and np.ndim(rows[0]) and len(rows[0]) > 1:
        return dense_matrix(given, info)
    return _POSITIVE_VECTOR.validate_python(given, context=info.context)


Weights = Annotated[Any, PlainValidator(_weights, json_schema_input_type=Any)]
"""A vector; a list of vectors, whose last repeats; a formula in k and i; or a callable of k."""


def weights_vary(weights: Any) -> bool:
    return weights is not None and not (isinstance(weights, np.ndarray) and weights.ndim < 2)


def _vectors_of(weights: Any, count: int) -> Callable[[int], Any]:
    if callable(weights):
        return weights
    if isinstance(weights, np.ndarray):
        return lambda k: weights[min(k, len(weights) - 1)]
    try:
        node = Formula({"i": np.arange(count, dtype=float)}, "k").sequence(weights, count)
    except InputError as error:
        raise error.within("weights") from None
    return lambda k: np.broadcast_to(interpret(node, np.zeros(1), float(k)), count)


def current_weights(
    engine: Engine, weights: Any, count: int, what: str, normalized: bool = False
) -> np.ndarray:
    """An array that holds the weights of each iteration in turn; equal ones if none are given."""
    current = np.ones(count)

    def put(given: Any, k: int) -> None:
        vector = np.asarray(given, float)
        require_length(vector, count, "weights", what)
        if not (np.isfinite(vector).all() and vector.min() >= 0 and vector.any()):
            message = f"the weights at k = {k} must be finite, 0 or more, and not all 0"
            raise InputError(message, ("weights",))
        current[:] = vector
        current[:] /= current.sum() if normalized else 1.0

    if not weights_vary(weights):
        put(spread(1.0 if weights is None else weights, count), 0)
        return current
    vector_at = _vectors_of(weights, count)

    def move_to(k: int) -> float:
        put(vector_at(k), k)
        return 0.0

    move_to(0)
    if not callable(weights) and count <= _MOST_WEIGHTS_SURVEYED:
        _warn_of_vanishing(engine, vector_at, count)
    sequence = _sequence_of(move_to)
    sequence.assign(target=np.zeros(1), limit=math.inf)
    engine.sequences.append(sequence)
    return current


def _warn_of_vanishing(engine: Engine, vector_at: Callable[[int], Any], count: int) -> None:
    """The theorems want each set to keep a share of the weight, again and again."""
    far = np.array([vector_at(k) for k in range(_FAR, _FAR + 2 * count)])
    with np.errstate(all="ignore"):
        shares = (far / far.sum(axis=1, keepdims=True)).max(axis=0)
    if shares.min() < _NEGLIGIBLE_SHARE:
        warn_outside(engine, f"weight {shares.argmin()} (from 0) dies out")

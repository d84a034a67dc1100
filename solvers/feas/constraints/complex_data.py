"""Constraints on complex numbers, as constraints on their real and imaginary parts in turn."""

from typing import Any

import numpy as np

from feas.constraints.base import CONSTRAINTS, Constraint
from feas.constraints.capabilities import supports
from feas.errors import InputError
from feas.operators.complex_maps import is_complex, paired_map, paired_vector

IF_REAL = "if x is real and only the data are complex, set 'unknowns: real'"


def as_pairs(has_pairs: bool) -> dict[str, Any]:
    """The real form of a set or objective that takes complex numbers by its key `pairs`."""
    if has_pairs:
        raise InputError("the numbers are complex already; leave this out", ("pairs",))
    return {"pairs": True}


def paired_equations(matrix: Any, equals: np.ndarray | None, is_paired: bool) -> dict[str, Any]:
    """The real form of matrix @ x = equals, in which a complex row becomes two real ones."""
    if not (is_paired or is_complex(matrix) or is_complex(equals)):
        return {}
    if equals is None:
        raise InputError(f"complex numbers have no order, so give 'equals'; {IF_REAL}")
    return {
        "matrix": paired_map(matrix, is_paired),
        "equals": paired_vector(equals, matrix.shape[0]),
    }


def _no_complex_meaning(constraint: Constraint) -> InputError:
    families = sorted(CONSTRAINTS.members.items())
    *others, last = (name for name, family in families if supports(family, "complex numbers"))
    return InputError(
        f"'{constraint.type}' has no meaning for complex numbers, as {', '.join(others)} and "
        f"{last} do; {IF_REAL}"
    )


def real_form(constraint: Constraint, dim: int, is_paired: bool) -> Constraint:
    """The same set, for an x of `dim` numbers: real ones, or complex ones held as pairs."""
    given, chosen = constraint.map, constraint.coordinates
    on_pairs = is_paired or is_complex(given)
    size = len(chosen) if chosen is not None else dim if given is None else given.shape[0]
    fields = constraint.real_parameters(size, on_pairs)
    if fields is None and on_pairs:
        raise _no_complex_meaning(constraint)
    if fields is None:
        raise InputError("it has complex data but acts on real numbers; make them real")
    if on_pairs and given is not None:
        fields["map"] = paired_map(given, is_paired)
    if on_pairs and chosen is not None:
        fields["coordinates"] = (2 * chosen[:, None] + [0, 1]).ravel()
    if "type" in fields:
        return CONSTRAINTS.resolve({"name": constraint.name, **fields})
    return constraint.replace(**fields) if fields else constraint


def real_forms(constraints: list[Constraint], dim: int, is_paired: bool) -> list[Constraint]:
    forms = []
    for place, constraint in enumerate(constraints):
        try:
            forms.append(real_form(constraint, dim, is_paired))
        except InputError as error:
            raise error.within("constraints", place) from None
    return forms


def real_fields(problem: dict[str, Any], dim: int, is_paired: bool) -> dict[str, Any]:
    """The fields of a problem that its real form changes."""
    fields: dict[str, Any] = {"constraints": real_forms(problem["constraints"], dim, is_paired)}
    try:
        fields["domain"] = real_form(problem["domain"], dim, is_paired)
    except InputError as error:
        raise error.within("domain") from None
    for name in ("start", "truth"):
        if is_paired and isinstance(problem[name], np.ndarray):
            fields[name] = paired_vector(problem[name], dim)
        elif is_complex(problem[name]):
            raise InputError("the unknowns are real; give real numbers", (name,))
    return fields | ({"dim": 2 * dim, "image_shape": None} if is_paired else {})

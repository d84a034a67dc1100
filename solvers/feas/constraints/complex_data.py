"""Constraints on complex numbers, as constraints on their real and imaginary parts in turn."""

from typing import Any

import numpy as np

from feas.constraints.affine import Affine
from feas.constraints.ball import Ball
from feas.constraints.base import Constraint
from feas.constraints.box import Box
from feas.constraints.composite import Maximum
from feas.constraints.linear import Linear
from feas.constraints.nonconvex.base import OnNumbers
from feas.constraints.nonconvex.sparsity import Sparsity
from feas.constraints.nonconvex.sphere import Sphere
from feas.constraints.nonconvex.union import Union
from feas.constraints.objectives import LevelSet, Objective
from feas.errors import InputError
from feas.operators.complex_maps import is_complex, paired_map, paired_vector
from feas.spec.fields import spread

_IF_REAL = "if x is real and only the data are complex, set 'unknowns: real'"
_FAMILIES = "linear, affine, ball, sphere, sparsity, level_set, magnitudes and fourier_magnitudes"


def has_complex_data(constraint: Constraint) -> bool:
    for value in vars(constraint).values():
        if is_complex(value) or (isinstance(value, Constraint) and has_complex_data(value)):
            return True
        if isinstance(value, Objective) and value.has_complex_data():
            return True
    return isinstance(constraint, Maximum | Union) and any(
        map(has_complex_data, constraint.constraints)
    )


def _equations(rows: Linear | Affine, on_pairs: bool) -> dict[str, Any]:
    if rows.equals is None:
        raise InputError(f"complex numbers have no order, so give 'equals'; {_IF_REAL}")
    count = rows.matrix.shape[0]
    fields = {
        "matrix": paired_map(rows.matrix, on_pairs),
        "equals": paired_vector(rows.equals, count),
    }
    if isinstance(rows, Linear):
        names = rows.row_names or range(count)
        parts = ("real", "imaginary")
        fields["row_names"] = [f"{name} ({part} part)" for name in names for part in parts]
    return fields


def _fixed_or_free(box: Box, size: int) -> dict[str, Any]:
    lower, upper = spread(box.lower, size), spread(box.upper, size)
    is_free = np.isinf(lower) & np.isinf(upper)
    if not (is_free | (lower == upper)).all():
        raise InputError(f"complex numbers have no order, so a box can only fix them; {_IF_REAL}")
    return {
        side: np.column_stack([bound, np.where(is_free, bound, 0.0)]).ravel()
        for side, bound in (("lower", lower), ("upper", upper))
    }


def _own_fields(constraint: Constraint, size: int, on_pairs: bool) -> dict[str, Any]:
    """What changes, for an argument of `size` numbers that are complex if `on_pairs`."""
    match constraint:
        case Maximum() | Union():
            return {"constraints": real_forms(constraint.constraints, size, on_pairs)}
        case Linear() | Affine() if on_pairs or any(
            map(is_complex, (constraint.matrix, constraint.equals))
        ):
            return _equations(constraint, on_pairs)
        case _ if not on_pairs:
            if has_complex_data(constraint):
                raise InputError("it has complex data but acts on real numbers; make them real")
            return {}
        case Ball() | Sphere():
            return {"center": paired_vector(constraint.center, size)}
        case LevelSet():
            return {"objective": constraint.objective.real_form(2 * size, True)}
        case Box():
            return _fixed_or_free(constraint, size)
        case Sparsity() if constraint.signs.any():
            raise InputError(f"complex numbers have no sign; {_IF_REAL}", ("signs",))
        case OnNumbers(pairs=True):
            raise InputError("the numbers are complex already; leave this out", ("pairs",))
        case OnNumbers():
            return {"pairs": True}
    raise InputError(
        f"'{constraint.type}' has no meaning for complex numbers, as {_FAMILIES} do; {_IF_REAL}"
    )


def real_form(constraint: Constraint, dim: int, is_paired: bool) -> Constraint:
    """The same set, for an x of `dim` numbers: real ones, or complex ones held as pairs."""
    given, chosen = constraint.map, constraint.coordinates
    on_pairs = is_paired or is_complex(given)
    size = len(chosen) if chosen is not None else dim if given is None else given.shape[0]
    fields = _own_fields(constraint, size, on_pairs)
    if on_pairs and given is not None:
        fields["map"] = paired_map(given, is_paired)
    if on_pairs and chosen is not None:
        fields["coordinates"] = (2 * chosen[:, None] + [0, 1]).ravel()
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

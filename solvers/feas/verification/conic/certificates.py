"""Certificates of the kind `conic`, checked against the problem.

Each entry of `duals` has a `constraint`, and `multipliers` for all the entries of its conic form;
for linear rows, those of the `rows` that it lists, if it lists any. It may give `faces` for its
semidefinite cones. `bounds` has the multipliers of the domain's box. `cuts` stand for constraints
that have no form, as in a `farkas` certificate.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from feas.constraints.linear import RowConstraint
from feas.problem import Problem
from feas.verification.certificates import require_valid_cuts
from feas.verification.claims import Refuted
from feas.verification.conic.faces import on_faces
from feas.verification.conic.program import Form, Program
from feas.verification.conic.rays import excluded_radius, proves_empty
from feas.verification.conic.writing import CUTS, write_bounds, write_constraint, write_some_rows
from feas.verification.containment import contained_cut


def _require_rows(problem: Problem, place: int, rows: np.ndarray) -> None:
    if len(missing := rows[(rows < 0) | (rows >= problem.constraints[place].row_count())]):
        raise Refuted(f"{problem.label(place)} has no row {missing[0]}")


def _write_dual(problem: Problem, dual: Mapping[str, Any], form: Form) -> None:
    form.place = place = dual["constraint"]
    constraint = problem.constraints[place]
    if "rows" in dual and isinstance(constraint, RowConstraint) and constraint.is_stored():
        _require_rows(problem, place, rows := np.array(dual["rows"], int))
        write_some_rows(constraint, rows, form)
    elif not write_constraint(problem, place, form):
        raise Refuted(f"{problem.label(place)} has no conic form")


def _write_cuts(problem: Problem, cuts: Sequence[Mapping[str, Any]], form: Form) -> bool:
    form.place, replayed = CUTS, False
    for cut in cuts:
        _require_rows(problem, cut["constraint"], np.array([cut["row"]]))
        normal = np.array(cut["normal"], float).reshape(form.dim)
        proved = contained_cut(problem, cut, normal)
        form.nonnegative(proved.offset - form.x.times(normal, proved.errors).sum())
        replayed |= proved.replayed
    return replayed


@np.errstate(all="ignore")
def _stated(original: Problem, certificate: Mapping[str, Any]) -> tuple[Program, np.ndarray, bool]:
    problem, duals, cuts = original.on_a_box, certificate["duals"], certificate["cuts"]
    require_valid_cuts(problem, [entry["constraint"] for entry in [*duals, *cuts]])
    form, parts = Form(problem.dimension), []
    for dual in duals:
        first = len(form.pieces)
        _write_dual(problem, dual, form)
        if "faces" in dual:
            form.pieces[first:] = on_faces(form.pieces[first:], dual["faces"])
        parts.append(dual["multipliers"])
        if len(parts[-1]) != sum(len(piece.terms) for piece in form.pieces[first:]):
            raise Refuted(f"the multipliers do not fit {problem.label(dual['constraint'])}")
    if certificate["bounds"]:
        write_bounds(problem, form)
    replayed = _write_cuts(problem, cuts, form)
    parts += [certificate["bounds"], [cut["multiplier"] for cut in cuts]]
    y = np.concatenate([np.array(part, float) for part in parts])
    if not len(y) or len(y) != sum(len(piece.terms) for piece in form.pieces):
        raise Refuted("the multipliers do not fit the problem")
    return form.program(), y, replayed


def check_conic(original: Problem, certificate: Mapping[str, Any]) -> bool:
    """Raises Refuted unless it proves infeasibility. Returns whether a cut had to be replayed."""
    program, y, replayed = _stated(original, certificate)
    if not proves_empty(program, y):
        raise Refuted("the cones' multipliers do not add up to a contradiction")
    return replayed


def conic_radius(original: Problem, certificate: Mapping[str, Any]) -> float:
    """How far from 0 a certificate that falls short of a contradiction rules out a solution."""
    program, y, _ = _stated(original, certificate)
    return excluded_radius(program, y)

"""Conic certificates, checked against the problem."""

from collections.abc import Sequence

import numpy as np

from feas.certificate import Conic, CutEntry, DualEntry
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


def _write_dual(problem: Problem, dual: DualEntry, form: Form) -> None:
    form.place = place = dual["constraint"]
    form.stated_pivots = iter(dual.get("pivots", []))
    linear = problem.constraints[place].as_rows()
    if "rows" in dual and linear and linear.is_stored():
        _require_rows(problem, place, rows := np.array(dual["rows"], int))
        write_some_rows(linear, rows, form)
    elif not write_constraint(problem, place, form):
        raise Refuted(f"{problem.label(place)} has no conic form")


def _write_cuts(problem: Problem, cuts: Sequence[CutEntry], form: Form) -> bool:
    form.place, replayed = CUTS, False
    for cut in cuts:
        _require_rows(problem, cut["constraint"], np.array([cut["row"]]))
        normal = np.array(cut["normal"], float).reshape(form.dim)
        proved = contained_cut(problem, cut, normal)
        form.nonnegative(proved.offset - form.x.times(normal, proved.errors).sum())
        replayed |= proved.replayed
    return replayed


@np.errstate(all="ignore")
def _stated(original: Problem, certificate: Conic) -> tuple[Program, np.ndarray, bool]:
    problem, duals, cuts = original.on_a_box, certificate.duals, certificate.cuts
    require_valid_cuts(problem, certificate.convex_places())
    form, parts = Form(problem.dimension), list[Sequence[float | str]]()
    for dual in duals:
        first = len(form.pieces)
        _write_dual(problem, dual, form)
        if "faces" in dual:
            form.pieces[first:] = on_faces(form.pieces[first:], dual["faces"])
        parts.append(dual["multipliers"])
        if len(parts[-1]) != sum(len(piece.terms) for piece in form.pieces[first:]):
            raise Refuted(f"the multipliers do not fit {problem.label(dual['constraint'])}")
    if certificate.bounds:
        write_bounds(problem, form)
    replayed = _write_cuts(problem, cuts, form)
    parts += [certificate.bounds, [cut["multiplier"] for cut in cuts]]
    y = np.concatenate([np.array(part, float) for part in parts])
    if not len(y) or len(y) != sum(len(piece.terms) for piece in form.pieces):
        raise Refuted("the multipliers do not fit the problem")
    return form.program(), y, replayed


def check_conic(original: Problem, certificate: Conic) -> bool:
    """Raises Refuted unless it proves infeasibility. Returns whether a cut had to be replayed."""
    program, y, replayed = _stated(original, certificate)
    if not proves_empty(program, y):
        raise Refuted("the cones' multipliers do not add up to a contradiction")
    return replayed


def conic_radius(original: Problem, certificate: Conic) -> float:
    """How far from 0 a certificate that falls short of a contradiction rules out a solution."""
    program, y, _ = _stated(original, certificate)
    return excluded_radius(program, y)

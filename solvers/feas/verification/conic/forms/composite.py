"""The largest of some constraints, and the level sets of objectives."""

import dataclasses

import numpy as np

from feas.constraints import objectives
from feas.constraints.composite import Maximum
from feas.constraints.objectives import LevelSet
from feas.cuts.pool import Space
from feas.verification.conic.forms.formulas import formula_terms
from feas.verification.conic.forms.second_order import write_ball
from feas.verification.conic.program import WHOLE, Form, Kind
from feas.verification.conic.terms import Terms
from feas.verification.conic.writing import NoForm, own_form, write
from feas.verification.functions import sqrt
from feas.verification.intervals import Interval


@own_form.register
def _maximum(largest: Maximum, form: Form, y: Terms, space: Space) -> None:
    first = len(form.pieces)
    for member in largest.constraints:
        write(member, form, y, space)
    form.pieces[first:] = [
        dataclasses.replace(piece, rows=np.full(len(piece.rows), WHOLE))
        for piece in form.pieces[first:]
    ]


def _total_variation(form: Form, y: Terms, shape: tuple[int, int]) -> Terms:
    pixels, jumps = np.arange(len(y)).reshape(shape), form.auxiliaries(len(y))
    down, right = np.vstack([pixels[1:], pixels[-1:]]), np.hstack([pixels[:, 1:], pixels[:, -1:]])
    form.each(Kind.SECOND_ORDER, jumps, y[down.ravel()] - y, y[right.ravel()] - y)
    return jumps.sum()


def _sum_of_moduli(form: Form, pairs: Terms) -> Terms:
    real = np.arange(0, len(pairs), 2)
    moduli = form.auxiliaries(len(real))
    form.each(Kind.SECOND_ORDER, moduli, pairs[real], pairs[real + 1])
    return moduli.sum()


@own_form.register
def _level_set(below: LevelSet, form: Form, y: Terms, space: Space) -> None:
    match objective := below.objective:
        case objectives.LinearObjective():
            form.nonnegative(below.level - y.times(objective.weights).sum())
        case objectives.SquaredNorm() if below.level < 0:
            form.nonnegative(below.level)
        case objectives.SquaredNorm():
            write_ball(form, y - objective.center, float(sqrt(Interval(below.level)).upper))
        case objectives.L1Norm(pairs=True):
            form.nonnegative(below.level - _sum_of_moduli(form, y - objective.center))
        case objectives.L1Norm():
            form.nonnegative(below.level - form.magnitudes(y - objective.center).sum())
        case objectives.TotalVariation():
            form.nonnegative(below.level - _total_variation(form, y, objective.image_shape(len(y))))
        case objectives.FormulaObjective():
            form.nonnegative(below.level - formula_terms(objective.expression, form, y, space))
        case _:
            raise NoForm

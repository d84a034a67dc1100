"""Formulas on one graph of scalars, beside Python's own evaluation on NumPy arrays."""

import functools
from typing import NamedTuple

import numpy as np
import pydantic
import pytest

import feas
from feas.cuts.cut import SUBGRADIENT
from feas.cuts.pool import Oracle, Pool
from feas.formulas.batch.derivatives import Batch
from feas.formulas.batch.graph import FormulaRows
from feas.formulas.batch.lowering import rows_of
from feas.verification.intervals import Interval
from feas.verification.operations.batch_values import enclose_rows
from feas.verification.operations.values import enclose
from support.random_formulas import PARAMETERS, by_python, random_formula

POINTS = np.array([[0.83, 1.27, 0.41], [-0.62, 0.35, 1.71]])
EXCESSES = {
    "{} <= 1": lambda value: value - 1,
    "{} == 0.5": lambda value: abs(value - 0.5),
    "-1 <= {} <= 2": lambda value: np.maximum(-1 - value, value - 2),
}
STEP = 1e-6


class Sample(NamedTuple):
    expressions: list
    pythons: list
    rows: FormulaRows

    def truths(self, x):
        """g of each row; NaN where Python finds it undefined, and inf where it cannot tell."""
        truths = np.full(len(self.pythons), np.inf)
        for row, (python, excess) in enumerate(self.pythons):
            if found := by_python(python, x):
                value, is_atom = np.max(excess(found[0])), "log" in python or "ln" in python
                if found[1] and np.isfinite(value):
                    truths[row] = value
                elif not (found[1] or np.isfinite(value) or is_atom):
                    truths[row] = np.nan
        return truths


@functools.cache
def sample():
    expressions, pythons = [], []
    for seed in range(450):
        text, python = random_formula(np.random.default_rng([1, seed]), seed % 4 == 0)
        form, excess = list(EXCESSES.items())[seed % 3]
        try:
            expression = feas.Expression(formula=form.format(f"({text})"), parameters=PARAMETERS)
        except pydantic.ValidationError:
            continue
        expressions.append(expression)
        pythons.append((python, excess))
    return Sample(expressions, pythons, rows_of([each.as_formula() for each in expressions], 3))


def rows_where(holds):
    return [sample().expressions[row].formula for row in np.flatnonzero(holds)]


def room_of(truths):
    return 1e-9 * (1 + abs(truths))


@np.errstate(all="ignore")
def is_sharp(x):
    """At a jump or a cancellation, rounding decides. Each formula is asked by itself."""
    alone = [enclose(each.as_formula(), Interval(x)) for each in sample().expressions]
    return np.array([(each.upper - each.lower <= room_of(each.middle)).item() for each in alone])


@pytest.fixture(scope="module", params=range(len(POINTS)))
def case(request):
    x = POINTS[request.param]
    truths = sample().truths(x)
    compared = np.isfinite(truths) & is_sharp(x)
    assert compared.mean() > 0.6
    assert np.isnan(truths).sum() > 5
    return x, truths, compared


def test_values(case):
    (x, truths, compared), rows = case, sample().rows
    values = Batch(rows).node_values(x)[rows.roots]
    assert not rows_where(compared & ~(abs(values - truths) <= room_of(truths)))
    assert not rows_where(np.isnan(truths) & ~np.isnan(values))


@pytest.mark.parametrize("is_exact", [False, True])
def test_enclosures_of_a_point(case, is_exact):
    x, truths, compared = case
    with np.errstate(all="ignore"):
        found = enclose_rows(sample().rows, Interval(x).exactly() if is_exact else Interval(x))
        lower, upper, room = found.lower, found.upper, room_of(truths)
    assert not rows_where(compared & ~((lower - room <= truths) & (truths <= upper + room)))
    assert not rows_where(np.isnan(truths) & (upper < np.inf))
    assert (compared & (upper - lower > 10 * room)).sum() <= 0.01 * compared.sum()


def test_enclosures_of_a_box(case):
    x, truths, compared = case
    for below, above in ((0.01, 0.02), (1, 3), (np.inf, 0), (np.inf, np.inf)):
        with np.errstate(all="ignore"):
            found = enclose_rows(sample().rows, Interval(x - below, x + above))
        room = room_of(truths)
        assert not rows_where(
            compared & ~((found.lo - room <= truths) & (truths <= found.hi + room))
        )


def test_split_rows_miss_by_as_much_as_the_whole(case):
    (x, truths, compared), (rows, owners) = case, sample().rows.split()
    values, worst = Batch(rows).node_values(x)[rows.roots], np.full(len(truths), -np.inf)
    with np.errstate(all="ignore"):
        np.maximum.at(worst, owners, np.maximum(values - rows.upper, rows.lower - values))
    assert len(rows) > 1.3 * len(truths)
    assert not rows_where(compared & ~(abs(worst - truths) <= room_of(truths)))
    assert not rows_where(np.isnan(truths) & ~np.isnan(worst))


def test_the_jacobian_and_the_cuts_beside_differences(case):
    (x, truths, compared), batch = case, Batch(sample().rows)
    jacobian = np.zeros((len(truths), 3))
    owners = np.repeat(np.arange(len(truths)), np.diff(batch.starts))
    jacobian[owners, batch.columns] = batch.jacobian(batch.node_values(x))[0]
    for column, step in enumerate(STEP * np.eye(3)):
        with np.errstate(all="ignore"):
            forward = (sample().truths(x + step) - truths) / STEP
            backward = (truths - sample().truths(x - step)) / STEP
            room = 1e-4 * (1 + abs(forward)) + 1e-14 * abs(truths) / STEP
            is_smooth = compared & (abs(forward - backward) <= room)
            errors = abs(jacobian[:, column] - (forward + backward) / 2)
        assert is_smooth.mean() > 0.5
        assert not rows_where(is_smooth & ~(errors <= room))
    oracle = Oracle(Pool([batch.packed()], 3), SUBGRADIENT)
    for row in np.flatnonzero(compared & (truths > 1e-6)):
        assert oracle(row, x)[1] == pytest.approx(jacobian[row])

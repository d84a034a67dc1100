"""Random formulas over the whole grammar, beside Python's own evaluation on NumPy arrays."""

import functools
import re
from collections import Counter

import numpy as np
import pydantic
import pytest

import feas
from feas.cuts.cut import VALUE
from feas.cuts.pool import Oracle, Pool, Space
from feas.formulas import pack_formula
from feas.formulas.graph import in_order
from feas.formulas.operations import OPERATIONS
from feas.verification.intervals import Interval
from feas.verification.operations.checked import is_faithful
from feas.verification.rules import enclosed_values
from support.random_formulas import PARAMETERS, by_python, random_formula

# Python has a value for these, and feas asks for a plainer spelling.
REFUSALS = "no variable|a sum of tests|a number or a vector here|second exponent"


def expression_of(text):
    return feas.Expression(formula=text, parameters=PARAMETERS)


def kernel_value(root, x):
    return Oracle(Pool([pack_formula(root, None, 3)], 3), VALUE)(0, x)[0]


def operations_in(root):
    return {node.operation for node in in_order(root)}


def check_formula(generator, is_for_rewrites):
    """Returns the names of the comparisons that could be made, and of the operations in them."""
    text, python = random_formula(generator, is_for_rewrites)
    sign, space = generator.choice([1, -1]), Space(3, generator.choice([-2.0, 0.0, 0.0]), 2.0)
    x = generator.uniform(space.lower, 2, 3)
    if (truth := by_python(python, x)) is None:
        return []
    try:
        constraint = expression_of(f"({text}) {'<=' if sign > 0 else '>='} 1")
    except pydantic.ValidationError as refusal:
        assert re.search(REFUSALS, str(refusal)), text
        return []
    true, is_finite = np.max(sign * (truth[0] - 1)), truth[1]
    value, form = kernel_value(constraint.parsed[0], x), constraint.convex_form(space)
    printed = expression_of(constraint.grouped_formula())
    np.testing.assert_equal(kernel_value(printed.parsed[0], x), value, text)
    assert is_faithful(constraint, constraint.with_atoms, space), text
    assert form is None or is_faithful(constraint, form, space), text
    with np.errstate(all="ignore"):
        enclosure = enclosed_values(constraint, Interval(x))
        over_box = enclosed_values(constraint, Interval(np.full(3, space.lower), np.full(3, 2.0)))
    if not (is_finite or np.isfinite(true)):
        is_atom = any(name in text for name in ("log", "ln"))  # 0 log 0 and log(exp(1e3)) exist
        assert is_atom or not (np.isfinite(value) or enclosure.upper[0] < np.inf), text
        return ["undefined"]
    if not (is_finite or np.isfinite(value)):
        return []  # an undefined step, which NumPy may get past
    room = 1e-9 * (1 + abs(true))
    assert enclosure.lo[0] - room <= true <= enclosure.hi[0] + room, text
    assert over_box.lo[0] - room <= true <= over_box.hi[0] + room, text
    if not enclosure.upper[0] - enclosure.lower[0] <= room:
        return ["wide"]  # at a jump or a cancellation, rounding decides
    assert value == pytest.approx(true, abs=room), text
    if form is None:
        return ["value", *operations_in(constraint.parsed[0])]
    assert kernel_value(form.root, x) == pytest.approx(true, abs=room), text
    return ["value", "rewritten" if form.steps else "convex", *operations_in(form.root)]


COUNTS = {False: 500, True: 250}  # over the whole grammar, and over that of the rewrites


@functools.cache
def comparisons(is_for_rewrites):
    generators = map(np.random.default_rng, range(COUNTS[is_for_rewrites]))
    return Counter(name for each in generators for name in check_formula(each, is_for_rewrites))


def test_every_operation_is_compared():
    assert not OPERATIONS.keys() - {*comparisons(False), *comparisons(True)}


@pytest.mark.parametrize(("is_for_rewrites", "count"), COUNTS.items())
def test_a_formula_means_what_numpy_means(is_for_rewrites, count):
    made = comparisons(is_for_rewrites)
    assert made["value"] > count / 3
    assert made["wide"] < count / 20
    assert made["rewritten" if is_for_rewrites else "undefined"] > count / 20

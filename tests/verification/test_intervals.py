"""Enclosures hold the true value, as fractions and 60-digit decimals have it, and are tight."""

import decimal
import math
import operator
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

from feas.verification import functions
from feas.verification.intervals import Interval
from feas.verification.operations.records import RULES
from feas.verification.products import product

EXTREMES = [0.0, 5e-324, -3e-310, 1e-170, 1.0, -1.0, 1 - 2**-53, 1e170, -1.7e308]


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"), decimal.localcontext(prec=60):
        yield


def numbers(seed, count=40):
    generator = np.random.default_rng(seed)
    spread = generator.standard_normal(count) * 10 ** generator.uniform(-9, 2, count)
    return generator.permutation([*spread, *EXTREMES])


def encloses(interval, truths):
    return all(
        lo <= true <= hi
        for lo, true, hi in zip(interval.lo.tolist(), truths, interval.hi.tolist(), strict=True)
    )


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_arithmetic(operation, exact):
    a, b = (each.ravel() for each in np.meshgrid(numbers(0, 6), numbers(1, 6)))
    a, b = a[b != 0], b[b != 0]
    truths = [operation(Fraction(u), Fraction(v)) for u, v in zip(a, b, strict=True)]
    first = Interval(a).exactly() if exact else Interval(a)
    assert encloses(operation(first, b), truths)
    assert encloses(operation(Interval(-abs(a), abs(a)), first.like(b)), truths)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(("name", "true"), [("exp", "exp"), ("log", "ln"), ("sqrt", "sqrt")])
def test_functions(name, true, exact):
    u = np.clip(numbers(2), -745, 709) if name == "exp" else abs(numbers(2, 200)) + 1e-323
    result = getattr(functions, name)(Interval(u).exactly() if exact else Interval(u)).in_doubles()
    assert encloses(result, [Fraction(getattr(decimal.Decimal(each), true)()) for each in u])
    assert (result.hi - result.lo <= 1e-13 * abs(result.hi) + 1e-320).all()


@pytest.mark.parametrize(
    "name", ["sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "atanh"]
)
def test_a_function_over_a_range_holds_its_values(name):
    ends = np.sort(np.random.default_rng(3).uniform(-1, 1, (2, 20)), axis=0)
    result = RULES[name].enclosure(Interval(*ends))
    for share in (0.01, 0.5, 0.99):
        assert encloses(result, map(getattr(math, name), ends[0] + share * (ends[1] - ends[0])))


@pytest.mark.parametrize(
    ("base", "exponent", "value"),
    [
        (-2, 3, -8),
        (-2, -2, 0.25),
        (0, 0, 1),
        (0, 0.3, 0),
        (9, 0.5, 3),
        (0, -1, None),
        (-1, 0.5, None),
        (0, -0.5, None),
    ],
)
def test_powers_and_their_domain(base, exponent, value):
    result = functions.power(Interval(base).exactly(), exponent)
    assert not result.defined if value is None else result.lower == result.upper == value


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array, np.float32])
@pytest.mark.parametrize("transposed", [False, True])
def test_products_that_cancel(form, transposed):
    generator = np.random.default_rng(4)
    matrix = form(generator.standard_normal((6, 6)) * [1, 1e9, 1e-9, 1, 0, 1e9])
    x = np.array([1e17, 0.1, 3, -1e17, 5, -0.1])
    dense = scipy.sparse.csr_array(matrix, dtype=float).toarray()
    truths = [
        sum(Fraction(a) * Fraction(b) for a, b in zip(row, x, strict=True))
        for row in (dense.T if transposed else dense)
    ]
    assert encloses(product(matrix, Interval(x), transposed), truths)
    assert product(matrix, Interval(x).exactly(), transposed).hi.tolist() == truths

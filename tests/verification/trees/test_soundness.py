"""No step of a tree loses a solution, on random formulas whose values NumPy gives."""

import os
import warnings
from fractions import Fraction

import numpy as np
import pytest

import feas
from feas.auto.nonconvex.tree import TreeSearch
from feas.formulas.operations import OPERATIONS
from feas.verification.operations.records import RULES
from feas.verification.operations.records.record import Rules
from feas.verification.trees import kinds
from feas.verification.trees.boxes import Box, Combination
from feas.verification.trees.factored import factored
from support.families import EXAMPLES
from support.random_formulas import PARAMETERS, by_python, random_formula
from support.trees import first_box, of_formulas
from support.values import values_of

REPEATS = int(os.environ.get("FEAS_EXAMPLES", "1"))


def planted(seed):
    """A problem of up to three equations, and a point at which the verifier accepts it."""
    generator, texts = np.random.default_rng(seed), []
    point = generator.choice([0, 1, -1, 2, *generator.normal(1, 1.5, 12)], 3)
    while len(texts) <= seed % 3:
        text, python = random_formula(generator, is_for_rewrites=seed % 2)
        if (found := by_python(python, point)) and found[1] and abs(found[0]).max() < 1e4:
            texts.append(f"sum(1.0*({text})) == {float(found[0].sum())!r}")
    reach = generator.choice([0, 0.01, 1, 5, np.inf], (2, 3))
    try:
        with warnings.catch_warnings(action="ignore"):
            bounds = {"lower": point - reach[0], "upper": point + reach[1]}
            problem = of_formulas(*texts, **bounds, parameters=PARAMETERS, start=point)
            is_solved = feas.solve(
                problem, "ssp", {"tolerance": 1e-9, "max_iterations": 0}
            ).feasible
    except ValueError:
        return None
    return (problem, point) if is_solved else None


def at_point(box, point):
    """Bounds on every quantity at the point, from a box that has only met the point."""
    own = Box(box.factored)
    own.begin(np.arange(len(box.factored.row_quantities)))
    for column, value in enumerate(point):
        own.restrict(column, value, value)
    assert not own.is_empty
    return own


def holds(box, solution):
    is_defined = solution.states == kinds.DEFINED
    overlaps = (box.lower <= solution.upper) & (solution.lower <= box.upper)
    return not box.is_empty and overlaps[is_defined].all()


def test_every_entrywise_operation_has_a_rule():
    lacking = {name for name, each in RULES.items() if each.factored is Rules.factored}
    assert lacking == {name for name, each in OPERATIONS.items() if each.is_reduction} | {
        "stack",
        "reuse",
    }


@pytest.mark.parametrize("part", range(2 * REPEATS))
def test_a_planted_point_survives_any_cuts_and_the_search(part):
    tried = 0
    for problem, point in filter(None, map(planted, range(100 * part, 100 * part + 100))):
        box, generator = first_box(problem, 1e-8), np.random.default_rng(tried)
        solution, own = at_point(box, point), box.factored.kinds
        usable = np.flatnonzero((box.states == kinds.DEFINED) & (own != kinds.GIVEN))
        for _ in range(10 if len(usable) else 0):
            chosen = generator.choice(usable, generator.integers(1, 4))
            slopes = generator.normal(size=(len(chosen), 2)) * generator.integers(0, 3)
            with np.errstate(all="ignore"):
                box.combine(Combination(chosen, generator.normal(size=len(chosen)), slopes))
            assert holds(box, solution), problem
        search = TreeSearch(box.factored)
        search.advance(1e7, 30, lambda: None)
        assert not search.is_proved, problem
        tried += 1
    assert tried > 40


@pytest.mark.parametrize(
    "family",
    ["affine", "ball", "box", "l1_ball", "quadratic", "sphere", "family", "formulas", "linear"],
)
@pytest.mark.parametrize(
    "keys", [{}, {"map": np.eye(4)[::-1] * 0.3 + 0.1}, {"coordinates": [3, 1, 0, 2]}]
)
def test_a_set_takes_part_as_it_is_defined(family, keys):
    """A box of one point is empty just if the point is beyond the slack."""
    given = {"type": family, **EXAMPLES[family].parameters, **keys}
    for point in np.random.default_rng(0).normal(0, 4, (6, 4)):
        problem = feas.Problem(constraints=[given], domain={"lower": point, "upper": point})
        if (excess := values_of(problem.constraints[0], point).max()) > 0:
            assert not first_box(problem, excess * 1.001).is_empty
            assert first_box(problem, excess * (0.49 if family == "box" else 0.999)).is_empty
        else:
            assert not first_box(problem).is_empty


@pytest.mark.parametrize(
    "text",
    [
        "0.1*x1^2 - 0.3*x1*x2 + 0.7*x2^2 + 0.2*x2*x3 + 1.1*x3^2",
        "x1^6/3 - 2.1*x1^4 + x1^2*x2 + 0.1*x1 + 0.2*x1",
        "x1*x2*x1*x3/x2 + max(x1, x3) + (0.1*x1)*(0.3*x1)",
    ],
)
def test_every_identity_is_exact(text):
    own, values = (
        factored(of_formulas(f"{text} <= 1", dim=3), [0], 0.0),
        [*map(Fraction, (0.3, -1.7, 2.9, 1))],
    )
    for k in range(4, len(own)):
        span = slice(own.starts[k], own.starts[k + 1])
        operands = [values[each] for each in own.operands[span]]
        if own.kinds[k] == kinds.SUM:
            values.append(
                sum(Fraction(w) * a for w, a in zip(own.weights[span], operands, strict=True))
            )
        elif own.kinds[k] in (kinds.PRODUCT, kinds.LARGER):
            values.append(
                max(operands) if own.kinds[k] == kinds.LARGER else operands[0] * operands[1]
            )
        else:
            values.append(operands[0] ** int(own.exponents[k]))
    assert len(own.identities) > 2
    assert all(own.lower[k] <= values[k] <= own.upper[k] for k in own.identities)
    expected = by_python(text.replace("^", "**"), np.array([0.3, -1.7, 2.9]))[0] - 1
    assert float(values[own.row_quantities[0]]) == pytest.approx(expected, rel=1e-14)

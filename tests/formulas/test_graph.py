"""Parts that are written alike are one node, and nothing that users see depends on that."""

import copy
import pickle

import numpy as np
import pytest

import feas
from feas.formulas import interpret
from feas.formulas.graph import constant, in_order
from feas.formulas.operations import OPERATIONS
from feas.verification.conic.program import Form, Kind
from feas.verification.conic.writing import write_constraint
from feas.verification.operations.records import RULES


def test_two_formulas_share_their_common_parts():
    texts = "exp(x1 - 2) + exp(x1 - 2)^2 <= 3", "x2 >= exp(x1 - 2)"
    nodes = in_order(*(feas.Expression(formula=text).written for text in texts))
    assert [node.operation for node in nodes].count("exp") == 1


def test_a_constant_does_not_follow_the_array_that_it_came_from():
    given = np.array([1.25, 7.5])
    node, given[0] = constant(given), 0.0
    assert node is constant([1.25, 7.5])
    assert node.value.tolist() == [1.25, 7.5]


def test_each_operation_has_both_records():
    assert {name: each.is_reduction for name, each in OPERATIONS.items()} == {
        name: each.is_reduction for name, each in RULES.items()
    }


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda c: pickle.loads(pickle.dumps(c))])
def test_a_long_formula_can_be_copied(copied):
    terms = "+".join(f"exp({k}*x1)" for k in range(1500))
    formula = feas.Expression(formula=f"log({terms}) <= 9")
    formula.classify()
    twin = copied(formula)
    assert twin.written is formula.written
    assert interpret(twin.convex_form(None).root, np.zeros(1)) == pytest.approx(np.log(1500) - 9)


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("exp(x1) + 2*exp(x1) + x2 <= 1", 2),
        ("max(dot([[1, 2], [3, 4]], exp(x))) <= 1", 2),
        ("max([dot([1, 2], exp(x)), dot([3, 4], exp(x))]) <= 1", 4),
    ],
)
def test_a_part_gets_cones_each_time_that_it_is_written(text, count):
    """Stored certificates have a multiplier for each."""
    form = Form(2)
    assert write_constraint(feas.Problem(constraints=[feas.Expression(formula=text)]), 0, form)
    assert (form.program().kinds == Kind.EXPONENTIAL).sum() == count


def test_a_long_chain_of_alternatives_stays_small():
    formula = feas.Expression(formula=f"({' or '.join(['x1'] * 60)}) <= 1", convexity="convex")
    assert feas.solve(feas.Problem(constraints=[formula])).status == "feasible"


@pytest.mark.parametrize(
    ("text", "loosened"),
    [
        ("x1 <= 2", "x1 <= 2 + 0.5"),
        ("x1 ≥ x2 - 1", "x1 >= x2 - 1 - 0.5"),
        ("x1 = x2 - 1", "abs(x1 - (x2 - 1)) <= 0.5"),
        ("0 <= x1 <= 1", "0 - 0.5 <= x1 <= 1 + 0.5"),
        ("1 >= x1 >= (0 if x2 <= 1 else 1)", "1 + 0.5 >= x1 >= (0 if (x2 <= 1) else 1) - 0.5"),
    ],
)
def test_a_loosened_formula_states_its_set(text, loosened):
    assert feas.Expression(formula=text).loosened(0.5).formula == loosened

"""A tree that has been tampered with is refuted."""

import copy
import dataclasses
import json

import numpy as np
import pytest

import feas
from feas.verification.trees import check
from support.trees import of_formulas


def box_with(volume):
    """The largest is 3^-1.5 = 0.19245."""
    return of_formulas("x1^2 + x2^2 + x3^2 == 1", f"x1*x2*x3 >= {volume}")


@pytest.fixture(scope="module")
def proved():
    result = feas.solve(box_with(0.195))
    assert result.certificate["kind"] == "tree"
    return dataclasses.replace(result, certificate=json.loads(json.dumps(result.certificate)))


def verdict_on(result, change, problem=None):
    change(tree := copy.deepcopy(result.certificate))
    return feas.verify(problem or box_with(0.195), dataclasses.replace(result, certificate=tree))


def places(result, key, has=True):
    found = [k for k, node in enumerate(result.certificate["nodes"]) if (key in node) == has]
    assert len(found) > 3
    return found


def test_the_true_tree_holds_without_a_linear_program(proved, monkeypatch):
    monkeypatch.setattr("highspy.Highs", None)
    assert feas.verify(box_with(0.195), proved) == feas.verify(
        box_with(0.195), proved, solver="auto"
    )
    outcome = feas.verify(box_with(0.195), proved)
    assert (outcome.holds, outcome.basis, outcome.caveats) == (True, "independent", ())


def test_a_missing_leaf(proved):
    for place in places(proved, "split", has=False):
        assert not verdict_on(proved, lambda tree, k=place: tree["nodes"].pop(k)).holds
    assert "missing" in verdict_on(proved, lambda tree: tree["nodes"].pop()).reason
    assert "missing" in verdict_on(proved, lambda tree: tree["nodes"].clear()).reason
    assert "no other" in verdict_on(proved, lambda tree: tree["nodes"].append({})).reason


def test_a_gap_between_boxes(proved):
    for place in places(proved, "split"):
        for side, toward in ((1, -np.inf), (2, np.inf)):

            def widen(tree, place=place, side=side, toward=toward):
                split = tree["nodes"][place]["split"]
                split[side] = np.nextafter(split[side], toward)

            assert "leave a gap" in verdict_on(proved, widen).reason


def test_a_bound_tightened_too_far(proved):
    """One half is then empty at once, and the other is left with all that the split had."""

    def tighten(tree):
        tree["nodes"][0]["split"][1:] = [-5.0, -5.0]

    assert "not shown to be empty" in verdict_on(proved, tighten).reason
    assert "slack" in verdict_on(proved, lambda tree: tree.update(slack=-0.01)).reason
    assert not verdict_on(proved, lambda tree: tree.update(slack=0.01)).holds


def test_a_changed_multiplier(proved):
    leaves = set(places(proved, "split", has=False)) & set(places(proved, "combinations"))
    assert leaves
    for place in leaves:

        def flip(tree, place=place):
            weights = tree["nodes"][place]["combinations"][-1]["weights"]
            weights[np.abs(weights).argmax()] *= -1

        assert "not shown to be empty" in verdict_on(proved, flip).reason


def test_a_row_that_is_left_out_or_loosened(proved):
    assert not verdict_on(proved, lambda tree: tree["uses"].pop()).holds
    assert not feas.verify(box_with(0.1924), proved).holds


def test_no_change_makes_it_hold_where_there_is_a_point(proved):
    generator, problem = np.random.default_rng(0), box_with(0.1924)

    def scramble(tree):
        for node in tree["nodes"]:
            for entry in node.get("combinations", ()):
                key = generator.choice(["weights", "slopes"])
                factors = generator.choice([1, 1, 1, 1, 0.5, -1, 1e-300, 1e300], len(entry[key]))
                entry[key] = (factors * entry[key]).tolist()

    assert not any(verdict_on(proved, scramble, problem).holds for _ in range(60))


def first_combination(tree):
    return next(node["combinations"][0] for node in tree["nodes"] if "combinations" in node)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *(("quantities", each) for each in (-1, 10**6, 2**70, 1.5, True)),
        *(("weights", each) for each in (np.nan, np.inf, 0.0, "1/0", "x", None, 1j)),
        *(("slopes", each) for each in (np.nan, np.inf, "1/2", [1.0])),
    ],
)
def test_a_malformed_combination(proved, key, value):
    assert not verdict_on(
        proved, lambda tree: first_combination(tree)[key].__setitem__(0, value)
    ).holds
    assert not verdict_on(proved, lambda tree: first_combination(tree)[key].pop()).holds


@pytest.mark.parametrize(
    "split",
    [
        [0, np.nan, np.nan],
        [0, np.inf, np.inf],
        [-1, 0, 0],
        [999, 0, 0],
        [0, 0],
        [0.0, 0, 0],
        [0, 2**53 + 1, 2**53 + 1],
        None,
    ],
)
def test_a_malformed_split(proved, split):
    assert not verdict_on(proved, lambda tree: tree["nodes"][0].update(split=split)).holds


def test_a_tree_past_the_size_limit(proved, monkeypatch):
    monkeypatch.setattr(check, "MAX_TREE_NUMBERS", 100)
    assert "may hold 100 numbers" in feas.verify(box_with(0.195), proved).reason


def test_a_branch_that_is_not_taken_proves_nothing():
    """The logarithm is undefined throughout, and no point needs it."""
    problem = of_formulas("(log(x1 - 5) if x2 > 0 else 0) <= 1", lower=-1, upper=1)
    claim = dataclasses.replace(feas.solve(problem), status=feas.Status.INFEASIBLE)
    for quantity in range(10):
        cut = {"quantities": [quantity], "weights": [1.0], "slopes": [0.0, 0.0]}
        tree = {"kind": "tree", "constraints": [0], "slack": 0, "uses": [{"constraint": 0}]}
        tree["nodes"] = [{"combinations": [cut]}]
        assert not feas.verify(problem, dataclasses.replace(claim, certificate=tree)).holds

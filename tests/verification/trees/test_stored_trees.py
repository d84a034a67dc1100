"""Trees name quantities by number, so those in `stored_trees.json` must verify in every release."""

import dataclasses
import json
from pathlib import Path

import pytest

import feas
from support.trees import of_formulas

STORED = json.loads(Path(__file__).with_name("stored_trees.json").read_text())


@pytest.mark.parametrize("stored", STORED, ids=lambda each: each["formulas"][0])
def test_a_stored_tree_still_holds(stored):
    problem = of_formulas(*stored["formulas"], **stored["box"])
    unsolved = feas.solve(problem, "auto", {"max_iterations": 0})
    result = dataclasses.replace(
        unsolved, status=feas.Status.INFEASIBLE, certificate=stored["tree"]
    )
    assert feas.verify(problem, result).holds
    assert any("combinations" in node for node in stored["tree"]["nodes"])

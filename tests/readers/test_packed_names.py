"""Packed names are lists of strings to whoever asks a problem for them."""

import json
import pickle

import numpy as np
import pytest

import feas
from feas.readers.packed_names import PackedNames, names_at

NAMES = ["width", "höhe", "x[1,2]"]


def packed(names):
    spellings = [name.encode() for name in names]
    starts = np.cumsum([0, *map(len, spellings)])
    return PackedNames(np.frombuffer(b"".join(spellings), np.uint8), starts)


def test_they_are_a_sequence():
    names = packed(NAMES)
    assert (list(names), names[-1], names[::-2]) == (NAMES, NAMES[-1], NAMES[::-2])
    assert names == NAMES and names != NAMES[::-1] and names.index("höhe") == 1
    assert list(names_at(names_at(names, np.array([2, 0, 1])), np.array([1, 1, 0]))) == [
        "width",
        "width",
        "x[1,2]",
    ]
    with pytest.raises(IndexError):
        names[3]


def test_a_problem_unpacks_them_only_when_asked():
    rows = feas.Linear(matrix=np.eye(3), lower=1, row_names=packed(NAMES))
    problem = feas.Problem(
        constraints=[rows], domain=feas.Box(upper=0), variable_names=packed(NAMES)
    )
    assert feas.solve(problem).status == "infeasible"
    problem = pickle.loads(pickle.dumps(problem.replace(start=0)))
    (rows,) = problem.constraints
    assert (problem.variable_name(1), rows.row_name(0)) == ("höhe", "row width")
    assert type(vars(problem)["variable_names"]) is type(vars(rows)["row_names"]) is PackedNames
    assert problem.model_dump(include={"variable_names"}) == {"variable_names": NAMES}
    assert json.dumps([problem.variable_names, rows.row_names]) == json.dumps([NAMES, NAMES])


def test_their_count_is_checked():
    with pytest.raises(ValueError, match="'row_names' has 3 entries for 2 rows"):
        feas.Linear(matrix=np.eye(2), lower=1, row_names=packed(NAMES))

"""Every solver meets every family: it runs, or refuses by name, and what it claims is true.

Most pairs draw one placement of the set. FEAS_EXAMPLES=10 tries them all.
"""

import itertools
import os
import warnings

import numpy as np
import pydantic
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import feas
from feas.constraints.base import CONSTRAINTS
from feas.methods.shared.base import SOLVERS
from support.families import EXAMPLES, Example

REPEATS = int(os.environ.get("FEAS_EXAMPLES", "1"))
SOLVER_NAMES = sorted(name for name, each in SOLVERS.members.items() if "feas." in repr(each))
NEEDED = {"minimize": {"objective": "squared_norm", "max_levels": 2}}

_generator = np.random.default_rng(0)
WIDE = np.eye(4, 5) + 0.1 * _generator.normal(size=(4, 5))
TALL = np.vstack([WIDE, _generator.normal(size=(3, 5))])[[4, 3, 5, 0, 1, 6, 2]]
CHOSEN = [3, 4, 6, 1]  # the rows of WIDE in TALL
TURNED = WIDE + 0.1j * _generator.normal(size=(4, 5))

# The keys of the constraint, those of the problem, and the matrix that gives the set's argument.
PLACEMENTS = {
    "plain": ({}, {}, np.eye(4)),
    "coordinates": ({"coordinates": [4, 0, 3, 1]}, {}, np.eye(5)[[4, 0, 3, 1]]),
    "map": ({"map": WIDE}, {}, WIDE),
    "sparse map, coordinates": (
        {"map": scipy.sparse.csr_array(TALL), "coordinates": CHOSEN},
        {},
        WIDE,
    ),
    "operator": ({"map": aslinearoperator(WIDE)}, {}, WIDE),
    "operator, coordinates": ({"map": aslinearoperator(TALL), "coordinates": CHOSEN}, {}, WIDE),
    "complex unknowns": ({}, {"unknowns": "complex"}, np.eye(4)),
    "complex map, coordinates": ({"map": TURNED[::-1], "coordinates": [3, 2, 1, 0]}, {}, TURNED),
    "complex operator": ({"map": aslinearoperator(TURNED)}, {}, TURNED),
    "complex map of reals": ({"map": WIDE + 0j}, {"unknowns": "real"}, WIDE),
}
_ROWS = EXAMPLES["linear"]
_BY_PRODUCTS = _ROWS.parameters | {"matrix": aslinearoperator(_ROWS.parameters["matrix"])}
_ROUNDED = {"matrix": np.eye(4) * 1.1, "lower": 0, "upper": 3, "storage": "float32"}
_MEMBERS = [
    {"type": "linear", **_BY_PRODUCTS},
    {"type": "ball", "radius": 9, "map": aslinearoperator(TALL[:, :4]), "coordinates": [6, 0]},
]
SETS = {
    **{name: (name, example) for name, example in EXAMPLES.items()},
    "rows of an operator": ("linear", Example(_BY_PRODUCTS)),
    "inequalities in float32": ("linear", Example(_ROUNDED)),
    "the largest of operators": ("max", Example({"constraints": _MEMBERS})),
}


def placed(name, placement, is_feasible, as_domain):
    """The set, and a small box or ball about a point that is inside it, or else far outside."""
    (family, example), (keys, problem, matrix) = SETS[name], PLACEMENTS[placement]
    center = np.linalg.pinv(matrix) @ (example.inside if is_feasible else example.outside)
    own = {"type": family, "name": "the set", **example.parameters, **keys}
    if "complex" in placement and "reals" not in placement:
        around = {"type": "ball", "center": center, "radius": 0.25}
    else:
        around = {"type": "box", "lower": center - 0.25, "upper": center + 0.125}
    sets = {"constraints": [own], "domain": around} if as_domain else {"constraints": [own, around]}
    return {**sets, "start": center + 0.1, **problem}


def outcome(solver, name, placement, is_feasible, as_domain):
    """The status, or None for a refusal."""
    problem = placed(name, placement, is_feasible, as_domain)
    described = {"type": solver, **NEEDED.get(solver, {})}
    try:
        prepared = feas.Prepared(problem, described, {"max_iterations": 30}, threads=1)
    except ValueError as refusal:
        is_wrapped = isinstance(refusal, pydantic.ValidationError)
        error = refusal.errors()[0]["ctx"]["error"] if is_wrapped else refusal
        assert isinstance(error, feas.InputError)
        assert error.where or solver in str(error)
        return None
    result = prepared.run()
    assert result.status in ("not_found", "feasible" if is_feasible else "infeasible")
    check = feas.verify(prepared.model, result, prepared.stop, solver=described)
    assert check.holds, check.reason
    return result.status


def test_every_family_has_an_example():
    own = {name for name, each in CONSTRAINTS.members.items() if "feas." in repr(each)}
    assert set(EXAMPLES) == own


@pytest.mark.parametrize("solver", SOLVER_NAMES)
def test_a_solver_on_every_family(solver):
    generator, statuses = np.random.default_rng(SOLVER_NAMES.index(solver)), set()
    for name in SETS:
        takes_all = solver == "auto" or SETS[name][0] == "linear"
        drawn = generator.permutation(list(PLACEMENTS))[: None if takes_all else REPEATS]
        for placement, is_feasible in itertools.product(drawn, (True, False)):
            case = (name, str(placement), is_feasible, generator.random() < 0.5)
            try:
                with warnings.catch_warnings(action="error"):
                    statuses.add(outcome(solver, *case))
            except Exception as error:
                error.add_note(f"the case was {case}")
                raise
    assert (statuses == {None}) == (solver == "ordered_subsets")  # which is for scans alone


def test_rows_of_an_operator_behind_a_map_are_proved_infeasible():
    rows = feas.Linear(matrix=aslinearoperator(np.ones((1, 2))), lower=3, map=np.eye(2))
    problem = feas.Problem(constraints=[rows], domain=feas.Box(lower=0, upper=1))
    result = feas.solve(problem)
    assert result.status == "infeasible"
    assert feas.verify(problem, result).holds
    assert not feas.verify(problem.replace(domain=feas.Box(lower=0, upper=1.5)), result).holds

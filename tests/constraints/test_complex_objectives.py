"""An objective of complex unknowns means what it says, or is refused."""

import numpy as np
import pytest

import feas
from feas.verification.values import values_of

# The least sum of moduli on this plane is |3+4j| / 2, with all of it on the second unknown.
PLANE = feas.Linear(matrix=[[1, 2j]], equals=[3 + 4j])
CENTER = np.array([1j, 2 - 1j])
TRUTH = {"l1": lambda z: abs(z).sum(), "squared_norm": lambda z: (abs(z) ** 2).sum()}


@pytest.mark.parametrize("name", TRUTH)
@pytest.mark.parametrize("center", [0, 2, CENTER], ids=["none", "number", "vector"])
def test_the_value_and_the_minimum(name, center):
    objective, problem = {"type": name, "center": center}, feas.Problem(constraints=[PLANE])
    gap = abs(3 + 4j - (PLANE.matrix * center).sum())
    lowest = feas.solve(problem, {"type": "minimize", "objective": objective, "precision": 0.01})
    assert lowest.objective == pytest.approx({"l1": gap / 2}.get(name, gap**2 / 5), abs=0.011)
    steered = feas.solve(problem, {"type": "pocs", "superiorize": objective})
    for result in (lowest, steered):
        assert result.objective == pytest.approx(TRUTH[name](result.point - center))
    level_set = feas.LevelSet(objective=objective, level=1)
    (real_form,) = (
        feas.Problem(constraints=[level_set], dim=2, unknowns="complex").build().constraints
    )
    value = values_of(real_form, np.array([1.0, -2, 3, 4])).item()
    assert value + 1 == pytest.approx(TRUTH[name](np.array([1 - 2j, 3 + 4j]) - center))


@pytest.mark.parametrize(("level", "status"), [(2.49, "infeasible"), (2.51, "feasible")])
def test_a_level_set_of_moduli(level, status):
    problem = feas.Problem(constraints=[PLANE, feas.LevelSet(objective="l1", level=level)])
    result = feas.solve(problem)
    assert (result.status, feas.verify(problem, result).holds) == (status, True)


@pytest.mark.parametrize(
    "objective",
    [
        {"type": "linear", "weights": 1},
        {"type": "total_variation"},
        {"type": "expression", "formula": "x1^2"},
        {"type": "function", "value": np.sum, "subgradient": np.ones_like},
    ],
    ids=lambda each: each["type"],
)
def test_other_objectives_are_refused_by_name(objective):
    cause = f"'{objective['type']}' has no meaning for complex"
    for solver in ({"type": "minimize", "objective": objective}, {"superiorize": objective}):
        with pytest.raises(ValueError, match=cause):
            feas.solve({"constraints": [PLANE]}, {"type": "pocs"} | solver)
    with pytest.raises(ValueError, match=cause):
        feas.Problem(constraints=[PLANE, feas.LevelSet(objective=objective, level=1)])


def test_a_complex_center_is_not_cast_to_real():
    solver = {"type": "minimize", "objective": {"type": "l1", "center": CENTER}}
    with pytest.raises(ValueError, match="complex data but acts on real numbers"):
        feas.solve({"constraints": [feas.Ball(radius=1)], "dim": 2}, solver)

"""Sets that users write from public names alone."""

from fractions import Fraction

import numpy as np
import pytest

import feas
from feas.constraints.base import CONSTRAINTS
from feas.verification.rules import supplied_rules

norm = np.linalg.norm
METHODS = {
    "value": lambda self, x: norm(x - self.center) - self.radius,
    "subgradient": lambda self, x: (x - self.center) / norm(x - self.center),
    "project": lambda self, x: (
        self.center + (x - self.center) / max(1, norm(x - self.center) / self.radius)
    ),
    "loosened": lambda self, amount: self.replace(radius=self.radius + amount),
    "enclose": lambda self, x: self.value(x),
    "support": lambda self, direction: direction @ self.center + norm(direction) * self.radius,
}


@pytest.fixture(autouse=True)
def _forget_the_set():
    yield
    CONSTRAINTS.members.pop("disk", None)


def disk_class(names=METHODS, **changes):
    """The unit disk about (1, 0), with the named methods. A change to None removes an entry."""

    class Parameters(feas.PythonSet):
        vectors = ("center",)
        center: np.ndarray = np.array([1.0, 0.0])
        radius: float = 1.0

    body = {"type": "disk", "convex": True, **{name: METHODS[name] for name in names}, **changes}
    body = {name: value for name, value in body.items() if value is not None}
    return type("Disk", (Parameters,), {"__module__": __name__, **body})


def beyond(disk, least_sum):
    """The disk reaches x1 + x2 = 1 + √2."""
    far = feas.Halfspace(normal=[-1, -1], offset=-least_sum)
    return feas.Problem(constraints=[disk, far], start=[5, -4])


@pytest.mark.parametrize(
    ("names", "basis"),
    [
        (["project"], "replay"),
        (["value", "project"], "replay"),
        (["value", "subgradient"], "replay"),
        (["value", "project", "enclose", "support"], "independent"),
        (["value", "subgradient", "enclose", "support"], "independent"),
    ],
    ids=str,
)
@pytest.mark.parametrize(("least_sum", "status"), [(2.4, "feasible"), (2.5, "infeasible")])
def test_verdicts_are_checked_as_far_as_there_are_rules(names, basis, least_sum, status):
    problem = beyond(disk_class(names)(name="mine"), least_sum)
    result = feas.solve(problem)
    check = feas.verify(problem, result)
    assert (result.status, check.holds, check.basis) == (status, True, basis)
    assert [text[:6] for text in check.caveats] == ["mine: "]
    assert list(check.caveats) == list(result.caveats)


@pytest.mark.parametrize("solver", ["pocs", "dykstra", "ssp", "douglas_rachford"])
def test_methods_find_a_point(solver):
    result = feas.solve(beyond(disk_class()(), 2.3), solver, {"tolerance": 1e-6})
    assert result.feasible and norm(result.point - [1, 0]) <= 1 + 1e-6


def test_a_method_that_needs_projections_refuses_a_set_without_one():
    with pytest.raises(ValueError, match="projection"):
        feas.solve(beyond(disk_class(["value", "subgradient"])(), 2.3), "dykstra")


@pytest.mark.parametrize(("upper", "status"), [(0.6, "feasible"), (0.4, "infeasible")])
def test_a_mapping_takes_lists_a_map_and_coordinates(upper, status):
    disk_class()
    placed = {"map": [[0, 1], [9, 9], [2, 0]], "coordinates": [2, 0]}  # (2 x1, x2)
    disk = {"type": "disk", "center": [2, "0"], **placed}
    problem = feas.Problem(constraints=[disk, feas.Halfspace(normal=[1, 0], offset=upper)])
    result = feas.solve(problem)
    assert result.status == status and feas.verify(problem, result).basis == "independent"
    with pytest.raises(ValueError, match="'center' has dimension 3"):
        feas.Problem(constraints=[{**disk, "center": [1, 2, 3]}])


def test_a_nonconvex_set_is_searched_and_never_used_in_a_proof():
    circle = disk_class([], convex=False, project=lambda self, x: x / (norm(x) or 1))()
    line = feas.Hyperplane(normal=[1, 1], offset=0.5)
    found = feas.solve(feas.Problem(constraints=[circle, line], start=[0.3, 0.1]))
    assert found.feasible and norm(found.point) == pytest.approx(1, abs=1e-5)
    assert feas.solve(beyond(circle, 2), stop={"max_iterations": 200}).status == "not_found"


def test_the_rules_that_a_class_supplies_are_known():
    assert supplied_rules(disk_class()) == {"value", "cut"}
    assert supplied_rules(disk_class(["project"])) == frozenset()
    assert supplied_rules(feas.Ball) == {"value", "cut", "form"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"type": None}, "name for configs"),
        ({"convex": None}, "convex = True"),
        ({"project": None, "subgradient": None}, "define `project`"),
        ({"value": None}, "define the `value`"),
        ({"value": lambda self, x: x}, "one real number"),
        ({"value": lambda self, x: norm(x) > 1}, "one real number"),
        ({"project": lambda self, x: x[:1]}, "`project` must return 2"),
        ({"subgradient": lambda self, x: None}, "`subgradient` must return 2"),
        ({"subgradient": lambda self, x: self.center - x}, "below its tangent"),
        ({"project": lambda self, x: x / 2}, "`project` takes"),
        ({"project": lambda self, x: self.center + (x - self.center).clip(-0.7, 0.7)}, "`project`"),
        ({"loosened": lambda self, amount: self.replace(radius=1 / (1 + amount))}, "leaves out"),
        ({"enclose": lambda self, x: self.value(x) - 0.01}, "but `enclose` gives"),
        ({"enclose": lambda self, x: 0.0}, "must return an Interval"),
        ({"enclose": lambda self, x: np.tanh(x).sum()}, "numpy.tanh"),
        ({"enclose": lambda self, x: x[0] if x[0] > 0 else x[1]}, "numpy.greater"),
        ({"support": lambda self, direction: norm(direction)}, "`support` of"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        feas.solve(beyond(disk_class(**changes)(), 2.5))


def test_an_exception_in_a_method_passes_through():
    with pytest.raises(ZeroDivisionError):
        feas.solve(beyond(disk_class([], project=lambda self, x: 1 / 0)(), 2))


def test_intervals_hold_the_true_results():
    values, matrix = np.array([0.1, -0.7, 0.3]), np.array([[0.3, 1.1], [0.2, -0.9], [3, 0.7]])

    def formula(x, m):
        total = np.sum(np.maximum(x @ m, 0) ** 2) / 3 - (m.T @ x).min()
        total += abs(x).max() * (1 - x[0])
        return total

    exact = np.vectorize(Fraction, otypes=[object])
    found = formula(feas.Interval(values), matrix)
    assert float(found.lower) < formula(exact(values), exact(matrix)) < float(found.upper)
    assert found.upper - found.lower < 1e-14
    for function in (np.sqrt, np.exp, np.log, np.sin, np.cos, np.square, norm):
        found = function(feas.Interval([0.3]))
        assert found.upper == pytest.approx(function([0.3]), rel=1e-13)
    assert np.log(feas.Interval(-1)).upper == np.inf


@pytest.mark.parametrize("size", [1, 1e4, 1e8])
def test_a_wrong_projection_is_noticed_however_large_the_set(size):
    axes = np.array([10.0, 1.0]) * size
    along_the_ray = disk_class([], project=lambda self, x: x / max(1, norm(x / axes)))
    with pytest.raises(ValueError, match="`project` takes"):
        feas.solve(beyond(along_the_ray(), 8 * size))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"loosened": lambda self, amount: self.radius + amount}, "a set or None"),
        ({"loosened": lambda self, amount: type(self)(radius=1 + amount)}, "drops the `map`"),
        ({"vectors": "center"}, "a tuple of its fields"),
        ({"vectors": ("centre",)}, "a tuple of its fields"),
    ],
)
def test_a_slip_in_an_optional_part_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        feas.explain(beyond(disk_class(**changes)(map=2 * np.eye(2)), 9))


def test_an_optional_array_takes_a_list():
    disk = disk_class(__annotations__={"weights": np.ndarray | None})
    assert disk(weights=[1, 2]).weights.tolist() == [1, 2]
    assert disk(weights=None).weights is None

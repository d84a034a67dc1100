"""Conflicts are infeasible and irreducible, and their loosenings work."""

import numpy as np
import pytest
from scipy.optimize import linprog

import feas
from feas.auto.conflicts.reduction import OutOfTime, Reduction
from feas.engine.trial import Trial
from feas.verification.values import values_of
from support.convex_conflicts import small_convex_problem

pytestmark = pytest.mark.filterwarnings("ignore:only the constraints are used")


def has_point(normals, offsets):
    """By SciPy, so that nothing of feas takes part."""
    status = linprog(np.zeros(normals.shape[1]), normals, offsets, bounds=(None, None)).status
    assert status in (0, 2)
    return status == 0


def inequalities(matrix, members):
    units = np.eye(matrix.shape[1])
    signs = np.array([1 if each.relation == "<=" else -1 for each in members])
    normals = [units[each.variable] if each.row is None else matrix[each.row] for each in members]
    return signs[:, None] * normals, signs * [each.bound for each in members]


def assert_is_irreducible(matrix, explanation):
    assert (explanation.status, explanation.irreducible) == ("infeasible", True)
    normals, offsets = inequalities(matrix, explanation.conflict)
    assert not has_point(normals, offsets)
    for place, member in enumerate(explanation.conflict):
        alone = np.arange(len(offsets)) == place
        assert has_point(normals[~alone], offsets[~alone])
        assert has_point(normals, offsets + member.loosening * alone)
        assert not has_point(normals, offsets + 0.98 * member.loosening * alone)


@pytest.mark.parametrize("seed", range(6))
def test_conflicts_of_random_rows(seed):
    generator = np.random.default_rng(seed)
    dim = (4, 8, 24)[seed % 3]
    matrix = generator.normal(size=(5 * dim, dim)) * (generator.random((5 * dim, dim)) < 4 / dim)
    matrix[~matrix.any(axis=1), 0] = 1
    upper, box = generator.normal(size=5 * dim), (-0.5, 0.7 if seed % 2 else np.inf)
    rows = feas.Linear(matrix=matrix, lower=upper - 3, upper=upper)
    explanation = feas.explain(
        {"constraints": [rows], "domain": {"lower": box[0], "upper": box[1]}}
    )
    assert_is_irreducible(matrix, explanation)
    both, sides = np.vstack([matrix, -matrix]), np.concatenate([upper, 3 - upper])
    elastic = np.column_stack([both, -np.ones(len(both))])
    least = linprog(np.eye(dim + 1)[-1], elastic, sides, bounds=[box] * dim + [(0, None)]).fun
    assert least - 1e-5 <= explanation.common_loosening <= 1.003 * least


@pytest.mark.parametrize("name", ["galenet", "woodinfe", "box1"])
def test_conflicts_of_netlib(data, name):
    model = feas.MPS(file=data / "netlib" / f"{name}.mps")
    problem, explanation = model.build(), feas.explain(model)
    assert_is_irreducible(problem.constraints[0].matrix.toarray(), explanation)
    for member in explanation.conflict:
        if member.row is None:
            assert member.name == problem.variable_names[member.variable]
        else:
            assert member.name.endswith(problem.constraints[0].row_names[member.row])


def test_a_conflict_of_balls_and_a_bound():
    # The lens of these two reaches x2 = 3, and each ball alone reaches x2 = 5.
    centers = {"left": [-4, 0], "far": [0, 50], "right": [4, 0]}
    balls = [
        feas.Ball(name=name, center=at, radius=99 if name == "far" else 5)
        for name, at in centers.items()
    ]
    explanation = feas.explain({"constraints": balls, "domain": {"lower": [-9, 4], "upper": 9}})
    members = {each.name: each for each in explanation.conflict}
    assert (list(members), explanation.irreducible) == (["left", "right", "x2"], True)
    assert (members["x2"].relation, members["x2"].bound) == (">=", 4)
    expected = {"left": np.hypot(5, 4) - 5, "right": np.hypot(5, 4) - 5, "x2": 1}
    for name, amount in expected.items():
        assert members[name].loosening == pytest.approx(amount, rel=3e-3)
    assert (explanation.least.name, explanation.least_is_enough) == ("x2", True)
    assert explanation.common_loosening == pytest.approx(np.hypot(4, 4) - 5, rel=3e-3)
    assert feas.solve(explanation.problem).status == "infeasible"


def test_a_conflict_with_a_formula_and_a_curved_domain():
    constraints = [
        feas.Halfspace(name="idle", normal=[1, 0], offset=9),
        feas.Expression(name="bowl", formula="x1^2 + 3 <= x2"),
    ]
    explanation = feas.explain(
        {"constraints": constraints, "domain": {"type": "ball", "radius": 1}}
    )
    assert [each.name for each in explanation.conflict] == ["bowl", "the domain"]
    assert [each.loosening for each in explanation.conflict] == pytest.approx([2, 2], rel=3e-3)


def test_a_hundred_small_convex_conflicts_are_all_irreducible():
    conflicts = 0
    for seed in range(150):
        problem = feas.Problem(**small_convex_problem(seed))
        reduction = Reduction(problem, feas.Stop(), Trial())
        if not problem.without_valid_cuts() and reduction.begin().status == "infeasible":
            reduction.reduce()
            conflicts += 1
            assert reduction.is_irreducible, seed
    assert conflicts >= 100


def test_a_bound_that_the_conflict_does_not_need_is_dropped():
    # At x2 = -1 the second term alone is e, whatever x1 is.
    formula = feas.Expression(name="sum", formula="exp(x1 - 1) + exp(x2 + 2) <= 2")
    explanation = feas.explain({"constraints": [formula], "domain": {"lower": -1, "upper": 2}})
    assert ([each.name for each in explanation.conflict], explanation.irreducible) == (
        ["sum", "x2"],
        True,
    )


def test_other_conflicts_are_admitted():
    rows = feas.Linear(matrix=np.eye(2), lower=[2, 5])
    explanation = feas.explain({"constraints": [rows], "domain": {"upper": 1}})
    assert (len(explanation.conflict), explanation.least_is_enough) == (2, False)
    assert explanation.common_loosening == pytest.approx(4, rel=3e-3)


def test_a_feasible_problem_has_no_conflict():
    explanation = feas.explain(feas.MolecularProbe(rho=2))
    assert (explanation.status, explanation.conflict) == ("feasible", [])


def test_when_time_runs_out_the_conflict_so_far_is_given(monkeypatch):
    def late(self):
        raise OutOfTime

    monkeypatch.setattr(Reduction, "_seconds_left", late)
    explanation = feas.explain(feas.MolecularProbe(rho=1.9))
    assert not explanation.irreducible
    assert "may not be minimal: time ran out" in explanation.message
    assert feas.solve(explanation.problem).status == "infeasible"


@pytest.mark.parametrize(
    "constraint",
    [
        feas.Ball(radius=0.1),
        feas.L1Ball(radius=0.1),
        feas.RootNorm(level=0.1),
        feas.Quadratic(matrix=np.eye(2), constant=1),
        feas.CobbDouglas(exponents=[0.5, 0.5], level=9),
        feas.PowerMean(exponent=0.5, lower=9),
        feas.Quantile(share=0.5, upper=-1),
        feas.Voronoi(sites=[[1, 1]], weights=0.5),
        feas.Affine(matrix=[[1, 1]], equals=9),
        feas.Maximum(constraints=[feas.Ball(radius=1), feas.Halfspace(normal=[5, 5])]),
        feas.Expression(formula="x1^2 ≤ -x2"),
        feas.Expression(formula="x1 + x2 == 9"),
        feas.Expression(formula="9 >= x1 + (x2 if x1 >= 0 else 0) >= 8"),
    ],
    ids=lambda each: each.type,
)
def test_loosening_lowers_the_value_by_the_amount(constraint):
    x = np.array([1.5, 2.0])
    looser = values_of(constraint.loosened(0.25), x).max()
    assert looser == pytest.approx(values_of(constraint, x).max() - 0.25)


def test_a_parameter_is_not_loosened_out_of_its_range():
    assert feas.PowerMean(exponent=0.5, lower=1).loosened(2) is None


def test_a_simplex_domain_is_loosened_like_any_other_member():
    """The ball's least sum is 4 - √½, and the simplex's is 1."""
    problem = {"constraints": [feas.Ball(center=[2, 2], radius=0.5)], "domain": "simplex"}
    *_, domain = feas.explain(problem).conflict
    assert domain.loosening == pytest.approx(3 - 0.5**0.5, rel=3e-3)


def test_a_conflict_names_the_blocks_of_a_matrix_inequality():
    """The blocks say that x2 >= -1, |x1| <= 1 and x1 >= 3."""
    matrix = [[0, 1], [0, 0], [1, 0], [1, 0], [0, 0], [1, 0]]
    lmi = feas.LMI(matrix=matrix, constant=[[1, 1, 0, 0, 1, -3]], blocks=[1, 2, 1])
    conflict = feas.explain({"constraints": [lmi]}).conflict
    assert [each.row for each in conflict] == [1, 2]
    assert [each.loosening for each in conflict] == pytest.approx([2, 2], rel=3e-3)

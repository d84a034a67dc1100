"""`auto`, `explain` and `bisect` on formulas that are not convex."""

import csv
import itertools
import threading
import warnings

import numpy as np
import pytest

import feas
from feas.auto.nonconvex import tree
from support.trees import of_formulas
from support.verdicts import CHAIN


def packing(count, distance):
    pairs = itertools.combinations(range(1, 2 * count, 2), 2)
    texts = (f"(x{a} - x{b})^2 + (x{a + 1} - x{b + 1})^2 >= {distance**2}" for a, b in pairs)
    return of_formulas(*texts, lower=0, upper=1)


# Each function of a level, with the least level at which it has a point, or the greatest.
THRESHOLDS = {
    "means": (lambda c: of_formulas(f"x1*x2*x3 >= {-c}", "x1 + x2 + x3 <= 3", lower=0), -1),
    "quartic": (lambda c: of_formulas(f"3*x1^4 - 4*x1^3 - 12*x1^2 <= {c}"), -32),
    "cross terms": (lambda c: of_formulas(f"x1^2 + x2^2 - x1*x2 - 3*x1 <= {c}"), -3),
    "ratios": (lambda c: of_formulas(f"x1/x2 + x2/x1 <= {c}", lower=0.1, upper=9), 2),
    "entropy": (lambda c: of_formulas(f"x1*log(x1)*x2 <= {c}", lower=0, upper=2), -2 / np.e),
    "waves": (lambda c: of_formulas(f"sin(x1) + cos(x1) <= {c}", lower=-9, upper=9), -(2**0.5)),
    "power": (lambda c: of_formulas(f"x1^x2 >= {-c}", lower=0, upper=3), -27),
    "angle": (lambda c: of_formulas(f"atan2(x1, x2) >= {-c}", "x2 >= 1", "x1 <= 1"), -np.pi / 4),
    "steps": (
        lambda c: of_formulas(f"floor(x1) - (x1 if x1 < 2.5 else 0) <= {c}", lower=0, upper=9),
        -1,
    ),
    "complementarity": (
        lambda c: of_formulas("x1*x2 == 0", f"(x1 - 1)^2 + (x2 - 2)^2 <= {c}", lower=0),
        1,
    ),
    "triangle": (
        lambda c: of_formulas(
            "x1^2 + x2^2 == 1", "(x1 - x3)^2 + (x2 - x4)^2 == 1", f"x3^2 + x4^2 >= {-c}"
        ),
        -4,
    ),
    "packing": (lambda c: packing(4, -c), -1),
}


@pytest.mark.parametrize("name", THRESHOLDS)
def test_both_sides_of_a_known_optimum(name):
    problem_at, least = THRESHOLDS[name]
    for side, verdict in ((1, "feasible"), (-1, "infeasible")):
        problem = problem_at(least + side * 0.03 * abs(least))
        result = feas.solve(problem)
        assert result.status == verdict
        assert feas.verify(problem, result).holds
        assert not result.caveats


@pytest.mark.parametrize(
    "problem",
    [
        of_formulas("x1^2 + x2^2 >= 4"),  # the gradient vanishes at the start
        of_formulas("1/x1 + 1/x2 == 3", "x1*x2 == -1"),  # which is a pole
        of_formulas("sqrt(x1*x2 - 5)*log(x2 - x1) == 3"),
        packing(6, 0.5),
        {
            "constraints": [feas.Function(value=lambda x: 4 - x @ x, subgradient=lambda x: -2 * x)],
            "start": [0, 0],
        },
    ],
)
def test_a_bad_start_is_no_error(problem):
    assert feas.solve(problem).feasible


def test_a_single_point_with_rounded_data_is_never_called_infeasible():
    """As doubles these distances fit no point at all, but one is within the tolerance."""
    for seed in range(10):
        point, *anchors = np.random.default_rng(seed).normal(size=(7, 2)).round(3)
        texts = (
            f"hypot(x1 - {a}, x2 - {b}) == {np.hypot(*point - (a, b)):.7f}" for a, b in anchors
        )
        problem = of_formulas(*texts, start=1e3)
        result = feas.solve(problem, "auto", {"tolerance": 1e-7})
        assert result.point == pytest.approx(point, abs=1e-5)
        assert result.feasible


def test_a_trial_can_be_repeated():
    first, second = (feas.solve(packing(4, 1.05), seed=3) for _ in range(2))
    assert first.certificate == second.certificate
    assert first.iterations == second.iterations
    assert np.array_equal(first.point, second.point)


def test_free_variables_that_must_cancel_exactly():
    rows = {
        "type": "linear",
        "matrix": [[3, 1, 0], [1, 7, 0], [4, 8, 1]],
        "lower": [1, 1, -np.inf],
        "upper": [np.inf, np.inf, 2],
    }
    problem = feas.Problem(constraints=[rows, feas.Expression(formula="x3^3 >= 1")])
    result = feas.solve(problem)
    assert result.certificate["kind"] == "tree"
    assert feas.verify(problem, result).holds


def test_a_convex_model_in_disguise_is_proved_by_its_convex_sides():
    for least, verdict in ((20, "infeasible"), (2, "feasible")):
        problem = {
            "constraints": [
                {
                    "type": "formulas",
                    "formulas": [
                        f"{CHAIN} == 1",
                        " + ".join(f"x{k}" for k in range(1, 32)) + f" >= {least}",
                    ],
                }
            ]
        }
        result = feas.solve(problem)
        assert result.status == verdict
        assert feas.verify(problem, result).holds
        assert result.feasible or result.certificate["kind"] == "convex_sides"


def test_the_conflict_leaves_out_rows_that_the_tree_does_not_need():
    texts = ["x3*x1 <= 50", "x1*x2 >= 4", "sin(x2) <= x3", "x1 + x2 <= 1"]
    constraint = {"type": "formulas", "name": "plan", "formulas": texts, "row_names": list("abcd")}
    result = feas.solve({"constraints": [constraint], "domain": {"lower": 0}})
    assert result.message == "in conflict: plan, row b; plan, row d"


def test_without_a_verdict_it_names_what_its_best_point_misses():
    """A wave on the whole line needs infinitely many boxes."""
    result = feas.solve(
        of_formulas("sin(x1) + cos(x1) >= 1.5", "x2^3 == 8"), "auto", {"max_iterations": 900}
    )
    assert (result.status, result.stopped_by) == ("not_found", "max_iterations")
    assert result.max_violation == pytest.approx(1.5 - 2**0.5, abs=1e-3)
    assert "the point misses constraints.0 (expression) by 0.085" in result.message


def test_a_proof_is_not_sought_past_its_size_limit_or_unasked(monkeypatch):
    stop = {"max_iterations": 600}
    unasked = feas.solve(packing(4, 1.05), "auto", stop | {"prove_infeasible": False})
    assert (unasked.status, "branch" in unasked.method) == ("not_found", False)
    monkeypatch.setattr(tree, "MAX_TREE_NUMBERS", 20)
    assert (
        "a proof would hold more than 20 numbers"
        in feas.solve(packing(4, 1.05), "auto", stop).message
    )


def test_limits_and_cancelling_hold():
    hard = packing(9, 0.52)
    result = feas.solve(hard, "auto", {"max_seconds": 0.2})
    assert (result.status, result.stopped_by) == ("not_found", "max_seconds")
    cancel = threading.Event()
    with pytest.raises(feas.Cancelled):
        feas.Prepared(hard).run(cancel=cancel, progress=lambda _: cancel.set())


def test_explain_names_the_conflict_and_its_loosenings():
    texts = {
        "area": "width*height >= 9",
        "wind": "width*height^2 <= 900",
        "fence": "width + height <= 5",
    }
    constraints = [
        {"type": "formulas", "name": "yard", "formulas": [*texts.values()], "row_names": [*texts]}
    ]
    problem = {
        "constraints": constraints,
        "variable_names": ["width", "height"],
        "domain": {"lower": [0, -np.inf]},
    }
    explanation = feas.explain(problem)
    amounts = {each.name: each.loosening for each in explanation.conflict}
    assert explanation.irreducible
    assert amounts.keys() == {"yard, row area", "yard, row fence", "width"}
    assert (amounts["yard, row area"], amounts["yard, row fence"]) == pytest.approx(
        (2.75, 1), rel=0.01
    )


def test_the_reference_models(data):
    rows = list(csv.DictReader((data / "nonlinear" / "verdicts.csv").read_text().splitlines()))
    stop, wrong = {"tolerance": 1e-6, "max_iterations": 20_000}, []
    for row in rows:
        level = float(row["objective_level"]) if row["objective_level"] else None
        with warnings.catch_warnings(action="ignore"):
            model = feas.NL(file=data / "nonlinear" / row["file"], objective_level=level)
            result = feas.solve(model, "auto", stop)
        assert feas.verify(model, result, stop).holds
        wrong += [row] * (result.status != row["verdict"])
    assert not wrong

import copy
import dataclasses

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import feas
from feas.applications.radiotherapy.phantom import c_shape_phantom
from feas.auto.goals.terms import Between, Mean, Tail
from support.plans import dose_at, tail_mean

LINEAR = {"target": {"min": 47.5, "max": 55}, "core": {"max": 15}}


def phantom(prescription, **options):
    return feas.Radiotherapy(phantom="c_shape", prescription=prescription, **options)


def doses(point):
    matrix, structures = c_shape_phantom()
    return {name: (matrix @ point)[rows] for name, rows in structures.items()}


@given(st.integers(0, 2**32), st.sampled_from([1, 2, 2.5, 6.9, 7]), st.booleans())
def test_the_residual_of_a_tail_is_its_projection(seed, count, has_ties):
    generator = np.random.default_rng(seed)
    y = generator.normal(3, 4, 7).round(0 if has_ties else 9)
    residual = Tail(7, 1.0, 2.0, 1.0, count).residual(y, 0.0)
    if tail_mean(y, count) <= 2:
        assert abs(residual).max() < 1e-12
        return
    assert tail_mean(y - residual, count) == pytest.approx(2)
    for z in generator.normal(0, 5, (30, 7)):
        assert residual @ (z - tail_mean(z, count) + 2 - (y - residual)) <= 1e-9


def test_the_support_of_a_term_is_the_most_over_its_set():
    """A proof's cut takes this as its offset."""
    box = Between(np.array([1.0, -np.inf, 2]), np.array([4.0, 5, np.inf]), 1.0, 0.0)
    assert box.support(np.array([-2.0, 3, 0])) == -2 * 1 + 3 * 5
    assert Tail(3, -1.0, 2.0, 1.0, 2).support(np.array([-1.0, -1, 0])) == -4
    root_mean_square = Mean(2, 1.0, 3.0, 1.0, 2)  # a quarter of the disc of radius 3√2
    assert root_mean_square.support(np.array([3.0, 4])) == pytest.approx(5 * 3 * 2**0.5)


@pytest.mark.parametrize("core", [25, 20, 19, 18.5])
def test_dose_volume_goals_on_tg119(data, core):
    folder = data / "radiotherapy"
    matrix = scipy.sparse.load_npz(folder / "tg119-dose.npz")
    prescription = {
        "target": ["D95 >= 50", "D10 <= 55", "min >= 45", "max <= 60"],
        "core": [f"D10 <= {core}", "max <= 60"],
        "body": ["max <= 60"],
    }
    structures = folder / "tg119-structures.csv"
    result = feas.solve(
        feas.Radiotherapy(dose=matrix, structures=structures, prescription=prescription)
    )
    dose = matrix @ result.point
    assert result.feasible
    assert result.point.min() >= 0
    assert 45 <= dose[:740].min() <= dose.max() <= 60
    assert 50 <= dose_at(dose[:740], 95) <= dose_at(dose[:740], 10) <= 55
    assert dose_at(dose[740:876], 10) <= core


@given(st.integers(0, 2**32), st.sampled_from([1e-6, 1, 1e6]))
def test_goals_read_off_a_plan_are_met_again(seed, unit):
    generator = np.random.default_rng(seed)
    matrix = unit * generator.random((40, 25)) ** 6
    dose = matrix @ generator.random(25) / unit
    target, organ = dose[:20], dose[20:]
    goals = {
        "target": [f"D90 >= {0.99 * dose_at(target, 90)}", f"max <= {1.01 * target.max()}"],
        "organ": [f"D30 <= {1.01 * dose_at(organ, 30)}", f"mean <= {1.01 * organ.mean()}"],
    }
    structures = {"target": range(20), "organ": range(20, 40)}
    result = feas.solve(feas.Radiotherapy(dose=matrix, structures=structures, prescription=goals))
    found = matrix @ result.point
    assert result.feasible, result.message
    assert dose_at(found[:20], 90) >= 0.99 * dose_at(target, 90)
    assert dose_at(found[20:], 30) <= 1.01 * dose_at(organ, 30)


@pytest.mark.parametrize("solver", ["auto", "art3_plus", "cimmino", "highs"])
def test_every_solver_meets_goals_with_no_tolerance(solver):
    model, stop = phantom(LINEAR), {"tolerance": 2}
    result = feas.solve(model, solver, stop)
    dose = doses(result.point)
    assert result.feasible
    assert 47.5 <= dose["target"].min() <= dose["target"].max() <= 55
    assert dose["core"].max() <= 15
    assert feas.verify(model, result, stop).holds
    short = dataclasses.replace(result, point=result.point * 47.49 / dose["target"].min())
    assert not feas.verify(model, short, stop).holds


@pytest.mark.parametrize(
    ("limit", "status"), [(50.0001, "feasible"), (50, "feasible"), (49.9999, "infeasible")]
)
def test_a_gap_within_the_tolerance_is_decided_on_the_true_goals(limit, status):
    prescription = {"a": "min >= 50", "b": f"max <= {limit}"}
    model = feas.Radiotherapy(dose=[[1]], structures={"a": 0, "b": 0}, prescription=prescription)
    result = feas.solve(model, "kaczmarz", {"tolerance": 0.1})
    assert result.status == status
    assert feas.verify(model, result, {"tolerance": 0.1}).holds


def test_equal_limits_keep_the_tolerance_and_a_limit_of_zero_is_met_exactly():
    model = phantom({"target": {"min_mean": 50.1, "max_mean": 50.1}, "core": {"max": 0}})
    result = feas.solve(model, "auto", {"tolerance": 1e-3})
    assert result.feasible
    assert doses(result.point)["target"].mean() == pytest.approx(50.1, abs=1e-3)
    assert not doses(result.point)["core"].any()
    assert "held only to stop.tolerance: target" in model.notes()[0]


def test_the_nearest_plan_comes_with_its_misses():
    model = phantom({"target": "D95 >= 50, max <= 49"})
    result = feas.solve(model)
    target = doses(result.point)["target"]
    assert result.status == "not_found"
    assert f"target (D95 >= 50) by {50 - dose_at(target, 95):.3g}" in result.message
    assert max(50 - dose_at(target, 95), target.max() - 49) < 1  # 0.5 is the least possible
    assert model.notes() == ["target: no dose meets both D95 >= 50 and max <= 49"]


@pytest.mark.parametrize(
    "goals",
    [
        "D95 >= 50, max <= 40",
        "D90 >= 50, min >= 45, mean <= 49.4",
        "V50 <= 10%, max <= 60, mean >= 51.2",
        "mean coldest 10% >= 50, mean hottest 20% <= 49, max <= 60",
        "EUD(a=-5) >= 50, EUD(a=3) <= 49.9",
    ],
)
def test_what_a_convex_relaxation_refutes(goals):
    model = phantom({"target": goals})
    result = feas.solve(model)
    assert result.status == "infeasible", result.message
    assert feas.verify(model, result).basis == "independent"
    assert feas.verify(model, result).holds


def test_a_proof_by_tails_does_not_pass_for_goals_that_can_be_met():
    def model(limit):
        prescription = {"a": f"D75 >= 40, mean <= {limit}"}
        return feas.Radiotherapy(
            dose=np.eye(4), structures={"a": range(4)}, prescription=prescription
        )

    result = feas.solve(model(29.9))
    assert result.certificate["kind"] == "tails"
    assert feas.verify(model(29.9), result).holds
    assert feas.solve(model(30.1)).feasible
    assert not feas.verify(model(30.1), result).holds
    for place, wrong in enumerate([0, 1, 0]):  # not a quantile; too short a tail; no such bound
        forged = copy.deepcopy(result.certificate)
        forged["tails"][0][place] = wrong
        assert not feas.verify(model(29.9), dataclasses.replace(result, certificate=forged)).holds


def test_limits_hold_and_history_changes_nothing():
    model = phantom({"target": "D95 >= 50, D10 <= 53", "core": "D10 <= 4", "body": "V20 <= 25%"})
    plain, recorded = (
        feas.solve(model, "auto", {"max_iterations": 120}, history=kept) for kept in (False, True)
    )
    assert (plain.status, plain.iterations, plain.stopped_by) == (
        "not_found",
        120,
        "max_iterations",
    )
    assert np.array_equal(plain.point, recorded.point)
    assert len(recorded.history.iterations) > 2

"""Large quadratics, on either side of optima that are known in closed form."""

import dataclasses
import json

import numpy as np
import pytest
import scipy.sparse

import feas
from feas.applications.programs.linear import MPS
from feas.auto import plan
from feas.verification.conic.program import Form

DOMAINS = {
    "box": feas.Box(lower=-5, upper=5),
    "half-bounded": feas.Box(lower=0),
    "free": feas.Box(),
}


def on_a_mean(count, ridge, share, domain, *more):
    """‖Bx‖² + ridge ‖x‖² over a mean of 1, where B sums three neighbours on a ring.

    By symmetry it is least at x = 1. With no ridge, it is singular if 3 divides the count.
    """
    unit = scipy.sparse.eye_array(count, format="csr")
    ring = sum(unit[np.roll(np.arange(count), step)] for step in range(3))
    level = share * (9 + ridge) * count
    bound = feas.Quadratic(matrix=ring.T @ ring + ridge * unit, constant=-level)
    mean = feas.Linear(matrix=np.ones((1, count)), lower=count, upper=count)
    return feas.Problem(constraints=[mean, bound, *more], domain=domain)


def decided(problem, status):
    result = feas.solve(problem)
    assert (result.status, result.caveats) == (status, [])
    assert feas.verify(problem, result).holds
    return result


@pytest.mark.parametrize(("count", "ridge"), [(5001, 0.5), (600, 0)])
@pytest.mark.parametrize("domain", DOMAINS)
def test_both_sides_of_the_optimum(domain, count, ridge):
    decided(on_a_mean(count, ridge, 1.0001, DOMAINS[domain]), "feasible")
    result = decided(on_a_mean(count, ridge, 0.9999, DOMAINS[domain]), "infeasible")
    assert result.certificate["kind"] == ("conic" if domain == "free" else "farkas")
    assert not feas.verify(on_a_mean(count, ridge, 1.0001, DOMAINS[domain]), result).holds


def test_rows_that_conflict_alone_do_not_name_the_quadratic():
    low = feas.Linear(matrix=np.ones((1, 60)), upper=59, name="low")
    result = decided(on_a_mean(60, 1, 2, DOMAINS["box"], low), "infeasible")
    assert not any("quadratic" in name for name in result.certificate["conflict"])


@pytest.mark.parametrize("ridge", [0.5, 0])
def test_the_cone_of_a_sparse_quadratic_follows_its_pivots(ridge, monkeypatch):
    monkeypatch.setattr(plan, "quasi_newton", lambda *arguments: None)
    problem = on_a_mean(300, ridge, 0.99, DOMAINS["box"], feas.Ball(radius=100))
    result = decided(problem, "infeasible")
    certificate = json.loads(json.dumps(result.certificate))
    (dual,) = (each for each in certificate["duals"] if each["constraint"] == 1)
    (pivots,) = dual["pivots"]
    assert len(pivots) == (300 if ridge else 298)
    for wrong in ([], pivots[1:], [300, *pivots[1:]], [-1, *pivots[1:]], sorted(pivots)):
        dual["pivots"] = [wrong]
        forged = dataclasses.replace(result, certificate=certificate)
        assert not feas.verify(problem, forged).holds


def test_a_certificate_without_pivots_has_the_dense_form(monkeypatch):
    problem = on_a_mean(90, 0.5, 0.99, DOMAINS["free"])
    with monkeypatch.context() as patch:
        patch.setattr(Form, "pivots_for", lambda form, choose: None)
        result = decided(problem, "infeasible")
    assert not any("pivots" in each for each in result.certificate["duals"])
    assert feas.verify(problem, result).holds


def discs(folder, count, mean):
    """Points in unit discs, whose x + y can average at most √2."""
    rows = [f" q{i}: [ x{i} ^ 2 + y{i} ^ 2 ] <= 1" for i in range(count)]
    total = " + ".join(f"x{i} + y{i}" for i in range(count))
    lines = ["min", " obj: 0 x0", "st", *rows, f" s: {total} >= {mean * count}", "end"]
    (folder / "discs.lp").write_text("\n".join(lines))
    return MPS(file=folder / "discs.lp").build()


def test_many_small_rows_cost_no_rows_times_dimension(tmp_path):
    decided(discs(tmp_path, 600, 1.4), "feasible")
    problem = discs(tmp_path, 600, 1.43)
    assert len(json.dumps(decided(problem, "infeasible").certificate)) < 300 * 600


def test_bounds_may_be_stated_as_a_constraint():
    result = decided(on_a_mean(300, 0.5, 0.9999, DOMAINS["free"], DOMAINS["box"]), "infeasible")
    assert result.method.endswith("relaxation, Clarabel")

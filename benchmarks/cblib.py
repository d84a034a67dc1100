"""`auto` on the CBLIB rows of the reference data, beside Clarabel and SCS on their own."""

import csv
import statistics
from collections.abc import Iterator
from typing import Any

import clarabel
import numpy as np
import scipy.sparse
import scs

import feas
from feas.applications.programs.conic import Conic
from feas.auto.conic.clarabel_runs import clarabel_cones
from feas.auto.conic.scs_runs import scs_cones, scs_order
from feas.auto.conic.standard import Standard
from feas.verification.conic.program import Form
from feas.verification.conic.writing import write_bounds, write_constraint
from harness import DATA, Line, duration, timed

TOLERANCE = 1e-6


def rows(ending: str) -> Iterator[tuple[str, feas.Problem, str]]:
    """Each row's file name, its problem and its verdict."""
    for row in csv.DictReader((DATA / "conic" / "verdicts.csv").read_text().splitlines()):
        if row["file"].endswith(ending):
            level = row["objective_level"] or None
            model = Conic(file=DATA / "conic" / row["file"], objective_level=level)
            yield row["file"], model.build(), row["verdict"]


def by_auto(problem: feas.Problem, verdict: str, limit: float) -> float | None:
    """The seconds to a right verdict, which `auto` has verified; None if it reaches none."""
    stop, results = {"tolerance": TOLERANCE, "max_seconds": limit}, []
    seconds = timed(lambda: results.append(feas.solve(problem, "auto", stop)))
    assert results[0].status in (verdict, "not_found"), results[0].message
    assert feas.verify(problem, results[0], stop).holds
    return seconds if results[0].status == verdict else None


def by_peer(peer: str, problem: feas.Problem, verdict: str, limit: float) -> float | None:
    """The seconds until the library's own status is the right one, on the data as they are."""
    form = Form(problem.dimension)
    for place in range(len(problem.constraints)):
        write_constraint(problem, place, form)
    write_bounds(problem, form)
    standard = Standard(form.program(), np.zeros(problem.dimension), balanced=False)
    order = scs_order(standard) if peer == "SCS" else slice(None)
    matrix, offset = scipy.sparse.csc_array(-standard.matrix[order]), standard.offset[order]
    cost, statuses = np.zeros(matrix.shape[1]), []

    def by_clarabel() -> Any:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.time_limit = False, limit
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = TOLERANCE
        data = scipy.sparse.csc_array((len(cost),) * 2), cost, matrix, offset
        return clarabel.DefaultSolver(*data, clarabel_cones(standard), settings).solve().status

    def by_scs() -> Any:
        settings = {"eps_abs": TOLERANCE, "eps_rel": TOLERANCE, "time_limit_secs": limit}
        data = {"A": matrix, "b": offset, "c": cost}
        return scs.solve(data, scs_cones(standard), verbose=False, **settings)["info"]["status"]

    seconds = timed(lambda: statuses.append(by_scs() if peer == "SCS" else by_clarabel()))
    right = ("Solved", "solved") if verdict == "feasible" else ("PrimalInfeasible", "infeasible")
    return seconds if str(statuses[0]) in right else None


def lines() -> Iterator[Line]:
    if not DATA.is_dir():
        yield Line("CBLIB", "skipped: set FEAS_DATA to the folder of reference data")
        return
    problems, ours, ratios = list(rows(".cbf.gz")), [], []
    for _, problem, verdict in problems[:2]:  # loads the kernels and the libraries
        by_auto(problem, verdict, 15)
    for _, problem, verdict in problems:
        if (seconds := by_auto(problem, verdict, 15)) is not None:
            peers = [by_peer(peer, problem, verdict, 15) for peer in ("Clarabel", "SCS")]
            ours.append(seconds)
            ratios.append(seconds / min(filter(None, peers), default=15))
    figures = f"{len(ours)} of {len(problems)} decided, the slowest in {duration(max(ours))}"
    yield Line("CBLIB at 1e-6, `auto`", figures, "at least 13", len(ours) >= 13)
    ratio = statistics.geometric_mean(ratios)
    figures = f"{ratio:.2f} times the time, in the geometric mean"
    yield Line("Those, beside the better of Clarabel and SCS", figures, "at most 3", ratio <= 3)

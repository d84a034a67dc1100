"""`auto` on levels of Maros and Mészáros's quadratic programs, beside Clarabel's optimum."""

import csv
import statistics
from collections.abc import Iterator
from typing import Any, NamedTuple

import clarabel
import numpy as np
import scipy.io
import scipy.sparse

import feas
from harness import DATA, Line, at_most, timed

STOP = {"tolerance": 1e-6, "max_seconds": 60}


class QuadraticProgram(NamedTuple):
    """The least xᵀ squares x / 2 + <cost, x> with lower <= (matrix @ x, x) <= upper."""

    squares: Any
    cost: np.ndarray
    matrix: Any
    lower: np.ndarray
    upper: np.ndarray

    def at_level(self, level: float) -> feas.Problem:
        count = self.matrix.shape[0]
        rows = feas.Linear(matrix=self.matrix, lower=self.lower[:count], upper=self.upper[:count])
        bound = feas.Quadratic(matrix=self.squares / 2, linear=self.cost, constant=-level)
        domain = feas.Box(lower=self.lower[count:], upper=self.upper[count:])
        return feas.Problem(constraints=[rows, bound], domain=domain)


def read(name: str) -> QuadraticProgram:
    data = scipy.io.loadmat(DATA / "quadratic" / name)
    cost, lower, upper = (data[key].ravel().astype(float) for key in "qlu")
    squares, matrix = (scipy.sparse.csr_array(data[key], dtype=float) for key in "PA")
    sides = np.where(lower > -1e20, lower, -np.inf), np.where(upper < 1e20, upper, np.inf)
    return QuadraticProgram(squares, cost, matrix[: -len(cost)], *sides)


def by_auto(program: QuadraticProgram, level: float, verdict: str) -> float:
    """The seconds to state the problem, and to reach its verdict, which `auto` has verified."""
    problems, results = [], []
    seconds = timed(lambda: problems.append(program.at_level(level)))
    seconds += timed(lambda: results.append(feas.solve(problems[0], "auto", STOP)))
    assert results[0].status == verdict, results[0].message
    assert feas.verify(problems[0], results[0], STOP).holds
    return seconds


def by_clarabel(program: QuadraticProgram) -> tuple[float, float]:
    """The seconds to the optimum, with its default settings, and that optimum."""
    squares, cost, matrix, lower, upper = program
    rows = scipy.sparse.vstack([matrix, scipy.sparse.eye_array(len(cost))], "csr")
    fixed = lower == upper
    above, below = ~fixed & (upper < np.inf), ~fixed & (lower > -np.inf)
    stacked = scipy.sparse.vstack([rows[fixed], rows[above], -rows[below]], "csc")
    sides = np.concatenate([upper[fixed], upper[above], -lower[below]])
    cones = [clarabel.ZeroConeT(fixed.sum()), clarabel.NonnegativeConeT(len(sides) - fixed.sum())]
    settings, solutions = clarabel.DefaultSettings(), []
    settings.verbose = False
    data = scipy.sparse.triu(squares, format="csc"), cost, stacked, sides, cones, settings
    seconds = timed(lambda: solutions.append(clarabel.DefaultSolver(*data).solve()))
    return seconds, solutions[0].obj_val


def lines() -> Iterator[Line]:
    if not DATA.is_dir():
        yield Line("Quadratic programs", "skipped: set FEAS_DATA to the folder of reference data")
        return
    table = csv.DictReader((DATA / "quadratic" / "verdicts.csv").read_text().splitlines())
    rows = [(row["file"], float(row["level"]), row["verdict"]) for row in table]
    programs, ratios = {name: read(name) for name, _, _ in rows}, []
    for name, level, verdict in rows[:2]:  # loads the kernels and the libraries
        by_auto(programs[name], level, verdict)
    for name, level, verdict in rows:
        ours, theirs = by_auto(programs[name], level, verdict), by_clarabel(programs[name])[0]
        ratios.append(ours / theirs)
        yield at_most(f"{name.removesuffix('.mat')}, {verdict}", ours, theirs, None)
    ratio = statistics.geometric_mean(ratios)
    figures = f"{ratio:.2f} times the time, in the geometric mean"
    yield Line("Those, beside Clarabel's optimum", figures, "at most 3", ratio <= 3)

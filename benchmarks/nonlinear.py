"""`auto` on AMPL's models, beside Ipopt and SCIP with a zero objective.

feas's times run from the file to the verified verdict. The peers' are those of their solves alone.
"""

import csv
import math
import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

import numpy as np

import feas
from harness import DATA, Line, at_most, duration, in_new_process, medians, peak_bytes, timed

FOLDER = DATA / "nonlinear"
TOLERANCE, SECONDS, SHIFT = 1e-6, 10, 0.01
_SHORT = 0.3  # seconds; a shorter run is repeated


def _ours(path: Path, level: float | None, seconds: float = SECONDS) -> tuple[str, float]:
    stop, began = {"tolerance": TOLERANCE, "max_seconds": seconds}, perf_counter()
    model = feas.NL(file=path, objective_level=level)
    result = feas.solve(model, "auto", stop)
    assert feas.verify(model, result, stop).holds
    return result.status, perf_counter() - began


def _ipopt(path: Path, level: float | None, seconds: float = SECONDS) -> tuple[str, float]:
    """CasADi reads the file, negates an objective that is maximized, and differentiates."""
    import casadi

    model = casadi.NlpBuilder()
    model.import_nl(str(path))
    rows, lower, upper = list(model.g), list(model.g_lb), list(model.g_ub)
    if level is not None:
        rows, lower = [*rows, model.f], [*lower, -math.inf]
        upper = [*upper, -level if feas.NL(file=path).file.maximize[0] else level]
    problem = {"x": casadi.vertcat(*model.x), "f": 0, "g": casadi.vertcat(*rows)}
    own = {"print_level": 0, "sb": "yes", "max_wall_time": float(seconds), "tol": TOLERANCE}
    own |= {"constr_viol_tol": TOLERANCE, "bound_relax_factor": 0.0}
    options = {"expand": True, "print_time": False, "show_eval_warnings": False, "ipopt": own}
    solver = casadi.nlpsol("feasibility", "ipopt", problem, options)
    bounds = {"lbx": model.x_lb, "ubx": model.x_ub, "lbg": lower, "ubg": upper}
    arguments = {key: casadi.DM(value) for key, value in (bounds | {"x0": model.x_init}).items()}
    began = perf_counter()
    values = solver(**arguments)["g"].full().ravel()
    taken, worst = perf_counter() - began, np.maximum(values - upper, lower - values).max()
    return "feasible" if worst <= TOLERANCE else "not_found", taken


def _scip(path: Path, level: float | None) -> tuple[str, float]:
    """Its reader turns a nonlinear objective into a constraint, so the objective is linear."""
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    if level is not None:
        objective = model.getObjective() + model.getObjoffset()
        minimizes = model.getObjectiveSense() == "minimize"
        model.addCons(objective <= level if minimizes else objective >= level)
    model.setObjective(0)
    model.setParams({"limits/time": SECONDS, "limits/solutions": 1, "numerics/feastol": TOLERANCE})
    taken = timed(model.optimize)
    return "feasible" if model.getNSols() else model.getStatus(), taken


def _race(path: Path, level: float | None, verdict: str) -> tuple[str, float, str, float]:
    peer = _ipopt if verdict == "feasible" else _scip
    (status, ours), (other, theirs) = _ours(path, level), peer(path, level)
    if max(ours, theirs) < _SHORT:
        sides = (lambda side=side: side(path, level)[1] for side in (_ours, peer))
        ours, theirs = medians(*sides, repeats=3)
    return status, ours, other, theirs


def _verdict_lines(verdict: str, peer: str, least: int, most_ratio: float) -> Iterator[Line]:
    rows = csv.DictReader((FOLDER / "verdicts.csv").read_text().splitlines())
    outcomes = [
        _race(FOLDER / row["file"], float(level) if level else None, verdict)
        for row in rows
        for level in [row["objective_level"]]
        if row["verdict"] == verdict
    ]
    ours, _, theirs, _ = zip(*outcomes, strict=True)
    right, wrong = ours.count(verdict), len(ours) - ours.count(verdict) - ours.count("not_found")
    figures = f"{right} of {len(ours)}, and {wrong} wrong; {peer} has {theirs.count(verdict)}"
    met = right >= least and not wrong
    yield Line(f"Nonlinear models found {verdict}", figures, f"at least {least}", met)
    both = [(a + SHIFT, b + SHIFT) for mine, a, other, b in outcomes if mine == other == verdict]
    means = map(statistics.geometric_mean, zip(*both, strict=True))
    yield at_most(f"Those, beside {peer}, geometric mean with 10 ms added", *means, most_ratio)


def write_boundary_value_problem(path: Path, size: int) -> None:
    """Bratu's equation u'' + 3 exp(u) = 0 with u(0) = u(1) = 0, by central differences.

    Each row is divided by the spacing only once, so that the tolerance still pins down u.
    """
    spacing = 1 / (size + 1)
    header = [f"{size} {size} 0 0 {size}", f"{size} 0", "0 0", f"{size} 0 0", "0 0 0 1"]
    text = ["g3 1 1 0", *header, "0 0 0 0 0", f"{3 * size - 2} 0", "0 0", "0 0 0 0 0"]
    text += [f"C{k}\no2\nn{3 * spacing!r}\no44\nv{k}" for k in range(size)]
    text += ["r", *["4 0"] * size, "b", *["3"] * size, f"k{size - 1}"]
    text += [str(3 * k + 2) for k in range(size - 1)]
    for k in range(size):
        near = [j for j in (k - 1, k, k + 1) if 0 <= j < size]
        text += [f"J{k} {len(near)}", *(f"{j} {(size + 1) * (-2 if j == k else 1)}" for j in near)]
    path.write_text("\n".join(text) + "\n")


def _loading(path: Path) -> None:
    """Prints the seconds to load a file, and the memory that this adds."""
    feas.NL(file=FOLDER / "gottfr.nl").build()
    before = peak_bytes()
    print(timed(lambda: feas.NL(file=path).build()), peak_bytes() - before)


def _size_lines(folder: Path) -> Iterator[Line]:
    rates = []
    for size in (15_000, 150_000):  # about the largest of the reference files, and ten times that
        write_boundary_value_problem(path := folder / f"{size}.nl", size)
        megabytes = path.stat().st_size / 1e6
        seconds, memory = np.array(in_new_process("nonlinear.py", path)) / megabytes
        figures = f"{duration(seconds)} and {memory / 1e6:.0f} MB for each MB"
        rates.append((seconds, memory))
        yield Line(
            f"Loading a .nl file of {megabytes:.1f} MB", figures, "at most 1 s", seconds <= 1
        )
    growth = np.divide(*rates[::-1])
    figures = f"{growth[0]:.2f} times the time, {growth[1]:.2f} times the memory"
    yield Line(
        "For each MB, the larger beside the smaller", figures, "at most 1.5", growth.max() <= 1.5
    )
    write_boundary_value_problem(path := folder / "bratu.nl", 100_000)
    (status, ours), (other, theirs) = _ours(path, None, 100), _ipopt(path, None, 100)
    assert status == other == "feasible"
    yield at_most("Bratu's problem with 100,000 unknowns, beside Ipopt", ours, theirs, 3)


def lines() -> Iterator[Line]:
    if not FOLDER.is_dir():
        yield Line("Nonlinear models", "skipped: set FEAS_DATA to the folder of reference data")
        return
    _ours(FOLDER / "ex3_1_1.nl", 6700.0)  # which compiles the kernels
    yield from _verdict_lines("feasible", "Ipopt", 60, 2)
    yield from _verdict_lines("infeasible", "SCIP", 23, 10)
    with tempfile.TemporaryDirectory() as folder:
        yield from _size_lines(Path(folder))


if __name__ == "__main__":
    _loading(Path(sys.argv[1]))

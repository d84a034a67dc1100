"""`auto` and `primal_dual` on large sparse systems, beside OR-Tools' PDLP and HiGHS's methods."""

import runpy
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

import feas
from harness import DATA, Line, at_most, duration, in_new_process, medians, peak_bytes, timed
from large_peers import THREADS, TOLERANCE

System = tuple[Any, np.ndarray, np.ndarray, np.ndarray, np.ndarray]

STOP = {"tolerance": TOLERANCE, "max_seconds": 60}
PEERS = {"pdlp": "PDLP", "hipdlp": "hipdlp", "ipm": "interior point", "simplex": "simplex"}
RACED = ("tall", "flows", "pagerank")
_PATIENCE, _LEAST_PATIENCE = 2.2, 8.0  # a peer's limit: times feas's time, and in seconds
_START_UP = 5.0  # seconds; a peer that ignores its limit is killed this much later
_FEW_STEPS, _MORE_STEPS = 10, 60  # Their difference leaves out the set-up.


def problem_of(system: System) -> feas.Problem:
    matrix, row_lower, row_upper, lower, upper = system
    rows = feas.Linear(matrix=matrix, lower=row_lower, upper=row_upper)
    return feas.Problem(constraints=[rows], domain=feas.Box(lower=lower, upper=upper))


def saved(system: System, folder: str) -> Path:
    path = Path(folder, "system")
    scipy.sparse.save_npz(path, problem_of(system).constraints[0].matrix, compressed=False)
    np.savez(f"{path}.bounds", sides=system[1:3], box=system[3:])
    return path


def by_auto(system: System, verdict: str) -> float:
    """The seconds to state the problem, to decide it, and to verify that once more; or infinity."""
    held = []

    def decide() -> None:
        result = feas.solve(problem := problem_of(system), "auto", STOP, threads=THREADS)
        assert result.status in (verdict, "not_found")
        held.append(result.status == verdict and feas.verify(problem, result, STOP).holds)

    seconds = timed(decide)
    return seconds if held[0] else np.inf


def by_peer(peer: str, path: Path, limit: float) -> float:
    """Infinity unless it has a point within the tolerance by the limit."""
    words = [sys.executable, Path(__file__).with_name("large_peers.py"), peer, path, str(limit)]
    try:
        done = subprocess.run(words, check=True, capture_output=True, timeout=limit + _START_UP)
    except subprocess.TimeoutExpired:
        return np.inf
    seconds, violation = map(float, done.stdout.split()[-2:])
    return seconds if violation <= TOLERANCE else np.inf


def race(name: str, system: System, ours: float) -> Line:
    limit = max(_LEAST_PATIENCE, _PATIENCE * min(ours, STOP["max_seconds"]))
    with tempfile.TemporaryDirectory() as folder:
        path = saved(system, folder)
        times = {label: by_peer(peer, path, limit) for peer, label in PEERS.items()}
    finished = [f"{label} {duration(each)}" for label, each in times.items() if each < np.inf]
    best = min(times.values())
    ratio = f"{best / ours:.1f} times faster" if finished else f"no peer in {duration(limit)}"
    return Line(
        f"`{name}`, beside its peers", "; ".join([ratio, *finished]), "at least 2", best > 2 * ours
    )


def step_seconds(problem: feas.Problem) -> float:
    """The mean time of a step, with its share of the checks and restarts."""

    def run(steps: int) -> feas.Result:
        stop = {"tolerance": 0, "max_iterations": steps, "prove_infeasible": False}
        return feas.solve(problem, "primal_dual", stop, threads=THREADS)

    long = run(_MORE_STEPS * max(1, 3_000_000 // problem.constraints[0].matrix.nnz))
    short = run(_FEW_STEPS)
    return (long.seconds - short.seconds) / (long.iterations - short.iterations)


def beside_scipy(name: str, system: System) -> Line:
    problem = problem_of(system)
    matrix = problem.constraints[0].matrix
    y, x = map(np.ones, matrix.shape)
    ours, theirs = medians(
        lambda: step_seconds(problem),
        lambda: timed(lambda: [(matrix @ x, matrix.T @ y) for _ in range(10)]) / 10,
        repeats=5,
    )
    return at_most(
        f"A step of `primal_dual` on `{name}`, beside SciPy's products", ours, theirs, 0.7
    )


def _measure(path: str) -> None:
    """Print the seconds of a step, and the peak memory before the matrix is loaded and after."""
    line = feas.Linear(matrix=scipy.sparse.eye_array(2), equals=[1, 2])
    feas.solve({"constraints": [line]}, "primal_dual")
    idle, bounds = peak_bytes(), np.load(f"{path}.bounds.npz")
    problem = problem_of((f"{path}.npz", *bounds["sides"], *bounds["box"]))
    print(np.median([step_seconds(problem) for _ in range(3)]), idle, peak_bytes())


def _rate_and_memory(system: System) -> tuple[float, float]:
    """The seconds of a step for each nonzero, and the peak above idle over the matrix's size."""
    with tempfile.TemporaryDirectory() as folder:
        path, entries = saved(system, folder), system[0].nnz
        del system
        step, idle, peak = in_new_process("large.py", path)
        return step / entries, (peak - idle) / Path(f"{path}.npz").stat().st_size


def scaling(tall: Any, flows: Any) -> Iterator[Line]:
    growths = {
        "`tall`, from 1 to 10 million nonzeros": lambda k: tall(0, k * 10**5, k * 10**4),
        "`tall`, from 10 to 100 million": lambda k: tall(0, k * 10**6, k * 10**5),
        "`flows`, from 0.56 to 5.6 million": lambda k: flows(0.8 * k, k=30 * k),
    }
    for work, make in growths.items():
        (before, _), (after, memory) = (_rate_and_memory(make(k)) for k in (1, 10))
        yield at_most(f"A step for each nonzero of {work}", after, before, 1.5)
        yield Line("Its peak memory", f"{memory:.2f} times the matrix", "at most 3", memory <= 3)


def lines() -> Iterator[Line]:
    if not DATA.is_dir():
        yield Line("Large systems", "skipped: set FEAS_DATA to the folder of reference data")
        return
    defined = runpy.run_path(str(DATA / "large_systems.py"))
    by_auto(defined["flows"](0.7, 12, 9), "infeasible")  # loads the kernels
    for (name, verdict), make in defined["SYSTEMS"].items():
        ours = by_auto(system := make(), verdict)
        yield Line(f"`{name}`, {verdict}, by `auto`", duration(ours), "at most 60 s", ours <= 60)
        if verdict == "feasible":
            yield beside_scipy(name, system)
        if verdict == "feasible" and name in RACED:
            yield race(name, system, ours)
    yield from scaling(defined["tall"], defined["flows"])


if __name__ == "__main__":
    _measure(sys.argv[1])

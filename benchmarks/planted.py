"""Seeded nonconvex systems with a known solution, beside SciPy's `least_squares`."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from time import perf_counter

import numpy as np
import scipy.optimize

import feas
from harness import Line, duration

COUNT, STARTS, TOLERANCE = 300, 10, 1e-6


@dataclass(frozen=True)
class System:
    """Each of `equations` is to be 0, and each of `inequalities` at most 0, in a box."""

    solution: np.ndarray
    lower: float
    upper: float
    equations: list[str]
    inequalities: list[str]

    def problem(self) -> dict:
        formulas = [f"{each} == 0" for each in self.equations]
        formulas += [f"{each} <= 0" for each in self.inequalities]
        return {
            "constraints": [{"type": "expression", "formula": each} for each in formulas],
            "domain": {"lower": self.lower, "upper": self.upper},
            "dim": len(self.solution),
        }

    def residuals(self):
        names = ", ".join(f"x{k + 1}" for k in range(len(self.solution)))
        rows = [*self.equations, *(f"max({each}, 0)" for each in self.inequalities)]
        function = eval(f"lambda {names}: [{', '.join(rows)}]", {"sin": np.sin, "cos": np.cos})
        return lambda x: np.array(function(*x.tolist()))


def _through(solution: np.ndarray, lower: float, upper: float, formulas: list[str]) -> System:
    """The equations that hold these formulas at their values at the solution."""
    values = System(solution, lower, upper, formulas, []).residuals()(solution).tolist()
    equations = [f"{each} - {value!r}" for each, value in zip(formulas, values, strict=True)]
    return System(solution, lower, upper, equations, [])


def polynomials(generator: np.random.Generator) -> System:
    """Half of them have more equations than unknowns, and so a single solution."""
    dim, formulas = generator.integers(2, 13), []
    for _ in range(dim + generator.integers(0, 2) * 2):
        factors = (generator.integers(1, dim + 1, generator.integers(1, 4)) for _ in range(6))
        monomials = ("*".join(f"x{k}" for k in each) for each in factors)
        formulas.append(" + ".join(f"{generator.normal():.3f}*{each}" for each in monomials))
    return _through(generator.uniform(-2, 2, dim), -3, 3, formulas)


def _squared_distance(first: int, second: int, dim: int) -> str:
    return " + ".join(f"(x{first * dim + k} - x{second * dim + k})**2" for k in range(1, dim + 1))


def packing(generator: np.random.Generator) -> System:
    """Points in a square, at least as far apart as those of a grid or of its staggered form."""
    rows, columns = generator.integers(2, 5), generator.integers(2, 6)
    i, j = np.indices((rows, columns)).reshape(2, -1)
    shift = generator.integers(0, 2) / 2
    points = np.column_stack([i / (rows - 1), (j + shift * (i % 2)) / (columns - 1 + shift)])
    pairs = list(itertools.combinations(range(len(points)), 2))
    least = min(((points[a] - points[b]) ** 2).sum() for a, b in pairs)
    least = float(least * generator.choice([0.9, 0.99, 1.0]))
    formulas = [f"{least!r} - ({_squared_distance(a, b, 2)})" for a, b in pairs]
    return System(points.ravel(), 0, 1, [], formulas)


def distances(generator: np.random.Generator) -> System:
    """A chain of atoms, of which each knows its distance to the nearest few."""
    count, dim = generator.integers(5, 21), generator.integers(2, 4)
    points = np.cumsum(generator.normal(size=(count, dim)), axis=0)
    nearest = np.argsort(((points[:, None] - points) ** 2).sum(axis=2), axis=1)[:, 1 : dim + 3]
    pairs = sorted({(min(a, b), max(a, b)) for a, own in enumerate(nearest) for b in own})
    return _through(points.ravel(), -np.inf, np.inf, [_squared_distance(*p, dim) for p in pairs])


def kinematics(generator: np.random.Generator) -> System:
    """An arm on a turning base, whose joints are limited, must reach a place at a given pitch."""
    count = generator.integers(3, 8)
    lengths = generator.uniform(0.3, 1.5, count - 1).round(3)
    angles = [" + ".join(f"x{k}" for k in range(2, end + 1)) for end in range(2, count + 1)]
    reach, height = (
        " + ".join(f"{length}*{name}({a})" for length, a in zip(lengths, angles, strict=True))
        for name in ("cos", "sin")
    )
    formulas = [f"cos(x1)*({reach})", f"sin(x1)*({reach})", height]
    formulas += [f"cos({angles[-1]})", f"sin({angles[-1]})"]
    return _through(generator.uniform(-2.5, 2.5, count), -2.6, 2.6, formulas)


KINDS = polynomials, packing, distances, kinematics


def system_of(seed: int) -> System:
    return KINDS[seed % len(KINDS)](np.random.default_rng(seed))


def _by_scipy(system: System, seed: int) -> bool:
    residuals, generator = system.residuals(), np.random.default_rng(seed)
    for _ in range(STARTS):
        start = generator.uniform(max(system.lower, -5), min(system.upper, 5), len(system.solution))
        found = scipy.optimize.least_squares(
            residuals, start, bounds=(system.lower, system.upper), gtol=1e-14, max_nfev=200
        )
        if abs(found.fun).max() <= TOLERANCE:
            return True
    return False


def lines() -> Iterator[Line]:
    systems, statuses = list(map(system_of, range(COUNT))), []
    began = perf_counter()
    for system in systems:
        result = feas.solve(system.problem(), "auto", {"tolerance": TOLERANCE, "max_seconds": 10})
        assert (
            not result.feasible or abs(system.residuals()(result.point)).max() <= 1.001 * TOLERANCE
        )
        statuses.append(result.status)
    middle = perf_counter()
    ours, theirs = statuses.count("feasible"), sum(map(_by_scipy, systems, range(COUNT)))
    times = duration(middle - began), duration(perf_counter() - middle)
    figures = f"{ours} in {times[0]}, against {theirs} in {times[1]}"
    work = f"{COUNT} planted systems solved, beside `least_squares` with {STARTS} starts"
    yield Line(work, figures, "as many", ours >= theirs)
    wrong = statuses.count("infeasible")
    yield Line("Those that were called infeasible", str(wrong), "none", not wrong)

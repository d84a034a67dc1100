"""The sizes at which proofs without convexity stop coming, within 10 s."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
import scipy.optimize

import feas
from harness import Line, duration

STOP = {"tolerance": 1e-6, "max_seconds": 10}
# The largest least distance of so many points in the unit square.
_PACKINGS = {3: 1.0353, 4: 1.0, 5: 0.7072, 6: 0.6010, 7: 0.5359, 8: 0.5177, 9: 0.5}


def _problem(formulas: list[str], lower: float, upper: float) -> feas.Problem:
    constraint = feas.Formulas(formulas=formulas)
    return feas.Problem(constraints=[constraint], domain={"lower": lower, "upper": upper})


def _packing(count: int) -> feas.Problem:
    pairs, least = itertools.combinations(range(1, 2 * count, 2), 2), (1.05 * _PACKINGS[count]) ** 2
    return _problem(
        [f"(x{a} - x{b})^2 + (x{a + 1} - x{b + 1})^2 >= {least}" for a, b in pairs], 0, 1
    )


def _quadratic(matrix: np.ndarray) -> feas.Problem:
    """The level lies 5% below the least value that 100 local searches reach in the unit cube."""
    generator, dim = np.random.default_rng(0), len(matrix)

    def form(x: np.ndarray) -> tuple[float, np.ndarray]:
        return x @ matrix @ x, (matrix + matrix.T) @ x

    starts = generator.random((100, dim))
    runs = (scipy.optimize.minimize(form, x, jac=True, bounds=[(0, 1)] * dim) for x in starts)
    terms = (f"{matrix[i, j]}*x{i + 1}*x{j + 1}" for i, j in zip(*matrix.nonzero(), strict=True))
    return _problem([f"{' + '.join(terms)} <= {1.05 * min(each.fun for each in runs)}"], 0, 1)


def _weights(dim: int) -> np.ndarray:
    return np.triu(np.random.default_rng(dim).normal(size=(dim, dim)).round(2))


def _chain(count: int) -> feas.Problem:
    """Each step multiplies by 1 + 1/count at least, so the last is at least 2.5."""
    steps = [f"x{k + 1} >= x{k} + x{k}^3/{count}" for k in range(1, count + 1)]
    return _problem([*steps, "x1 >= 1", f"x{count + 1} <= 2"], 0, 100)


FAMILIES: dict[str, tuple[Callable[[int], feas.Problem], tuple[int, ...]]] = {
    "points in a square, 5% too far apart": (_packing, tuple(_PACKINGS)),
    "variables of a dense indefinite quadratic, 5% below its least value": (
        lambda dim: _quadratic(_weights(dim)),
        (10, 15, 20, 25, 30, 40, 50),
    ),
    "the same with three diagonals": (
        lambda dim: _quadratic(np.tril(_weights(dim), 2)),
        (30, 60, 100, 200, 400),
    ),
    "steps of a recurrence that grows too fast": (_chain, (100, 1000, 10_000, 30_000)),
}


def _reach(name: str, family: Callable[[int], feas.Problem], sizes: tuple[int, ...]) -> Line:
    figures = []
    for size in sizes:
        result = feas.solve(family(size), "auto", STOP)
        if result.status != "infeasible":
            figures.append(f"{size:,}: {result.status}")
            break
        figures.append(f"{size:,} in {duration(result.seconds)}")
    return Line(f"Proofs for {name}", "; ".join(figures))


def lines() -> Iterator[Line]:
    feas.solve(_packing(3))  # which compiles the kernels
    return (_reach(name, *each) for name, each in FAMILIES.items())

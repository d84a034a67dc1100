"""The molecular probe, beside C, SupPy and NumPy; and formulas beside their built-in twins."""

import contextlib
import ctypes
import functools
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from unittest import mock

import numpy as np
from suppy.projections import SequentialProjection, SubgradientProjection

import feas
from feas.applications.molecules.probe import two_sided_sites
from feas.engine.assembly import Engine
from feas.methods.shared import schemes
from harness import Line, at_most, faster, medians, timed

GAP = 1.87 - 1.4
norm = np.linalg.norm

Function = tuple[Callable[[np.ndarray], float], Callable[[np.ndarray], np.ndarray]]


def _prepared(
    model: feas.MolecularProbe | feas.Problem, limit: float, **solver: object
) -> feas.Prepared:
    stop = {"max_iterations": limit, "prove_infeasible": False}
    return feas.Prepared(model, {"type": "ssp", **solver}, stop)


def _per_iteration(prepared: feas.Prepared) -> float:
    result = prepared.run()
    return result.seconds / result.iterations


@contextlib.contextmanager
def _loop(skips: bool = True, in_space: bool = True) -> Iterator[None]:
    """Switches off what the engine would otherwise choose."""
    with contextlib.ExitStack() as patches:
        if not skips:
            always = property(lambda _: True, lambda *_: None)
            patches.enter_context(mock.patch.object(Engine, "moves_freely", always, create=True))
        if not in_space:
            patches.enter_context(mock.patch.object(schemes, "new_in_space", return_value=None))
        yield


def _beside_c(
    library: ctypes.CDLL,
    work: str,
    rho: float,
    start: list[float],
    relaxation: float,
    target: float | None,
    setting: contextlib.AbstractContextManager,
) -> Line:
    with setting:
        ours = _prepared(feas.MolecularProbe(rho=rho, start=start), 5e6, relaxation=relaxation)
    sites, point = two_sided_sites(), np.zeros(3)

    def theirs() -> int:
        point[:] = start
        numbers = ctypes.c_double(rho), ctypes.c_double(relaxation), ctypes.c_long(5_000_000)
        return library.run(sites.ctypes, *numbers, point.ctypes)

    result = ours.run()
    assert theirs() == result.iterations
    assert np.allclose(point, result.point, atol=1e-6)
    times = medians(
        lambda: _per_iteration(ours), lambda: timed(theirs) / result.iterations, repeats=15
    )
    return at_most(f"{work}, per iteration, beside C for this problem alone", *times, target)


def _functions(problem: feas.Problem) -> list[Function]:
    """The value and the 0-subgradient of each constraint, in plain NumPy."""
    waters, carbons, *balls = problem.constraints

    def voronoi_cut(site: np.ndarray, x: np.ndarray) -> np.ndarray:
        distance = norm(x - site)
        a = site + GAP / distance * (x - site) if distance > GAP else x
        return (norm(x) - distance + GAP) / ((x - a / 2) @ a) * a

    return [
        *(
            (lambda x, n=n, b=b: n @ x - b, lambda x, n=n: n)
            for n, b in zip(waters.matrix, waters.upper, strict=True)
        ),
        *(
            (lambda x, a=a: norm(x) - norm(x - a) + GAP, functools.partial(voronoi_cut, a))
            for a in carbons.sites
        ),
        *(
            (
                lambda x, b=b: norm(x - b.center) - b.radius,
                lambda x, b=b: (x - b.center) / norm(x - b.center),
            )
            for b in balls
        ),
    ]


def _beside_suppy() -> Line:
    model, sweeps = feas.MolecularProbe(rho=2.0318, start=[4, 3.853, 4]), 200
    # With so small a relaxation this run never meets the box, so SupPy is spared projecting on it.
    peer = SequentialProjection(
        [SubgradientProjection(*each, relaxation=0.01) for each in _functions(model.build())]
    )

    def theirs() -> np.ndarray:
        x = model.start.copy()
        for _ in range(sweeps):
            x = peer.project(x)
        return x

    assert np.allclose(
        theirs(), _prepared(model, 28 * sweeps, relaxation=0.01).run().point, atol=1e-10
    )
    ours = _prepared(model, 5e6, relaxation=0.01)
    times = medians(lambda: _per_iteration(ours), lambda: timed(theirs) / (28 * sweeps))
    return faster("Table 1 row 19, per iteration, beside SupPy 0.4.0", *times, 1500)


def _numpy_loop(problem: feas.Problem, start: np.ndarray, perturb: bool) -> tuple[int, np.ndarray]:
    functions, x, count = _functions(problem), start.copy(), 0
    generator, mu = np.random.default_rng(0), 8 * np.sqrt(len(x))
    while any(value(x) > 1e-5 for value, _ in functions):
        for value, cut in functions:
            count += 1
            if (g := value(x)) > 0:
                t = cut(x)
                squared = t @ t
                x -= 1.99 * g / squared * t
                if perturb:
                    depth, b = g / np.sqrt(squared), generator.standard_normal(len(x))
                    x += min(mu, 1.99 * 0.01 * depth**2 / (10 * mu + 8 * depth)) / norm(b) * b
                np.clip(x, -4, 4, out=x)
    return count, x


def _beside_numpy() -> Line:
    problem = feas.MolecularProbe(layout="random", dim=2500, rho=59).build()
    start, solver = problem.raw_start(0, 0), {"relaxation": 1.99, "eps1": 1.99, "eps2": 0.01}
    problem = problem.replace(start=start)
    plain = _prepared(problem, 1e5, **solver).run()
    count, point = _numpy_loop(problem, start, False)
    assert plain.iterations == count
    assert np.allclose(plain.point, point, atol=1e-8)
    ours = _prepared(problem, 1e5, perturb=True, **solver)
    count = _numpy_loop(problem, start, True)[0]
    times = medians(
        lambda: _per_iteration(ours),
        lambda: timed(lambda: _numpy_loop(problem, start, True)) / count,
        repeats=25,
    )
    return faster("Table 3 row 4 (dimension 2500), per iteration, beside a NumPy loop", *times, 3)


def _formula_twins(dim: int) -> Line:
    """Two balls that do not meet, so that every iteration takes a step."""
    centers, limit = [np.linspace(1, 2, dim), -np.ones(dim)], 3e6 // (10 + dim // 10)
    balls = [feas.Ball(center=center, radius=1) for center in centers]
    formulas = [
        feas.Expression(formula="norm(x - c) <= 1", parameters={"c": center}) for center in centers
    ]
    with _loop(in_space=False):  # so that the two kernels are all that differs
        ours, theirs = (_prepared(feas.Problem(constraints=c), limit) for c in (formulas, balls))
    assert np.allclose(ours.run().point, theirs.run().point)
    times = medians(lambda: _per_iteration(ours), lambda: _per_iteration(theirs))
    return at_most(f"A ball as a formula, beside the built-in one, dimension {dim}", *times, 5)


def lines() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("probe.c"), Path(folder, "probe.so")
        flags = ["-O3", "-march=native", "-fno-math-errno", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, source, "-o", built, "-lm"], check=True)
        library = ctypes.CDLL(str(built))
    library.run.restype = ctypes.c_long
    for row, *case in (
        ("Table 1 row 19", 2.0318, [4, 3.853, 4], 0.01),
        ("Table 2 row 21", 1.5, [-4, 3.853, -4], 1.9),
    ):
        yield _beside_c(library, row, *case, 1.0, _loop())
        yield _beside_c(library, f"{row}, nothing skipped", *case, 1.5, _loop(skips=False))
        general = _loop(skips=False, in_space=False)
        yield _beside_c(library, f"{row}, nothing skipped, the general loop", *case, None, general)
    yield _beside_suppy()
    yield _beside_numpy()
    yield from map(_formula_twins, (3, 1000))

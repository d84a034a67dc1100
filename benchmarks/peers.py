"""The methods that SupPy 0.4.0 also has: the same iterates, and the time of a sweep."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse
from suppy import feasibility as suppy
from suppy import projections

import feas
from harness import Line, faster, medians, timed

SWEEPS = 5


def _after_sweeps(peer: object, dim: int, sweeps: int = SWEEPS) -> np.ndarray:
    x = np.zeros(dim)
    for _ in range(sweeps):
        x = peer.project(x)
        x = x[0] if isinstance(x, tuple) else x  # a split method returns Ax too
    return x


def _same_iterates() -> Iterator[Line]:
    matrix = feas.Tomography(size=12, angles=np.arange(5, 180, 15), rays=12).matrix()
    rows, dim = matrix.shape
    data = matrix @ np.random.default_rng(0).random(dim)
    lower, upper, dense = data - 0.1, data + 0.1, matrix.toarray()
    slabs, equations = (
        feas.Problem(constraints=[feas.Linear(matrix=matrix, **bounds)])
        for bounds in ({"lower": lower, "upper": upper}, {"equals": data})
    )
    halves = np.array_split(np.arange(rows), 2)
    block_weights = [np.isin(np.arange(rows), half) / len(half) for half in halves]
    box = projections.BoxProjection(lower, upper)
    cases = {
        "kaczmarz": (equations, {}, suppy.KaczmarzMethod(matrix, data)),
        "pocs": (slabs, {}, suppy.SequentialAMSHyperslab(matrix, lower, upper)),
        "cimmino": (slabs, {}, suppy.SimultaneousAMSHyperslab(matrix, lower, upper)),
        "bip": (slabs, {}, suppy.BlockIterativeAMSHyperslab(dense, lower, upper, block_weights)),
        "string_averaging": (
            slabs,
            {},
            suppy.StringAveragedAMSHyperslab(matrix, lower, upper, halves),
        ),
        "extrapolated": (slabs, {}, suppy.ExtrapolatedLandweberHyperslab(matrix, lower, upper)),
        "arm": (slabs, {}, suppy.SequentialARM(matrix, lower, upper)),
        "drop": (equations, {}, suppy.DROPHyperplane(scipy.sparse.csr_matrix(matrix), data)),
        "cq": (
            slabs.replace(domain=feas.Box(lower=0, upper=1)),
            {"gamma": 0.005},
            suppy.CQAlgorithm(
                dense, projections.BoxProjection(np.zeros(dim), np.ones(dim)), box, 0.005
            ),
        ),
    }
    for name, (problem, options, peer) in cases.items():
        ours = feas.solve(problem, {"type": name, **options}, {"max_sweeps": SWEEPS}).point
        # SupPy holds the column weights of DROP in single precision.
        yield _agreement(name, ours, _after_sweeps(peer, dim), 1e-6 if name == "drop" else 1e-12)
    peer, x, visits = suppy.SequentialART3plus(matrix, lower, upper), np.zeros(dim), 0
    for _ in range(SWEEPS):
        visits += len(peer.cs)
        x = peer.project(x)
    yield _agreement(
        "art3_plus", feas.solve(slabs, "art3_plus", {"max_iterations": visits}).point, x
    )


def _agreement(name: str, ours: np.ndarray, theirs: np.ndarray, most: float = 1e-12) -> Line:
    difference = np.abs(ours - theirs).max()
    return Line(
        f"`{name}` iterates, beside SupPy's",
        f"differ by {difference:.0e}",
        f"at most {most:g}",
        bool(difference <= most),
    )


def lines() -> Iterator[Line]:
    yield from _same_iterates()
    problem = feas.Tomography(size=256, angles=180, nonnegative=False).build()
    matrix, data = problem.constraints[0].matrix, problem.constraints[0].upper
    hits = np.diff(matrix.indptr) > 0
    ours = feas.Prepared(problem, "kaczmarz", {"max_sweeps": 1})
    peer = suppy.KaczmarzMethod(matrix[hits], data[hits])
    assert np.allclose(ours.run().point, _after_sweeps(peer, matrix.shape[1], 1))
    times = medians(
        lambda: ours.run().seconds,
        lambda: timed(lambda: _after_sweeps(peer, matrix.shape[1], 1)),
        repeats=3,
    )
    yield faster("`kaczmarz` sweep, 15 million nonzeros, beside SupPy's", *times, None)

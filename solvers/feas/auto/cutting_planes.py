"""Few dimensions: keep past cuts, and project onto their intersection."""

import numpy as np

from feas.auto.cuts import cuts_at
from feas.auto.proofs import Prover
from feas.auto.search import Search
from feas.operators.matrices import reciprocal

_PATIENCE = 40  # rounds, besides one for each dimension, without halving the violation
_LONG_STEP = 1e3  # times the deepest violation; so long a step suggests that the cuts do not meet


def _least_distance(
    normals: np.ndarray, depths: np.ndarray
) -> tuple[np.ndarray, np.ndarray | None]:
    """Multipliers, and the shortest d with normals @ d <= -depths unless there seems to be none.

    By nonnegative least squares, after Lawson and Hanson (1974), Chapter 23.
    """
    from scipy.optimize import nnls

    unit = depths.max()
    for _ in range(3):  # the step is accurate only when measured in about its own length
        system = np.vstack([normals.T, depths / unit])
        sizes = np.linalg.norm(system, axis=0)
        multipliers = (
            nnls(system / sizes, np.eye(len(system))[-1], maxiter=30 * len(depths))[0] / sizes
        )
        direction = -normals.T @ multipliers
        length = np.linalg.norm(direction)
        if length <= 1e-13 * multipliers.sum():
            return multipliers, None
        if length > 1e-3:
            break
        unit /= length
    return multipliers, direction * (multipliers @ depths) / length**2


def cutting_planes(search: Search, prover: Prover) -> None:
    search.begin("cutting planes")
    setting, dim = search.setting, search.setting.dim
    walls = np.concatenate([setting.upper, -setting.lower])  # the box's faces, as offsets of cuts
    wall_normals = np.vstack([np.eye(dim), -np.eye(dim)])[np.isfinite(walls)]
    walls = walls[np.isfinite(walls)]
    cuts = cuts_at(search, np.zeros(0, int), search.x)
    record, patience = np.inf, 0
    while np.isfinite(worst := search.values.max()) and worst > 0:
        record, patience = (worst, 0) if worst < record / 2 else (record, patience + 1)
        if patience > _PATIENCE + dim:
            return
        search.count(1, 0)
        depths = search.values * setting.inverse_norms
        deepest = np.argsort(-depths)[: 2 * dim + 30]
        cuts += cuts_at(search, np.sort(deepest[depths[deepest] > 0]), search.x)
        normals = cuts.normals.toarray()
        scales = reciprocal(np.linalg.norm(normals, axis=1))
        cuts, normals, scales = cuts[scales > 0], normals[scales > 0], scales[scales > 0]
        normals = np.vstack([normals * scales[:, None], wall_normals])
        depths = normals @ search.x - np.concatenate([cuts.offsets * scales, walls])
        if not len(cuts) or depths.max() <= 0:
            return
        try:
            multipliers, step = _least_distance(normals, depths)
        except RuntimeError:  # the solver's own limit on iterations
            return
        own = multipliers[: len(cuts)]
        if step is None or np.linalg.norm(step) > _LONG_STEP * depths.max():
            prover.attempt(cuts, own * scales)
        if step is None:
            return
        is_recent = np.arange(len(cuts)) >= len(cuts) - 4 * dim - 100
        cuts = cuts[(own > 0) | is_recent]  # old cuts stay only while they are active
        search.move_to(search.x + step)

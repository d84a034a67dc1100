"""Semismooth Newton steps on the proximity function of a working set of linear rows.

This is Han's least-squares method for inequalities, with the box's faces among them and
Levenberg-Marquardt damping. Where the minimum is not zero, its residual is a Farkas vector.
"""

import numpy as np

from feas.auto.cuts import row_cuts
from feas.auto.proofs import Prover
from feas.auto.search import Search, near_rows

_MOST_ROUNDS = 150  # after which the stages that follow get their turn
_STEPS_PER_ROUND = 4  # between passes over all the rows
_CLOSE = 0.03  # share of the first violation, below which the steps aim inside the rows
_MOST_ENTRIES = 10**7  # of the working set, which is held densely
_MOST_STEP_WORK = 1e10  # multiplications for one Gram matrix
# More damping gives shorter, safer steps. Some must remain for the Cholesky factor to exist.
_FIRST_DAMPING, _LEAST_DAMPING = 1e-2, 1e-12
_SINGLE_DAMPING = 1e-7  # for each row, which drowns the rounding of a float32 Gram matrix


def _damped_step(
    rows: np.ndarray, excess: np.ndarray, outside: np.ndarray, damping: float
) -> np.ndarray:
    """The d that minimizes ‖rows d + excess‖² + ‖d + outside‖² over the violated faces of the box,
    plus damping ‖d‖². The system is solved on the shorter side of the rows."""
    from scipy.linalg import cho_factor, cho_solve

    scales = (damping + (outside != 0)) ** -0.5
    precision = np.float32 if damping >= _SINGLE_DAMPING * len(rows) else np.float64
    scaled = np.multiply(rows, scales, dtype=precision)
    is_tall = len(rows) >= len(scales)
    gram = (scaled.T @ scaled if is_tall else scaled @ scaled.T).astype(float, copy=False)
    gram.flat[:: len(gram) + 1] += 1
    factor = cho_factor(gram.T, overwrite_a=True, check_finite=False)
    if is_tall:
        return -scales * cho_solve(factor, scales * (excess @ rows + outside), check_finite=False)
    weights = cho_solve(factor, excess - rows @ (scales**2 * outside), check_finite=False)
    return -(scales**2) * (weights @ rows + outside)


def _best_length(v: np.ndarray, change: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    """The t in [0, 2] that brings v + t change nearest the box."""
    from scipy.optimize import brentq

    def slope(t: float) -> float:
        moved = v + t * change
        return float((moved - moved.clip(lower, upper)) @ change)

    if not slope(0.0) < 0:
        return 0.0
    return float(brentq(slope, 0, 2, xtol=1e-4)) if slope(2.0) > 0 else 2.0


def _next_damping(damping: float, length: float) -> float:
    """Less after a step that could be taken nearly whole, and more after one that was cut short."""
    if length > 0.7:
        return max(_LEAST_DAMPING, 0.3 * damping)
    return damping if length > 0.3 else 2 * damping


def semismooth_newton(search: Search, prover: Prover) -> None:
    """Returns at once where the working set is too large to factor."""
    setting, x, dim = search.setting, search.x, search.setting.dim
    chosen, damping, tried_at = np.zeros(len(search.values), bool), _FIRST_DAMPING, np.inf
    # The rows, in the order in which they joined. Only the part that is written takes memory.
    members, store = np.zeros(0, int), np.empty((min(len(chosen), _MOST_ENTRIES // dim), dim))
    first_depth = margin = 0.0
    for _ in range(_MOST_ROUNDS):
        depths = search.values * setting.inverse_norms
        if not (np.isfinite(x).all() and depths.max() > 0):
            return
        chosen |= near_rows(depths, dim // 2 + 100) & (setting.inverse_norms > 0)
        added = np.setdiff1d(np.flatnonzero(chosen), members, assume_unique=True)
        members = np.concatenate([members, added])
        entries = len(members) * dim
        if entries > _MOST_ENTRIES or entries * min(len(members), dim) > _MOST_STEP_WORK:
            return
        search.begin("semismooth Newton")
        scales = setting.inverse_norms[members]
        rows = store[: len(members)]
        if len(added):
            new = setting.rows(added).toarray(out=rows[-len(added) :])
            new *= scales[-len(added) :, None]
        lower = np.concatenate([setting.lower, setting.row_lower[members] * scales])
        upper = np.concatenate([setting.upper, setting.row_upper[members] * scales])
        # Near a solution it aims slightly inside, so that the rows are met with room for rounding.
        first_depth = first_depth or depths.max()
        if margin or depths.max() < _CLOSE * first_depth:
            margin = min(margin / 2 or np.inf, depths.max())
            inward = np.minimum(margin, (upper - lower)[dim:] / 4)
            lower[dim:] += inward
            upper[dim:] -= inward
        v = np.concatenate([x, rows @ x])
        for step in range(_STEPS_PER_ROUND + 1):
            outside, excess = np.split(v - v.clip(lower, upper), [dim])
            active = rows[excess != 0]
            gradient = excess[excess != 0] @ active + outside
            if step == _STEPS_PER_ROUND or not gradient.any():
                break
            search.count(1, len(members))
            try:
                direction = _damped_step(active, excess[excess != 0], outside, damping)
            except np.linalg.LinAlgError:
                return
            change = np.concatenate([direction, rows @ direction])
            length = _best_length(v, change, lower, upper)
            v += length * change
            damping = _next_damping(damping, length)
        if np.array_equal(x, v[:dim]):
            return
        search.move_to(x := v[:dim])
        # A proof costs several steps to try, so it waits until the imbalance has halved.
        if (imbalance := float(np.linalg.norm(gradient) / np.linalg.norm(excess))) < tried_at / 2:
            tried_at, violated = imbalance, np.flatnonzero(excess)
            violated = violated[np.argsort(members[violated])]
            cuts = row_cuts(setting, members[violated], np.where(excess[violated] > 0, 1, -1))
            prover.attempt(cuts, abs(excess * scales)[violated])

"""L-BFGS-B on the proximity function of a working set. Where it cannot reach zero, its residual
is the multiplier of a proof."""

import contextlib
import math

import numpy as np

from feas.auto.cuts import cuts_at
from feas.auto.proofs import Prover
from feas.auto.search import Search, near_rows
from feas.cuts.cut import SUBGRADIENT, Cut, add_cut, is_void, new_cut
from feas.cuts.pool import PoolData, evaluate
from feas.native import Floats, Integers, Struct, kernel
from feas.native.vectors import fill

# Iterations on one working set. They double from round to round, as that set settles.
_FIRST_ROUND, _LONGEST_ROUND = 20, 200
_STAY = 4  # rounds for which a row stays in the working set after it was last near its bound
_FOR_GOOD = 2**30  # once rounds are at their longest, a violated row never leaves
_MOST_WEIGHED = 1000  # nonlinear constraints, each of which costs a call from Python
_PATIENCE = 8  # rounds in which the proximity function must fall by a hundredth
# A Farkas certificate states every entry of a nonlinear cut's normal. Past this many, the proof is
# left to the conic stage, whose certificates cost only the nonzeros.
_MOST_STATED, _MOST_STATED_AT_LAST = 500_000, 20_000_000


class Proximity(Struct):
    pool: PoolData
    cut: Cut
    members: Integers
    count: int
    weights: Floats
    dim: int
    worst: float


@kernel
def _value_and_gradient(data: Proximity, x: Floats, gradient: Floats) -> float:
    """Half the weighted sum of the squared violations, in one pass."""
    fill(gradient, 0.0, data.dim)
    total, data.worst = 0.0, 0.0
    for place in range(data.count):
        index = data.members[place]
        value = evaluate(data.pool, index, x, data.cut)
        if not value <= 0.0 and not is_void(data.cut):
            add_cut(gradient, data.weights[index] * value, data.cut)
            total += 0.5 * data.weights[index] * value * value
            data.worst = max(data.worst, value)
    return total


class _RoundOver(Exception):
    pass


def _weights(search: Search) -> np.ndarray:
    """1 / ‖t‖², which makes violations distances; for a nonlinear constraint, as of now."""
    setting = search.setting
    weights = setting.inverse_norms**2
    for index in np.flatnonzero(~setting.is_linear & (search.values > 0))[:_MOST_WEIGHED]:
        _, normal = setting.oracle(index, search.x)
        search.evaluations += 1
        if normal is not None and 0 < normal @ normal < math.inf:
            weights[index] = 1 / (normal @ normal)
    return weights


def _minimize(search: Search, data: Proximity, iterations: int, target: float) -> np.ndarray:
    from scipy.optimize import Bounds, minimize

    best, least = search.x, math.inf
    # L-BFGS-B takes a first step of unit length, so lengths are measured in violations.
    origin = search.x
    unit = math.sqrt(np.maximum(search.values, 0) ** 2 @ data.held["weights"]) or 1.0

    def proximity(step: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best, least
        if search.iterations >= search.limit or search.seconds_left() <= 0:
            raise _RoundOver
        search.count(1, data.count)
        x, gradient = origin + unit * step, np.empty(data.dim)
        value = _value_and_gradient(data, x, gradient)
        if not math.isfinite(value + gradient.sum()):
            raise _RoundOver
        if value < least or data.worst <= target:
            best, least = x, value
        if data.worst <= target:
            raise _RoundOver
        return value / unit**2, gradient / unit

    bounds = Bounds(
        *((side - origin) / unit for side in (search.setting.lower, search.setting.upper))
    )
    options = {"maxiter": iterations, "ftol": 0, "gtol": 0}
    with contextlib.suppress(_RoundOver):
        minimize(
            proximity,
            np.zeros(data.dim),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options=options,
        )
    return best


def quasi_newton(
    search: Search, prover: Prover | None, iterations: float, is_patient: bool = True
) -> None:
    """Without patience, it returns after a round that does not halve the proximity function."""
    search.begin("quasi-Newton")
    setting, weights, end = search.setting, _weights(search), search.iterations + iterations
    data = Proximity(
        pool=setting.pool.data,
        cut=new_cut(setting.pool.scratch, SUBGRADIENT),
        weights=weights,
        dim=setting.dim,
    )
    rounds_left, length, target = np.zeros(len(weights), int), _FIRST_ROUND, search.tolerance
    record, patience = math.inf, 0
    most_stated = _MOST_STATED if iterations < math.inf else _MOST_STATED_AT_LAST
    while search.iterations < end and patience < _PATIENCE:
        search.count(0, 0)
        depths = search.values * np.sqrt(weights)
        if not (np.isfinite(depths).all() and depths.max() > 0):
            return
        rounds_left = np.where(near_rows(depths, setting.dim + 100), _STAY, rounds_left - 1)
        rounds_left[depths > 0] = _FOR_GOOD if length == _LONGEST_ROUND else _STAY
        members = np.flatnonzero((rounds_left > 0) | ~setting.is_linear)
        data.assign(members=members, count=len(members))
        search.move_to(_minimize(search, data, length, target))
        if search.values.max() <= search.tolerance:  # but not once projected onto the domain
            target /= 10
        value = np.maximum(search.values, 0) ** 2 @ weights
        if value > record / 2 and prover and setting.may_prove:
            violated = members[search.values[members] > 0]
            if np.count_nonzero(~setting.is_linear[violated]) * setting.dim <= most_stated:
                cuts = cuts_at(search, violated, search.x)
                prover.attempt(cuts, (weights * search.values)[cuts.indices])
        if value > record / 2 and not is_patient:
            return
        patience = 0 if value < 0.99 * record else patience + 1
        record, length = min(record, value), min(2 * length, _LONGEST_ROUND)

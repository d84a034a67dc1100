"""The batched cones.

An exponential or power cone holds y + t e where its bases are nonnegative and a `_slack` is too.
The slack grows at least as fast as t, so its size at any t bounds the distance from t to the value.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from feas.constraints.cones import Cones
from feas.cuts.pool import Space
from feas.spec.fields import spread
from feas.verification.conic.program import Form, Kind
from feas.verification.conic.terms import Terms
from feas.verification.exact import EPSILON
from feas.verification.functions import exp, log, norm, sqrt
from feas.verification.intervals import Interval, concatenate, maximum, where
from feas.verification.own_numbers import (
    Numbers,
    block_numbers,
)
from feas.verification.products import product
from feas.verification.rules import (
    CutQuery,
    SetRules,
    ValidCut,
)

_LEAST_RISE = 1e-30  # Below this share of ‖y‖, the bases alone decide.
_BISECTIONS = 60  # These narrow the logarithm of the rise to the precision of a double.


def _height_and_rest(cones: Cones, y: Interval) -> tuple[Interval, Interval]:
    """The height and the rest of second-order or rotated cones, one in each row."""
    if cones.cone == "second_order":
        return y[:, 0], concatenate([y[:, :1] * 0, y[:, 1:]])
    unit = sqrt(y.like(0.5))
    return (y[:, 0] + y[:, 1]) * unit, concatenate([(y[:, :1] - y[:, 1:2]) * unit, y[:, 2:]])


def _weights(y: Interval, powers: np.ndarray) -> Interval:
    return y.like(powers) / y.like(powers).sum()[:, None]


def _slack(y: Interval, t: np.ndarray, powers: np.ndarray) -> Interval:
    if not (count := powers.shape[1]):
        first, second = y[:, 0] + t, y[:, 1] + t
        is_flat = (second.lo == 0) & (second.hi == 0)
        return where(is_flat, 0.0, second * log(first / second)) - y[:, 2] + t
    bases = y[:, :count] + t[:, None]
    mean = exp((_weights(y, powers) * log(bases)).sum()).where_defined()
    return maximum(mean, 0.0) - norm(concatenate([y[:, :1] * 0, y[:, count:]]))


def _estimated_shift(
    y: np.ndarray, powers: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By bisection: the t at which the last base reaches 0, the rise beyond it, and the bases."""
    count, scale = powers.shape[1] or 2, abs(y).sum(axis=1)
    floor = -y[:, :count].min(axis=1)
    bases, lengths = y[:, :count] + floor[:, None], np.linalg.norm(y[:, count:], axis=1)
    weights = powers / powers.sum(axis=1, keepdims=True)

    def is_inside(rise: np.ndarray) -> np.ndarray:
        raised = bases + rise[:, None]
        if powers.shape[1]:
            return np.exp((weights * np.log(raised)).sum(axis=1)) >= lengths
        return raised[:, 1] * np.log(raised[:, 0] / raised[:, 1]) + rise >= y[:, 2] - floor

    low, high = _LEAST_RISE * scale, 4 * scale
    is_flat = is_inside(low) | (scale == 0)
    for _ in range(_BISECTIONS):
        inside = is_inside(middle := np.sqrt(low) * np.sqrt(high))
        low, high = np.where(inside, low, middle), np.where(inside, middle, high)
    rise = np.where(is_flat, 0.0, high)
    return floor, rise, bases + rise[:, None]


def _curved_values(y: Interval, powers: np.ndarray) -> Interval:
    floor, rise, _ = _estimated_shift(y.middle, powers)
    least = (-y[:, : powers.shape[1] or 2]).max()
    scale, ends = abs(y.middle).sum(axis=1), []
    lowest = least.upper + np.where(floor == 0, _LEAST_RISE * scale, 4 * EPSILON * abs(floor))
    # The slack may be steep, so the estimate is tried from either side; and 0 for the cone's edge.
    around = (np.maximum(floor + rise + side * 64 * EPSILON * scale, lowest) for side in (-1, 1))
    for t in (*around, np.maximum(least.upper, 0.0)):
        slack = _slack(y, t, powers)
        ends.append(((t - maximum(slack, 0.0)).lower, (t + maximum(-slack, 0.0)).upper))
    lows, highs = zip(*ends, strict=True)
    return y.like(Interval(np.fmax.reduce([*lows, least.lower]), np.fmin.reduce(highs)))


def _by_size(cones: Cones) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The cones of each size, and their rows of the matrix."""
    sizes = np.diff(cones.firsts)
    for size in np.unique(sizes):
        chosen = np.flatnonzero(sizes == size)
        yield chosen, cones.firsts[chosen, None] + np.arange(size)


def _direction(vector: Interval) -> Interval:
    return vector / norm(vector) if vector.middle.any() else vector * 0


def _dual_vector(cones: Cones, y: Interval, powers: np.ndarray) -> Any:
    """Encloses a vector of the dual cone that touches the cone near y, a row of numbers."""
    if cones.cone in ("second_order", "rotated"):
        away = -_direction(_height_and_rest(cones, y)[1][0])
        if cones.cone == "second_order":
            return concatenate([y.like(1.0), away[1:]])
        return concatenate([concatenate([1 + away[0], 1 - away[0]]) * sqrt(y.like(0.5)), away[1:]])
    _, (rise,), (near,) = _estimated_shift(y.middle, powers)
    if not rise:
        return y.like(np.eye(y.shape[1])[near.argmin()])
    bases = y.like(near)
    if cones.cone == "exponential":
        ratio = bases[1] / bases[0]
        return concatenate([ratio, -log(ratio) - 1, -1.0])
    weights = _weights(y, powers)[0]
    mean = exp((weights * log(bases)).sum())
    return concatenate([weights * mean / bases, -_direction(y[0, len(near) :])])


class ConesRules(SetRules[Cones]):
    def value(self, cones: Cones, x: Interval) -> Interval:
        image, values, places = product(cones.sparse, x) + cones.offset, [], []
        for chosen, entries in _by_size(cones):
            places.append(chosen)
            if cones.cone in ("exponential", "power"):
                values.append(_curved_values(image[entries], cones.powers[chosen]))
            else:
                height, rest = _height_and_rest(cones, image[entries])
                values.append(norm(rest) - height)
        return concatenate(values)[np.argsort(np.concatenate(places))]

    def cut(self, cones: Cones, query: CutQuery) -> ValidCut:
        own = slice(*cones.firsts[query.row : query.row + 2])
        matrix, offset = cones.sparse[own], spread(cones.offset, cones.firsts[-1])[own]
        y = query.at.like((matrix @ query.at.middle + offset)[None])
        z = _dual_vector(cones, y, cones.powers[query.row, None])
        return ValidCut(-product(matrix, z, transposed=True), (z * offset).sum())

    def form(self, cones: Cones, form: Form, y: Terms, space: Space) -> None:
        weights, bases = np.zeros(cones.firsts[-1]), cones.powers.shape[1]
        weights[cones.firsts[:-1, None] + np.arange(bases)] = cones.powers
        image, sizes = form.product(cones.sparse, y) + cones.offset, np.diff(cones.firsts)
        form.require(Kind[cones.cone.upper()], image, sizes, weights, np.arange(len(sizes)))

    def numbers(self, cones: Cones, space: Space) -> Numbers:
        return block_numbers(cones.sparse, cones.offset, cones.firsts)

"""The NCP stopping rule of AIR Tools II (Hansen and Jørgensen 2018).

While a residual still holds signal, its normalized cumulative periodogram (NCP) lies far from that
of white noise, a straight line. The rule ends a run once that distance has begun to grow.
"""

import collections
import math

import numpy as np

from feas.constraints.linear import system_of
from feas.engine.assembly import Engine
from feas.errors import InputError
from feas.stop import NCP

_SHORTEST = 4  # A shorter signal has one frequency besides 0, and so always looks white.


def distance_from_white(signals: np.ndarray) -> float:
    """The mean distance of the rows' NCPs from a line. A constant row has none, and is left out."""
    import scipy.fft

    scaled = (signals / (np.abs(signals).max() or 1.0)).astype(np.float32)
    power = np.cumsum(np.abs(scipy.fft.rfft(scaled, axis=1)[:, 1:]) ** 2, axis=1)
    power = power[power[:, -1] > 0]
    white = np.arange(1, power.shape[1] + 1, dtype=np.float32) / power.shape[1]
    distances = np.linalg.norm(power / power[:, -1:] - white, axis=1)
    return float(distances.mean(dtype=float)) if len(distances) else 0.0


class PeriodogramRule:
    def __init__(self, engine: Engine, rule: NCP) -> None:
        problem, where = engine.problem, ("stop", "ncp")
        self._engine, self._rows = engine, engine.products.get(0)
        self._system = system_of(problem.constraints[0], engine.dim)
        if len(problem.constraints) > 1 or not (self._rows or self._system):
            raise InputError("this rule needs a problem of one 'linear' constraint", where)
        count = self._rows.operator.shape[0] if self._rows else engine.pool.rows
        self._length = rule.length or problem.projection_length or count
        if count % self._length or self._length < _SHORTEST:
            message = f"{count} rows do not make signals of length {self._length}, at least 4 each"
            raise InputError(message, where)
        self._recent = collections.deque([math.inf], rule.window)

    def _residual(self) -> np.ndarray:
        x, rows = self._engine.x, self._rows
        if rows:  # A method's blocks serve, unless they cut through signals.
            fits = all(part.operator.shape[0] % self._length == 0 for part in rows.parts)
            parts = rows.parts if fits else [rows]
            return np.concatenate([rows.excess(x, part) for part in parts])
        assert self._system
        image = self._system.matrix @ x
        return image - np.clip(image, self._system.lower, self._system.upper)

    def is_met(self) -> bool:
        """Whether the distance exceeds all recent ones. Ask at the start, and after each sweep."""
        if self._engine.run.iterations == 0:
            self._recent.extend([math.inf] * (self._recent.maxlen or 1))
        distance = distance_from_white(self._residual().reshape(-1, self._length))
        has_grown = distance > max(self._recent)
        self._recent.append(distance)
        return has_grown

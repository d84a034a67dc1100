"""Each kind of limit on an image y = A x, as a term of an augmented Lagrangian.

A term is half the squared distance from y + shift to the limit's set, once that is tightened by a
margin. Setting the shift to what is left of that distance is the update of the multipliers.
Margins and excesses are shares of the limit, so that no unit matters.
"""

import math

import numpy as np

_BAND = 0.05  # rows this near to a limit belong in the working set
CLEARANCE = 1e-12  # by which a limit must be met, so that no order of summation can undo it


class Term:
    """`focus` names the working rows. `excess`, `penalty` and `update` get the image of those."""

    def __init__(self, size: int) -> None:
        self.shift = np.zeros(size)
        self.rows = np.arange(size)

    def near(self, whole: np.ndarray) -> np.ndarray:
        """Which rows may soon matter."""
        return np.ones(len(whole), bool)

    def may_be_near(self, whole: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Which rows it must know better than within these errors."""
        return errors > 0

    def focus(self, rows: np.ndarray, whole: np.ndarray) -> None:
        self.rows = rows

    def excess(self, y: np.ndarray) -> float:
        """At most 0 if the limit is met."""
        raise NotImplementedError

    def residual(self, y: np.ndarray, margin: float) -> np.ndarray:
        """y less its nearest point of the tightened set."""
        raise NotImplementedError

    def penalty(self, y: np.ndarray, margin: float) -> tuple[float, np.ndarray]:
        """The term, and its gradient."""
        residual = self.residual(y + self.shift[self.rows], margin)
        return 0.5 * float(residual @ residual), residual

    def update(self, y: np.ndarray, margin: float) -> None:
        residual = self.penalty(y, margin)[1]
        self.forget()
        self.shift[self.rows] = residual

    def forget(self) -> None:
        self.shift[:] = 0.0

    def support(self, normal: np.ndarray) -> float:
        """The largest <normal, y> over the set, if it is convex and the normal is a gradient."""
        raise NotImplementedError


class Between(Term):
    """lower <= y <= upper. An equation is met within the `tolerance`."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray, unit: float, tolerance: float):
        super().__init__(len(lower))
        sides = np.array([-lower, upper])
        sizes = np.where(np.isfinite(sides), abs(sides), 0.0)
        room = np.minimum(sizes, 100 * (upper - lower))  # the two margins must not cross
        goals = sides - CLEARANCE * room + tolerance * (lower == upper)
        self._whole = self._working = np.array([sides, room, goals, np.where(sizes, sizes, unit)])
        self._calm = sides - _BAND * self._whole[3]

    def near(self, whole: np.ndarray) -> np.ndarray:
        return self.may_be_near(whole, np.zeros(()))

    def may_be_near(self, whole: np.ndarray, errors: np.ndarray) -> np.ndarray:
        below, above = self._calm
        return (errors - whole > below) | (whole + errors > above) | (self.shift != 0)

    def focus(self, rows: np.ndarray, whole: np.ndarray) -> None:
        self.rows, self._working = rows, self._whole.take(rows, axis=2)

    def excess(self, y: np.ndarray) -> float:
        _, _, goals, units = self._working
        return float(((np.array([-y, y]) - goals) / units).max(initial=-math.inf))

    def residual(self, y: np.ndarray, margin: float) -> np.ndarray:
        below, above = self._working[0] - margin * self._working[1]
        return y - np.minimum(np.maximum(y, -below), above)

    def support(self, normal: np.ndarray) -> float:
        negated_lower, upper = self._whole[0]
        return float(
            normal @ np.where(normal > 0, upper, np.where(normal < 0, -negated_lower, 0.0))
        )


class _OneSided(Term):
    """sign * (statistic of y) <= sign * limit."""

    def __init__(self, size: int, sign: float, limit: float, unit: float) -> None:
        super().__init__(size)
        self.sign, self.limit, self._unit = sign, limit, abs(limit) or unit

    def _past(self, y: np.ndarray, margin: float = 0.0) -> np.ndarray:
        return self.sign * (y - self.limit) + margin * abs(self.limit)


def _largest(values: np.ndarray, rank: int) -> float:
    """The value that is the largest for a `rank` of 1, the second largest for 2, and so on."""
    return float(np.partition(values, -rank)[-rank])


class AllBut(_OneSided):
    """All the rows but `spared` of them meet the limit. The nearest point spares the worst."""

    def __init__(self, size: int, sign: float, limit: float, unit: float, spared: int) -> None:
        super().__init__(size, sign, limit, unit)
        self._spared = self._spared_here = spared

    def near(self, whole: np.ndarray) -> np.ndarray:
        past, band = self._past(whole), _BAND * self._unit
        edge = _largest(past, self._spared + 1)
        within = (past >= min(edge, -band)) & (past <= max(edge, 0.0) + 2 * band)
        return within | (self.shift != 0)

    def focus(self, rows: np.ndarray, whole: np.ndarray) -> None:
        failing = self._past(whole) > 0
        self.rows = rows
        self._spared_here = self._spared - int(failing.sum() - failing[rows].sum())

    def excess(self, y: np.ndarray) -> float:
        return _largest(self._past(y, CLEARANCE), self._spared_here + 1) / self._unit

    def residual(self, y: np.ndarray, margin: float) -> np.ndarray:
        past = np.maximum(self._past(y, margin), 0.0)
        if self._spared_here:
            past[np.argpartition(past, -self._spared_here)[-self._spared_here :]] = 0.0
        return self.sign * past


class Tail(_OneSided):
    """The mean of the worst `count` rows meets the limit."""

    def __init__(self, size: int, sign: float, limit: float, unit: float, count: float) -> None:
        super().__init__(size, sign, limit, unit)
        self._count, self._rank = count, math.ceil(count)

    def near(self, whole: np.ndarray) -> np.ndarray:
        past = self._past(whole)
        edge = min(_largest(past, self._rank), 0.0)
        return (past >= edge - _BAND * self._unit) | (self.shift != 0)

    def _mean(self, past: np.ndarray) -> float:
        edge = _largest(past, self._rank)
        return edge + float(np.maximum(past - edge, 0.0).sum()) / self._count

    def excess(self, y: np.ndarray) -> float:
        return self._mean(self._past(y, CLEARANCE)) / self._unit

    def residual(self, y: np.ndarray, margin: float) -> np.ndarray:
        """Rows above `high` fall by high - low, and those between the two fall to `low`.

        The tail's mean is then at the limit if count * low = -Σ (past - high)⁺, and the step is
        normal to the set if it adds up to count * (high - low).
        """
        from scipy.optimize import brentq

        past, count = self._past(y, margin), self._count
        if self._mean(past) <= 0:
            return np.zeros(len(y))
        rising = np.sort(past)
        totals = np.append(np.cumsum(rising[::-1])[::-1], 0.0)

        def beyond(level: float) -> float:
            first = rising.searchsorted(level)
            return float(totals[first] - (len(rising) - first) * level)

        def surplus(high: float) -> float:
            low = -beyond(high) / count
            return beyond(low) - beyond(high) - count * (high - low)

        high, top = rising[-self._rank], 2 * max(rising[-1], beyond(0.0) / count)
        if surplus(high) > 0 > surplus(top):
            high = brentq(surplus, high, top, xtol=1e-15 * top, disp=False)
        low = -beyond(high) / count
        return self.sign * np.clip(past - low, 0.0, max(high - low, 0.0))

    def support(self, normal: np.ndarray) -> float:
        return self.limit * float(normal.sum())


class Mean(_OneSided):
    """A power mean meets the limit.

    Its distance is taken to first order, and its shift is one number.
    """

    def __init__(self, size: int, sign: float, limit: float, unit: float, exponent: float) -> None:
        super().__init__(size, sign, limit, unit)
        self._exponent, self._weight, self._offset = exponent, float(size), 0.0

    def _mean(self, y: np.ndarray, floor: float) -> tuple[float, np.ndarray]:
        """The mean and its gradient; continued below the floor by the tangent."""
        raised, exponent = np.maximum(y, floor), self._exponent
        unit = raised.max() if exponent > 0 else raised.min()
        if not unit > 0:
            return 0.0, np.zeros(len(y))
        if exponent == 0:
            mean = float(np.exp(np.log(raised).mean()))
        else:
            mean = float(unit * np.mean((raised / unit) ** exponent) ** (1 / exponent))
        gradient = (raised / mean) ** (exponent - 1) / len(y)
        return mean + (float(gradient @ (y - raised)) if floor else 0.0), gradient

    def _smooth_mean(self, y: np.ndarray) -> tuple[float, np.ndarray]:
        return self._mean(y, 1e-3 * self.limit if self.sign < 0 else 0.0)

    def focus(self, rows: np.ndarray, whole: np.ndarray) -> None:
        gradient = self._smooth_mean(whole)[1]
        if not self._offset and gradient.any():
            self._weight = 1 / float(gradient @ gradient)

    def excess(self, y: np.ndarray) -> float:
        return (self.sign * (self._mean(y, 0.0)[0] - self.limit)) / self.limit + CLEARANCE

    def _shifted(self, mean: float, margin: float) -> float:
        return max(self.sign * (mean - self.limit) + margin * self.limit + self._offset, 0.0)

    def penalty(self, y: np.ndarray, margin: float) -> tuple[float, np.ndarray]:
        mean, gradient = self._smooth_mean(y)
        past = self._shifted(mean, margin)
        return 0.5 * self._weight * past * past, (self.sign * self._weight * past) * gradient

    def update(self, y: np.ndarray, margin: float) -> None:
        self._offset = self._shifted(self._smooth_mean(y)[0], margin)

    def forget(self) -> None:
        self._offset = 0.0

    def support(self, normal: np.ndarray) -> float:
        """By Hölder's inequality, with the mean of the conjugate exponent."""
        from scipy.stats import pmean

        exponent, unit = self._exponent, abs(normal).max()
        dual = 1.0 if exponent == 1 else pmean(abs(normal) / unit, exponent / (exponent - 1))
        return float(unit * dual * len(normal) * (self.sign * self.limit))

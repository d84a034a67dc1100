"""Sets and kernels in plain NumPy, from their definitions. Nothing here imports feas."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm
from scipy.optimize import brentq
from scipy.special import expit, logit


@dataclass
class Set:
    config: dict
    value: Callable
    subgradient: Callable
    project: Callable | None = None

    def excess(self, x):
        return max(self.value(x), 0)

    def step(self, x):
        """From x to its subgradient projection."""
        if self.value(x) <= 0:
            return 0 * x
        t = self.subgradient(x)
        return -self.value(x) / (t @ t) * t

    def unit(self, x):
        return self.subgradient(x) / norm(self.subgradient(x)) if self.value(x) > 0 else 0 * x


def ball(center, radius):
    return Set(
        {"type": "ball", "center": center, "radius": radius},
        lambda x: norm(x - center) - radius,
        lambda x: (x - center) / norm(x - center),
        lambda x: center + (x - center) * radius / max(radius, norm(x - center)),
    )


def halfspace(normal, offset):
    return Set(
        {"type": "halfspace", "normal": normal, "offset": offset},
        lambda x: normal @ x - offset,
        lambda x: normal,
        lambda x: x - max(normal @ x - offset, 0) / (normal @ normal) * normal,
    )


def ellipsoid(center, semi_axes):
    def gauge(x):
        return norm((x - center) / semi_axes)

    def project(x, metric=1.0):
        def point(multiplier):
            return center + (x - center) / (1 + multiplier / (metric * semi_axes**2))

        if gauge(x) <= 1:
            return x
        return point(brentq(lambda each: gauge(point(each)) - 1, 0, 1e6, xtol=1e-15))

    return Set(
        {"type": "ellipsoid", "center": center, "semi_axes": semi_axes},
        lambda x: gauge(x) - 1,
        lambda x: (x - center) / semi_axes**2 / gauge(x),
        project,
    )


def quadratic(center, radius):
    """‖x - center‖² <= radius²."""
    config = {"type": "quadratic", "matrix": np.eye(len(center)), "linear": -2 * center}
    return Set(
        {**config, "constant": center @ center - radius**2},
        lambda x: norm(x - center) ** 2 - radius**2,
        lambda x: 2 * (x - center),
    )


def root_norm(center, radius, power):
    return Set(
        {"type": "root_norm", "center": center, "power": power, "level": radius**power},
        lambda x: norm(x - center) ** power - radius**power,
        lambda x: x - center,
    )


def voronoi(center, site, weight):
    """Censor and Reem (2014), (2.18) with the 0-subgradient (2.12)."""

    def value(x):
        return norm(x - center) - norm(x - site) + weight

    def subgradient(x):
        a = site + (x - site) * weight / max(weight, norm(x - site))
        return value(x) * (a - center) / ((x - (a + center) / 2) @ (a - center))

    config = {"type": "voronoi", "center": center, "sites": [site], "weights": weight}
    return Set(config, value, subgradient)


@dataclass
class Kernel:
    """θ, θ' and its inverse, and the least θ'' on (0, 0.9]; Hu et al. (2023), Example 2.1."""

    theta: Callable
    dual: Callable
    primal: Callable
    sigma: float

    def distance(self, x, y):
        return np.sum(self.theta(x) - self.theta(y) - self.dual(y) * (x - y))


def _of_negative(inverse):
    return lambda u: np.where(u < 0, inverse(np.minimum(u, -1e-100)), np.inf)


KERNELS = {
    "energy": Kernel(lambda t: t * t / 2, lambda t: t, lambda u: u, 1),
    "entropy": Kernel(lambda t: t * np.log(t) - t, np.log, np.exp, 1 / 0.9),
    "burg": Kernel(lambda t: -np.log(t), lambda t: -1 / t, _of_negative(lambda u: -1 / u), 0.9**-2),
    "fermi_dirac": Kernel(lambda t: t * np.log(t) + (1 - t) * np.log(1 - t), logit, expit, 4),
    "hellinger": Kernel(
        lambda t: -np.sqrt(1 - t * t),
        lambda t: t / np.sqrt(1 - t * t),
        lambda u: u / np.sqrt(1 + u * u),
        1,
    ),
    "quasi_norm": Kernel(
        lambda t: -np.sqrt(t),
        lambda t: -0.5 / np.sqrt(t),
        _of_negative(lambda u: 0.25 / u**2),
        0.25 * 0.9**-1.5,
    ),
    "fractional_power": Kernel(
        lambda t: t - 2 * np.sqrt(t),
        lambda t: 1 - 1 / np.sqrt(t),
        lambda u: _of_negative(lambda v: 1 / v**2)(u - 1),
        0.5 * 0.9**-1.5,
    ),
}

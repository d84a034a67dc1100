"""Sets that exercise the conic forms, beyond those of the catalogue."""

import numpy as np
from numpy.linalg import eigvalsh, norm

from support.families import M, V, W

FORMLESS = {"enclosed", "family", "function", "cutter"}
FORMULAS = [
    "norm(x - 1) + max(x1, -x2) - min(x) <= 4",
    "sum(abs(x)^1.5) / 3 + cosh(x1) + 2^x2 <= 4",
    "sqrt(x1 + 2) + log(x2 + 2) + (x3 + 2)^(1/3) + min(x1, 1) >= 3",
    "(x1 + 2)^-0.5 + (x2 + 2)^2.5 + x3^4 <= 6",
    "1 / (x1 + 3) + (x2 + 3)^3 / 20 + (x3 + 3)^-2 <= 2",
    "log(sum(exp(x))) + log(1 + exp(-x1)) <= 2",
    "sum((x + 2) * log(x + 2)) <= 4",
    "sum(x^2) / (x1 + 3) + sum(sqrt(x^2 + 1)) <= 6",
    "sqrt((x1 + 2) * (x2 + 2)) + (x3 + 2)^0.2 * (x1 + 2)^0.3 >= 3",
    "prod(x + 2)^(1/3) >= 1.7",
    "norm(x - (dot([1, 2, 3], x) + x1 - 1) / 7, inf) <= 1.2",
]
MORE = [
    {"type": "quadratic", "matrix": np.outer(V, V) + np.outer(W, W), "linear": W, "constant": -2},
    {"type": "quadratic", "matrix": np.diag([2, 0, 0.3]), "linear": V, "constant": -1},
    {"type": "power_mean", "exponent": 1, "upper": 0.5},
    {"type": "power_mean", "exponent": 0, "lower": 0.5},
    {"type": "level_set", "objective": {"type": "linear", "weights": V}, "level": 0.3},
    {"type": "level_set", "objective": {"type": "expression", "formula": "norm(x)"}, "level": 2},
    {"type": "ellipsoid", "matrix": M[:2, :2], "map": M, "coordinates": [2, 0]},
    *({"type": "expression", "formula": each} for each in FORMULAS),
]
SQUARE = np.array([[1.0, 0, 0], [0, 0.5, 0], [0, 0.5, 0], [0, 0, 1]])
WIDE = np.vstack([M, -M[::-1] / 3])
BY_DEFINITION = [
    (
        {"type": "tail_mean", "share": 0.5, "upper": 0.5},
        lambda x: np.sort(x) @ [0, 0.5, 1] / 1.5 - 0.5,
    ),
    (
        {"type": "tail_mean", "share": 0.4, "lower": -0.5},
        lambda x: -0.5 - np.sort(x) @ [1, 0.2, 0] / 1.2,
    ),
    ({"type": "psd", "map": SQUARE}, lambda x: -eigvalsh((SQUARE @ x).reshape(2, 2))[0]),
    (
        {"type": "lmi", "constant": 2 * np.eye(3), "matrices": [M, np.diag(V), np.outer(W, W)]},
        lambda x: (
            -eigvalsh(2 * np.eye(3) + x[0] * M + x[1] * np.diag(V) + x[2] * np.outer(W, W))[0]
        ),
    ),
    (
        {"type": "spectral_ball", "map": WIDE, "shape": [2, 3], "center": 0.2, "radius": 3},
        lambda x: norm((WIDE @ x - 0.2).reshape(2, 3), 2) - 3,
    ),
    (
        {"type": "nuclear_ball", "map": WIDE, "shape": [3, 2], "radius": 4},
        lambda x: norm((WIDE @ x).reshape(3, 2), "nuc") - 4,
    ),
    (
        {"type": "cones", "cone": "rotated", "matrix": np.eye(3), "offset": [1, 1, 0]},
        lambda x: np.hypot(x[0] - x[1], np.sqrt(2) * x[2]) - x[0] - x[1] - 2,
    ),
    (
        {"type": "cones", "cone": "exponential", "matrix": np.eye(3), "offset": 2},
        lambda x: (x[1] + 2) * np.exp((x[2] + 2) / (x[1] + 2)) - x[0] - 2,
    ),
    (
        {"type": "cones", "cone": "power", "matrix": WIDE[:5], "offset": [5, 5, 5, 0, 4]}
        | {"sizes": 5, "exponents": [1, 2, 4]},
        lambda x: (
            norm(WIDE[3:5] @ x + [0, 4]) - np.prod((M @ x + 5).clip(0) ** (np.array([1, 2, 4]) / 7))
        ),
    ),
]

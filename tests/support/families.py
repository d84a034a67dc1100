"""One set of every family in four dimensions, with a point inside it and a point far outside."""

from typing import NamedTuple

import numpy as np

V, W = np.array([0.5, -1, 2, 1]), np.array([1, 0.5, 0.5, 2])
M = np.array([[2, 0.5, 0, 0], [0.5, 1, -0.3, 0], [0, -0.3, 0.7, 0.1], [0, 0, 0.1, 1.5]])
BALL = {"type": "ball", "center": W, "radius": 1.5}
BELOW, ABOVE = np.array([-6.0, -5, -5, -7]), np.array([6.0, 5, 5, 7])


class Example(NamedTuple):
    """The set stays further than 1 from `outside` in some coordinate."""

    parameters: dict
    inside: np.ndarray = W
    outside: np.ndarray = BELOW


EXAMPLES = {
    "affine": Example({"matrix": M[:2], "equals": M[:2] @ W}),
    "ball": Example({"center": W, "radius": 1.5}),
    "box": Example({"lower": W - 1, "upper": [2, 2, 2, np.inf]}),
    "cobb_douglas": Example({"exponents": [0.3, 0.5, 1.2, 0.2], "scale": 2, "level": 0.5}),
    "cones": Example({"matrix": M[::-1], "offset": [1, 0, 0, 0], "sizes": 4}),
    "cutter": Example({"operator": lambda x: x.clip(-2, 2), "projection": True}),
    "ellipsoid": Example({"center": W, "matrix": M}),
    "enclosed": Example({"constraint": BALL, "center": W, "radius": 2, "convex_radius": 3}),
    "expression": Example({"formula": "x1^2 + exp(x2) + abs(x3) + x4^2 <= 8"}),
    "family": Example({"formula": "t*x1 + t^2*x2 + x3^2 + x4^2 <= 9", "values": [-1, 0.5, 2]}),
    "finite_set": Example({"values": [0.5, 1, 2]}),
    "fourier_magnitudes": Example({"magnitudes": [2, 1, 0, 1]}, np.array([2.0, 1, 0, 1])),
    "function": Example(
        {"value": lambda x: x @ x - 6, "subgradient": lambda x: 2 * x, "convexity": "convex"}
    ),
    "halfspace": Example({"normal": -W, "offset": -1}),
    "hyperplane": Example({"normal": W, "offset": W @ W}),
    "l1_ball": Example({"center": W, "radius": 2}),
    "level_set": Example({"objective": {"type": "l1", "center": W}, "level": 2}),
    "linear": Example({"matrix": M, "equals": M @ W}),
    "linear_fractional": Example(
        {"numerator": -W, "denominator": V, "denominator_offset": 90, "level": -0.01}
    ),
    "lmi": Example({"constant": -np.eye(2) / 4, "matrix": np.eye(4)[[0, 1, 1, 3]]}),
    "magnitudes": Example({"magnitudes": W}),
    "max": Example({"constraints": [BALL, {"type": "halfspace", "normal": V, "offset": 4}]}),
    "nuclear_ball": Example({"center": W, "radius": 1}),
    "one_hot": Example({"size": 2}, np.array([1.0, 0, 0, 1])),
    "power_mean": Example({"exponent": 4, "upper": 2}, outside=ABOVE),
    "power_share": Example({"support": {"type": "box", "lower": 0}, "share": 0.9}),
    "psd": Example({}),
    "quadratic": Example({"matrix": M, "linear": V, "constant": -13}),
    "quantile": Example({"share": 0.5, "lower": 0.75}),
    "rank": Example({"rank": 1}, np.array([1, 0.5, 2, 1]), np.array([-6.0, 0, 0, -7])),
    "root_norm": Example({"center": W, "power": 0.4, "level": 1.2}),
    "second_order_cone": Example({"slope": 0.7}),
    "simplex": Example({"total": 4}),
    "slab": Example({"normal": W, "lower": 5, "upper": 6}),
    "sparsity": Example({"nonzeros": 2}, np.array([1.0, 0, 0, 2])),
    "spectral_ball": Example({"center": W, "radius": 1}),
    "sphere": Example({"center": W, "radius": 2}, W + 1),
    "tail_mean": Example({"share": 0.4, "lower": 0.25}),
    "union": Example({"constraints": [BALL, {"type": "box", "lower": 3}]}),
    "voronoi": Example({"center": W, "sites": [W - 2, W + V]}),
}

# Changes to an example that reach more of its family's code. The last has the family's rows or
# its convex cover, where only some parameters give it these.
FURTHER_PARAMETERS = {
    "cones": [{"matrix": M[::-1], "offset": [1, 0, 1, 0], "sizes": 2}],
    "lmi": [
        {
            "constant": [[-0.25, 0, 0, -0.25, 1]],
            "matrix": np.eye(4)[[0, 1, 1, 3, 2]],
            "blocks": [2, 1],
        }
    ],
    "rank": [{"psd": True}],
    "sparsity": [{"signs": "nonnegative"}],
    "voronoi": [
        {"weights": [0.5, 0.7]},
        {"separate": True},
        {"weights": [0.5, 0.7], "separate": True},
    ],
}

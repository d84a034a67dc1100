"""The catalogue of sets that the tests draw on.

`EXAMPLES` has one set of every family in four dimensions, with a point inside it and a point far
outside. `CATALOGUE` has variants of parameters and placement, in three dimensions.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from feas.constraints.base import CONSTRAINTS

_V4, _W4 = np.array([0.5, -1, 2, 1]), np.array([1, 0.5, 0.5, 2])
_M4 = np.array([[2, 0.5, 0, 0], [0.5, 1, -0.3, 0], [0, -0.3, 0.7, 0.1], [0, 0, 0.1, 1.5]])
_BALL4 = {"type": "ball", "center": _W4, "radius": 1.5}
BELOW, ABOVE = np.array([-6.0, -5, -5, -7]), np.array([6.0, 5, 5, 7])


class Example(NamedTuple):
    """The set stays further than 1 from `outside` in some coordinate."""

    parameters: dict
    inside: np.ndarray = _W4
    outside: np.ndarray = BELOW


EXAMPLES = {
    "affine": Example({"matrix": _M4[:2], "equals": _M4[:2] @ _W4}),
    "ball": Example({"center": _W4, "radius": 1.5}),
    "box": Example({"lower": _W4 - 1, "upper": [2, 2, 2, np.inf]}),
    "cobb_douglas": Example({"exponents": [0.3, 0.5, 1.2, 0.2], "scale": 2, "level": 0.5}),
    "cones": Example({"matrix": _M4[::-1], "offset": [1, 0, 0, 0], "sizes": 4}),
    "cutter": Example({"operator": lambda x: x.clip(-2, 2), "projection": True}),
    "ellipsoid": Example({"center": _W4, "matrix": _M4}),
    "enclosed": Example({"constraint": _BALL4, "center": _W4, "radius": 2, "convex_radius": 3}),
    "expression": Example({"formula": "x1^2 + exp(x2) + abs(x3) + x4^2 <= 8"}),
    "family": Example({"formula": "t*x1 + t^2*x2 + x3^2 + x4^2 <= 9", "values": [-1, 0.5, 2]}),
    "finite_set": Example({"values": [0.5, 1, 2]}),
    "formulas": Example({"formulas": ["x1*x2 + sin(x3) <= 2", "-9 <= x4^3 - x1 <= 9"]}),
    "fourier_magnitudes": Example({"magnitudes": [2, 1, 0, 1]}, np.array([2.0, 1, 0, 1])),
    "function": Example(
        {"value": lambda x: x @ x - 6, "subgradient": lambda x: 2 * x, "convexity": "convex"}
    ),
    "halfspace": Example({"normal": -_W4, "offset": -1}),
    "hyperplane": Example({"normal": _W4, "offset": _W4 @ _W4}),
    "l1_ball": Example({"center": _W4, "radius": 2}),
    "level_set": Example({"objective": {"type": "l1", "center": _W4}, "level": 2}),
    "linear": Example({"matrix": _M4, "equals": _M4 @ _W4}),
    "linear_fractional": Example(
        {"numerator": -_W4, "denominator": _V4, "denominator_offset": 90, "level": -0.01}
    ),
    "lmi": Example({"constant": -np.eye(2) / 4, "matrix": np.eye(4)[[0, 1, 1, 3]]}),
    "lp_ball": Example({"center": _W4, "radius": 2, "exponent": 3}),
    "magnitudes": Example({"magnitudes": _W4}),
    "max": Example({"constraints": [_BALL4, {"type": "halfspace", "normal": _V4, "offset": 4}]}),
    "nuclear_ball": Example({"center": _W4, "radius": 1}),
    "one_hot": Example({"size": 2}, np.array([1.0, 0, 0, 1])),
    "power_mean": Example({"exponent": 4, "upper": 2}, outside=ABOVE),
    "power_share": Example({"support": {"type": "box", "lower": 0}, "share": 0.9}),
    "psd": Example({}),
    "quadratic": Example({"matrix": _M4, "linear": _V4, "constant": -13}),
    "quantile": Example({"share": 0.5, "lower": 0.75}),
    "rank": Example({"rank": 1}, np.array([1, 0.5, 2, 1]), np.array([-6.0, 0, 0, -7])),
    "root_norm": Example({"center": _W4, "power": 0.4, "level": 1.2}),
    "second_order_cone": Example({"slope": 0.7}),
    "simplex": Example({"total": 4}),
    "slab": Example({"normal": _W4, "lower": 5, "upper": 6}),
    "sparsity": Example({"nonzeros": 2}, np.array([1.0, 0, 0, 2])),
    "spectral_ball": Example({"center": _W4, "radius": 1}),
    "sphere": Example({"center": _W4, "radius": 2}, _W4 + 1),
    "tail_mean": Example({"share": 0.4, "lower": 0.25}),
    "union": Example({"constraints": [_BALL4, {"type": "box", "lower": 3}]}),
    "voronoi": Example({"center": _W4, "sites": [_W4 - 2, _W4 + _V4]}),
}

# Changes to an example that reach more of its family's code. The last has the family's rows or
# its convex cover, where only some parameters give it these.
FURTHER_PARAMETERS = {
    "cones": [{"matrix": _M4[::-1], "offset": [1, 0, 1, 0], "sizes": 2}],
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

V, W = np.array([0.5, -1, 2]), np.array([1, 0.5, 0.25])
M = np.array([[2, 0.5, 0], [0.5, 1, -0.3], [0, -0.3, 0.7]])
SITES = np.array([[2.0, 0, 0], [0, -2, 1], [-1, 1, 2]])
POLYNOMIAL = "x1^2 + x2^2 - x1^4*x2^4 + x1^6*x2^6/4 <= 0.3"
BALL = {"type": "ball", "center": W, "radius": 1.5}

CATALOGUE = [
    BALL,
    {"type": "halfspace", "normal": V, "offset": 1},
    {"type": "hyperplane", "normal": V, "offset": 1},
    {"type": "slab", "normal": V, "lower": -1, "upper": 1},
    {"type": "linear", "matrix": M, "lower": -1, "upper": 2},
    {"type": "linear", "matrix": scipy.sparse.csr_array(M), "upper": 1, "storage": "float32"},
    {"type": "box", "lower": -W, "upper": [1, 2, np.inf]},
    {"type": "ellipsoid", "center": W, "semi_axes": 3 * W},
    {"type": "ellipsoid", "center": W, "matrix": M},
    {"type": "quadratic", "matrix": M, "linear": V, "constant": -1},
    {"type": "second_order_cone", "apex": W, "slope": 0.7},
    {"type": "l1_ball", "center": W, "radius": 2},
    {"type": "lp_ball", "center": W, "radius": 2, "exponent": 1.5},
    {"type": "lp_ball", "center": W, "radius": 1.5, "exponent": 5},
    {"type": "simplex", "total": 2},
    {"type": "affine", "matrix": M[:2], "equals": [1, 0]},
    {"type": "voronoi", "sites": SITES},
    {"type": "voronoi", "sites": SITES, "weights": [1.9, 0.5, 1.2], "center_weight": 0.3},
    {"type": "voronoi", "sites": SITES, "weights": 1.5, "separate": True},
    {"type": "max", "constraints": [{**BALL, "radius": 3}, {"type": "voronoi", "sites": SITES}]},
    {
        "type": "enclosed",
        "coordinates": [0, 1],
        "constraint": {"type": "expression", "formula": POLYNOMIAL},
        "radius": 0.6,
        "convex_radius": 0.7,
    },
    {
        "type": "linear_fractional",
        "numerator": V,
        "denominator": W,
        "denominator_offset": 20,
        "level": 0.05,
    },
    {"type": "cobb_douglas", "exponents": [0.3, 0.5, 1.2], "scale": 2, "level": 1},
    {"type": "root_norm", "center": W, "power": 0.4, "level": 1.2},
    {"type": "power_mean", "exponent": 4, "upper": 1},
    {"type": "power_mean", "exponent": 0.5, "lower": 0.3},
    {"type": "power_mean", "exponent": -3, "lower": 0.5},
    {"type": "expression", "formula": "x1^2 + exp(x2) + abs(x3) <= 3"},
    {"type": "family", "formula": "t*x1 + t^2*x2 + x3^2 <= 1", "values": [-1, 0.5, 2]},
    {"type": "function", "value": lambda x: x @ x - 2, "subgradient": lambda x: 2 * x},
    {"type": "cutter", "operator": lambda x: x.clip(-1, 1), "projection": True},
    {"type": "level_set", "objective": {"type": "total_variation", "shape": [1, 3]}, "level": 1},
    {"type": "level_set", "objective": {"type": "l1", "center": W}, "level": 2},
    {"type": "level_set", "objective": "squared_norm", "level": 2},
    {"type": "ball", "radius": 1, "coordinates": [2, 0]},
    {"type": "slab", "normal": [1, 2], "lower": 0, "upper": 1, "coordinates": [2, 0]},
    {"type": "l1_ball", "radius": 3, "map": M},
    {"type": "halfspace", "normal": [1, 2], "map": M, "coordinates": [2, 0]},
]
ALL = [CONSTRAINTS.resolve(each) for each in CATALOGUE]

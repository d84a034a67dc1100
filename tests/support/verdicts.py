"""Small cases that between them give a certificate of every kind, and use every conic form."""

import numpy as np

from support.families import CATALOGUE
from support.forms import BY_DEFINITION, FORMLESS, MORE

DISC = {"type": "ball", "center": [0, 0], "radius": 1}
# A convex quadratic that the composition rules do not see, in more variables than a tree can take.
CHAIN = " + ".join(f"x{k}^2 - x{k}*x{k + 1} + x{k + 1}^2" for k in range(1, 31))
SQUARE = {"lower": -4, "upper": 4}


def _at_least(bound):
    return {"type": "halfspace", "normal": [-1, -1], "offset": -bound}


def _sets(*constraints, **more):
    return {"problem": {"constraints": list(constraints), **more}}


def _formula(text, **more):
    return {"type": "expression", "formula": text, **more}


def _singular_multiplier():
    cycle = np.roll(np.eye(6), 1, 0) + np.roll(np.eye(6), -1, 0)
    lmi = {"type": "lmi", "constant": -cycle, "matrices": [*map(np.diag, np.eye(6)), 1 + 0 * cycle]}
    return _sets(lmi, {"type": "halfspace", "normal": [1] * 6 + [0], "offset": 5.88})


WITH_A_COVER = [
    {"type": "sphere", "radius": 1},
    {"type": "union", "constraints": [{"type": "ball", "radius": 1}, {"type": "simplex"}]},
    {"type": "one_hot", "size": 2},
    {"type": "rank", "rank": 1, "psd": True},
    {"type": "magnitudes", "magnitudes": [1, 2, 1, 1]},
    {"type": "finite_set", "values": [0, 1]},
    {"type": "sparsity", "nonzeros": 2, "signs": "nonnegative"},
    {"type": "fourier_magnitudes", "magnitudes": [1, 1, 1, 1]},
]
_FAR_BELOW = {"type": "ball", "center": [-5, -5, -5, -5], "radius": 1}
OF_EACH_KIND = [
    _sets(DISC, _at_least(2)),
    _sets({"type": "linear", "matrix": [[3, 1], [1, 7], [4, 8]], "equals": [1, 1, 3]}),
    _sets(_formula("x1^2 + x1*x2 + x2^2 <= 1", convexity="convex"), _at_least(2), domain=SQUARE),
    _sets(
        {"type": "family", "formula": "x1*cos(t) + x2*sin(t) <= 1", "interval": [0, 2]},
        _at_least(1.5),
        domain=SQUARE,
    ),
    _sets(_formula("sin(x1) * cos(x2) >= 2"), domain=SQUARE),
    _sets(_formula("x1^2 + x2^2 + x3^2 == 1"), _formula("x1*x2*x3 >= 0.2")),
    _sets(_formula(f"{CHAIN} <= 1"), _formula("sum(x) >= 20")),
    *(_sets(each, _FAR_BELOW) for each in WITH_A_COVER),
    _singular_multiplier(),
    _sets(DISC, _at_least(2), domain=SQUARE) | {"solver": "ssp"},
    _sets({"type": "linear", "matrix": [[0, 0]], "lower": 1}) | {"solver": "kaczmarz"},
    _sets(_at_least(9), domain=SQUARE) | {"solver": "highs"},
    {
        "problem": {
            "type": "radiotherapy",
            "dose": np.eye(4),
            "structures": {"a": [0, 1, 2, 3]},
            "prescription": {"a": "D75 >= 40, mean <= 29.9"},
        }
    },
]
WITH_ARRAYS = [
    _sets({"type": "box", "lower": 1}, dim=33_000) | {"solver": "pocs"},  # kept in a file
    _sets({"type": "linear", "matrix": [[1, "1j"]], "equals": [2]}),
    {
        "problem": {"type": "scan", "data": {"phantom": "shepp_logan"}, "bin": 8},
        "stop": {"max_sweeps": 1},
    },
]


def _is_for_a_config(constraint):
    return constraint["type"] not in FORMLESS


WITH_A_FORM = [*filter(_is_for_a_config, CATALOGUE), *MORE, *(each for each, _ in BY_DEFINITION)]


def beside_a_small_ball(constraint, center):
    """The ball is written as `cones`, so that `auto` begins with its conic stage."""
    ball = {"type": "cones", "matrix": np.eye(4, 3, -1), "offset": [0.25, *-center], "sizes": 4}
    return _sets(constraint, ball, dim=3, domain={"lower": -2, "upper": 2})

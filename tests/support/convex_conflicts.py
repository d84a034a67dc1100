"""Seeded small convex problems, as configs, most of which have no solution."""

import numpy as np

_FORMULAS = [
    "exp(x1 - {a}) + exp(x2 + {b}) <= {r}",
    "(x1 - {a})^2 + (x2 - {b})^2 <= {r}",
    "abs(x1 - {a}) + abs(x2 - {b}) <= {r}",
    "(x1 - {a})^2 + {b} <= x2",
    "x2 <= {b} - (x1 - {a})^4",
    "max(x1 - {a}, {b} - x2) <= -{r}",
    "log(x1 - {a}) + log(x2 - {b}) >= {r}",
    "sqrt(x1 - {a}) >= x2 + {r}",
    "log(exp(x1 + {a}) + exp({b} - x2)) <= -{r}",
    "exp({a} - x1) <= x2 - {b}",
    "hypot(x1 - {a}, x2 - {b}) <= {r}",
    "{r} <= x1 - x2 + {a} <= {r} + 1",
    "x1 + 2*x2 == {a}",
    "x1^3 + x2^3 <= {a}",
    "1/(x1 + 3.5) + x2 <= {a}",
    "x1*log(x1) + x2 <= {a}",
    "sum(exp(x)) <= {r}",
    "norm(x - {a}) <= {r}",
    "sqrt(x1*x2) >= {r} + 1",
]


def _constraint(random, dim):
    def numbers(*shape, scale=2.0):
        return np.round(scale * random.normal(size=shape), 1).tolist()

    def positive():
        return round(random.uniform(0.3, 2), 1)

    center, normal, size = numbers(dim), [each or 1.0 for each in numbers(dim, scale=1)], positive()
    if random.random() < 0.45:
        a, b = (f"({each})" for each in numbers(2))
        return {"type": "expression", "formula": random.choice(_FORMULAS).format(a=a, b=b, r=size)}
    families = {
        "ball": {"center": center, "radius": size},
        "l1_ball": {"center": center, "radius": size},
        "ellipsoid": {"center": center, "semi_axes": [positive() for _ in range(dim)]},
        "halfspace": {"normal": normal, "offset": -size},
        "hyperplane": {"normal": normal, "offset": size},
        "slab": {"normal": normal, "lower": size, "upper": size + 1},
        "linear": {"matrix": [normal, center], "lower": numbers(2)},
        "affine": {"matrix": [normal], "equals": [size]},
        "box": {"lower": center, "upper": [each + size for each in center]},
        "quadratic": {"matrix": np.eye(dim).tolist(), "linear": center, "constant": -size},
        "second_order_cone": {"apex": center, "slope": size},
        "simplex": {"total": size},
        "tail_mean": {"share": 0.5, "upper": -size},
        "root_norm": {"center": center, "level": size},
        "level_set": {"objective": {"type": "squared_norm", "center": center}, "level": size},
        "power_mean": {"exponent": 0.5, "lower": size},
        "spectral_ball": {"shape": [1, dim], "center": center, "radius": size},
        "max": {"constraints": [{"type": "ball", "center": center, "radius": size}]},
        "cones": {"matrix": numbers(3, dim, scale=1), "offset": numbers(3)},
    }
    family = str(random.choice(list(families)))
    return {"type": family, **families[family]}


def small_convex_problem(seed):
    random = np.random.default_rng(seed)
    dim, count = int(random.integers(2, 4)), int(random.integers(1, 5))
    constraints = [{"name": f"c{k}", **_constraint(random, dim)} for k in range(count)]
    domains = [{}, {"lower": -1, "upper": 2}, {"lower": 0}, {"lower": -3, "upper": 3}]
    domains += [{"lower": -1, "upper": 1}, {"type": "ball", "radius": 1.5}]
    return {"dim": dim, "constraints": constraints, "domain": domains[random.integers(6)]}

"""Units, origin and order never turn a clear verdict into its opposite.

Each family meets a half-space that clearly cuts it, or clearly misses it, in three dimensions of
order 1. The pair is then written for x = scales * u + shift. FEAS_EXAMPLES multiplies the examples.
"""

import os
import re
import warnings
import zlib

import numpy as np
import pytest
import scipy.sparse

import feas
from feas.constraints.base import CONSTRAINTS
from feas.cuts.cut import SUBGRADIENT
from feas.cuts.pool import Oracle, Pool, Space
from support.families import CATALOGUE, M, W

REPEATS = int(os.environ.get("FEAS_EXAMPLES", "1"))
SYMMETRIC = [[1, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 1]]
DYADIC = [[2, 0.5, 0], [0.5, 1, -0.25], [0, -0.25, 0.75]]  # exact after a shift by 2^23
FAMILIES = [each for each in CATALOGUE if each["type"] != "quadratic"] + [
    {"type": "quadratic", "matrix": DYADIC, "linear": W, "constant": -1},
    {"type": "expression", "formula": "log(x1) + sqrt(x2) - x3^2 >= -1"},
    {"type": "expression", "formula": "x1*log(x1) + log(exp(x2) + exp(x3)) <= 1"},
    {"type": "family", "formula": "x1*cos(t) + x2*sin(t) + x3^2 <= 1", "interval": [0, 3]},
    {"type": "cones", "cone": "exponential", "matrix": M, "offset": [2, 1, 0], "sizes": 3},
    {"type": "cones", "cone": "second_order", "matrix": M, "offset": [1, 0, 0], "sizes": 3},
    {"type": "tail_mean", "share": 0.5, "upper": 1},
    {"type": "psd", "map": SYMMETRIC},
    {"type": "lmi", "constant": np.eye(2).ravel(), "matrix": SYMMETRIC, "blocks": [2]},
    {"type": "spectral_ball", "map": SYMMETRIC, "radius": 1.5},
    {"type": "nuclear_ball", "map": SYMMETRIC, "radius": 2},
]
NONCONVEX = [  # each holds the point (0, 0, 1)
    {"type": "quantile", "share": 0.6, "upper": 0.1},
    {"type": "sparsity", "nonzeros": 1},
    {"type": "sphere", "radius": 1},
    {"type": "formulas", "formulas": ["x1*x2 + x3^2 >= 1", "sin(x1) + x2*x3 <= 0.5"]},
    {
        "type": "union",
        "constraints": [{"type": "ball", "radius": 1.1}, {"type": "box", "lower": 2}],
    },
    {"type": "finite_set", "values": [0, 1]},
    {"type": "magnitudes", "magnitudes": [0, -1, 1]},
    {"type": "fourier_magnitudes", "magnitudes": [3**-0.5] * 3},
    {"type": "one_hot"},
    {"type": "rank", "rank": 1, "map": SYMMETRIC},
    {"type": "power_share", "share": 0.9, "support": {"type": "sparsity", "nonzeros": 1}},
]
FLAT = {"hyperplane", "affine", "simplex"}


def in_own_terms(config, s, c, k):
    """The set for x = s u + c, with its value times k, where its parameters can say that."""
    given, kind = CONSTRAINTS.resolve(config), config["type"]
    if given.map is not None or given.coordinates is not None:
        return None
    matrix = getattr(given, "matrix", None)
    matrix = matrix.toarray() if scipy.sparse.issparse(matrix) else matrix
    is_uniform = s.min() == s.max()

    def bounds(shift, *fields):
        return {name: k * (getattr(given, name) + shift) for name in fields if name in config}

    match kind:
        case "halfspace" | "hyperplane" | "slab":
            normal = given.normal / s
            return {"normal": k * normal, **bounds(normal @ c, "offset", "lower", "upper")}
        case "linear" | "affine":
            return {"matrix": k * matrix / s, **bounds(matrix / s @ c, "equals", "lower", "upper")}
        case "box":
            return {"lower": s * given.lower + c, "upper": s * given.upper + c}
        case "ellipsoid" if matrix is None:
            return {"center": s * given.center + c, "semi_axes": s * given.semi_axes}
        case "ellipsoid":
            return {"center": s * given.center + c, "matrix": matrix / s / s[:, None]}
        case "quadratic":
            matrix, linear = matrix / s / s[:, None], given.linear / s
            constant = c @ matrix @ c - linear @ c + given.constant
            return {
                "matrix": k * matrix,
                "linear": k * (linear - 2 * matrix @ c),
                "constant": k * constant,
            }
        case "linear_fractional":
            above, below = given.numerator / s, given.denominator / s
            return {
                "numerator": k * above,
                "numerator_offset": k * (given.numerator_offset - above @ c),
                "denominator": below,
                "denominator_offset": given.denominator_offset - below @ c,
                "level": k * given.level,
            }
        case "expression" | "family":
            text = re.sub(r"x(\d)", r"((x\1 - c\1)/s\1)", given.formula)
            named = {
                f"{name}{j + 1}": each[j] for name, each in (("c", c), ("s", s)) for j in range(3)
            }
            return {
                "formula": "k*(" + re.sub("[<>]=", r") \g<0> k*(", text) + ")",
                "parameters": {**named, "k": k},
            }
        case "ball" | "l1_ball" if is_uniform:
            return {"center": s * given.center + c, "radius": s[0] * given.radius}
        case "root_norm" if is_uniform:
            return {"center": s * given.center + c, "level": s[0] ** given.power * given.level}
        case "second_order_cone" if is_uniform:
            return {"apex": s * given.apex + c}
        case "voronoi" if is_uniform:
            weights = {
                n: s[0] * getattr(given, n) for n in ("weights", "center_weight") if n in config
            }
            return {"center": s * given.center + c, "sites": s * given.sites + c, **weights}
        case "cobb_douglas" if not c.any():
            return {
                "scale": k * given.scale / np.prod(s**given.exponents),
                "level": k * given.level,
            }
        case "simplex" | "power_mean" if is_uniform and not c.any():
            return {n: s[0] * config[n] for n in ("total", "lower", "upper") if n in config}
    return None


def rewritten(config, s, c, k, order):
    """On four variables, of which the last is 1; so any family can be moved by a `map`."""
    if own := in_own_terms(config, s, c, k):
        return {**config, **own, "coordinates": order[:3]}
    affine = np.zeros((3, 4))
    affine[:, order] = np.column_stack([np.diag(1 / s), -c / s])
    return {**config, "map": np.asarray(config.get("map", np.eye(3))) @ affine}


def cutting_and_missing(config, generator):
    """A normal, an offset with some of the set above it, and one with none, if that is known."""
    if any(config is each for each in NONCONVEX):
        normal = generator.standard_normal(3)
        return normal, normal[2] - 0.05, None
    constraint = CONSTRAINTS.resolve({k: v for k, v in config.items() if k != "storage"})
    pool = Pool([constraint.pack(Space(3))], 3)
    oracle = Oracle(pool, SUBGRADIENT)

    def worst(u):
        return max(
            (oracle(row, u) for row in range(0, pool.rows, 1 + pool.rows // 30)),
            key=lambda each: each[0],
        )

    def draws():
        while True:
            yield generator.uniform(-3, 3, 3) * generator.random()

    if config["type"] in FLAT:
        inside = feas.solve(
            {"constraints": [config], "start": next(draws())}, "pocs", {"tolerance": 1e-12}
        ).point
    else:
        inside = next(u for u in draws() if worst(u)[0] <= 0)
    outside = next(2 * u for u in draws() if worst(2 * u)[0] > 0.05)
    for _ in range(0 if config["type"] in FLAT else 5):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if worst(middle)[0] <= 0 else (inside, middle)
    value, normal = worst(outside)
    length = np.linalg.norm(normal)
    return (
        normal / length,
        normal @ inside / length - 0.05,
        (normal @ outside - value) / length + 0.05,
    )


def changes(generator):
    ones, zeros, order = np.ones(3), np.zeros(3), np.arange(4)
    yield 10 ** generator.uniform(-6, 6) * ones, zeros, 1.0, order
    yield 10 ** generator.uniform(-6, 6, 3), zeros, 1.0, order
    yield ones, zeros, 10 ** generator.uniform(-6, 6), generator.permutation(4)
    yield ones, 2.0**23 * generator.choice([-1, 1, 1.25], 3), 1.0, generator.permutation(4)


def outcomes(config, repeat):
    """(the opposite of the truth, problem, stop, solver)."""
    generator = np.random.default_rng([zlib.crc32(repr(config["type"]).encode()), repeat])
    normal, cutting, missing = cutting_and_missing(config, generator)
    for s, c, k, order in changes(generator):
        offset, opposite = (
            (cutting, "infeasible")
            if generator.random() < 0.5 or missing is None
            else (missing, "feasible")
        )
        halfspace = {"type": "halfspace", "normal": -normal, "offset": -offset}
        constraints = [rewritten(each, s, c, k, order) for each in (config, halfspace)]
        solver = "auto" if generator.random() < 0.6 else "ssp"
        reach = 7 * s if solver == "ssp" or generator.random() < 0.5 else np.inf
        lower, upper, start = np.empty((3, 4))
        lower[order], upper[order], start[order] = (
            [*each, 1] for each in (c - reach, c + reach, c)
        )
        problem = {
            "constraints": constraints[:: generator.choice([1, -1])],
            "domain": {"lower": lower, "upper": upper},
            "start": start,
        }
        stop = {
            "tolerance": 1e-5 * min(1, k, s.min()),
            "max_iterations": 60 if solver == "auto" else 200_000,
        }
        if solver == "ssp" and (missing is None or config["type"] in ("function", "cutter")):
            stop["max_iterations"] = 200
        yield opposite, problem, stop, solver


def test_every_family_is_here():
    assert {each["type"] for each in FAMILIES + NONCONVEX} == set(CONSTRAINTS.members)


@pytest.mark.parametrize("config", FAMILIES + NONCONVEX, ids=lambda config: config["type"])
def test_no_change_of_units_origin_or_order_reverses_a_verdict(config):
    for repeat in range(REPEATS):
        for opposite, problem, stop, solver in outcomes(config, repeat):
            with warnings.catch_warnings(action="ignore", category=feas.FeasWarning):
                result = feas.solve(problem, solver, stop)
            assert result.status != opposite, (repeat, solver, problem)
            checked = feas.verify(problem, result, stop, solver=solver)
            assert checked.holds, (repeat, solver, checked.reason, problem)

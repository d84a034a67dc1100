"""Each constraint's value, by plain NumPy from its definition."""

import math
from typing import Any

import numpy as np

from feas.constraints import objectives
from feas.constraints.affine import Affine
from feas.constraints.ball import Ball, RootNorm
from feas.constraints.base import Constraint
from feas.constraints.box import Box
from feas.constraints.composite import Enclosed, Maximum
from feas.constraints.cone import SecondOrderCone
from feas.constraints.family import Family
from feas.constraints.formulas import Formulas
from feas.constraints.fractional import LinearFractional
from feas.constraints.linear import RowConstraint
from feas.constraints.lp_ball import LpBall
from feas.constraints.means import CobbDouglas, PowerMean
from feas.constraints.objectives import LevelSet
from feas.constraints.polytopes import L1Ball, Simplex
from feas.constraints.quadratic import Ellipsoid, Quadratic
from feas.constraints.quantile import Quantile
from feas.constraints.user import Cutter, Expression, Function
from feas.constraints.voronoi import Voronoi
from feas.formulas import interpret
from support.batches import batch_values

norm, eigvalsh = np.linalg.norm, np.linalg.eigvalsh
_ON_MATRICES = ("lmi", "psd", "rank", "spectral_ball", "nuclear_ball")


def argument_of(constraint: Constraint, x: np.ndarray) -> np.ndarray:
    image = x if constraint.map is None else constraint.map @ x
    return image if constraint.coordinates is None else image[constraint.coordinates]


def _simplex_distance(y: np.ndarray, total: float) -> float:
    shifts = (np.cumsum(np.sort(y)[::-1]) - total) / np.arange(1, len(y) + 1)
    return float(norm(np.minimum(y, shifts.max())))


def _power_mean(y: np.ndarray, exponent: float) -> float:
    from scipy.stats import pmean

    unit = y.max()
    return unit * pmean(np.maximum(y, 0) / unit, exponent) if unit > 0 else 0.0


def objective_value(objective: objectives.Objective, y: np.ndarray) -> Any:
    match objective:
        case objectives.LinearObjective():
            return np.sum(objective.weights * y)
        case objectives.SquaredNorm():
            return np.sum((y - objective.center) ** 2)
        case objectives.L1Norm():
            return norm(y - objective.center, 1)
        case objectives.TotalVariation():
            image = y.reshape(objective.image_shape(len(y)))
            down = np.diff(image, axis=0, append=image[-1:])
            right = np.diff(image, append=image[:, -1:])
            return np.hypot(down, right).sum()
        case objectives.FormulaObjective():
            return values_of(objective.expression, y)[0]
        case objectives.FunctionObjective():
            return objective.value(y)
    raise NotImplementedError


def _own_values(c: Constraint, y: np.ndarray) -> Any:
    match c:
        case RowConstraint():
            matrix, lower, upper = c.own_rows(len(y))
            return np.maximum(matrix @ y - upper, lower - matrix @ y)
        case Box():
            return norm(y - np.clip(y, c.lower, c.upper))
        case Ball():
            return norm(y - c.center) - c.radius
        case RootNorm():
            return norm(y - c.center) ** c.power - c.level
        case LpBall():
            return norm(y - c.center, c.exponent) - c.radius
        case L1Ball():
            return norm(y - c.center, 1) - c.radius
        case Simplex():
            return _simplex_distance(y, c.total)
        case Ellipsoid() if c.semi_axes is not None:
            return norm((y - c.center) / c.semi_axes) - 1
        case Ellipsoid():
            return math.sqrt((y - c.center) @ c.matrix @ (y - c.center)) - 1
        case Quadratic():
            return y @ (c.matrix @ y) + np.sum(c.linear * y) + c.constant
        case SecondOrderCone():
            return norm((y - c.apex)[:-1]) - c.slope * (y - c.apex)[-1]
        case Affine():
            return abs(c.matrix @ y - c.equals).max()
        case Voronoi():
            each = norm(y - c.center) - (norm(y - c.sites, axis=1) - c.radii())
            return each if c.separate else each.max()
        case Maximum():
            return np.max([values_of(member, y).max() for member in c.constraints])
        case Enclosed():
            return values_of(c.constraint, y)
        case LinearFractional():
            below = np.sum(c.denominator * y) + c.denominator_offset
            return (
                (np.sum(c.numerator * y) + c.numerator_offset) / below - c.level
                if below > 0
                else np.nan
            )
        case CobbDouglas():
            return c.level - c.scale * np.prod(np.maximum(y, 0) ** c.exponents)
        case PowerMean():
            mean = _power_mean(y, c.exponent) if c.upper or y.min() >= 0 else 0.0
            return mean - c.upper if c.upper else (c.lower or 0) - mean
        case Quantile():
            return np.sort(y - c.upper if c.lower is None else c.lower - y)[c.required(len(y)) - 1]
        case Family():
            return [interpret(c.parsed[0], y, index)[0] for index in c.checked_values]
        case Expression():
            return interpret(c.parsed[0], y)
        case Formulas():
            if not c.texts():  # it has been loosened, or cut down to some of its rows
                return batch_values(c.rows, y)
            return interpret(c.with_atoms.root, y)
        case Function():
            return c.value(y.copy())
        case Cutter():
            return norm(c.operator(y.copy()) - y)
        case LevelSet():
            return objective_value(c.objective, y) - c.level
    return _matrix_values(c, y) if c.type in _ON_MATRICES else _other_values(c, y)


def _tail_value(c: Constraint, y: np.ndarray) -> float:
    worst_first = np.sort(y - c.upper if c.lower is None else c.lower - y)[::-1]
    count = max(1.0, c.share * len(y))
    return worst_first @ np.clip(count - np.arange(len(y)), 0, 1) / count


def _other_values(c: Constraint, y: np.ndarray) -> Any:
    """For real numbers, and with the plainest of each family's options."""
    match c.type:
        case "cones" if c.cone == "second_order":
            pieces = np.split(c.matrix @ y + c.offset, c.firsts[1:-1])
            return [norm(piece[1:]) - piece[0] for piece in pieces]
        case "tail_mean":
            return _tail_value(c, y)
        case "union":
            return min(values_of(member, y).max() for member in c.constraints)
        case "sphere":
            return abs(norm(y - c.center) - c.radius)
        case "finite_set":
            return norm(abs(y[:, None] - c.values).min(axis=1))
        case "magnitudes" if not c.pairs:
            return norm(abs(y) - c.magnitudes)
        case "fourier_magnitudes" if not c.pairs:
            return norm(abs(np.fft.fft(y, norm="ortho")) - c.magnitudes)
        case "sparsity" if not c.pairs:
            sizes = np.where(c.signs * y >= 0, abs(y), 0.0)
            return norm(np.delete(y, np.argsort(-sizes)[: min(c.nonzeros, (sizes > 0).sum())]))
        case "one_hot" if c.size and not c.at_most:
            groups = y.reshape(-1, c.size)
            return norm(groups - np.eye(c.size)[groups.argmax(axis=1)])
        case "power_share":
            ratio = values_of(c.support, y)[0] ** 2 / ((1 - c.share) * (y @ y))
            return 0.0 if ratio < 1 else ratio
    raise NotImplementedError(f"there is no independent check for '{c.type}'")


def _matrix_values(c: Constraint, y: np.ndarray) -> Any:
    if c.type == "lmi":
        blocks = np.split(c.coefficients @ y + c.offset, c.firsts[1:-1])
        return [-eigvalsh(_square(block))[0] for block in blocks]
    if c.is_symmetric():
        matrix = _square(y)
        dropped = eigvalsh((matrix + matrix.T) / 2)[::-1]
        largest = slice(c.rank if c.type == "rank" else None)
        dropped[largest] = np.minimum(dropped[largest], 0)
        return math.hypot(norm(matrix - matrix.T) / 2, norm(dropped))
    shape = c.shape_for(len(y))
    if c.type == "rank":
        return norm(np.linalg.svd(y.reshape(shape), compute_uv=False)[c.rank :])
    return norm((y - c.center).reshape(shape), 2 if c.type == "spectral_ball" else "nuc") - c.radius


def _square(entries: np.ndarray) -> np.ndarray:
    return entries.reshape(math.isqrt(len(entries)), -1)


def values_of(constraint: Constraint, x: np.ndarray) -> np.ndarray:
    """g(x), for each of the constraint's rows."""
    with np.errstate(all="ignore"):
        return np.atleast_1d(np.asarray(_own_values(constraint, argument_of(constraint, x)), float))

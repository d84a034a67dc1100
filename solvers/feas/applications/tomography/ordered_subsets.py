"""Ordered subsets with momentum and edge-preserving smoothing: the default for a scan."""

import math

import numpy as np

from feas.applications.tomography.projector.noise import noise_level
from feas.applications.tomography.projector.operator import spread_blocks
from feas.cuts.operator_rows import OperatorRows
from feas.cuts.pool import Pool, pack_products
from feas.engine.assembly import Engine
from feas.engine.state import BAD_VALUE, Scheme
from feas.errors import InputError
from feas.methods.shared.base import Method
from feas.native import Callback, Singles, Struct, kernel, shift, vectorized
from feas.operators.matrices import reciprocal
from feas.problem import Problem
from feas.spec.fields import Count, NonNegative

_FEWEST_ANGLES = 4  # in a block, by default
_SHORTEST_RAY = 0.05  # of the longest; one that clips a corner must not outweigh the others
_ROUNDING = 30.0  # δ / β, which keeps the step on the total variation stable
_USUAL_NOISE, _MOST_SMOOTHING = 0.02, 1.2  # from trials on smooth, flat and textured phantoms
_SETBACK = 1.05  # a misfit that grows by this factor in a sweep restarts the momentum


class Update(Struct):
    height: int
    width: int
    x: Singles
    ahead: Singles  # z
    gradient: Singles  # Aᵀ M (A z - b) of the block
    scales: Singles  # D
    flows: Singles  # room for three lines
    share: float  # all rays, over those of the block
    smoothing: float  # β
    momentum: float
    lower: float
    upper: float


@vectorized
def _find_flows(
    line: Singles, below: Singles, across: Singles, down: Singles, width: int, inverse: np.float32
) -> None:
    """∇z / sqrt(|∇z|² + δ²) along a line, with `inverse` = 1 / δ."""
    one = np.float32(1)
    for column in range(width - 1):
        right = (line[column + 1] - line[column]) * inverse
        under = (below[column] - line[column]) * inverse
        weight = one / np.sqrt(one + right * right + under * under)
        across[column], down[column] = right * weight, under * weight
    under = (below[width - 1] - line[width - 1]) * inverse
    across[width - 1], down[width - 1] = 0, under / np.sqrt(one + under * under)


@kernel
def _update(update: Update) -> None:
    width, share, beta = update.width, np.float32(update.share), np.float32(update.smoothing)
    lower, upper = np.float32(update.lower), np.float32(update.upper)
    momentum, left = np.float32(update.momentum), update.flows
    down, above = shift(left, width + 1), shift(left, 2 * width + 1)
    for place in range(3 * width + 1):
        left[place] = 0
    for row in range(update.height):
        x, z = shift(update.x, row * width), shift(update.ahead, row * width)
        gradient, scales = shift(update.gradient, row * width), shift(update.scales, row * width)
        if beta > 1e-30:
            below = shift(z, width if row + 1 < update.height else 0)
            _find_flows(z, below, shift(left, 1), down, width, np.float32(1 / (_ROUNDING * beta)))
        for column in range(width):
            divergence = left[column + 1] - left[column] + down[column] - above[column]
            z[column] += beta * divergence - share * scales[column] * gradient[column]
        for column in range(width):
            new = min(max(z[column], lower), upper)
            x[column], z[column] = new, new + momentum * (new - x[column])
        down, above = above, down


def _single(bound: float, inwards: float) -> float:
    """The bound in single precision, rounded so that it still holds."""
    rounded = np.float32(bound)
    is_outside = float(rounded) != bound and (float(rounded) < bound) == (inwards > 0)
    return float(np.nextafter(rounded, np.float32(inwards)) if is_outside else rounded)


def _pixel_scales(crossings: np.ndarray) -> np.ndarray:
    """A pixel that few rays cross meets them in few blocks, and so must take smaller steps."""
    usual = np.median(crossings[crossings > 0]) if crossings.any() else 0
    return reciprocal(np.maximum(crossings, 0.5 * usual))


def _smoothing(sinogram: np.ndarray, lengths: np.ndarray) -> float:
    """The noise that a step carries into a pixel; less for clean data, whose fine detail counts."""
    if not (noise := noise_level(sinogram)) or not lengths.any():
        return 0.0
    noisiness = noise / math.sqrt(np.mean(sinogram**2)) / _USUAL_NOISE
    in_pixel = noise / (float(np.median(lengths[lengths > 0])) * math.sqrt(len(sinogram)))
    return in_pixel * min(math.sqrt(noisiness), _MOST_SMOOTHING)


class _Run:
    """The iterates, in single precision."""

    def __init__(self, engine: Engine, blocks: list[OperatorRows], update: Update) -> None:
        self._engine, self._blocks, self._update = engine, blocks, update
        self._steps, self._misfit, self._last_misfit = 0, 0.0, math.inf

    def _step(self, block: OperatorRows) -> None:
        update = self._update
        excess = block.operator.multiply(update.held["ahead"]) - block.lower
        weighted = block.weighted(excess)
        self._misfit += float(excess @ weighted)
        self._steps += 1
        update.assign(gradient=block.operator.multiply_transposed(weighted))
        update.share = self._engine.products[0].operator.shape[0] / len(excess)
        update.momentum = (self._steps - 1) / (self._steps + 3)
        _update(update)
        self._engine.run.evaluations += len(excess)

    def advance(self, data: int, address: int, count: int) -> float:
        engine, run, held = self._engine, self._engine.run, self._update.held
        run.status = BAD_VALUE  # so that an exception stops the compiled loop
        if not run.iterations:
            held["x"][:] = held["ahead"][:] = engine.x
            self._steps, self._misfit, self._last_misfit = 0, 0.0, math.inf
        for _ in range(count):
            self._step(self._blocks[run.iterations % len(self._blocks)])
            run.iterations += 1
            if run.iterations % len(self._blocks) == 0:
                if self._misfit > _SETBACK * self._last_misfit:
                    self._steps, held["ahead"][:] = 0, held["x"]
                self._misfit, self._last_misfit = 0.0, self._misfit
        engine.x[:] = held["x"]
        run.status = 0
        return 0.0


def _is_uniformly_bounded_image(problem: Problem) -> bool:
    bounds = problem.domain.box_bounds()
    is_image = bool(problem.image_shape and problem.projection_length)
    return is_image and bounds is not None and not any(map(np.ndim, bounds))


class OrderedSubsets(Method):
    """For tomography: steps of `sart` on `blocks` of angles, with momentum and some smoothing.

    x <- P(z + D Aᵀ M (b - A z) - β ∇TV(z)) for each block, and z runs ahead of x as in Nesterov's
    method. β is `smoothing` times the noise in a step, as estimated from the data. So the image
    settles where plain steps would go on to fit the noise. `smoothing: 0` switches that off.
    """

    type = "ordered_subsets"
    source = "the momentum is after Kim, Ramani and Fessler (2015)"
    conditions = "no theorem; with several blocks it ends near a minimizer, not at one"

    blocks: Count | None = None
    smoothing: NonNegative = 1.0

    def new_pool(self, problem: Problem) -> Pool:
        rays = problem.constraints[0].as_rows() if len(problem.constraints) == 1 else None
        rows = (
            rays.products(problem.dimension)
            if rays and _is_uniformly_bounded_image(problem)
            else None
        )
        if rows is None or not np.array_equal(rows.lower, rows.upper):
            raise InputError(
                "'ordered_subsets' is for a scan, or tomography with no slab; use 'sart'",
                ("solver",),
            )
        return Pool([pack_products(rows)], problem.dimension)

    def scheme(self, engine: Engine) -> Scheme:
        problem, rows = engine.problem, engine.products[0]
        bounds = problem.domain.box_bounds()
        assert problem.image_shape and problem.projection_length and bounds
        operator, rays = rows.operator, problem.projection_length
        angles = operator.shape[0] // rays
        count = self.blocks or max(1, min(round(0.9 * math.sqrt(angles)), angles // _FEWEST_ANGLES))
        groups = spread_blocks(operator.group_order(angles), rays, count)
        lengths = operator.row_sums(1).astype(np.float32)
        rows.weights = reciprocal(np.maximum(lengths, _SHORTEST_RAY * lengths.max()))
        blocks = list(map(rows.block, groups))
        for block, group in zip(blocks, groups, strict=True):
            block.weights, block.lower = rows.weights[group], block.lower.astype(np.float32)
            block.upper = block.lower
        update = Update(
            height=problem.image_shape[0],
            width=problem.image_shape[1],
            x=np.zeros(engine.dim, np.float32),
            ahead=np.zeros(engine.dim, np.float32),
            scales=_pixel_scales(operator.column_sums(1)),
            flows=np.zeros(3 * problem.image_shape[1] + 1, np.float32),
            smoothing=self.smoothing * _smoothing(rows.lower.reshape(angles, rays), lengths),
            lower=_single(float(bounds[0]), math.inf),
            upper=_single(float(bounds[1]), -math.inf),
        )
        return Scheme(
            Callback(_Run(engine, blocks, update).advance), None, len(blocks), len(blocks)
        )

"""The reflecting methods on a phase retrieval problem, with the power goal as their stopping test.

The search is in single precision, in units of the image's norm. An image that meets the goal is
projected onto the magnitudes once more in double precision, and then tested like any other point.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from feas.applications.diffraction.power_share import PowerShare
from feas.applications.diffraction.real_transforms import Transforms, real_transforms
from feas.constraints.base import Constraint
from feas.constraints.box import Box
from feas.constraints.domains import is_whole_space
from feas.constraints.nonconvex.fourier import FourierMagnitudes
from feas.constraints.nonconvex.sparsity import Sparsity
from feas.constraints.selection import select_rank
from feas.engine.assembly import Engine
from feas.engine.loop import stopping_test
from feas.engine.state import BAD_VALUE, Run, Scheme, fail
from feas.methods.operator_splitting.reflections import special_reflections
from feas.methods.operator_splitting.update import Update
from feas.native import (
    Address,
    Callback,
    Singles,
    Struct,
    inline,
    invoke,
    is_null,
    kernel,
    vectorized,
)
from feas.native.vectors import clip

_DRIFT = 0.93  # The next threshold is seldom below this share of the last one.
_NUDGE = np.float32(1e-12)  # Far below rounding, it gives a coefficient of 0 the phase 0.
_NEVER = 2**62  # The period of the driver's stopping test, since the scheme makes its own.

single: Any = np.float32


class PhaseIteration(Struct):
    update: Update
    magnitudes_first: int
    z: Singles
    supported: Singles  # The result of the projection onto the support.
    reflected: Singles
    spare: Singles
    transforms: Transforms  # Its image is projected onto the magnitudes in place.
    wanted: Singles  # The magnitudes over the root of the pixel count; transforms do not scale.
    nonnegative_mean: int
    lower: Singles  # A support is a mask, given by these two bounds,
    upper: Singles
    nonzeros: int  # or else the largest so many pixels.
    sign: float  # See `_size`.
    threshold: float  # The size of the largest pixel that the last projection dropped.
    goal: float
    begin: Address  # Sets the first z.
    show: Address  # Copies the image to x.
    finish: Address  # Copies it, and projects x onto the magnitudes in double precision.


@inline
def _size(value: float, sign: float) -> float:
    """With a sign of -1 this is |value|, and with 1 the value itself."""
    return max(value, sign * value)


@inline
def _largest_dropped(data: PhaseIteration, y: Singles, dim: int) -> float:
    """Select among the pixels that come near the last threshold; only if too few do, among all."""
    spare, sign, bar = data.spare, single(data.sign), single(_DRIFT * data.threshold)
    while True:
        found = np.uint64(0)
        for j in range(dim):
            size = _size(y[j], sign)
            spare[found] = size  # type: ignore[index]
            found += np.uint64(size > bar)
        count = int(np.int64(found))
        if count > data.nonzeros:
            return select_rank(spare, count, count - data.nonzeros - 1)
        if bar == 0.0:
            return single(0)
        bar = single(0)


@inline
def _onto_support(data: PhaseIteration, y: Singles, dim: int) -> None:
    supported, lower, upper, sign = data.supported, data.lower, data.upper, single(data.sign)
    if not is_null(lower):
        for j in range(dim):
            supported[j] = clip(y[j], lower[j], upper[j])
        return
    data.threshold = threshold = _largest_dropped(data, y, dim)
    ties = data.nonzeros
    for j in range(dim):
        value = y[j]
        is_kept = _size(value, sign) > threshold
        supported[j] = value if is_kept else single(0)
        ties -= is_kept
    if ties > 0 and threshold > 0.0:  # Pixels at the threshold fill the places that are left.
        for j in range(dim):
            if ties > 0 and _size(y[j], sign) == threshold:
                supported[j] = y[j]
                ties -= 1


@inline
def _onto_magnitudes(data: PhaseIteration, run: Run) -> None:
    transforms, wanted, unscaled = data.transforms, data.wanted, single(1.0 / run.dim)
    real, imaginary = transforms.real, transforms.imaginary
    outcome = invoke(transforms.forward, transforms.data)
    for k in range(transforms.frequencies):
        a, b, size = real[k] + _NUDGE, imaginary[k], wanted[k]
        factor = size / np.sqrt(a * a + b * b + _NUDGE * _NUDGE * _NUDGE)
        factor = unscaled if size < single(0) else factor
        real[k], imaginary[k] = a * factor, b * factor
    if data.nonnegative_mean:
        real[0] = max(real[0], wanted[0], 0.0)
    if math.isnan(outcome + invoke(transforms.backward, transforms.data)):
        fail(run, BAD_VALUE, 1)


@vectorized
def _reflect(update: Update, target: Singles, p: Singles, z: Singles, dim: int) -> None:
    reach, recoil = single(update.reach), single(update.recoil)
    for j in range(dim):
        target[j] = reach * p[j] + recoil * z[j]


@vectorized
def _move(data: PhaseIteration, dim: int) -> float:
    """Update z, and return the share of the image's power that is off the support."""
    z, supported, image, update = data.z, data.supported, data.transforms.image, data.update
    of_z, of_p = single(1.0 - update.pull), single(update.pull - update.step)
    of_q = single(update.step)
    of_image, of_supported = (of_p, of_q) if data.magnitudes_first else (of_q, of_p)
    outside = total = single(0)
    for j in range(dim):
        pixel, kept = image[j], supported[j]
        z[j] = of_z * z[j] + of_image * pixel + of_supported * kept
        total += pixel * pixel
        outside += pixel * pixel if kept == single(0) else single(0)
    return outside / total


@kernel
def _advance_phases(data: PhaseIteration, run: Run, count: int) -> None:
    z, image, dim = data.z, data.transforms.image, run.dim
    if run.iterations == 0 and math.isnan(invoke(data.begin)):
        fail(run, BAD_VALUE, 1)
    for left in range(count - 1, -1, -1):
        if data.magnitudes_first:
            for j in range(dim):
                image[j] = z[j]
        else:
            _onto_support(data, z, dim)
            _reflect(data.update, image, data.supported, z, dim)
        _onto_magnitudes(data, run)
        if data.magnitudes_first:
            _reflect(data.update, data.reflected, image, z, dim)
            _onto_support(data, data.reflected, dim)
        meets_goal = _move(data, dim) < 1.0 - data.goal
        run.iterations += 1
        run.evaluations += 2
        if not run.status and (meets_goal or not left):
            if math.isnan(invoke(data.finish if meets_goal else data.show)):
                fail(run, BAD_VALUE, 1)
            elif meets_goal:
                stopping_test(run)
        if run.status:
            return


def _as_callback(action: Callable[[], None]) -> Callback:
    def call() -> float:
        action()
        return 0.0

    return Callback(call)


def _support_fields(support: Constraint, dim: int, unit: float) -> dict[str, object] | None:
    """The fields of `PhaseIteration` for a support, or None if the loop cannot project onto it."""
    match support:
        case Box(coordinates=None):
            lower, upper = support.enclosure(dim)
            return {"lower": lower / unit, "upper": upper / unit}
        case Sparsity(coordinates=None, pairs=False) if support.signs.tolist() in (0, 1):
            return {"nonzeros": support.nonzeros, "sign": 1.0 if support.signs else -1.0}
    return None


@special_reflections.register
def _phase_scheme(
    goal: PowerShare, engine: Engine, update: Update, magnitudes_first: bool
) -> Scheme | None:
    """The scheme, if the problem is a power goal and the magnitudes of a real image."""
    problem, dim = engine.problem, engine.dim
    match problem.constraints:
        case [
            PowerShare(map=None, coordinates=None),
            FourierMagnitudes(map=None, coordinates=None, pairs=False) as magnitudes,
        ] if is_whole_space(problem.domain):
            unit = float(np.linalg.norm(magnitudes.wanted.clip(0))) or 1.0
        case _:
            return None
    if not (support := _support_fields(goal.support, dim, unit)):
        return None
    transforms, places = real_transforms(magnitudes.wanted.shape)
    wanted, z = np.append(magnitudes.wanted, 0.0)[places], np.zeros(dim, np.float32)
    x, streams, is_random = engine.x, engine.run.held["streams"], isinstance(problem.start, str)

    def begin() -> None:
        noise = np.random.default_rng(streams.view(np.uint64)).random(dim)
        # Faint data get faint noise, whose unmeasured mean would otherwise swamp the image.
        noise *= min(1.0, unit / math.sqrt(dim))
        z[:] = (magnitudes.nearest(noise) if is_random else x) / unit

    def show() -> None:
        np.multiply(transforms.held["image"].ravel(), unit, out=x, dtype=float)

    def finish() -> None:
        show()
        x[:] = magnitudes.nearest(x)

    data = PhaseIteration(update=update, magnitudes_first=magnitudes_first, z=z, **support)
    data.assign(supported=z.copy(), reflected=z.copy(), spare=z.copy(), goal=goal.share)
    data.assign(wanted=np.where(wanted < 0, -1, wanted / (unit * math.sqrt(dim))))
    data.assign(transforms=transforms, nonnegative_mean=magnitudes.nonnegative_mean)
    data.assign(begin=_as_callback(begin), show=_as_callback(show), finish=_as_callback(finish))
    engine.run.unsettled = True
    engine.resettable(engine.run)
    return Scheme(_advance_phases, engine.resettable(data), 1, _NEVER)

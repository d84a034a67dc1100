"""Fourier transforms of a real image in single precision, for kernels to call.

SciPy's serve any shape. An image whose sides are powers of two has a radix-2 kernel instead, which
is several times faster at the sizes that fit the cache: it transforms all columns at once, so that
every loop is a SIMD loop, and it leaves the frequencies in whatever order they come.
"""

from typing import Any

import numpy as np

from feas.native import (
    Address,
    Callback,
    Integers,
    Singles,
    Struct,
    inline,
    invoke,
    kernel,
    shift,
    vectorized,
)

_SIMD_LANES = 8  # A 256-bit register holds this many numbers in single precision.
_MOST_PIXELS = 512 * 512  # Each stage passes over the whole image, which must fit the cache.


class Transforms(Struct):
    """`forward(self)` fills the spectrum and `backward(self)` the image, overwriting the other.

    Neither one scales. Zero frequency comes first.
    """

    forward: Address
    backward: Address
    image: Singles
    real: Singles
    imaginary: Singles
    frequencies: int
    data: Address


class Columns(Struct):
    """`lanes` complex columns of `length` entries, whose rows lie `stride` apart."""

    real: Singles
    imaginary: Singles
    length: int
    lanes: int
    stride: int
    cosines: Singles
    sines: Singles


class Radix2(Struct):
    transform: Address
    down: Columns  # the image, with its left half as real part and its right half as imaginary
    across: Columns  # the spectrum, transposed
    reversed: Integers  # the row of `down` that holds each frequency


@vectorized
def _butterflies(columns: Columns, row: int, span: int, turn: int, inverse: int) -> None:
    c, s, stride = columns.cosines[turn], columns.sines[turn], columns.stride
    a, b = shift(columns.real, row * stride), shift(columns.imaginary, row * stride)
    u, v = shift(a, span * stride), shift(b, span * stride)
    if inverse:
        for j in range(columns.lanes):
            p, q, re, im = a[j], b[j], c * u[j] - s * v[j], s * u[j] + c * v[j]
            a[j], b[j], u[j], v[j] = p + re, q + im, p - re, q - im
    else:
        for j in range(columns.lanes):
            p, q, re, im = a[j] + u[j], b[j] + v[j], a[j] - u[j], b[j] - v[j]
            a[j], b[j], u[j], v[j] = p, q, c * re + s * im, c * im - s * re


@kernel
def _transform_columns(columns: Columns, inverse: int) -> None:
    """Decimation in frequency, to bit-reversed order; its inverse undoes the stages in turn."""
    span = 1 if inverse else columns.length // 2
    while 1 <= span < columns.length:
        groups = columns.length // (2 * span)
        for group in range(groups):
            for k in range(span):
                _butterflies(columns, 2 * span * group + k, span, k * groups, inverse)
        span = span * 2 if inverse else span // 2


@inline
def _rows_of_pair(plan: Radix2, k: int) -> tuple[Singles, Singles]:
    """The rows of the image that hold the frequencies k and -k."""
    down = plan.down
    here, opposite = plan.reversed[k], plan.reversed[(down.length - k) % down.length]
    return shift(down.real, here * down.stride), shift(down.real, opposite * down.stride)


@kernel
def _forward(plan: Radix2) -> float:
    invoke(plan.transform, plan.down, 0)
    half, stride, mean = plan.down.lanes, plan.across.stride, np.float32(0.5)
    for k in range(plan.down.length // 2 + 1):  # Separate the transforms of the two halves.
        z, w = _rows_of_pair(plan, k)
        real, imaginary = shift(plan.across.real, k), shift(plan.across.imaginary, k)
        for j in range(half):
            a, b, u, v = mean * z[j], mean * z[half + j], mean * w[j], mean * w[half + j]
            real[j * stride], imaginary[j * stride] = a + u, b - v
            real[(half + j) * stride], imaginary[(half + j) * stride] = b + v, u - a
    invoke(plan.transform, plan.across, 0)
    return 0.0


@kernel
def _backward(plan: Radix2) -> float:
    invoke(plan.transform, plan.across, 1)
    half, stride, last = plan.down.lanes, plan.across.stride, plan.down.length // 2
    for k in range(last + 1):
        z, w = _rows_of_pair(plan, k)
        real, imaginary = shift(plan.across.real, k), shift(plan.across.imaginary, k)
        has_phase = np.float32(0 < k < last)
        for j in range(half):
            a, b = real[j * stride], has_phase * imaginary[j * stride]
            u, v = real[(half + j) * stride], has_phase * imaginary[(half + j) * stride]
            z[j], z[half + j], w[j], w[half + j] = a - v, b + u, a + v, u - b
    invoke(plan.transform, plan.down, 1)
    return 0.0


def _bit_reversal(length: int) -> np.ndarray:
    return np.arange(length).reshape([2] * (length.bit_length() - 1)).T.ravel()


def _columns(real: np.ndarray, imaginary: np.ndarray, length: int, **layout: int) -> Columns:
    angles = 2 * np.pi * np.arange(length // 2) / length
    columns = Columns(real=real, imaginary=imaginary, length=length, **layout)
    columns.assign(cosines=np.cos(angles), sines=np.sin(angles))
    return columns


def _aligned_zeros(size: int) -> np.ndarray:
    """Zeros that begin on a cache line of 64 bytes."""
    memory = np.zeros(size + 16, np.float32)
    return memory[-memory.ctypes.data % 64 // 4 :][:size]


def _by_radix_2(height: int, width: int) -> tuple[Transforms, np.ndarray]:
    lanes = height // 2 + _SIMD_LANES
    image, real, imaginary = map(_aligned_zeros, (height * width, width * lanes, width * lanes))
    plan = Radix2(
        transform=_transform_columns,
        down=_columns(image, image[width // 2 :], height, lanes=width // 2, stride=width),
        across=_columns(real, imaginary, width, lanes=lanes, stride=lanes),
        reversed=_bit_reversal(height),
    )
    places = np.arange(lanes) * width + _bit_reversal(width)[:, None]
    places[:, height // 2 + 1 :] = -1
    transforms = Transforms(forward=_forward, backward=_backward, data=plan, frequencies=real.size)
    transforms.assign(image=image, real=real, imaginary=imaginary)
    return transforms, places.ravel()


def _by_scipy(shape: tuple[int, ...]) -> tuple[Transforms, np.ndarray]:
    import scipy.fft

    places = np.arange(np.prod(shape)).reshape(shape)[..., : shape[-1] // 2 + 1]
    image, spectrum = np.zeros(shape, np.float32), np.zeros(places.shape, np.complex64)
    real, imaginary = np.zeros((2, *places.shape), np.float32)

    def forward(_: int) -> float:
        found: Any = scipy.fft.rfftn(image)
        real[:], imaginary[:] = found.real, found.imag
        return 0.0

    def backward(_: int) -> float:
        spectrum.real, spectrum.imag = real, imaginary
        image[:] = scipy.fft.irfftn(spectrum, shape, norm="forward", overwrite_x=True)
        return 0.0

    transforms = Transforms(forward=Callback(forward), backward=Callback(backward), image=image)
    transforms.assign(real=real, imaginary=imaginary, frequencies=real.size)
    return transforms, places.ravel()


def real_transforms(shape: tuple[int, ...]) -> tuple[Transforms, np.ndarray]:
    """The transforms, and where each of their frequencies lies in the whole spectrum.

    Places are counted row by row, and -1 marks padding.
    """
    powers = all(side >= 2 * _SIMD_LANES and side.bit_count() == 1 for side in shape)
    if len(shape) == 2 and powers and shape[0] * shape[1] <= _MOST_PIXELS:
        return _by_radix_2(*shape)
    return _by_scipy(shape)

"""One pass of the kernels over a slice, or over a stack of them: its arrays and its threads."""

import math
from dataclasses import dataclass

import numpy as np

from feas.applications.tomography.projector import backward, forward
from feas.applications.tomography.projector.geometry import MARGIN, Geometry, Tables, padded
from feas.applications.tomography.projector.weights import STACK, Product
from feas.native import Kernel, Singles, kernel, shift
from feas.native.lanes import Lanes, new_lanes, run_lanes
from feas.native.simd import WIDTH

_VIEWS_PER_LANE = 48  # smaller lanes balance the threads better, and cost more to start
_WEIGHTS_PER_THREAD = 2e6  # the least work for which another thread is woken


@kernel
def _run(lanes: Lanes, tables: Tables, product: Product) -> None:
    run_lanes(lanes, tables, product)


@kernel
def _transpose(
    rows: Singles, pitch: int, height: int, width: int, columns: Singles, step: int
) -> None:
    """By whole tiles, which the margins leave room for."""
    for top in range(0, height, WIDTH):
        for left in range(0, width, WIDTH):
            source, target = shift(rows, top * pitch + left), shift(columns, left * step + top)
            for column in range(WIDTH):
                for row in range(WIDTH):
                    target[column * step + row] = source[row * pitch + column]


def _with_margins(slices: int, lines: int, length: int) -> np.ndarray:
    """Zeros that start on a cache line."""
    shape = (slices, lines, padded(length))
    memory = np.zeros(math.prod(shape) + 16, np.float32)
    return memory[-memory.ctypes.data % 64 // 4 :][: math.prod(shape)].reshape(shape)


def _whole_tiles(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


@dataclass(frozen=True)
class Pass:
    """Products with the weights to the `power`, for some `views`, in single precision."""

    geometry: Geometry
    views: np.ndarray
    threads: int
    power: int = 1

    def project(self, images: list[np.ndarray]) -> list[np.ndarray]:
        return [result for some in _stacks(images) for result in self._project(some)]

    def back_project(self, sinograms: list[np.ndarray]) -> list[np.ndarray]:
        return [result for some in _stacks(sinograms) for result in self._back_project(some)]

    def _project(self, images: list[np.ndarray]) -> list[np.ndarray]:
        height, width, rays = self.geometry.height, self.geometry.width, self.geometry.rays
        depth = 1 if len(images) == 1 else STACK
        rows = _with_margins(depth, _whole_tiles(height), width)
        columns = _with_margins(depth, _whole_tiles(width), height)
        for image, own, turned in zip(
            images, rows[..., MARGIN:], columns[..., MARGIN:], strict=False
        ):
            own[:height, :width] = image.reshape(height, width)
            _transpose(own, rows.shape[2], height, width, turned, columns.shape[2])
        sums, threads = _with_margins(depth, len(self.views), rays), self._useful_threads(depth)
        work = forward.project_slice if depth == 1 else forward.project_stack
        lanes = threads * -(-len(self.views) // (threads * _VIEWS_PER_LANE))
        self._launch(
            work if self.power == 1 else forward.project_powers, lanes, sums, rows, columns
        )
        return [each[:, MARGIN : MARGIN + rays].flatten() for each in sums[: len(images)]]

    def _back_project(self, sinograms: list[np.ndarray]) -> list[np.ndarray]:
        height, width, rays = self.geometry.height, self.geometry.width, self.geometry.rays
        depth, inside = 1 if len(sinograms) == 1 else STACK, slice(MARGIN, MARGIN + rays)
        lengths = self.geometry.tables.held["lengths"][self.views, inside] ** self.power
        weighted = _with_margins(depth, len(self.views), rays)
        for sinogram, own in zip(sinograms, weighted[..., inside], strict=False):
            np.multiply(sinogram.reshape(-1, rays), lengths, out=own)
        rows = _with_margins(depth, _whole_tiles(height), width)
        work = backward.back_project_slice if depth == 1 else backward.back_project_stack
        lanes = min(8 * self._useful_threads(depth), rows.shape[1] // WIDTH)
        self._launch(
            work if self.power == 1 else backward.back_project_powers, lanes, weighted, rows, rows
        )
        return [each[:height, MARGIN : MARGIN + width].flatten() for each in rows[: len(sinograms)]]

    def _useful_threads(self, slices: int) -> int:
        weights = slices * len(self.views) * self.geometry.height * self.geometry.width
        return max(1, min(self.threads, int(weights / _WEIGHTS_PER_THREAD)))

    def _launch(
        self, work: Kernel, lanes: int, sinogram: np.ndarray, rows: np.ndarray, columns: np.ndarray
    ) -> None:
        product = Product(
            views=self.views,
            count=len(self.views),
            power=self.power,
            lanes=lanes,
            sinogram=sinogram,
            sinogram_size=sinogram[0].size,
            rows=rows,
            rows_pitch=rows.shape[2],
            rows_size=rows[0].size,
            columns=columns,
            columns_pitch=columns.shape[2],
            columns_size=columns[0].size,
        )
        _run(new_lanes(work, lanes, self._useful_threads(len(rows))), self.geometry.tables, product)


def _stacks(slices: list[np.ndarray]) -> list[list[np.ndarray]]:
    """A stack costs more than two slices alone, and less than three."""
    stacks = [slices[first : first + STACK] for first in range(0, len(slices), STACK)]
    return stacks if len(stacks[-1]) > 2 else stacks[:-1] + [[each] for each in stacks[-1]]

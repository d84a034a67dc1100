"""The projector as an operator."""

import functools
import math
import threading
from collections.abc import Callable

import numpy as np
import scipy.sparse

from feas.applications.tomography.projector.columns import column_entries
from feas.applications.tomography.projector.geometry import Geometry
from feas.applications.tomography.projector.passes import Pass
from feas.operators.base import ColumnBatch, Operator, is_every_row
from feas.operators.lockstep import shared_product

_GOLDEN = (math.sqrt(5) - 1) / 2
_ENTRIES_AT_A_TIME = 500_000  # A batch of columns then takes about 8 MB.

_summing = threading.Lock()


def spread_blocks(views: np.ndarray, rays: int, count: int) -> list[np.ndarray]:
    """The rows of every count-th of the views, with each block far from those just before it."""
    count = min(count, len(views))
    firsts = np.argsort(np.argsort(np.arange(count) * _GOLDEN % 1))
    return [_rows_of(np.sort(views[first::count]), rays) for first in firsts]


def _rows_of(views: np.ndarray, rays: int) -> np.ndarray:
    return (views[:, None] * rays + np.arange(rays)).ravel()


class Projector(Operator):
    """Line integrals in single precision, from an image by rows to a sinogram by views.

    Each number is summed in one order, whatever the threads and whichever slices share the pass.
    """

    is_nonnegative = True
    mismatch = 1e-6

    def __init__(self, geometry: Geometry, views: np.ndarray | None = None, threads: int = 1):
        self.geometry, self._threads = geometry, threads
        self._views = np.arange(geometry.views) if views is None else views
        self.shape = (len(self._views) * geometry.rays, geometry.height * geometry.width)

    def _pass(self, power: int = 1) -> Pass:
        return Pass(self.geometry, self._views, self._threads, power)

    def multiply(self, x: np.ndarray) -> np.ndarray:
        key = ("forward", self.geometry, self._views.tobytes())
        return shared_product(key, self._pass().project, x) if x.any() else self._zeros()

    def _zeros(self) -> np.ndarray:
        return np.zeros(self.shape[0], np.float32)

    def multiply_transposed(self, y: np.ndarray) -> np.ndarray:
        key = ("backward", self.geometry, self._views.tobytes())
        return shared_product(key, self._pass().back_project, y)

    def threaded(self, threads: int) -> "Projector":
        return Projector(self.geometry, self._views, threads)

    def block(self, rows: np.ndarray) -> Operator:
        if is_every_row(rows, self.shape[0]):
            return self
        rays = self.geometry.rays
        places = np.flatnonzero(np.bincount(rows // rays))
        whole_views = Projector(self.geometry, self._views[places], self._threads)
        if len(rows) == whole_views.shape[0]:
            return whole_views
        return Operator.block(whole_views, np.searchsorted(_rows_of(places, rays), rows))

    def group_order(self, groups: int) -> np.ndarray:
        """The views by their angle, within half a turn."""
        if groups != len(self._views):
            return super().group_order(groups)
        across, down = self.geometry.steps[self._views].T
        return np.argsort(np.arctan2(-down, across) % np.pi, kind="stable")

    def partition(self, count: int) -> list[np.ndarray]:
        return spread_blocks(self.group_order(len(self._views)), self.geometry.rays, count)

    def _kept(self, key: tuple[str, int], sums: Callable[[], list[np.ndarray]]) -> np.ndarray:
        """The sums of the whole are found once for all the slices of a volume."""
        with _summing:
            if key not in self.geometry.sums:
                self.geometry.sums[key] = sums()[0]
        return self.geometry.sums[key]

    def row_sums(self, power: int, weights: np.ndarray | None = None) -> np.ndarray:
        if weights is not None:
            return self._pass(power).project([weights])[0]
        whole = Pass(self.geometry, np.arange(self.geometry.views), self._threads, power)
        sums = self._kept(("rows", power), lambda: whole.project([np.ones(self.shape[1], "f4")]))
        return sums.reshape(self.geometry.views, -1)[self._views].ravel()

    def column_sums(self, power: int) -> np.ndarray:
        def sums() -> list[np.ndarray]:
            return self._pass(power).back_project([np.ones(self.shape[0], "f4")])

        if len(self._views) < self.geometry.views:
            return sums()[0]
        return self._kept(("columns", power), sums).copy()

    def columns(self, first: int, end: int) -> scipy.sparse.csc_array:
        """The entries of these columns."""
        return column_entries(self.geometry.tables, self._views, first, end)

    def column_batches(self) -> list[ColumnBatch]:
        """Each batch is computed anew when it is needed. A pixel meets about two rays of a view."""
        pixels, width = self.shape[1], max(1, _ENTRIES_AT_A_TIME // (2 * self.geometry.views))
        return [
            (first, functools.partial(self.columns, first, min(first + width, pixels)))
            for first in range(0, pixels, width)
        ]

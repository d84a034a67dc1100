"""The copies of x that agree: z_i = M_i x, where M_i picks coordinates or is a set's map."""

from collections.abc import Callable
from typing import Any

import numpy as np

from feas.engine.state import Run
from feas.native import Callback, Floats, Indices, Struct, as_array, kernel
from feas.native.vectors import copy
from feas.operators.base import Operator
from feas.operators.stored import StoredMatrix

View = np.ndarray | Operator

_MOST_INVERTED = 2000  # The inverse for this many unknowns takes 32 MB, and its time is cubic.
_DAMPING = 1e-10  # This share of the diagonal leaves x as it is in the directions that no set sees.
_PROBES = 8  # Random products for a map's weight, which need not be accurate.
# Each solve only corrects the last x, so the next iteration mends what a rough one leaves.
_CG_TOLERANCE, _MOST_CG_STEPS = 1e-5, 200


class Copies(Struct):
    sources: Indices  # the coordinate of x that each one of z copies
    counts: Floats
    x: Floats
    size: int
    dim: int


@kernel
def _spread(copies: Copies, x: Floats, z: Floats) -> None:
    copy(copies.x, x, copies.dim)
    for k in range(copies.size):
        z[k] = x[copies.sources[k]]


@kernel
def _average(copies: Copies, run: Run, z: Floats) -> float:
    x, sources, counts = copies.x, copies.sources, copies.counts
    for j in range(copies.dim):
        x[j] = 0.0 if counts[j] else x[j]
    for k in range(copies.size):
        x[sources[k]] += z[k]
    for j in range(copies.dim):
        x[j] /= max(counts[j], 1.0)
    for k in range(copies.size):
        z[k] = x[sources[k]]
    return 0.0


def _weight(operator: Operator) -> float:
    """About one over the mean squared singular value, so that a map's units do not matter."""
    probes = np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, operator.shape[1]))
    squared_norm = np.mean([np.sum(operator.multiply(probe) ** 2) for probe in probes])
    return float(min(operator.shape) / squared_norm) if squared_norm else 1.0


class _LeastSquares:
    """x minimizes Σ w_i ‖z_i - M_i x‖², by a stored inverse or else by conjugate gradients."""

    def __init__(self, views: list[View], dim: int) -> None:
        starts = np.cumsum([0, *(view.shape[0] for view in views)])
        spans = list(map(slice, starts, starts[1:]))
        self.x, self._size, self._dim = np.zeros(dim), int(starts[-1]), dim
        self._image = np.zeros(self._size)
        self._maps: list[tuple[slice, Operator, float]] = []
        sources = np.full(self._size, -1)
        for span, view in zip(spans, views, strict=True):
            if isinstance(view, Operator):
                self._maps.append((span, view, _weight(view)))
            else:
                sources[span] = view
        self._copied = np.flatnonzero(sources >= 0)
        self._sources = sources[self._copied]
        self._solve = self._solver()

    def _multiply(self, x: np.ndarray) -> np.ndarray:
        z = np.empty(self._size)
        z[self._copied] = x[self._sources]
        for span, operator, _ in self._maps:
            z[span] = operator.multiply(x)
        return z

    def _pull_back(self, z: np.ndarray) -> np.ndarray:
        x = np.bincount(self._sources, z[self._copied], self._dim).astype(float, copy=False)
        for span, operator, weight in self._maps:
            x += weight * operator.multiply_transposed(z[span])
        return x

    def _solver(self) -> Callable[[np.ndarray], np.ndarray]:
        from scipy.sparse.linalg import LinearOperator, cg

        dim = self._dim
        if dim <= _MOST_INVERTED and all(
            isinstance(each, StoredMatrix) for _, each, _ in self._maps
        ):
            gram = np.diag(np.bincount(self._sources, minlength=dim).astype(float))
            for _, operator, weight in self._maps:
                matrix = operator.entries.astype(float, copy=False)
                gram = gram + weight * (matrix.T @ matrix)
            diagonal = np.diag(gram)
            gram = gram + np.diag(np.where(diagonal > 0, _DAMPING * diagonal, 1.0))
            return np.linalg.inv(gram).dot
        normal = LinearOperator(
            (dim, dim), lambda x: self._pull_back(self._multiply(x)), dtype=float
        )
        return lambda side: cg(normal, side, rtol=_CG_TOLERANCE, maxiter=_MOST_CG_STEPS)[0]

    def spread(self, data: int, x: int, z: int) -> float:
        self.x[:] = as_array(x, self._dim)
        as_array(z, self._size)[:] = self._image = self._multiply(self.x)
        return 0.0

    def project(self, data: int, run: int, address: int) -> float:
        z = as_array(address, self._size)
        with np.errstate(all="ignore"):
            self.x += self._solve(self._pull_back(z - self._image))
            z[:] = self._image = self._multiply(self.x)
        return 0.0


def new_consensus(views: list[View], dim: int) -> dict[str, Any]:
    """The fields of `TwoSets` that make its first set that of the copies that agree."""
    coordinates = [view for view in views if isinstance(view, np.ndarray)]
    if len(coordinates) < len(views):
        fit = _LeastSquares(views, dim)
        return {
            "project_first": Callback(fit.project),
            "spread": Callback(fit.spread),
            "shadow": fit.x,
        }
    sources, x = np.concatenate(coordinates), np.zeros(dim)
    copies = Copies(sources=sources, counts=np.bincount(sources, minlength=dim), x=x)
    copies.assign(size=len(sources), dim=dim)
    return {"project_first": _average, "first": copies, "spread": _spread, "shadow": x}

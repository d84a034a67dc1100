"""SCS, a splitting method, for programs whose cones are too large for an interior-point method.

It is asked for the least t with matrix @ u + offset + t e in the cones, for an e inside them. That
problem has a solution either way, so a run can be cut into stretches and each one's iterate tried.
"""

import contextlib
import signal
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from feas.auto.conic.standard import Answer, Standard
from feas.auto.search import Search
from feas.libraries.failure import LibraryFailure
from feas.libraries.scs_model import ScsModel
from feas.native.isolation import Isolated

_MOST_ITERATIONS = 20_000  # over all stretches; it gains digits ever more slowly
_SHORTEST, _LONGEST = 150, 2000  # of a stretch; it rescales itself only after 100 iterations
_STRETCH_WORK = 3e9  # operations between two looks at the iterate
_DEEPEST = 1e-2  # the margin that is sought; without a limit, t may fall without bound
_INTERRUPTED = -5  # SCS's status after Ctrl-C


def suits_scs(standard: Standard) -> bool:
    return all((len(weights), size) == (2, 3) for weights, size in standard.powers)


def scs_cones(standard: Standard) -> dict[str, Any]:
    return {
        "z": standard.equations,
        "l": standard.inequalities,
        "q": standard.second_order,
        "s": standard.sides,
        "ep": standard.exponential,
        "p": [float(weights[0]) for weights, _ in standard.powers],
    }


def scs_order(standard: Standard) -> np.ndarray:
    """SCS reads a lower triangle column by column."""
    order = np.arange(len(standard.offset))
    first = standard.equations + standard.inequalities + sum(standard.second_order)
    for side in standard.sides:
        j, i = np.triu_indices(side)
        order[first : first + len(i)] = first + i * (i + 1) // 2 + j
        first += len(i)
    return order


class _Session:
    """The margin problem, with the row t >= -_DEEPEST put among the inequalities."""

    def __init__(self, search: Search, standard: Standard) -> None:
        self._search, inward, count = search, standard.inward(), len(standard.offset)
        self._order = np.insert(scs_order(standard), standard.equations, count)
        blocks = [[standard.matrix, inward[:, None]], [None, np.ones((1, 1))]]
        matrix = scipy.sparse.block_array(blocks, format="csr")[self._order]
        self.offset = np.append(standard.offset, _DEEPEST)[self._order]
        self.cost = np.eye(1, matrix.shape[1], matrix.shape[1] - 1)[0]
        cones = scs_cones(standard) | {"l": standard.inequalities + 1}
        work = 20 * matrix.nnz + 10 * sum(side**3 for side in standard.sides)
        self.stretch = int(np.clip(_STRETCH_WORK / work, _SHORTEST, _LONGEST))
        data = {"A": scipy.sparse.csc_array(-matrix), "b": self.offset, "c": self.cost}
        settings = {"eps_abs": 1e-10, "eps_rel": 1e-10, "max_iters": self.stretch}
        # Even a small program goes to a worker. SCS cannot be told to stop, and during its set-up
        # it takes Ctrl-C with a handler of its own and never reports it.
        self._model = Isolated("SCS", True, search.pause).hold(ScsModel, data, cones, settings)

    def run(self, start: dict[str, Any] | None) -> tuple[dict[str, Any], np.ndarray]:
        """One stretch: SCS's own answer, and its multipliers in the standard order."""
        warm = {key: start[key] for key in "xys"} if start else {}
        found = self._model.call(ScsModel.solve, warm)
        if found["info"]["status_val"] == _INTERRUPTED:  # only where no worker could be started
            signal.raise_signal(signal.SIGINT)
        self._search.count(1 + found["info"]["iter"] // _SHORTEST, 0)
        ray = np.empty(len(self._order))
        ray[self._order] = found["y"]
        return found, ray[:-1]

    def interior_ray(self, standard: Standard) -> np.ndarray:
        """Multipliers well inside the dual cones that cancel; of any sign against the offset."""
        inward = standard.inward()
        # The multiplier of t's own row leaves the others free, up to this sum.
        cost = np.append(-standard.matrix.T @ inward, 100 * inward @ inward)
        self._model.call(ScsModel.update, np.zeros(len(self.offset)), cost)
        ray = self.run(None)[1] + inward
        self._model.call(ScsModel.update, self.offset, self.cost)
        return ray


def by_scs(search: Search, standard: Standard) -> Iterator[Answer]:
    search.begin("SCS")
    with contextlib.suppress(LibraryFailure):
        yield from _stretches(search, standard)


def _stretches(search: Search, standard: Standard) -> Iterator[Answer]:
    session, found, interior = _Session(search, standard), None, None
    for _ in range(_MOST_ITERATIONS // session.stretch):
        found, ray = session.run(found)
        if is_finite := np.isfinite(found["x"]).all():
            yield Answer(point=found["x"][:-1])
        gap = -standard.offset @ ray
        if gap > 100 * np.linalg.norm(standard.matrix.T @ ray):
            # Its multipliers lie on the edge of the cones. Give up half the gap to move inside.
            interior = session.interior_ray(standard) if interior is None else interior
            share = min(gap / 2 / abs(standard.offset @ interior), abs(ray).max())
            yield Answer(ray=ray + share * interior if np.isfinite(interior).all() else ray)
        if not is_finite or found["info"]["iter"] < session.stretch:
            return

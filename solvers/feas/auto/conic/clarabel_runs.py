"""Clarabel, an interior-point method for every kind of cone.

With no objective, its iterates tend to the middle of the solutions or of the rays, and that is
where rounding does least harm. It hands back its last iterate whatever the status, so the status
says only which of the two to try first.
"""

import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from feas.auto.conic.standard import Answer, Standard
from feas.auto.search import Search
from feas.native.waiting import waited_for

_MOST_ITERATIONS = 200  # Clarabel's own default


def clarabel_cones(standard: Standard) -> list[Any]:
    import clarabel

    def power(weights: np.ndarray, size: int) -> Any:
        if (len(weights), size) == (2, 3):
            return clarabel.PowerConeT(weights[0])
        # It insists on a sum of 1, which holds exactly for multiples of 2^-50.
        exact = np.maximum(np.rint(weights * 2.0**50), 1) / 2.0**50
        exact[exact.argmax()] += 1 - exact.sum()
        return clarabel.GenPowerConeT(exact.tolist(), size - len(weights))

    return [
        clarabel.ZeroConeT(standard.equations),
        clarabel.NonnegativeConeT(standard.inequalities),
        *map(clarabel.SecondOrderConeT, standard.second_order),
        *map(clarabel.PSDTriangleConeT, standard.sides),
        *(clarabel.ExponentialConeT() for _ in range(standard.exponential)),
        *(power(*each) for each in standard.powers),
    ]


def by_clarabel(
    search: Search,
    standard: Standard,
    careful: bool = False,
    nearest: bool = False,
    cost: tuple[Any, np.ndarray] | None = None,
) -> Iterator[Answer]:
    """`careful` takes shorter steps to more digits. `nearest` seeks the point nearest u = 0.

    With a `cost` (P, q), it minimizes uᵀPu / 2 + <q, u>, and the ray is the optimum's multipliers.
    """
    import clarabel

    search.begin("Clarabel")
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.max_iter = int(min(_MOST_ITERATIONS, search.limit - search.iterations))
    if careful:
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-11
        settings.tol_infeas_rel, settings.max_step_fraction = 1e-11, 0.9
    # By default, one short step makes it change the scaling of exponential and power cones, and the
    # other scaling often stalls.
    settings.min_switch_step_length = 1e-3
    settings.chordal_decomposition_enable = False  # multipliers must be interior to the whole cone
    width, dim = standard.matrix.shape[1], standard.program.dim
    weights = (standard.columns[:dim] / standard.columns[:dim].max()) ** 2 if nearest else []
    places = np.arange(len(weights))
    squares = scipy.sparse.csc_array((weights, (places, places)), shape=(width, width), dtype=float)
    objective = cost or (squares, np.zeros(width))
    data = *objective, scipy.sparse.csc_array(-standard.matrix), standard.offset

    def solve(abandoned: threading.Event) -> Any:
        solver = clarabel.DefaultSolver(*data, clarabel_cones(standard), settings)
        # It prints and ignores an exception in a callback, so the callback only reads a flag.
        solver.set_termination_callback(lambda _: abandoned.is_set())
        try:
            return solver.solve()
        except BaseException as error:
            if type(error).__name__ != "PanicException":  # as when LAPACK fails on an iterate
                raise
            return None

    if (solution := waited_for(solve, search.pause)) is None:
        return
    search.count(solution.iterations, 0)
    status = str(solution.status)
    if "PrimalInfeasible" not in status:
        yield Answer(point=np.array(solution.x))
    if cost or status != "Solved":
        yield Answer(ray=np.array(solution.z))

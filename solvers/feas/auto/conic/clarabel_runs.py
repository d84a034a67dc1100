"""Clarabel, an interior-point method for every kind of cone.

With no objective, its iterates tend to the middle of the solutions or of the rays, and that is
where rounding does least harm. It hands back its last iterate whatever the status, so the status
says only which of the two to try first.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from feas.auto.conic.standard import Answer, Standard
from feas.auto.search import Search
from feas.libraries.clarabel_call import Columns, Cone, built, solve
from feas.libraries.failure import LibraryFailure
from feas.native.factors import is_surely_brief, may_take_long
from feas.native.isolation import Isolated

_MOST_ITERATIONS = 200  # Clarabel's own default
_CAREFUL = {
    **dict.fromkeys(["tol_feas", "tol_gap_abs", "tol_gap_rel", "tol_infeas_rel"], 1e-11),
    "max_step_fraction": 0.9,
}


def _cones(standard: Standard) -> list[Cone]:
    def power(weights: np.ndarray, size: int) -> Cone:
        if (len(weights), size) == (2, 3):
            return "PowerConeT", float(weights[0])
        # It insists on a sum of 1, which holds exactly for multiples of 2^-50.
        exact = np.maximum(np.rint(weights * 2.0**50), 1) / 2.0**50
        exact[exact.argmax()] += 1 - exact.sum()
        return "GenPowerConeT", exact.tolist(), size - len(weights)

    return [
        ("ZeroConeT", standard.equations),
        ("NonnegativeConeT", standard.inequalities),
        *(("SecondOrderConeT", size) for size in standard.second_order),
        *(("PSDTriangleConeT", side) for side in standard.sides),
        *[("ExponentialConeT",)] * standard.exponential,
        *(power(*each) for each in standard.powers),
    ]


def clarabel_cones(standard: Standard) -> list[Any]:
    return built(_cones(standard))


def _is_large(standard: Standard, squares: Any) -> bool:
    """Whether the set-up or one iteration may be long, since neither can be interrupted."""
    (height, width), matrix = standard.matrix.shape, standard.matrix
    triangles = [side * (side + 1) // 2 for side in standard.sides]  # each is a dense block
    if not is_surely_brief(sum(count**3 for count in triangles) ** (1 / 3), 0):
        return True
    side = min(width + max(triangles, default=0), height + (width if squares.nnz else 0))
    if is_surely_brief(side, matrix.nnz + squares.nnz + height):
        return False
    sizes = [*standard.second_order, *triangles, *[3] * standard.exponential]
    sizes += [size for _, size in standard.powers]
    # The rows of a cone are tied to each other. In this graph one more node ties them.
    starts = np.cumsum([standard.equations + standard.inequalities, *sizes])
    parts = (np.ones(height - starts[0]), np.arange(starts[0], height), starts - starts[0])
    ties = scipy.sparse.csr_array(parts, (len(sizes), height))
    blocks = [[squares + squares.T, matrix.T, None], [matrix, None, ties.T], [None, ties, None]]
    return may_take_long(scipy.sparse.block_array(blocks, format="csr"), is_symmetric=True)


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
    search.begin("Clarabel")
    options = {
        "max_iter": int(min(_MOST_ITERATIONS, search.limit - search.iterations)),
        # By default, one short step makes it change the scaling of exponential and power cones, and
        # the other scaling often stalls.
        "min_switch_step_length": 1e-3,
        "chordal_decomposition_enable": False,  # multipliers must be interior to the whole cone
        **(_CAREFUL if careful else {}),
    }
    width, dim = standard.matrix.shape[1], standard.program.dim
    weights = (standard.columns[:dim] / standard.columns[:dim].max()) ** 2 if nearest else []
    places = np.arange(len(weights))
    squares = scipy.sparse.csc_array((weights, (places, places)), shape=(width, width), dtype=float)
    squares, linear = cost or (squares, np.zeros(width))
    data = Columns.of(squares), linear, Columns.of(-standard.matrix), standard.offset
    is_large = _is_large(standard, squares)
    is_linear = standard.equations + standard.inequalities == len(standard.offset)
    if is_large and is_linear and not (careful or cost):
        options["iterative_refinement_max_iter"] = (
            1  # More would double the time, for no fewer steps.
        )
    try:
        found = Isolated("Clarabel", is_large, search.pause).run(
            solve, data, _cones(standard), options
        )
    except LibraryFailure:  # also a panic, as when LAPACK fails on an iterate
        return
    search.count(found.iterations, 0)
    if "PrimalInfeasible" not in found.status:
        yield Answer(point=found.x)
    if cost or found.status != "Solved":
        yield Answer(ray=found.z)

"""Where one quadratic stands among linear rows, it is minimized subject to them.

That needs no cone and no factor of its matrix, and it settles the problem. If the least value is
within the bound, its point is a solution. If not, the multipliers of the rows and the tangent at
that point are a proof.
"""

import contextlib
from typing import Any

import numpy as np
import scipy.sparse

from feas.auto.conic.clarabel_runs import by_clarabel
from feas.auto.conic.outline import Outline
from feas.auto.conic.polishing import normalized, on_equations, polished_rays
from feas.auto.conic.standard import Standard
from feas.auto.cuts import Cuts, cuts_at, row_cuts
from feas.auto.proofs import Prover
from feas.auto.search import Search, Setting
from feas.constraints.quadratic import Quadratic
from feas.native.blas import one_blas_thread
from feas.spec.fields import spread
from feas.verification.claims import Refuted
from feas.verification.conic.program import Kind, Program

_LEAST_DIMENSION = 50  # Below this, a cone costs no more, and its proofs name fewer constraints.
_THRESHOLDS = (1e-8, 0.0)  # of the largest part, below which a row is left out of a proof


def lone_quadratic(setting: Setting) -> int | None:
    """The place of a large problem's only constraint that is not linear, if it is a quadratic."""
    places = [place for place, system in enumerate(setting.systems) if system is None]
    if len(places) != 1 or setting.dim < _LEAST_DIMENSION:
        return None
    only = setting.problem.constraints[places[0]]
    return places[0] if type(only) is Quadratic and only.map is None else None


def _cost(quadratic: Any, standard: Standard) -> tuple[Any, np.ndarray]:
    """P and q, such that uᵀPu / 2 + <q, u> is the quadratic less its constant."""
    entries, scales = scipy.sparse.coo_array(quadratic.matrix, dtype=float), standard.columns
    own = np.arange(entries.shape[0]) if quadratic.coordinates is None else quadratic.coordinates
    rows, columns, linear = own[entries.row], own[entries.col], np.zeros(len(scales))
    values = entries.data * scales[rows] * scales[columns]
    half = scipy.sparse.csc_array((values, (rows, columns)), shape=(len(scales),) * 2)
    linear[own] = spread(quadratic.linear, len(own))
    return scipy.sparse.triu(half + half.T, format="csc"), linear * scales


def _weighted_rows(setting: Setting, program: Program, y: np.ndarray) -> tuple[Cuts, np.ndarray]:
    """The linear rows that the multipliers use, each on the side where their sum leans."""
    entries = np.flatnonzero(program.places >= 0)
    indices = setting.pool.firsts[program.places[entries]] + program.rows[entries]
    indices, owners = np.unique(indices, return_inverse=True)
    rows = setting.rows(indices)
    sides = -np.sign(program.matrix[entries].multiply(rows[owners]).sum(axis=1))
    sums = np.bincount(owners, sides * y[entries], len(indices))
    return row_cuts(setting, indices, np.where(sums > 0, 1, -1), rows), abs(sums)


def _cone_multipliers(own: Program, x: np.ndarray) -> np.ndarray:
    """For a quadratic's form, those that add up to its tangent at x, and lie inside the cone.

    The form is equations for any auxiliaries, and then 2 a b >= ‖w‖² for a constant b. The tangent
    is 2 b a + ‖w(x)‖² - 2 <w(x), w> >= 0. Half of the violation at x is spent on room.
    """
    from scipy.sparse.linalg import splu

    count = int(np.count_nonzero(own.kinds == Kind.ZERO))
    entries = own.offset + own.matrix[:, : own.dim] @ x
    if count:
        auxiliary = own.matrix[:, -count:]
        factor = splu(auxiliary[:count].tocsc())
        entries -= auxiliary @ factor.solve(entries[:count])
    a, b, w = entries[count], entries[count + 1], entries[count + 2 :]
    y = np.concatenate([[2 * b, (w @ w + (w @ w - 2 * a * b) / 2) / b], -2 * w])
    return np.append(-factor.solve(auxiliary[count:].T @ y, "T"), y) if count else y


class _Minimization:
    def __init__(self, search: Search, prover: Prover, place: int) -> None:
        self._search, self._setting, self._prover = search, search.setting, prover
        self._place, self._outline = place, Outline(search, left_out=place)

    def run(self) -> None:
        careful = False
        while program := self._outline.program():
            standard = Standard(program, np.zeros(program.dim), balanced=False)
            if self._solve(standard, careful):
                continue
            if careful:
                return
            careful = True

    def _solve(self, standard: Standard, careful: bool) -> bool:
        """Returns whether the optimum violates rows of a tall matrix, which are then added."""
        search, x = self._search, None
        cost = _cost(self._setting.problem.constraints[self._place], standard)
        for answer in by_clarabel(search, standard, careful, cost=cost):
            if answer.point is not None:
                if not np.isfinite(answer.point).all():
                    return False
                search.move_to(x := standard.point(answer.point))
                if self._outline.tighten():
                    return True
                if standard.equations and not self._is_violated():
                    search.move_to(standard.point(on_equations(standard, answer.point)))
            is_usable = answer.ray is not None and np.isfinite(answer.ray).all()
            if is_usable and self._setting.may_prove and (x is None or self._is_violated()):
                assert answer.ray is not None
                self._prove(standard.program, standard.multipliers(answer.ray), x)
        return False

    def _is_violated(self) -> bool:
        return bool(self._search.values[self._setting.pool.firsts[self._place]] > 0)

    def _prove(self, program: Program, y: np.ndarray, x: np.ndarray | None) -> None:
        """With no x, the rows alone conflict.

        A fixed tangent seldom cancels a free variable exactly, while a cone lets the tangent move.
        """
        ways = [self._by_tangent, self._by_cone]
        has_free = (np.isinf(self._setting.lower) & np.isinf(self._setting.upper)).any()
        for prove in ways[::-1] if has_free else ways:
            prove(program, y, x)

    def _by_tangent(self, program: Program, y: np.ndarray, x: np.ndarray | None) -> None:
        if program.matrix.shape[1] > program.dim:
            return
        cuts, weights = _weighted_rows(self._setting, program, y)
        if x is not None:
            cuts += cuts_at(self._search, self._setting.pool.firsts[[self._place]], x)
            weights = np.append(weights, 1.0)
        self._prover.attempt(cuts, weights, _THRESHOLDS)

    def _by_cone(self, program: Program, y: np.ndarray, x: np.ndarray | None) -> None:
        outline = self._outline if x is None else self._outline.including(self._place)
        if outline is None or (whole := outline.program()) is None:
            return
        is_own, multipliers = whole.places == self._place, np.zeros(len(whole.offset))
        multipliers[~whole.per_entry(is_own)] = y
        if x is not None:
            multipliers[whole.per_entry(is_own)] = _cone_multipliers(whole.only(is_own), x)
        if not (np.isfinite(multipliers).all() and multipliers.any()):
            return
        for each in polished_rays(Standard(whole, np.zeros(whole.dim)), normalized(multipliers)):
            self._search.pause()
            with contextlib.suppress(Refuted):
                raise self._search.proving(self._setting.proved(outline.certificate(whole, each)))


@one_blas_thread()
def minimize_quadratic(search: Search, prover: Prover, place: int) -> None:
    """Ends the search with a verified point or proof, or returns."""
    _Minimization(search, prover, place).run()

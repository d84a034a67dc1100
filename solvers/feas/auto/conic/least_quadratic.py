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
from feas.auto.quasi_newton import quasi_newton
from feas.auto.search import Search, Setting
from feas.constraints.quadratic import Quadratic
from feas.native.blas import one_blas_thread
from feas.native.factors import Factors
from feas.native.fill import elimination_work
from feas.spec.fields import spread
from feas.verification.claims import Refuted
from feas.verification.conic.program import Kind, Program
from feas.verification.conic.writing import BOUNDS
from feas.verification.farkas import open_columns

_LEAST_DIMENSION = 50  # Below this, a cone costs no more, and its proofs name fewer constraints.
# Within both of these, the optimum costs about as much as a try of the quasi-Newton stage.
_MOST_QUICK_ENTRIES, _MOST_QUICK_WORK = 2e6, 3e8
_FIRST_TRY = 200  # quasi-Newton iterations, which often find a point where there is room
_MINOR_SHARE = 1e-8  # of the largest part, below which a row is first left out of a proof


def lone_quadratic(setting: Setting) -> int | None:
    """The place of a quadratic, if the rest of a large problem is linear rows and boxes."""
    pairs = enumerate(zip(setting.problem.constraints, setting.systems, strict=True))
    places = [place for place, (each, system) in pairs if not (system or each.box_bounds())]
    if len(places) != 1 or setting.dim < _LEAST_DIMENSION:
        return None
    only = setting.problem.constraints[places[0]]
    return places[0] if type(only) is Quadratic and only.map is None else None


def _cost(quadratic: Any, width: int) -> tuple[Any, np.ndarray]:
    """P and q, such that zᵀPz / 2 + <q, z> is the quadratic less its constant; P as a triangle."""
    entries = scipy.sparse.coo_array(quadratic.matrix, dtype=float)
    own = np.arange(entries.shape[0]) if quadratic.coordinates is None else quadratic.coordinates
    half = scipy.sparse.csc_array(
        (entries.data, (own[entries.row], own[entries.col])), (width,) * 2
    )
    linear = np.zeros(width)
    linear[own] = spread(quadratic.linear, len(own))
    return scipy.sparse.triu(half + half.T, format="csc"), linear


def _factors_quickly(setting: Setting, place: int) -> bool:
    """Whether an interior-point step surely costs little, by the envelope of its linear system."""
    if setting.pool.work > _MOST_QUICK_ENTRIES:
        return False
    rows = setting.rows(np.flatnonzero(setting.is_linear))
    squares = abs(_cost(setting.problem.constraints[place], setting.dim)[0])
    system = scipy.sparse.block_array([[squares + squares.T, rows.T], [rows, None]], format="csr")
    return elimination_work(system) <= _MOST_QUICK_WORK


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
    count = int(np.count_nonzero(own.kinds == Kind.ZERO))
    entries = own.offset + own.matrix[:, : own.dim] @ x
    if count:
        auxiliary = own.matrix[:, -count:]
        factor = Factors(auxiliary[:count].tocsc(), is_symmetric=False)
        entries -= auxiliary @ factor.solve(entries[:count])
    a, b, w = entries[count], entries[count + 1], entries[count + 2 :]
    y = np.concatenate([[2 * b, (w @ w + (w @ w - 2 * a * b) / 2) / b], -2 * w])
    return np.append(-factor.solve(auxiliary[count:].T @ y, transposed=True), y) if count else y


class _Minimization:
    def __init__(self, search: Search, prover: Prover, place: int) -> None:
        self._search, self._setting, self._prover = search, search.setting, prover
        self._place, self._outline = place, Outline(search, left_out=place)
        self._is_first = True
        self._put_off: tuple[Cuts, np.ndarray] | None = None

    def run(self) -> None:
        """Each attempt costs a solve, and the first nearly always decides."""
        for attempt in ("plain", "tilted", "careful"):
            while program := self._outline.program():
                floor = self._floor(program) if attempt == "tilted" else 0 * program.offset
                if attempt == "tilted" and not floor.any():
                    break
                if not self._solve(program, floor, careful=attempt == "careful"):
                    break
            self._is_first = False
        if self._put_off:
            self._prover.attempt(*self._put_off)

    def _floor(self, program: Program) -> np.ndarray:
        """Least multipliers for the bounds of half-bounded variables, worth a quarter of the gap.

        At the optimum, those of idle bounds are 0, and rounding then decides which way they lean.
        """
        setting, x = self._setting, self._search.x
        is_lone = program.per_entry((program.places == BOUNDS) & (program.kinds != Kind.ZERO))
        columns = program.per_entry(program.rows)[is_lone]
        is_lone[is_lone] = np.isinf(setting.upper - setting.lower)[columns]
        slack = (program.offset + program.matrix[:, : len(x)] @ x)[is_lone].sum()
        gap = self._search.values[setting.pool.firsts[self._place]]
        return is_lone * (gap / (4 * slack) if gap > 0 and slack > 0 else 0.0)

    def _solve(self, program: Program, floor: np.ndarray, careful: bool) -> bool:
        """Returns whether the optimum violates rows of a tall matrix, which are then added."""
        search, standard = self._search, Standard(program, np.zeros(program.dim), balanced=False)
        squares, linear = _cost(
            self._setting.problem.constraints[self._place], len(standard.columns)
        )
        cost, x = (squares, linear - program.matrix.T @ floor), None
        for answer in by_clarabel(search, standard, careful, cost=cost):
            if answer.point is not None:
                if not np.isfinite(answer.point).all():
                    return False
                search.move_to(x := standard.point(answer.point))
                if self._outline.tighten():
                    return True
                if not self._is_violated():
                    if standard.equations:
                        search.move_to(standard.point(on_equations(standard, answer.point)))
                    return False
            if answer.ray is not None and np.isfinite(answer.ray).all() and self._setting.may_prove:
                self._prove(program, standard.multipliers(answer.ray) + floor, x)
        return False

    def _is_violated(self) -> bool:
        return bool(self._search.values[self._setting.pool.firsts[self._place]] > 0)

    def _prove(self, program: Program, y: np.ndarray, x: np.ndarray | None) -> None:
        """With no x, the rows alone conflict.

        A fixed tangent seldom cancels a free variable exactly, while a cone lets the tangent move.
        """
        setting = self._setting
        are_rows = program.matrix.shape[1] == program.dim and (~setting.is_linear).sum() == 1
        if are_rows:
            self._by_tangent(program, y, x)
        has_free_variables = (np.isinf(setting.lower) & np.isinf(setting.upper)).any()
        if has_free_variables or not (are_rows and self._is_first):
            self._by_cone(y, x)

    def _by_tangent(self, program: Program, y: np.ndarray, x: np.ndarray | None) -> None:
        """Multipliers that would need repairs are put off, since the dense tangent slows those."""
        setting = self._setting
        cuts, weights = _weighted_rows(setting, program, y)
        if x is not None:
            cuts += cuts_at(self._search, setting.pool.firsts[[self._place]], x)
            weights = np.append(weights, 1.0)
        parts, self._put_off = weights * cuts.lengths(), (cuts, weights)
        for kept in (weights * (parts >= _MINOR_SHARE * parts.max(initial=0)), weights):
            sums = cuts.normals.T @ kept
            if x is None or not open_columns(sums, sums, setting.lower, setting.upper).any():
                self._prover.attempt(cuts, kept, (0.0,))

    def _by_cone(self, y: np.ndarray, x: np.ndarray | None) -> None:
        outline = self._outline if x is None else self._outline.including(self._place)
        if outline is None or (whole := outline.program()) is None:
            return
        is_own, multipliers = whole.places == self._place, np.zeros(len(whole.offset))
        multipliers[~whole.per_entry(is_own)] = y
        if x is not None:
            try:
                multipliers[whole.per_entry(is_own)] = _cone_multipliers(whole.only(is_own), x)
            except RuntimeError:  # SuperLU failed.
                return
        if not (np.isfinite(multipliers).all() and multipliers.any()):
            return
        for each in polished_rays(Standard(whole, np.zeros(whole.dim)), normalized(multipliers)):
            self._search.pause()
            with contextlib.suppress(Refuted):
                raise self._search.proving(self._setting.proved(outline.certificate(whole, each)))


@one_blas_thread()
def minimize_quadratic(search: Search, prover: Prover, place: int) -> None:
    """Ends the search with a verified point or proof, or returns."""
    if not _factors_quickly(search.setting, place):
        quasi_newton(search, None, _FIRST_TRY, is_patient=False)
    _Minimization(search, prover, place).run()

"""Linear rows in HiGHS. What it returns is polished until the verifier accepts it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from feas.auto.cuts import row_cuts
from feas.auto.proofs import Prover
from feas.auto.propagation import contradicting_rows
from feas.auto.search import SMALL_WORK, Search
from feas.methods.baselines.highs_session import Frame, Program, Session

_TALL = 4  # rows for each variable, from which a working set pays
_MOST_ENTRIES = 3e7  # of a working set, since HiGHS keeps several copies of it
# On smaller programs, presolve costs more than it saves, and hides the ray.
_PRESOLVED_ENTRIES, _PRESOLVED_LINES = 6000, 1200
_FAR = 1e9  # bounds this many times the largest violation at the origin are left out at first
_FIRST_PIVOTS = 3000  # before the interior-point method gets a turn
_PIVOTS_AFTER_PRESOLVE = 100
_DEPENDENCE_RULES = 1 << 10 | 1 << 11  # These of presolve factor the matrix, whatever its fill.
_PIVOTS_FOR_A_RAY = 5  # times the limit, once presolve has found a contradiction
_NO_PIVOT_LIMIT = 2**31 - 1
_POLISHING_ROUNDS = 3  # each gains about as many digits as HiGHS's own tolerance has
# Shares of the largest multiplier below which others are dropped, for one attempt at a proof each.
# An interior-point method leaves larger traces where a multiplier should be 0.
_THRESHOLDS, _INTERIOR_THRESHOLDS = (1e-11, 0.0), (1e-6, 1e-9, 1e-12)
_INTERIOR_OPTIONS = {"solver": "ipm", "run_crossover": "off", "ipm_iteration_limit": 300}
_INFEASIBLE = ("kInfeasible", "kUnboundedOrInfeasible")


class _Satisfied(Exception):
    """The rows of the working set hold, so others are at fault."""


class HighsStages:
    """Ways to use HiGHS, from the quickest to the most careful, on a shared working set."""

    def __init__(
        self, search: Search, prover: Prover, box: tuple[np.ndarray, np.ndarray] | None = None
    ) -> None:
        """With a `box`, which stands for the domain's, it takes all the rows at once."""
        self._search, self._prover, self._setting = search, prover, search.setting
        setting = search.setting
        bounded = np.isfinite(setting.row_lower) | np.isfinite(setting.row_upper)
        self._useful = bounded & (setting.inverse_norms > 0)
        self.is_tall = setting.pool.work > SMALL_WORK and setting.pool.rows > _TALL * setting.dim
        self._chosen = self._useful & (box is not None or not self.is_tall)
        self._box = box or (setting.lower, setting.upper)
        self._entries = setting.pool.per_row([part.work for part in setting.pool.parts])
        self._members = np.zeros(0, int)
        self._last: tuple[Session, np.ndarray] | None = None
        self._tolerance = float(np.clip(search.tolerance / 10, 1e-10, 1e-7))
        self.is_unfinished = False  # whether the simplex method ran out of pivots

    def _grow(self) -> bool:
        """Take in the rows that x violates most. False if there are none, or too many entries."""
        search, setting = self._search, self._setting
        if len(outside := np.flatnonzero(self._useful & ~self._chosen)):
            depths = (search.values * setting.inverse_norms)[outside]
            self._chosen[outside[np.argsort(-depths)[: setting.dim + 100]]] = True
        members = np.flatnonzero(self._chosen)
        if not len(members) or self._entries[members].sum() > _MOST_ENTRIES:
            return False
        if len(members) > len(self._members):
            sides = (setting.row_lower[members], setting.row_upper[members])
            self._members = members
            self._program = Program(setting.rows(members), *sides, *self._box)
        return True

    def _on_working_sets(self, name: str, step: Callable[..., None], *arguments: Any) -> None:
        """Run the step, and again on a larger working set while it satisfies the present one."""
        self._search.return_to_best()
        while self._grow():
            self._search.begin(name)
            try:
                return step(*arguments)
            except _Satisfied:
                continue
        return None

    def _run(self, session: Session, **options: Any) -> str:
        self._search.count(1, 0)
        return session.run(self._search.seconds_left(), **options)

    def _visit(self, session: Session, frame: Frame) -> bool:
        """Move to the session's point, if it has one."""
        search = self._search
        if (point := session.point()) is None:
            return False
        search.move_to(frame.point(point))
        violated = search.values > search.tolerance
        if violated[self._useful].any() and not violated[self._members].any():
            raise _Satisfied
        return True

    def _attempt(self, y: np.ndarray | None, thresholds: tuple[float, ...]) -> None:
        if y is not None and len(used := np.flatnonzero(y)):
            signs = np.where(y[used] > 0, 1, -1)
            cuts = row_cuts(self._setting, self._members[used], signs, self._program.matrix[used])
            self._prover.attempt(cuts, abs(y[used]), thresholds)

    def _without_far_bounds(self) -> Program:
        """A vertex on such a bound has no digits to spare. Polishing takes them back if need be."""
        return self._program.without_far_bounds(_FAR * max(1.0, self._program.demand()))

    def _first_frame(self, program: Program) -> Frame:
        if program.has_sizes_within(1e-8, 1e8) and program.demand() < 1e10:
            return Frame.plain(program)
        return Frame.balanced(program).about(np.zeros(len(program.lower)), program, 1e3)

    def _simplex(self, pivots: int) -> None:
        program = self._without_far_bounds()
        frame = self._first_frame(program)
        session = Session(scaled := frame.of(program), self._search.pause)
        if self._last:
            session.start_from(self._last[0], np.searchsorted(self._members, self._last[1]))
        self._last = session, self._members
        matrix = program.matrix
        presolves = matrix.nnz > _PRESOLVED_ENTRIES and sum(matrix.shape) > _PRESOLVED_LINES
        status = self._pivot(session, pivots, presolves)
        if (
            status in _INFEASIBLE
            and self._setting.may_prove
            and presolves
            and session.ray() is None
        ):
            self._prove_by_propagation(scaled, frame)
            status = self._pivot(session, min(_PIVOTS_FOR_A_RAY * pivots, _NO_PIVOT_LIMIT), False)
        self._conclude(status, session, frame)
        self.is_unfinished = status == "kIterationLimit"

    def _pivot(self, session: Session, pivots: int, presolves: bool) -> str:
        return self._run(
            session,
            solver="simplex",
            presolve="on" if presolves else "off",
            presolve_rule_off=_DEPENDENCE_RULES * (pivots <= _PIVOTS_AFTER_PRESOLVE),
            primal_feasibility_tolerance=self._tolerance,
            simplex_iteration_limit=pivots,
        )

    def _conclude(self, status: str, session: Session, frame: Frame) -> None:
        if status in _INFEASIBLE and self._setting.may_prove:
            if (ray := session.ray()) is not None:
                self._attempt(ray * frame.rows, _THRESHOLDS)
        elif status == "kOptimal" and self._visit(session, frame):
            self._polish(session, frame)

    def _prove_by_propagation(self, scaled: Program, frame: Frame) -> None:
        if (rows := contradicting_rows(scaled)) is not None:
            session, y = Session(scaled.only(rows), self._search.pause), np.zeros(len(frame.rows))
            self._run(session, solver="simplex", presolve="off")
            if (ray := session.ray()) is not None:
                y[rows] = ray
                self._attempt(y * frame.rows, _THRESHOLDS)

    def _polish(self, session: Session | None, frame: Frame, **options: Any) -> None:
        """Solve for a correction, magnified: iterative refinement.

        The rows get half of the tolerance, since equations may be inconsistent by rounding.
        """
        program = self._program.loosened(self._search.tolerance / 2)
        for _ in range(_POLISHING_ROUNDS):
            frame = frame.about(self._search.x, program)
            earlier = session
            session = Session(frame.of(program).without_far_bounds(1e12), self._search.pause)
            if earlier:
                session.start_from(earlier)
            if self._run(session, **options) != "kOptimal" or not self._visit(session, frame):
                return

    def _interior(self) -> None:
        program = self._without_far_bounds()
        frame = self._first_frame(program)
        session = Session(frame.of(program), self._search.pause)
        options = _INTERIOR_OPTIONS
        status = self._run(session, primal_feasibility_tolerance=self._tolerance, **options)
        if status not in _INFEASIBLE and self._visit(session, frame):
            self._polish(None, frame, **options)

    def _least_violation(self, options: dict[str, Any], thresholds: tuple[float, ...]) -> None:
        """Minimize the largest scaled violation. That always has a solution, whose duals are the
        most robust proof."""
        frame = Frame.balanced(self._program)
        for _ in range(2):  # the second round, about the first one's point, gains digits
            frame = frame.about(self._search.x, self._program, 1e2)
            elastic, cost, rows = frame.of(self._program).without_far_bounds(1e14).elastic()
            session = Session(elastic, self._search.pause, cost)
            self._run(session, dual_feasibility_tolerance=1e-10, **options)
            if (duals := session.duals()) is not None:
                self._attempt(np.bincount(rows, duals, len(frame.rows)) * frame.rows, thresholds)
            if not self._visit(session, frame):
                return

    def _within_tolerance(self) -> None:
        """Rows that miss each other by less than the tolerance still have a point to give."""
        program = self._program.loosened(0.95 * self._search.tolerance)
        frame = Frame.balanced(program).about(self._search.x, program, 1e2)
        session = Session(frame.of(program).without_far_bounds(), self._search.pause)
        if self._run(session, primal_feasibility_tolerance=1e-9) == "kOptimal":
            self._visit(session, frame)

    def presolve(self) -> None:
        """With a few pivots, for what is left if presolve removes nearly everything."""
        self._on_working_sets("HiGHS simplex", self._simplex, _PIVOTS_AFTER_PRESOLVE)

    def simplex(self, is_limited: bool) -> None:
        """A limit on the pivots leaves the programs that stall it to `interior`."""
        shorter_side = min(self._setting.dim, self._setting.pool.rows)
        pivots = max(_FIRST_PIVOTS, shorter_side // 2) if is_limited else _NO_PIVOT_LIMIT
        self._on_working_sets("HiGHS simplex", self._simplex, pivots)

    def interior(self) -> None:
        self._on_working_sets("HiGHS interior point", self._interior)

    def least_violation(self, is_interior: bool) -> None:
        options = _INTERIOR_OPTIONS if is_interior else {"solver": "simplex"}
        thresholds = _INTERIOR_THRESHOLDS if is_interior else _THRESHOLDS
        self._on_working_sets("HiGHS least violation", self._least_violation, options, thresholds)

    def within_tolerance(self) -> None:
        self._on_working_sets("HiGHS simplex", self._within_tolerance)

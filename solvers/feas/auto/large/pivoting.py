"""HiGHS in turns: presolve once, and apart from it a simplex run that keeps its basis."""

import numpy as np

from feas.auto.highs_stages import HighsStages
from feas.auto.proofs import Prover
from feas.auto.search import Search
from feas.methods.baselines.highs_session import Frame, Session
from feas.methods.primal_dual.iteration import Bounds

_SHARE = 0.3  # of each budget; on a large problem it wins only while its pivots are very sparse
_SET_UP, _RESUMING = 500, 20  # the work for each entry, row and column: at first, and of each batch
_PRESOLVING = 300  # likewise; it costs more, but is worth an early turn
# Pivots may suddenly grow costly. So a batch is at most this share of all before it, and must fit
# into the turn even if each pivot takes as long as this many passes over the program.
_LEAST_BATCH, _BATCH_SHARE, _COSTLY_PIVOT = 100, 0.25, 3
# The work of a pivot for each row, and for each nonzero in a row or column of the basis's inverse.
_ROW_WORK, _NONZERO_WORK = 0.5, 50.0
_FILLING = 1000  # With more nonzeros than this there, the factors of the basis fill in as well.


class PresolveStage:
    """One run of HiGHS's presolve, which solves chains and triangular systems outright."""

    def __init__(self, search: Search, prover: Prover, box: Bounds) -> None:
        setting, self._highs = search.setting, HighsStages(search, prover, box)
        self._saved = -_PRESOLVING * (setting.entries + setting.pool.rows + setting.dim)

    def take_turn(self, work: float) -> bool:
        self._saved += work
        if self._saved >= 0:
            self._highs.presolve()
        return self._saved < 0


class SimplexStage(HighsStages):
    def __init__(self, search: Search, prover: Prover, box: Bounds) -> None:
        super().__init__(search, prover, box)
        setting = search.setting
        self._size = setting.entries + setting.pool.rows + setting.dim
        self._saved = -_SET_UP * self._size
        self._loaded: tuple[Session, Frame] | None = None
        self._pivots, self._pivot_work = 0, _ROW_WORK * setting.pool.rows

    def _load(self) -> tuple[Session, Frame]:
        program = self._without_far_bounds()
        frame = self._first_frame(program)
        scaled = frame.of(program)
        if self._setting.may_prove:
            self._prove_by_propagation(scaled, frame)
        return Session(scaled, self._search.pause), frame

    def _batch(self, work: float) -> int:
        most = min(_BATCH_SHARE * self._pivots, work / (_COSTLY_PIVOT * self._size))
        return max(_LEAST_BATCH, int(most))

    def take_turn(self, work: float) -> bool:
        self._saved += _SHARE * work
        while self._saved >= (pivots := self._batch(work)) * self._pivot_work:
            if not (self._loaded or self._grow()):
                return False
            self._search.begin("HiGHS simplex")
            session, frame = self._loaded = self._loaded or self._load()
            status = self._pivot(session, pivots, presolves=False)
            if status != "kIterationLimit":
                self._conclude(status, session, frame)
                self._loaded = None
                return False
            self._charge(session)
        return True

    def _charge(self, session: Session) -> None:
        self._pivots += session.iterations
        density = session.density()
        self._pivot_work = _ROW_WORK * len(self._members)
        self._pivot_work += _NONZERO_WORK * density * max(1.0, density / _FILLING)
        self._saved -= session.iterations * self._pivot_work + _RESUMING * self._size

    def prove_by(self, rows: np.ndarray, work: float) -> None:
        """In place of turns: spend this much on a proof among these rows alone."""
        self._chosen = self._useful = self._useful & np.isin(np.arange(len(self._useful)), rows)
        if not self._grow():
            return
        program = self._without_far_bounds().without_idle_columns()
        frame, self._saved, self._size = self._first_frame(program), work, program.matrix.nnz
        session = Session(frame.of(program), self._search.pause)
        while (status := self._pivot(session, _LEAST_BATCH, False)) == "kIterationLimit":
            self._charge(session)
            if self._saved < 0:
                return
        if status != "kOptimal":
            self._conclude(status, session, frame)

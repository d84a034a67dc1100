"""Which library gets the conic program, and what becomes of its answers."""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from feas.auto.conic.clarabel_runs import by_clarabel
from feas.auto.conic.faces import Faces, faces_of
from feas.auto.conic.outline import Outline
from feas.auto.conic.polishing import normalized, on_equations, polished_rays
from feas.auto.conic.schur import by_schur, suits_schur
from feas.auto.conic.scs_runs import by_scs, suits_scs
from feas.auto.conic.standard import Answer, Standard
from feas.auto.search import Ended, Search, Setting
from feas.certificate import Conic
from feas.native.blas import one_blas_thread
from feas.verification.claims import Refuted
from feas.verification.conic.certificates import conic_radius
from feas.verification.conic.program import Kind, Program
from feas.verification.evidence import Proved

Library = Callable[[Search, Standard], Iterator[Answer]]

# In rough operations for an iteration of an interior-point method:
_SLOW, _HOPELESS = 1e11, 2e12  # SCS goes first; the method is not tried at all
_FAR = 1e12  # times its coefficients: an inequality this slack is left out at first
_PATIENCE = 30  # rounds of cuts without halving the violation
_LEAST_RADIUS = 10  # in scaled units; a ray that rules out less is not worth polishing
_MOST_FACES = 2  # guesses of a face for one program, each of which costs another solve
_MINOR_SHARE = 0.05  # a constraint with less than this of the largest part in a ray may be idle
_MOST_PRUNED_ENTRIES = 60_000  # past this, a second solve costs more than shorter names are worth


def suits_conic(setting: Setting) -> bool:
    """Whether the problem was stated as a conic program, on which projections are slow."""
    return any(each.is_conic_program for each in setting.problem.constraints)


class _Attempt(NamedTuple):
    library: Library
    cones: np.ndarray  # marks those of the whole program that are handed over
    standard: Standard


def _libraries(standard: Standard, nearest: bool) -> list[Library]:
    """The libraries that can take this program, from the cheapest to the costliest."""
    entries = (side * (side + 1) / 2 for side in standard.sides)
    clarabel = functools.partial(by_clarabel, nearest=nearest)
    costs: dict[Library, float] = {clarabel: 10 * sum(count**3 for count in entries)}
    if standard.sides and suits_schur(standard):
        size = standard.matrix.shape[1] + standard.equations
        costs[by_schur] = 2.0 * size**3 + 1e7 * len(standard.sides)
    if suits_scs(standard):
        costs[by_scs] = _SLOW
    return [each for each in sorted(costs, key=costs.__getitem__) if costs[each] < _HOPELESS]


def _attempts(program: Program, x: np.ndarray, nearest: bool) -> Iterator[_Attempt]:
    slack = program.offset + program.matrix[:, : len(x)] @ x
    is_far = (slack > _FAR * abs(program.matrix).sum(axis=1))[program.firsts]
    near = ~(is_far & (program.kinds == Kind.NONNEGATIVE))
    near |= not near.any()
    standard = Standard(program.only(near), x)
    for rank, library in enumerate(_libraries(standard, nearest)):
        yield _Attempt(library, near, standard)
        if rank == 0 and library not in (by_schur, by_scs):
            careful = functools.partial(by_clarabel, careful=True)
            yield _Attempt(careful, near, Standard(standard.program, x, balanced=False))
            if not near.all():
                yield _Attempt(careful, np.ones_like(near), Standard(program, x))


class _Round:
    """One program, handed to one library after another."""

    def __init__(self, search: Search, outline: Outline, program: Program) -> None:
        self._search, self._outline, self._program = search, outline, program
        self._origin, self._setting = search.x, search.setting
        self._faces_tried: list[Faces] = []

    def run(self, most_attempts: int | None = None) -> bool:
        """Returns whether the outline was tightened, so that another round is due."""
        attempts = _attempts(self._program, self._origin, self._outline.has_cuts)
        for attempt in itertools.islice(attempts, most_attempts):
            for answer in attempt.library(self._search, attempt.standard):
                if answer.point is not None and self._try_point(attempt.standard, answer.point):
                    return True
                if answer.ray is not None and self._setting.may_prove:
                    self._try_ray(attempt, answer.ray)
            if self._outline.faces:
                break
        return False

    def _try_point(self, standard: Standard, u: np.ndarray) -> bool:
        if self._outline.faces or not np.isfinite(u).all():
            return False
        self._search.move_to(standard.point(u))
        if standard.equations:
            self._search.move_to(standard.point(on_equations(standard, u)))
        return self._outline.tighten()

    def _certificate(self, attempt: _Attempt, y: np.ndarray) -> Conic:
        whole = np.zeros(len(self._program.offset))
        whole[self._program.per_entry(attempt.cones)] = y
        return self._outline.certificate(self._program, whole)

    def _proof(self, attempt: _Attempt, given: np.ndarray) -> Proved | None:
        for y in polished_rays(attempt.standard, given):
            self._search.pause()
            with contextlib.suppress(Refuted):
                return self._setting.proved(self._certificate(attempt, y))
        return None

    def _try_ray(self, attempt: _Attempt, ray: np.ndarray) -> None:
        gap, residual = -attempt.standard.offset @ ray, attempt.standard.matrix.T @ ray
        if not _LEAST_RADIUS * np.linalg.norm(residual) < gap < math.inf:
            return
        y = normalized(attempt.standard.multipliers(ray))
        if proof := self._proof(attempt, y):
            raise self._search.proving(self._proof_by_fewer(attempt, y) or proof)
        with contextlib.suppress(Refuted):
            self._search.exclude(
                conic_radius(self._setting.original, self._certificate(attempt, y))
            )
        self._try_faces(attempt.standard.program, y)

    def _try_faces(self, program: Program, y: np.ndarray) -> None:
        if self._outline.faces or len(self._faces_tried) >= _MOST_FACES:
            return
        if (faces := faces_of(program, y)) and faces not in self._faces_tried:
            self._faces_tried.append(faces)
            looser = self._outline.on_faces(faces)
            if reduced := looser.program():
                _Round(self._search, looser, reduced).run()

    def _proof_by_fewer(self, attempt: _Attempt, y: np.ndarray) -> Proved | None:
        """An interior ray gives every constraint a part. A proof by fewer says more."""
        program, count = attempt.standard.program, len(self._setting.problem.constraints)
        if count < 3 or program.matrix.nnz > _MOST_PRUNED_ENTRIES or suits_conic(self._setting):
            return None
        places = program.per_entry(program.places)
        pulls = y**2 * (program.matrix.power(2) @ attempt.standard.columns**2)
        parts = np.sqrt(np.bincount(places[places >= 0], pulls[places >= 0], count))
        minor = np.flatnonzero((parts < _MINOR_SHARE * parts.max()) & (parts > 0))
        if not len(minor):
            return None
        cones = attempt.cones & ~np.isin(self._program.places, minor)
        fewer = _Attempt(attempt.library, cones, Standard(self._program.only(cones), self._origin))
        with contextlib.suppress(Ended):  # at a limit, the longer proof stands
            answer = next(fewer.library(self._search, fewer.standard), Answer())
            if answer.ray is not None and np.isfinite(answer.ray).all():
                return self._proof(fewer, fewer.standard.multipliers(answer.ray))
        return None


@one_blas_thread()
def conic_stage(
    search: Search,
    most_attempts: int | None = None,
    before: Callable[[Any], None] | None = None,
) -> None:
    """Ends the search with a verified point or proof, or returns.

    `before` is given the first program's matrix, and may run other stages meanwhile.
    """
    outline, record, patience = Outline(search), math.inf, 0
    while patience <= _PATIENCE and (program := outline.program()):
        if before:
            before(program.matrix)
            before = None
        is_finite = np.isfinite(program.matrix.data).all() and np.isfinite(program.offset).all()
        if not (is_finite and _Round(search, outline, program).run(most_attempts)):
            return
        worst = search.values.max()
        record, patience = (worst, 0) if worst < record / 2 else (record, patience + 1)

"""Which stages `auto` runs on linear rows, and when it hands them to HiGHS."""

import numpy as np

from feas.auto.highs_stages import HighsStages
from feas.auto.large.turns import (
    MODEST_ENTRIES,
    SHORT_DENSE_SIDE,
    SHORT_SIDE,
    Turns,
    has_short_lines,
    suits_turns,
)
from feas.auto.newton import semismooth_newton
from feas.auto.proofs import Prover
from feas.auto.quasi_newton import quasi_newton
from feas.auto.relaxation import first_sweeps, relaxation
from feas.auto.search import Search, Setting
from feas.native.blas import one_blas_thread

# HiGHS comes early for a matrix with few entries, or with not too many and few in a row or column.
_FEW_ENTRIES, _MANY_ENTRIES = 10_000, 3_000_000
_TINY_ENTRIES = 4000  # HiGHS is done with these in the time that setting up a sweep takes
_SHORT_SWEEPS = 20  # enough where there is much room or a good start, and little lost otherwise
_FINE_TOLERANCE = 1e-14  # PDHG only approaches a boundary, which overrelaxed steps cross.
_DISTINCT_SHARE = 0.7  # measured or random coefficients nearly all differ, and modelled ones recur
# Quasi-Newton iterations: as a start for Newton, after a stalled simplex, and as a stage itself.
_WARMING_ITERATIONS, _BRIEF_ITERATIONS, _ITERATIONS = 50, 100, 3000


def _looks_like_a_program(setting: Setting) -> bool:
    """Whether the rows look like a linear program's: some equations, and recurring coefficients.

    Projections crawl on those, while the factors of measured or random rows fill in.
    """
    if not (setting.row_lower == setting.row_upper).any():
        return False
    entries = abs(setting.rows(np.arange(setting.pool.rows)).data)
    return len(np.unique(entries)) < _DISTINCT_SHARE * len(entries)


def _sparse_stages(search: Search, prover: Prover, highs: HighsStages) -> None:
    setting, entries = search.setting, search.setting.entries
    if setting.original.start is not None or (
        entries > _TINY_ENTRIES and not _looks_like_a_program(setting)
    ):
        relaxation(search, _SHORT_SWEEPS)
        if min(setting.pool.rows, setting.dim) > SHORT_SIDE and not _looks_like_a_program(setting):
            quasi_newton(search, prover, _ITERATIONS, is_patient=False)
    highs.simplex(is_limited=True)
    if highs.is_unfinished:
        quasi_newton(search, prover, _BRIEF_ITERATIONS, is_patient=False)


def _dense_stages(search: Search, prover: Prover) -> None:
    relaxation(search, first_sweeps(search.setting))
    with one_blas_thread():
        quasi_newton(search, None, _WARMING_ITERATIONS)
        search.return_to_best()
        semismooth_newton(search, prover)
        search.return_to_best()
        quasi_newton(search, prover, _ITERATIONS)


def _large_stages(search: Search, prover: Prover, highs: HighsStages) -> None:
    setting = search.setting
    has_few_variables = highs.is_tall and setting.dim <= SHORT_DENSE_SIDE
    if not has_short_lines(setting) or has_few_variables or search.tolerance < _FINE_TOLERANCE:
        _dense_stages(search, prover)
    elif setting.original.start is not None:
        relaxation(search, _SHORT_SWEEPS)
    search.return_to_best()
    turns = Turns(search, prover)
    if setting.entries <= MODEST_ENTRIES and _looks_like_a_program(setting):
        highs.simplex(is_limited=True)
        if not highs.is_unfinished:
            return
    turns.run()
    highs.is_unfinished = True


def linear_stages(search: Search, prover: Prover) -> None:
    highs = HighsStages(search, prover)
    entries = search.setting.entries
    is_sparse = has_short_lines(search.setting) and entries <= _MANY_ENTRIES
    if suits_turns(search):
        _large_stages(search, prover, highs)
    elif entries <= _FEW_ENTRIES or (is_sparse and not highs.is_tall):
        _sparse_stages(search, prover, highs)
    else:
        _dense_stages(search, prover)
        highs.simplex(is_limited=True)
    if is_hard := highs.is_unfinished:
        highs.interior()
        highs.least_violation(is_interior=True)
        highs.simplex(is_limited=False)
    highs.least_violation(is_interior=False)
    if not is_hard:
        highs.least_violation(is_interior=True)
    highs.within_tolerance()

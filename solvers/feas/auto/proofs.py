"""From approximate multipliers to a certificate that the verifier accepts."""

import functools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from feas.auto.balancing import balance_exactly
from feas.auto.covering import bounding_rows, covering
from feas.auto.cuts import Cuts, row_cuts
from feas.auto.nudging import nudged
from feas.auto.search import SMALL_WORK, Search, Setting
from feas.certificate import CutEntry, Farkas, encode_multiplier
from feas.problem import Problem
from feas.verification.certificates import certified_radius
from feas.verification.claims import Refuted
from feas.verification.containment import proved_box, proved_cut
from feas.verification.farkas import (
    column_sums,
    least_terms,
    open_columns,
    proves_infeasible,
    without_far_bounds,
)

_NEARLY_BALANCED = 1e-5  # of a column's terms, below which a sum is worth cancelling rigorously
_ROWS_NAMED = 3  # with more rows in conflict, a message names only their constraint
_SIGNS_NAMED = 20  # more bounds of 0 than this go without saying
# A cut that only a constraint's own code vouches for must be deep enough for its direction to be
# accurate, and is moved back by far more than the rounding of its offset.
_LEAST_DEPTH, _SETBACK = 1e-7, 1e-9

Box = tuple[np.ndarray, np.ndarray]
Multipliers = Sequence[float | Fraction]


class Prover:
    """Tries multipliers, and ends the search if they can be made into a proof."""

    def __init__(self, search: Search) -> None:
        self._search, self._setting = search, search.setting
        self._furthest = 0.0  # the radius that the best failed attempt seemed to rule out

    @functools.cached_property
    def _bounded(self) -> list[int]:
        return [
            place
            for place, constraint in enumerate(self._setting.problem.constraints)
            if any(np.isfinite(side).any() for side in constraint.own_enclosure())
        ]

    @functools.cached_property
    def _bounding_rows(self) -> Cuts:
        return bounding_rows(self._setting)

    def attempt(
        self,
        cuts: Cuts,
        y: np.ndarray,
        thresholds: Sequence[float] = (1e-12,),
        balances: bool = True,
    ) -> None:
        """Cuts below a threshold's share of the largest part are dropped, coarsest first.

        Unless it `balances`, it leaves out the repairs that factor or eliminate.
        """
        setting = self._setting
        if not setting.may_prove or not len(cuts) or not np.isfinite(y).all():
            return
        usable, tried = (y > 0) & np.isfinite(cuts.safe_offsets), 0
        parts = np.where(usable, y * cuts.lengths(), 0.0)
        for threshold in thresholds:
            kept = np.flatnonzero(usable & (parts >= threshold * parts.max()))
            if len(kept) > tried:
                tried, chosen = len(kept), cuts[kept] if len(kept) < len(cuts) else cuts
                unit = 2.0 ** -math.frexp(y[kept].max())[1]  # exact ratios stay exact
                for enclosures in ([], self._bounded) if self._bounded else ([],):
                    self._attempt_in_box(chosen, y[kept] * unit, enclosures, balances)

    def _attempt_in_box(
        self, cuts: Cuts, y: np.ndarray, enclosures: list[int], balances: bool
    ) -> None:
        """A column is open if its sum lets the combination fall without bound in the box."""
        lower, upper = _box(self._setting, enclosures)
        combined, sizes = column_sums(cuts.normals, y)
        balanced = abs(combined) <= _NEARLY_BALANCED * sizes
        is_open = open_columns(combined, combined, lower, upper)
        terms = least_terms(np.where(is_open, 0.0, combined), lower, upper)
        gap = max(terms.sum(), terms[~balanced].sum()) - y @ cuts.safe_offsets
        if not gap > 0 and not (lower > upper).any():
            return
        if not balances:
            if not is_open.any():
                self._submit(cuts, y.tolist(), enclosures)
        elif balanced[is_open].all():
            doubt = np.where(balanced, abs(combined) + 1e-15 * sizes, 0.0)
            box = without_far_bounds(doubt, lower, upper, gap)
            self._repair(
                cuts, y, enclosures, box, bool(open_columns(combined, combined, *box).any())
            )
        radius = gap / (np.linalg.norm(combined[is_open]) + 1e-16 * np.linalg.norm(sizes))
        # Rows that confine the variables allow points about as far out as x is.
        is_hopeful = radius > np.linalg.norm(self._search.x[is_open])
        if is_open.any() and (is_hopeful or self._setting.pool.work <= SMALL_WORK):
            more, padded = cuts + self._bounding_rows, np.pad(y, (0, len(self._bounding_rows)))
            if (extra := covering(more, padded, lower, upper)) is not None:
                self._submit(more, (padded + extra).tolist(), enclosures)
        if radius > self._furthest:
            self._furthest = radius
            self._search.exclude(functools.partial(self._radius, cuts, y, enclosures), "rays")

    def _repair(
        self, cuts: Cuts, y: np.ndarray, enclosures: list[int], box: Box, has_open_columns: bool
    ) -> None:
        """Cancel or turn the open columns: first in floating point, and then in rationals."""
        starts = [y]
        if has_open_columns and (moved := nudged(cuts.normals, y, *box)) is not None:
            starts.insert(0, moved)
        for start in starts:
            self._submit(cuts, start.tolist(), enclosures)
        for start in starts:
            if exact := balance_exactly(cuts.normals, start, *box, self._search.pause):
                self._submit(cuts, exact, enclosures)

    def _radius(self, cuts: Cuts, y: np.ndarray, enclosures: list[int]) -> float:
        try:
            certificate = _certificate(self._setting, cuts, y.tolist(), enclosures)
            return certified_radius(self._setting.original, certificate)
        except Refuted:
            return 0.0

    def _submit(self, cuts: Cuts, multipliers: Multipliers, enclosures: list[int]) -> None:
        setting = self._setting
        if not all(multipliers):
            cuts = cuts[np.flatnonzero(np.array(multipliers))]
            multipliers = [each for each in multipliers if each]
        # The verifier derives each nonlinear cut and each product anew, so first see that it pays.
        is_as_written = cuts.signs.all() and setting.has_rows_as_written
        if not is_as_written and not proves_infeasible(
            cuts.normals, cuts.safe_offsets, multipliers, *_box(setting, enclosures)
        ):
            return
        try:
            proof = setting.proved(_certificate(setting, cuts, multipliers, enclosures))
        except Refuted:
            return
        raise self._search.proving(proof)


def _box(setting: Setting, enclosures: list[int]) -> Box:
    return proved_box(setting.problem, enclosures) if enclosures else (setting.lower, setting.upper)


def _proved_offset(problem: Problem, entry: CutEntry, normal: np.ndarray) -> float:
    """The tightest that the verifier grants a nonlinear cut."""
    proved, at = proved_cut(problem, entry, normal), np.array(entry.get("at", 0 * normal))
    if proved is None or not math.isfinite(proved.offset):
        raise Refuted("a cut cannot be shown to contain its set")
    if not proved.replayed:
        return proved.offset
    depth, reach = normal @ at - proved.offset, np.linalg.norm(normal) * np.linalg.norm(at)
    if not depth > _LEAST_DEPTH * reach:
        raise Refuted("a cut is too shallow to be trusted")
    return float(proved.offset + _SETBACK * (reach + depth))


def cut_entries(setting: Setting, cuts: Cuts, multipliers: Multipliers) -> list[CutEntry]:
    """The `cuts` of a certificate, those with the largest part first. May raise Refuted."""
    parts = np.array(multipliers, float) * cuts.lengths()
    places = np.searchsorted(setting.pool.firsts, cuts.indices, "right") - 1
    rows, signs = (cuts.indices - setting.pool.firsts[places]).tolist(), cuts.signs.tolist()
    entries: list[CutEntry] = []
    for k in np.argsort(-parts, kind="stable").tolist():
        multiplier = encode_multiplier(-multipliers[k] if signs[k] < 0 else multipliers[k])
        entries.append({"constraint": int(places[k]), "row": rows[k], "multiplier": multiplier})
        if not signs[k]:
            span, normal = slice(*cuts.normals.indptr[k : k + 2]), np.zeros(setting.dim)
            normal[cuts.normals.indices[span]] = cuts.normals.data[span]
            origin = cuts.points[k]
            hints: Any = origin if isinstance(origin, dict) else {"at": origin.tolist()}
            entries[-1]["normal"] = normal.tolist()
            entries[-1].update(hints)
            entries[-1]["offset"] = _proved_offset(setting.problem, entries[-1], normal)
    return entries


def conflict_names(problem: Problem, rows_of: Mapping[int, Sequence[int]]) -> list[str]:
    """Each constraint's name, or those of its rows if they are few or have names of their own."""
    names = []
    for place, listed in sorted(rows_of.items()):
        rows = dict.fromkeys(listed)
        by_row = len(rows) <= _ROWS_NAMED or problem.constraints[place].has_row_names()
        own = [problem.label(place, row) for row in rows] if by_row else []
        names += own or [problem.label(place)]
    return names


def _certificate(
    setting: Setting, cuts: Cuts, multipliers: Multipliers, enclosures: list[int]
) -> Farkas:
    """It also names the variables whose own bounds, those of the domain, the proof leans on."""
    entries, y = cut_entries(setting, cuts, multipliers), np.array(multipliers, float)
    rows_of: dict[int, list[int]] = {place: [] for place in enclosures}
    for entry in entries:
        rows_of.setdefault(entry["constraint"], []).append(entry["row"])
    combined, sizes = column_sums(cuts.normals, y)
    leaning = abs(combined) > _NEARLY_BALANCED * sizes
    lower, upper = _box(setting, enclosures)
    own = np.where(combined > 0, lower == setting.lower, upper == setting.upper)
    is_sign = leaning & (np.where(combined > 0, lower, upper) == 0)
    own &= ~is_sign | (np.count_nonzero(is_sign) <= _SIGNS_NAMED)
    bounded = np.flatnonzero(leaning & own & (setting.problem is setting.original)).tolist()
    names = [setting.original.variable_name(column) for column in bounded]
    return Farkas(entries, enclosures, conflict_names(setting.problem, rows_of), names)


def prove_by_zero_rows(search: Search, prover: Prover) -> None:
    setting = search.setting
    impossible = np.flatnonzero((setting.inverse_norms == 0) & (search.values > search.tolerance))
    if len(first := impossible[:1]):
        signs = np.where(setting.row_upper[first] < 0, 1, -1)
        prover.attempt(row_cuts(setting, first, signs), np.ones(1))

"""The conic program that stands for a problem: its forms, and cuts for what has none."""

import copy
import itertools

import numpy as np

from feas.auto.conic.faces import Faces
from feas.auto.cuts import cuts_at
from feas.auto.proofs import conflict_names, cut_entries
from feas.auto.search import SMALL_WORK, Search
from feas.certificate import Conic, DualEntry
from feas.verification.conic.faces import on_faces
from feas.verification.conic.program import WHOLE, Form, Program
from feas.verification.conic.writing import (
    BOUNDS,
    CUTS,
    write_bounds,
    write_constraint,
    write_some_rows,
)

_TALL = 8  # rows for each column, from which a large matrix enters by a working set
_CUTS_A_ROUND = 200  # more cuts save rounds, and make each program larger


class Outline:
    """An outer approximation, which is tightened where one of its points is not a solution."""

    def __init__(self, search: Search, left_out: int | None = None) -> None:
        self._search, self._setting = search, (setting := search.setting)
        self._forms = Form(setting.dim)
        self._chosen: dict[int, np.ndarray] = {}  # the working set of each tall matrix
        formless = np.zeros(len(setting.pool.parts), bool)
        for place, (part, system) in enumerate(
            zip(setting.pool.parts, setting.systems, strict=True)
        ):
            if system and part.rows > _TALL * setting.dim and part.rows * part.work > SMALL_WORK:
                self._chosen[place] = np.zeros(0, int)
            elif place != left_out:
                formless[place] = not write_constraint(setting.problem, place, self._forms)
            search.pause()
        write_bounds(setting.problem, self._forms)
        self._is_formless = np.repeat(formless, setting.pool.sizes)
        self.has_cuts = bool(formless.any())
        self._cuts = cuts_at(search, np.zeros(0, int), search.x)
        self.faces: Faces = {}
        self.tighten()

    def tighten(self) -> bool:
        """Add what the search's point violates. Returns whether there was anything to add."""
        search, pool, added = self._search, self._setting.pool, False
        depths = np.where(search.values > search.tolerance / 2, search.values, 0)
        depths *= self._setting.inverse_norms
        for place, chosen in self._chosen.items():
            own = depths[pool.firsts[place] : pool.firsts[place + 1]].copy()
            own[chosen] = 0
            worst = np.argsort(-own, kind="stable")[: max(2 * pool.dim, len(chosen))]
            self._chosen[place] = np.union1d(chosen, worst[own[worst] > 0])
            added |= len(self._chosen[place]) > len(chosen)
        depths[~self._is_formless] = 0
        worst = np.argsort(-depths, kind="stable")[: min(np.count_nonzero(depths), _CUTS_A_ROUND)]
        if len(worst):
            cuts = cuts_at(search, np.sort(worst), search.x)
            self._cuts += cuts[np.flatnonzero(cuts.lengths() > 0)]
            added |= bool(cuts.lengths().any())
        return added

    def including(self, place: int) -> "Outline | None":
        """With the constraint that was left out, unless it has no form."""
        whole = copy.copy(self)
        whole._forms = form = copy.copy(self._forms)
        form.pieces, form.pivots = list(form.pieces), dict(form.pivots)
        return whole if write_constraint(self._setting.problem, place, form) else None

    def on_faces(self, faces: Faces) -> "Outline":
        """A looser outline, which is good for proofs alone."""
        looser, pieces = copy.copy(self), []
        for place, group in itertools.groupby(self._forms.pieces, lambda piece: piece.place):
            own = list(group)
            pieces += on_faces(own, faces[place]) if place in faces else own
        looser._forms, looser.faces = copy.copy(self._forms), faces
        looser._forms.pieces = pieces
        return looser

    def program(self) -> Program | None:
        form = copy.copy(self._forms)
        form.pieces = list(form.pieces)
        for form.place, chosen in self._chosen.items():
            rows = self._setting.problem.constraints[form.place].as_rows()
            assert rows is not None
            if len(chosen):
                write_some_rows(rows, chosen, form)
        if len(cuts := self._cuts):
            form.place = CUTS
            offsets = np.where(np.isfinite(cuts.safe_offsets), cuts.safe_offsets, cuts.offsets)
            form.nonnegative(offsets - form.x.mapped(cuts.normals))
        return form.program() if form.pieces else None

    def certificate(self, program: Program, y: np.ndarray) -> Conic:
        problem, places = self._setting.problem, program.per_entry(program.places)
        rows, duals, rows_of = program.per_entry(program.rows), list[DualEntry](), {}
        order = np.argsort(places, kind="stable")
        used = np.unique(places[(y != 0) & (places >= 0)])
        ends = (np.searchsorted(places[order], used, side) for side in ("left", "right"))
        for place, first, end in zip(used.tolist(), *ends, strict=True):
            own = order[first:end]
            duals.append({"constraint": place, "multipliers": y[own].tolist()})
            if place in self._chosen:
                duals[-1]["rows"] = self._chosen[place].tolist()
            if place in self._forms.pivots:
                duals[-1]["pivots"] = self._forms.pivots[place]
            if place in self.faces:
                duals[-1]["faces"] = self.faces[place]
            named = np.unique(rows[own][(y[own] != 0) & (rows[own] != WHOLE)]).tolist()
            rows_of[place] = named if len(named) < problem.constraints[place].row_count() else []
        kept = np.flatnonzero((y[places == CUTS] > 0) & np.isfinite(self._cuts.safe_offsets))
        cuts = cut_entries(self._setting, self._cuts[kept], y[places == CUTS][kept].tolist())
        for cut in cuts:
            rows_of.setdefault(cut["constraint"], []).append(cut["row"])
        bounds = y[places == BOUNDS]
        names = conflict_names(problem, rows_of)
        return Conic(duals, bounds.tolist() if bounds.any() else [], cuts, conflict=names)

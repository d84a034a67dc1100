"""A tree search on a problem, and the certificate that it ends with."""

import numpy as np

from feas.auto.nonconvex.tree import TreeSearch
from feas.auto.proofs import conflict_names
from feas.auto.search import Search
from feas.certificate import Tree
from feas.problem import listing
from feas.verification.claims import Refuted
from feas.verification.trees.check import numbers_in, replay
from feas.verification.trees.factored import factored

_TRIMMING_WORK = 3e4  # numbers of the proof that may be replayed, to find rows that it can spare
_REPLAY_OVERHEAD = 100  # what one replay costs besides, in such numbers


class TreeProver:
    """The constraints are loosened by the tolerance, so a proof also rules out any near miss."""

    def __init__(self, search: Search) -> None:
        self._search, self._problem = search, search.setting.problem
        self._places = list(range(len(self._problem.constraints)))
        self._slack = search.setting.stop.tolerance
        self.is_over = not search.setting.stop.seeks_proof
        self._tree: TreeSearch | None = None

    @property
    def work(self) -> float:
        return self._tree.work if self._tree else 0.0

    def take_start(self) -> np.ndarray | None:
        """The point of the latest open box, unless it has been taken already."""
        if not self._tree:
            return None
        start, self._tree.start = self._tree.start, None
        return start

    def advance(self, until: float) -> None:
        """Go on until so much work has been done in all. A proof ends the search."""
        search = self._search
        if self.is_over or self.work >= until:
            return
        try:
            tree = self._tree or TreeSearch(
                factored(self._problem, self._places, self._slack, search.pause)
            )
            self._tree, boxes = tree, tree.boxes
            search.begin("branch and bound")
            tree.advance(until, boxes + search.limit - search.iterations, search.pause)
            search.iterations += tree.boxes - boxes
            if tree.is_proved:
                raise search.proving(search.setting.proved(self._certificate(tree)))
            obstacle = tree.obstacle and tree.obstacle + self._left_out(tree)
        except Refuted as refusal:
            obstacle = str(refusal)
        if obstacle:
            self.is_over, search.note = True, f"the search for a proof ended, since {obstacle}"

    def _left_out(self, tree: TreeSearch) -> str:
        places = np.setdiff1d(self._places, tree.box.factored.row_owners[:, 0]).tolist()
        names = listing([self._problem.label(place) for place in places])
        return f" (a tree cannot use {names})" if places else ""

    def _needed_rows(self, tree: TreeSearch) -> np.ndarray:
        """The places and numbers of some rows with which the tree still holds, found by halving."""
        factored = tree.box.factored
        owners, owner_of = np.unique(factored.row_owners, axis=0, return_inverse=True)
        kept, blocks = np.ones(len(owners), bool), [np.arange(len(owners))]
        cost = sum(map(numbers_in, tree.nodes)) + _REPLAY_OVERHEAD + len(factored) / 10
        for _ in range(int(_TRIMMING_WORK / cost)):
            if not blocks:
                break
            kept[block := blocks.pop(0)] = False
            try:
                replay(tree.box, np.flatnonzero(kept[owner_of.ravel()]), tree.nodes)
            except Refuted:
                kept[block] = True
                blocks += np.array_split(block, 2) if len(block) > 1 else []
        return owners[kept]

    def _certificate(self, tree: TreeSearch) -> Tree:
        rows_of: dict[int, list[int]] = {}
        uses = []
        for place, row in self._needed_rows(tree).tolist():
            rows_of.setdefault(place, []).extend([row] if row >= 0 else [])
            uses.append({"constraint": place} | ({"row": row} if row >= 0 else {}))
        return Tree(
            self._places, self._slack, uses, tree.nodes, conflict_names(self._problem, rows_of)
        )

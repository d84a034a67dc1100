"""The search for a tree of empty boxes, in depth, by turns of counted work."""

import threading
from collections.abc import Callable, Generator, Iterator
from fractions import Fraction

import numpy as np
import scipy.sparse

from feas.auto.balancing import balance_exactly
from feas.auto.nonconvex.branching import Branching
from feas.auto.nonconvex.relaxation import Outcome, Relaxation, near_bounds
from feas.auto.nudging import nudged
from feas.certificate import CombinationEntry, TreeNode, encode_multiplier
from feas.limits import MAX_TREE_NUMBERS
from feas.native.waiting import waited_for
from feas.verification.trees.boxes import Box, Combination
from feas.verification.trees.check import numbers_in
from feas.verification.trees.factored import Factored

_DEEPEST = 500  # A box this deep lies at a solution, or at infinity.
_FIRST_TANGENT_ROUNDS, _TANGENT_ROUNDS = 15, 3  # on the relaxation of the first box, and of others
_TIGHTENING_DEPTHS = 8  # Tightening takes two solves for each operand, so few depths get it.
_WORTH_KEEPING = 0.03  # the share of a width that a combination must take off, to enter the proof
_WORTH_REPEATING = 0.25  # the share after which the relaxation is stated anew
_MOST_RESTATEMENTS = 6
# Rough operations: of visiting an operand, of a box in Python, and of an entry in a repair.
_VISIT_WORK, _BOX_WORK, _REPAIR_WORK = 60.0, 3e5, 1e4


def _entry(combination: Combination) -> CombinationEntry:
    return {
        "quantities": combination.quantities.tolist(),
        "weights": list(map(encode_multiplier, combination.multipliers)),
        "slopes": combination.slopes.ravel().tolist(),
    }


class TreeSearch:
    """`nodes` is a proof once `is_proved`. `start` is the point of the latest relaxation."""

    def __init__(self, factored: Factored) -> None:
        self.box = box = Box(factored)
        box.begin(np.arange(len(factored.row_quantities)))
        self.nodes: list[TreeNode] = []
        self.start: np.ndarray | None = None
        self.is_proved = False
        self.obstacle = ""  # why there will be no proof, if that is known
        self.boxes, self._numbers, self._work = 0, 0, 0.0
        self._relaxation = Relaxation(box)
        self._branching = Branching(box, self._relaxation.envelopes.quantities)
        self._point = np.full(len(factored), np.nan)
        self._steps = self._search()

    @property
    def work(self) -> float:
        return self._work + self._relaxation.work + _VISIT_WORK * self.box.data.work

    def advance(self, until: float, most_boxes: int, pause: Callable[[], None]) -> None:
        """Go on until so much work has been done in all, or so many boxes."""

        def turn(abandoned: threading.Event) -> None:
            try:
                with np.errstate(all="ignore"):
                    for _ in self._steps:
                        if self.work >= until or self.boxes >= most_boxes or abandoned.is_set():
                            return
            finally:
                self._relaxation.close()

        waited_for(turn, pause)

    def _search(self) -> Iterator[None]:
        box, waiting = self.box, []
        depth = 0
        while True:
            node: TreeNode = {}
            split = None if box.is_empty else (yield from self._narrow(node, depth))
            if split and depth < _DEEPEST:
                quantity, value = split
                node["split"], parent = [quantity, value, value], box.saved()
                waiting += [
                    (parent, depth + 1, quantity, value, np.inf),
                    (parent, depth + 1, quantity, -np.inf, value),
                ]
            elif not box.is_empty:
                self.obstacle = "it came to a box that it cannot rule out"
            self.boxes, self._work = self.boxes + 1, self._work + _BOX_WORK
            self._numbers += numbers_in(node)
            if self._numbers > MAX_TREE_NUMBERS and not self.obstacle:
                self.obstacle = f"a proof would hold more than {MAX_TREE_NUMBERS:,} numbers"
            if self.obstacle:
                return
            self.nodes.append(node)
            if not waiting:
                self.is_proved = True
                return
            yield
            parent, depth, quantity, low, high = waiting.pop()
            box.restore(parent)
            box.restrict(quantity, low, high)

    def _widths(self) -> tuple[np.ndarray, np.ndarray]:
        """Those of the quantities that the cuts depend on, and how many ends they lack."""
        lower, upper = (
            side[self._branching.candidates] for side in (self.box.lower, self.box.upper)
        )
        return upper - lower, np.isinf(lower) * 1 + np.isinf(upper)

    def _has_narrowed(self, before: tuple[np.ndarray, np.ndarray], share: float) -> bool:
        widths, open_ends = self._widths()
        return self.box.is_empty or bool(
            ((widths < (1 - share) * before[0] - 1e-9) | (open_ends < before[1])).any()
        )

    def _repairs(self, combination: Combination, target: int | None) -> Iterator[Combination]:
        """Nearby multipliers, with which no unbounded quantity but the target spoils the sum."""
        cuts, columns, values = self.box.coefficients(combination.quantities, combination.slopes)
        signs, (lower, upper) = np.sign(np.asarray(combination.multipliers)), near_bounds(self.box)
        if target is not None:
            lower[target] = upper[target] = 0.0
        shape, sizes = (len(signs), len(lower)), abs(np.asarray(combination.multipliers))
        normals = scipy.sparse.csr_array((-signs[cuts] * values, (cuts, columns)), shape)
        self._work += _REPAIR_WORK * (len(values) + 100)
        if (moved := nudged(normals, sizes, lower, upper)) is not None:
            yield combination._replace(multipliers=signs * moved)
        if exact := balance_exactly(
            normals, sizes if moved is None else moved, lower, upper, lambda: None
        ):
            self._work += 3 * _REPAIR_WORK * (len(values) + 100)
            kept = np.flatnonzero([float(each) for each in exact])
            multipliers: list[float | Fraction] = [exact[k] * int(signs[k]) for k in kept]
            yield Combination(combination.quantities[kept], multipliers, combination.slopes[kept])

    def _apply(self, node: TreeNode, outcome: Outcome, target: int | None = None) -> None:
        """Narrow the box by the outcome's multipliers, if that is worth its place in the proof."""
        if (combination := outcome.combination) is None:
            return
        box, saved, before = self.box, self.box.saved(), self._widths()
        is_needed = outcome.point is None or target is not None
        repairs = self._repairs(combination, target) if is_needed else iter(())
        while combination is not None:
            is_bounded = box.combine(combination)
            if box.is_empty or (
                outcome.point is not None and self._has_narrowed(before, _WORTH_KEEPING)
            ):
                node.setdefault("combinations", []).append(_entry(combination))
                return
            box.restore(saved)
            combination = None if is_bounded and outcome.point is not None else next(repairs, None)

    def _tighten(self, node: TreeNode, point: np.ndarray) -> Iterator[None]:
        """Push each quantity that the cuts depend on to both of its ends in the relaxation."""
        box, targets = self.box, self._branching.candidates
        reached = np.array([point[targets], -point[targets]])
        for place, quantity in enumerate(targets.tolist()):
            for side, sign in enumerate((1.0, -1.0)):
                low, high = box.lower[quantity], box.upper[quantity]
                end, width = low if sign > 0 else -high, high - low
                enough = (
                    end + _WORTH_KEEPING * (width if width < np.inf else 1 + abs(end)) + 1e-9
                    if end > -np.inf
                    else end
                )
                if box.is_empty or reached[side, place] <= enough:
                    continue
                outcome = self._relaxation.extreme(quantity, sign)
                if outcome.point is not None:
                    reached = np.minimum(reached, [outcome.point[targets], -outcome.point[targets]])
                if outcome.point is None or sign * outcome.value > enough:
                    self._apply(node, outcome, None if outcome.point is None else quantity)
                yield

    def _deepest(self, rounds: int) -> Generator[None, None, tuple[Outcome, np.ndarray]]:
        """Solve the box's relaxation, with rounds of new tangents, and find its point's gaps."""
        relaxation, gaps = self._relaxation, np.zeros(0)
        relaxation.load(self._point)
        for left in range(rounds, -1, -1):
            outcome = relaxation.deepest()
            yield
            if outcome.point is None:
                break
            self._point = outcome.point
            gaps, tangents = relaxation.envelopes.gaps(outcome.point)
            if not (left and relaxation.separate(outcome.point, tangents)):
                break
        return outcome, gaps

    def _narrow(
        self, node: TreeNode, depth: int
    ) -> Generator[None, None, tuple[int, float] | None]:
        """Narrow the box by its relaxation. Returns where to split it, unless it is empty."""
        for _ in range(_MOST_RESTATEMENTS):
            before = self._widths()
            outcome, gaps = yield from self._deepest(
                _TANGENT_ROUNDS if depth else _FIRST_TANGENT_ROUNDS
            )
            self._apply(node, outcome)
            if outcome.point is not None:
                self.start = outcome.point[: self.box.factored.dim]
                if depth % _TIGHTENING_DEPTHS == 0:
                    yield from self._tighten(node, outcome.point)
            if self.box.is_empty:
                return None
            if not self._has_narrowed(before, _WORTH_REPEATING):
                break
        return self._branching.choose(outcome.point, gaps)

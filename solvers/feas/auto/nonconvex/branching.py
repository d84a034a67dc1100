"""Where to split a box, so that its relaxation's point is cut off in both halves."""

import math

import numpy as np

from feas.verification.trees import kinds
from feas.verification.trees.boxes import Box

_NARROWEST = 1e-9  # of a quantity's size; a narrower range is not split
_TINIEST, _FURTHEST = 1e-100, 1e30  # Nor is one as narrow as the first, or as far as the second.
_LEAST_GAP = 1e-7  # between a quantity and its definition; less is the simplex method's rounding
_LEAST_SCORE = 0.01  # of the largest, so that in the end a wide operand is split without any gap
_OFF_THE_ENDS = 0.2  # the least share of the width that each half gets, unless the split is at 0
_FAR_OFF = 30  # times its bound, from which a product is treated as one that must vanish
_UNBOUNDED_WEIGHT = 10.0  # An unbounded operand leaves its cuts weak or missing.
_LONGEST_STRIDE = 1e3  # by which a split of an unbounded range may multiply its finite end


class Branching:
    """`candidates` are the quantities on whose bounds the relaxation depends."""

    def __init__(self, box: Box, nonlinear: np.ndarray) -> None:
        """`nonlinear` lists the products and the curves."""
        factored = box.factored
        self._box, self._nonlinear = box, nonlinear
        is_step = factored.kinds[nonlinear] >= kinds.FIRST_STEP
        firsts, lasts = factored.starts[nonlinear], factored.starts[nonlinear + 1] - 1
        # A step function is split itself, as an integer would be; any other by an operand.
        self._operands = np.where(is_step, nonlinear, factored.operands[[firsts, lasts]])
        has_no_cuts = np.isin(factored.kinds, (kinds.LARGER, kinds.CHOICE))
        others = factored.operands[np.repeat(has_no_cuts, np.diff(factored.starts))]
        self._lacks_cuts = bool(len(others))  # Conditionals and maxima are left to smaller boxes.
        self.candidates = np.union1d(self._operands, others)
        self._first_widths = np.full(len(factored), np.inf)

    def _relative_widths(self) -> np.ndarray:
        """Each beside the first finite width that it had; 0 for one that cannot be split."""
        lower, upper = self._box.lower, self._box.upper
        widths, sizes = upper - lower, abs(np.clip(0.0, lower, upper))
        self._first_widths = np.where(self._first_widths < np.inf, self._first_widths, widths)
        unbounded = _UNBOUNDED_WEIGHT / np.sqrt(1 + sizes)  # the further out, the less is gained
        shares = np.where(widths < np.inf, np.minimum(widths / self._first_widths, 1.0), unbounded)
        can_split = (widths > _NARROWEST * sizes + _TINIEST) & (sizes < _FURTHEST)
        return np.where(can_split & (self._box.states == kinds.DEFINED), shares, 0.0)

    def choose(self, point: np.ndarray | None, gaps: np.ndarray) -> tuple[int, float] | None:
        """The operand that is widest and has the largest gaps, and a value to split it at."""
        box, shares, nonlinear = self._box, self._relative_widths(), self._nonlinear
        if point is not None and (gaps > _LEAST_GAP).any():
            spans = np.minimum((box.upper - box.lower)[nonlinear], 1 + abs(point[nonlinear]) + gaps)
            errors = np.where(gaps > _LEAST_GAP, gaps / np.maximum(spans, _LEAST_GAP), 0.0)
            scores = np.bincount(self._operands.ravel(), np.tile(errors, 2), len(shares))
            scores[self.candidates] += _LEAST_SCORE * scores.max()
            scores *= shares**2
            if scores[quantity := int(scores.argmax())] > 0:
                value = self._vanishing_split(quantity, point, errors)
                is_inside = box.lower[quantity] < value < box.upper[quantity]
                return quantity, value if is_inside else self._split_value(
                    quantity, point[quantity]
                )
        if point is not None and not self._lacks_cuts:
            return None  # The point all but meets every row that the tree knows.
        pool = np.union1d(
            self.candidates, box.factored.operands[box.factored.operands < box.factored.dim]
        )
        if not shares[pool].any():
            return None
        quantity = int(pool[shares[pool].argmax()])
        return quantity, self._split_value(quantity, math.nan)

    def _vanishing_split(self, quantity: int, point: np.ndarray, errors: np.ndarray) -> float:
        """Of a product that is all but 0, as in a complementarity, one factor or the other is.

        This is the value below which the quantity counts as that factor. NaN for any other case.
        """
        box, is_own = self._box, (self._operands == quantity).any(axis=0)
        place = int(np.where(is_own, errors, -1).argmax())
        product, (a, b) = self._nonlinear[place], self._operands[:, place]
        most = max(-box.lower[product], box.upper[product])
        if (
            box.factored.kinds[product] != kinds.PRODUCT
            or not abs(point[a] * point[b]) > _FAR_OFF * most
        ):
            return math.nan
        other = b if a == quantity else a
        return math.copysign(math.sqrt(most * abs(point[quantity] / point[other])), point[quantity])

    def _split_value(self, quantity: int, at: float) -> float:
        """Between the middle and the relaxation's value `at`, which is NaN if there is none."""
        low, high = float(self._box.lower[quantity]), float(self._box.upper[quantity])
        if low < 0 < high and (high - low == math.inf or min(-low, high) > 0.05 * (high - low)):
            value = 0.0
        elif high - low < math.inf:
            middle, reach = low / 2 + high / 2, (0.5 - _OFF_THE_ENDS) * (high - low)
            value = middle + float(np.clip(np.nan_to_num(at - middle) / 2, -reach, reach))
        else:
            end, side = (low, 1) if low >= 0 else (-high, -1)
            value = side * float(
                np.fmax(4 * end + 1, np.minimum(2 * abs(at), _LONGEST_STRIDE * (end + 1)))
            )
        is_step = self._box.factored.kinds[quantity] >= kinds.FIRST_STEP
        return min(math.floor(value), high - 1) + 0.5 if is_step else value

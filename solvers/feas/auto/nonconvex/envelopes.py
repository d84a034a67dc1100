"""Cuts around the products and curves of a box: McCormick's (1976), secants and tangents.

Only their slopes are chosen here. Each offset is the one that the verifier will work out.
"""

import math
from typing import NamedTuple

import numpy as np

from feas.native import Floats, Integers, Struct, inline, invoke, kernel, subroutine
from feas.verification.trees.boxes import Box
from feas.verification.trees.combinations import SumData
from feas.verification.trees.curves import curve_range, curve_slopes
from feas.verification.trees.kinds import DEFINED, FIRST_CURVE, FIRST_STEP, PRODUCT
from feas.verification.trees.propagation import bounds_of

_STEEPEST, _FURTHEST = 1e9, 1e14  # A larger slope or offset would only upset the simplex method.
_PRODUCT_CUTS, _CURVE_CUTS = 4, 5
_INSIDE = 1e-3  # the share of the width by which a tangent keeps off an end where it is too steep


class Cuts(NamedTuple):
    """sign * cut >= offset. An offset of -inf marks a place that is not in use."""

    quantities: np.ndarray
    signs: np.ndarray
    slopes: np.ndarray
    offsets: np.ndarray


class EnvelopeData(Struct):
    total: SumData
    quantities: Integers
    count: int
    point: Floats
    gaps: Floats
    signs: Floats
    slopes: Floats
    offsets: Floats


@subroutine
def _write(
    data: EnvelopeData, place: int, quantity: int, sign: float, alpha: float, beta: float
) -> None:
    offset = -math.inf
    if abs(alpha) < _STEEPEST and abs(beta) < _STEEPEST:
        offset = invoke(data.total.least_of_cut, data.total, quantity, sign, alpha, beta)
    is_usable = abs(offset) < _FURTHEST
    data.signs[place], data.offsets[place] = sign, offset if is_usable else -math.inf
    data.slopes[2 * place], data.slopes[2 * place + 1] = (alpha, beta) if is_usable else (0.0, 0.0)


@subroutine
def _value_at(kind: int, exponent: float, at: float) -> float:
    low, high = curve_range(kind, exponent, (at, at))
    return low / 2 + high / 2


@subroutine
def _slope_at(kind: int, exponent: float, at: float) -> float:
    low, high = curve_slopes(kind, exponent, (at, at))
    return low / 2 + high / 2


@subroutine
def _write_tangent(data: EnvelopeData, place: int, quantity: int, at: float, inward: float) -> None:
    """On the side to which the curve bends there. `inward` is a short step into the interval."""
    kind, exponent = data.total.box.kinds[quantity], data.total.box.exponents[quantity]
    slope = _slope_at(kind, exponent, at)
    if not abs(slope) < _STEEPEST:
        at += inward
        slope = _slope_at(kind, exponent, at)
    bend = (_slope_at(kind, exponent, at + inward) - slope) * inward
    _write(data, place, quantity, -1.0 if bend < 0.0 else 1.0, slope, at)


@inline
def _finite_span(low: float, high: float) -> tuple[float, float]:
    """The interval, with a near end in place of a far one."""
    anchor = min(max(0.0, low), high)
    reach = 1.0 + abs(anchor)
    return low if low > -_STEEPEST else anchor - reach, high if high < _STEEPEST else anchor + reach


@kernel
def _write_envelopes(data: EnvelopeData) -> None:
    box, place = data.total.box, 0
    for k in range(data.count):
        quantity = data.quantities[k]
        kind, first = box.kinds[quantity], box.starts[quantity]
        count, a = _PRODUCT_CUTS if kind == PRODUCT else _CURVE_CUTS, box.operands[first]
        low, high = bounds_of(box, a)
        if box.states[quantity] != DEFINED:
            for cut in range(count):
                _write(data, place + cut, quantity, 1.0, math.inf, 0.0)
        elif kind == PRODUCT:
            b = bounds_of(box, box.operands[first + 1])
            for cut in range(count):
                beta, alpha = high if cut % 2 else low, b[1] if cut in (1, 2) else b[0]
                if low == high or b[0] == b[1]:  # With one factor fixed, any slope by it is exact.
                    beta, alpha = (
                        beta if abs(beta) < _STEEPEST else 0.0,
                        alpha if abs(alpha) < _STEEPEST else 0.0,
                    )
                _write(data, place + cut, quantity, 1.0 if cut < 2 else -1.0, alpha, beta)
        else:
            exponent = box.exponents[quantity]
            rise = _value_at(kind, exponent, high) - _value_at(kind, exponent, low)
            for cut in range(2):
                _write(data, place + cut, quantity, 1.0 - 2.0 * cut, rise / (high - low), low)
            near, far = _finite_span(low, high)
            last = data.point[a] if low < data.point[a] < high else near / 2 + far / 2
            for cut in range(3):
                at, step = near if cut == 0 else last if cut == 1 else far, _INSIDE * (far - near)
                _write_tangent(data, place + 2 + cut, quantity, at, step if at < far else -step)
        place += count


@kernel
def _write_gaps(data: EnvelopeData) -> None:
    """By how much the point's quantities exceed their definitions, and a tangent against that."""
    box = data.total.box
    for k in range(data.count):
        quantity = data.quantities[k]
        kind, first = box.kinds[quantity], box.starts[quantity]
        low, high = bounds_of(box, box.operands[first])
        a, data.offsets[k] = min(max(data.point[box.operands[first]], low), high), -math.inf
        if kind == PRODUCT:
            data.gaps[k] = data.point[quantity] - a * data.point[box.operands[first + 1]]
        else:
            data.gaps[k] = data.point[quantity] - _value_at(kind, box.exponents[quantity], a)
        if box.states[quantity] != DEFINED:
            data.gaps[k] = 0.0
        elif FIRST_CURVE <= kind < FIRST_STEP and data.gaps[k] != 0.0:
            step = _INSIDE * min(high - low, 1.0 + abs(a))
            _write_tangent(data, k, quantity, a, step if a + step < high else -step)


class Envelopes:
    """`quantities` are the products and the curves. Each keeps its places among the cuts."""

    def __init__(self, box: Box) -> None:
        kinds = box.factored.kinds
        self.quantities = np.flatnonzero((kinds == PRODUCT) | (kinds >= FIRST_CURVE))
        counts = np.where(kinds[self.quantities] == PRODUCT, _PRODUCT_CUTS, _CURVE_CUTS)
        self._owners = np.repeat(self.quantities, counts)
        self._data = EnvelopeData(total=box.total, quantities=self.quantities, count=len(counts))

    def _written(self, writer: kernel, owners: np.ndarray, point: np.ndarray) -> Cuts:
        signs, offsets, slopes = (
            np.ones(len(owners)),
            np.empty(len(owners)),
            np.zeros((len(owners), 2)),
        )
        self._data.assign(signs=signs, slopes=slopes, offsets=offsets, point=point)
        writer(self._data)
        return Cuts(owners, signs, slopes, offsets)

    def cuts(self, point: np.ndarray) -> Cuts:
        """One tangent of each curve is taken at this point, where that is in the box."""
        return self._written(_write_envelopes, self._owners, point)

    def gaps(self, point: np.ndarray) -> tuple[np.ndarray, Cuts]:
        """How far each of `quantities` is from its definition, and the tangents at the point."""
        self._data.assign(gaps=(gaps := np.empty(len(self.quantities))))
        tangents = self._written(_write_gaps, self.quantities, point)
        return np.nan_to_num(abs(gaps), nan=_FURTHEST, posinf=_FURTHEST), tangents

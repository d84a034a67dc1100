"""Cuts on and beyond the edge of a formula's domain, where it has no gradient.

A tangent of log, a root or a power bounds that function wherever it is taken. So each operand of 0
or less is replaced by a floor, and the floor that gives the deepest cut is used. Beyond the edge,
the domain's own cut competes with that one.
"""

import math
from dataclasses import dataclass

import numpy as np

from feas.cuts.cut import GRADIENT, SUBGRADIENT, Cut, wants_cut
from feas.cuts.pool import Block, Oracle, Packed, Pool, new_block
from feas.formulas.assembly import Assembly
from feas.formulas.curvature import Curvature
from feas.formulas.graph import Node, kinds
from feas.formulas.instructions import margin
from feas.formulas.operations import OPERATIONS
from feas.formulas.passes import always_evaluated
from feas.formulas.tape import FLOOR, SEED, Tape, bounded_operand
from feas.native import Floats, Struct, inline, invoke, kernel, shift

OVERSHOOT = 1e-14  # of ‖x‖: past an open edge, yet less than a proof by progress allows for
# Floors are powers of 2, given by their exponents. The square of a slope 1 / floor must be finite.
_LEAST_FLOOR, _MOST_FLOOR = -480.0, 60.0
_EDGE_FLOOR = -200.0  # for a cut of the domain, so that inner functions are all but unchanged
_WITH_EDGES = kinds(*(name for name, record in OPERATIONS.items() if record.domain))


class Extension(Struct):
    plain: Block
    extended: Tape
    takes_tangents: int


@inline
def _first_edge(tape: Tape, registers: Floats) -> int:
    """The first operand beyond its edge, or else on it, as a seed; -1 if there is none."""
    found = -1
    for seed in range(2 * tape.value_length):
        operation, place, size = bounded_operand(tape, seed)
        for j in range(size):
            inside = margin(operation, registers[place + j])[0]
            if inside < 0.0:
                return seed
            if inside == 0.0 and found < 0:
                found = seed
    return found


@inline
def _extended(data: Extension, x: Floats, cut: Cut, power: float, seed: int) -> tuple[float, float]:
    """The value and depth of a cut. One of the domain is moved a little inside."""
    tape = data.extended
    steering = shift(cut.buffer, 2 * tape.register_count)
    steering[FLOOR], steering[SEED] = 2.0**power, seed
    cut.norm2 = math.nan
    value = invoke(data.plain.evaluate, tape, 0, x, cut)
    if seed >= 0:
        length = 1e-100
        for j in range(tape.variable_count):
            length = math.hypot(length, cut.buffer[j])
        value += OVERSHOOT * length * math.sqrt(cut.norm2)
    depth = value / math.sqrt(cut.norm2)
    return value, depth if 0.0 < depth < math.inf else 0.0


@inline
def _deepest_floor(data: Extension, x: Floats, cut: Cut) -> tuple[float, float]:
    """Go down from 1 until a cut separates, then follow the depth uphill by shrinking strides."""
    best = depth = trial = 0.0
    stride, turned = -4.0, False
    while abs(stride) >= 1.0 and trial >= _LEAST_FLOOR:
        found = _extended(data, x, cut, trial, -1)[1] if trial <= _MOST_FLOOR else 0.0
        if found > 1.01 * depth:
            best, depth = trial, found
            stride = max(stride, -16.0)
        elif not depth:
            best, stride = trial, max(1.5 * stride, -40.0)
        else:
            stride, turned = -stride / 2 if turned else -stride, not turned
        trial = best + stride
    return best, depth


@kernel
def within_domain(data: Extension, row: int, x: Floats, cut: Cut) -> float:
    """Beyond the edge the value is that of the cut, and so is positive."""
    mode, steering = cut.mode, shift(cut.buffer, 2 * data.extended.register_count)
    steering[FLOOR], steering[SEED] = 0.0, -1
    value = invoke(data.plain.evaluate, data.plain.data, 0, x, cut)
    is_defined = value < math.inf
    if is_defined and not (value > 0.0 and wants_cut(cut, value) and not cut.norm2 < math.inf):
        return value
    seed = _first_edge(data.extended, cut.buffer)
    if seed < 0:
        return value
    cut.mode = GRADIENT
    power, depth = _deepest_floor(data, x, cut) if data.takes_tangents else (0.0, 0.0)
    if is_defined or _extended(data, x, cut, _EDGE_FLOOR, seed)[1] <= depth:
        seed = -1
    reached, depth = _extended(data, x, cut, power if seed < 0 else _EDGE_FLOOR, seed)
    cut.mode = mode
    if not depth or (seed < 0 and not data.takes_tangents):
        cut.norm2 = math.nan
        return value
    if is_defined:  # the same half-space, for the true value
        cut.scale, cut.norm2 = value / reached, cut.norm2 * (value / reached) ** 2
    return value if is_defined else reached


def edges_of(root: Node, curvature: Curvature, convex_only: bool) -> dict[Node, tuple[int, ...]]:
    """For each node with an edge, the numbers of the operands that its domain bounds.

    With `convex_only`, just those whose bounds are known to give a convex set.
    """
    edges = {}
    for node in always_evaluated(root) if root.holds & _WITH_EDGES else ():
        if domain := OPERATIONS[node.operation].domain:
            shapes = [curvature.of(each) for each in node.operands]
            is_convex = [
                each.concave and (each.convex or domain.high == math.inf) for each in shapes
            ]
            sides = tuple(
                side
                for side in domain.operands(node, shapes)
                if node.operands[side].varies and (is_convex[side] or not convex_only)
            )
            if sides:
                edges[node] = sides
    return edges


@dataclass(frozen=True)
class Trace:
    """Where the kernel took its tangents, for the verifier to take them at the same places."""

    values: dict[Node, np.ndarray]
    floor: float
    edge: tuple[Node, int] | None  # for a cut of the domain, an operation and its operand's number


class Program:
    """A formula's kernel. Tangents serve unless a proof would rest on declared convexity."""

    def __init__(self, root: Node, dim: int, curvature: Curvature, is_declared: bool) -> None:
        edges = edges_of(root, curvature, is_declared)
        self._assembly = Assembly(root, None, dim, edges)
        self.packed = plain = self._assembly.packed()
        if edges:
            data = Extension(plain=new_block(plain), extended=self._assembly.tape(True))
            data.takes_tangents = not is_declared
            self.packed = Packed(within_domain, data, plain.scratch, plain.work)
        self._dim = dim

    def trace(self, x: np.ndarray, index: float) -> Trace:
        assembly, oracle = self._assembly, Oracle(Pool([self.packed], self._dim), SUBGRADIENT)
        oracle.cut.parameter, buffer = index, oracle.cut.held["buffer"]
        buffer[-2 + SEED] = -1
        oracle(0, x)
        values = {
            node: node.value if place < 0 else buffer[place : place + assembly.size_of(node)]
            for node, place in assembly.places.items()
        }
        step, side = divmod(int(buffer[-2 + SEED]), 2)
        edge = (assembly.nodes[step], side) if step >= 0 else None
        return Trace(values, float(buffer[-2 + FLOOR]), edge)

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
from feas.formulas.nodes import Node, in_order
from feas.formulas.tape import EDGES, FLOOR, SEED, WIDTH, Tape
from feas.native import Floats, Struct, inline, invoke, kernel, shift

OVERSHOOT = 1e-14  # of ‖x‖: past an open edge, yet less than a proof by progress allows for
_LEAST_FLOOR, _MOST_FLOOR = -480.0, 60.0  # as powers of 2


class Extension(Struct):
    plain: Block
    extended: Tape
    takes_tangents: int


@inline
def _first_edge(tape: Tape, registers: Floats) -> int:
    """The first operand with a negative entry, or else with a zero, as a seed; -1 if none."""
    found = -1
    for seed in range(2 * tape.value_length):
        line = shift(tape.code, seed // 2 * WIDTH)
        place, stride = line[3 + seed % 2 * 2], line[4 + seed % 2 * 2]
        for j in range((line[2] if stride else 1) if line[EDGES] >> seed % 2 & 1 else 0):
            if registers[place + j] < 0.0:
                return seed
            found = seed if found < 0 and registers[place + j] == 0.0 else found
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
    if is_defined or _extended(data, x, cut, -200.0, seed)[1] <= depth:
        seed = -1
    reached, depth = _extended(data, x, cut, power if seed < 0 else -200.0, seed)
    cut.mode = mode
    if not depth or (seed < 0 and not data.takes_tangents):
        cut.norm2 = math.nan
        return value
    if is_defined:  # the same half-space, for the true value
        cut.scale, cut.norm2 = value / reached, cut.norm2 * (value / reached) ** 2
    return value if is_defined else reached


def edges_of(root: Node, curvature: Curvature, concave_only: bool) -> dict[Node, int]:
    """For each node with an edge, a bit for each operand that must not be negative."""
    nodes = in_order(root)
    branches = [each for node in nodes if node.operation == "select" for each in node.operands[1:]]
    skipped, edges = set(in_order(*branches)), {}
    for node in nodes:
        if node in skipped or not node.operands:
            continue
        first, last, bits = node.operands[0], node.operands[-1], 0
        if node.operation in ("log", "sqrt", "geometric_mean"):
            bits = 1
        elif node.operation == "power" and last.operation == "constant":
            has_pole = (last.value < 0).all() and curvature.of(first).nonnegative
            bits = int(has_pole or (last.value % 1 != 0).all())
        elif node.operation in ("relative_entropy", "square_over"):
            bits = (3 if node.operation == "relative_entropy" else 2) * curvature.of(
                last
            ).nonnegative
        for bit, operand in ((1, first), (2, last)):
            if not operand.varies or (concave_only and not curvature.of(operand).concave):
                bits &= ~bit
        if bits:
            edges[node] = bits
    return edges


@dataclass(frozen=True)
class Trace:
    """Where the kernel took its tangents, for the verifier to take them at the same places."""

    values: dict[Node, np.ndarray]
    floor: float
    edge: Node | None  # the operand whose sign the cut enforces, if it is the domain's


class Program:
    """A formula's kernel. Tangents serve unless a proof would rest on declared convexity."""

    def __init__(self, root: Node, dim: int, curvature: Curvature, is_declared: bool) -> None:
        self.root = root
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
        edge = assembly.nodes[step].operands[side] if step >= 0 else None
        return Trace(values, float(buffer[-2 + FLOOR]), edge)

"""A formula as a list of instructions, which one kernel runs forwards and then backwards.

Registers hold the coordinates that the formula uses, then a family's index, then every result. The
place ~k stands for constant k. The backward pass is reverse-mode differentiation over a second set
of registers.
"""

import math

from feas.cuts.cut import Cut, set_subgradient, set_support, wants_cut
from feas.formulas.instructions import (
    arithmetic_backwards,
    elementwise,
    elementwise_slopes,
    margin,
    tangent,
)
from feas.formulas.operations.record import GEOMETRIC_MEAN, SELECT, SQUARE, SUBTRACT, SUM
from feas.formulas.operations.reductions import geometric_mean, reduce, reduce_backwards
from feas.native import Floats, Indices, Integers, Struct, inline, is_null, kernel, shift
from feas.native.vectors import copy, fill

# The fields of an instruction. An operand has a place, and then a stride, which is 0 for a scalar.
# EDGES has a bit for each of the first two operands that the operation's domain bounds.
OPERATION, TARGET, SIZE, A, A_STRIDE, B, B_STRIDE, C, C_STRIDE, EDGES, WIDTH = range(11)
FLOOR, SEED = range(2)  # the last places of the buffer, by which an extended tape is steered


class Tape(Struct):
    code: Integers
    value_length: int  # the instructions that give g; the rest give a stated subgradient
    length: int
    variables: Indices  # none if the formula uses all of x
    variable_count: int
    constants: Floats
    register_count: int
    value: int
    is_stated: int  # whether the subgradient is stated, and not found by differentiation
    subgradient: int
    is_extended: int  # whether each function with an edge is continued past it by a tangent


@inline
def _operand(tape: Tape, registers: Floats, place: int) -> Floats:
    return shift(registers, place) if place >= 0 else shift(tape.constants, ~place)


@inline
def _forward(tape: Tape, first: int, end: int, registers: Floats, floor: float) -> None:
    for step in range(first, end):
        line = shift(tape.code, step * WIDTH)
        operation, target, size = line[OPERATION], shift(registers, line[TARGET]), line[SIZE]
        a, b = _operand(tape, registers, line[A]), _operand(tape, registers, line[B])
        if size == 1 and operation <= SQUARE:  # spared the preamble of a vector loop
            sign = -1.0 if operation == SUBTRACT else 1.0
            target[0] = a[0] + sign * b[0] if operation <= SUBTRACT else a[0] * b[0]
        elif operation == GEOMETRIC_MEAN:
            target[0] = geometric_mean(a, b, size, floor if line[EDGES] else 0.0)[1]
        elif operation >= SUM:
            target[0] = reduce(operation, a, size)
        elif floor and line[EDGES]:
            for j in range(size):
                u, v = a[j * line[A_STRIDE]], b[j * line[B_STRIDE]]
                target[j] = tangent(operation, u, v, floor)[0] + 0.0 * (u + v)  # NaN stays NaN
        elif operation == SELECT:
            otherwise = _operand(tape, registers, line[C])
            for j in range(size):
                test = a[j * line[A_STRIDE]]
                chosen = b[j * line[B_STRIDE]] if test != 0.0 else otherwise[j * line[C_STRIDE]]
                target[j] = chosen if math.isfinite(test) else math.nan
        else:
            elementwise(operation, target, a, line[A_STRIDE], b, line[B_STRIDE], size)


@inline
def _scalars_backward(tape: Tape, line: Integers, registers: Floats, adjoints: Floats) -> None:
    weight, by_a, by_b = adjoints[line[TARGET]], 1.0, -1.0 if line[OPERATION] == SUBTRACT else 1.0
    if line[OPERATION] > SUBTRACT and weight != 0.0:
        by_a, by_b = _operand(tape, registers, line[B])[0], _operand(tape, registers, line[A])[0]
    if line[A] >= 0:
        adjoints[line[A]] += weight * by_a
    if line[B] >= 0:
        adjoints[line[B]] += weight * by_b


@inline
def _vectors_backward(tape: Tape, line: Integers, registers: Floats, adjoints: Floats) -> None:
    """A sum, difference or product, of whose operands each is a vector or a constant."""
    operation, weights = line[OPERATION], shift(adjoints, line[TARGET])
    for own, other in ((A, B), (B, A)):
        if line[own] >= 0:
            factors = _operand(tape, registers, line[other])
            by_entry = operation > SUBTRACT and line[other + 1] != 0
            scale = -1.0 if operation == SUBTRACT and own == B else 1.0
            scale = factors[0] if operation > SUBTRACT and not by_entry else scale
            slopes = shift(adjoints, line[own])
            arithmetic_backwards(slopes, weights, scale, factors, by_entry, line[SIZE])


@inline
def _entries_backward(
    tape: Tape, line: Integers, registers: Floats, adjoints: Floats, floor: float
) -> None:
    operation, target = line[OPERATION], line[TARGET]
    first, second = _operand(tape, registers, line[A]), _operand(tape, registers, line[B])
    for j in range(line[SIZE]):
        weight = adjoints[target + j]
        if weight == 0.0:  # a branch not taken may be undefined
            continue
        a, b, places = first[j * line[A_STRIDE]], second[j * line[B_STRIDE]], shift(line, A)
        if operation == SELECT:
            by_a, by_b, places = 1.0 * (a != 0.0), 1.0 * (a == 0.0), shift(line, B)
        elif floor and line[EDGES]:
            _, by_a, by_b = tangent(operation, a, b, floor)
        else:
            by_a, by_b = elementwise_slopes(operation, a, b, registers[target + j])
        if places[0] >= 0:
            adjoints[places[0] + j * places[1]] += weight * by_a
        if places[2] >= 0:
            adjoints[places[2] + j * places[3]] += weight * by_b


@inline
def _mean_backward(
    tape: Tape, line: Integers, registers: Floats, adjoints: Floats, floor: float
) -> None:
    entries, weights = shift(registers, line[A]), _operand(tape, registers, line[B])
    scale = adjoints[line[TARGET]] * geometric_mean(entries, weights, line[SIZE], floor)[0]
    for j in range(line[SIZE] if adjoints[line[TARGET]] != 0.0 else 0):
        adjoints[line[A] + j] += scale * weights[j] / (entries[j] if entries[j] > 0.0 else floor)


@inline
def _backward(tape: Tape, registers: Floats, adjoints: Floats, floor: float) -> None:
    for step in range(tape.value_length - 1, -1, -1):
        line = shift(tape.code, step * WIDTH)
        operation, target = line[OPERATION], line[TARGET]
        if line[SIZE] == 1 and operation <= SQUARE:
            _scalars_backward(tape, line, registers, adjoints)
        elif operation == GEOMETRIC_MEAN:
            _mean_backward(tape, line, registers, adjoints, floor if line[EDGES] else 0.0)
        elif operation >= SUM:
            if adjoints[target] != 0.0 and line[A] >= 0:
                operand, slopes = shift(registers, line[A]), shift(adjoints, line[A])
                result, weight = registers[target], adjoints[target]
                reduce_backwards(operation, operand, line[SIZE], result, weight, slopes)
        elif (
            operation <= SQUARE
            and (line[A_STRIDE] or line[A] < 0)
            and (line[B_STRIDE] or line[B] < 0)
        ):
            _vectors_backward(tape, line, registers, adjoints)
        else:
            _entries_backward(tape, line, registers, adjoints, floor)


@inline
def bounded_operand(tape: Tape, seed: int) -> tuple[int, int, int]:
    """The operation, and the place and size of its operand; a size of 0 if that has no edge.

    `seed` is twice the number of the instruction, plus that of the operand.
    """
    step, side = divmod(seed, 2)
    line, field = shift(tape.code, step * WIDTH), B if side else A
    size = line[SIZE] if line[field + 1] else 1
    return line[OPERATION], line[field], size if line[EDGES] >> side & 1 else 0


@inline
def _seed_edge(tape: Tape, registers: Floats, adjoints: Floats, seed: int) -> float:
    """Seed with <u⁻, u> / ‖u⁻‖ for an operand's margins u, which is <= 0 in the domain.

    If u⁻ = 0, seed with minus the sum of the margins that are 0.
    """
    operation, place, size = bounded_operand(tape, seed)
    length = 0.0
    for j in range(size):
        length = math.hypot(length, min(margin(operation, registers[place + j])[0], 0.0))
    for j in range(size):
        inside, slope = margin(operation, registers[place + j])
        weight = min(inside, 0.0) / length if length else -1.0 * (inside == 0.0)
        adjoints[place + j] = weight * slope
    return length


@kernel
def formula_value(tape: Tape, row: int, x: Floats, cut: Cut) -> float:
    registers, count = cut.buffer, tape.variable_count
    if is_null(tape.variables):
        copy(registers, x, count)
    else:
        for j in range(count):
            registers[j] = x[tape.variables[j]]
    registers[count] = cut.parameter
    steering = shift(registers, 2 * tape.register_count)
    floor, seed = (steering[FLOOR], int(steering[SEED])) if tape.is_extended else (0.0, -1)
    first, end = 0, tape.value_length
    while True:  # a loop, so that the forward pass is compiled once
        _forward(tape, first, end, registers, floor)
        value = _operand(tape, registers, tape.value)[0]
        value = math.nan if value == -math.inf else value
        if not wants_cut(cut, value):
            return value
        if end == tape.length:
            break
        first, end = end, tape.length
    if tape.is_stated:
        set_subgradient(cut, _operand(tape, registers, tape.subgradient), count)
        return value
    adjoints = shift(registers, tape.register_count)
    fill(adjoints, 0.0, tape.register_count)
    if seed >= 0:
        value = _seed_edge(tape, registers, adjoints, seed)
    elif tape.value >= 0:
        adjoints[tape.value] = 1.0
    _backward(tape, registers, adjoints, floor)
    set_subgradient(cut, adjoints, count)
    if not is_null(tape.variables):
        set_support(cut, tape.variables)
    return value

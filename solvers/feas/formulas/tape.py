"""A formula as a list of instructions, which one kernel runs forwards and then backwards.

Registers hold the coordinates that the formula uses, then a family's index, then every result. The
place ~k stands for constant k. The backward pass is reverse-mode differentiation over a second set
of registers.
"""

import math

from feas.cuts.cut import Cut, set_subgradient, set_support, wants_cut
from feas.formulas.operations import (
    GEOMETRIC_MEAN,
    SELECT,
    SQUARE,
    SUBTRACT,
    SUM,
    arithmetic_backwards,
    elementwise,
    elementwise_slopes,
    geometric_mean,
    reduce,
    reduce_backwards,
    tangent,
)
from feas.native import Floats, Indices, Integers, Struct, inline, is_null, kernel, shift
from feas.native.vectors import copy, fill

WIDTH = 10  # operation, target, size, the place and stride of three operands, and EDGES
EDGES = 9  # a bit for each of the first two operands that must not be negative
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
        operation, target, size = line[0], shift(registers, line[1]), line[2]
        a, b = _operand(tape, registers, line[3]), _operand(tape, registers, line[5])
        if size == 1 and operation <= SQUARE:  # spared the preamble of a vector loop
            sign = -1.0 if operation == SUBTRACT else 1.0
            target[0] = a[0] + sign * b[0] if operation <= SUBTRACT else a[0] * b[0]
        elif operation == GEOMETRIC_MEAN:
            target[0] = geometric_mean(a, b, size, floor if line[EDGES] else 0.0)[1]
        elif operation >= SUM:
            target[0] = reduce(operation, a, size)
        elif floor and line[EDGES]:
            for j in range(size):
                u, v = a[j * line[4]], b[j * line[6]]
                target[j] = tangent(operation, u, v, floor)[0] + 0.0 * (u + v)  # NaN stays NaN
        elif operation == SELECT:
            otherwise = _operand(tape, registers, line[7])
            for j in range(size):
                test = a[j * line[4]]
                chosen = b[j * line[6]] if test != 0.0 else otherwise[j * line[8]]
                target[j] = chosen if math.isfinite(test) else math.nan
        else:
            elementwise(operation, target, a, line[4], b, line[6], size)


@inline
def _scalars_backward(tape: Tape, line: Integers, registers: Floats, adjoints: Floats) -> None:
    weight, by_a, by_b = adjoints[line[1]], 1.0, -1.0 if line[0] == SUBTRACT else 1.0
    if line[0] > SUBTRACT and weight != 0.0:
        by_a, by_b = _operand(tape, registers, line[5])[0], _operand(tape, registers, line[3])[0]
    if line[3] >= 0:
        adjoints[line[3]] += weight * by_a
    if line[5] >= 0:
        adjoints[line[5]] += weight * by_b


@inline
def _vectors_backward(tape: Tape, line: Integers, registers: Floats, adjoints: Floats) -> None:
    """A sum, difference or product, of whose operands each is a vector or a constant."""
    operation, weights = line[0], shift(adjoints, line[1])
    for own, other in ((3, 5), (5, 3)):
        if line[own] >= 0:
            factors = _operand(tape, registers, line[other])
            by_entry = operation > SUBTRACT and line[other + 1] != 0
            scale = -1.0 if operation == SUBTRACT and own == 5 else 1.0
            scale = factors[0] if operation > SUBTRACT and not by_entry else scale
            slopes = shift(adjoints, line[own])
            arithmetic_backwards(slopes, weights, scale, factors, by_entry, line[2])


@inline
def _entries_backward(
    tape: Tape, line: Integers, registers: Floats, adjoints: Floats, floor: float
) -> None:
    operation, target = line[0], line[1]
    first, second = _operand(tape, registers, line[3]), _operand(tape, registers, line[5])
    for j in range(line[2]):
        weight = adjoints[target + j]
        if weight == 0.0:  # a branch not taken may be undefined
            continue
        a, b, places = first[j * line[4]], second[j * line[6]], shift(line, 3)
        if operation == SELECT:
            by_a, by_b, places = 1.0 * (a != 0.0), 1.0 * (a == 0.0), shift(line, 5)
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
    entries, weights = shift(registers, line[3]), _operand(tape, registers, line[5])
    scale = adjoints[line[1]] * geometric_mean(entries, weights, line[2], floor)[0]
    for j in range(line[2] if adjoints[line[1]] != 0.0 else 0):
        adjoints[line[3] + j] += scale * weights[j] / (entries[j] if entries[j] > 0.0 else floor)


@inline
def _backward(tape: Tape, registers: Floats, adjoints: Floats, floor: float) -> None:
    for step in range(tape.value_length - 1, -1, -1):
        line = shift(tape.code, step * WIDTH)
        operation, target = line[0], line[1]
        if line[2] == 1 and operation <= SQUARE:
            _scalars_backward(tape, line, registers, adjoints)
        elif operation == GEOMETRIC_MEAN:
            _mean_backward(tape, line, registers, adjoints, floor if line[EDGES] else 0.0)
        elif operation >= SUM:
            if adjoints[target] != 0.0 and line[3] >= 0:
                operand, slopes = shift(registers, line[3]), shift(adjoints, line[3])
                result, weight = registers[target], adjoints[target]
                reduce_backwards(operation, operand, line[2], result, weight, slopes)
        elif operation <= SQUARE and (line[4] or line[3] < 0) and (line[6] or line[5] < 0):
            _vectors_backward(tape, line, registers, adjoints)
        else:
            _entries_backward(tape, line, registers, adjoints, floor)


@inline
def _seed_edge(tape: Tape, registers: Floats, adjoints: Floats, seed: int) -> float:
    """Seed with <u⁻, u> / ‖u⁻‖, which is <= 0 in the domain; with -Σ of the zeros, if u⁻ = 0.

    `seed` is twice the step, plus the number of its operand u.
    """
    line = shift(tape.code, seed // 2 * WIDTH)
    place, stride = line[3 + seed % 2 * 2], line[4 + seed % 2 * 2]
    size, length = line[2] if stride else 1, 0.0
    for j in range(size):
        length = math.hypot(length, min(registers[place + j], 0.0))
    for j in range(size):
        entry = registers[place + j]
        adjoints[place + j] = min(entry, 0.0) / length if length else -1.0 * (entry == 0.0)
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

"""A formula as a list of instructions, which one kernel runs forwards and then backwards.

Registers hold the coordinates that the formula uses, then its constants, then every result. The
backward pass is reverse-mode differentiation over a second set of registers.
"""

import math

import numpy as np

from feas.engine.cut import Cut, set_subgradient, set_support, wants_cut
from feas.engine.pool import Packed
from feas.errors import InputError
from feas.formulas import operations
from feas.formulas.nodes import REDUCTIONS, WHOLE, Node, in_order
from feas.formulas.operations import (
    COPY,
    SELECT,
    SUM,
    elementwise,
    elementwise_slopes,
    reduce,
    reduce_backwards,
)
from feas.limits import require_memory
from feas.native import Floats, Indices, Integers, Struct, inline, is_null, kernel, shift
from feas.native.vectors import copy, fill

_WIDTH = 9  # operation, target, size, and the place and stride of three operands


class Tape(Struct):
    code: Integers
    value_length: int  # the instructions that give g; the rest give a stated subgradient
    length: int
    variables: Indices  # none if the formula uses all of x
    variable_count: int
    constants: Floats
    constant_count: int
    register_count: int
    value: int
    subgradient: int  # its register, or -1 to differentiate


@inline
def _forward(code: Integers, first: int, end: int, registers: Floats) -> None:
    for step in range(first, end):
        line = shift(code, step * _WIDTH)
        operation, target, size = line[0], shift(registers, line[1]), line[2]
        a, b = shift(registers, line[3]), shift(registers, line[5])
        if operation >= SUM:
            target[0] = reduce(operation, a, size)
        elif operation == SELECT:
            for j in range(size):
                test = a[j * line[4]]
                chosen = b[j * line[6]] if test != 0.0 else registers[line[7] + j * line[8]]
                target[j] = test if math.isnan(test) else chosen
        else:
            elementwise(operation, target, a, line[4], b, line[6], size)


@inline
def _backward(code: Integers, end: int, registers: Floats, adjoints: Floats) -> None:
    for step in range(end - 1, -1, -1):
        line = shift(code, step * _WIDTH)
        operation, target, size = line[0], line[1], line[2]
        if operation >= SUM:
            if adjoints[target] != 0.0:
                operand, slopes = shift(registers, line[3]), shift(adjoints, line[3])
                reduce_backwards(
                    operation, operand, size, registers[target], adjoints[target], slopes
                )
            continue
        for j in range(size):
            weight = adjoints[target + j]
            if weight == 0.0:  # a branch not taken may be undefined
                continue
            a, b = line[3] + j * line[4], line[5] + j * line[6]
            if operation == SELECT:
                adjoints[b if registers[a] != 0.0 else line[7] + j * line[8]] += weight
            else:
                result = registers[target + j]
                by_a, by_b = elementwise_slopes(operation, registers[a], registers[b], result)
                adjoints[a] += weight * by_a
                adjoints[b] += weight * by_b


@kernel
def formula_value(tape: Tape, row: int, x: Floats, cut: Cut) -> float:
    registers, count = cut.buffer, tape.variable_count
    if is_null(tape.variables):
        copy(registers, x, count)
    else:
        for j in range(count):
            registers[j] = x[tape.variables[j]]
    registers[count] = cut.parameter
    copy(shift(registers, count + 1), tape.constants, tape.constant_count)
    first, end = 0, tape.value_length
    while True:  # a loop, so that the forward pass is compiled once
        _forward(tape.code, first, end, registers)
        value = registers[tape.value]
        if not wants_cut(cut, value):
            return value
        if end == tape.length:
            break
        first, end = end, tape.length
    if tape.subgradient >= 0:
        set_subgradient(cut, shift(registers, tape.subgradient), count)
        return value
    adjoints = shift(registers, tape.register_count)
    fill(adjoints, 0.0, tape.register_count)
    adjoints[tape.value] = 1.0
    _backward(tape.code, tape.value_length, registers, adjoints)
    set_subgradient(cut, adjoints, count)
    if not is_null(tape.variables):
        set_support(cut, tape.variables)
    return value


class _Assembler:
    def __init__(self, nodes: list[Node], dim: int, uses_all: bool) -> None:
        self._dim = dim
        used = sorted({node.value for node in nodes if node.operation == "variable"})
        if used and used[-1] >= dim:
            raise InputError(f"the formula uses x{used[-1] + 1} in dimension {dim}; raise 'dim'")
        self.variables = None if uses_all or len(used) == dim else used
        self.variable_count = dim if self.variables is None else len(used)
        self.register_count = self.variable_count + 1
        self.code: list[list[int]] = []
        self.places: dict[Node, int] = {}
        constants = [node for node in nodes if node.operation == "constant"]
        self.constants = np.concatenate([[], *(node.value for node in constants)])
        for node in constants:
            self._allocate(node)

    def _size(self, node: Node) -> int:
        return self._dim if node.size == WHOLE else node.size

    def _allocate(self, node: Node) -> int:
        self.places[node] = self.register_count
        self.register_count += self._size(node)
        return self.places[node]

    def _emit(self, operation: int, target: int, size: int, operands: tuple[Node, ...]) -> None:
        line = [operation, target, size]
        for operand in (*operands, operands[0], operands[0])[:3]:
            line += [self.places[operand], int(self._size(operand) > 1)]
        self.code.append(line)

    def add(self, root: Node) -> int:
        for node in in_order(root):
            if node in self.places:
                continue
            if node.operation == "variable":
                self.places[node] = (
                    self.variables.index(node.value) if self.variables else node.value
                )
            elif not node.operands:
                self.places[node] = 0 if node.operation == "x" else self.variable_count
            elif node.operation == "stack":
                target = self._allocate(node)
                for operand in node.operands:
                    self._emit(COPY, target, operand.size, (operand,))
                    target += operand.size
            else:
                size = self._size(node.operands[0] if node.operation in REDUCTIONS else node)
                operation = getattr(operations, node.operation.upper())
                self._emit(operation, self._allocate(node), size, node.operands)
        return self.places[root]


def pack_formula(value: Node, subgradient: Node | None, dim: int) -> Packed:
    nodes = in_order(value, *filter(None, [subgradient]))
    uses_all = subgradient is not None or any(node.operation == "x" for node in nodes)
    assembler = _Assembler(nodes, dim, uses_all)
    tape = Tape(value=assembler.add(value), value_length=len(assembler.code))
    tape.assign(
        subgradient=assembler.add(subgradient) if subgradient else -1,
        code=assembler.code,
        length=len(assembler.code),
        variables=assembler.variables,
        variable_count=assembler.variable_count,
        constants=assembler.constants,
        constant_count=len(assembler.constants),
        register_count=assembler.register_count,
    )
    require_memory(16.0 * tape.register_count, "this formula")
    return Packed(formula_value, tape, 2 * tape.register_count, work=10 * tape.register_count)

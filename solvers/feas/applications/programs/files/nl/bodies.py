"""From the bodies of a .nl file to the rows of a matrix, or to roots in a graph.

An expression is read backwards, so that an operator finds its operands on a stack. Each value
there is a run of terms. A sum only joins such runs, so that nested sums become one node.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse

from feas.applications.programs.files.nl.nodes import (
    Nodes,
    add_node,
    finished,
    is_exact_product,
    new_nodes,
    node_of,
    product,
    set_operand,
)
from feas.applications.programs.files.nl.operators import (
    FIRST_RESULT,
    LISTED,
    MINUS,
    NEGATIVE,
    NUMBER,
    ONE,
    OPERAND_COUNTS,
    OVER,
    PLUS,
    POWER,
    REFERENCE,
    STEP_COUNTS,
    STEP_STARTS,
    STEP_WIDTH,
    STEPS,
    SUM,
    TIMES,
    WHOLE_NUMBER,
    ZERO,
    A,
    B,
)
from feas.applications.programs.files.nl.segments import Segments
from feas.formulas.batch.graph import CONSTANT, LINEAR, ScalarGraph
from feas.formulas.operations.record import SUBTRACT
from feas.native import Floats, Indices, Struct, inline, kernel, shift, subroutine

NO_ROOT = -1

_UNSUPPORTED = -4  # the code of a node that stands for such an item, whose place is its number


class Bodies(NamedTuple):
    """Of the rows and then the objectives. One with NO_ROOT is `matrix @ x + constants`."""

    graph: ScalarGraph
    roots: np.ndarray
    matrix: scipy.sparse.csr_array
    constants: np.ndarray
    unsupported: dict[int, int]  # the item for which a node holds a place, but not a value


class Builder(Struct):
    file: Segments
    numbers: Floats
    nodes: Nodes
    steps: Indices
    registers: Indices
    signs: Floats  # with which each item enters the sum around it
    pending: Indices  # a stack of signs, and later the operands of one operator
    term_weights: Floats  # a stack
    term_nodes: Indices
    terms: int
    value_starts: Indices  # a stack, of each value's first term
    values: int
    defined_weights: Floats  # each defined variable, as a term
    defined_nodes: Indices
    last_body: Indices  # that has each variable, or a constant
    roots: Indices
    constants: Floats
    row_starts: Indices
    columns: Indices
    entries: Floats


@inline
def _is_sum(opcode: int) -> bool:
    return opcode in (PLUS, MINUS, NEGATIVE, SUM)


@subroutine
def _find_signs(builder: Builder, first: int, end: int) -> None:
    """Handing signs down takes linear time, where negating each finished sum might not."""
    file, top = builder.file, 0
    builder.pending[0] = 1
    for item in range(first, end):
        opcode, sign = file.opcodes[item], builder.pending[top]
        builder.signs[item] = sign
        for which in range(file.operand_counts[item]):  # the last operand first
            is_negated = which == 0 and (opcode in (MINUS, NEGATIVE))
            builder.pending[top + which] = -sign if is_negated else sign if _is_sum(opcode) else 1
        top += file.operand_counts[item] - 1


@subroutine
def _push(builder: Builder, weight: float, node: int) -> None:
    """A value of one term, or of none if that is 0 everywhere."""
    builder.value_starts[builder.values] = builder.terms
    builder.term_weights[builder.terms], builder.term_nodes[builder.terms] = weight, node
    builder.values += 1
    builder.terms += weight != 0.0 or node > builder.nodes.one


@subroutine
def _push_variable(builder: Builder, weight: float, variable: int) -> None:
    by, node = 1.0, variable
    if variable >= builder.file.variables:
        defined = variable - builder.file.variables
        by, node = builder.defined_weights[defined], builder.defined_nodes[defined]
        by, node = product(builder.nodes, weight, builder.nodes.one, by, node)
        weight = 1.0
    _push(builder, weight * by, node)


@subroutine
def _pop(builder: Builder) -> tuple[float, int]:
    """The value on top, as one term."""
    builder.values -= 1
    first, end = builder.value_starts[builder.values], builder.terms
    builder.terms = first
    if end == first:
        return 0.0, builder.nodes.one
    if end == first + 1:
        return builder.term_weights[first], builder.term_nodes[first]
    for term in range(first, end):
        weight, node = builder.term_weights[term], builder.term_nodes[term]
        set_operand(builder.nodes, end - 1 - term, weight, node)
    return 1.0, add_node(builder.nodes, LINEAR, end - first, 0.0)


@subroutine
def _meaning(builder: Builder, opcode: int) -> int:
    """Take an operator's steps, on the operands in the registers."""
    node, first = 0, STEP_STARTS[opcode]
    for place in range(STEP_COUNTS[opcode]):
        step = shift(builder.steps, STEP_WIDTH * (first + place))
        for which in range(step[1]):
            weight = -1.0 if which and step[0] == SUBTRACT else 1.0
            set_operand(builder.nodes, which, weight, builder.registers[step[2 + which]])
        node = add_node(builder.nodes, LINEAR if step[0] == SUBTRACT else step[0], step[1], 0.0)
        builder.registers[FIRST_RESULT + place] = node
    return node


@subroutine
def _applied(builder: Builder, opcode: int, count: int) -> int:
    """An operator on the values on top. A list is joined in halves, to keep the graph shallow."""
    is_list = OPERAND_COUNTS[opcode] == LISTED
    operands = builder.pending if is_list else shift(builder.registers, A)
    for which in range(count):
        weight, node = _pop(builder)
        operands[which] = node_of(builder.nodes, weight, node)
    if not is_list:
        return _meaning(builder, opcode)
    while count > 1:
        for pair in range(count // 2):
            builder.registers[A], builder.registers[B] = operands[2 * pair], operands[2 * pair + 1]
            operands[pair] = _meaning(builder, opcode)
        operands[count // 2] = operands[count - 1]
        count -= count // 2
    return operands[0]


@subroutine
def _arithmetic(builder: Builder, opcode: int) -> tuple[float, int]:
    """A product, a quotient or a power, in its simplest form that rounds no number."""
    nodes = builder.nodes
    by_a, a = _pop(builder)
    by_b, b = _pop(builder)
    if opcode == TIMES:
        return product(nodes, by_a, a, by_b, b)
    if opcode == OVER and b == nodes.one and is_exact_product(by_b, 1.0 / by_b):
        return product(nodes, by_a, a, 1.0 / by_b, b)
    a = node_of(nodes, by_a, a)
    if opcode == POWER and b == nodes.one and by_b == 2.0:
        return product(nodes, 1.0, a, 1.0, a)
    builder.registers[A], builder.registers[B] = a, node_of(nodes, by_b, b)
    return 1.0, _meaning(builder, opcode)


@subroutine
def _push_body(builder: Builder, body: int) -> None:
    """Leave the body as the only value."""
    file, nodes = builder.file, builder.nodes
    builder.terms = builder.values = 0
    for term in range(file.term_spans[2 * body + 1] - 1, file.term_spans[2 * body] - 1, -1):
        _push_variable(builder, builder.numbers[file.coefficients[term]], file.columns[term])
    first, end = file.item_spans[2 * body], file.item_spans[2 * body + 1]
    _find_signs(builder, first, end)
    for item in range(end - 1, first - 1, -1):
        opcode, count = file.opcodes[item], file.operand_counts[item]
        argument, weight, node = file.arguments[item], 1.0, nodes.one
        if _is_sum(opcode):
            builder.values -= count - 1
            continue
        if opcode == REFERENCE:
            _push_variable(builder, builder.signs[item], argument)
            continue
        if opcode == WHOLE_NUMBER:
            weight = float(argument)
        elif opcode == NUMBER and math.isfinite(builder.numbers[argument]):
            weight = builder.numbers[argument]
        elif opcode in (TIMES, OVER, POWER):
            weight, node = _arithmetic(builder, opcode)
        elif STEP_COUNTS[opcode]:
            node = _applied(builder, opcode, count)
        else:
            for _ in range(count):
                _pop(builder)
            node = add_node(nodes, _UNSUPPORTED, 0, float(item))
        _push(builder, builder.signs[item] * weight, node)
    builder.values = 1


@subroutine
def _is_linear(builder: Builder, body: int) -> bool:
    """Whether its terms fit a row of the matrix as they are, with none to be added to another."""
    for term in range(builder.terms):
        node = builder.term_nodes[term]
        if node > builder.nodes.one or builder.last_body[node] == body:
            return False
        builder.last_body[node] = body
    return True


@kernel
def _build(builder: Builder) -> None:
    file, nodes, entries = builder.file, builder.nodes, 0
    stated = file.rows + file.objectives
    builder.registers[ONE], builder.registers[ZERO] = nodes.one, nodes.one + 1
    for place in range(file.definition_count):
        defined = file.definitions[place] - stated
        _push_body(builder, defined + stated)
        builder.defined_weights[defined], builder.defined_nodes[defined] = _pop(builder)
    for body in range(stated):
        _push_body(builder, body)
        if _is_linear(builder, body):
            for term in range(builder.terms - 1, -1, -1):
                weight, node = builder.term_weights[term], builder.term_nodes[term]
                if node == nodes.one:
                    builder.constants[body] = weight
                else:
                    builder.entries[entries], builder.columns[entries] = weight, node
                    entries += 1
        else:
            weight, node = _pop(builder)
            builder.roots[body] = node_of(nodes, weight, node)
        builder.row_starts[body + 1] = entries


def _room(file: Segments) -> int:
    """A bound on the new nodes, and on their edges.

    An item or a linear term has one edge into a sum, one where it is scaled, and three in a
    product with a weight that rounds. Each step of an operator has up to three, for each operand.
    """
    opcodes, counts = (file.held[name][: file.items] for name in ("opcodes", "operand_counts"))
    return 5 * (file.items + file.terms + 1) + 3 * int(STEP_COUNTS[opcodes] @ counts)


def build_bodies(file: Segments, numbers: np.ndarray) -> Bodies:
    """The file must be whole and without a fault, and its coefficients finite."""
    stated, most = file.rows + file.objectives, file.items + file.terms + 1
    nodes = new_nodes(file.variables, _room(file))
    builder = Builder(file=file, numbers=numbers, nodes=nodes, steps=STEPS)
    for name in ("signs", "term_weights", "defined_weights", "entries"):
        builder.assign(**{name: np.empty(most + file.defined)})
    for name in ("pending", "term_nodes", "value_starts", "defined_nodes", "columns"):
        builder.assign(**{name: np.empty(most + file.defined, np.int32)})
    builder.assign(
        registers=np.empty(FIRST_RESULT + len(STEPS), np.int32),
        last_body=np.full(file.variables + 1, -1, np.int32),
        roots=np.full(stated, NO_ROOT, np.int32),
        constants=np.zeros(stated),
        row_starts=np.zeros(stated + 1, np.int32),
    )
    _build(builder)
    built, graph = builder.held, finished(nodes)
    count = built["row_starts"][-1]
    parts = built["entries"][:count].copy(), built["columns"][:count].copy(), built["row_starts"]
    matrix = scipy.sparse.csr_array(parts, shape=(stated, file.variables))
    stand_ins = np.flatnonzero(graph.codes == _UNSUPPORTED)
    graph.codes[stand_ins] = CONSTANT
    unsupported = {node: int(graph.numbers[node]) for node in stand_ins.tolist()}
    return Bodies(graph, built["roots"].astype(int), matrix, built["constants"], unsupported)

"""Compiled building of a graph, in which parts that are written alike are one node.

A term is a weight times a node. Node k is variable k; the constants 1 and 0 follow, so a number is
a term on the node `one`.
"""

import math

import numpy as np

from feas.formulas.batch.graph import CONSTANT, LINEAR, VARIABLE, GraphData, ScalarGraph
from feas.formulas.operations.record import MULTIPLY, SQUARE
from feas.native import Indices, Integers, Struct, fused_multiply_add, subroutine

_MIXER = 0x2545F4914F6CDD1D  # any odd number with irregular bits
_LEAST_EXACT = 2.0**-900  # The rounding error of a much smaller product can itself underflow to 0.


class Nodes(Struct):
    graph: GraphData
    one: int
    weight_bits: Integers  # the memory of the graph's weights and numbers
    number_bits: Integers
    latest: Indices  # for each hash, the latest node that has it, or 0
    earlier: Indices  # for each node, the one before it with the same hash
    hash_mask: int


def new_nodes(variables: int, room: int) -> Nodes:
    """With room for so many further nodes, and as many edges."""
    size = variables + 2
    codes, starts = np.empty(size + room, np.int32), np.zeros(size + room + 1, np.int64)
    weights, numbers = np.empty(room), np.empty(size + room)
    codes[:variables], numbers[:variables] = VARIABLE, np.arange(variables)
    codes[variables:size], numbers[variables:size] = CONSTANT, (1.0, 0.0)
    graph = GraphData(codes=codes, starts=starts, weights=weights, numbers=numbers, size=size)
    graph.assign(operands=np.empty(room, np.int32))
    hashes = 1 << (room // 16).bit_length()  # Few files take more than an eighth of their room.
    return Nodes(
        graph=graph,
        one=variables,
        weight_bits=weights.view(np.int64),
        number_bits=numbers.view(np.int64),
        latest=np.zeros(hashes, np.int32),
        earlier=np.empty(size + room, np.int32),
        hash_mask=hashes - 1,
    )


def finished(nodes: Nodes) -> ScalarGraph:
    data = nodes.held["graph"]
    size, edges = data.size, data.held["starts"][data.size]
    ends = {"codes": size, "starts": size + 1, "operands": edges, "weights": edges, "numbers": size}
    return ScalarGraph(**{name: data.held[name][:end].copy() for name, end in ends.items()})


@subroutine
def set_operand(nodes: Nodes, which: int, weight: float, operand: int) -> None:
    """Of the node that `add_node` adds next."""
    edge = nodes.graph.starts[nodes.graph.size] + which
    nodes.graph.operands[edge], nodes.graph.weights[edge] = operand, weight


@subroutine
def add_node(nodes: Nodes, code: int, count: int, number: float) -> int:
    """The node with the `count` operands that were set. It is added unless it has a twin."""
    graph, bits = nodes.graph, nodes.weight_bits
    node, first = graph.size, graph.starts[graph.size]
    graph.codes[node], graph.numbers[node], graph.starts[node + 1] = code, number, first + count
    key = nodes.number_bits[node] + code
    for edge in range(first, first + count):
        key = (key ^ key >> 32) * _MIXER + graph.operands[edge]
        key = (key ^ key >> 32) * _MIXER + bits[edge]
    key = ((key ^ key >> 32) * _MIXER >> 32) & nodes.hash_mask
    twin = nodes.latest[key]
    while twin:
        other, shared = graph.starts[twin], 0
        is_alike = graph.codes[twin] == code and graph.numbers[twin] == number
        if is_alike and graph.starts[twin + 1] - other == count:
            while (
                shared < count
                and graph.operands[first + shared] == graph.operands[other + shared]
                and bits[first + shared] == bits[other + shared]
            ):
                shared += 1
            if shared == count:
                return twin
        twin = nodes.earlier[twin]
    nodes.earlier[node], nodes.latest[key], graph.size = nodes.latest[key], node, node + 1
    return node


@subroutine
def node_of(nodes: Nodes, weight: float, node: int) -> int:
    """A term as a node."""
    if weight == 1.0:
        return node
    if node == nodes.one:
        return add_node(nodes, CONSTANT, 0, weight) if weight else nodes.one + 1
    set_operand(nodes, 0, weight, node)
    return add_node(nodes, LINEAR, 1, 0.0)


@subroutine
def is_exact_product(a: float, b: float) -> bool:
    if a == 0.0 or b == 0.0 or abs(a) == 1.0 or abs(b) == 1.0:
        return math.isfinite(a * b)
    return _LEAST_EXACT < abs(a * b) < math.inf and fused_multiply_add(a, b, -(a * b)) == 0.0


@subroutine
def product(nodes: Nodes, by_a: float, a: int, by_b: float, b: int) -> tuple[float, int]:
    """The product of two terms. Their weights are multiplied only if that does not round."""
    if a == nodes.one or b == nodes.one:
        node = b if a == nodes.one else a
    else:
        set_operand(nodes, 0, 1.0, min(a, b))
        set_operand(nodes, 1, 1.0, max(a, b))
        node = add_node(nodes, SQUARE if a == b else MULTIPLY, 1 if a == b else 2, 0.0)
    if is_exact_product(by_a, by_b):
        return by_a * by_b, node
    return by_a, node_of(nodes, by_b, node)

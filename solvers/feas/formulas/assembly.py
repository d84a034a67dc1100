"""From a tree to a tape."""

from collections.abc import Mapping

import numpy as np

from feas.cuts.pool import Packed
from feas.errors import InputError
from feas.formulas import operations
from feas.formulas.nodes import REDUCTIONS, WHOLE, Node, in_order
from feas.formulas.operations import COPY
from feas.formulas.tape import Tape, formula_value
from feas.limits import require_memory


class Assembly:
    """`edges` has the nodes whose operands must not be negative, as the bits of `tape.EDGES`."""

    def __init__(
        self,
        value: Node,
        subgradient: Node | None,
        dim: int,
        edges: Mapping[Node, int] | None = None,
    ) -> None:
        self._dim, self._edges = dim, edges or {}
        nodes = in_order(value, *filter(None, [subgradient]))
        uses_all = subgradient is not None or any(node.operation == "x" for node in nodes)
        used = sorted({node.value for node in nodes if node.operation == "variable"})
        if used and used[-1] >= dim:
            raise InputError(f"the formula uses x{used[-1] + 1} in dimension {dim}; raise 'dim'")
        self.variables = None if uses_all or len(used) == dim else used
        self._numbers = {number: place for place, number in enumerate(self.variables or [])}
        self.variable_count = dim if self.variables is None else len(used)
        self.register_count = self.variable_count + 1
        self.code: list[list[int]] = []
        self.places: dict[Node, int] = {}
        constants = [node for node in nodes if node.operation == "constant"]
        self.constants = np.concatenate([[], *(node.value for node in constants)])
        for node, first in zip(
            constants, np.cumsum([0, *(each.size for each in constants)]), strict=False
        ):
            self.places[node] = ~int(first)
        self.nodes: list[Node] = []  # of each instruction
        self._value = self._add(value)
        self._value_length = len(self.code)
        self._subgradient = self._add(subgradient) if subgradient else None
        require_memory(16.0 * self.register_count, "this formula")

    def size_of(self, node: Node) -> int:
        return self._dim if node.size == WHOLE else node.size

    def _allocate(self, node: Node) -> int:
        self.places[node] = self.register_count
        self.register_count += self.size_of(node)
        return self.places[node]

    def _emit(
        self, node: Node, operation: int, target: int, size: int, operands: tuple[Node, ...]
    ) -> None:
        line = [operation, target, size]
        for operand in (*operands, operands[0], operands[0])[:3]:
            line += [self.places[operand], int(self.size_of(operand) > 1)]
        self.code.append([*line, self._edges.get(node, 0)])
        self.nodes.append(node)

    def _add(self, root: Node) -> int:
        for node in in_order(root):
            if node in self.places:
                continue
            if node.operation == "variable":
                self.places[node] = self._numbers.get(node.value, node.value)
            elif not node.operands:
                self.places[node] = 0 if node.operation == "x" else self.variable_count
            elif node.operation == "stack":
                target = self._allocate(node)
                for operand in node.operands:
                    self._emit(node, COPY, target, operand.size, (operand,))
                    target += operand.size
            else:
                size = self.size_of(node.operands[0] if node.operation in REDUCTIONS else node)
                operation = getattr(operations, node.operation.upper())
                self._emit(node, operation, self._allocate(node), size, node.operands)
        return self.places[root]

    def tape(self, is_extended: bool = False) -> Tape:
        return Tape(
            value=self._value,
            value_length=self._value_length,
            is_stated=self._subgradient is not None,
            subgradient=self._subgradient,
            is_extended=is_extended,
            code=self.code,
            length=len(self.code),
            variables=self.variables,
            variable_count=self.variable_count,
            constants=self.constants,
            register_count=self.register_count,
        )

    def packed(self) -> Packed:
        count = self.register_count
        return Packed(formula_value, self.tape(), 2 * count + 2, work=10 * count)


def pack_formula(value: Node, subgradient: Node | None, dim: int) -> Packed:
    return Assembly(value, subgradient, dim).packed()

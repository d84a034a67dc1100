"""From the graph to a tape."""

from collections.abc import Mapping

import numpy as np

from feas.cuts.pool import Packed
from feas.errors import InputError
from feas.formulas.graph import WHOLE, Node, X, in_order
from feas.formulas.instructions import CODES
from feas.formulas.operations import OPERATIONS
from feas.formulas.passes import fold, fold_as_written
from feas.formulas.tape import A, B, Tape, formula_value
from feas.limits import require_memory


class Assembly:
    """Lays out a formula's registers and instructions. `edges` is as `edges_of` gives it."""

    def __init__(
        self,
        value: Node,
        subgradient: Node | None,
        dim: int,
        edges: Mapping[Node, tuple[int, ...]] | None = None,
    ) -> None:
        self._dim, self._edges = dim, edges or {}
        roots = [value, subgradient] if subgradient else [value]
        leaves = [node for node in in_order(*roots) if not node.operands]
        used = sorted(node.value for node in leaves if node.operation == "variable")
        uses_all = X in leaves or subgradient is not None
        if used and used[-1] >= dim:
            raise InputError(f"the formula uses x{used[-1] + 1} in dimension {dim}; raise 'dim'")
        self.variables = None if uses_all or len(used) == dim else used
        self._numbers = {number: place for place, number in enumerate(self.variables or [])}
        self.variable_count = dim if self.variables is None else len(used)
        self.register_count = self.variable_count + 1
        self.code: list[int] = []
        self.places: dict[Node, int] = {}
        constants = [node for node in leaves if node.is_constant]
        self.constants = np.concatenate([[], *(node.value for node in constants)])
        first = 0
        for node in constants:
            self.places[node] = ~first
            first += node.size
        self.nodes: list[Node] = []  # of each instruction
        # To share a part would add up its derivatives in another order, and change the iterates.
        walk = fold if subgradient else fold_as_written
        self._value = walk(value, self._add, self.places)[value]
        self._value_length = len(self.nodes)
        self._subgradient = subgradient and fold(subgradient, self._add, self.places)[subgradient]
        require_memory(16.0 * self.register_count, "this formula")

    def size_of(self, node: Node) -> int:
        return self._dim if node.size == WHOLE else node.size

    def _emit(self, node: Node, target: int, size: int, operands: list[tuple[Node, int]]) -> None:
        line = [CODES[node.operation], target, size]
        for operand, place in operands:
            line += place, operand.size != 1 and self.size_of(operand) > 1
        line += line[A:B] * (3 - len(operands))  # the first operand stands in for missing ones
        line.append(sum(1 << side for side in self._edges[node]) if node in self._edges else 0)
        self.code += line
        self.nodes.append(node)

    def _add(self, node: Node, places: list[int]) -> int:
        """The node's place, given those of its operands."""
        if node.operation == "variable":
            return self._numbers.get(node.value, node.value)
        if not places:
            return 0 if node.operation == "x" else self.variable_count
        if node.operation == "reuse":
            return places[0]
        target, operands = self.register_count, list(zip(node.operands, places, strict=True))
        self.register_count += self.size_of(node)
        if node.operation == "stack":
            entry = target
            for operand, place in operands:
                self._emit(node, entry, operand.size, [(operand, place)])
                entry += operand.size
        else:
            looped = node.operands[0] if OPERATIONS[node.operation].is_reduction else node
            self._emit(node, target, self.size_of(looped), operands)
        return target

    def tape(self, is_extended: bool = False) -> Tape:
        return Tape(
            value=self._value,
            value_length=self._value_length,
            is_stated=self._subgradient is not None,
            subgradient=self._subgradient,
            is_extended=is_extended,
            code=self.code,
            length=len(self.nodes),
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

"""The check of a tree: its leaves cover the domain, and each is empty. Nothing is searched for."""

import math

import numpy as np

from feas.certificate import CombinationEntry, Tree, TreeNode, decode_multiplier
from feas.limits import MAX_TREE_NUMBERS
from feas.problem import Problem
from feas.verification.claims import Refuted
from feas.verification.trees.boxes import Box, Combination
from feas.verification.trees.factored import Factored, factored


def _combination(entry: CombinationEntry, size: int) -> Combination:
    quantities, slopes = np.array(entry["quantities"], np.int64), np.array(entry["slopes"], float)
    multipliers = list(map(decode_multiplier, entry["weights"]))
    nearest = np.array(multipliers, float)
    if not (len(quantities) == len(multipliers) and slopes.shape == (2 * len(quantities),)):
        raise Refuted("a combination needs one weight and two slopes for each quantity")
    if not (np.isfinite(slopes).all() and np.isfinite(nearest).all() and nearest.all()):
        raise Refuted("a combination has a number that is not finite, or a weight of 0")
    if quantities.max(initial=0) >= size:
        raise Refuted(f"there is no quantity {quantities.max()}")
    is_plain = not any(isinstance(each, str) for each in entry["weights"])
    return Combination(quantities, nearest if is_plain else multipliers, slopes.reshape(-1, 2))


def replay(box: Box, rows: np.ndarray, nodes: list[TreeNode]) -> None:
    """Raises Refuted unless the nodes, in depth-first order, leave no part of the domain open."""
    box.begin(rows)
    # Each waiting box is its parent's, or None if that is empty already, and a further bound.
    waiting: list[tuple[np.ndarray | None, int, float, float]] = []
    for number, node in enumerate(nodes):
        if number:
            if not waiting:
                raise Refuted(f"box {number} of the tree is part of no other")
            parent, *bound = waiting.pop()
            if parent is None:
                box.data.is_empty = 1
            else:
                box.restore(parent)
                box.restrict(int(bound[0]), *bound[1:])
        for entry in node.get("combinations", ()):
            if not box.is_empty:
                box.combine(_combination(entry, len(box.factored)))
        if "split" in node:
            quantity, first_ends, second_begins = node["split"]
            if quantity >= len(box.factored):
                raise Refuted(f"there is no quantity {quantity}")
            if not -math.inf < second_begins <= first_ends < math.inf:
                raise Refuted(f"the two halves of box {number} leave a gap between them")
            parent = None if box.is_empty else box.saved()
            waiting.append((parent, quantity, float(second_begins), math.inf))
            waiting.append((parent, quantity, -math.inf, float(first_ends)))
        elif not box.is_empty:
            raise Refuted(f"box {number} of the tree is a leaf, and is not shown to be empty")
    if waiting or not nodes:
        raise Refuted("a leaf of the tree is missing")


def rows_of(problem: Factored, tree: Tree) -> np.ndarray:
    """The rows of the factored problem on which the tree rests."""
    used = tree.rows_used()
    sets = {place: None if rows is None else set(rows) for place, rows in used.items()}
    return np.flatnonzero(
        [
            place in sets and ((rows := sets[place]) is None or row in rows)
            for place, row in problem.row_owners.tolist()
        ]
    )


def numbers_in(node: TreeNode) -> int:
    return 3 + 4 * sum(len(each["quantities"]) for each in node.get("combinations", ()))


def check_tree(problem: Problem, tree: Tree) -> None:
    if not 0 <= tree.slack < math.inf:
        raise Refuted("the slack of a tree must be a finite number of 0 or more")
    if sum(map(numbers_in, tree.nodes)) > MAX_TREE_NUMBERS:
        raise Refuted(f"a tree may hold {MAX_TREE_NUMBERS:,} numbers")
    with np.errstate(all="ignore"):
        box = Box(factored(problem.on_a_box, tree.constraints, float(tree.slack)))
        replay(box, rows_of(box.factored, tree), tree.nodes)

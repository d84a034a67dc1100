"""Steps x <- x + λ D Aᵀ M r on blocks of linear rows, whether they are stored or not.

r is the residual to the bounds. A method gives the diagonal scalings M, of the rows, and D, of the
columns, from what it asks of each block's operator.
"""

from collections.abc import Callable

import numpy as np

from feas.constraints.linear import RowConstraint
from feas.cuts.operator_rows import OperatorRows
from feas.cuts.pool import Pool, pack_products
from feas.engine.assembly import Engine
from feas.engine.controls.blocks import cycle_of, groups_of
from feas.engine.products import by_products
from feas.engine.state import Scheme, Step
from feas.errors import InputError
from feas.limits import require_memory
from feas.methods.shared.base import ON_OPERATORS, Resilient
from feas.methods.shared.linear_rows import squared_norms
from feas.methods.shared.schemes import simultaneous
from feas.operators.base import Lacking, Operator
from feas.operators.combined import stacked
from feas.problem import Problem
from feas.spec.fields import spread

Scalings = Callable[[Operator, np.ndarray], tuple[np.ndarray | None, np.ndarray | None]]
"""M and D, each None for the identity, from a block's operator and the numbers of its rows."""


def _row_constraints(problem: Problem) -> list[RowConstraint]:
    return [rows for each in problem.constraints if (rows := each.as_rows()) is not None]


def all_rows(problem: Problem) -> OperatorRows:
    """The linear rows of all the constraints, as one operator with its bounds."""
    parts = [each.products(problem.dimension) for each in _row_constraints(problem)]
    if len(parts) == 1:
        return parts[0]
    lower = np.concatenate([spread(part.lower, part.operator.shape[0]) for part in parts])
    upper = np.concatenate([spread(part.upper, part.operator.shape[0]) for part in parts])
    return OperatorRows(stacked([part.operator for part in parts]), lower, upper)


class ByProducts(Resilient):
    """A method that can work on linear rows by their products alone."""

    def takes_products(self, problem: Problem) -> bool:
        """Whether all the constraints are linear rows, and some are not stored."""
        rows = _row_constraints(problem)
        return len(rows) == len(problem.constraints) and not all(each.is_stored() for each in rows)

    def new_pool(self, problem: Problem) -> Pool:
        if self.takes_products(problem):
            return Pool([pack_products(all_rows(problem))], problem.dimension)
        return super().new_pool(problem)


def operator_of(engine: Engine) -> Operator:
    """The operator of all the rows of a linear problem."""
    return (engine.products.get(0) or all_rows(engine.problem)).operator


def scaled_steps(
    engine: Engine,
    partition: int | list[np.ndarray],
    scalings: Scalings,
    step: Step,
    extrapolates: bool = False,
) -> Scheme:
    if not engine.products:
        return _in_one_pass(engine, partition, scalings, step)
    rows, blocks = engine.products[0], []
    groups, is_partition = _groups(engine, rows.operator, partition)
    for group in groups:
        block = rows.block(group)
        try:
            block.weights, scales = scalings(block.operator, group)
        except Lacking as error:
            raise InputError(f"{error}; {ON_OPERATORS}") from None
        blocks.append((block, _affordable(scales, len(groups))))
    if is_partition:
        rows.parts = [block for block, _ in blocks]
    return by_products(engine, rows, blocks, step, extrapolates)


def _groups(
    engine: Engine, operator: Operator, partition: int | list[np.ndarray]
) -> tuple[list[np.ndarray], bool]:
    """The rows of each block, and whether each row is in exactly one."""
    if isinstance(partition, int):
        return operator.partition(partition), True
    count = operator.shape[0]
    uses = np.bincount(np.concatenate(partition).clip(max=count), minlength=count + 1)
    if uses[count]:
        raise InputError(f"the blocks name a row past the last; use 0 to {count - 1}")
    if not uses[:count].all():
        engine.warnings.append(
            f"the blocks leave out row {uses.argmin()}, so the run may never satisfy it"
        )
    return list(map(np.sort, partition)), bool((uses[:count] == 1).all())


def _affordable(scales: np.ndarray | None, blocks: int) -> np.ndarray | None:
    if scales is not None:
        require_memory(2.0 * blocks * scales.nbytes, "scaling this many blocks")
    return scales


def _in_one_pass(
    engine: Engine, partition: int | list[np.ndarray], scalings: Scalings, step: Step
) -> Scheme:
    """Stored rows are read once for both products, as weighted projections."""
    blocks = [np.sort(block) for block in groups_of(partition, engine, "the blocks")]
    operator, norms2, weights, column_scales = operator_of(engine), squared_norms(engine), [], []
    for block in blocks:
        row_scales, scales = scalings(operator.block(block), block)
        weights.append(norms2[block] * (1.0 if row_scales is None else row_scales))
        engine.proximity_weights[block] = weights[-1]
        if scales is not None:
            column_scales.append(_affordable(scales, len(blocks)))
    return simultaneous(
        engine,
        cycle_of(engine, blocks),
        step,
        weights=np.concatenate(weights),
        weights_by_visit=True,
        column_scales=np.array(column_scales) if column_scales else None,
    )

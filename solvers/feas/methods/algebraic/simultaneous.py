"""Simultaneous methods for linear rows: x <- x + λ D Aᵀ M r, with r the residual to the bounds.

They differ only in the diagonal scalings M, of the rows, and D, of the columns.
"""

import dataclasses

import numpy as np

from feas.engine.assembly import Engine
from feas.engine.controls.blocks import Partition
from feas.engine.state import Scheme, Step
from feas.methods.shared.base import OnRows
from feas.methods.shared.relaxation import Relaxed
from feas.methods.shared.scaled_steps import ByProducts, operator_of, scaled_steps
from feas.methods.shared.step_sizes import gradient_step
from feas.methods.shared.terms import PositiveTerms
from feas.operators.base import Operator
from feas.operators.combined import squared_norm_bound
from feas.operators.matrices import reciprocal


class _Scaled(Relaxed, ByProducts, OnRows):
    conditions = "linear equations or inequalities; relaxation in (0, 2)"

    blocks: Partition = 1

    def row_divisors(self, block: Operator) -> np.ndarray:
        """The diagonal of 1 / M."""
        return block.row_sums(2)

    def column_divisors(self, block: Operator) -> np.ndarray | None:
        """The diagonal of 1 / D, or None for the identity."""
        return None

    def scheme(self, engine: Engine) -> Scheme:
        def scalings(block: Operator, _: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
            columns = self.column_divisors(block)
            row_scales = reciprocal(self.row_divisors(block))
            return row_scales, None if columns is None else reciprocal(columns)

        return scaled_steps(engine, self.blocks, scalings, self.relaxed_step(engine))


class CAV(_Scaled):
    """Component averaging: x <- x + λ Aᵀ M r, where r is the residual to the bounds.

    M divides row i by Σ_j s_j a_ij², where s_j counts the nonzeros of column j. On a dense matrix
    this is no faster than `cimmino`.
    """

    type = "cav"
    source = "Censor and Segal (2007), (4.5)"

    def row_divisors(self, block: Operator) -> np.ndarray:
        return block.row_sums(2, block.column_sums(0))


class BICAV(CAV):
    """The step of `cav` on each of the `blocks` in turn: their number, or their lists of rows."""

    type = "bicav"
    source = "Censor and Segal (2007), Algorithm 4.2"

    blocks: Partition = 10


class DROP(_Scaled):
    """x <- x + λ D Aᵀ M r, where r is the residual to the bounds.

    M divides row i by ‖a_i‖², and D divides coordinate j by the count of nonzeros in its column.
    """

    type = "drop"
    source = "Censor and Segal (2007), (4.2)"

    def column_divisors(self, block: Operator) -> np.ndarray:
        return block.column_sums(0)


class SART(_Scaled):
    """x <- x + λ D Aᵀ M r, where r is the residual to the bounds.

    M and D divide the rows and the columns by their 1-norms. Several `blocks` give ordered subsets.
    """

    type = "sart"
    source = "Andersen and Kak (1984)"

    def row_divisors(self, block: Operator) -> np.ndarray:
        return block.row_sums(1)

    def column_divisors(self, block: Operator) -> np.ndarray:
        return block.column_sums(1)


class Landweber(ByProducts, OnRows):
    """x <- x + λ Aᵀ r, by default with λ = 1.9 / ‖A‖². It is slow if row norms differ much."""

    type = "landweber"
    source = "Landweber (1951)"
    conditions = "linear equations or inequalities; relaxation in (0, 2 / ‖A‖²)"

    relaxation: PositiveTerms | None = None

    def scheme(self, engine: Engine) -> Scheme:
        bound, step = squared_norm_bound(operator_of(engine)), Step()
        gradient_step(engine, self.relaxation, bound, "relaxation", (step, "relaxation"))
        scheme = scaled_steps(engine, 1, lambda block, rows: (None, None), step)
        # The accounts of Lemma 1 hold for a step of any size; it is not a relaxation.
        proves = not (engine.moves_freely or engine.products)
        return dataclasses.replace(scheme, counts_progress=proves)

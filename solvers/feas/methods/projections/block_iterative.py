"""Means of orthogonal projections, over blocks of sets or over all of them."""

import numpy as np

from feas.engine.assembly import Engine
from feas.engine.controls.base import AnyControl
from feas.engine.controls.blocks import All, Blocks, FixedBlocks
from feas.engine.state import Scheme
from feas.methods.projections.pocs import CONVEX_SETS
from feas.methods.shared.base import CUT_MODES, CutterChoice
from feas.methods.shared.relaxation import Relaxed
from feas.methods.shared.scaled_steps import ByProducts, operator_of, scaled_steps
from feas.methods.shared.schemes import averaged, row_weights, simultaneous, visits_of
from feas.methods.shared.sequences import Weights, current_weights, weights_vary
from feas.operators.base import Operator
from feas.operators.matrices import reciprocal
from feas.problem import Problem


class BIP(Relaxed, ByProducts):
    """Block-iterative projections: x <- x + λ Σ w_i (P_i(x) - x), over each block in turn.

    The `weights` are scaled to sum to 1 in each block. Large blocks make short steps.
    """

    type = "bip"
    source = "Censor and Segal (2007), Section 3.3"
    conditions = f"{CONVEX_SETS}; every set in infinitely many blocks"

    control: AnyControl = Blocks(blocks=2)
    weights: Weights | None = None
    cutter: CutterChoice = "metric"

    def cut_mode(self) -> int:
        return CUT_MODES[self.cutter]

    def scheme(self, engine: Engine) -> Scheme:
        if self.takes_products(engine.problem):
            return self._by_products(engine, extrapolates=False)
        return averaged(engine, self.control, self.relaxed_step(engine), self.weights)

    def takes_products(self, problem: Problem) -> bool:
        fits = isinstance(self.control, FixedBlocks) and self.cutter == "metric"
        return fits and not weights_vary(self.weights) and super().takes_products(problem)

    def _by_products(self, engine: Engine, extrapolates: bool) -> Scheme:
        assert isinstance(self.control, FixedBlocks)
        count = operator_of(engine).shape[0]
        weights = current_weights(engine, self.weights, count, "constraints")

        def scalings(block: Operator, rows: np.ndarray) -> tuple[np.ndarray, None]:
            return weights[rows] / weights[rows].sum() * reciprocal(block.row_sums(2)), None

        step = self.relaxed_step(engine)
        return scaled_steps(engine, self.control.partition(count), scalings, step, extrapolates)


class Cimmino(BIP):
    """x <- x + λ Σ w_i (P_i(x) - x), over all the sets.

    If they have no common point, it tends to a minimizer of the proximity function. It is slow on
    sparse rows, where `cav` is faster.
    """

    type = "cimmino"
    source = "Censor and Segal (2007), (4.1) and (4.3)"
    conditions = "closed convex sets; relaxation in (0, 2)"

    control: AnyControl = All()


class SimultaneousSubgradient(Cimmino):
    """x <- x - λ Σ w_i g_i⁺(x) t_i / ‖t_i‖², for 0-subgradients t_i."""

    type = "simultaneous_subgradient"
    source = "Nimana and Petrot, (4.4)"
    conditions = "zero-convex functions with bounded 0-subgradients; relaxation in (0, 2)"

    cutter: CutterChoice = "subgradient"


class Extrapolated(Cimmino):
    """x <- x + λ σ d, with d = Σ w_i (P_i(x) - x) and σ = Σ w_i ‖P_i(x) - x‖² / ‖d‖² >= 1.

    It is far faster than `cimmino` if the sets have a common point, and erratic if they have none.
    """

    type = "extrapolated"
    source = "Pierra (1984); Combettes (1997)"
    conditions = CONVEX_SETS

    def scheme(self, engine: Engine) -> Scheme:
        if self.takes_products(engine.problem):
            return self._by_products(engine, extrapolates=True)
        visits, weights = visits_of(engine, self.control), row_weights(engine, self.weights)
        step = self.relaxed_step(engine)
        return simultaneous(engine, visits, step, weights=weights, extrapolates=True)

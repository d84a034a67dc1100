"""Objectives, for superiorization and approximate minimization, and their level sets."""

from feas.constraints.objectives.base import (
    LEVEL_NAME,
    OBJECTIVES,
    AnyObjective,
    LevelSet,
    Objective,
)
from feas.constraints.objectives.norms import L1Norm, LinearObjective, SquaredNorm
from feas.constraints.objectives.total_variation import TotalVariation
from feas.constraints.objectives.user import FormulaObjective, FunctionObjective

__all__ = [
    "LEVEL_NAME",
    "OBJECTIVES",
    "AnyObjective",
    "FormulaObjective",
    "FunctionObjective",
    "L1Norm",
    "LevelSet",
    "LinearObjective",
    "Objective",
    "SquaredNorm",
    "TotalVariation",
]

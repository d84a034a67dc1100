"""Feasibility problems, solved by projection methods.

    problem = feas.Problem(constraints=[feas.Ball(center=[0, 0], radius=1), ...])
    result = feas.solve(problem)

Solvers and controls are given by name, or as mappings with the keys of a config.
"""

from feas.applications.diffraction.phase_retrieval import PhaseRetrieval
from feas.applications.molecules.probe import MolecularProbe
from feas.applications.programs.conic import Conic
from feas.applications.programs.linear import MPS
from feas.applications.programs.nonlinear import NL
from feas.applications.radiotherapy.model import Radiotherapy
from feas.applications.tomography.scan import Scan
from feas.applications.tomography.simulated import Tomography
from feas.auto.conflicts.explanation import Explanation, Member, explain
from feas.constraints.affine import Affine
from feas.constraints.ball import Ball, RootNorm
from feas.constraints.base import Constraint
from feas.constraints.box import Box
from feas.constraints.composite import Enclosed, Maximum
from feas.constraints.cone import SecondOrderCone
from feas.constraints.cones import Cones
from feas.constraints.family import Family
from feas.constraints.formulas import Formulas
from feas.constraints.fractional import LinearFractional
from feas.constraints.linear import Halfspace, Hyperplane, Linear, Slab
from feas.constraints.lp_ball import LpBall
from feas.constraints.matrix.lmi import LMI
from feas.constraints.matrix.norm_balls import NuclearBall, SpectralBall
from feas.constraints.matrix.psd import PSD
from feas.constraints.means import CobbDouglas, PowerMean
from feas.constraints.nonconvex.finite_set import FiniteSet
from feas.constraints.nonconvex.fourier import FourierMagnitudes
from feas.constraints.nonconvex.magnitudes import Magnitudes
from feas.constraints.nonconvex.one_hot import OneHot
from feas.constraints.nonconvex.rank import Rank
from feas.constraints.nonconvex.sparsity import Sparsity
from feas.constraints.nonconvex.sphere import Sphere
from feas.constraints.nonconvex.union import Union
from feas.constraints.objectives import LevelSet
from feas.constraints.polytopes import L1Ball, Simplex
from feas.constraints.quadratic import Ellipsoid, Quadratic
from feas.constraints.quantile import Quantile
from feas.constraints.tail_mean import TailMean
from feas.constraints.user import Cutter, Expression, Function
from feas.constraints.voronoi import Voronoi
from feas.engine.trial import Cancelled
from feas.errors import FeasWarning, InputError
from feas.methods.shared.python_method import PythonMethod, Sets
from feas.problem import Problem
from feas.result import History, Result, Status
from feas.solving import Prepared, solve, verify
from feas.spec.registry import register_all as _register_all
from feas.stop import Stop
from feas.verification.numpy_intervals import Interval
from feas.verification.sets.python_set import PythonSet

for _floor in ("constraints", "engine.controls", "methods", "auto", "applications"):
    _register_all(f"feas.{_floor}")

__version__ = "0.3.0"

__all__ = [
    "LMI",
    "MPS",
    "NL",
    "PSD",
    "Affine",
    "Ball",
    "Box",
    "Cancelled",
    "CobbDouglas",
    "Cones",
    "Conic",
    "Constraint",
    "Cutter",
    "Ellipsoid",
    "Enclosed",
    "Explanation",
    "Expression",
    "Family",
    "FeasWarning",
    "FiniteSet",
    "Formulas",
    "FourierMagnitudes",
    "Function",
    "Halfspace",
    "History",
    "Hyperplane",
    "InputError",
    "Interval",
    "L1Ball",
    "LevelSet",
    "Linear",
    "LinearFractional",
    "LpBall",
    "Magnitudes",
    "Maximum",
    "Member",
    "MolecularProbe",
    "NuclearBall",
    "OneHot",
    "PhaseRetrieval",
    "PowerMean",
    "Prepared",
    "Problem",
    "PythonMethod",
    "PythonSet",
    "Quadratic",
    "Quantile",
    "Radiotherapy",
    "Rank",
    "Result",
    "RootNorm",
    "Scan",
    "SecondOrderCone",
    "Sets",
    "Simplex",
    "Slab",
    "Sparsity",
    "SpectralBall",
    "Sphere",
    "Status",
    "Stop",
    "TailMean",
    "Tomography",
    "Union",
    "Voronoi",
    "explain",
    "solve",
    "verify",
]

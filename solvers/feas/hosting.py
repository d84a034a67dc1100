"""What the runner needs of the library, beyond its top level. Not a public interface."""

from feas.auto.conflicts.amounts import moved_bound
from feas.auto.plan import Auto
from feas.constraints.base import CONSTRAINTS, Constraint
from feas.constraints.capabilities import CAPABILITIES, class_in_words, exactness_in_words, supports
from feas.constraints.domains import DOMAINS
from feas.constraints.objectives import OBJECTIVES
from feas.digits import in_full
from feas.doubt import Doubt
from feas.engine.controls.base import CONTROLS
from feas.engine.plane import sets_around
from feas.errors import InputError, Place, import_extra, suggestion
from feas.limits import core_count, without_collections
from feas.methods.shared.base import SOLVERS, AnySolver
from feas.model import PROBLEMS, AnyModel, Model
from feas.native.blas import one_blas_thread
from feas.operators.lockstep import in_lockstep
from feas.parts import ModelInParts, part_count, parts_in_step
from feas.presentation import (
    Attributes,
    DoseHistogram,
    DoseSlice,
    Findings,
    GoalOutcome,
    Image,
    Picture,
    Plane,
    Presentation,
    Sinogram,
)
from feas.problem import DOMAIN_LABEL
from feas.readers.files import Files
from feas.readers.folders import fits, paths_matching
from feas.readers.linked import Linked
from feas.readers.names import normal_name
from feas.readers.numbers import PLAIN_FORMS
from feas.readers.text import decode
from feas.result import message_without_caveats
from feas.spec.fields import Count, Natural, Number, Text, one_of
from feas.spec.registry import Registered, Registry, Spec, known_keys
from feas.statement import statement
from feas.verification.rules import supplied_rules
from feas.verification.verdicts import Verification, check_verdict

__all__ = [
    "CAPABILITIES",
    "CONSTRAINTS",
    "CONTROLS",
    "DOMAINS",
    "DOMAIN_LABEL",
    "OBJECTIVES",
    "PLAIN_FORMS",
    "PROBLEMS",
    "SOLVERS",
    "AnyModel",
    "AnySolver",
    "Attributes",
    "Auto",
    "Constraint",
    "Count",
    "DoseHistogram",
    "DoseSlice",
    "Doubt",
    "Files",
    "Findings",
    "GoalOutcome",
    "Image",
    "InputError",
    "Linked",
    "Model",
    "ModelInParts",
    "Natural",
    "Number",
    "Picture",
    "Place",
    "Plane",
    "Presentation",
    "Registered",
    "Registry",
    "Sinogram",
    "Spec",
    "Text",
    "Verification",
    "check_verdict",
    "class_in_words",
    "core_count",
    "decode",
    "exactness_in_words",
    "fits",
    "import_extra",
    "in_full",
    "in_lockstep",
    "known_keys",
    "message_without_caveats",
    "moved_bound",
    "normal_name",
    "one_blas_thread",
    "one_of",
    "part_count",
    "parts_in_step",
    "paths_matching",
    "sets_around",
    "statement",
    "suggestion",
    "supplied_rules",
    "supports",
    "without_collections",
]

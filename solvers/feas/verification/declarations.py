"""What the user declares of a function, and no check confirms."""

from feas.constraints.base import Constraint

_DECLARED = "declared and not checked"


def rests_on(declaration: str, plural: bool = False) -> str:
    return f"the proof rests on {declaration}, which {'are' if plural else 'is'} {_DECLARED}"


def is_declaration(caveat: str) -> bool:
    return caveat.endswith(_DECLARED)


HOLDER = rests_on("its `holder` constants", plural=True)


def cut_declarations(constraint: Constraint) -> list[str]:
    """What the cuts of a formula or a function rest on, besides its `convexity`."""
    is_stated = getattr(constraint, "subgradient", None) is not None
    has_depth = constraint.holder and getattr(constraint, "convexity", None) == "quasiconvex"
    return [rests_on("its `subgradient`")] * is_stated + [HOLDER] * bool(has_depth)


def has_holder(constraint: Constraint) -> bool:
    """Whether a method that takes its depths from Hölder constants would use declared ones."""
    inner = getattr(constraint, "constraint", None)
    return bool(constraint.holder) or (inner is not None and has_holder(inner))

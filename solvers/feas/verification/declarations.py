"""What the user declares of a function, and no check confirms."""

from feas.constraints.base import Constraint
from feas.constraints.user import Expression, Function
from feas.verification.rules import rules_of

_DECLARED = "declared and not checked"


def rests_on(declaration: str, plural: bool = False) -> str:
    return f"the proof rests on {declaration}, which {'are' if plural else 'is'} {_DECLARED}"


def is_declaration(caveat: str) -> bool:
    return caveat.endswith(_DECLARED)


HOLDER = rests_on("its `holder` constants", plural=True)


def cut_declarations(stated: Expression | Function) -> list[str]:
    """List what the cuts of a formula or a function rest on, besides its `convexity`."""
    caveats = [] if stated.subgradient is None else [rests_on("its `subgradient`")]
    if stated.holder and stated.convexity == "quasiconvex":
        caveats.append(HOLDER)
    return caveats


def has_holder(constraint: Constraint) -> bool:
    """Whether a method that takes its depths from Hölder constants would use declared ones."""
    return rules_of(constraint).declares_holder(constraint)

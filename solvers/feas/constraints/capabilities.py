"""What each family of sets supports, read from the methods of `Constraint` that it overrides."""

from feas.constraints.base import Constraint

# A family has a capability if it overrides one of these methods.
CAPABILITIES = {
    "loosening": ("loosened",),
    "rows apart": ("as_rows", "only_rows"),
    "convex cover": ("convex_cover",),
    "complex numbers": ("real_parameters",),
}


def overrides(family: type[Constraint], method: str) -> bool:
    return getattr(family, method) is not getattr(Constraint, method)


def supports(family: type[Constraint], capability: str) -> bool:
    return any(overrides(family, method) for method in CAPABILITIES[capability])


def class_in_words(family: type[Constraint]) -> str:
    if overrides(family, "classify"):
        return "depends on its parameters"
    return family.function_class.name.lower().replace("_", "-")


def exactness_in_words(family: type[Constraint]) -> str:
    if overrides(family, "own_exactness"):
        return "as declared"
    return "yes" if family.exact else "no"

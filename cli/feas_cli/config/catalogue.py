"""The registries, described: for `feas list`, the JSON Schema and the reference pages."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from feas.hosting import (
    CAPABILITIES,
    CONSTRAINTS,
    CONTROLS,
    DOMAINS,
    OBJECTIVES,
    PROBLEMS,
    SOLVERS,
    Constraint,
    Registered,
    Registry,
    class_in_words,
    exactness_in_words,
    supplied_rules,
    supports,
)
from feas_cli.config.cases import Settings
from feas_cli.config.experiment import Heading

REGISTRIES: dict[str, Registry] = {
    "solvers": SOLVERS,
    "controls": CONTROLS,
    "constraints": CONSTRAINTS,
    "domains": DOMAINS,
    "problems": PROBLEMS,
    "objectives": OBJECTIVES,
}
_RULE_COLUMNS = {"value": "verified value", "cut": "verified cut", "form": "conic form"}
_SUPPORT_LEGEND = """\
In the table, "yes" holds for some of a family's parameters at least. `explain` can
[loosen](../diagnosis.md#feas-explain) a set, and name its rows apart. A proof about a nonconvex set
rests on its convex cover. The last three columns are the verifier's own rules: the value checks a
point, and a cut or a conic form checks a proof."""


def _default_text(default: Any) -> str:
    if isinstance(default, Registered):
        given = "".join(
            f", {name}: {_default_text(getattr(default, name))}"
            for name in sorted(default.model_fields_set)
        )
        return f"{{type: {default.type}{given}}}" if given else default.type
    if isinstance(default, bool):
        return str(default).lower()
    if isinstance(default, tuple) or (isinstance(default, np.ndarray) and default.ndim):
        return f"[{', '.join(map(_default_text, default))}]"
    if isinstance(default, float | np.ndarray | np.floating):
        return f"{float(default):g}"
    return "null" if default is None else str(default)


def parameters_of(member: type[Registered]) -> Iterator[str]:
    """`name` if required, `name = default`, or `[name]` if it may simply be left out."""
    for name, field in member.model_fields.items():
        if issubclass(member, Constraint) and name in Constraint.model_fields:
            continue
        if field.is_required():
            yield name
        elif (
            field.default_factory
            or field.default is None
            or (isinstance(field.default, list | dict))
        ):
            yield f"[{name}]"
        else:
            yield f"{name} = {_default_text(field.default)}"


def support_of(family: type[Constraint]) -> dict[str, str]:
    """One family's row in the table of what each supports, by column."""
    rules = supplied_rules(family)
    answers = {capability: supports(family, capability) for capability in CAPABILITIES}
    answers |= {column: rule in rules for rule, column in _RULE_COLUMNS.items()}
    return {
        "class": class_in_words(family),
        "exact projection": exactness_in_words(family),
        **{column: "yes" if answer else "no" for column, answer in answers.items()},
    }


def _support_table(families: dict[str, Any]) -> list[str]:
    columns = ["Family", *map(str.capitalize, support_of(Constraint))]
    rows = [[f"[`{name}`](#{name})", *support_of(each).values()] for name, each in families.items()]
    return [f"| {' | '.join(cells)} |" for cells in (columns, ["---"] * len(columns), *rows)]


def facts_of(member: type[Registered]) -> dict[str, str]:
    facts = {
        "Source": getattr(member, "source", ""),
        "Converges for": getattr(member, "conditions", ""),
    }
    if issubclass(member, Constraint):
        support = support_of(member)
        facts["Class"] = support.pop("class")
        facts["Exact projection"] = support.pop("exact projection")
        facts["Supports"] = ", ".join(name for name, answer in support.items() if answer == "yes")
    facts["Parameters"] = ", ".join(parameters_of(member))
    return {label: text for label, text in facts.items() if text}


def markdown(kind: str, members: dict[str, type[Registered]]) -> str:
    lines = [
        f"# {kind.capitalize()}",
        "",
        f"This page is the output of `feas list {kind} --markdown`.",
        "Parameters in brackets may be left out.",
    ]
    if kind == "constraints":
        lines += ["", _SUPPORT_LEGEND, "", *_support_table(members)]
    for name, member in members.items():
        lines += [
            "",
            f"## {name}",
            "",
            member.description().replace("<", "\\<").replace("*", "\\*"),
            "",
        ]
        lines += [
            f"- {label}: {f'`{text}`' if label == 'Parameters' else text}"
            for label, text in facts_of(member).items()
            if label != "Supports"  # the table has it
        ]
    return "\n".join(lines)


class _Generator(GenerateJsonSchema):
    """Leaves out defaults, some of which are arrays, and lets in shorthands."""

    def model_schema(self, schema: Any) -> Any:
        full, shorthand = super().model_schema(schema), schema["cls"].shorthand
        return {"anyOf": [full, shorthand]} if shorthand else full

    def default_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])


def _linked(schema: Any) -> Any:
    """Replace each registry's marker by a reference to its definition."""
    if isinstance(schema, list):
        return list(map(_linked, schema))
    if not isinstance(schema, dict):
        return schema
    if "x-registry" in schema:
        return {"$ref": f"#/$defs/any_{schema['x-registry'].replace(' ', '_')}"}
    return {key: _linked(value) for key, value in schema.items()}


def json_schema() -> dict[str, Any]:
    members = {
        member: None for registry in REGISTRIES.values() for member in registry.members.values()
    }
    models: list[Any] = [(model, "validation") for model in (Settings, Heading, *members)]
    references, whole = models_json_schema(models, schema_generator=_Generator)
    definitions = whole["$defs"]
    for registry in REGISTRIES.values():
        choices = [{"enum": sorted(registry.members)}]
        for name, member in sorted(registry.members.items()):
            reference = references[member, "validation"]
            definitions[reference["$ref"].rpartition("/")[2]]["properties"]["type"] = {
                "const": name
            }
            choices.append(reference | ({} if name == registry.default else {"required": ["type"]}))
        definitions[f"any_{registry.kind.replace(' ', '_')}"] = {"anyOf": choices}
    top = definitions.pop("Settings")
    top["properties"] |= definitions.pop("Heading")["properties"]
    heading = {"$schema": GenerateJsonSchema.schema_dialect, "title": "feas config"}
    return dict(_linked({**top, **heading, "$defs": definitions}))

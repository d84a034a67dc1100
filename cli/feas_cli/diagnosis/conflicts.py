"""What `feas explain` prints."""

import dataclasses
import itertools
from collections.abc import Iterator

import feas
from feas.hosting import in_full, moved_bound
from feas_cli.report.json_output import JSON_FORMAT, strict_json

_MOST_LINES = 20
_NAMES_IN_A_GROUP = 6


def conflict_json(name: str, explanation: feas.Explanation) -> str:
    least = explanation.least
    fields = {
        each.name: getattr(explanation, each.name) for each in dataclasses.fields(explanation)
    }
    del fields["problem"]
    fields["conflict"] = list(map(dataclasses.asdict, explanation.conflict))
    fields["least"] = least and dataclasses.asdict(least)
    return strict_json({"format": JSON_FORMAT, "name": name, **fields})


def _stated(member: feas.Member) -> str:
    if member.bound is None:
        return member.name
    return f"{member.name} {member.relation} {in_full(member.bound)}"


def _loosening(member: feas.Member) -> str:
    if member.loosening is None:
        return ""
    if member.bound is None:
        return f"by {in_full(member.loosening)}"
    bound = moved_bound(member.bound, 1 if member.relation == "<=" else -1, member.loosening)
    return f"by {in_full(member.loosening)}, to {in_full(bound)}"


def _one_by_one(members: list[feas.Member]) -> Iterator[str]:
    rows = [("member", "loosened alone"), *((_stated(each), _loosening(each)) for each in members)]
    width = min(70, max(len(stated) for stated, _ in rows))
    return (f"  {stated:{width}}  {loosening}".rstrip() for stated, loosening in rows)


def _in_groups(members: list[feas.Member]) -> Iterator[str]:
    """A line for each side of each constraint, and for each side of the variables' bounds."""

    def group_of(member: feas.Member) -> tuple[bool, int, str]:
        return member.constraint is None, member.constraint or 0, member.relation or ""

    for _, grouped in itertools.groupby(sorted(members, key=group_of), group_of):
        first, *others = group = list(grouped)
        if not others:
            yield f"  {_stated(first)}"
            continue
        shared, comma, _ = first.name.rpartition(", ")
        names = [each.name[len(shared + comma) :] for each in group[:_NAMES_IN_A_GROUP]]
        more = f" and {len(group) - len(names):,} more" * (len(group) > len(names))
        side = {"<=": "upper bounds", ">=": "lower bounds"}.get(first.relation or "", "parts")
        if first.bound is not None and all(each.bound == first.bound for each in others):
            side = f"{first.relation} {in_full(first.bound)}"
        title = "variables" if first.constraint is None else shared
        yield f"  {title} {side}: {', '.join(names)}{more}"
    yield "  (--all lists each member, with its loosening)"


def conflict_lines(explanation: feas.Explanation, lists_all: bool) -> Iterator[str]:
    yield f"{explanation.status}: {explanation.message}"
    if members := explanation.conflict:
        is_short = lists_all or len(members) <= _MOST_LINES
        yield from _one_by_one(members) if is_short else _in_groups(members)
    if least := explanation.least:
        sequel = {
            True: "; the whole problem is then feasible",
            False: "; other conflicts then remain",
            None: "",
        }[explanation.least_is_enough]
        yield f"To end this conflict, loosen {_stated(least)} {_loosening(least)}{sequel}."
    if common := explanation.common_loosening:
        yield f"The whole problem is feasible if every constraint is loosened by {in_full(common)}."
    yield from (f"note: {remark}" for remark in explanation.remarks)
    yield from (f"caveat: {caveat}" for caveat in explanation.caveats)

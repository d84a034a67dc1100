"""The goals that a matRad file states. A penalty becomes the limit within which it is zero."""

import math

from feas.applications.radiotherapy.files.matrad import Objective, Planning
from feas.applications.radiotherapy.goals import Goal
from feas.applications.radiotherapy.notation import parse_goal
from feas.errors import InputError

# For each kind, its goals; a number in braces is a parameter's place.
_GOALS = {
    "MinMaxDose": ("min >= {0}", "max <= {1}"),
    "MinMaxMeanDose": ("mean >= {0}", "mean <= {1}"),
    "MinMaxEUD": ("EUD(a={0}) >= {1}", "EUD(a={0}) <= {2}"),
    "MinMaxDVH": ("V{0} >= {1}%", "V{0} <= {2}%"),
    "MinDVH": ("V{0} >= {1}%",),
    "MaxDVH": ("V{0} <= {1}%",),
    "SquaredUnderdosing": ("min >= {0}",),
    "SquaredOverdosing": ("max <= {0}",),
    "square underdosing": ("min >= {0}",),
    "square overdosing": ("max <= {0}",),
    "min DVH objective": ("V{0} >= {1}%",),
    "max DVH objective": ("V{0} <= {1}%",),
    "min dose constraint": ("min >= {0}",),
    "max dose constraint": ("max <= {0}",),
    "min mean dose constraint": ("mean >= {0}",),
    "max mean dose constraint": ("mean <= {0}",),
    "min EUD constraint": ("EUD(a={2}) >= {0}",),
    "max EUD constraint": ("EUD(a={2}) <= {0}",),
    "min DVH constraint": ("V{0} >= {1}%",),
    "max DVH constraint": ("V{0} <= {1}%",),
}
_AIMS = ("SquaredDeviation", "MeanDose", "EUD", "square deviation", "mean")
_NO_LIMIT = (">= 0", ">= 0%", "<= inf", "<= 100%")


def _goals(objective: Objective) -> tuple[list[Goal], list[str]]:
    """Its goals, and what was left out, with the reason."""
    kind, numbers = objective.kind, [f"{each:.15g}" for each in objective.parameters]
    if kind is None:
        return [], ["a MATLAB object, which cannot be read (save struct(objective) in its place)"]
    shown = f"{kind}({', '.join(each for each in numbers if each != 'nan')})"
    if kind in _AIMS:
        return [], [f"{shown}, which aims at a dose and sets no limit"]
    if kind not in _GOALS:
        return [], [f"{shown}, which has no counterpart among the goals"]
    if kind in ("SquaredOverdosing", "square overdosing") and objective.parameters[:1] == (0,):
        return [], [f"{shown}, which asks for as little as possible and sets no limit"]
    goals, left_out = [], []
    for text in (form.format(*numbers, *[math.nan] * 3) for form in _GOALS[kind]):
        try:
            goals += [] if text.endswith(_NO_LIMIT) else [parse_goal(text)]
        except InputError as error:
            reason = "lacks a parameter" if "nan" in text else f"reads {error}"
            left_out.append(f"{shown}, which {reason}")
    return goals, left_out


def goals_in(planning: Planning) -> tuple[dict[str, list[Goal]], list[str]]:
    """Each structure's goals, and what was left out."""
    prescription: dict[str, list[Goal]] = {}
    left_out = []
    for name, structure in planning.structures.items():
        for goals, reasons in map(_goals, structure.objectives):
            left_out += [f"{name}: {reason}" for reason in reasons]
            if goals:
                prescription.setdefault(name, []).extend(goals)
    return prescription, left_out

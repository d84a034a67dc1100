"""Sets that users write in plain Python, with the rules that they may give the verifier."""

import numpy as np

from feas.constraints.numpy_set import SLACK, NumPySet, shown
from feas.cuts.pool import Space
from feas.verification import numpy_intervals
from feas.verification.intervals import Interval
from feas.verification.rules import OWN_CODE, CutQuery, NoRule, SetRules, ValidCut

_UNPROVED = "which is spot-checked and not proved"


class PythonSet(NumPySet):
    """Subclass this with a `type`, `convex`, parameters as annotated fields, and NumPy methods.

    Solvers need `project`, or `value` and `subgradient`. `explain` uses `loosened` if there is one,
    and `verify` uses `enclose` and `support`.
    """

    def enclose(self, x: numpy_intervals.Interval, /) -> numpy_intervals.Interval:
        """Enclose `value` at every point of x."""
        raise NotImplementedError

    def support(self, direction: numpy_intervals.Interval, /) -> numpy_intervals.Interval:
        """Enclose a number that <direction, x> does not exceed anywhere on the set."""
        raise NotImplementedError

    def spot_check(self, probes: list[np.ndarray], inside: list[np.ndarray]) -> None:
        super().spot_check(probes, inside)
        for x in probes if self.defines("enclose") else ():
            _enclosed_value(self, Interval(x))
        for direction in probes if self.defines("support") else ():
            _reach(self, Interval(direction), inside)


def _by_rule(own: PythonSet, method: str, argument: Interval) -> Interval:
    try:
        result = getattr(own, method)(numpy_intervals.Interval(argument))
    except (AttributeError, TypeError) as error:
        raise own.fault(f"`{method}` failed on an Interval: {error}") from error
    if not isinstance(result, numpy_intervals.Interval) or result.shape not in ((), (1,)):
        raise own.fault(f"`{method}` must return an Interval of one number, not {result!r:.60}")
    return numpy_intervals.enclosure_of(result).reshape()


def _enclosed_value(own: PythonSet, y: Interval) -> Interval:
    """Apply `enclose`, and compare it with `value` at this very point."""
    enclosure, value = _by_rule(own, "enclose", y), own.checked_value(y.middle)
    room = SLACK * (abs(value) + np.linalg.norm(y.middle) + 1)
    if value < enclosure.lower - room or value > enclosure.upper + room:
        raise own.fault(
            f"`value` at {shown(y.middle)} is {value:.6g}, "
            f"but `enclose` gives {enclosure.middle:.6g}"
        )
    return enclosure


def _reach(own: PythonSet, direction: Interval, inside: list[np.ndarray]) -> Interval:
    """Apply `support`, and compare it with these points of the set."""
    reach, along = _by_rule(own, "support", direction), direction.middle
    for z in inside:
        if along @ z - SLACK * np.linalg.norm(along) * np.linalg.norm(z) > reach.upper:
            raise own.fault(
                f"`support` of {shown(along)} is {reach.upper:.6g}, but the set's point {shown(z)} "
                f"reaches {along @ z:.6g}"
            )
    return reach


class PythonSetRules(SetRules[PythonSet]):
    def value(self, own: PythonSet, y: Interval) -> Interval:
        if own.defines("enclose"):
            return _enclosed_value(own, y)
        return Interval.reported(own.checked_value(y.middle))

    def cut(self, own: PythonSet, query: CutQuery) -> ValidCut:
        """An unbounded set may have no support along a rounded normal; its cut is then replayed."""
        if not own.defines("support"):
            raise NoRule
        normal, inside = query.at.like(query.normal), own.inside_points(query.space)
        reach = _reach(own, normal, inside + own.points_near(query.at.middle, query.space))
        if not np.isfinite(reach.upper):
            raise NoRule
        return ValidCut(normal, reach)

    def point_caveats(self, own: PythonSet) -> list[str]:
        if own.defines("enclose"):
            return [f"the check rests on its `enclose`, {_UNPROVED}"]
        return [OWN_CODE]

    def proof_caveats(self, own: PythonSet, space: Space) -> list[str]:
        if own.defines("support"):
            return [f"the proof rests on its `support` and its convexity, each of {_UNPROVED}"]
        return [f"the proof rests on its own cuts and its convexity, each of {_UNPROVED}"]

    def supplied(self, family: type[PythonSet]) -> frozenset[str]:
        methods = {"value": "enclose", "cut": "support"}
        return frozenset(rule for rule, method in methods.items() if family.defines(method))

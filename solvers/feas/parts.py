"""Models that come in independent parts, as a volume comes in slices."""

import dataclasses
import math

import numpy as np

from feas.model import Model
from feas.result import Result, Status

_WORST_FIRST = (Status.ERROR, Status.DIVERGED, Status.INFEASIBLE, Status.NOT_FOUND, Status.FEASIBLE)


class ModelInParts(Model):
    """Trial k builds part k, and the whole point is the parts' points, one after another."""

    def parts(self) -> int:
        """How many parts there are."""
        raise NotImplementedError

    def parts_in_step(self) -> int:
        """How many parts to run at a time, so that they share their operator's passes."""
        return 1

    def concluded(self, result: Result) -> Result:
        """The result of one part, with its message in the application's terms."""
        return result

    def varies_by_trial(self) -> bool:
        return self.parts() > 1


def part_count(model: Model) -> int:
    return model.parts() if isinstance(model, ModelInParts) else 1


def parts_in_step(model: Model) -> int:
    return model.parts_in_step() if isinstance(model, ModelInParts) else 1


def joined_results(results: list[Result]) -> Result:
    """The status is the worst slice's, the iterations the most, and any history the first's."""
    return dataclasses.replace(
        min(results, key=lambda each: _WORST_FIRST.index(each.status)),
        point=np.concatenate([each.point for each in results]),
        iterations=max(each.iterations for each in results),
        evaluations=sum(each.evaluations for each in results),
        max_violation=max(each.max_violation for each in results),
        residual=math.hypot(*(each.residual for each in results)),
        proximity=sum(each.proximity for each in results),
        seconds=sum(each.seconds for each in results),
        objective=None
        if results[0].objective is None
        else sum(each.objective or 0 for each in results),
        history=results[0].history,
        caveats=list(dict.fromkeys(text for each in results for text in each.caveats)),
    )

"""The results of a scan's slices: how they read, and what they add up to."""

import dataclasses
import math

import numpy as np

from feas.result import Result, Status

_ENDINGS = {
    "discrepancy": "the residual fell to the level of the noise",
    "ncp": "what is left of the data is as near to white noise as it will come",
    "stagnation": "the fit to the data has stopped improving",
}
_WORST_FIRST = (Status.ERROR, Status.DIVERGED, Status.INFEASIBLE, Status.NOT_FOUND, Status.FEASIBLE)


def finished_message(rule: str | None) -> str:
    return f"the reconstruction is finished: {_ENDINGS.get(rule or '', f'stop.{rule} was reached')}"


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

"""Proofs against limits on quantiles, through the tail means that those imply."""

import math
from collections.abc import Iterator
from typing import Any

from feas.auto.proofs import conflict_names
from feas.certificate import Farkas, Tail, Tails
from feas.problem import Problem
from feas.verification.quantile_tails import far_bound, quantile_limit

_GROWTH = 2  # of a tail's size from one to the next, so that a few tails span all sizes


def implied_tails(problem: Problem) -> Iterator[Tail]:
    """For each quantile, tails of growing size, with the tightest far bound that there is."""
    for place, constraint in enumerate(problem.constraints):
        if not (limit := quantile_limit(constraint)):
            continue
        quantile: Any = constraint
        size, sign = quantile.map.shape[0], limit.sign
        sources = [None, *range(len(problem.constraints))]
        bounds = {source: sign * far_bound(problem, place, sign, source) for source in sources}
        source = min(bounds, key=bounds.__getitem__)
        if not (count := int(limit.parameter)):
            yield [place, 1, None]
        while 0 < count < size and bounds[source] < math.inf:
            count = min(size, _GROWTH * count)
            yield [place, count, source]


def tails_certificate(
    problem: Problem, tails: list[Tail], origins: list[int], proof: Farkas
) -> Tails:
    """`uses` lists what the proof rests on, by the places of the problem itself."""
    first_tail, uses = len(origins) - len(tails), list[dict[str, int]]()
    rows_of: dict[int, list[int]] = {}
    for cut in proof.cuts:
        uses.append({"constraint": origins[cut["constraint"]], "row": cut["row"]})
        rows_of.setdefault(uses[-1]["constraint"], []).append(cut["row"])
    for inner in sorted({cut["constraint"] for cut in proof.cuts}):
        if inner >= first_tail and (source := tails[inner - first_tail][2]) is not None:
            uses.append({"constraint": source})
            rows_of[source] = []
    return Tails(tails, proof, uses, conflict_names(problem, rows_of))

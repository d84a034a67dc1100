"""A rule's cut, carried through `coordinates` and `map` to x."""

import dataclasses

import numpy as np

from feas.constraints.base import Constraint
from feas.constraints.user import pack_callable
from feas.cuts.cut import SUBGRADIENT, VALUE
from feas.cuts.pool import Oracle, Pool, Space
from feas.verification.rules import CutQuery, ValidCut, valid_cut
from feas.verification.written_rows import pulled_back


def _as_the_solver_saw_it(constraint: Constraint, query: CutQuery) -> tuple[np.ndarray, np.ndarray]:
    """Find the point and the normal on the constraint's own argument, to the last digit.

    At a kink, that digit picks the cut.
    """
    x, inner = query.at.middle, constraint.inner_space(query.space)
    if constraint.map is None:
        chosen = slice(None) if constraint.coordinates is None else constraint.coordinates
        return x[chosen], query.normal[chosen]
    # A kernel that only records its argument is sent through the solver's own code for the map.
    seen: list[np.ndarray] = []

    def note(y: np.ndarray) -> float:
        seen.append(y)
        return 0.0

    listener = constraint.lift(pack_callable(note, None, inner.dim), query.space)
    Oracle(Pool([listener], len(x)), VALUE)(0, x)
    pool = Pool([constraint.pack_own(inner)], inner.dim)
    _, normal = Oracle(pool, SUBGRADIENT)(query.row, seen[0])
    return seen[0], np.zeros(inner.dim) if normal is None else normal


def cut_on_x(
    constraint: Constraint, query: CutQuery, own_normal: np.ndarray | None = None
) -> ValidCut:
    """`own_normal` steers a rule that needs no point, in place of the query's own hints."""
    inner: Space = constraint.inner_space(query.space)
    if own_normal is None:
        at, own_normal = _as_the_solver_saw_it(constraint, query)
    else:
        at = np.zeros(inner.dim)
    own_query = dataclasses.replace(query, at=query.at.like(at), normal=own_normal, space=inner)
    cut = valid_cut(constraint, own_query)
    return ValidCut(pulled_back(constraint, cut.normal, query.space.dim), cut.offset)

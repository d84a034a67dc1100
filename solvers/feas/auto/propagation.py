"""Bounds that rows imply for single variables, followed until two of them cross.

The presolve of HiGHS finds such contradictions at once, but gives no ray for them. This finds the
few rows at fault, on which the simplex method then has little to do.
"""

import math

import numpy as np

from feas.methods.baselines.highs_session import Program
from feas.native import Floats, Indices, Integers, Struct, inline, kernel

_PASSES = 30  # bounds may tighten without end; more passes follow longer chains of rows
# No verdict rests on these two, since the rows that are found are then solved.
_LEAST_GAIN = 1e-4  # relative, of a bound
_CLEAR = 1e-6  # a contradiction, beside the tolerance of HiGHS


class Propagation(Struct):
    values: Floats
    columns: Indices
    starts: Integers
    count: int
    offsets: Floats  # of each row as <a, x> <= offset, then as <-a, x> <= offset
    bounds: Floats  # each variable's lower bound, then its upper one negated
    dim: int
    log: Integers  # for each tightening: the place in `offsets`, and that in `bounds`
    length: int
    room: int


@inline
def _leaned_on(data: Propagation, entry: float, k: int) -> int:
    """The place in `bounds` of the bound at which this entry's term is least."""
    return data.columns[k] + (0 if entry > 0.0 else data.dim)


@kernel
def _propagate(data: Propagation) -> float:
    """The place in `offsets` of a row that the bounds contradict, or -1."""
    for _ in range(_PASSES):
        before = data.length
        for place in range(2 * data.count):
            offset = data.offsets[place]
            if offset == math.inf:
                continue
            row, sign = place % data.count, 1.0 if place < data.count else -1.0
            slack, size, unbounded = offset, abs(offset), 0
            for k in range(data.starts[row], data.starts[row + 1]):
                term = abs(data.values[k]) * data.bounds[_leaned_on(data, sign * data.values[k], k)]
                if term == -math.inf:
                    unbounded += 1
                else:
                    slack, size = slack - term, size + abs(term)
            if unbounded == 0 and slack < 0.0:
                if slack < -(_CLEAR + 1e-9 * size):
                    return place
                slack = 0.0
            for k in range(data.starts[row], data.starts[row + 1] if unbounded < 2 else 0):
                own = _leaned_on(data, sign * data.values[k], k)
                if unbounded == (data.bounds[own] == -math.inf) and data.length < data.room:
                    other = (own + data.dim) % (2 * data.dim)
                    bound = -slack / abs(data.values[k]) - (0.0 if unbounded else data.bounds[own])
                    if bound - _LEAST_GAIN * abs(bound) > data.bounds[other]:
                        data.bounds[other] = bound
                        data.log[2 * data.length], data.log[2 * data.length + 1] = place, other
                        data.length += 1
        if data.length == before:
            break
    return -1


def contradicting_rows(program: Program) -> np.ndarray | None:
    """Rows that seem to have no solution within the variables' bounds."""
    matrix, (count, dim) = program.matrix, program.matrix.shape
    log = np.zeros((2 * _PASSES * dim, 2), int)
    data = Propagation(values=matrix.data, columns=matrix.indices, starts=matrix.indptr, log=log)
    data.assign(offsets=np.concatenate([program.row_upper, -program.row_lower]), count=count)
    data.assign(bounds=np.concatenate([program.lower, -program.upper]), dim=dim, room=len(log))
    if (last := int(_propagate(data))) < 0:
        return None
    rows, needed = set(), set()
    for place, bound in [(last, None), *log[: data.length][::-1].tolist()]:
        if bound is None or bound in needed:
            needed.discard(bound)
            rows.add(row := place % count)
            span = slice(matrix.indptr[row], matrix.indptr[row + 1])
            columns, is_lower = matrix.indices[span], (matrix.data[span] > 0) == (place < count)
            others = columns != (-1 if bound is None else bound % dim)
            needed.update((columns + dim * ~is_lower)[others].tolist())
    return np.array(sorted(rows))

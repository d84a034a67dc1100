"""A problem as x in a box with A x in a product of sets, and the iteration that suits it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse

from feas.constraints.base import Constraint
from feas.constraints.linear import system_of
from feas.cuts.cut import PROJECTION
from feas.cuts.pool import Oracle, Pool, Space
from feas.limits import require_memory
from feas.methods.primal_dual.fused import FusedIteration
from feas.methods.primal_dual.iteration import Bounds, Iteration
from feas.methods.primal_dual.scaling import equilibrating_steps, steps_by_norms
from feas.operators.base import Operator
from feas.operators.combined import stacked
from feas.operators.stored import StoredMatrix
from feas.problem import Problem
from feas.readers.matrices import AnyMatrix, as_matrix
from feas.spec.fields import spread

Projection = Callable[[np.ndarray], np.ndarray]

_BYTES_FOR_A_ROW = 100.0  # of A, in the vectors of a step


class Part(NamedTuple):
    """The operator's image lies within `sides`, or else in the set that `nearest` projects onto."""

    operator: Operator
    first: int  # its first row among those of the problem, where a whole set is one row
    sides: Bounds | None = None
    nearest: Projection | None = None

    def projected(self, image: np.ndarray) -> np.ndarray:
        return self.nearest(image) if self.nearest else np.clip(image, *self.sides or ())


def splits(constraint: Constraint) -> bool:
    """Whether it is linear rows, or has an exact projection before its `map` applies."""
    return constraint.as_rows() is not None or constraint.own_exactness()


def is_plain_box(constraint: Constraint) -> bool:
    return constraint.map is None and constraint.box_bounds() is not None


def _projection(oracle: Oracle, row: int) -> Projection:
    def nearest(point: np.ndarray) -> np.ndarray:
        value, normal = oracle(row, point)
        if normal is None or oracle.found_void_cut:
            return point
        return point - value / oracle.cut.norm2 * normal

    return nearest


def _parts(constraint: Constraint, space: Space, first: int) -> list[Part]:
    if rows := constraint.as_rows():
        products = rows.products(space.dim)
        height = products.operator.shape[0]
        sides = spread(products.lower, height), spread(products.upper, height)
        return [Part(products.operator, first, sides)]
    if (operator := constraint.image_map()) is None:
        identity = scipy.sparse.eye_array(space.dim, format="csr")
        chosen = constraint.coordinates
        operator = StoredMatrix(identity if chosen is None else identity[chosen])
    height = operator.shape[0]
    if box := constraint.box_bounds():
        return [Part(operator, first, (spread(box[0], height), spread(box[1], height)))]
    # The points that are projected lie anywhere, and not just in the domain.
    packed = constraint.pack_own(Space(height, shape=constraint.inner_space(space).shape))
    require_memory(_BYTES_FOR_A_ROW * packed.rows * height, "a multiplier for each of these sets")
    oracle = Oracle(Pool([packed], height), PROJECTION)
    return [
        Part(operator, first + row, nearest=_projection(oracle, row)) for row in range(packed.rows)
    ]


def _stacked_matrix(parts: list[Part]) -> AnyMatrix:
    matrices = [part.operator.entries.astype(float, copy=False) for part in parts]
    if len(matrices) == 1:
        return matrices[0]
    if not any(map(scipy.sparse.issparse, matrices)):
        return np.vstack(matrices)
    return as_matrix(scipy.sparse.vstack(list(map(scipy.sparse.csr_array, matrices)), "csr"))


class Splitting:
    """Of a problem on a box. Constraints that are boxes themselves narrow that box."""

    def __init__(self, problem: Problem, box: Bounds, firsts: np.ndarray, threads: int) -> None:
        """`box` is the domain, and `firsts` numbers the first row of each constraint."""
        dim, constraints = problem.dimension, []
        self.parts: list[Part] = []
        self.box = box
        for place, constraint in enumerate(problem.constraints):
            if not (is_plain_box(constraint) and self._narrowed(constraint.enclosure(dim))):
                constraints.append(constraint)
                self.parts += _parts(constraint, problem.space, int(firsts[place]))
        if not self.parts:
            free = np.full(1, -math.inf), np.full(1, math.inf)
            self.parts = [Part(StoredMatrix(np.zeros((1, dim))), 0, free)]
        self.ends = np.cumsum([part.operator.shape[0] for part in self.parts])
        self.threads = threads
        self.is_linear = all(system_of(each, dim) for each in constraints)  # besides the box
        is_stored = all(isinstance(part.operator, StoredMatrix) for part in self.parts)
        self.matrix = _stacked_matrix(self.parts) if is_stored else None
        self.sides: Bounds | None = None
        if all(part.sides for part in self.parts):
            lowers, uppers = zip(*(part.sides or () for part in self.parts), strict=True)
            is_one = len(lowers) == 1
            self.sides = self.parts[0].sides if is_one else (np.hstack(lowers), np.hstack(uppers))

    def _narrowed(self, box: Bounds) -> bool:
        """Intersect the box with this one, unless that leaves nothing."""
        lower, upper = np.maximum(self.box[0], box[0]), np.minimum(self.box[1], box[1])
        if meets := bool((lower <= upper).all()):
            self.box = lower, upper
        return meets

    def inside(self, x: np.ndarray) -> np.ndarray:
        """The nearest point of the box; x itself if it is there."""
        nearest = np.clip(x, *self.box)
        return x if (nearest == x).all() else nearest

    def pieces(self, image: np.ndarray) -> list[np.ndarray]:
        """Views of it, one for each part."""
        return np.split(image, self.ends[:-1])

    def _nearest(self, image: np.ndarray) -> np.ndarray:
        pairs = zip(self.parts, self.pieces(image), strict=True)
        return np.concatenate([part.projected(piece) for part, piece in pairs])

    def iteration(self) -> Iteration:
        if self.matrix is None:
            operators = [part.operator.threaded(self.threads) for part in self.parts]
            return Iteration(stacked(operators), self._nearest, self.box, steps_by_norms(operators))
        if self.sides:
            return FusedIteration(self.matrix, self.sides, self.box, self.threads)
        steps = equilibrating_steps(self.matrix)
        for part, own in zip(self.parts, self.pieces(steps.of_rows), strict=True):
            if part.nearest:  # Its projection is Euclidean, so its rows must share one step size.
                own[:] = own.min()
        return Iteration(StoredMatrix(self.matrix), self._nearest, self.box, steps)

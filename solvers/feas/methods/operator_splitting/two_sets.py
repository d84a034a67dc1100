"""Any problem as two sets with a projection each: as it is, or in a product space."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from feas.constraints.affine import Affine
from feas.constraints.base import Constraint
from feas.constraints.box import Box
from feas.constraints.domains import is_whole_space
from feas.constraints.linear import RowSystem, operator_rows_of, system_of
from feas.cuts.cut import PROJECTION, SUBGRADIENT, Cut, add_cut, is_void, new_cut
from feas.cuts.pool import Block, Packed, Space, new_block
from feas.engine.assembly import Engine
from feas.engine.state import Run, fail, fault_in
from feas.errors import InputError
from feas.limits import require_memory
from feas.methods.operator_splitting.consensus import View, new_consensus
from feas.native import Address, Floats, Struct, Table, invoke, kernel, shift
from feas.operators.external import as_operator

# Equations with at most this many entries are factored. The factors are dense, so sparse rows,
# which are cheap to take one by one, get the lower limit.
_MOST_DENSE_ENTRIES, _MOST_DENSIFIED_ENTRIES = 4_000_000, 250_000


class Factor(Struct):
    block: Block
    row: int
    mode: int
    start: int  # of its copy within z
    culprit: int  # its place in the problem's own pool


class Product(Struct):
    factors: Table[Factor]
    count: int
    cut: Cut


class TwoSets(Struct):
    """Each projection is `project(data, run, z)`, in place, and gives NaN if Python raised."""

    size: int
    project_first: Address
    first: Address
    project_second: Address
    second: Address
    spread: Address  # spread(first, x, z) puts x in the product space; none if z is like x
    shadow: Floats  # in a product space, the x of the last projection onto the first set


@kernel
def _project_onto_product(product: Product, run: Run, z: Floats) -> float:
    cut = product.cut
    for place in range(product.count):
        factor = product.factors[place]
        part, cut.mode = shift(z, factor.start), factor.mode
        value = invoke(factor.block.evaluate, factor.block.data, factor.row, part, cut)
        run.evaluations += 1
        if value <= 0.0:
            continue
        fault = fault_in(value, cut)
        if fault:
            fail(run, fault, factor.culprit)
        elif not is_void(cut):
            cut.scale *= value / cut.norm2
            if abs(cut.scale - 1.0) < 1e-15:  # the normal is x - P(x), and zeros stay exact
                cut.scale = 1.0
            add_cut(part, -1.0, cut)
    return 0.0


@dataclass(frozen=True)
class _Piece:
    """A set, and the view of x that it constrains."""

    packed: Packed
    row: int
    view: View
    culprit: int
    is_exact: bool


def _as_one_set(rows: RowSystem) -> Affine | None:
    """The rows as one set, if they are equations that can be factored; that converges sooner."""
    sparse = scipy.sparse.issparse(rows.matrix)
    most = _MOST_DENSIFIED_ENTRIES if sparse else _MOST_DENSE_ENTRIES
    if (rows.lower != rows.upper).any() or np.prod(rows.matrix.shape) > most:
        return None
    try:
        return Affine(matrix=rows.matrix, equals=rows.lower)
    except ValueError:
        return None


def _box_on_image(rows: RowSystem) -> tuple[Constraint, View]:
    """The rows, scaled to unit length, as a box and the map whose image must lie in it."""
    norms = np.sqrt(np.where(rows.norms2 > 0, rows.norms2, 1.0))
    box = Box(lower=rows.lower / norms, upper=rows.upper / norms)
    return box, as_operator(scipy.sparse.diags_array(1 / norms) @ rows.matrix)


def _pieces(constraint: Constraint, dim: int, culprit: int, whole: bool) -> Iterator[_Piece]:
    """With `whole`, each piece sees all of x; else only its own coordinates, or its map's image."""
    space, rows = Space(dim), system_of(constraint, dim)
    view: View = np.arange(dim)
    if rows and constraint.row_count() > 1 and (affine := _as_one_set(rows)):
        constraint, rows = affine, None
    exact = constraint.projects_exactly() if whole else constraint.own_exactness()
    if whole or not exact or (rows and constraint.row_count() == 1 and constraint.map is not None):
        packed = constraint.pack(space)
    elif rows and constraint.row_count() > 1:
        box, view = _box_on_image(rows)
        packed = box.pack(Space(view.shape[0]))
    elif products := operator_rows_of(constraint, dim):
        view = products.operator
        packed = Box(lower=products.lower, upper=products.upper).pack(Space(view.shape[0]))
    else:
        packed = constraint.pack_own(constraint.inner_space(space))
        view = constraint.image_map() or (
            view if constraint.coordinates is None else constraint.coordinates
        )
    for row in range(packed.rows):
        yield _Piece(packed, row, view, culprit + row, exact)


def _new_product(pieces: list[_Piece]) -> Product:
    starts = np.cumsum([0, *(piece.view.shape[0] for piece in pieces)]).tolist()
    factors = [
        Factor(
            block=new_block(piece.packed),
            row=piece.row,
            mode=PROJECTION if piece.is_exact else SUBGRADIENT,
            start=start,
            culprit=piece.culprit,
        )
        for piece, start in zip(pieces, starts, strict=False)
    ]
    cut = new_cut(max(piece.packed.scratch for piece in pieces), PROJECTION)
    return Product(factors=factors, count=len(factors), cut=cut)


def two_sets_of(engine: Engine, keeps_distances: bool) -> TwoSets:
    """The domain, if there is one, is the first set.

    With more than two sets, or with a map, the first set is that of the copies of x that agree,
    and the second the product of all the sets (Pierra 1984). Unless distances in x must be kept,
    a copy has only what its set constrains.
    """
    problem, dim = engine.problem, engine.dim
    sets = list(zip(problem.constraints, engine.pool.firsts.tolist(), strict=False))
    if not is_whole_space(problem.domain):
        sets.insert(0, (problem.domain, 0))

    def pieces_of(whole: bool) -> list[_Piece]:
        return [piece for each, first in sets for piece in _pieces(each, dim, first, whole)]

    def is_one_set(constraint: Constraint) -> bool:
        rows = system_of(constraint, dim)
        if constraint.row_count() > 1:
            return bool(rows and _as_one_set(rows))
        return constraint.projects_exactly() or not constraint.own_exactness()

    data = TwoSets(size=dim, project_second=_project_onto_product)
    if len(sets) <= 2 and all(is_one_set(each) for each, _ in sets):
        pieces = pieces_of(whole=True)
        data.assign(first=_new_product(pieces[:1]), second=_new_product(pieces[-1:]))
        data.assign(project_first=_project_onto_product)
        return data
    pieces = pieces_of(whole=keeps_distances)
    size = sum(piece.view.shape[0] for piece in pieces)
    require_memory(48.0 * size, f"the product space of {len(pieces)} sets")
    data.assign(size=size, second=_new_product(pieces))
    data.assign(**new_consensus([piece.view for piece in pieces], dim))
    return data


def require_projection(constraint: Constraint, through_maps: bool) -> None:
    if not (constraint.own_exactness() if through_maps else constraint.projects_exactly()):
        raise InputError("it has no exact projection; use 'auto', or a method such as 'ssp'")

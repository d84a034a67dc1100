"""matRad's `cst`, `pln` and `dij`, as `save` writes them in any version."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from feas.applications.radiotherapy.files.treatment_cases import Grid, dose_columns, voxels_from_one
from feas.errors import InputError
from feas.readers.matlab.variables import open_matlab
from feas.readers.trees import Opaque, Stored, loaded

_SAVE = "save('case.mat', 'cst', 'pln', 'dij', '-v7.3')"
_NAME, _VOXELS, _PROPERTIES, _OBJECTIVES = 1, 3, 4, 5  # the columns of cst


@dataclass(frozen=True)
class Objective:
    """An objective or a constraint: its class, or its `type` in files from before 2020."""

    kind: str | None  # None for a MATLAB object, whose content cannot be read
    parameters: tuple[float, ...] = ()  # with a `type`: the dose, the volume and the exponent


@dataclass(frozen=True, eq=False)
class Structure:
    voxels: np.ndarray  # of the CT grid, from 0
    priority: float | None
    objectives: list[Objective]


@dataclass(frozen=True, eq=False)
class Planning:
    structures: dict[str, Structure]
    fractions: float | None
    settings: frozenset[str]  # the names that pln gives its biological model and quantity
    rbe: float | None


@dataclass(eq=False)
class Influence:
    matrix: Any  # the physical dose of one fraction, in the first scenario
    dose_grid: Grid | None
    ct_grid: Grid | None
    rbe: float | None
    has_variable_rbe: bool
    scenarios: int


def _read(node: Any) -> Any:
    return node.read() if isinstance(node, Stored) else node


def _field(node: Any, path: str) -> Any:
    """None if it is not there. Nothing else is read."""
    for name in path.split("."):
        node = _read(node)
        node = node.get(name) if isinstance(node, Mapping) else None
    return _read(node)


def _items(node: Any) -> list[Any]:
    """The members of a cell or struct array, or else the node itself."""
    node = _read(node)
    if isinstance(node, np.ndarray) and (node.dtype == object or not node.size):
        return list(node.ravel(order="F"))
    return [] if node is None else [node]


def _numbers(node: Any) -> np.ndarray:
    is_numeric = isinstance(node, np.ndarray) and node.dtype.kind in "biuf"
    return node.ravel().astype(float) if is_numeric else np.zeros(0)


def _number(node: Any) -> float:
    """NaN unless it is one number."""
    numbers = _numbers(_read(node))
    return float(numbers[0]) if len(numbers) == 1 else np.nan


def _positive(node: Any) -> float | None:
    return number if 0 < (number := _number(node)) < np.inf else None


def _objectives(node: Any) -> list[Objective]:
    found = []
    for item in map(loaded, _items(node)):
        if isinstance(item, Opaque):
            found.append(Objective(None))
        elif isinstance(kind := _field(item, "className"), str):
            given = item.get("parameters")
            parameters = _numbers(given).tolist() or map(_number, _items(given))
            found.append(Objective(kind.rpartition("matRad_")[2], tuple(parameters)))
        elif isinstance(kind := _field(item, "type"), str):
            numbers = (_number(item.get(name)) for name in ("dose", "volume", "EUD"))
            found.append(Objective(kind, tuple(numbers)))
        elif isinstance(item, np.ndarray):
            found += _objectives(item) if item.dtype == object else []
        elif item:
            found.append(Objective("an entry with no className"))
    return found


def _structures(cst: Any) -> dict[str, Structure]:
    if not (isinstance(cst, np.ndarray) and cst.dtype == object and cst.ndim == 2):
        raise InputError("'cst' is not a cell array with a row for each structure")
    if cst.shape[1] <= _VOXELS or not len(cst):
        raise InputError("'cst' needs the names in column 2 and the voxels in column 4")
    structures: dict[str, Structure] = {}
    for number, row in enumerate(cst, 1):
        cells = [*row, None, None]
        name = next(map(_read, _items(cells[_NAME])), None)
        name = name.strip() if isinstance(name, str) and name.strip() else "unnamed"
        name = f"{name} (row {number})" if name in structures else name
        try:
            voxels = voxels_from_one(next(map(_read, _items(cells[_VOXELS])), np.zeros(0)))
        except InputError as error:
            raise InputError(f"structure '{name}', cst{{{number},4}}: {error}") from None
        priority = _number(_field(cells[_PROPERTIES], "Priority"))
        structures[name] = Structure(
            voxels, None if np.isnan(priority) else priority, _objectives(cells[_OBJECTIVES])
        )
    return structures


def read_planning(path: Path) -> Planning:
    """All but the dose matrix."""
    with open_matlab(path) as tree:
        for name, remedy in (("dij", "compute the dose matrix in matRad, then "), ("cst", "")):
            if name not in tree:
                held = ", ".join(tree) or "nothing"
                raise InputError(f"it has no '{name}', but holds {held}; {remedy}{_SAVE}")
        pln = _field(tree, "pln")
        fractions = _field(pln, "numOfFractions")
        if fractions is not None and not _positive(fractions):
            raise InputError("pln.numOfFractions is not one number above 0")
        places = (
            "bioModel bioModel.model bioParam.model bioParam.quantityOpt bioOptimization "
            "propOpt.bioOptimization propOpt.quantityOpt"
        )
        settings = (_field(pln, place) for place in places.split())
        return Planning(
            _structures(_field(tree, "cst")),
            _positive(fractions),
            frozenset(each for each in settings if isinstance(each, str)),
            _positive(_field(pln, "bioModel.RBE")) or _positive(_field(pln, "bioParam.RBE")),
        )


def _grid(node: Any, shape_field: str = "dimensions") -> Grid | None:
    """From its axes; or, where an old file has none, from its shape and resolution."""
    axes = [_numbers(_field(node, name)) for name in "xyz"]
    steps = [_number(_field(node, f"resolution.{name}")) for name in "xyz"]
    if all(map(len, axes)):
        pairs = zip(axes, steps, strict=True)
        steps = [np.ptp(axis) / (len(axis) - 1) if len(axis) > 1 else step for axis, step in pairs]
    elif len(shape := _numbers(_field(node, shape_field))) == 3:
        axes = [step * np.arange(size) for step, size in zip(steps, shape[[1, 0, 2]], strict=True)]
    else:
        return None
    return Grid(axes[0], axes[1], axes[2], tuple(steps)) if all(s > 0 for s in steps) else None


def _grids(tree: Mapping[str, Any], dij: Any) -> tuple[Grid | None, Grid | None]:
    """Those of the dose and of the CT. Before matRad had a dose grid, they were one."""
    if _field(dij, "doseGrid") is None:
        grid = _grid(dij) or _grid(_field(tree, "ct"), "cubeDim")
        return grid, grid
    dose, ct = _field(dij, "doseGrid"), _field(dij, "ctGrid")
    ct = _field(tree, "ct") if ct is None else ct
    grids = _grid(dose), _grid(ct) or _grid(ct, "cubeDim")
    if all(len(_numbers(_field(each, "x"))) for each in (dose, ct)) and all(grids):
        return grids
    shapes = [_numbers(_field(dose, "dimensions")), _numbers(_field(ct, "dimensions"))]
    shapes[1] = shapes[1] if len(shapes[1]) else _numbers(_field(ct, "cubeDim"))
    shapes = [
        np.array(grid.shape) if grid else own for grid, own in zip(grids, shapes, strict=True)
    ]
    if len(shapes[1]) and not np.array_equal(shapes[0], shapes[1]):
        raise InputError(
            "the dose grid is not the CT grid, and dij.doseGrid or dij.ctGrid lacks the axes x, y "
            "and z that lead from one to the other; add them"
        )
    return grids[0], grids[0] if len(shapes[1]) else None


def read_influence(path: Path) -> Influence:
    with open_matlab(path) as tree:
        dij = _field(tree, "dij")
        scenarios = _items(_field(dij, "physicalDose"))
        if not scenarios:
            raise InputError("'dij' has no 'physicalDose'; compute the dose matrix in matRad")
        matrix = dose_columns(_read(scenarios[0]), "dij.physicalDose{1}")
        dose_grid, ct_grid = _grids(tree, dij)
        if dose_grid and dose_grid.size != matrix.shape[0]:
            raise InputError(
                f"dij.physicalDose{{1}} has {matrix.shape[0]:,} rows, but its grid has {dose_grid}"
            )
        alphas = _items(dij.get("mAlphaDose"))
        return Influence(
            matrix,
            dose_grid,
            ct_grid,
            _positive(_field(dij, "RBE")),
            bool(alphas) and getattr(alphas[0], "shape", None) == matrix.shape,
            sum(0 not in getattr(each, "shape", (0,)) for each in scenarios),
        )

"""The Conic Benchmark Format, versions 1 to 4.

x is the scalar variables, and then the lower triangle of each matrix variable, row by row.
"""

from typing import Any

import numpy as np
import scipy.sparse

from feas.applications.programs.files.cbf_sections import Sections
from feas.applications.programs.files.conic import Affine, ConicProgram, block_matrix
from feas.errors import InputError
from feas.limits import require_memory
from feas.readers.records import Records, refuse_repeats, symmetric_entries


def _sides(records: Records) -> np.ndarray:
    sides = records.values[:, 0]
    records.refuse((sides < 1) | (sides != np.floor(sides)), "a side is a whole number from 1")
    require_memory(200.0 * (np.minimum(sides, 2**31) ** 2).sum(), "a program of this size")
    return sides.astype(np.int64)


class _Builder:
    def __init__(self, sections: Sections) -> None:
        self._records = sections.records
        self.scalars = sum(cone.size for cone in sections.found.get("VAR", []))
        self.height = sum(cone.size for cone in sections.found.get("CON", []))
        self.variable_sides = _sides(sections.records("PSDVAR"))
        self.constraint_sides = _sides(sections.records("PSDCON"))
        triangles = self.variable_sides * (self.variable_sides + 1) // 2
        self._firsts = self.scalars + np.cumsum([0, *triangles])
        self.dim = int(self._firsts[-1])

    def _owners(self, records: Records, named: bool) -> np.ndarray:
        """The row of each entry; those of the objective name none."""
        if named:
            return records.indices(0, self.height, "row", first=0)
        return np.zeros(len(records.values), np.int64)

    @staticmethod
    def _triangle(records: Records, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return records.indices(-3, sides, "row", 0), records.indices(-2, sides, "column", 0)

    def linear_map(self, on_scalars: str, on_matrices: str, has_rows: bool) -> Any:
        records = self._records(on_scalars)
        rows = self._owners(records, has_rows)
        columns = records.indices(-2, self.scalars, "variable", first=0)
        refuse_repeats(records, rows, columns)
        shape = (self.height if has_rows else 1, self.dim)
        scalar = scipy.sparse.csr_array((records.values[:, -1], (rows, columns)), shape)

        records = self._records(on_matrices)
        rows = self._owners(records, has_rows)
        matrix = records.indices(-4, len(self.variable_sides), "matrix variable", first=0)
        i, j = self._triangle(records, self.variable_sides[matrix])
        records.refuse(abs(records.values[:, -1]) > 8e307, "this is beyond double precision")
        # <F, X> counts an entry off the diagonal twice.
        values = symmetric_entries(records, i, j, rows, matrix) * np.where(i == j, 1, 2)
        high, low = np.maximum(i, j), np.minimum(i, j)
        columns = self._firsts[matrix] + high * (high + 1) // 2 + low
        return scalar + scipy.sparse.csr_array((values, (rows, columns)), shape)

    def offset(self) -> np.ndarray:
        records, offset = self._records("BCOORD"), np.zeros(self.height)
        refuse_repeats(records, rows := self._owners(records, named=True))
        offset[rows] = records.values[:, 1]
        return offset

    def _inequality_part(self, keyword: str, has_variables: bool) -> Any:
        records, sides = self._records(keyword), self.constraint_sides
        block = records.indices(0, len(sides), "semidefinite constraint", first=0)
        column = records.indices(1, self.scalars, "variable", 0) if has_variables else 0 * block
        i, j = self._triangle(records, sides[block])
        values = symmetric_entries(records, i, j, block, column)
        width = self.dim if has_variables else 1
        return block_matrix(sides, width, np.array([block, i, j, column]), values)

    def matrix_entries(self) -> np.ndarray:
        """(matrix, i, j) for each entry of x past the scalars."""
        triangles = [np.tril_indices(side) for side in self.variable_sides]
        entries = [[np.full(len(i), k), i, j] for k, (i, j) in enumerate(triangles)]
        return np.hstack([np.empty((3, 0), np.int64), *entries])

    def blocks(self) -> Affine:
        """The semidefinite constraints, and then the matrix variables."""
        columns = np.arange(self.scalars, self.dim)
        places = np.vstack([self.matrix_entries(), columns])
        own = block_matrix(self.variable_sides, self.dim, places, np.ones(len(columns)))
        matrix = scipy.sparse.vstack([self._inequality_part("HCOORD", True), own], format="csr")
        constant = self._inequality_part("DCOORD", False).toarray().ravel()
        return Affine(matrix, np.r_[constant, np.zeros(own.shape[0])])


def read_cbf(text: str) -> ConicProgram:
    sections = Sections(text)
    found, built = sections.found, _Builder(sections)
    if not built.dim:
        raise InputError("it has no variables (VAR or PSDVAR); is it cut short?")
    if (built.height or len(built.constraint_sides)) and not {"ACOORD", "FCOORD", "HCOORD"} & set(
        found
    ):
        raise InputError("its constraints have no coefficients; is it cut short?")
    return ConicProgram(
        variable_cones=found.get("VAR", []),
        rows=Affine(built.linear_map("ACOORD", "FCOORD", has_rows=True), built.offset()),
        row_cones=found.get("CON", []),
        row_names=list(map(str, range(built.height))),
        blocks=built.blocks(),
        sides=np.r_[built.constraint_sides, built.variable_sides],
        block_names=[f"PSDCON {k}" for k in range(len(built.constraint_sides))]
        + [f"X{k}" for k in range(len(built.variable_sides))],
        variable_names=[f"x[{j}]" for j in range(built.scalars)]
        + [f"X{k}[{i},{j}]" for k, i, j in built.matrix_entries().T.tolist()],
        cost=built.linear_map("OBJACOORD", "OBJFCOORD", has_rows=False).toarray().ravel(),
        constant=found.get("OBJBCOORD", 0.0),
        maximize=found.get("OBJSENSE", False),
        states_sense="OBJSENSE" in found,
        integers=len(sections.records("INT").indices(0, built.scalars, "variable", first=0)),
        has_sequels="CHANGE" in found,
    )

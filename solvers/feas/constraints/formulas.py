"""Many formulas as one constraint with a row for each."""

import functools
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from feas.constraints.base import Constraint, FunctionClass
from feas.constraints.naming import WithFormulas
from feas.constraints.user import Memo, Parameter
from feas.cuts.pool import Packed, Space
from feas.formulas.atoms import with_atoms
from feas.formulas.batch.derivatives import Batch
from feas.formulas.batch.graph import FormulaRows
from feas.formulas.batch.lowering import rows_of
from feas.formulas.graph import Node, unfolded
from feas.formulas.passes import Rewrite
from feas.formulas.printing import grouped
from feas.limits import without_collections
from feas.spec.fields import Text, require_length


def _texts_or_rows(given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """A model gives rows that it has read from a file, and a user gives texts."""
    return given if isinstance(given, FormulaRows) else validate(given)


class Formulas(WithFormulas, Constraint):
    """A list of `formulas`, each as in `expression` and each a constraint, on one graph.

    Parts that they share are evaluated once, and their Jacobian is sparse. They load faster than
    as many expressions, since their convexity is not looked into unless a proof needs it.
    """

    type = "formulas"
    function_class = FunctionClass.UNKNOWN
    exact = False

    formulas: Annotated[list[Text], Field(min_length=1), WrapValidator(_texts_or_rows)]
    parameters: dict[str, Parameter] = {}
    row_names: list[Text] | None = None

    def texts(self) -> list[str]:
        return [] if isinstance(self.formulas, FormulaRows) else self.formulas

    def read(self) -> object:
        return self.rows

    @functools.cached_property
    def written(self) -> Node:
        """g of each text as it was written, in one list, so that a pass meets each part once."""
        parser = self.parser()
        with without_collections():
            roots = [
                parser.inequality(text, ("formulas", k)) for k, text in enumerate(self.texts())
            ]
        with parser.reading("", ("formulas",)):
            return unfolded("stack", *roots)

    @functools.cached_property
    def with_atoms(self) -> Rewrite:
        return with_atoms(self.written)

    def lowered(self, roots: Node) -> FormulaRows:
        """The length of x must be plain from the formulas, the keys or the problem's names."""
        named = len(self.scope.names.variables) if self.scope else None
        with self.parser().reading("", ("formulas",)):
            return rows_of(roots.operands, roots.dimension or self._inner_dimension() or named)

    @functools.cached_property
    def rows(self) -> FormulaRows:
        if isinstance(self.formulas, FormulaRows):
            return self.formulas
        return self.lowered(self.with_atoms.root)

    @model_validator(mode="after")
    def _has_a_name_for_each(self) -> Self:
        if self.row_names is not None and len(self.row_names) != self.row_count():
            require_length(np.array(self.row_names), self.row_count(), "row_names", "formulas")
        return self

    def own_lengths(self) -> dict[str, int]:
        size = self.written.dimension if self.texts() and not self.is_waiting else None
        return {"formulas": size} if size else {}

    def own_least_dimension(self) -> int:
        return 0 if self.is_waiting else self.rows.least_dimension

    def row_count(self) -> int:
        return len(self.formulas)

    def row_name(self, row: int) -> str | None:
        return f"row {self.row_names[row]}" if self.row_names else super().row_name(row)

    def has_row_names(self) -> bool:
        return bool(self.row_names)

    def as_understood(self, dim: int) -> dict[str, Any]:
        if not isinstance(self.formulas, FormulaRows):
            return super().as_understood(dim) | {"formulas": list(map(grouped, self.formulas))}
        bounds = {"lower": self.rows.lower, "upper": self.rows.upper}
        return super().as_understood(dim) | {"formulas": None} | bounds

    @functools.cached_property
    def _compiled(self) -> Memo:
        return Memo()

    def batch(self) -> Batch:
        if "batch" not in self._compiled:
            self._compiled["batch"] = Batch(self.rows)
        batch: Batch = self._compiled["batch"]
        return batch

    def pack_own(self, space: Space) -> Packed:
        return self.batch().packed()

    def as_batch(self) -> FormulaRows:
        return self.rows

    def only_rows(self, rows: np.ndarray) -> Self:
        names = [self.row_names[row] if self.row_names else str(row) for row in rows.tolist()]
        return self.replace(formulas=self.rows.only(rows), row_names=names)

    def loosened(self, amount: float) -> Self:
        return self.replace(formulas=self.rows.widened(amount))

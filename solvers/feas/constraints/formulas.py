"""Many formulas as one constraint with a row for each."""

import functools
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from feas.constraints.base import Constraint, FunctionClass
from feas.constraints.user import Memo, Parameter
from feas.cuts.pool import Packed, Space
from feas.errors import InputError
from feas.formulas import Formula
from feas.formulas.atoms import with_atoms
from feas.formulas.batch.derivatives import Batch
from feas.formulas.batch.graph import FormulaRows
from feas.formulas.batch.lowering import rows_of
from feas.formulas.graph import Node
from feas.formulas.passes import Rewrite
from feas.formulas.printing import grouped
from feas.spec.fields import Text, require_length


def _texts_or_rows(given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """A model gives rows that it has read from a file, and a user gives texts."""
    return given if isinstance(given, FormulaRows) else validate(given)


class Formulas(Constraint):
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

    @functools.cached_property
    def written(self) -> list[Node]:
        """g of each text as it was written; none if the rows were given as a graph."""
        if isinstance(self.formulas, FormulaRows):
            return []
        parser = Formula(self.parameters)
        return [parser.inequality(text, ("formulas", k)) for k, text in enumerate(self.formulas)]

    @functools.cached_property
    def with_atoms(self) -> list[Rewrite]:
        return list(map(with_atoms, self.written))

    def lowered(self, roots: list[Node]) -> FormulaRows:
        return rows_of(roots, self.own_lengths().get("formulas"))

    @functools.cached_property
    def rows(self) -> FormulaRows:
        if isinstance(self.formulas, FormulaRows):
            return self.formulas
        return self.lowered([each.root for each in self.with_atoms])

    @model_validator(mode="after")
    def _has_a_name_for_each(self) -> Self:
        if self.row_names is not None and len(self.row_names) != len(self.rows):
            require_length(np.array(self.row_names), len(self.rows), "row_names", "formulas")
        return self

    def own_lengths(self) -> dict[str, int]:
        sizes = {root.dimension for root in self.written if root.dimension}
        if len(sizes) > 1:
            raise InputError(
                f"x meets vectors of different lengths, {sorted(sizes)}", ("formulas",)
            )
        return {"formulas": sizes.pop()} if sizes else {}

    def own_least_dimension(self) -> int:
        return self.rows.least_dimension

    def row_count(self) -> int:
        return len(self.rows)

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

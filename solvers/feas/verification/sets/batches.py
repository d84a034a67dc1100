"""Batches of formulas."""

from feas.constraints.formulas import Formulas
from feas.cuts.pool import Space
from feas.formulas.batch.graph import FormulaRows
from feas.verification.intervals import Interval
from feas.verification.operations.batch_sizes import batch_numbers
from feas.verification.operations.batch_values import enclose_rows
from feas.verification.operations.checked import checked_root
from feas.verification.own_numbers import Numbers
from feas.verification.rules import SetRules, remembered
from feas.verification.sets.linear import row_excess


@remembered
def judged_rows(formulas: Formulas) -> FormulaRows:
    """The rows with their atoms if those pass the check, and otherwise just as written."""
    if not formulas.texts():
        return formulas.rows
    roots = checked_root(formulas.with_atoms, formulas.written)
    return formulas.rows if roots is formulas.with_atoms.root else formulas.lowered(roots)


class FormulasRules(SetRules[Formulas]):
    def value(self, formulas: Formulas, y: Interval) -> Interval:
        rows = judged_rows(formulas)
        return row_excess(enclose_rows(rows, y), rows.lower, rows.upper)

    def formulas(self, formulas: Formulas, dim: int) -> FormulaRows:
        return judged_rows(formulas)

    def numbers(self, formulas: Formulas, space: Space) -> Numbers:
        return batch_numbers(formulas.batch())

"""The quadratic sections of an MPS file."""

import numpy as np

from feas.applications.programs.files.draft import Draft
from feas.applications.programs.files.ledger import Ledger
from feas.applications.programs.files.mps_sections import Section
from feas.readers.records import Records, symmetric_entries


def _oddity_of_matrix(i: np.ndarray, j: np.ndarray, values: np.ndarray) -> str | None:
    """One triangle, in a section that wants both, may be meant to count twice."""
    places, mirrored = (first.astype(np.int64) << 32 | second for first, second in ((i, j), (j, i)))
    if len(np.unique(places)) < len(places):
        return "repeats an entry"
    places, mirrored, values = (each[values != 0] for each in (places, mirrored, values))
    order, other = places.argsort(), mirrored.argsort()
    is_symmetric = ((places[order] == mirrored[other]) & (values[order] == values[other])).all()
    return None if is_symmetric else "is not symmetric"


def factors_of(section: Section, *entries: np.ndarray) -> np.ndarray:
    """QUADOBJ and QSECTION give one triangle, and all but QCMATRIX mean xᵀ Q x / 2."""
    i, j, values, lines = entries
    if section.keyword in ("QUADOBJ", "QSECTION"):
        records = Records(values[:, None], lines.data)
        return symmetric_entries(records, i, j) / np.where(i == j, 2, 1)
    return values / (1 if section.keyword == "QCMATRIX" else 2)


def add_square(
    draft: Draft, row: int | None, section: Section, entries: list[np.ndarray], factors: np.ndarray
) -> None:
    (i, j, values, _), square = entries, draft.squares.setdefault(row, Ledger("iid"))
    is_whole = section.keyword in ("QMATRIX", "QCMATRIX")
    if oddity := "comes twice" if square else is_whole and _oddity_of_matrix(i, j, values):
        message = f"this quadratic part {oddity}; its entries are added up as they stand"
        draft.irregular("objective" if row is None else "square", section.line, message)
    square.extend(i, j, factors)

"""The range of a singular semidefinite multiplier, guessed in whole numbers."""

import numpy as np
import scipy.linalg

from feas.verification.conic.dual_cones import symmetric
from feas.verification.conic.program import Kind, Program

Faces = dict[int, list[list[list[int]] | None]]  # by constraint, for each of its semidefinite cones

_GAP = 1e3  # between the eigenvalues that count as 0 and the others
_MOST_DENOMINATOR = 24  # with many more, some multiple of any basis looks nearly whole
_NEARLY_WHOLE = 0.04  # a wrong guess costs only time
_MOST_ENTRIES = 5000  # of a basis; their square is the size of its congruence


def _complement(null: np.ndarray) -> list[list[int]] | None:
    """A basis of what is orthogonal to these columns, if one of small whole numbers is near."""
    pivots, others = np.split(scipy.linalg.qr(null.T, pivoting=True)[-1], [null.shape[1]])
    others = np.sort(others)
    basis = np.eye(len(null))[:, others]
    basis[pivots] = -np.linalg.solve(null[pivots].T, null[others].T)
    for denominator in range(1, _MOST_DENOMINATOR + 1):
        whole = np.rint(denominator * basis)
        if abs(denominator * basis - whole).max() < _NEARLY_WHOLE:
            return whole.astype(int).tolist() if np.count_nonzero(whole) <= _MOST_ENTRIES else None
    return None


def _range_basis(matrix: np.ndarray) -> list[list[int]] | None:
    values, vectors = np.linalg.eigh(matrix)
    values = np.maximum(values, 1e-15 * values[-1])
    gaps = np.flatnonzero(values[1:] > _GAP * values[:-1])
    return next(filter(None, (_complement(vectors[:, : gap + 1]) for gap in gaps)), None)


def faces_of(program: Program, y: np.ndarray) -> Faces:
    faces: Faces = {}
    places = program.places[program.kinds == Kind.SEMIDEFINITE].tolist()
    for place, (entries, side) in zip(places, program.triangles(), strict=True):
        faces.setdefault(place, []).append(_range_basis(symmetric(y[entries], side)))
    return {place: bases for place, bases in faces.items() if any(bases)}

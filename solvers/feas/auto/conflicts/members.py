"""The parts that a conflict is made of, and the problem that some of them state.

A set of members is an array with a line (place, row, side) for each. `side` is 1 for an upper
bound, -1 for a lower one, and 0 for a constraint that is not linear. A variable's bound has the
place BOUND and its column as the row. A domain that is not a box has the place DOMAIN.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from feas.certificate import read_certificate
from feas.constraints.base import Constraint, Region
from feas.constraints.box import Box
from feas.constraints.linear import Linear
from feas.problem import DOMAIN_LABEL, Problem
from feas.verification.written_rows import own_dimension, own_written_rows

BOUND, DOMAIN = -1, -2
WHOLE = -1  # the row of a constraint that is not taken apart
_TINY_AMOUNT = 1e-12  # so small that only a parameter at the end of its range refuses it

Key = tuple[int, ...]  # one member's line


class CannotLoosen(Exception):
    """The family has no parameter for it, or the amount leaves the parameter's range."""


def _sides(place: int, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """A member for each finite bound."""
    rows, is_upper = np.nonzero(np.isfinite([lower, upper]).T)
    return np.column_stack([np.full(len(rows), place), rows, 2 * is_upper - 1])


def _has_rows(constraint: Constraint) -> bool:
    rows = constraint.as_rows()
    return rows is not None and rows.is_stored()


def among(members: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Which members are also among the others."""

    def keys(lines: np.ndarray) -> np.ndarray:
        """One integer a member: 2 bits for the side, 34 for the row, and the rest for the place."""
        return (lines[:, 0] << 36) + (lines[:, 1] << 2) + lines[:, 2]

    return np.isin(keys(members), keys(others))


class Parts:
    """A problem, taken apart into members."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._dim = problem, problem.dimension
        lists = [self._members_of(place, each) for place, each in enumerate(problem.constraints)]
        if problem.domain.box_bounds():
            lists.append(_sides(BOUND, *problem.domain.enclosure(self._dim)))
        else:
            lists.append(np.array([[DOMAIN, WHOLE, 0]]))
        self.members = np.concatenate(lists)

    def _rows_as_written(self, place: int) -> tuple[Any, np.ndarray, np.ndarray]:
        constraint = self.problem.constraints[place].as_rows()
        assert constraint is not None
        return own_written_rows(constraint, own_dimension(constraint, self._dim))

    def _members_of(self, place: int, constraint: Constraint) -> np.ndarray:
        if _has_rows(constraint):
            return _sides(place, *self._rows_as_written(place)[1:])
        divisible = constraint.only_rows(np.array([0])) is not None
        rows = range(constraint.row_count()) if divisible else [WHOLE]
        return np.array([[place, row, 0] for row in rows])

    def name(self, member: np.ndarray) -> str:
        place, row, _ = member.tolist()
        if place < 0:
            return self.problem.variable_name(row) if place == BOUND else DOMAIN_LABEL
        return self.problem.label(place, None if row == WHOLE else row)

    def _loosened(self, constraint: Constraint, amount: float) -> Constraint:
        if not amount:
            return constraint
        size = constraint.inner_space(self.problem.space).dim
        if (looser := constraint.with_size(size).loosened(amount)) is None:
            raise CannotLoosen
        return looser

    def can_loosen(self, place: int) -> bool:
        problem = self.problem
        constraint = problem.domain if place == DOMAIN else problem.constraints[place]
        try:
            self._loosened(constraint, _TINY_AMOUNT)
        except CannotLoosen:
            return False
        return True

    def limits(self, members: np.ndarray) -> np.ndarray:
        """The bound that each member sets; NaN if it is not linear."""
        limits = np.full(len(members), np.nan)
        for place in np.unique(members[members[:, 2] != 0, 0]).tolist():
            own = members[:, 0] == place
            bounded = place == BOUND
            sides = (
                self.problem.domain.enclosure(self._dim)
                if bounded
                else self._rows_as_written(place)[1:]
            )
            limits[own] = np.array(sides)[(members[own, 2] + 1) // 2, members[own, 1]]
        return limits

    def _bounds(
        self, own: np.ndarray, amounts: Any, places: np.ndarray, size: int
    ) -> dict[str, Any]:
        sides = np.outer([-np.inf, np.inf], np.ones(size))
        sides[(own[:, 2] + 1) // 2, places] = self.limits(own) + own[:, 2] * amounts
        return {"lower": sides[0], "upper": sides[1]}

    def _constraints(self, own: np.ndarray, amounts: np.ndarray) -> list[Constraint]:
        """What is left of one constraint. A loosened row of a nonlinear batch stands apart."""
        constraint = self.problem.constraints[place := int(own[0, 0])]
        if _has_rows(constraint):
            rows, places = np.unique(own[:, 1], return_inverse=True)
            matrix = self._rows_as_written(place)[0]
            part = Linear(
                matrix=matrix if len(rows) == matrix.shape[0] else matrix[rows],
                **constraint.placement(),
                **self._bounds(own, amounts, places, len(rows)),
            )
            return [part]
        parts = []
        for amount in np.unique(amounts).tolist():
            rows = own[amounts == amount, 1]
            is_whole = rows[0] == WHOLE or len(rows) == constraint.row_count()
            chosen = constraint if is_whole else constraint.only_rows(rows)
            assert chosen is not None
            parts.append(self._loosened(chosen, amount))
        return parts

    def problem_of(self, members: np.ndarray, amounts: np.ndarray | None = None) -> Problem:
        """These members alone, each loosened by its amount. It may raise CannotLoosen.

        Each keeps the name that it has in the whole problem, for the sake of caveats.
        """
        amounts = np.zeros(len(members)) if amounts is None else amounts
        places, constraints = members[:, 0], []
        for place in np.unique(places[places >= 0]).tolist():
            label, count = self.problem.label(place), self.problem.constraints[place].row_count()
            for part in self._constraints(members[places == place], amounts[places == place]):
                name = label if part.row_count() >= count else f"part of {label}"
                constraints.append(part.model_copy(update={"name": name}))
        own = members[places == BOUND]
        domain: Any = Box(**self._bounds(own, amounts[places == BOUND], own[:, 1], self._dim))
        if (places == DOMAIN).any():
            amount = float(amounts[places == DOMAIN][0])
            looser = self._loosened(self.problem.domain, amount)
            if isinstance(looser, Region):
                domain = looser
            else:  # a loosened simplex can only be a constraint
                constraints.append(looser.model_copy(update={"name": DOMAIN_LABEL}))
        kind = type(self.problem) if self.problem.is_paired else Problem
        return kind(
            constraints=constraints or [Box()],
            domain=domain,
            dim=self._dim,
            start=self.problem.start,
            variable_names=self.problem.variable_names,
        )

    def used_by(
        self, certificate: Mapping[str, Any], members: np.ndarray, is_whole: bool = False
    ) -> np.ndarray:
        """The members that a proof rests on, with all the bounds.

        It is a proof for `problem_of(members)`, or else for the whole problem as it was given.
        """
        places = np.unique(members[members[:, 0] >= 0, 0]).tolist()
        places = list(range(len(self.problem.constraints))) if is_whole else places
        if (rows_used := read_certificate(certificate).rows_used()) is None:
            return members
        kept = members[:, 0] < 0
        for inner, rows in rows_used.items():
            if inner < len(places):  # the one after them is the domain
                own = members[:, 0] == places[inner]
                outer = np.unique(members[own, 1])
                if rows is not None and WHOLE not in outer:
                    own &= np.isin(members[:, 1], rows if is_whole else outer[rows])
                kept |= own
        return members[kept]

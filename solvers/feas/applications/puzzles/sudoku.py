"""Sudoku, as one-hot groups in a cube of cells by digits."""

import math
import re
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from feas.constraints.base import Constraint
from feas.constraints.box import Box
from feas.constraints.nonconvex.one_hot import OneHot
from feas.errors import InputError
from feas.model import Model
from feas.presentation import Findings, Presentation
from feas.problem import Problem


def _require_rows(lengths: list[int], side: int, is_listed: bool) -> None:
    """One text may be wrapped anywhere, but rows must not run into each other."""
    if (is_listed or len(lengths) == side) and set(lengths) != {side}:
        row = next(row for row, length in enumerate(lengths) if length != side)
        raise InputError(f"row {row} (from 0) has {lengths[row]} cells; give each row {side}")


def _grid(given: Any) -> np.ndarray:
    rows = given if isinstance(given, list | tuple | np.ndarray) else [given]
    if any(np.isscalar(row) and not isinstance(row, str) for row in rows):
        raise InputError("a row was read as one number; put it in quotes, or write '.' for a blank")
    text = "\n".join(row if isinstance(row, str) else " ".join(map(str, row)) for row in rows)
    text = re.sub(r"[|+,-]", " ", text)
    lines = [line.split() for line in text.splitlines() if line.strip()]
    if stray := re.search(r"[^0-9._\s]", text):
        raise InputError(f"'{stray[0]}' is no digit; write '.' or 0 for a blank")
    for by_line in (lines, [list("".join(line)) for line in lines]):
        cells = [cell for line in by_line for cell in line]
        side = math.isqrt(math.isqrt(len(cells))) ** 2
        digits = [int(cell) if cell.isdigit() else 0 if len(cell) == 1 else -1 for cell in cells]
        if side > 1 and side**2 == len(cells) and 0 <= min(digits) <= max(digits) <= side:
            _require_rows(list(map(len, by_line)), side, is_listed=len(rows) > 1)
            return np.reshape(digits, (side, side))
    raise InputError(f"these {len(cells)} cells are no grid of 4 x 4, 9 x 9, ... with its digits")


class Sudoku(Model):
    """Fill the `grid`, whose blanks are '.' or 0. It is one text, or a list of rows.

    x holds, for each cell row by row, a 1 for its digit and a 0 for each other one. Numbers above
    9 need spaces between the cells.
    """

    type = "sudoku"

    grid: Annotated[np.ndarray, PlainValidator(_grid, json_schema_input_type=Any)]

    def build(self, seed: int = 0, trial: int = 0) -> Problem:
        side, box = len(self.grid), math.isqrt(len(self.grid))
        cube = np.arange(side**3).reshape(side, side, side)
        arrangements = {
            "the cells": cube,
            "the rows": cube.transpose(0, 2, 1),
            "the columns": cube.transpose(1, 2, 0),
            "the boxes": cube.reshape(box, box, box, box, side).transpose(0, 2, 4, 1, 3),
        }
        constraints: list[Constraint] = [
            OneHot(name=name, size=side, coordinates=order.ravel())
            for name, order in arrangements.items()
        ]
        if (given := self.grid > 0).any():
            chosen = (np.arange(1, side + 1) == self.grid[given][:, None]).ravel()
            clues = Box(
                name="the clues", coordinates=cube[given].ravel(), lower=chosen, upper=chosen
            )
            constraints.append(clues)
        return Problem(constraints=constraints, start=self.start)

    def present(self, problem: Problem, point: np.ndarray) -> Presentation:
        grid = point.reshape(*self.grid.shape, -1).argmax(axis=2) + 1
        width = len(str(len(grid)))
        lines = [" ".join(f"{digit:{width}}" for digit in row) for row in grid]
        return Presentation({"grid": grid}, findings=Findings(lines=lines))

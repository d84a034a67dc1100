"""Where an MPS or LP file can be read in two ways: the reading taken, and the doubt left."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from feas.applications.programs.files.linear import LinearProgram
from feas.applications.programs.files.writers import GUROBI_MAXIMUM, OR_TOOLS
from feas.applications.programs.objective import Sense
from feas.doubt import Doubt
from feas.problem import listing
from feas.readers.packed_names import names_at

NegativeUpper = Literal["free", "crossed"]
IntegerDefault = Literal["binary", "nonnegative"]


@dataclass(frozen=True)
class Reading:
    """A `program` as it was read, and the keys that settle what its file leaves open."""

    program: LinearProgram
    sense: Sense | None
    constant: float | None
    negative_upper: NegativeUpper | None
    integer_default: IntegerDefault | None

    def settled(self) -> LinearProgram:
        program = self._with_sense()
        lower, upper = program.lower, program.upper
        if self.negative_upper:
            lower = lower.copy()
            lower[program.negative_uppers] = -math.inf if self.negative_upper == "free" else 0
        if self.integer_default:
            upper = upper.copy()
            upper[program.bare_integers] = 1 if self.integer_default == "binary" else math.inf
        constant = program.constant if self.constant is None else self.constant
        return dataclasses.replace(program, lower=lower, upper=upper, constant=constant)

    def _with_sense(self) -> LinearProgram:
        """A maximization that its writer negated is negated back."""
        program, written = self.program, self.program.writer.maximum
        if program.states_sense:
            written = "stated"
        is_maximum = program.maximize or written == "negated whole"
        maximize = self.sense == "maximize" if self.sense else is_maximum
        if not (maximize and written.startswith("negated")):
            return dataclasses.replace(program, maximize=maximize)
        return dataclasses.replace(
            program,
            maximize=True,
            cost=-program.cost,
            squares={row: -each if row is None else each for row, each in program.squares.items()},
            constant=-program.constant if written == "negated whole" else program.constant,
        )

    def objective_doubts(self) -> list[Doubt]:
        """They matter only under a level."""
        return [Doubt(text) for text in (self._sense_doubt(), self._constant_doubt()) if text]

    def _sense_doubt(self) -> str | None:
        program, writer = self.program, self.program.writer
        if self.sense or program.states_sense:
            return None
        if writer is GUROBI_MAXIMUM:
            return (
                "Gurobi wrote a maximization negated, so the objective is negated back and "
                "maximized; give 'objective_sense: maximize', or minimize to take it as written"
            )
        remedy = "give 'objective_sense: minimize', or maximize"
        if writer.maximum == "negated terms":
            cause = f"{writer.name} writes a maximization negated, with no sign of it"
            remedy += " to negate its terms back"
        elif writer.maximum == "same terms":
            cause = f"{writer.name} writes no sense into an MPS file"
        elif program.mentions_maximum:
            cause = "a comment speaks of a maximum, but there is no OBJSENSE"
        else:
            return None
        return f"{cause}, so the objective is taken to be minimized; {remedy}"

    def _constant_doubt(self) -> str | None:
        program, remedy = self.program, "give 'objective_constant', even if 0"
        if self.constant is not None or program.constant:
            return None
        if row := program.stand_in_objective:
            return (
                f"GLPK leaves the objective out if there is a free row, so {row} is taken for it, "
                f"with no constant; if it is the objective, as from MathProg, {remedy}"
            )
        if program.writer.drops_constant:
            name = program.writer.name
            return f"{name} may leave out the objective's constant, so it is taken as 0; {remedy}"
        return None

    def bound_doubts(self) -> list[Doubt]:
        program, doubts = self.program, []
        if len(program.negative_uppers) and not self.negative_upper:
            is_free = program.lower[program.negative_uppers[0]] < 0
            text = (
                f"under a negative upper bound alone ({self._names(program.negative_uppers)}), the "
                f"lower bound is taken as {'-inf' if is_free else 0}; give 'negative_upper: free' "
                "for -inf, or crossed for 0"
            )
            doubts.append(Doubt(text, "feasible" if is_free else "infeasible"))
        if (
            len(program.bare_integers)
            and not self.integer_default
            and program.writer is not OR_TOOLS
        ):
            text = (
                f"an integer with no bound ({self._names(program.bare_integers)}) is taken to lie "
                "from 0 to 1; give 'integer_default: binary', or nonnegative for no upper bound"
            )
            doubts.append(Doubt(text, "infeasible"))
        return doubts

    def _names(self, columns: np.ndarray) -> str:
        return listing(names_at(self.program.variable_names, columns), most=3)

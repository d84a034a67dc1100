"""Models: what an application gives the library, so that it can be solved and reported on."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import PlainValidator, ValidationInfo, model_validator

from feas.doubt import Doubt
from feas.errors import InputError
from feas.operators.complex_maps import is_complex
from feas.presentation import Presentation
from feas.readers.names import normal_name
from feas.spec.entries import as_given, entries, flatten
from feas.spec.registry import Registered, Registry

if TYPE_CHECKING:
    from feas.problem import Problem

PROBLEMS = Registry("problem type", default="constraints")


def _start(given: Any, info: ValidationInfo) -> Any:
    is_word = isinstance(given, str) and normal_name(given) == "random"
    return "random" if is_word else entries(given, info)


Start = Annotated[
    np.ndarray | Literal["random"], PlainValidator(_start, json_schema_input_type=Any)
]


class Defaults(NamedTuple):
    """What `auto` stands for, and the stopping rule of a run that gives none, as in a config."""

    solver: dict[str, Any] | None = None
    stop: dict[str, Any] | None = None


class Model(Registered):
    """A recipe for a problem. Only `build` must be written; the other hooks have defaults."""

    registry = PROBLEMS
    takes_complex_start: ClassVar[bool] = False

    start: Start | None = None

    @model_validator(mode="after")
    def _starts_real(self) -> Self:
        if is_complex(self.start) and not self.takes_complex_start:
            raise InputError("the unknowns are real; give real numbers", ("start",))
        flatten(self, "start")
        return self

    def replace(self, **changes: Any) -> Self:
        return super().replace(**as_given(self) | changes)

    # What is solved, and how.

    def build(self, seed: int = 0, trial: int = 0) -> "Problem":
        """The problem of one trial."""
        raise NotImplementedError

    def varies_by_trial(self) -> bool:
        """Whether each trial has a problem of its own."""
        return False

    def variants(self) -> list[dict[str, Any]]:
        """The settings of each single problem, if this model stands for several."""
        return [{}]

    def defaults(self) -> Defaults:
        """The solver and the stopping rule, where the application knows better than the library."""
        return Defaults()

    # What the user is told.

    def notes(self) -> list[str]:
        """How the input was taken, a line each. Unlike doubts, these cannot change the answer."""
        return []

    def objective_in_words(self) -> str | None:
        """The sense and the constant of a file's objective, and what is asked of it."""
        return None

    def cautions(self) -> list[str]:
        """What to warn of before a run: the doubts, and any advice."""
        return [each.text for each in self.doubts()]

    def doubts_with(self, problem: "Problem") -> list[Doubt]:
        """Its own doubts, and those of a problem that it built."""
        return [*self.doubts(), *problem.doubts()]

    def run_cautions(self, problem: "Problem", tolerance: float) -> list[str]:
        """Those that depend on the problem built, or on the run's tolerance."""
        return []

    def remarks_on_conflict(
        self, problem: "Problem", members: list[tuple[int, int, int]]
    ) -> list[str]:
        """What `explain` adds about a conflict of (constraint, row, side); side 1 is `upper`."""
        return []

    def present(self, problem: "Problem", point: np.ndarray) -> Presentation | None:
        """What the application makes of a point, for tables, pictures and `feas export`."""
        return None


AnyModel = Annotated[Model, PROBLEMS]

"""Superiorization: summable perturbations that lower an objective."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from feas.constraints.domains import project
from feas.constraints.objectives import AnyObjective, Objective
from feas.cuts.cut import GRADIENT, VALUE, Cut, add_cut, new_cut
from feas.cuts.pool import Block, new_block
from feas.engine.driver import Driver
from feas.engine.state import Run
from feas.errors import InputError
from feas.native import Floats, Struct, invoke, kernel
from feas.native.vectors import copy, dot
from feas.spec.fields import Count, Fraction, Positive
from feas.spec.registry import Spec

_SLOWEST_DECAY = 0.99999  # The lengths then sum to 100,000 times the first.


class Steering(Struct):
    objective: Block
    gradient: Cut
    probe: Cut
    candidate: Floats
    steps: int
    length: float
    decay: float


@kernel
def _steer(steering: Steering, run: Run) -> None:
    objective, gradient, candidate = steering.objective, steering.gradient, steering.candidate
    # A shorter step would be lost in the rounding of x.
    negligible = 1e-16 * math.sqrt(dot(run.x, run.x, run.dim)) + 1e-30
    for _ in range(steering.steps):
        value = invoke(objective.evaluate, objective.data, 0, run.x, gradient)
        if math.isnan(value) or not 0.0 < gradient.norm2 < math.inf:
            return
        while steering.length > negligible:
            copy(candidate, run.x, run.dim)
            add_cut(candidate, -steering.length / math.sqrt(gradient.norm2), gradient)
            project(run.domain, candidate)
            steering.length *= steering.decay
            if invoke(objective.evaluate, objective.data, 0, candidate, steering.probe) <= value:
                copy(run.x, candidate, run.dim)
                break


class Superiorization(Spec):
    """Before each sweep, `steps` steps down the `objective`, in the form (8.1) of Censor and Reem.

    The lengths tried are size, size * decay, size * decay², ..., each once, and a step that would
    raise the objective is not taken. An objective alone is short for this with the defaults.
    """

    shorthand = {"x-registry": "objective"}

    objective: AnyObjective
    steps: Count = 5
    size: Positive = 1.0
    decay: Fraction = 0.99

    @classmethod
    def expand(cls, given: Any) -> Any:
        bare = isinstance(given, str | Objective) or (
            isinstance(given, Mapping) and "type" in given
        )
        return {"objective": given} if bare else given

    def attach(self, driver: Driver) -> None:
        engine = driver.engine
        try:
            if self.decay > _SLOWEST_DECAY:
                message = f"the lengths must be summable; give {_SLOWEST_DECAY} or less"
                raise InputError(message, ("decay",))
            objective = self.objective.real_form(engine.dim, engine.problem.is_paired)
            packed = objective.pack_checked(engine.problem.space)
        except InputError as error:
            raise error.within("solver", "superiorize") from None
        steering = Steering(
            objective=new_block(packed),
            gradient=new_cut(packed.scratch, GRADIENT),
            probe=new_cut(packed.scratch, VALUE),
            candidate=np.zeros(engine.dim),
            steps=self.steps,
            length=self.size,
            decay=self.decay,
        )
        driver.loop.assign(steer=_steer, steering=engine.resettable(steering))
        driver.objective = objective.evaluator(engine.problem.space)

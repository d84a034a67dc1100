"""Random instances of sparse recovery."""

from typing import Self

import numpy as np
from pydantic import model_validator

from feas.constraints.linear import Linear
from feas.constraints.nonconvex.sparsity import Sparsity
from feas.errors import InputError
from feas.limits import require_memory
from feas.model import Model
from feas.presentation import Findings, Presentation
from feas.problem import INSTANCE, Problem, generator_for
from feas.spec.fields import Count


class SparseRecovery(Model):
    """A signal of `length` entries with few `nonzeros`, from Gaussian `measurements` of it.

    Each trial draws its own matrix, and its own signal with standard normal nonzeros, or their
    sizes if `nonnegative`. With more measurements than nonzeros, that signal is almost surely the
    only solution, so the success rate is the rate of recovery.
    """

    type = "sparse_recovery"

    length: Count = 200
    measurements: Count = 80
    nonzeros: Count = 10
    nonnegative: bool = False

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.nonzeros > self.length:
            raise InputError(f"the signal has {self.length} entries; give fewer", ("nonzeros",))
        require_memory(24.0 * self.length * self.measurements, "the matrix")
        return self

    def varies_by_trial(self) -> bool:
        return True

    def cautions(self) -> list[str]:
        if self.measurements > self.nonzeros:
            return []
        return ["with no more measurements than nonzeros, a solution need not be the signal"]

    def build(self, seed: int = 0, trial: int = 0) -> Problem:
        generator, truth = generator_for(seed, trial, INSTANCE), np.zeros(self.length)
        values = generator.standard_normal(self.nonzeros)
        places = generator.choice(self.length, self.nonzeros, replace=False)
        truth[places] = abs(values) if self.nonnegative else values
        matrix = generator.standard_normal((self.measurements, self.length))
        constraints = [
            Sparsity(name="the sparsity", nonzeros=self.nonzeros, signs=np.array(self.nonnegative)),
            Linear(name="the measurements", matrix=matrix, equals=matrix @ truth),
        ]
        return Problem(constraints=constraints, start=self.start, truth=truth)

    def present(self, problem: Problem, point: np.ndarray) -> Presentation:
        assert problem.truth is not None
        error = np.linalg.norm(point - problem.truth) / np.linalg.norm(problem.truth)
        return Presentation(findings=Findings(metrics={"relative_error": float(error)}))

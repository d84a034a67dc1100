"""When a run ends."""

import math
from typing import Any

from feas.spec.fields import Count, Natural, NonNegative, Positive
from feas.spec.registry import Spec

DEFAULT_ITERATIONS = 5_000_000
DEFAULT_SECONDS = 600.0


def tiny_below(tolerance: float) -> float:
    """A number under this can be missed by more than 1% of itself, within the tolerance."""
    return 100 * tolerance


def meaningful_tolerance(scale: float) -> float:
    """At most 1e-4 of the scale, and a power of ten so that similar trials give the same advice."""
    return 10.0 ** max(math.floor(math.log10(scale)) - 4, -323)


class Discrepancy(Spec):
    """Stop once the residual is at most `factor` times the norm of the noise.

    `noise` defaults to the problem's own. `true` takes the defaults, and a number is the factor.
    """

    shorthand = {"type": ["boolean", "number"]}

    factor: Positive = 1.02
    noise: NonNegative | None = None

    @classmethod
    def expand(cls, given: Any) -> Any:
        if given is True:
            return {}
        return {"factor": given} if isinstance(given, int | float | str) else given


class NCP(Spec):
    """Stop once the residual is further from white noise than in each of the last `window` sweeps.

    It is taken as signals of a `length`: by default a scan's projections, or else all of it.
    `true` takes the defaults.
    """

    shorthand = {"type": "boolean"}

    window: Count = 2
    length: Count | None = None

    @classmethod
    def expand(cls, given: Any) -> Any:
        return {} if given is True else given


class Stop(Spec):
    """A run is `feasible` once every constraint's value is at most `tolerance`.

    With none of the three limits, a run ends after 5,000,000 iterations or ten minutes.
    `discrepancy`, `ncp` and `stagnation` (the least relative fall of the proximity function in a
    sweep) are for noisy, inconsistent data, and switch off proofs of infeasibility.
    """

    tolerance: NonNegative = 1e-5
    max_iterations: Natural | None = None
    max_sweeps: Natural | None = None
    max_seconds: Positive | None = None
    prove_infeasible: bool = True
    discrepancy: Discrepancy | None = None
    stagnation: Positive | None = None
    ncp: NCP | None = None

    @classmethod
    def expand(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return given | {key: None for key in ("discrepancy", "ncp") if given.get(key) is False}
        return given

    @property
    def watches_residual(self) -> bool:
        return any(rule is not None for rule in (self.discrepancy, self.stagnation, self.ncp))

    @property
    def is_limited(self) -> bool:
        """Whether the user has said how long a run may be."""
        return (self.max_iterations, self.max_sweeps, self.max_seconds) != (None, None, None)

    @property
    def seeks_proof(self) -> bool:
        return self.prove_infeasible and not self.watches_residual

    def limits(self, sweep: int) -> tuple[int, str, float]:
        """The most iterations, the key that sets them, and the most seconds."""
        counts = [] if self.max_iterations is None else [(self.max_iterations, "max_iterations")]
        if self.max_sweeps is not None:
            counts.append((self.max_sweeps * sweep, "max_sweeps"))
        if not counts and self.max_seconds is None:
            return DEFAULT_ITERATIONS, "max_iterations", DEFAULT_SECONDS
        return *min([*counts, (2**62, "max_iterations")]), self.max_seconds or math.inf

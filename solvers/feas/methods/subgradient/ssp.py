"""Sequential subgradient projections, with perturbations."""

import dataclasses
import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import TypeAdapter, ValidationError

from feas.constraints.domains import project
from feas.cuts.cut import Cut, add_cut
from feas.engine.assembly import Engine
from feas.engine.controls.base import AnyControl
from feas.engine.controls.periodic import Cyclic
from feas.engine.state import Run, Scheme, euclidean_move
from feas.errors import InputError
from feas.methods.shared.base import Resilient
from feas.methods.shared.relaxation import Relaxed
from feas.methods.shared.schemes import sequential
from feas.native import Address, Floats, Struct, inline, invoke, kernel
from feas.native.random import PERTURBATION, fill_normal
from feas.native.vectors import add_multiple, dot
from feas.spec.fields import Positive, word_or


class Perturbation(Struct):
    direction: Floats
    margins: float  # ε1 ε2
    mu: float
    diameter: float
    pending: float  # the multiple of `direction` that an inner perturbation has yet to add
    advance: Address
    scheme: Address


@inline
def _draw(perturbation: Perturbation, run: Run, value: float, cut: Cut, amount: float) -> float:
    """Draw b as a multiple of `direction`, of the length (5.1), and enter it in the accounts."""
    norm, mu = math.sqrt(cut.norm2), perturbation.mu
    depth = value / norm
    length = min(mu, perturbation.margins * depth * depth / (2.0 * (5.0 * mu + 4.0 * depth)))
    run.travel += length
    run.progress -= length * (length + 2.0 * (perturbation.diameter + amount * norm))
    fill_normal(run.streams, PERTURBATION, perturbation.direction, run.dim)
    return length / math.sqrt(dot(perturbation.direction, perturbation.direction, run.dim))


@kernel
def _perturbed_move(data: Perturbation, run: Run, value: float, cut: Cut, amount: float) -> None:
    """x <- P(x - amount t + b), which is (4.4)."""
    add_cut(run.x, -amount, cut)
    add_multiple(run.x, _draw(data, run, value, cut, amount), data.direction, run.dim)
    project(run.domain, run.x)


@kernel
def _deferring_move(data: Perturbation, run: Run, value: float, cut: Cut, amount: float) -> None:
    """Make the plain step, and keep its perturbation for `_advance_inner`."""
    data.pending = _draw(data, run, value, cut, amount)
    euclidean_move(run, cut, amount)


@kernel
def _advance_inner(data: Perturbation, run: Run, count: int) -> None:
    """(8.5): each perturbation is added just before the next operator."""
    for _ in range(count):
        if data.pending != 0.0:
            add_multiple(run.x, data.pending, data.direction, run.dim)
            project(run.domain, run.x)
            data.pending = 0.0
        invoke(data.advance, data.scheme, run, 1)
        if run.status:
            return


_BOOLEAN = TypeAdapter(bool)


def _switch(given: Any) -> bool:
    try:
        return _BOOLEAN.validate_python(given)
    except ValidationError:
        raise InputError(f"'{given}' is not a choice here; choose true, false or inner") from None


Place = Literal["inner", "outer"]


class SSP(Relaxed, Resilient):
    """x <- P_Ω(x - λ g(x) t / ‖t‖² + b), for a 0-subgradient t of the constraint in turn.

    `perturb` gives b a random direction and the length (5.1), where `mu` bounds the distance to a
    solution (default: the diameter of Ω); `perturb: inner` is the form (8.5). Slow where the sets
    meet at a small angle; a relaxation near 1.9 often helps.
    """

    type = "ssp"
    source = "Censor and Reem (2014), Algorithm 1"
    conditions = (
        "zero-convex functions with bounded 0-subgradients; "
        "0 < eps1 <= relaxation <= 2 - eps2 < 2; a control that satisfies (4.3)"
    )

    control: AnyControl = Cyclic()
    perturb: Annotated[bool | Place, word_or(Place, _switch)] = False
    mu: Positive | None = None

    def scheme(self, engine: Engine) -> Scheme:
        step = self.relaxed_step(engine)
        if not self.perturb:
            return sequential(engine, self.control, step)
        diameter = engine.problem.domain.diameter(engine.dim)
        if self.mu is None and diameter == math.inf:
            message = (
                "(5.1) needs a bound on the distance to a solution; give 'mu' or bound the domain"
            )
            raise InputError(message, ("perturb",))
        data = Perturbation(direction=np.zeros(engine.dim), margins=math.prod(self.margins()))
        data.assign(mu=self.mu or diameter, diameter=diameter)
        inner = self.perturb == "inner"
        step.assign(move=_deferring_move if inner else _perturbed_move, move_data=data)
        engine.moves_all_coordinates = True
        engine.moves_freely |= inner
        scheme = sequential(engine, self.control, step)
        if not inner:
            return scheme
        data.assign(advance=scheme.advance, scheme=scheme.data)
        engine.resettable(data)
        return dataclasses.replace(scheme, advance=_advance_inner, data=data)

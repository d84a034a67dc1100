"""The schemes that methods are declared with."""

from typing import Any

import numpy as np

from feas.engine.assembly import Engine
from feas.engine.controls.base import Control, Visits
from feas.engine.in_space import advance_in_space, new_in_space
from feas.engine.sequential import Sequential, advance_sequentially
from feas.engine.simultaneous import advance_simultaneously, new_simultaneous
from feas.engine.skipping import new_clearances
from feas.engine.state import Scheme, Step
from feas.errors import InputError
from feas.methods.shared.sequences import current_weights


def is_fejer_monotone(engine: Engine, step: Step) -> bool:
    """Whether each step nears every solution, so that their progress can prove infeasibility.

    That is Lemma 1 of Censor and Reem (2014).
    """
    return not engine.moves_freely and step.relaxation + step.spread < 2


def visits_of(engine: Engine, control: Control) -> Visits:
    try:
        return control.visits(engine)
    except InputError as error:
        raise InputError(str(error), ("control",)) from None


def sequential(engine: Engine, control: Control, step: Step) -> Scheme:
    """The scheme that steps towards one constraint in each iteration."""
    if control.gives_blocks:
        message = f"'{control.type}' gives blocks, and this method takes one constraint; use 'bip'"
        raise InputError(message, ("control",))
    visits = visits_of(engine, control)
    proves = is_fejer_monotone(engine, step)
    if (in_space := new_in_space(engine, visits.schedule, step)) is not None:
        return Scheme(advance_in_space, in_space, visits.sweep, visits.period, proves)
    clearances = new_clearances(engine, visits.schedule)
    data = Sequential(schedule=visits.schedule, step=step, clearances=clearances)
    return Scheme(advance_sequentially, data, visits.sweep, visits.period, proves)


def simultaneous(
    engine: Engine, visits: Visits, step: Step, stages: int = 1, **options: object
) -> Scheme:
    """The scheme that takes `stages` blocks an iteration. Options are fields of `Simultaneous`."""
    data = new_simultaneous(engine, visits.schedule, step, visits.sweep)
    data.assign(stages=stages, **options)
    euclidean = options.get("column_scales") is None and options.get("previous") is None
    proves = euclidean and is_fejer_monotone(engine, step)
    sweep, period = visits.sweep // stages, visits.period // stages
    return Scheme(advance_simultaneously, data, sweep, period, proves)


def row_weights(engine: Engine, weights: Any) -> np.ndarray:
    return current_weights(engine, weights, engine.pool.rows, "constraints")


def averaged(engine: Engine, control: Control, step: Step, weights: Any) -> Scheme:
    """The weighted mean of the steps in each block that the control gives, of one or of many."""
    by_row = row_weights(engine, weights)
    engine.proximity_weights = by_row / by_row.sum()
    if not control.gives_blocks:
        return sequential(engine, control, step)
    return simultaneous(engine, visits_of(engine, control), step, weights=by_row)

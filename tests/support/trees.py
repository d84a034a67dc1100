"""Small problems of formulas, and the boxes of their trees."""

import numpy as np

import feas
from feas.verification.trees.boxes import Box
from feas.verification.trees.factored import factored

_NO_BOUND = np.finfo(float).max


def of_formulas(*texts, lower=-np.inf, upper=np.inf, parameters=None, **more):
    constraints = [feas.Expression(formula=each, parameters=parameters or {}) for each in texts]
    return feas.Problem(constraints=constraints, domain={"lower": lower, "upper": upper}, **more)


def first_box(problem, slack=0.0):
    box = Box(factored(problem, range(len(problem.constraints)), slack))
    box.begin(np.arange(len(box.factored.row_quantities)))
    return box


def range_of(text, lower, upper):
    """The bounds that propagation gives a formula on a box; None if it is defined nowhere there."""
    box = first_box(
        of_formulas(f"{text} <= 0", lower=lower, upper=upper, dim=len(lower)), _NO_BOUND
    )
    quantity, weight = box.factored.row_quantities[0], box.factored.row_weights[0]
    assert weight == 1
    return None if box.is_empty else (box.lower[quantity], box.upper[quantity])

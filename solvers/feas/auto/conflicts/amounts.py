"""How far members must be loosened. Each amount is tried just as it will be reported."""

import math
from decimal import Decimal

import numpy as np

from feas.auto.conflicts.members import BOUND, WHOLE, Key, among
from feas.auto.conflicts.reduction import OutOfTime, Reduction
from feas.digits import rounded_up
from feas.result import Status

_DIGITS = 4  # significant ones, to which an amount is rounded up
_MOST_BISECTED = 20  # members whose loosening takes a bisection of its own
_MOST_LEVELS = 40  # steps of one bisection, each of which is a solve
_MOST_GROWTHS = 12  # of an amount, fourfold each, before a member is given up
_MOST_TIES = 20  # each costs a solve of the whole problem


def reported(amount: float) -> float:
    """Round the amount up, unless it is the floating-point value of a short decimal already."""
    is_short = float(f"{amount:.{_DIGITS}g}") == amount
    return amount if is_short else float(rounded_up(amount, _DIGITS))


def moved_bound(bound: float, side: int, amount: float) -> float:
    """The sum as decimals, unless the sum as doubles, which was tried, lies clearly further out."""
    short, tried = float(Decimal(repr(bound)) + side * Decimal(repr(amount))), bound + side * amount
    return tried if side * (tried - short) > 1e-9 * amount else short


def _precision(reduction: Reduction) -> float:
    return 1e-2 if reduction.is_large else 1e-3


def _least_amount(
    reduction: Reduction, members: np.ndarray, shares: np.ndarray, guess: float
) -> float | None:
    """About the least multiple of `shares` by which loosening gives the members a point."""
    finest = reduction.fine_tolerance
    low, high, amount = 0.0, math.inf, reported(max(guess, finest, 1e-300))
    ceiling, found = math.inf, None  # an amount may be too large for a parameter's range
    try:
        for level in range(_MOST_LEVELS):
            result = reduction.attempt_loosened(members, amount * shares)
            if result is None:
                ceiling = amount
            elif result.feasible:
                high = found = amount
                reduction.rely_on(result)
            else:
                low = amount
            top = min(high, ceiling)
            is_hopeless = level >= _MOST_GROWTHS and not found
            if top - low <= max(_precision(reduction) * low, finest) or is_hopeless:
                break
            middle = math.sqrt(low) * math.sqrt(top) if low else top / 4
            if not low < (amount := reported(4 * low if top == math.inf else middle)) < top:
                break
    except OutOfTime:
        pass
    return found


def find_single_loosenings(reduction: Reduction) -> None:
    members = reduction.members
    keys = list(map(tuple, members.tolist()))
    lacking = [place for place, key in enumerate(keys) if key not in reduction.amounts]
    lacking = [each for each in lacking if keys[each][0] != BOUND or not reduction.keeps_bounds]
    for place in lacking[:_MOST_BISECTED]:
        if keys[place][2] or reduction.parts.can_loosen(keys[place][0]):
            shares = 1.0 * (np.arange(len(members)) == place)
            guess = reduction.violation_without(members[place])
            if amount := _least_amount(reduction, members, shares, guess):
                reduction.amounts[keys[place]] = amount


def smallest(reduction: Reduction) -> list[Key]:
    """The members with the least loosening, as far as amounts can be told apart; least first."""
    amounts = {key: reported(amount) for key, amount in reduction.amounts.items()}
    limit = min(amounts.values(), default=0.0) * (1 + 2 * _precision(reduction))
    return sorted((key for key in amounts if amounts[key] <= limit), key=amounts.__getitem__)


def best_of(reduction: Reduction, tied: list[Key]) -> tuple[Key, bool | None]:
    """A member whose loosening gives the whole problem a point, or else the first; and which.

    A member takes the first one's amount, where that is enough.
    """
    parts, everything = reduction.parts, reduction.parts.members
    waiting, first_result = np.array(tied), None
    for turn in range(_MOST_TIES // (4 if reduction.is_large else 1)):
        key, waiting = tuple(waiting[0].tolist()), waiting[1:]
        shares = 1.0 * (everything == key).all(axis=1)
        try:
            for amount in sorted({reported(reduction.amounts[each]) for each in (tied[0], key)}):
                result = reduction.attempt_loosened(everything, amount * shares)
                if result and result.feasible:
                    reduction.rely_on(result)
                    reduction.amounts[key] = amount
                    return key, True
        except OutOfTime:
            break
        first_result = first_result if turn else result
        keeps_places = key[2] or key[1] == WHOLE  # a loosened row of a batch stands apart
        if result and result.certificate and keeps_places:
            # Only a member of the conflict that remains can end that one too.
            waiting = waiting[among(waiting, parts.used_by(result.certificate, everything))]
        if not len(waiting):
            break
    if first_result and first_result.status is Status.INFEASIBLE:
        reduction.rely_on(first_result)
        return tied[0], False
    return tied[0], None


def common_loosening(reduction: Reduction, guess: float) -> tuple[float | None, list[str]]:
    """One amount for all the constraints, and a remark on each that cannot take it."""
    parts = reduction.parts
    places, sides = parts.members[:, 0], parts.members[:, 2]
    nonlinear = np.unique(places[(places >= 0) & (sides == 0)]).tolist()
    fixed = [place for place in nonlinear if not parts.can_loosen(place)]
    shares = 1.0 * ((places >= 0) & ~np.isin(places, fixed))
    amount = _least_amount(reduction, parts.members, shares, guess) if shares.any() else None
    held = [f"{parts.problem.label(place)} cannot be loosened, and is held" for place in fixed]
    return amount, held if amount else []

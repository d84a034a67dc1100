"""Narrowing the range of a key in which the verdict changes."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from feas_cli import console
from feas_cli.diagnosis.varied_key import VariedKey, plain_number
from feas_cli.experiment.records import caveats_of
from feas_cli.experiment.runner import run_experiment
from feas_cli.experiment.store import Store

_VERDICTS = ("feasible", "infeasible")
_DIGITS = 1e-4
_WIDE = 100  # the ratio of the ends from which the middle is their geometric mean


def _middle(low: float, high: float, is_whole: bool) -> float:
    """A number with few digits near the middle."""
    middle = low / 2 + high / 2
    if min(low / high if high else 0, high / low if low else 0) > 0:
        is_wide = max(low / high, high / low) > _WIDE
        middle = math.copysign(abs(low) ** 0.5 * abs(high) ** 0.5, low) if is_wide else middle
    if is_whole:
        return float(round(middle))
    rounded = (float(f"{middle:.{digits}e}") for digits in range(17))
    return next(
        each for each in rounded if abs(each - middle) <= 0.2 * min(middle - low, high - middle)
    )


@dataclass
class Bracket:
    """The status at each value that was tried, and its caveats."""

    key: str
    statuses: dict[float, str] = field(default_factory=dict)
    caveats: dict[float, list[str]] = field(default_factory=dict)

    def _verdict(self, value: float) -> str | None:
        return self.statuses[value] if self.statuses[value] in _VERDICTS else None

    def stretch(self) -> list[float]:
        """The values from the last of one verdict to the first of the other, or to an open end."""
        values = sorted(self.statuses)
        decided = [place for place, value in enumerate(values) if self._verdict(value)]
        for first, last in itertools.pairwise(decided):
            if self._verdict(values[first]) != self._verdict(values[last]):
                return values[first : last + 1]
        if not decided:
            return values
        below, above = values[: decided[0] + 1], values[decided[-1] :]
        return max(below, above, key=len) if len(below) + len(above) > 2 else values

    def next_value(self, precision: float | None, is_whole: bool) -> float | None:
        """The middle of the widest step in the stretch across which the status changes."""
        least, most = min(self.statuses), max(self.statuses)
        steps = []
        for low, high in itertools.pairwise(self.stretch()):
            enough = min(_DIGITS * max(-low, high), 1e-3 * (most - least))
            enough = precision or max(enough, 1e-7 * (most - least) * (least <= 0 <= most))
            middle = _middle(low, high, is_whole)
            can_split = high - low > enough and low < middle < high
            if can_split and self._verdict(low) != self._verdict(high):
                steps.append((high - low, middle))
        return max(steps)[1] if steps else None

    def _ends(self) -> dict[str, float | None]:
        stretch = self.stretch()[::-1]
        at = {self.statuses[value]: plain_number(value) for value in stretch}
        return {f"{verdict}_at": at.get(verdict) for verdict in _VERDICTS}

    def _undecided(self) -> list[float]:
        return [plain_number(value) for value in self.stretch() if not self._verdict(value)]

    def outcome(self) -> str:
        if self._undecided():
            return "gap"
        return "same_verdict" if None in self._ends().values() else "bracketed"

    def message(self) -> str:
        stretch, key, undecided = self.stretch(), self.key, self._undecided()
        low, high = plain_number(stretch[0]), plain_number(stretch[-1])
        if self.outcome() == "same_verdict":
            return (
                f"both ends are {self.statuses[stretch[0]]}, at {key} = {low} and {high}; "
                "try a wider range"
            )
        ends = (value for value in (low, high) if self._verdict(value))
        said = [f"{self.statuses[value]} at {key} = {value}" for value in ends]
        if not undecided:
            return " and ".join(said)
        span = f"from {undecided[0]} to {undecided[-1]}" if undecided[1:] else f"at {undecided[0]}"
        gap = f"undecided {span}, with neither a point nor a proof"
        return f"{' and '.join(said)}; {gap}" if said else f"{key} is {gap}"

    def _caveats_at_ends(self) -> dict[str, list[float]]:
        """Each caveat of the verdicts that the message gives, with the values that have it."""
        found: dict[str, list[float]] = {}
        for value in filter(self._verdict, self.stretch()):
            for text in self.caveats.get(value, ()):
                found.setdefault(text, []).append(plain_number(value))
        return found

    def lines(self) -> Iterator[str]:
        yield self.message()
        for text, values in self._caveats_at_ends().items():
            places = " and ".join(f"{value} ({self.statuses[value]})" for value in values)
            yield f"caveat, at {places}: {text}"

    def as_json(self) -> dict[str, Any]:
        undecided = self._undecided()
        return {
            "key": self.key,
            "outcome": self.outcome(),
            **self._ends(),
            "undecided": [undecided[0], undecided[-1]] if undecided else None,
            "message": self.message(),
            "caveats": list(self._caveats_at_ends()),
            "trials": [
                {
                    "case": number,
                    "value": plain_number(value),
                    "status": status,
                    "caveats": self.caveats.get(value, []),
                }
                for number, (value, status) in enumerate(sorted(self.statuses.items()), 1)
            ],
        }


def bisection(
    varied: VariedKey, store: Store, precision: float | None, jobs: int | None, quiet: bool
) -> Bracket:
    """Each step stores a run of all the values so far, of which only the new one is computed."""
    bracket = Bracket(varied.key)

    def visit(value: float) -> None:
        values = sorted([*bracket.statuses, value])
        run = run_experiment(varied.at(values), store, jobs)
        case = run.cases[values.index(value)]
        status, message, caveats = store.select(case, "status, message, caveats").fetchone()
        bracket.statuses[value], bracket.caveats[value] = status, caveats_of(caveats)
        if not quiet:
            reason = f" ({message})" if message and status not in _VERDICTS else ""
            console.note(f"{varied.key} = {plain_number(value)}: {status}{reason}")

    visit(varied.low)
    visit(varied.high)
    while (value := bracket.next_value(precision, varied.is_whole)) is not None:
        visit(value)
    return bracket

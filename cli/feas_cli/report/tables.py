"""A table as rows of text, and how values and cases are written in one."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from feas_cli.config.overrides import value_at

_COORDINATES_SHOWN = 6
ALARMS = ("MISMATCH", "CONTRADICTION")  # cells and notes that start so are made to stand out
METRICS = {
    "relative_error": "relative error",
    "psnr": "PSNR (dB)",
    "total_variation": "total variation",
}


class Caveat(str):
    """A note of a table that the report sets apart."""


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    naming: int = 1  # how many of the first columns tell which row this is
    figure: Sequence[str] = ()  # lines that a terminal shows below it as they are
    attached: tuple[str, ...] = ()  # headings that a narrow screen keeps with the one before


class Parameterized(Protocol):
    @property
    def parameters(self) -> dict[str, Any]: ...
    @property
    def config(self) -> dict[str, Any]: ...
    @property
    def inputs(self) -> dict[str, dict[str, str]]: ...


def value_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, list):
        more = ", ..." if len(value) > _COORDINATES_SHOWN else ""
        return f"({', '.join(map(value_text, value[:_COORDINATES_SHOWN]))}{more})"
    if isinstance(value, dict):
        inner = ", ".join(
            f"{key}={value_text(each)}" for key, each in value.items() if key != "type"
        )
        return f"{value.get('type', '')}({inner})" if inner else value_text(value.get("type"))
    return "" if value is None else str(value)


def figure_text(value: float | None, decimals: int | None = None) -> str:
    if value is None:
        return ""
    return f"{value:.4g}" if decimals is None else f"{value:.{decimals}f}".removesuffix(".0")


def point_text(point: Sequence[float] | np.ndarray | None, paired: bool = False) -> str:
    """A paired point has the real and imaginary parts of each coordinate side by side."""
    if point is None:
        return "not found"
    if paired:
        numbers = (f"{x:z.4g}{y:+z.4g}j" for x, y in np.reshape(point[:6], (-1, 2)))
        return f"({', '.join(numbers)}{', ...' * (len(point) > 6)})"
    long = len(point) > _COORDINATES_SHOWN
    shown = point[:3] if long else point
    form = "z.3f" if 1e-2 <= max(map(abs, shown)) < 1e6 or not any(shown) else "z.3g"
    return f"({', '.join(format(each, form) for each in shown)}{', ...' if long else ''})"


def parameter_names(cases: Sequence[Parameterized]) -> dict[str, str]:
    """The swept keys, each with the shortest ending that tells it from the others."""
    keys = list(dict.fromkeys(key for case in cases for key in case.parameters))

    def ending(key: str) -> str:
        steps = key.split(".")
        vague = steps[-1] in ("type", "min", "max") or steps[-1].isdecimal()
        return ".".join(steps[-2:] if vague else steps[-1:]).removesuffix(".type")

    counts = Counter(map(ending, keys))
    return {key: ending(key) if counts[ending(key)] == 1 else key for key in keys}


def parameter_value(case: Parameterized, key: str) -> Any:
    return case.parameters[key] if key in case.parameters else value_at(case.config, key)


def _stem(name: str) -> str:
    last = re.split(r"[/\\]", name.rstrip("/\\"))[-1]
    return re.sub(r"(?<=.)(\.[^.]+)?\.(gz|bz2|xz)$|(?<=.)\.[^.]+$", "", last, flags=re.I)


class Labels:
    """The swept values of some cases, as text. A file goes by its stem, unless two share one."""

    def __init__(self, cases: Sequence[Parameterized]) -> None:
        self.names = parameter_names(cases)
        self._stems: dict[tuple[str, str], str] = {}
        for key in self.names:
            stems = {
                name: _stem(name)
                for case in cases
                if isinstance(name := parameter_value(case, key), str)
                and name in case.inputs["files"]
            }
            counts = Counter(stems.values())
            self._stems |= {(key, name): stem for name, stem in stems.items() if counts[stem] == 1}
        self._of_files = {key for key, _ in self._stems}

    def text(self, key: str, value: Any) -> str:
        return self._stems.get((key, text := value_text(value)), text)

    def cells(self, case: Parameterized) -> list[str]:
        return [self.text(key, parameter_value(case, key)) for key in self.names]

    def of(self, case: Parameterized, keys: Iterable[str] | None = None) -> str:
        """The case by the given keys, or by all. Solvers and files speak for themselves."""
        parts = []
        for key in self.names if keys is None else keys:
            if text := self.text(key, parameter_value(case, key)):
                bare = self.names[key] == "solver" or key in self._of_files
                parts.append(text if bare else f"{self.names[key]} = {text}")
        return ", ".join(parts)

"""One case: a problem, a solver, and how to run them."""

import hashlib
import json
import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationError

import feas
from feas.hosting import (
    PROBLEMS,
    AnyModel,
    AnySolver,
    Auto,
    Count,
    Files,
    InputError,
    Linked,
    Model,
    Natural,
    Spec,
    normal_name,
    part_count,
)
from feas_cli.config.diagnostics import first_cause
from feas_cli.config.grid import Published

MAX_TRIALS = 10**9
DEFAULT_HISTORIES = 5


def _history(given: Any) -> Any:
    return MAX_TRIALS * given if isinstance(given, bool) else given


class Settings(Spec):
    """`history` is how many trials of each case keep one; true means all."""

    problem: AnyModel
    solver: AnySolver = Field(default_factory=Auto)
    stop: feas.Stop = Field(default_factory=feas.Stop)
    trials: Annotated[Count, Field(le=MAX_TRIALS)] = 1
    seed: Natural = 0
    history: Annotated[Natural, BeforeValidator(_history, json_schema_input_type=Any)] = (
        DEFAULT_HISTORIES
    )

    @classmethod
    def expand(cls, given: Any) -> Any:
        """An empty section means its defaults."""
        return (
            {key: value for key, value in given.items() if value is not None}
            if isinstance(given, dict)
            else given
        )

    def prepared(self, threads: int = 1, trial: int = 0) -> feas.Prepared:
        return feas.Prepared(
            self.problem, self.solver, self.stop, threads=threads, seed=self.seed, trial=trial
        )


@dataclass(frozen=True)
class Case:
    number: int
    parameters: dict[str, Any]
    config: dict[str, Any]  # plain data, with the sweep's values in place
    settings: Settings
    inputs: dict[str, dict[str, str]]  # the hashes of data files and plug-ins
    published: Published | None = None

    @property
    def key(self) -> str:
        """A hash of all that a trial's result depends on, besides its number."""
        config = {
            **self.config,
            "trials": None,
            "seed": self.settings.seed,
            "history": self.settings.history,
        }
        if isinstance(config.get("solver"), str):
            config["solver"] = {"type": config["solver"]}
        hashes = [self.inputs["files"], sorted(self.inputs["plugins"].values())]
        identity = _comparable([config, hashes, feas.__version__])
        # The order of a model's named items may be that of its constraints, so it is kept.
        model = self.settings.problem
        fields = (getattr(model, name) for name in type(model).model_fields)
        order = [list(map(str, each)) for each in fields if isinstance(each, dict)]
        return hashlib.sha256(json.dumps([identity, order], sort_keys=True).encode()).hexdigest()


def _comparable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _comparable(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_comparable, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value


class RecallingFiles(Files):
    """Keeps what it said of folders, patterns and links, so that workers can say the same."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.many: set[str] = set()
        self.listings: dict[tuple[str, frozenset[str]], list[str]] = {}
        self.links: set[Linked] = set()

    def names_of(self, links: set[Linked], name: str) -> set[str]:
        self.links |= links
        return super().names_of(links, name)

    def is_many(self, name: Any) -> bool:
        if many := super().is_many(name):
            self.many.add(os.fspath(name))
        return many

    def matching(self, name: Any, endings: Collection[str] = ()) -> list[str]:
        names = super().matching(name, endings)
        self.listings[os.fspath(name), frozenset(endings)] = list(names)
        return names


class CaseReader:
    """Validates configs, reading each file once and sharing a problem among its cases."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self._problems: dict[str, tuple[Model, set[str]] | InputError] = {}

    def problem(self, given: Any) -> tuple[Model, set[str]]:
        """The model, and the files that it uses."""
        if (key := json.dumps(given)) not in self._problems:
            self.files.used = set()
            try:
                self._problems[key] = PROBLEMS.resolve(given, self.files), self.files.used
            except (InputError, ValidationError) as error:
                where, cause = first_cause(error)
                self._problems[key] = InputError(cause, ("problem", *where))
        if isinstance(known := self._problems[key], InputError):
            raise known
        return known

    def read(self, config: dict[str, Any]) -> tuple[Settings, dict[str, str]]:
        """The settings, and the hashes of the files that they use."""
        key = next((key for key in config if normal_name(key) == "problem"), None)
        model, used = (
            self.problem(config[key]) if key and config[key] is not None else (None, set())
        )
        self.files.used = set(used)
        settings = Settings.model_validate({**config, key or "problem": model}, context=self.files)
        if (parts := part_count(settings.problem)) > 1:
            if "trials" in settings.model_fields_set and settings.trials != parts:
                message = f"each of this problem's {parts:,} slices is a trial; leave 'trials' out"
                raise InputError(message, ("trials",))
            settings = settings.model_copy(update={"trials": parts})
        return settings, {name: self.files.digest(name) for name in sorted(self.files.used)}

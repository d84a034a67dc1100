"""A config, with its overrides and sweep, as a list of validated cases."""

import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from feas.hosting import InputError, Spec, Text, known_keys, normal_name, part_count
from feas_cli.config.cases import Case, CaseReader, RecallingFiles, Settings
from feas_cli.config.diagnostics import explained
from feas_cli.config.document import Document, read_document
from feas_cli.config.grid import MAX_CASES, Axis, Combination, Published, Sweep, combinations
from feas_cli.config.overrides import Override, applied
from feas_cli.config.plugins import Plugin, load_plugins
from feas_cli.config.unreadable import Failures
from feas_cli.errors import Refusal

_INVALID = (InputError, ValidationError)
_MOST_CASES_NAMED = 8


class Heading(Spec):
    """The keys of a config that belong to the whole experiment."""

    name: Text | None = None
    sweep: Sweep = Sweep()


@dataclass(frozen=True)
class Experiment:
    name: str
    document: Document
    files: RecallingFiles
    plugins: list[Plugin]
    cases: list[Case]
    overrides: list[list[Override]]  # of each case
    skipped: Sequence[str] = ()  # what is wrong with each file that was left out

    @property
    def unit(self) -> str:
        """What its trials are called."""
        has_slices = all(part_count(case.settings.problem) > 1 for case in self.cases)
        return "slice" if has_slices else "trial"

    def default_folder(self) -> Path:
        """results/<name>, with nothing in the name that could lead elsewhere."""
        encoding = sys.getfilesystemencoding()
        spelled = re.sub(r"[^\w.-]+", "-", self.name).encode(encoding, "ignore")
        safe = spelled[:100].decode(encoding, "ignore").strip(".-")
        return Path("results", safe or "experiment")

    def check(self) -> list[str]:
        """Fit each solver to its problem, which it may refuse. Returns each warning once."""
        raised: dict[str, list[int]] = {}
        for case, overrides in zip(self.cases, self.overrides, strict=True):
            try:
                cautions = case.settings.prepared().warnings
            except _INVALID as error:
                files = (name for name in case.inputs["files"] if name in case.parameters.values())
                label = ", ".join([f"case {case.number}", *files]) if len(self.cases) > 1 else ""
                raise explained(error, self.document, overrides, case=label) from None
            for caution in cautions:
                raised.setdefault(caution, []).append(case.number)
        return [self._with_cases(caution, numbers) for caution, numbers in raised.items()]

    def notes(self) -> list[str]:
        """How the models took their input, each line once."""
        said: dict[str, list[int]] = {}
        for case in self.cases:
            for line in dict.fromkeys(case.settings.problem.notes()):
                said.setdefault(line, []).append(case.number)
        return [self._with_cases(line, numbers) for line, numbers in said.items()]

    def _with_cases(self, caution: str, numbers: list[int]) -> str:
        if len(numbers) == len(self.cases):
            return caution
        more = ", ..." if len(numbers) > _MOST_CASES_NAMED else ""
        listed = ", ".join(map(str, numbers[:_MOST_CASES_NAMED])) + more
        return f"case{'s' * (len(numbers) > 1)} {listed}: {caution}"


def _split_heading(data: dict[str, Any]) -> tuple[Heading, dict[str, Any]]:
    named = known_keys(data, [*Heading.model_fields, *Settings.model_fields])
    heading = {
        key: value for key in Heading.model_fields if (value := named.pop(key, None)) is not None
    }
    return Heading.model_validate(heading), named


def _single_problems(
    reader: CaseReader, base: dict[str, Any], combination: Combination, settings: list[Override]
) -> Iterator[Combination]:
    """A model may stand for several problems, as `water: all` does."""
    model = reader.read(applied(base, [*settings, *combination.overrides]))[0].problem
    for variant in model.variants():
        own = [
            Override(f"problem.{key}", value, ("problem", key)) for key, value in variant.items()
        ]
        yield Combination([*combination.overrides, *own], combination.published, combination.origin)


def load_experiment(
    path: Path,
    settings: list[Override],
    axes: list[Axis],
    plugin_paths: list[Path],
    skip_unreadable: bool = False,
) -> Experiment:
    document = read_document(path)
    if not isinstance(document.data, dict):
        raise Refusal(
            f"{path}:1: a config is a mapping with a 'problem'; 'feas init' writes a starter"
        )
    plugins, files = load_plugins(plugin_paths), RecallingFiles(path.resolve().parent)
    reader = CaseReader(files)
    plugin_hashes = {plugin.name: plugin.digest for plugin in plugins}
    cases: list[Case] = []
    all_overrides: list[list[Override]] = []
    failures = Failures(files.folder)
    try:
        heading, base = _split_heading(applied(document.data, settings))
        settings = [
            each for each in settings if normal_name(each.path[0]) not in Heading.model_fields
        ]
        planned = list(combinations(heading.sweep, axes, settings, files.folder))
        if not planned:
            raise InputError("every case is excluded; remove an exclusion", ("sweep", "exclude"))
    except _INVALID as error:
        raise explained(error, document, settings) from None
    for combination in planned:
        overrides, published = (
            [*settings, *combination.overrides],
            _published(combination, document),
        )
        try:
            for single in _single_problems(reader, base, combination, settings):
                overrides = [*settings, *single.overrides]
                config = applied(base, overrides)
                validated, hashes = reader.read(config)
                if skip_unreadable:  # some faults of a file show only once the problem is built
                    validated.prepared()
                inputs = {"files": hashes, "plugins": plugin_hashes}
                cases.append(
                    Case(len(cases) + 1, single.parameters, config, validated, inputs, published)
                )
                all_overrides.append(overrides)
        except _INVALID as error:
            failures.failed(combination, explained(error, document, overrides))
        else:
            failures.passed(combination)
        if len(cases) > MAX_CASES:
            cause = f"this makes more than {MAX_CASES:,} cases; use fewer values"
            raise explained(InputError(cause, ("sweep",)), document)
    name, skipped = heading.name or path.stem, failures.settle(skip_unreadable)
    return Experiment(name, document, files, plugins, cases, all_overrides, skipped)


def _published(combination: Combination, document: Document) -> Published | None:
    try:
        return (
            None
            if combination.published is None
            else Published.model_validate(combination.published)
        )
    except ValidationError as error:
        raise explained(error, document, prefix=(*combination.origin, "published")) from None

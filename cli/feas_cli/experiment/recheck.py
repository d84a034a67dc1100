"""Stored verdicts, checked against the problem that the config and its files describe."""

import functools
import json
from collections.abc import Collection, Iterator
from pathlib import Path

from pydantic import ValidationError

import feas
from feas.hosting import Doubt, Files, Verification, check_verdict
from feas_cli.config.cases import CaseReader
from feas_cli.config.diagnostics import first_cause
from feas_cli.errors import Refusal
from feas_cli.experiment.records import point_of
from feas_cli.experiment.store import Store, StoredCase, StoredRun


def _require_same_files(case: StoredCase, files: Files, names: Collection[str]) -> list[str]:
    """Returns the linked files that the store knows nothing of."""
    recorded: dict[str, str] = case.inputs["files"]
    # The solver's files are not read here. A linked file's name depends on where the data lie.
    unread = {name: digest for name, digest in recorded.items() if name not in names}
    unknown = []
    for name in names:
        if name in recorded or name not in files.linked:
            if not files.has_digest(name, recorded.get(name, "")):
                raise _changed(name, case)
        elif twin := next((old for old in unread if files.has_digest(name, unread[old])), None):
            del unread[twin]
        else:
            unknown.append(name)
    for name in unread:
        if json.dumps(name) not in json.dumps(case.config.get("solver")):
            try:
                files.find(name)
            except feas.InputError:
                raise _changed(name, case, "has gone") from None
    return unknown


def _changed(name: str, case: StoredCase, event: str = "has changed") -> Refusal:
    return Refusal(f"{name} {event} since case {case.number} was run; restore it, or give --data")


def _recheck_case(
    store: Store, case: StoredCase, reader: CaseReader, version: str
) -> Iterator[tuple[int, str, Verification]]:
    # The solver is left out unless a replay needs it, so that checking a point needs no plug-in.
    settings, hashes = reader.read({**case.config, "solver": None})
    unknown = _require_same_files(case, reader.files, hashes)
    if unknown and not version.startswith(("0.1.", "0.2.")):  # which recorded only some links
        raise _changed(unknown[0], case)
    unchecked = [
        Doubt(f"feas {version} kept no fingerprint of {name}, so it is taken to be unchanged")
        for name in unknown
    ]
    strictly = not version.startswith("0.1.")
    model = settings.problem
    fixed = None if model.varies_by_trial() else model.build()
    fixed_doubts = model.doubts_with(fixed) if fixed else None

    def replay(trial: int) -> feas.Result:
        try:
            whole = reader.read(case.config)[0]
        except (feas.InputError, ValidationError) as error:
            raise Refusal(
                f"case {case.number} can only be replayed: {first_cause(error)[1]}"
            ) from None
        return whole.prepared(trial=trial).run(whole.seed, trial)

    for trial, status, point, certificate in store.select(
        case, "trial, status, point, certificate"
    ):
        try:
            numbers = point_of(point) if isinstance(point, bytes) else point  # an array, as it is
            claim = feas.Status(status), numbers, json.loads(certificate or "null")
        except (TypeError, ValueError):
            yield (
                trial,
                str(status),
                Verification(False, "independent", "the stored trial is malformed"),
            )
            continue
        claims = status in ("feasible", "infeasible")
        problem = fixed or model.build(settings.seed, trial if claims else 0)
        again = functools.partial(replay, trial)
        check = check_verdict(problem, *claim, settings.stop.tolerance, again, strictly)
        doubts = model.doubts_with(problem) if fixed_doubts is None else fixed_doubts
        yield trial, status, check.doubted(status, [*doubts, *unchecked])


def recheck(
    store: Store, run: StoredRun, data: Path | None
) -> Iterator[tuple[int, int, str, Verification]]:
    """(case, trial, status, verification) for each stored trial."""
    reader = CaseReader(Files(data or run.folder))
    for case in run.cases:
        try:
            for outcome in _recheck_case(store, case, reader, run.versions.get("feas", "")):
                yield case.number, *outcome
        except (feas.InputError, ValidationError) as error:
            cause = first_cause(error)[1]
            raise Refusal(
                f"case {case.number} cannot be rebuilt: {cause}; --data gives the config's folder, "
                "and --plugin your own sets and methods"
            ) from None

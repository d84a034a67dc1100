"""What a cluster's worker needs to run an experiment: its configs, plug-ins and data files."""

import functools
import hashlib
import os
import threading
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from feas.hosting import Files, InputError, Linked
from feas_cli.config.cases import CaseReader, Settings
from feas_cli.config.experiment import Experiment
from feas_cli.config.plugins import load_plugins
from feas_cli.errors import Refusal
from feas_cli.experiment.batches import Worker


def _is_sampled(digest: str) -> bool:
    return digest.startswith("sampled-")


class _Layout:
    """The folders and symbolic links on the way to some files, by their real paths.

    A worker builds the same below a folder of its own, so that links between files still lead
    to each other.
    """

    def __init__(self, paths: Iterable[Path], links: Collection[Linked]) -> None:
        self.folders: set[Path] = set()
        self.shortcuts: dict[Path, Path] = {}
        for path in (*paths, *(link.path for link in links)):
            self._walk(path)
        # A file that is named by an absolute path is next looked for beside the one that names it.
        claims: dict[Path, set[Path]] = {}
        for path, beside, _ in links:
            claims.setdefault(self._walk(beside), set()).add(path.resolve())
        for place, targets in claims.items():
            if len(targets) == 1 and not place.exists():
                self.shortcuts[place] = min(targets)
        self.in_place = {
            target
            for place, targets in claims.items()
            for target in targets
            if target not in (place, self.shortcuts.get(place))
        }

    def _walk(self, path: Path) -> Path:
        here = Path(path.anchor)
        for step in path.parts[1:]:
            self.folders.add(here)
            here = here.parent if step == ".." else here / step
            if here.is_symlink():
                self.shortcuts[here] = here.resolve()
                here = here.resolve()
        self.folders.add(here.parent)
        return here


class _SentFiles(Files):
    """The driver's files, folders and patterns, under the names that the config gives them."""

    def __init__(self, shipment: "Shipment", folder: Path) -> None:
        super().__init__(folder)
        self._shipment, layout = shipment, shipment.layout
        for each in layout.folders:
            self._copy_of(each).mkdir(parents=True, exist_ok=True)
        for place, target in layout.shortcuts.items():
            self._copy_of(place).symlink_to(self._copy_of(target))
        for path in shipment.real_digests:
            if path in layout.in_place:
                self._require_shared(path, "is linked by an absolute path")
            if path in shipment.contents:
                self._copy_of(path).write_bytes(shipment.contents[path])
            else:
                self._require_shared(path, "is too large to send")
                self._copy_of(path).symlink_to(path)
        self._skimmed = {name for name, digest in shipment.digests.items() if _is_sampled(digest)}

    def _copy_of(self, path: Path) -> Path:
        return self.folder.joinpath(*path.parts[1:])

    def _require_shared(self, path: Path, reason: str) -> None:
        digest = self._shipment.real_digests.get(path, "")
        if not (path.is_file() and Files().has_digest(str(path), digest)):
            raise Refusal(
                f"{path} {reason}, and is missing or different there; keep it on a shared disk, "
                "under the same path"
            )

    def find(self, name: str) -> Path:
        if name not in self._shipment.paths:
            raise InputError(f"there is no file '{name}'")
        return self._copy_of(self._shipment.paths[name])

    def names_of(self, links: set[Linked], name: str) -> set[str]:
        """The driver has named them all. Any that is not its copy must equal the driver's."""
        for path, *_ in links:
            if not path.is_relative_to(self.folder):
                self._require_shared(path.resolve(), "is linked by an absolute path")
        return set()

    def is_many(self, name: Any) -> bool:
        return os.fspath(name) in self._shipment.many

    def matching(self, name: Any, endings: Collection[str] = ()) -> list[str]:
        if (key := (os.fspath(name), frozenset(endings))) not in self._shipment.listings:
            raise InputError(f"no file matches '{name}'")
        return list(self._shipment.listings[key])


class Shipment:
    """Large data, which the driver too reads only in part, stay where they are."""

    def __init__(self, experiment: Experiment) -> None:
        files = experiment.files
        self.configs = [case.config for case in experiment.cases]
        self.plugins, self.many, self.listings = experiment.plugins, files.many, files.listings
        self.digests = {
            name: digest
            for case in experiment.cases
            for name, digest in case.inputs["files"].items()
        }
        self.paths = {name: files.find(name).absolute() for name in self.digests}
        self.layout = _Layout(self.paths.values(), files.links)
        self.real_digests = {
            self.paths[name].resolve(): each for name, each in self.digests.items()
        }
        self.contents = {
            path: path.read_bytes()
            for path, digest in self.real_digests.items()
            if not _is_sampled(digest)
        }
        for path, content in self.contents.items():
            if hashlib.sha256(content).hexdigest() != self.real_digests[path]:
                raise Refusal(f"{path} changed while it was being read; run again")

    def unpack(self, folder: Path) -> Worker:
        load_plugins([])
        for plugin in self.plugins:
            plugin.load()
        reader, lock = CaseReader(_SentFiles(self, folder.absolute())), threading.Lock()
        configs, self.contents = self.configs, {}

        @functools.lru_cache(maxsize=64)
        def settings_of(case: int) -> Settings:
            with lock:
                return reader.read(configs[case])[0]

        return Worker(settings_of, threads=1)

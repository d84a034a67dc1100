"""Users' own code, loaded only when the command line or an installed entry point asks for it."""

import hashlib
import sys
import traceback
import types
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path

from feas_cli.errors import Refusal

ENTRY_POINT_GROUP = "feas.plugins"


@dataclass(frozen=True)
class Plugin:
    name: str
    source: bytes
    installed: bool = False

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.source).hexdigest()

    def load(self) -> None:
        """Run the file as a module, whose subclasses register themselves."""
        name = f"feas_plugin_{Path(self.name).stem}"
        if self.installed or getattr(sys.modules.get(name), "__digest__", None) == self.digest:
            return
        sys.modules[name] = module = types.ModuleType(name)
        module.__file__ = self.name
        try:
            exec(compile(self.source, self.name, "exec"), vars(module))
        except Exception as error:
            frames = [
                frame
                for frame in traceback.extract_tb(error.__traceback__)
                if frame.filename == self.name
            ]
            line = frames[-1].lineno if frames else getattr(error, "lineno", 1)
            raise Refusal(
                f"{self.name}:{line}: the plug-in failed: {type(error).__name__}: {error}"
            ) from None
        vars(module)["__digest__"] = self.digest


def load_plugins(paths: list[Path]) -> list[Plugin]:
    plugins = []
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            entry.load()
        except Exception as error:
            raise Refusal(f"the installed plug-in '{entry.name}' failed: {error!r}") from None
        file = getattr(sys.modules[entry.module], "__file__", None)
        version = entry.dist.version if entry.dist else ""
        plugins.append(
            Plugin(entry.value, (Path(file).read_bytes() if file else b"") + version.encode(), True)
        )
    for path in paths:
        plugins.append(Plugin(str(path), path.read_bytes()))
        plugins[-1].load()
    return plugins

"""What parts depend on beside their trees: users' source, other files, and installed libraries."""

import ast
import os
import secrets
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib import metadata
from pathlib import Path

from tvs_numba.runner.parts.own_code import is_installed
from tvs_numba.runner.parts.tree import Part, parts_in, values_in
from tvs_numba.runner.storage import watching
from tvs_numba.runner.storage.digests import (
    CHANGED,
    Stamp,
    digest,
    file_digest,
    path_digest,
)

Seen = dict[str, str]  # a digest for each file, and for each distribution under this prefix
_DISTRIBUTION = "<distribution> "


@dataclass(frozen=True)
class Dependencies:
    """Those that are known beforehand go into a key. The rest are seen as the parts run."""

    cwd: str  # of the command. Files in it keep their names if it is moved.
    modules: tuple[str, ...]  # in which the `_target_`s were found
    named: Mapping[str, str]  # digests of the files and folders that arguments name
    sources: Mapping[str, str]  # and of what the modules had loaded and read
    salt: str = ""

    @classmethod
    def of(cls, parts: Iterable[Part], cwd: str) -> "Dependencies":
        parts = list(parts)
        modules = tuple(sorted({*_modules_of(parts)}))
        named = {path: path_digest(path) for path in _named_paths(parts, cwd)}
        return cls(cwd, modules, named, _files_behind(modules))

    def for_this_run_only(self) -> "Dependencies":
        """A program may change its modules in ways that no file shows."""
        return replace(self, salt=secrets.token_hex()) if self.modules else self

    @property
    def key(self) -> str:
        return digest(*self.named.values(), sorted(self.sources.values()), self.salt)

    def seen(self) -> Seen:
        """What else has been used so far, and what is not as planned, here or on the disk."""
        for path in self.named:
            watching.forget_files_under(path)
        planned = {**self.named, **self.sources}
        inputs = (path for path in self.named if not watching.has_written_under(path, self.sources))
        now = {path: path_digest(path) for path in inputs} | _files_behind(self.modules)
        seen = {
            self._short(path): CHANGED if path in planned else value
            for path, value in now.items()
            if value != planned.get(path)
        }
        return seen | (_imported_distributions() if self.modules else {})

    def _short(self, path: str) -> str:
        return os.path.relpath(path, self.cwd) if Path(path).is_relative_to(self.cwd) else path


def merged(several: Iterable[Seen]) -> Seen:
    """A file that was seen in two states has changed."""
    together: Seen = {}
    for name, value in (item for seen in several for item in seen.items()):
        together[name] = value if together.get(name, value) == value else CHANGED
    return together


def changed_in(seen: Seen) -> list[str]:
    return [name for name, value in seen.items() if value == CHANGED]


def still_holds(seen: Seen, cwd: str) -> bool:
    def now(name: str) -> str:
        if name.startswith(_DISTRIBUTION):
            return _distribution_digest(name.removeprefix(_DISTRIBUTION))
        return file_digest(os.path.join(cwd, name))

    return all(now(name) == value for name, value in seen.items())


def _modules_of(parts: list[Part]) -> Iterator[str]:
    for part in parts_in(list(parts)).values():
        if target := part.alias.target:
            names = target.split(".")
            yield from (".".join(names[:count]) for count in range(1, len(names) + 1))
            yield getattr(part.alias.function, "__module__", None) or target


def _named_paths(parts: list[Part], cwd: str) -> Iterator[str]:
    for _, value in sorted(values_in(list(parts)).items()):
        if value.value and isinstance(value.value, str):
            path = os.path.normpath(os.path.join(cwd, os.path.expanduser(value.value)))
            if os.path.exists(path) and value.value.strip("/\\"):  # a bare slash is a separator
                yield path


def _files_behind(modules: Iterable[str]) -> dict[str, str]:
    """Their sources, the user's modules that those import, and the files that they only read."""
    waiting = [*filter(None, map(_file_of, modules))]
    stamps: dict[str, Stamp] = {}
    read: dict[str, Stamp] = {}
    while waiting:
        if (source := waiting.pop()) in stamps:
            continue
        stamps[source] = watching.stamp_as_loaded(source)
        if not is_installed(source):  # or else its distribution stands for the rest
            imported = filter(None, map(_file_of, _imports_of(source, stamps[source])))
            opened = watching.opened_by(source)
            waiting += [file for file in imported if not is_installed(file)]
            waiting += [file for file in opened if watching.was_loaded(file)]
            read |= opened
    written = {path for source in stamps for path in watching.written_by(source)}
    inputs = {path: stamp for path, stamp in read.items() if path not in written}
    return {path: file_digest(path, stamp) for path, stamp in (inputs | stamps).items()}


def _file_of(module: str) -> str | None:
    name = getattr(sys.modules.get(module), "__dict__", {}).get("__file__")
    return os.path.abspath(name) if name else None


@cache
def _imports_of(source: str, stamp: Stamp) -> list[str]:
    """The modules that it may import, anywhere in it, with their packages."""
    try:
        nodes = ast.walk(ast.parse(Path(source).read_bytes()))
    except (OSError, SyntaxError, ValueError):  # it is compiled, or half edited
        return []
    names = []
    for node in nodes:
        if isinstance(node, ast.Import):
            names += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            home = _package_of(source, node.level) + (node.module or "").split(".")
            names += [[*filter(None, home), alias.name] for alias in node.names]
    return [".".join(name[:count]) for name in names for count in range(1, len(name) + 1)]


def _package_of(source: str, level: int) -> list[str]:
    """The one that an import with `level` dots refers to."""
    for name in list(sys.modules) if level else ():
        if _file_of(name) == source:
            package = (sys.modules[name].__package__ or "").split(".")
            return package[: len(package) - level + 1]
    return []


def _imported_distributions() -> Seen:
    packages = {name.partition(".")[0] for name in list(sys.modules)}
    names = {name for package in packages for name in _distributions().get(package, ())}
    return {
        _DISTRIBUTION + name: _distribution_digest(name) for name in sorted(filter(None, names))
    }


_distributions = cache(metadata.packages_distributions)


@cache
def _distribution_digest(name: str) -> str:
    """With its list of files and their hashes, since one version may be installed from many."""
    try:
        distribution = metadata.distribution(name)
    except metadata.PackageNotFoundError:
        return ""
    return digest(distribution.version, distribution.read_text("RECORD"))

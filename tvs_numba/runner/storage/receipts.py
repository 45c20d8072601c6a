"""What a finished job was made from, so that a sweep can keep it for as long as that holds."""

import hashlib
import json
import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

from tvs_numba.runner.config.hydra_setup import CONFIG_FOLDER
from tvs_numba.runner.config.schema import Experiment
from tvs_numba.runner.methods.scores import versions
from tvs_numba.runner.parts.own_code import is_own_file
from tvs_numba.runner.parts.tree import values_in
from tvs_numba.runner.problems.paper_images import PAPER_IMAGES, UnavailableError, locate
from tvs_numba.runner.storage.folders import METRICS_FILE, RECEIPT_FILE, RunFolder

_PACKAGE = Path(__file__).resolve().parents[2]
_ASIDE = ".earlier"


@dataclass(frozen=True)
class Receipt:
    inputs: str  # a digest of the config, the files that it names, the package and its libraries
    sources: dict[str, str]  # one for each file of the user's own code

    @classmethod
    def of(cls, config: Experiment) -> "Receipt":
        files = {str(path): _digest(path) for path in _named_files(config)}
        inputs = repr((config, files, _package_digest(), versions()))
        return cls(hashlib.sha256(inputs.encode()).hexdigest(), _own_sources())

    def is_in(self, folder: RunFolder) -> bool:
        """Whether the folder holds this very job, finished and whole."""
        try:
            stored = json.loads((folder.path / RECEIPT_FILE).read_bytes())
            sources = stored["sources"]
            return (
                stored["inputs"] == self.inputs
                and self.sources.items() <= sources.items()
                and all(_source_digest(name) == digest for name, digest in sources.items())
                and folder.is_whole()
            )
        except (OSError, ValueError, KeyError):
            return False

    def store(self, folder: RunFolder) -> None:
        """With the modules that the user's code has loaded since the job began."""
        fields = asdict(self) | {"sources": _own_sources(), "kept": False}
        folder.write_text(RECEIPT_FILE, json.dumps(fields))


def set_aside(folder: RunFolder, sweep: Path) -> None:
    """Keep the results of a job whose number is now wanted for another."""
    if not (folder.path / METRICS_FILE).exists():
        return
    try:
        inputs = Path(json.loads((folder.path / RECEIPT_FILE).read_bytes())["inputs"]).name
    except (OSError, ValueError, KeyError):
        inputs = "without_receipt"  # part of it failed, so it is never taken back
    folder.move_to(RunFolder(sweep / _ASIDE / inputs / secrets.token_hex(4)))


def take_back(receipt: Receipt, folder: RunFolder, sweep: Path) -> bool:
    """Whether this very job had been set aside."""
    for earlier in map(RunFolder, sweep.glob(f"{_ASIDE}/{receipt.inputs}/*")):
        if receipt.is_in(earlier):
            earlier.move_to(folder)
            return True
    return False


def mark_kept(folder: RunFolder) -> None:
    stored = json.loads((folder.path / RECEIPT_FILE).read_bytes())
    folder.write_text(RECEIPT_FILE, json.dumps(stored | {"kept": True}))


def _named_files(config: Experiment) -> Iterator[Path]:
    names = [config.image.path, config.image.noisy, config.blur.path]
    yield from (Path(name).expanduser() for name in names if name)
    parts = [config.noise, *config.methods.values(), *config.metrics.values()]
    for value in values_in(list(parts)).values():
        if isinstance(value.value, str) and os.path.isfile(os.path.expanduser(value.value)):
            yield Path(value.value).expanduser()
    if config.image.path is None and config.image.name in PAPER_IMAGES:
        with suppress(UnavailableError):  # a stand-in leaves no file, and so another digest
            yield locate(PAPER_IMAGES[config.image.name])


def _own_sources() -> dict[str, str]:
    modules = (module for name, module in list(sys.modules.items()) if "_main_" not in name)
    names = (getattr(module, "__dict__", {}).get("__file__") for module in modules)
    return {name: _source_digest(name) for name in names if name and is_own_file(name)}


@cache
def _source_digest(name: str) -> str:
    """As first seen, since a process goes on running the code that it loaded."""
    return _digest(Path(name))


@cache
def _package_digest() -> str:
    files = [*_PACKAGE.rglob("*.py"), *_PACKAGE.rglob("*.npz"), *CONFIG_FOLDER.rglob("*.yaml")]
    return "".join(map(_digest, sorted(files)))


def _digest(path: Path) -> str:
    """Of a file, or of all the files in a folder. One that is missing is for the run to name."""
    if path.is_dir():
        parts = [(one.name, _digest(one)) for one in sorted(path.iterdir())]
        return hashlib.sha256(repr(parts).encode()).hexdigest()
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

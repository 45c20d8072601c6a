"""A run's folder, which lists what the runner wrote so that a later run removes only that."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from tvs_numba.atomic import new_file, write_text
from tvs_numba.runner.config.schema import FIGURES

METRICS_FILE, ARRAYS_FILE, ITERATES_FILE = "metrics.json", "arrays.npz", "iterates.npz"
ERROR_FILE, CONFIG_FILE = "error.txt", ".hydra/config.yaml"
NORMALS_FILE, CONVERGENCE_FILE = "normals.npz", "convergence.csv"
OVERRIDES_FILE, LOG_FILE, RECEIPT_FILE = ".hydra/overrides.yaml", "run.log", ".receipt.json"
SWEEP_FILE, SUMMARY_FILE = "multirun.yaml", "summary.csv"
_LIST = ".written.json"
_HYDRAS_FILES = (CONFIG_FILE, ".hydra/hydra.yaml", OVERRIDES_FILE, ".hydra", LOG_FILE)


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @contextmanager
    def new_file(self, name: str) -> Iterator[BinaryIO]:
        self._note(name)
        with new_file(self.path / name) as file:
            yield file

    def write_text(self, name: str, text: str) -> None:
        self._note(name)
        write_text(self.path / name, text)

    def subfolder(self, name: str) -> "RunFolder":
        self._note(name)
        return RunFolder(self.path / name)

    def clear(self) -> None:
        for name in [*self._written(), _LIST]:
            if (path := self.path / name).is_dir() and not path.is_symlink():
                RunFolder(path).clear()
            _remove(path)

    def move_to(self, other: "RunFolder") -> None:
        other.path.mkdir(parents=True, exist_ok=True)
        for name in [*self._written(), _LIST]:
            if (self.path / name).exists():
                (self.path / name).replace(other.path / name)

    def is_whole(self) -> bool:
        """Whether all that the runner wrote is still there."""
        paths = (self.path / name for name in self._written())
        return all(RunFolder(path).is_whole() if path.is_dir() else path.exists() for path in paths)

    def _note(self, name: str) -> None:
        write_text(self.path / _LIST, json.dumps(list(dict.fromkeys([*self._written(), name]))))

    def _written(self) -> list[str]:
        try:
            names = json.loads((self.path / _LIST).read_bytes())
        except (OSError, ValueError):
            names = self._unlisted()
        return [name for name in names if name == Path(name).name and name not in ("", "..")]

    def _unlisted(self) -> list[str]:
        """What a run wrote before there was a list, as far as its metrics tell."""
        names = [ERROR_FILE] if (self.path / CONFIG_FILE).exists() else []
        with suppress(OSError, ValueError, KeyError, TypeError):
            metrics = json.loads((self.path / METRICS_FILE).read_bytes())
            if metrics["versions"]["tvs-numba"]:
                names += [METRICS_FILE, ARRAYS_FILE]
                names += [f"history_{name}.csv" for name in metrics["methods"]]
                pairs = ([f"{name}.png", f"{name}.pdf"] for name in FIGURES)
                for pair in pairs:
                    names += pair if all((self.path / name).exists() for name in pair) else []
        return [name for name in names if (self.path / name).exists()]


def remove_job(path: Path) -> None:
    """All that the runner and Hydra wrote there."""
    RunFolder(path).clear()
    for name in (*_HYDRAS_FILES, ""):
        _remove(path / name)


def _remove(path: Path) -> None:
    """A folder stays unless it is empty."""
    with suppress(OSError):
        path.rmdir() if path.is_dir() else path.unlink()

"""The store of finished units, each one method's result on one noisy picture. It only grows."""

import json
import zipfile
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tvs_numba.algorithms.history import Record
from tvs_numba.atomic import new_file
from tvs_numba.runner.methods.running import Outcome
from tvs_numba.runner.methods.search import Found
from tvs_numba.runner.storage.dependencies import Seen, still_holds
from tvs_numba.runner.storage.digests import digest, release_digest
from tvs_numba.runner.storage.folders import UNITS_FOLDER
from tvs_numba.runner.storage.results import write_arrays

_FACTS = "facts"
_DAMAGE = (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile)


@dataclass(frozen=True)
class Unit:
    outcomes: tuple[Outcome, ...]  # one, or one for each channel that ran alone
    warning: str  # what the method warned of, if anything
    seen: Seen


@dataclass(frozen=True)
class Store:
    """A unit is one file, `<key>/<digest of what it was seen to use>.npz`.

    Its key holds the release, so no other reads it, and its layout needs no version.
    """

    run_folder: Path
    cwd: str
    release: str = field(default_factory=release_digest)  # of the process that planned the run

    def folder_of(self, key: str) -> Path:
        return self.run_folder / UNITS_FOLDER / key

    def find(self, key: str) -> Unit | None:
        """One that is whole, and whose dependencies are as they were."""
        return next((unit for unit in self._whole(key) if still_holds(unit.seen, self.cwd)), None)

    def add(self, key: str, unit: Unit) -> None:
        arrays: dict[str, Any] = {}
        outcomes = [_taken_apart(one, str(k), arrays) for k, one in enumerate(unit.outcomes)]
        facts = json.dumps(
            vars(unit) | {"outcomes": outcomes}, default=lambda number: number.item()
        )
        with new_file(self.folder_of(key) / f"{digest(unit.seen)[:8]}.npz") as file:
            write_arrays(file, arrays | {_FACTS: np.frombuffer(facts.encode(), np.uint8)})

    def _whole(self, key: str) -> Iterator[Unit]:
        for path in sorted(self.folder_of(key).glob("*.npz")):
            try:
                with path.open("rb") as file:
                    arrays = dict(np.load(file, allow_pickle=False))  # which checks each CRC
                facts = json.loads(arrays[_FACTS].tobytes())
                outcomes = tuple(_put_together(one, arrays) for one in facts["outcomes"])
            except _DAMAGE:
                continue
            yield Unit(outcomes, facts["warning"], facts["seen"])


def _taken_apart(outcome: Outcome, prefix: str, arrays: dict[str, Any]) -> dict[str, Any]:
    """As plain values, in which each array has the name that it got in `arrays`."""

    def named(name: object, array: Any) -> str:
        arrays[f"{prefix}_{name}"] = array
        return f"{prefix}_{name}"

    return vars(outcome) | {
        "image": named("image", outcome.image),
        "normal": None if outcome.normal is None else named("normal", outcome.normal),
        "snapshots": {number: named(number, image) for number, image in outcome.snapshots.items()},
        "history": [asdict(record) for record in outcome.history],
        "found": outcome.found and asdict(outcome.found),
    }


def _put_together(plain: dict[str, Any], arrays: dict[str, Any]) -> Outcome:
    restored = {
        "image": arrays[plain["image"]],
        "normal": plain["normal"] and arrays[plain["normal"]],
        "snapshots": {int(number): arrays[name] for number, name in plain["snapshots"].items()},
        "history": tuple(Record(**record) for record in plain["history"]),
        "found": plain["found"] and Found(**plain["found"]),
    }
    return Outcome(**plain | restored)

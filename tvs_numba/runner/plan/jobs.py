"""A job: one experiment, with the pictures and the units that it consists of."""

from dataclasses import dataclass, replace
from pathlib import Path

from tvs_numba.runner.config.schema import Experiment
from tvs_numba.runner.plan import keys
from tvs_numba.runner.storage.dependencies import Dependencies
from tvs_numba.runner.storage.digests import digest
from tvs_numba.runner.storage.units import Store


@dataclass(frozen=True)
class PlannedPicture:
    path: str | None  # None for one that the config names
    folder: Path
    scene_key: str
    key: str  # of all that its folder is to hold
    pixels: int

    @property
    def name(self) -> str:
        return Path(self.path or "").name


@dataclass(frozen=True)
class PlannedMethod:
    key: str
    dependencies: Dependencies

    def unit_key(self, scene_key: str) -> str:
        return digest(scene_key, self.key)


@dataclass(frozen=True)
class Job:
    experiment: Experiment
    folder: Path
    store: Store
    methods: dict[str, PlannedMethod]
    metrics: Dependencies
    is_data_set: bool
    pictures: list[PlannedPicture]
    failures: dict[str, str]  # the pictures that cannot be run, with the causes
    warnings: list[str]  # about its config

    @property
    def key(self) -> str:
        """Of all that its folder is to hold."""
        if self.pictures and not self.is_data_set:
            return self.pictures[0].key
        pictures = [(picture.folder.name, picture.key) for picture in self.pictures]
        return digest(pictures, self.failures, self.experiment.image.path)

    def unit_keys(self, picture: PlannedPicture) -> list[str]:
        return [method.unit_key(picture.scene_key) for method in self.methods.values()]


def on_picture(experiment: Experiment, path: str | None) -> Experiment:
    return replace(experiment, image=replace(experiment.image, path=path))


def planned_method(experiment: Experiment, name: str, dependencies: Dependencies) -> PlannedMethod:
    key = keys.method_key(experiment.methods[name], experiment.solver)
    return PlannedMethod(digest(key, dependencies.key), dependencies)

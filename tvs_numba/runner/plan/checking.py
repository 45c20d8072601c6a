"""Makes a job of each experiment. It reads every picture, and writes nothing."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from tvs_numba.io.files import pictures_in
from tvs_numba.runner.config.messages import held_warnings, one_line
from tvs_numba.runner.config.schema import Experiment
from tvs_numba.runner.parts.tree import Part
from tvs_numba.runner.plan import keys
from tvs_numba.runner.plan.jobs import Job, PlannedPicture, on_picture, planned_method
from tvs_numba.runner.problems.scene import make_scene
from tvs_numba.runner.problems.sources import is_data_set, twins_without_a_picture
from tvs_numba.runner.storage.dependencies import Dependencies
from tvs_numba.runner.storage.digests import digest
from tvs_numba.runner.storage.folders import RunFolder
from tvs_numba.runner.storage.units import Store


@dataclass(frozen=True)
class _Tried:
    """All that is kept of a scene, since a sweep's scenes may not fit in memory together."""

    key: str
    pixels: int
    story: str  # its name, and what was done to it


@dataclass
class Checker:
    store: Store
    trusts_files: bool = True  # to show every change in a user's code
    _tried: dict[str, _Tried | Exception] = field(default_factory=dict)
    _errors: dict[Path, Exception] = field(default_factory=dict)  # of jobs with nothing to run

    def jobs(self, experiments: Sequence[tuple[Experiment, Path, list[str]]]) -> list[Job]:
        """Each experiment comes with its folder and its warnings."""
        jobs = [self._without_pictures(*one) for one in experiments]  # before any user's code runs
        jobs = [self._with_pictures(job) for job in jobs]
        usable = {job.experiment.image.path for job in jobs if job.pictures}
        for job in jobs:
            # One bad file among several is no mistake, just as in a data set.
            path = job.experiment.image.path
            if not job.pictures and not (path and Path(path).exists() and usable - {path}):
                raise self._errors[job.folder]
        return jobs

    def _without_pictures(self, experiment: Experiment, folder: Path, warnings: list[str]) -> Job:
        methods = {
            name: planned_method(experiment, name, self._dependencies([method]))
            for name, method in experiment.methods.items()
        }
        metrics = self._dependencies(list(experiment.metrics.values()))
        is_folder = is_data_set(experiment.image.path)
        return Job(experiment, folder, self.store, methods, metrics, is_folder, [], {}, warnings)

    def _dependencies(self, parts: list[Part]) -> Dependencies:
        dependencies = Dependencies.of(parts, self.store.cwd)
        return dependencies if self.trusts_files else dependencies.for_this_run_only()

    def _with_pictures(self, job: Job) -> Job:
        experiment, warnings = job.experiment, list(job.warnings)
        folders = {experiment.image.path: job.folder}
        failures: dict[str, str] = {}
        if job.is_data_set:
            paths, failures = _data_set(Path(str(experiment.image.path)))
            folders = dict(zip(map(str, paths), _subfolders(paths, job.folder), strict=True))
            warnings += [
                f"warning: {twin} is left out, since {experiment.image.path} has no picture of "
                "that name"
                for twin in twins_without_a_picture(experiment.image, paths)
            ]
        pictures = []
        for path, folder in folders.items():
            tried = self._try(on_picture(experiment, path))
            if isinstance(tried, Exception):
                failures[Path(path or "").name] = one_line(tried)
                self._errors[job.folder] = tried
            else:
                key = _contents_key(job, tried)
                pictures.append(PlannedPicture(path, folder, tried.key, key, tried.pixels))
        if job.is_data_set:
            self._errors[job.folder] = nothing_to_run(experiment, failures)
        return replace(job, pictures=pictures, failures=failures, warnings=warnings)

    def _try(self, experiment: Experiment) -> _Tried | Exception:
        problem = ("image", "seed", "blur", "holes", "noise", "clip", "bits")
        recipe = repr([getattr(experiment, key) for key in problem])
        if recipe not in self._tried:
            try:
                with held_warnings():  # the job gives them, when it makes the scene again
                    scene = make_scene(experiment)
            except Exception as error:  # a user's noise may raise anything
                self._tried[recipe] = error
            else:
                source = scene.source
                story = repr((source.name, source.stands_in_for, source.notes, source.caveats))
                self._tried[recipe] = _Tried(keys.scene_key(scene), scene.clean.size, story)
        return self._tried[recipe]


def nothing_to_run(experiment: Experiment, failures: dict[str, str]) -> ValueError:
    first = "".join(f"; {name}: {cause}" for name, cause in list(failures.items())[:1])
    return ValueError(
        f"image.path: {experiment.image.path}: the folder holds no picture that could be run{first}"
    )


def _contents_key(job: Job, tried: _Tried) -> str:
    """Its notes say who chose each value, so the whole experiment counts, origins and all."""
    shown = replace(on_picture(job.experiment, None), expect={}, reference=None, workers=1)
    return digest(shown, tried, job.metrics.key, *(method.key for method in job.methods.values()))


def _data_set(folder: Path) -> tuple[list[Path], dict[str, str]]:
    """A run that was stored among the pictures has figures, and those are none of them."""
    pictures, unreadable = pictures_in(folder)
    ours = RunFolder(folder).written()
    failures = {path.name: cause for path, cause in unreadable.items() if path.name not in ours}
    return [path for path in pictures if path.name not in ours], failures


def _subfolders(pictures: list[Path], folder: Path) -> Iterator[Path]:
    stems = Counter(picture.stem.lower() for picture in pictures)
    for picture in pictures:
        is_plain = stems[picture.stem.lower()] == 1 and "." not in picture.stem
        yield folder / (picture.stem if is_plain else picture.name)

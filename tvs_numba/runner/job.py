"""One planned job, from its units to its folder."""

import json
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tvs_numba.runner.config.messages import one_line
from tvs_numba.runner.config.schema import Experiment
from tvs_numba.runner.methods import expectations, scores
from tvs_numba.runner.methods.convergence import measure_convergence
from tvs_numba.runner.methods.results import Result, described
from tvs_numba.runner.plan.checking import nothing_to_run
from tvs_numba.runner.plan.jobs import Job, PlannedPicture, on_picture
from tvs_numba.runner.plan.keys import scene_key
from tvs_numba.runner.problems.scene import Scene, make_scene
from tvs_numba.runner.reports import runs
from tvs_numba.runner.reports.progress import with_progress
from tvs_numba.runner.solving import Task, unit_of, working_ahead
from tvs_numba.runner.storage import results
from tvs_numba.runner.storage.dependencies import Seen, changed_in, merged
from tvs_numba.runner.storage.digests import CHANGED
from tvs_numba.runner.storage.folders import METRICS_FILE, RunFolder
from tvs_numba.runner.storage.receipts import is_finished, store_receipt
from tvs_numba.runner.storage.stored import read_run

log = logging.getLogger("tvs")
Metrics = dict[str, Any]
Wait = Callable[[Task], None]


class SupersededError(Exception):
    """Another command has taken the folder over."""


def run(job: Job, is_wanted: Callable[[], bool] = lambda: True) -> list[str]:
    """Returns the pictures of a data set that failed. Raises if a PSNR is not as expected.

    `is_wanted` is asked before each write, since a launched job can outlive its command.
    """
    for line in job.warnings:
        log.warning(line)
    if not job.pictures:
        error = nothing_to_run(job.experiment, job.failures)
        raise error if job.is_data_set else ValueError(*job.failures.values())
    tasks = _missing_units(job)
    with working_ahead(job, tasks) as wait_for:
        if job.is_data_set:
            metrics = _run_data_set(job, tasks, wait_for, is_wanted)
        else:
            metrics = _run_picture(job, job.pictures[0], wait_for, is_wanted)
    log.info(f"Results are in {job.folder}")
    expect = job.experiment.expect
    if unmet := expectations.unmet(expect, metrics):
        raise ValueError("; ".join(unmet))
    if expect:
        log.info(f"As expected, to {expectations.TOLERANCE} dB: {', '.join(expect)}")
    return list(metrics.get("failed", ()))


def _missing_units(job: Job) -> list[Task]:
    """A picture's last methods take longest, so workers begin with those."""
    return [
        (picture, name)
        for picture in job.pictures
        if not is_finished(RunFolder(picture.folder), picture.key)
        for name, method in reversed(job.methods.items())
        if job.store.find(method.unit_key(picture.scene_key)) is None
    ]


def _run_data_set(
    job: Job, tasks: list[Task], wait_for: Wait, is_wanted: Callable[[], bool]
) -> Metrics:
    name, folder = Path(str(job.experiment.image.path)).name, RunFolder(job.folder)
    work, finished, failures = dict.fromkeys(job.pictures, 0), {}, dict(job.failures)
    for picture, _ in tasks:
        work[picture] += picture.pixels
    for picture in with_progress(work, name):
        try:
            metrics = _run_picture(job, picture, wait_for, is_wanted)
        except SupersededError:
            raise
        except Exception as error:  # a user's method may raise anything
            failures[picture.name] = one_line(error)
        else:
            finished[picture.name] = metrics | {"folder": picture.folder.name}
    for failed, cause in failures.items():
        log.error(f"error: {failed}: {cause}")
    if not finished:
        raise nothing_to_run(job.experiment, failures)
    metrics = runs.data_set_metrics(name, finished, failures, job.experiment.reference)
    _require(is_wanted)
    log.info(f"\n{runs.store_data_set_tables(folder, metrics)}\n")
    results.store_data_set(folder, metrics)
    store_receipt(folder, job.key, {})
    return metrics


def _run_picture(
    job: Job, picture: PlannedPicture, wait_for: Wait, is_wanted: Callable[[], bool]
) -> Metrics:
    experiment, folder = on_picture(job.experiment, picture.path), RunFolder(picture.folder)
    if is_finished(folder, picture.key):
        metrics = json.loads((folder.path / METRICS_FILE).read_bytes())
        del metrics["format"]
        log.info(f"{metrics['image']} had finished before:\n\n{runs.picture_table(metrics)}\n")
        return metrics
    scene = make_scene(experiment)
    noisy = scores.score_noisy(experiment, scene)
    found, seen = _run_methods(job, picture, scene, wait_for)
    is_as_planned = scene_key(scene) == picture.scene_key
    if not is_as_planned:
        seen[f"the noisy copy of {scene.source.name.removeprefix('file ')}"] = CHANGED
    seen = merged([seen, job.metrics.seen()])
    metrics = scores.measure(experiment, scene, noisy, found, changed_in(seen))
    _require(is_wanted)
    if job.is_data_set:
        RunFolder(job.folder).subfolder(picture.folder.name)
    if "convergence" in experiment.figures:
        _store_convergence(experiment, scene, found, folder)
    results.store(folder, scene, found, metrics)
    log.info(f"\n{runs.picture_table(metrics)}\n")
    if experiment.figures:
        _save_figures(experiment.figures, folder)
    store_receipt(folder, picture.key, seen)
    return metrics


def _run_methods(
    job: Job, picture: PlannedPicture, scene: Scene, wait_for: Wait
) -> tuple[dict[str, Result], Seen]:
    found, seen = {}, []
    for name, method in job.methods.items():
        log.info(f"Running {name} on {scene.source.name} at noise level {scene.level:.2f}")
        wait_for((picture, name))
        unit = unit_of(job.experiment, name, method, scene, job.store)
        if unit.warning:
            log.warning(f"{name}: {unit.warning}")
        found[name] = described(name, job.experiment.methods[name], scene, unit.outcomes)
        seen.append(unit.seen)
    return found, merged(seen)


def _require(is_wanted: Callable[[], bool]) -> None:
    if not is_wanted():
        raise SupersededError("a later command has taken this folder; what had finished is kept")


def _store_convergence(
    experiment: Experiment, scene: Scene, found: dict[str, Result], folder: RunFolder
) -> None:
    """Of the main method, or else of the first that has both steps."""
    for name in (experiment.main, *found):
        if rows := measure_convergence(found[name].settled, experiment.solver, scene):
            return results.store_convergence(folder, rows)


def _save_figures(names: list[str], folder: RunFolder) -> None:
    from tvs_numba.runner.reports import figures  # Matplotlib is slow to load

    stored = read_run(folder.path)
    for name in names:
        if reason := figures.why_not(stored, name):
            log.warning(f"warning: {reason}")
        else:
            figures.save_figures(stored, [name], folder)

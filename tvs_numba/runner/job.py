"""One run, from its config to its folder."""

import io
import logging
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from hydra.conf import HydraConf
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig
from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

from tvs_numba.io.files import pictures_in
from tvs_numba.runner.config.composing import to_experiment
from tvs_numba.runner.config.messages import one_line
from tvs_numba.runner.config.schema import Experiment
from tvs_numba.runner.methods import expectations, scores
from tvs_numba.runner.methods.convergence import measure_convergence
from tvs_numba.runner.methods.running import Outcome
from tvs_numba.runner.methods.tuning import run_method
from tvs_numba.runner.problems.scene import Scene, make_scene
from tvs_numba.runner.problems.sources import is_data_set, twins_without_a_picture
from tvs_numba.runner.reports import runs
from tvs_numba.runner.storage import results
from tvs_numba.runner.storage.folders import ERROR_FILE, LOG_FILE, RunFolder
from tvs_numba.runner.storage.receipts import Receipt, mark_kept, set_aside, take_back
from tvs_numba.runner.storage.stored import read_run

log = logging.getLogger("tvs")


def run_job(composed: DictConfig) -> None:
    tolerate_any_console()  # a launcher's worker has a console of its own
    hydra = HydraConfig.get()
    folder = RunFolder(Path(hydra.runtime.output_dir))
    sweep = Path(hydra.runtime.cwd, hydra.sweep.dir) if hydra.mode == RunMode.MULTIRUN else None
    # The log is appended to, so that a job that is kept does not lose it.
    earlier_log = (
        (folder.path / LOG_FILE).stat().st_size if (folder.path / LOG_FILE).exists() else 0
    )
    try:
        try:
            config = _config_of(composed, hydra)
            receipt = Receipt.of(config) if sweep else None
        except Exception:
            _clear(folder, earlier_log, sweep)
            raise
        if not (receipt and receipt.is_in(folder)):
            _clear(folder, earlier_log, sweep)
        if receipt and sweep and (receipt.is_in(folder) or take_back(receipt, folder, sweep)):
            log.info(f"Job {hydra.job.num} had finished before, and is kept")
            return mark_kept(folder)
        if failed := run(config, folder):
            raise ValueError(f"no result for {', '.join(failed)}")
        if receipt:
            receipt.store(folder)
    except Exception as error:
        # Hydra keeps no record of a failed job, and the sweep's summary needs one.
        folder.write_text(ERROR_FILE, one_line(error) + "\n")
        if not sweep:  # an exit passes Hydra without its remarks
            raise SystemExit(f"error: {one_line(error)}") from error
        log.error(f"job {hydra.job.num} failed: {one_line(error)}")
        raise


def _config_of(composed: DictConfig, hydra: HydraConf) -> Experiment:
    config = to_experiment(composed, hydra)
    for group, key in ((config.image, "path"), (config.image, "noisy"), (config.blur, "path")):
        if (name := getattr(group, key)) is not None:  # Hydra may have changed the working folder
            setattr(group, key, str(hydra.runtime.cwd / Path(name).expanduser()))
    return config


def _clear(folder: RunFolder, earlier_log: int, sweep: Path | None) -> None:
    """Take away an earlier run's files, and as many bytes of the log as were its own."""
    if sweep:
        set_aside(folder, sweep)
    folder.clear()
    if earlier_log:
        path = folder.path / LOG_FILE
        path.write_bytes(path.read_bytes()[earlier_log:])


def tolerate_any_console() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def run(config: Experiment, folder: RunFolder) -> list[str]:
    """Returns the pictures of a data set that failed. Raises if a PSNR is not as expected."""
    if is_data_set(config.image.path):
        metrics = _run_data_set(config, Path(str(config.image.path)).expanduser(), folder)
    else:
        metrics = _run_picture(config, folder)
    log.info(f"Results are in {folder.path}")
    if unmet := expectations.unmet(config.expect, metrics):
        raise ValueError("; ".join(unmet))
    if config.expect:
        log.info(f"As expected, to {expectations.TOLERANCE} dB: {', '.join(config.expect)}")
    return list(metrics.get("failed", ()))


def _run_data_set(config: Experiment, path: Path, folder: RunFolder) -> dict[str, Any]:
    pictures, unreadable = pictures_in(path)
    failures = {picture.name: cause for picture, cause in unreadable.items()}
    for twin in twins_without_a_picture(config.image, pictures):
        log.warning(f"warning: {twin} is left out, since {path} has no picture of that name")
    stems, finished = Counter(picture.stem.lower() for picture in pictures), {}
    for picture in _with_progress(pictures, path.name):
        is_plain = stems[picture.stem.lower()] == 1 and "." not in picture.stem
        subfolder = folder.subfolder(picture.stem if is_plain else picture.name)
        try:
            metrics = _run_picture(
                replace(config, image=replace(config.image, path=str(picture))), subfolder
            )
        except Exception as error:  # a user's method may raise anything
            failures[picture.name] = one_line(error)
        else:
            finished[picture.name] = metrics | {"folder": subfolder.path.name}
    for name, cause in failures.items():
        log.error(f"error: {name}: {cause}")
    if not finished:
        raise ValueError(f"image.path: {path}: the folder holds no picture that could be run")
    metrics = runs.data_set_metrics(path.name, finished, failures, config.reference)
    log.info(f"\n{runs.store_data_set_tables(folder, metrics)}\n")
    results.store_data_set(folder, metrics)
    return metrics


def _with_progress(pictures: list[Path], label: str) -> Iterator[Path]:
    """The bar shows on a terminal, below the log. Elsewhere the log counts the pictures."""
    bar = tqdm(pictures, label, unit=" pictures", leave=False, disable=None)
    with nullcontext() if bar.disable else logging_redirect_tqdm():
        for number, picture in enumerate(bar, 1):
            log.info(f"Picture {number} of {len(pictures)}")
            yield picture


def _run_picture(config: Experiment, folder: RunFolder) -> dict[str, Any]:
    scene = make_scene(config)
    noisy = scores.score_noisy(config, scene)
    outcomes = _run_methods(config, scene)
    metrics = scores.measure(config, scene, noisy, outcomes)
    if "convergence" in config.figures:
        _store_convergence(config, scene, outcomes, folder)
    results.store(folder, scene, outcomes, metrics)
    log.info(f"\n{runs.picture_table(metrics)}\n")
    if config.figures:
        _save_figures(config.figures, folder)
    return metrics


def _store_convergence(
    config: Experiment, scene: Scene, outcomes: dict[str, Outcome], folder: RunFolder
) -> None:
    """Of the main method, or else of the first that has both steps."""
    for name in (config.main, *outcomes):
        if rows := measure_convergence(outcomes[name].settled, config.solver, scene):
            return results.store_convergence(folder, rows)


def _save_figures(names: list[str], folder: RunFolder) -> None:
    from tvs_numba.runner.reports import figures  # Matplotlib is slow to load

    stored = read_run(folder.path)
    for name in names:
        if reason := figures.why_not(stored, name):
            log.warning(f"warning: {reason}")
        else:
            figures.save_figures(stored, [name], folder)


def _run_methods(config: Experiment, scene: Scene) -> dict[str, Outcome]:
    outcomes = {}
    for name, method in config.methods.items():
        log.info(f"Running {name} on {scene.source.name} at noise level {scene.level:.2f}")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            outcomes[name] = run_method(name, method, config.solver, scene)
        if caught:
            more = f" (and {len(caught) - 1} more warnings)" if caught[1:] else ""
            log.warning(f"{name}: {caught[-1].message}{more}")
    return outcomes

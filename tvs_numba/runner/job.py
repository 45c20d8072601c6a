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
from tvs_numba.io.recognition import is_store
from tvs_numba.runner.config.composing import to_config
from tvs_numba.runner.config.messages import one_line
from tvs_numba.runner.config.overrides import keys_of
from tvs_numba.runner.config.schema import Config
from tvs_numba.runner.methods.convergence import measure_convergence
from tvs_numba.runner.methods.running import Outcome
from tvs_numba.runner.methods.tuning import run_method
from tvs_numba.runner.problems.scene import Scene, make_scene
from tvs_numba.runner.storage import results
from tvs_numba.runner.storage.folders import ERROR_FILE, LOG_FILE, RunFolder
from tvs_numba.runner.storage.receipts import Receipt, mark_kept, set_aside, take_back
from tvs_numba.runner.storage.stored import load_run

log = logging.getLogger("tvs")


def run_job(composed: DictConfig) -> None:
    tolerate_any_console()  # a launcher's worker has a console of its own
    hydra = HydraConfig.get()
    folder = RunFolder(Path(hydra.runtime.output_dir))
    is_sweep = hydra.mode == RunMode.MULTIRUN
    # The log is appended to, so that a job that is kept does not lose it.
    earlier_log = (
        (folder.path / LOG_FILE).stat().st_size if (folder.path / LOG_FILE).exists() else 0
    )
    sweep = Path(hydra.runtime.cwd, hydra.sweep.dir)
    try:
        try:
            config = _config_of(composed, hydra)
            receipt = Receipt.of(config) if is_sweep else None
        except Exception:
            set_aside(folder, sweep)
            _clear(folder, earlier_log)
            raise
        if receipt and receipt.is_in(folder):
            log.info(f"Job {hydra.job.num} had finished before, and is kept")
            return mark_kept(folder)
        set_aside(folder, sweep)
        _clear(folder, earlier_log)
        if receipt and take_back(receipt, folder, sweep):
            log.info(f"Job {hydra.job.num} had finished before, and is kept")
            return mark_kept(folder)
        if failed := run(config, folder):
            raise ValueError(f"no result for {', '.join(failed)}")
        if receipt:
            receipt.store(folder)
    except Exception as error:
        # Hydra keeps no record of a failed job, and the sweep's summary needs one.
        folder.write_text(ERROR_FILE, one_line(error) + "\n")
        if not is_sweep:  # an exit passes Hydra without its remarks
            raise SystemExit(f"error: {one_line(error)}") from error
        log.error(f"job {hydra.job.num} failed: {one_line(error)}")
        raise


def _config_of(composed: DictConfig, hydra: HydraConf) -> Config:
    runtime = hydra.runtime
    sources = [Path(one.path) for one in runtime.config_sources if one.schema == "file"]
    config = to_config(composed, keys_of(hydra.overrides.task), runtime.choices, sources)
    for group in (config.image, config.blur):
        if group.path is not None:  # Hydra may have changed the working folder
            group.path = str(runtime.cwd / Path(group.path).expanduser())
    return config


def _clear(folder: RunFolder, earlier_log: int) -> None:
    """Remove an earlier run's files, and as many bytes of the log as were its own."""
    folder.clear()
    if earlier_log:
        path = folder.path / LOG_FILE
        path.write_bytes(path.read_bytes()[earlier_log:])


def tolerate_any_console() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def run(config: Config, folder: RunFolder) -> list[str]:
    """Returns the pictures of a data set that failed."""
    path = None if config.image.path is None else Path(config.image.path).expanduser()
    failed = []
    if path and path.is_dir() and not is_store(path):
        failed = _run_data_set(config, path, folder)
    else:
        _run_picture(config, folder)
    log.info(f"Results are in {folder.path}")
    return failed


def _run_data_set(config: Config, path: Path, folder: RunFolder) -> list[str]:
    pictures, unreadable = pictures_in(path)
    failures = {picture.name: cause for picture, cause in unreadable.items()}
    stems, scores = Counter(picture.stem.lower() for picture in pictures), {}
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
            scores[picture.name] = metrics | {"folder": subfolder.path.name}
    for name, cause in failures.items():
        log.error(f"error: {name}: {cause}")
    if not scores:
        raise ValueError(f"image.path: {path}: the folder holds no picture that could be run")
    log.info(f"\n{results.store_data_set(folder, path.name, scores, failures, config.reference)}\n")
    return list(failures)


def _with_progress(pictures: list[Path], label: str) -> Iterator[Path]:
    """The bar shows on a terminal, below the log. Elsewhere the log counts the pictures."""
    bar = tqdm(pictures, label, unit=" pictures", leave=False, disable=None)
    with nullcontext() if bar.disable else logging_redirect_tqdm():
        for number, picture in enumerate(bar, 1):
            log.info(f"Picture {number} of {len(pictures)}")
            yield picture


def _run_picture(config: Config, folder: RunFolder) -> dict[str, Any]:
    scene = make_scene(config)
    outcomes = _run_methods(config, scene)
    metrics = results.measure(config, scene, outcomes)
    if "convergence" in config.figures:
        _store_convergence(config, scene, outcomes, folder)
    results.store(folder, scene, outcomes, metrics)
    log.info(f"\n{results.table(metrics)}\n")
    if config.figures:
        _save_figures(config.figures, folder)
    return metrics


def _store_convergence(
    config: Config, scene: Scene, outcomes: dict[str, Outcome], folder: RunFolder
) -> None:
    """Of the main method, or else of the first that has both steps."""
    methods = config.methods()
    for name in (config.method.name, *methods):
        if etas := outcomes[name].first_etas:
            rows = measure_convergence(scene.noisy, etas, methods[name], config.solver)
            return results.store_convergence(folder, rows)


def _save_figures(names: list[str], folder: RunFolder) -> None:
    from tvs_numba.runner.reports import figures  # Matplotlib is slow to load

    stored = load_run(folder.path)
    for name in names:
        if reason := figures.why_not(stored, name):
            log.warning(f"warning: {reason}")
        else:
            figures.save_figures(stored, [name], folder)


def _run_methods(config: Config, scene: Scene) -> dict[str, Outcome]:
    outcomes = {}
    for name, method in config.methods().items():
        log.info(f"Running {name} on {scene.source.name} at noise level {scene.level:.2f}")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            outcomes[name] = run_method(method, config, scene)
        if caught:
            more = f" (and {len(caught) - 1} more warnings)" if caught[1:] else ""
            log.warning(f"{name}: {caught[-1].message}{more}")
    return outcomes

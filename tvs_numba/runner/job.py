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

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig
from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

from tvs_numba.io.files import pictures_in
from tvs_numba.io.recognition import is_store
from tvs_numba.runner import results
from tvs_numba.runner.composing import to_config
from tvs_numba.runner.config import Config
from tvs_numba.runner.folders import ERROR_FILE, RunFolder
from tvs_numba.runner.messages import one_line
from tvs_numba.runner.methods import Outcome
from tvs_numba.runner.overrides import keys_of
from tvs_numba.runner.scene import Scene, make_scene
from tvs_numba.runner.stored import load_run
from tvs_numba.runner.tuning import run_method

log = logging.getLogger("tvs")


def run_job(composed: DictConfig) -> None:
    tolerate_any_console()  # a launcher's worker has a console of its own
    hydra = HydraConfig.get()
    folder, runtime = RunFolder(Path(hydra.runtime.output_dir)), hydra.runtime
    folder.clear()
    try:
        sources = [Path(one.path) for one in runtime.config_sources if one.schema == "file"]
        config = to_config(composed, keys_of(hydra.overrides.task), runtime.choices, sources)
        for group in (config.image, config.blur):
            if group.path is not None:  # Hydra may have changed the working folder
                group.path = str(runtime.cwd / Path(group.path).expanduser())
        if failed := run(config, folder):
            raise ValueError(f"no result for {', '.join(failed)}")
    except Exception as error:
        # Hydra keeps no record of a failed job, and the sweep's summary needs one.
        folder.write_text(ERROR_FILE, one_line(error) + "\n")
        if hydra.mode != RunMode.MULTIRUN:  # an exit passes Hydra without its remarks
            raise SystemExit(f"error: {one_line(error)}") from error
        log.error(f"job {hydra.job.num} failed: {one_line(error)}")
        raise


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
    results.store(folder, scene, outcomes, metrics)
    log.info(f"\n{results.table(metrics)}\n")
    if config.figures:
        from tvs_numba.runner.figures import save_figures  # Matplotlib is slow to load

        save_figures(load_run(folder.path), config.figures, folder)
    return metrics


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

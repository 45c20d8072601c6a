"""An experiment by one call."""

import os
from datetime import datetime
from pathlib import Path

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from omegaconf import DictConfig, OmegaConf, open_dict

from tvs_numba.atomic import write_text
from tvs_numba.runner.config.composing import to_experiment
from tvs_numba.runner.config.hydra_setup import CONFIG_FOLDER, prepare_hydra
from tvs_numba.runner.config.overrides import as_hydra_reads, quoted
from tvs_numba.runner.config.schema import Experiment
from tvs_numba.runner.job import run
from tvs_numba.runner.loading import Run, load_run
from tvs_numba.runner.storage.folders import CONFIG_FILE, RunFolder

Folder = str | os.PathLike[str]


def run_experiment(
    *overrides: str, folder: Folder | None = None, config_dir: Folder | None = None
) -> Run:
    """Run one experiment as `run.py` would, store it, and return it.

    Args:
        overrides: As on the command line.
        folder: Where to store it. By default, `outputs/<name>/<time>`.
        config_dir: A folder with config files of your own, as for `--config-dir`.

    Raises:
        ValueError: For a mistake in the config, or once it is stored, for an unmet `expect`.

    Example:
        >>> run = run_experiment("image=camera", "method=steered", "noise.sigma=0.1", "figures=[]")
        >>> run.metrics["methods"]["steered"]["psnr"] > 29
        True
    """
    composed, config = configure(*overrides, config_dir=config_dir)
    path = Path(folder or f"outputs/{config.name}/{datetime.now():%Y-%m-%d_%H-%M-%S_%f}")
    RunFolder(path).clear()
    write_text(path / CONFIG_FILE, OmegaConf.to_yaml(composed))
    run(config, RunFolder(path))
    return load_run(path)


def configure(*overrides: str, config_dir: Folder | None = None) -> tuple[DictConfig, Experiment]:
    prepare_hydra()
    folders = [Path(config_dir).resolve()] if config_dir else []
    arguments = [*map(as_hydra_reads, overrides)]
    arguments += [f"hydra.searchpath=[{quoted(f'file://{folder}')}]" for folder in folders]
    hydra = GlobalHydra.instance()
    callers, hydra.hydra = hydra.hydra, None  # a notebook may have set Hydra up for itself
    try:
        with initialize_config_dir(str(CONFIG_FOLDER), version_base="1.3"):
            composed = compose("config", arguments, return_hydra_config=True)
            with open_dict(composed):
                settings = composed.pop("hydra")
            return composed, to_experiment(composed, settings)
    finally:
        GlobalHydra.instance().hydra = callers

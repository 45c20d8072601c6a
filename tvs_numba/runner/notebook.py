"""An experiment by one call."""

import os
from datetime import datetime
from pathlib import Path

from omegaconf import DictConfig, OmegaConf, open_dict

from tvs_numba.atomic import write_text
from tvs_numba.runner.config.composer import composer_for
from tvs_numba.runner.config.composing import to_experiment
from tvs_numba.runner.config.overrides import as_hydra_reads
from tvs_numba.runner.config.schema import Experiment
from tvs_numba.runner.job import run
from tvs_numba.runner.loading import Run, load_run
from tvs_numba.runner.plan.adopting import adopted
from tvs_numba.runner.plan.checking import Checker
from tvs_numba.runner.storage.folders import CONFIG_FILE
from tvs_numba.runner.storage.units import Store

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
    root = Path(os.path.abspath(path))
    (job,) = Checker(Store(root, os.getcwd()), trusts_files=False).jobs([(config, root, [])])
    with adopted(root, [job], [{}]):
        write_text(root / CONFIG_FILE, OmegaConf.to_yaml(composed))
        run(job)
        return load_run(path)


def configure(*overrides: str, config_dir: Folder | None = None) -> tuple[DictConfig, Experiment]:
    arguments = [*map(as_hydra_reads, overrides)]
    with composer_for(os.fspath(config_dir) if config_dir else None) as composer:
        composed, layers = composer.job(arguments)
        experiment = to_experiment(composed, layers)
    with open_dict(composed):
        del composed["hydra"]
    return composed, experiment

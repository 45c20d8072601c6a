"""Composes and checks every job that a command asks for."""

import copy
import os
import pickle
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf, flag_override

from tvs_numba.runner.config.composer import Composer
from tvs_numba.runner.config.composing import to_experiment
from tvs_numba.runner.config.messages import held_warnings, log
from tvs_numba.runner.config.origins import Layer
from tvs_numba.runner.config.overrides import overrides_in
from tvs_numba.runner.config.schema import Experiment
from tvs_numba.runner.plan.checking import Checker
from tvs_numba.runner.plan.jobs import Job
from tvs_numba.runner.storage.units import Store

Overrides = list[str]
_NUMBER = "${hydra.job.num}"


@dataclass(frozen=True)
class Sweep:
    config: DictConfig  # the command's, with Hydra's own settings
    folder: Path
    batches: list[list[Overrides]]  # as they are to be launched
    jobs: list[Job]
    pickled_configs: list[bytes]  # one for each job; as objects they would take far more memory


def plan_run(composer: Composer, command: DictConfig) -> tuple[Job, DictConfig]:
    overrides = overrides_in(command.hydra, "hydra") + overrides_in(command.hydra, "task")
    config, layers = composer.job(overrides)
    with _as_hydras_job(config, "hydra.run.dir") as folder:
        checked = _checked(config, layers, folder)
    return Checker(Store(folder, os.getcwd())).jobs([checked])[0], config


def plan_sweep(composer: Composer, config: DictConfig) -> Sweep:
    with _as_hydras_job(config, "hydra.sweep.dir") as root:
        batches = _batches(composer, config)
    every = [overrides for batch in batches for overrides in batch]
    if not every:
        raise ValueError("the sweep has no jobs; does each glob match something?")
    # Only a launcher knows a job's id, and a folder must be known now.
    subdir = _unresolved(config.hydra.sweep, "subdir").replace("job.id}", "job.num}")
    experiments, configs = _compose(composer, config, every, subdir)
    folders = {str(folder).casefold() for _, folder, _ in experiments} - {str(root).casefold()}
    if len(folders) < len(every):
        log.warning("warning: hydra.sweep.subdir gives jobs one folder, so their numbers are added")
        numbered = f"{subdir}_{_NUMBER}" if subdir.strip("./") else _NUMBER
        experiments, configs = _compose(composer, config, every, numbered)
    jobs = Checker(Store(root, os.getcwd())).jobs(experiments)
    return Sweep(config, root, batches, jobs, configs)


@contextmanager
def _as_hydras_job(config: DictConfig, *folder_keys: str) -> Iterator[Path]:
    """So that `${hydra:...}` means what it will mean in the job. Gives the job's folder."""
    state = HydraConfig.instance()
    callers = state.cfg
    state.cfg = config  # type: ignore[assignment]
    try:
        names = [str(OmegaConf.select(config, key)) for key in folder_keys]
        folder = os.path.abspath(os.path.join(*names))
        config.hydra.runtime.output_dir = folder.replace("${", r"\${")
        yield Path(folder)
    finally:
        state.cfg = callers


def _compose(
    composer: Composer, command: DictConfig, every: list[Overrides], subdir: str
) -> tuple[list[tuple[Experiment, Path, list[str]]], list[bytes]]:
    experiments, configs = [], []
    for number, overrides in enumerate(every):
        config, layers = composer.job(overrides_in(command.hydra, "hydra") + overrides)
        OmegaConf.copy_cache(command, config)  # so that `${now:...}` is the same in all
        config.hydra.job.num, config.hydra.job.id = number, str(number)
        config.hydra.sweep.subdir = subdir
        with _as_hydras_job(config, "hydra.sweep.dir", "hydra.sweep.subdir") as folder:
            experiments.append(_checked(config, layers, folder))
        configs.append(pickle.dumps(config))
    return experiments, configs


def _checked(
    config: DictConfig, layers: list[Layer], folder: Path
) -> tuple[Experiment, Path, list[str]]:
    with held_warnings() as warnings:
        return to_experiment(config, layers), folder, warnings


def _batches(composer: Composer, config: DictConfig) -> list[list[Overrides]]:
    """What the sweeper would launch. It is shown a folder that nobody will miss."""
    batches: list[list[Overrides]] = []

    def note(batch: Sequence[Sequence[str]], initial_job_idx: int) -> list[Any]:
        batches.append([list(overrides) for overrides in batch])
        return []

    with tempfile.TemporaryDirectory() as scratch:
        shown = copy.deepcopy(config)
        with flag_override(shown.hydra, "readonly", False):
            shown.hydra.sweep.dir = scratch
        sweeper: Any = Plugins.instance().instantiate_sweeper(
            hydra_context=HydraContext(composer.loader, Callbacks()),
            task_function=print,
            config=shown,
        )
        sweeper.launcher.launch = note
        sweeper.validate_batch_is_legal = lambda batch: None  # which would compose each job
        sweeper.sweep(arguments=overrides_in(config.hydra, "task"))
    return batches


def _unresolved(node: DictConfig, key: str) -> str:
    plain: Any = OmegaConf.to_container(node)
    return str(plain[key])

"""One run, from its config to its folder."""

import logging
import warnings
from pathlib import Path
from typing import cast

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from tvs_numba.runner import results
from tvs_numba.runner.config import Config, validate
from tvs_numba.runner.methods import Outcome, run_method
from tvs_numba.runner.scene import Scene, make_scene

log = logging.getLogger("tvs")


def run_job(composed: DictConfig) -> None:
    hydra = HydraConfig.get()
    folder = Path(hydra.runtime.output_dir)
    (folder / results.ERROR_FILE).unlink(missing_ok=True)
    try:
        given = {override.partition("=")[0] for override in hydra.overrides.task}
        config = to_config(composed, given)
        if config.image.path is not None:  # Hydra may have changed the working folder
            config.image.path = str(hydra.runtime.cwd / Path(config.image.path).expanduser())
        _run(config, folder)
    except Exception as error:
        # Hydra keeps no record of a failed job, and the sweep's summary needs one.
        (folder / results.ERROR_FILE).write_text(one_line(error) + "\n", encoding="utf-8")
        if hydra.mode != RunMode.MULTIRUN:  # an exit passes Hydra without its remarks
            raise SystemExit(f"error: {one_line(error)}") from error
        log.error(f"job {hydra.job.num} failed: {one_line(error)}")
        raise


def to_config(composed: DictConfig, given: set[str]) -> Config:
    """A checked config. `given` holds the keys that the command line set."""
    # Merging a plain dict checks the keys that + added, too.
    plain = OmegaConf.to_container(composed, resolve=True)
    config = cast(Config, OmegaConf.to_object(OmegaConf.merge(Config, plain)))
    if "noise.level" in given and config.noise.level is not None:
        if "noise.sigma" in given and config.noise.sigma is not None:
            raise ValueError("give noise.level or noise.sigma, not both")
        config.noise.sigma = None
    if "image" in given and "image.path" not in given:
        config.image.path = None
    validate(config)
    return config


def one_line(error: BaseException) -> str:
    """Hydra's and OmegaConf's messages run over many lines, some of them about their internals."""
    noise = ("To append to", "full_key", "reference_type", "object_type", "See https")
    text = str(error).partition("Config search path")[0]
    if type(error).__module__.startswith("hydra") and str(error.__cause__ or "") not in text:
        text += f": {error.__cause__}"
    lines = (line.strip() for line in text.splitlines())
    return " ".join(line for line in lines if line and not line.startswith(noise)) or repr(error)


def _run(config: Config, folder: Path) -> None:
    scene = make_scene(config)
    outcomes = _run_methods(config, scene)
    metrics = results.measure(config, scene, outcomes)
    results.store(folder, scene, outcomes, metrics)
    log.info(f"\n{results.table(metrics)}\n")
    if config.figures:
        from tvs_numba.runner import figures  # Matplotlib is slow to load, and sweeps may not draw

        run = figures.Run(scene, outcomes, outcomes[config.method.name])
        figures.draw(config.figures, run, metrics["notes"], folder)
    log.info(f"Results are in {folder}")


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

"""Composes the configs of one command. Most sweeps vary only values, which need no file read."""

import pickle
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl, get_overrides_dirname
from hydra._internal.defaults_list import Overrides, create_defaults_list
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Override
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from tvs_numba.runner.config.hydra_setup import CONFIG_FOLDER, prepare_hydra
from tvs_numba.runner.config.origins import Layer
from tvs_numba.runner.config.overrides import parsed


class Composer:
    """Hydra merges each choice of files once, and a job's values are set in a copy of that."""

    def __init__(self, loader: ConfigLoaderImpl, name: str) -> None:
        self.loader, self._name = loader, name
        self._files: Any = None
        self._merged: dict[tuple[str, ...], tuple[bytes, list[Layer]]] = {}

    def command(self, overrides: list[str], sweeps: bool) -> DictConfig:
        """What Hydra itself is to do. Its mode is the config's, unless the command line sweeps."""
        config = self.loader.load_configuration(
            self._name, overrides, RunMode.MULTIRUN, validate_sweep_overrides=False
        )
        mode = RunMode.MULTIRUN if sweeps else config.hydra.mode or RunMode.RUN
        self.loader.validate_sweep_overrides_legal([*map(parsed, overrides)], mode, from_shell=True)
        config.hydra.mode = mode
        config.hydra.overrides.hydra.append(f"hydra.mode={mode.name}")
        return config

    def job(self, overrides: Sequence[str]) -> tuple[DictConfig, list[Layer]]:
        """The config as Hydra would compose it, and what it was made of."""
        every = [parsed(override) for override in overrides]
        self.loader.validate_sweep_overrides_legal(every, RunMode.RUN, from_shell=False)
        task = [one for one in every if not one.is_hydra_override()]
        values = Overrides(self._files_for(overrides), task).config_overrides
        choices = tuple(str(one.input_line) for one in every if one not in values)
        if choices not in self._merged:
            merged = self.loader.load_configuration(self._name, list(choices), RunMode.RUN)
            self._merged[choices] = pickle.dumps(merged), list(self._layers(choices))
        pickled, layers = self._merged[choices]
        config = pickle.loads(pickled)  # several times as fast as a deep copy
        self.loader._apply_overrides_to_config(values, config)
        _record(task, config)
        return config, layers + [Layer("", one.key_or_group, one.value()) for one in values]

    def _files_for(self, overrides: Sequence[str]) -> Any:
        if self._files is None:  # one command has one search path
            prepare = self.loader._parse_overrides_and_create_caching_repo
            self._files = prepare(self._name, list(overrides))[1]
        return self._files

    def _layers(self, choices: Sequence[str]) -> Iterator[Layer]:
        chosen = [parsed(choice) for choice in choices]
        for default in create_defaults_list(self._files, self._name, chosen, True, False).defaults:
            if default.config_path and not str(default.package).startswith("hydra"):
                yield _layer(default, self._files.load_config(default.config_path))


@contextmanager
def composer_for(
    config_dir: str | None, config_path: str | None = None, config_name: str | None = None
) -> Iterator[Composer]:
    """The arguments are Hydra's flags of those names."""
    version.setbase("1.3")
    prepare_hydra()
    search_path = create_config_search_path(_as_a_source(config_path or str(CONFIG_FOLDER)))
    if config_dir is not None:
        if not Path(config_dir).is_dir():
            raise ValueError(f"the folder of configs {Path(config_dir).absolute()} is not found")
        last = SearchPathQuery(provider="schema")
        search_path.prepend("command-line", f"file://{_as_a_source(config_dir)}", last)
    state = GlobalHydra.instance()
    callers, state.hydra = state.hydra, None  # a notebook may have set Hydra up for itself
    try:
        Hydra.create_main_hydra2("run", search_path)
        yield Composer(ConfigLoaderImpl(search_path), config_name or "config")
    finally:
        GlobalHydra.instance().hydra = callers


def _as_a_source(path: str) -> str:
    return path if "://" in path else str(Path(path).resolve())


def _record(task: list[Override], config: DictConfig) -> None:
    job = config.hydra.job
    naming = job.config.override_dirname
    config.hydra.overrides.task = [one.input_line for one in task]
    job.override_dirname = get_overrides_dirname(
        task, naming.exclude_keys, naming.item_sep, naming.kv_sep
    )


def _layer(default: Any, file: Any) -> Layer:
    is_ours = file.is_schema_source or file.path == f"file://{CONFIG_FOLDER}"
    # A user's option that lists one of ours among its defaults has chosen those values.
    is_chosen = default.override_key or default.is_self or file.is_schema_source
    content = OmegaConf.to_container(file.config)
    is_shipped, is_empty = is_ours and bool(is_chosen), not (content or file.defaults_list)
    return Layer(default.config_path, default.package or "", content, is_shipped, is_empty)

"""Composes the configs of one command, from the files as they were when it first read them."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.defaults_list import Overrides
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import ConfigSearchPath, SearchPathQuery
from hydra.core.default_element import ResultDefault
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Override
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from tvs_numba.runner.config.hydra_setup import CONFIG_FOLDER, prepare_hydra
from tvs_numba.runner.config.origins import Layer
from tvs_numba.runner.config.overrides import parsed


class Composer(ConfigLoaderImpl):
    """Hydra's own, which here merges a list of files only once: most sweeps vary only values."""

    def __init__(self, search_path: ConfigSearchPath) -> None:
        super().__init__(search_path)
        self._files: Any = None
        self._merged: dict[Any, tuple[DictConfig, list[Layer]]] = {}
        self._last_files: list[Layer] = []
        self._last_overrides: list[Override] = []

    def compose_command(self, name: str, overrides: list[str], sweeps: bool) -> DictConfig:
        """Its `hydra.mode` is the config's own, unless the command line `sweeps`."""
        config = self.load_configuration(name, overrides, RunMode.MULTIRUN, True, False)
        mode = RunMode.MULTIRUN if sweeps else config.hydra.mode or RunMode.RUN
        return self.load_configuration(name, [*overrides, f"hydra.mode={mode.name}"], mode)

    def last_layers(self) -> list[Layer]:
        """What the last config was made of."""
        values = Overrides(self._files, self._last_overrides).config_overrides
        return self._last_files + [Layer("", one.key_or_group, one.value()) for one in values]

    def _parse_overrides_and_create_caching_repo(
        self, config_name: str | None, overrides: list[str]
    ) -> tuple[list[Override], Any]:
        if self._files is None:
            _, files = super()._parse_overrides_and_create_caching_repo(config_name, overrides)
            files.group_exists = cache(files.group_exists)  # type: ignore[method-assign]
            self._files = files
        self._last_overrides = [parsed(override) for override in overrides]
        return self._last_overrides, self._files

    def _compose_config_from_defaults_list(
        self, defaults: list[ResultDefault], repo: Any
    ) -> DictConfig:
        files = tuple((one.config_path, one.package, one.override_key) for one in defaults)
        if files not in self._merged:
            layers = list(_layers(defaults, repo))
            # Hydra merges into the very nodes that it has loaded, so it gets copies.
            copies: Any = SimpleNamespace(
                load_config=lambda config_path: copy.deepcopy(repo.load_config(config_path)),
                get_schema_source=repo.get_schema_source,
            )
            self._merged[files] = super()._compose_config_from_defaults_list(defaults, copies), layers
        merged, self._last_files = self._merged[files]
        return copy.deepcopy(merged)


@contextmanager
def composer_for(config_dir: str | None, config_path: str | None = None) -> Iterator[Composer]:
    """The arguments are Hydra's `--config-dir` and `--config-path`."""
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
        yield Composer(search_path)
    finally:
        GlobalHydra.instance().hydra = callers


def _as_a_source(path: str) -> str:
    return path if "://" in path else str(Path(path).resolve())


def _layers(defaults: Sequence[ResultDefault], files: Any) -> Iterator[Layer]:
    for default in defaults:
        if default.config_path and not str(default.package).startswith("hydra"):
            file = files.load_config(default.config_path)
            is_ours = file.is_schema_source or file.path == f"file://{CONFIG_FOLDER}"
            # A user's option that lists one of ours among its defaults has chosen those values.
            is_chosen = default.override_key or default.is_self or file.is_schema_source
            content = OmegaConf.to_container(file.config)
            is_shipped, is_empty = is_ours and bool(is_chosen), not (content or file.defaults_list)
            yield Layer(default.config_path, default.package or "", content, is_shipped, is_empty)
